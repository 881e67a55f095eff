"""Which cells of a thumbnail are a person, and which are their skin.

Each cell gets evidence for "person" from its place: whether a head and shoulders would be there, given the face, and
whether an edge parts it from the room. It gets more from whether its colour is commoner in the person or in the room.
The evidence then spreads along the picture, but not across its edges.
The constants were fitted on cut-out callers in front of other pictures.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.faces.sweeps import sweeping_kernel
from rtcolor.faces.thumbnail import Box, Thumbnail
from rtcolor.opencv import cv2

# The usual figure, in units of the face's side and from its centre
_HEAD_RADII = (0.52, 1.0)
_HEAD_RISE = 0.13
_SHOULDERS_DOWN = 0.45
_TORSO_HALF_WIDTH = 1.24
_TORSO_FLARE = 0.11
# How fast the evidence of a place grows with its depth inside each part's outline
_HEAD_SHARPNESS = 5.2
_SHOULDER_SHARPNESS = 2.8
_TORSO_SHARPNESS = 4.2
_LEAST_PLACE_EVIDENCE = -1.56
"""Lower limit on the evidence from a cell's place. An arm may be anywhere, so no place rules a person out."""
_MOST_PLACE_EVIDENCE = 3.3
"""Upper limit on the evidence from a cell's place. The face itself gets this much."""

# The room's reach
_SURELY_ROOM = -0.7
"""Threshold: a cell whose place has less evidence than this is a seed of the flood fill that finds the room."""
_BARRIER_CONTRAST = 0.085
"""The distance between two neighbours' `Thumbnail.features` at which only half of that flood passes between them."""

# Colours
_BINS = 16
"""The number of bins on each axis of the colour histograms, whose axes are the three `Thumbnail.features`."""
_BINS_PER_UNIT = np.array([14.9, 7.5, 23.3], np.float32)[:, None, None]
"""The scale from each feature to its bin."""
_FIRST_BINS = np.array([0, _BINS / 2, _BINS / 2], np.float32)[:, None, None]
"""The bin in which each feature's zero lies."""
_BIN_BLUR = np.eye(_BINS) + 0.21 * (np.eye(_BINS, k=1) + np.eye(_BINS, k=-1))
_RARE_SHARE = 1e-4
"""A share of a histogram, added to the divisor when the person's and the room's are compared. So a colour that is rarer
than this in both gives little evidence."""
_COLOUR_EVIDENCE = 3.5
"""The weight of a cell's colour, which runs from −1 to 1, against the evidence from its place."""
_LEARNING_EVIDENCE = 0.3
"""Threshold: a cell enters the person's colour histogram, or the room's, once its evidence for that exceeds this."""

# Spreading
_OPEN_LINK = 0.97
"""The share of its evidence that a cell takes from a neighbour of the same colour."""
_EDGE_CONTRAST = 0.14
"""The distance between two neighbours' `Thumbnail.features` at which `_OPEN_LINK` is halved."""
_OWN_SHARE = 0.25
"""The share of its own evidence that a cell keeps, so that a faint edge cannot let the room flood a person."""
_MATTE_RANGE = (-0.27, 0.5)
"""Soft threshold, in evidence: over this range the matte goes from 0 to 1."""

# Skin
_FACE_RANGE = (0.82, 1.15)
"""Soft threshold, in the face's radii: a cell is all face up to the first distance, and not face from the second."""
_SKIN_CHROMA_RANGE = (0.17, 0.34)
"""Soft threshold: the distances in log chroma from the face's colour over which a cell stops counting as skin."""
_SKIN_LEVEL_RANGE = (1.6, 2.6)
"""Soft threshold: the differences in log level from the face over which a cell stops counting as skin."""
_NEARER_GREY_RANGE = (-0.15, 0.05)
"""Soft threshold on a cell's distance from skin less its distance from grey, in log chroma. A cell that is nearer to
grey does not count as skin."""
_GREY_CHROMA_RANGE = (0.25, 0.5)
"""Soft threshold: the distances in log chroma from grey over which a cell stops counting as grey."""


