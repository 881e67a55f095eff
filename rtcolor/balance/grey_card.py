"""The white balance from a reference: a part of the frame that holds something neutral, such as a grey card.

A new illuminant changes the card and the background at once. A hand over the card changes the card alone, and that
is an occlusion. While the card cannot be read, its white is predicted from the change in the background.

    From               When                                                          To
    (start)                                                                          DARK
    any but COVERED    most of the card is clipped                                   CLIPPED
    any but COVERED    most of it is too dark                                        DARK
    CLIPPED, DARK      it can be read again                                          SEEN
    SEEN               its colour has changed, and the background's has not          COVERED
    COVERED            it has the predicted colour                                   SEEN
    COVERED            the occlusion has lasted too long, and it is of one colour    SEEN

A chroma here is `complex(log G/R, log G/B)` of the camera's own RGB, in which 0.04 is about a degree.
"""

import math
from enum import StrEnum

import numpy as np

from rtcolor.balance import Sample
from rtcolor.balance.plane import ROOT_HALF
from rtcolor.balance.smoothing import smoothing_share
from rtcolor.balance.tracking.easing import eased
from rtcolor.balance.tracking.zones import Zones
from rtcolor.color import Floats, White

CARD_CELLS = (8, 8)
"""The number of cells across and down in a sample of the card."""

_DARKEST = 0.003
"""Threshold, in linear light: a darker channel is mostly noise, and gives no colour."""

_CELL_FLOOR = np.array([_DARKEST, _DARKEST, _DARKEST, 0], np.float32)
"""That threshold for a cell's R, G and B, with none for its share of clipped pixels."""

_MOST_CLIPPED = 0.25
"""Threshold: a cell of the card has lost its colour if more than this share of its pixels is clipped."""

_LEAST_SHARE = 0.35
"""Threshold: this share of the card's cells is enough to read it, so a hand or a glint may take the rest."""

_ONE_COLOUR = 0.08
"""Threshold, in chroma: with their noise, the cells of a card lie within this distance of its colour."""

_SMALL_CHANGE = 0.05
"""Threshold, in chroma: the card may move this far from its running mean with no change in the background."""

_MEAN_SECONDS = 1.0
"""Time constant of the running means of the card and the background. A hand comes in faster than this."""

_LEAST_BACKGROUND_SHARE = 0.25
"""Threshold: a change is the illuminant's if the background moves by this share of what the card does.
It is low because strong colours hardly follow an illuminant."""

_LEAST_USABLE_SHARE = 0.03
"""Threshold: with a smaller share of the zones usable, there is too little background to measure."""

_PREDICTION_ERROR = 0.5
"""Tolerance: the predicted chroma may be wrong by this share of the background's shift."""

_OCCLUSION_SECONDS = (4.0, 30.0)
"""Bounds: an occlusion is tolerated for twice as long as the card was seen before it, within these.
So a card that was hidden at the start is soon accepted, and one that has long been seen is trusted."""


class CardState(StrEnum):
    """Whether the card can be read. The values are what the log and the page show."""

    SEEN = "seen"
    COVERED = "covered"
    CLIPPED = "clipped"
    DARK = "dark"


