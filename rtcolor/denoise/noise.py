"""Measures the noise of each plane, in small patches that are spread over the frame.

Noise is what differs between two frames in the patches where least does. Where there is only one frame, or the camera
moves, it is the fine detail of the flattest patches, provided that many have just as much: texture varies from place
to place, and noise does not. Deviations are on the 16-bit scale.
"""

from functools import lru_cache

import numpy as np

from rtcolor.balance.smoothing import Ramp
from rtcolor.color import Floats, Pixels
from rtcolor.color.pixel_format import RGB_LAYOUTS, Picture, Planes
from rtcolor.denoise.planes import WORD_MAX, SourcePlane, planes_of

LEVELS = 256
"""The number of levels in a profile, from black to full scale."""

_GROUPS = 6
"""A profile is measured at this many levels."""

_PROFILE_RANGE = (0.6, 2.5)
"""The least and the most that the noise at one level may be, as a multiple of the whole plane's."""

_PATCHES = 12
"""The number of patches along each side of the frame."""

_SIDE = 12
"""The number of samples along each side of a patch."""

_LAG = 2
"""Detail is measured between samples this far apart. Demosaicing and JPEG make neighbours' noise alike."""

_PERIOD_FRAMES = 6
"""Of every so many frames, the first two are measured."""

_FOLLOWING_SHARE = 0.3
"""The share of the way that the running estimate moves toward each measurement."""

_STILL_PERCENTILE = 35
"""Nothing is expected to move in this share of the patches."""

_FLAT_PERCENTILES = (8, 35)
"""The flattest patches, and those that they are compared with."""

_TEXTURE_SPREAD = Ramp(1.35, 1.7)
"""Soft threshold: if the second of those have this many times the detail of the first, the detail is texture."""

_FLAT_TO_USUAL = 1.25
"""The noise of a usual patch is about this many times that of the flattest ones."""

_MOVING_RATIO = 1.8
"""Threshold: if frames differ by this many times the detail of the flattest patches, the camera is moving."""

_FEWEST_PATCHES = 12
"""With fewer patches that vary at all, a plane is taken to have no noise."""


class NoiseMeter:
    """Follows the noise of one stream's frames, which all have one format and size."""

    def __init__(self) -> None:
        self.deviations: Floats = np.zeros(0)
        """The standard deviation of the noise in each plane."""
        self.profile: Floats = np.ones(LEVELS, np.float32)
        """The noise at each level of the first plane, as a multiple of that plane's deviation."""
        self.level = 0.0
        """The median signal of the first plane, as a share of full scale."""
        self._frames = 0
        self._patches: list[Floats] = []

    def update(self, picture: Picture) -> None:
        """Takes in the next frame."""
        number = self._frames
        self._frames += 1
        if number % _PERIOD_FRAMES > 1:
            return
        earlier = self._patches
        self._patches = _patches_of(picture)
        if number % _PERIOD_FRAMES == 1:
            deviations, profile = _between_frames(self._patches, earlier)
            share = 1.0 if number == 1 else _FOLLOWING_SHARE
            self.deviations = self.deviations + (deviations - self.deviations) * share
            self.profile = self.profile + (profile.astype(np.float32) - self.profile) * share
            return
        self.level = float(np.median(self._patches[0][:, 0, 0])) / WORD_MAX
        if number == 0:
            self.deviations = np.array([_within_frame(_detail(patches)) for patches in self._patches])


def _between_frames(planes: list[Floats], earlier: list[Floats]) -> tuple[Floats, Floats]:
    """Returns the deviation of each plane and the profile, given each plane's patches in two frames."""
    detail = _detail(planes[0])
    varies = detail > 0  # as a letterbox, a caption and a clipped window do not
    if np.count_nonzero(varies) < _FEWEST_PATCHES:
        return np.zeros(len(planes)), np.ones(LEVELS)
    differences = [(now - before)[varies] for now, before in zip(planes, earlier, strict=True)]
    changes = [patches.std(axis=(1, 2)) / np.sqrt(2) for patches in differences]
    deviations = np.array([_percentile(values, _STILL_PERCENTILE) for values in changes])
    if deviations[0] > _MOVING_RATIO * _percentile(detail[varies], _FLAT_PERCENTILES[0]):
        return np.array([_within_frame(_detail(patches)) for patches in planes]), np.ones(LEVELS)
    by_level = _deviation_by_level(planes[0][varies].mean(axis=(1, 2)), changes[0], detail[varies])
    return deviations, np.clip(by_level / max(deviations[0], 1), *_PROFILE_RANGE)


def _deviation_by_level(levels: Floats, changes: Floats, detail: Floats) -> Floats:
    """Returns the deviation at each level, interpolated between groups of patches that are about as bright."""
    group_levels = []
    deviations = []
    for group in np.array_split(np.argsort(levels), _GROUPS):
        group_levels.append(levels[group].mean())
        # All of a group may move, as a dark sleeve does. Noise shows within one frame too, and that does not.
        most = _MOVING_RATIO * _percentile(detail[group], _FLAT_PERCENTILES[0])
        deviations.append(min(_percentile(changes[group], _STILL_PERCENTILE), most))
    return np.interp(np.linspace(0, WORD_MAX, LEVELS), group_levels, deviations)


def _within_frame(detail: Floats) -> float:
    detail = detail[detail > 0]
    if len(detail) < _FEWEST_PATCHES:
        return 0.0
    flattest, usual = (_percentile(detail, percent) for percent in _FLAT_PERCENTILES)
    return _FLAT_TO_USUAL * flattest * (1 - _TEXTURE_SPREAD.at(usual / flattest))


def _detail(patches: Floats) -> Floats:
    """Returns each patch's deviation by a mixed difference, which is blind to shading and to upright or level edges."""
    down = patches[:, _LAG:] - patches[:, :-_LAG]
    mixed = down[:, :, _LAG:] - down[:, :, :-_LAG]
    detail: Floats = np.sqrt(np.square(mixed).mean(axis=(1, 2))) / 2
    return detail


def _percentile(values: Floats, percent: float) -> float:
    return float(np.sort(values)[int(len(values) * percent / 100)])


def _patches_of(picture: Picture) -> list[Floats]:
    """Returns, for each plane, an array of patches × rows × columns."""
    pixels, format = picture
    if format.layout in RGB_LAYOUTS and not isinstance(pixels, Planes):
        # Converting the patches alone is much quicker than converting the frame.
        planes = planes_of(Picture(_gathered(pixels), format))
        return [_as_patches(plane.array, plane) for plane in planes]
    return [_as_patches(_gathered(plane.array), plane) for plane in planes_of(picture)]


def _gathered(array: Pixels) -> Pixels:
    """Returns the patches of an array, put together as one small picture."""
    height, width = array.shape[:2]
    return array[_places(height)].take(_places(width), axis=1)


@lru_cache(maxsize=8)
def _places(length: int) -> Pixels:
    starts = np.linspace(0, length - _SIDE, _PATCHES + 2)[1:-1].astype(np.intp)
    return (starts[:, None] + np.arange(_SIDE)).ravel()


def _as_patches(gathered: Pixels, plane: SourcePlane) -> Floats:
    words = np.fmin(np.fmax(gathered.astype(np.float32), 0), WORD_MAX / plane.scale) * np.float32(plane.scale)
    patches: Floats = words.reshape(_PATCHES, _SIDE, _PATCHES, _SIDE).swapaxes(1, 2).reshape(-1, _SIDE, _SIDE)
    return patches