class Scene:
    """A thumbnail, with the colour bins and the edges that the mattes of all its people share."""

    def __init__(self, thumbnail: Thumbnail) -> None:
        self.thumbnail = thumbnail
        self._in_faces: dict[Box, Floats] = {}
        features = thumbnail.features
        first, second, third = np.clip(features * _BINS_PER_UNIT + _FIRST_BINS, 0, _BINS - 1).astype(np.intp)
        self.colour_bins: Pixels = (first * _BINS + second) * _BINS + third
        steps = [features[:, :, 1:] - features[:, :, :-1], features[:, 1:] - features[:, :-1]]
        squared_contrasts = [_squared_length(step) for step in steps]
        # Each has a plane for the neighbours across, and one for those down.
        self._links = [_OPEN_LINK / (1 + squared / _EDGE_CONTRAST**2) for squared in squared_contrasts]
        self._openings = [1 / (1 + np.square(squared / _BARRIER_CONTRAST**2)) for squared in squared_contrasts]

    @cached_property
    def log_level(self) -> Floats:
        red, green, blue = self.thumbnail.log_rgb
        level: Floats = (red + green + blue) / 3
        return level

    @cached_property
    def log_chroma(self) -> Floats:
        return self.thumbnail.log_rgb - self.log_level

    @cached_property
    def from_grey(self) -> Floats:
        distance: Floats = np.sqrt(_squared_length(self.log_chroma))
        return distance

    def in_face(self, face: Box) -> Floats:
        """Returns how much of each cell lies within a face. It is cached, as the person and skin mattes both need
        it."""
        if face not in self._in_faces:
            self._in_faces[face] = _falling(_face_radii(self, face), _FACE_RANGE)
        return self._in_faces[face]

    def spread(self, evidence: Floats) -> Floats:
        """Smooths a plane, but not across the picture's edges, by Gastal and Oliveira's recursive filter (2011)."""
        smoothed = evidence.astype(np.float32)
        sweeping_kernel()(smoothed, *self._links, False)
        return smoothed

    def flood(self, seeds: Floats) -> Floats:
        """Returns how well each cell is joined to the seeds, from 1 by a smooth path to 0 behind an edge."""
        reach = seeds.astype(np.float32)
        sweeping_kernel()(reach, *self._openings, True)
        return reach


def learn_colours(scene: Scene, face: Box) -> Floats:
    """Returns, for each colour bin, from 1 if only this person has it to -1 if only the room has."""
    place = _place_evidence(scene, face)
    colours = _compare_colours(scene, place.evidence)
    # The first guess went by place alone, and the second goes by the matte that it gave.
    return _compare_colours(scene, _evidence(scene, place, colours))


def person_matte(scene: Scene, face: Box, colours: Floats) -> Floats:
    """Returns how much of each cell is this person, from 0 to 1."""
    evidence = _evidence(scene, _place_evidence(scene, face), colours)
    return 1 - _falling(evidence, _MATTE_RANGE)


def skin_matte(scene: Scene, face: Box, log_skin: Floats) -> Floats:
    """Returns how much each cell looks like this face's skin. All of the face counts, so that it gets no patches."""
    in_face = scene.in_face(face)

    skin_level = float(log_skin.mean())
    skin_chroma = (log_skin - skin_level).astype(np.float32)[:, None, None]
    from_skin = np.sqrt(_squared_length(scene.log_chroma - skin_chroma))
    alike = _falling(from_skin, _SKIN_CHROMA_RANGE)
    alike *= _falling(abs(scene.log_level - skin_level), _SKIN_LEVEL_RANGE)
    # Skin under a screen is nearly grey, and a grey shirt must not pass for it.
    alike *= _falling(from_skin - scene.from_grey, _NEARER_GREY_RANGE)
    matte: Floats = np.maximum(in_face, _blurred(alike))
    return matte


def share_that_keeps_greys(scene: Scene, log_gains: Floats) -> Floats:
    """Returns the share of these gains that each cell may take.

    A cell that is grey already is not lit by the illuminant that they undo, and they would give it a cast.
    """
    push = (log_gains - log_gains.mean()).astype(np.float32)
    # A cell takes all of the gains if two thirds of them would still bring it nearer to grey.
    greyest_share = -np.einsum("c,cyx->yx", push, scene.log_chroma) / (push @ push + 1e-9)
    harm = 1 - np.clip(1.5 * greyest_share, 0, 1)
    greyness = _falling(scene.from_grey, _GREY_CHROMA_RANGE)
    return _blurred(_blurred(1 - harm * greyness))


