"""One person, followed from frame to frame: where their face is, which cells are theirs, and their gains.

The state changes only when the detector reports.

| From         | When                                                          | To       | The correction   |
|--------------|---------------------------------------------------------------|----------|------------------|
| (nobody)     | a face is found on the first frame                            | SEEN     | is whole at once |
| (nobody)     | a face is found later                                         | GLIMPSED | waits            |
| any          | the face is found again                                       | SEEN     | fades in         |
| SEEN, HIDDEN | it is not, but the person's colours are still where they were | HIDDEN   | is held          |
| any          | it is not, and they are not                                   | GONE     | fades out        |
"""

import math
from enum import Enum, auto

import numpy as np

from rtcolor.balance.smoothing import Ramp, smoothing_share
from rtcolor.color import Floats, Pixels
from rtcolor.faces.hold import SkinBalance
from rtcolor.faces.matte import Scene, learn_colours, person_matte, share_that_keeps_greys, skin_matte
from rtcolor.faces.patches import CHEEKS, agreed_change, logs_of, read_oval, read_patches
from rtcolor.faces.skin import Skin, SkinGains
from rtcolor.faces.thumbnail import Box
from rtcolor.opencv import cv2

_FADE_SECONDS = 1.0
"""The time that a person's correction takes to fade in or out."""

# The time constants with which the skin, the learnt colours, the face's box and the matte follow their measurements
_SKIN_SECONDS = 0.3
_COLOURS_SECONDS = 0.25
_BOX_SECONDS = 0.025
_MATTE_SECONDS = 0.12

_PLACES_SHARE = 0.4
"""The share of the way that the patches move to where each detection puts them, since its landmarks jitter."""
_REAL_MOVE = Ramp(0.04, 0.08)
"""Soft threshold, in face widths, on how far a detection would move the patches. Less is jitter, and following it on an
unevenly lit face would look like a change of light."""
_NEW_LIGHT = Ramp(0.02, 0.1)
"""Soft threshold, in log gain: when all of a face changes this much, its light has, and its skin is not smoothed."""
_MOVED_CONTRAST = 0.08
"""Threshold: a cell whose features change this much between frames has new content, so its matte is not smoothed."""
_MOVED_CELLS = 1.5
"""Threshold: when the face moves this many cells in one frame, none of the matte is smoothed."""
_UNSEEN_LOG_GAIN = 5e-3
"""Threshold: a log gain that is smaller than this cannot be seen, and is not applied."""

_SEARCH_SHARE = 0.4
"""The margin around a face in which it is sought between detections, as a share of its side."""
_LEAST_CORRELATION = 0.6
"""Threshold: the normalised cross-correlation that the template needs for a match."""
_LEAST_LIKENESS = 0.25
"""Threshold: a hidden person is still present while the mean colour evidence, from −1 to 1, in their last matte is
above this."""
_LONGEST_HIDDEN_SECONDS = 60.0
_HIDDEN_PER_SEEN = 10
"""Limit: a face may stay hidden this many times as long as it was seen, so that a false detection does not last."""
_BRIGHTEST_RAISED = 0.95
"""Limit, in linear light: no cell is raised beyond it, so that highlights keep their detail and a window gets no
glow."""


class Presence(Enum):
    GLIMPSED = auto()
    SEEN = auto()
    HIDDEN = auto()
    GONE = auto()