class GreyCard:
    """Follows the illuminant on a reference, frame after frame."""

    def __init__(self) -> None:
        self.state = CardState.DARK
        self._output: complex | None = None  # the chroma to balance for
        self._last_seen = 0j  # the card's chroma when it was last seen
        self._mean = 0j  # the running mean of that
        self._seen_seconds = 0.0
        self._occluded_seconds = 0.0
        self._occluder_distance = 0.0  # in chroma, from the card to what hides it
        # The tracker's own zones would not do: they include the card, and pass over flat and monochrome frames.
        self._background = Zones(np.eye(3, dtype=np.float32))
        self._has_anchor = False  # the zones' anchor is the last frame in which the card was seen
        self._anchor_shift = 0j  # in chroma, from the background's running mean to that anchor

    @property
    def white(self) -> White | None:
        """The illuminant, or None if the card has never been seen."""
        if self._output is None:
            return None
        return math.exp(self._output.real), math.exp(self._output.imag)

    def update(self, card: Sample, background: Sample, seconds: float) -> None:
        """Takes in a frame, as a sample of the card and a sample of the picture in which the card is ignored."""
        has_background = self._read_background(background)
        shift = None  # of the background, from its running mean
        if has_background and self._has_anchor:
            shift = self._anchor_shift + _as_chroma(self._background.since_anchor().shift)
        was_seen = self.state is CardState.SEEN
        self._read_card(card, shift, seconds)

        if self.state is CardState.SEEN:
            self._seen_seconds += seconds
            self._occluded_seconds = 0.0
            self._update_means(shift if was_seen else None, seconds)
            self._background.set_anchor()
            self._has_anchor = has_background
            self._ease_to(self._last_seen, seconds)
        elif self._output is not None:
            self._ease_to(self._predicted(shift), seconds)

    def _read_background(self, background: Sample) -> bool:
        """Divides the background into zones, and returns whether enough of it can be measured."""
        # A strong colour has channels that hold only noise. At a fixed floor they count as unchanged.
        summary = self._background.read(np.maximum(background, _CELL_FLOOR))
        is_lit = float(background[..., :3].mean()) > _DARKEST
        return is_lit and summary.usable_share >= _LEAST_USABLE_SHARE

    def _predicted(self, shift: complex | None) -> complex:
        """Returns the chroma that the card would have, going by the background's shift if that is known."""
        if shift is None:
            return self._last_seen
        return self._mean + shift

    def _read_card(self, card: Sample, shift: complex | None, seconds: float) -> None:
        """Decides the state from the card's cells, and notes its colour if it is seen."""
        cells = card.reshape(-1, 4)
        is_clipped = cells[:, 3] > _MOST_CLIPPED
        is_lit = cells[:, :3].min(axis=1) > _DARKEST
        readable = cells[is_lit & ~is_clipped]
        if len(readable) < _LEAST_SHARE * len(cells):
            if self.state is not CardState.COVERED:
                is_mostly_clipped = is_clipped.mean() > (1 - _LEAST_SHARE) / 2
                self.state = CardState.CLIPPED if is_mostly_clipped else CardState.DARK
            return

        chromas = np.log(readable[:, 1:2] / readable[:, 0:3:2])
        if self.state is CardState.COVERED:
            self._look_for_return(chromas, shift, seconds)
        elif self.state is CardState.SEEN:
            self._follow(chromas, shift)
        else:
            self._accept(_midmean(chromas))

    def _follow(self, chromas: Floats, shift: complex | None) -> None:
        """Notes the colour of a card that was seen in the last frame, unless it is now occluded."""
        whole = _midmean(chromas)
        change = abs(whole - self._mean)
        is_in_background_too = shift is None or abs(shift) > _LEAST_BACKGROUND_SHARE * change
        # A hand comes in cell by cell, and the cells that it has not reached still show the card.
        unchanged = _mean_near(chromas, self._mean)
        if change > _SMALL_CHANGE and is_in_background_too:
            self._last_seen = whole
        elif unchanged is not None and abs(unchanged - self._mean) <= _SMALL_CHANGE:
            self._last_seen = unchanged
        elif change <= _SMALL_CHANGE:
            self._last_seen = whole  # the card is too noisy for single cells to agree
        else:
            self.state = CardState.COVERED
            self._occluder_distance = change

    def _look_for_return(self, chromas: Floats, shift: complex | None, seconds: float) -> None:
        """Ends an occlusion if the cells have the predicted colour, or if it has lasted too long."""
        self._occluded_seconds += seconds
        predicted = self._predicted(shift)
        whole = _midmean(chromas)
        distance = abs(whole - predicted)
        # Under a new illuminant the occluder may drift toward the prediction, but by less than half of the way.
        tolerance = min(_PREDICTION_ERROR * abs(predicted - self._mean), self._occluder_distance / 2)
        if distance <= _SMALL_CHANGE + tolerance:
            self._accept(whole)
            return
        if tolerance < _SMALL_CHANGE:
            self._occluder_distance = distance
        longest_seconds = np.clip(2 * self._seen_seconds, *_OCCLUSION_SECONDS)
        if self._occluded_seconds > longest_seconds and _mean_near(chromas, whole) is not None:
            self._seen_seconds = 0.0
            self._accept(whole)

    def _accept(self, chroma: complex) -> None:
        """Takes this as the card's colour, whatever it was before."""
        self.state = CardState.SEEN
        self._last_seen = chroma
        self._mean = chroma

    def _update_means(self, shift: complex | None, seconds: float) -> None:
        """Updates the running means of the card's colour and of the background's. A new illuminant restarts both."""
        share = smoothing_share(seconds, _MEAN_SECONDS)
        if abs(self._last_seen - self._mean) > _SMALL_CHANGE:
            share = 1.0
        self._mean += (self._last_seen - self._mean) * share
        self._anchor_shift = 0j if shift is None else shift * (1 - share)

    def _ease_to(self, chroma: complex, seconds: float) -> None:
        """Moves the output toward a chroma. The first is taken at once, so that a still picture works."""
        if self._output is None:
            self._output = chroma
        else:
            self._output = eased(self._output, chroma, seconds)


def _as_chroma(shift: complex) -> complex:
    """Converts a shift of the zones, `complex(warmth, tint)`, to the change in log G/R and log G/B."""
    warmth, tint = shift.real, shift.imag
    return complex(tint - warmth, tint + warmth) * ROOT_HALF


def _mean_near(chromas: Floats, chroma: complex) -> complex | None:
    """Returns the mean colour of the cells that are near a chroma, or None if they are too few."""
    distances = np.hypot(chromas[:, 0] - chroma.real, chromas[:, 1] - chroma.imag)
    near = chromas[distances < _ONE_COLOUR]
    if len(near) < _LEAST_SHARE * math.prod(CARD_CELLS):
        return None
    return _midmean(near)


def _midmean(chromas: Floats) -> complex:
    """Returns the mean of the middle half of N×2 chromas: it is robust, and has less noise than the median."""
    quarter = len(chromas) // 4
    middle = np.sort(chromas, axis=0)[quarter : len(chromas) - quarter]
    return complex(*middle.mean(axis=0, dtype=float))