class _Place(NamedTuple):
    evidence: Floats
    in_face: Floats


def _place_evidence(scene: Scene, face: Box) -> _Place:
    figure = _usual_figure(scene, face)
    reach = scene.flood(np.clip(_SURELY_ROOM - figure, 0, 1))
    evidence: Floats = np.clip(figure, _LEAST_PLACE_EVIDENCE, _MOST_PLACE_EVIDENCE)
    evidence += (_LEAST_PLACE_EVIDENCE - evidence) * reach
    # A face can be so like its wall that no edge parts them, but its own box is never the room.
    in_face = scene.in_face(face)
    evidence += (_MOST_PLACE_EVIDENCE - evidence) * in_face
    return _Place(evidence, in_face)


def _usual_figure(scene: Scene, face: Box) -> Floats:
    """Returns a plane that is positive where this face's head and torso would be."""
    across, down = _from_centre(scene, face)
    across = abs(across) / face.side
    down = down / face.side
    head_radii = np.sqrt(np.square(across / _HEAD_RADII[0]) + np.square((down + _HEAD_RISE) / _HEAD_RADII[1]))
    within_sides = _TORSO_HALF_WIDTH + _TORSO_FLARE * down - across
    torso = np.minimum(_TORSO_SHARPNESS * within_sides, _SHOULDER_SHARPNESS * (down - _SHOULDERS_DOWN))
    figure: Floats = np.maximum(_HEAD_SHARPNESS * (1 - head_radii), torso)
    return figure


def _face_radii(scene: Scene, face: Box) -> Floats:
    """Returns each cell's distance from the face's centre, such that the ellipse in its box is at 1."""
    across, down = _from_centre(scene, face)
    radii: Floats = np.sqrt(np.square(across * (2 / face.width)) + np.square(down * (2 / face.height)))
    return radii


def _compare_colours(scene: Scene, evidence: Floats) -> Floats:
    person = _histogram(scene, np.clip(evidence - _LEARNING_EVIDENCE, 0, 1))
    room = _histogram(scene, np.clip(-evidence - _LEARNING_EVIDENCE, 0, 1))
    return ((person - room) / (person + room + _RARE_SHARE)).astype(np.float32)


def _histogram(scene: Scene, weights: Floats) -> Floats:
    counts: Pixels = np.bincount(scene.colour_bins.ravel(), weights.ravel(), _BINS**3).reshape(_BINS, _BINS, _BINS)
    for _ in range(3):  # each turn blurs the first axis, and makes it the last
        counts = np.tensordot(counts, _BIN_BLUR, (0, 0))
    shares: Floats = counts.ravel() / (counts.sum() + 1e-3)
    return shares


def _evidence(scene: Scene, place: _Place, colours: Floats) -> Floats:
    own = place.evidence + _COLOUR_EVIDENCE * colours[scene.colour_bins]
    spread = scene.spread(own)
    evidence: Floats = spread + (own - spread) * np.maximum(place.in_face, _OWN_SHARE)
    return evidence


def _from_centre(scene: Scene, box: Box) -> tuple[Floats, Floats]:
    """Returns a row of each column's distance from the box's centre, and a column of each row's."""
    height, width = scene.thumbnail.shape
    across = np.arange(width, dtype=np.float32) + (0.5 - box.x)
    down = np.arange(height, dtype=np.float32) + (0.5 - box.y)
    return across[None, :], down[:, None]


def _squared_length(planes: Floats) -> Floats:
    squared: Floats = np.einsum("cyx,cyx->yx", planes, planes)
    return squared


def _falling(values: Floats, ends: tuple[float, float]) -> Floats:
    """Returns 1 up to the first end, 0 from the second, and a straight line between."""
    start, stop = ends
    ramp: Floats = stop - values
    ramp *= 1 / (stop - start)
    return ramp.clip(0, 1, out=ramp)


def _blurred(plane: Floats) -> Floats:
    blurred: Pixels = cv2.GaussianBlur(plane, (3, 3), 0)
    return blurred