class Person:
    def __init__(self, scene: Scene, face: Box, places: Floats, *, at_once: bool) -> None:
        self.state = Presence.SEEN if at_once else Presence.GLIMPSED
        self.face = face
        self.skin = Skin(read_patches(scene.thumbnail, face, places), read_oval(scene.thumbnail, face))
        self.shows_face = True
        """Whether `skin` was read in the last frame."""
        self.weight = 1.0 if at_once else 0.0
        """How far the correction has faded in, from 0 to 1."""
        self.balance = SkinBalance()
        self._aim_face = face
        self._places = places
        self._colours = learn_colours(scene, face)
        self._aim_colours = self._colours
        self.matte = person_matte(scene, face, self._colours)
        self._matte_when_seen = self.matte
        self._template = _Template(scene, face)
        self._seen_seconds = 0.0
        self._hidden_seconds = 0.0

    @property
    def is_present(self) -> bool:
        return self.state in (Presence.SEEN, Presence.HIDDEN)

    @property
    def has_left(self) -> bool:
        return self.state is Presence.GONE and self.weight == 0

    # When the detector reports

    def found(self, scene: Scene, face: Box, places: Floats) -> None:
        if self.state is Presence.SEEN and self.shows_face:
            tracked = self._aim_face
            old_places = (self._places * tracked.side + (tracked.x - face.x, tracked.y - face.y)) / face.side
            steps = places - old_places
            places = old_places + steps * _PLACES_SHARE * _REAL_MOVE.at(float(np.hypot(*steps.T).mean()))
        self.state = Presence.SEEN
        self._places = places
        self._aim_face = face
        self._aim_colours = learn_colours(scene, face)
        self._matte_when_seen = self.matte
        self._template = _Template(scene, face)
        self._hidden_seconds = 0.0

    def missed(self, scene: Scene) -> None:
        patience = min(1 + _HIDDEN_PER_SEEN * self._seen_seconds, _LONGEST_HIDDEN_SECONDS)
        if self.is_present and self._hidden_seconds < patience and self._likeness(scene) > _LEAST_LIKENESS:
            self.state = Presence.HIDDEN
        else:
            self.state = Presence.GONE

    def _likeness(self, scene: Scene) -> float:
        evidence = self._colours[scene.colour_bins] * self._matte_when_seen
        return float(evidence.sum() / (self._matte_when_seen.sum() + 1e-3))

    # On every frame

    def follow(self, scene: Scene, change: Floats, seconds: float) -> None:
        """Moves on by one frame. `change` is how much each cell's features differ from the last frame's."""
        if self.state is Presence.SEEN:
            self._seen_seconds += seconds
        else:
            self._hidden_seconds += seconds
        fade = seconds / _FADE_SECONDS
        self.weight = min(self.weight + fade, 1) if self.is_present else max(self.weight - fade, 0)

        tracked = self._template.find(scene, self._aim_face)
        self.shows_face = tracked is not None
        if tracked:
            self._aim_face = tracked
            self._read_skin(scene, seconds)
        moved_cells = math.hypot(self._aim_face.x - self.face.x, self._aim_face.y - self.face.y)
        self.face = self.face.toward(self._aim_face, smoothing_share(seconds, _BOX_SECONDS))
        self._colours = self._colours + (self._aim_colours - self._colours) * smoothing_share(seconds, _COLOURS_SECONDS)
        # Where the picture is still, the matte is smoothed against flicker. Where it moves, the matte must not lag.
        least_share = smoothing_share(seconds, _MATTE_SECONDS) + (moved_cells / _MOVED_CELLS) ** 2
        shares = np.minimum(least_share + np.square(change / _MOVED_CONTRAST), 1)
        matte = person_matte(scene, self.face, self._colours)
        if self.shows_face:  # its middle is theirs, even when a new light has outdated their colours
            matte = np.maximum(matte, 2 * scene.in_face(self.face) - 1)
        self.matte = self.matte + (matte - self.matte) * shares

    def _read_skin(self, scene: Scene, seconds: float) -> None:
        """Takes a change of light at once. Any other change is smoothed, and counts only while the face is found."""
        patches = read_patches(scene.thumbnail, self._aim_face, self._places)
        light_change = agreed_change(logs_of(self.skin.patches), logs_of(patches))
        if self.state is Presence.HIDDEN:
            self.skin = self.skin.lit_by(light_change)
            return
        share = max(smoothing_share(seconds, _SKIN_SECONDS), _NEW_LIGHT.at(float(abs(light_change).max())))
        smoothed = self.skin.patches + (patches - self.skin.patches) * share
        self.skin = Skin(smoothed, read_oval(scene.thumbnail, self._aim_face))

    @property
    def cover(self) -> Floats:
        """How much each cell takes of this person's gains."""
        return self.matte * self.weight

    def torso(self, scene: Scene) -> Pixels:
        """Returns which cells surely show this person's neck and clothes. None lies at the matte's edge."""
        is_inside = cv2.erode(self.matte, np.ones((3, 3), np.uint8)) > 0.9
        height, width = is_inside.shape
        rows, columns = np.ogrid[:height, :width]
        heights_down = (rows - self.face.y) / self.face.height
        widths_across = abs(columns - self.face.x) / self.face.width
        # The chest counts whatever the matte says, as that may miss a shirt of the wall's colour.
        is_chest = (heights_down > 1) & (heights_down < 1.6) & (widths_across < 0.3)
        torso: Pixels = is_chest | (is_inside & (heights_down > 0.5) & (widths_across < 1))
        return torso

    def log_gains(self, scene: Scene, gains: SkinGains, *, is_kept: bool) -> Floats | None:
        """Returns these gains as 3×H×W log gains for this person's cells, or None if they are too small to be seen."""
        if self.weight * gains.largest < _UNSEEN_LOG_GAIN:
            return None
        cheeks = self.skin.balanced(scene.thumbnail.correction)[CHEEKS]
        skin = skin_matte(scene, self.face, np.log(cheeks + 0.003))
        lit: Floats | float = 1.0
        if not is_kept:
            lit = np.maximum(skin, share_that_keeps_greys(scene, gains.temperature))
        colour = _planes(gains.temperature) * lit + _planes(gains.tint) * skin
        return colour + _level_for_each_cell(scene, gains.exposure)


class _Template:
    """The lightness of a face when it was last detected, by which it is found on the frames between."""

    def __init__(self, scene: Scene, face: Box) -> None:
        rows, columns = _cells_around(face, face.side / 2)
        self._lightness = scene.thumbnail.features[0, rows, columns].copy()
        self._face = face
        self._left = columns.start
        self._top = rows.start

    def find(self, scene: Scene, expected: Box) -> Box | None:
        """Returns where the face is now, or None if nothing near `expected` looks like it."""
        rows, columns = _cells_around(expected, expected.side * (0.5 + _SEARCH_SHARE) + 1)
        around = scene.thumbnail.features[0, rows, columns]
        height, width = self._lightness.shape
        if min(height, width) < 3 or around.shape[0] < height or around.shape[1] < width:
            return None
        correlations = cv2.matchTemplate(around, self._lightness, cv2.TM_CCOEFF_NORMED)
        _, best, _, (x, y) = cv2.minMaxLoc(correlations)
        if best < _LEAST_CORRELATION:
            return None
        moved_x = columns.start + x - self._left
        moved_y = rows.start + y - self._top
        return self._face._replace(x=self._face.x + moved_x, y=self._face.y + moved_y)


def _cells_around(box: Box, reach: float) -> tuple[slice, slice]:
    rows = slice(max(round(box.y - reach), 0), max(round(box.y + reach), 0))
    columns = slice(max(round(box.x - reach), 0), max(round(box.x + reach), 0))
    return rows, columns


def _level_for_each_cell(scene: Scene, level: float) -> Floats | float:
    """Returns a log gain for all channels, held back where it would blow a highlight or dull a blown one."""
    if abs(level) < _UNSEEN_LOG_GAIN:
        return 0.0
    if level < 0:
        return level * (1 - scene.thumbnail.clipped)
    headroom = np.log(_BRIGHTEST_RAISED / (scene.thumbnail.balanced.max(axis=0) + 1e-4))
    held_back: Floats = cv2.GaussianBlur(np.clip(headroom, 0, level), (5, 5), 0)
    return held_back


def _planes(rgb: Floats) -> Floats:
    return rgb.astype(np.float32)[:, None, None]
