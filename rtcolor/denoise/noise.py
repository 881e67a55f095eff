"""Measures the noise of each plane, in small patches that are spread over the frame.

Noise is what differs between two frames in the patches where least does. Where there is only one frame, or the camera
moves, it is the fine detail of the flattest patches. That may be texture, unless chroma has it too, or many patches
have just as much. Deviations are on the 16-bit scale.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rtcolor.balance.smoothing import Ramp
from rtcolor.color import Floats, Pixels
from rtcolor.color.pixel_format import RGB_LAYOUTS, WORDS_PER_CODE, Picture, Planes
from rtcolor.denoise.planes import WORD_MAX, SourcePlane, planes_of

LEVELS = 256
"""The number of levels in a profile, from black to full scale."""

_GROUPS = 6
"""A profile is measured at this many levels."""

_PROFILE_RANGE = (0.4, 2.5)
"""The least and the most that the noise at one level may be, as a multiple of the whole plane's."""

_PATCHES = 12
"""The number of patches along each side of the frame."""

_SIDE = 12
"""The number of samples along each side of a patch."""

_LAG = 2
"""Detail is measured between samples this far apart. Demosaicing and JPEG make neighbours' noise alike."""

_PERIOD_FRAMES = 6
"""Noise is measured on one pair of frames in every run of this many."""

_FOLLOWING_SHARE = 0.3
"""The share of the way that the running estimate moves toward each measurement."""

_STILL_PERCENTILE = 35
"""This percentile of the patches' changes between two frames is taken for noise. Greater changes may be motion."""

_FLAT_PERCENTILES = (8, 35)
"""The percentiles of the patches' detail that stand for the flattest patches, and for fairly flat ones."""

_TEXTURE_SPREAD = Ramp(1.25, 1.55)
"""Soft threshold: detail may be texture if fairly flat patches have this many times that of the flattest."""

_COLOURED_DETAIL = Ramp(0.5, 0.7)
"""Soft threshold: detail is noise if chroma has this share of luma's. Texture has next to none in chroma."""

_FLAT_TO_USUAL = 1.25
"""The noise of a usual patch is about this many times that of the flattest ones."""

_STRONGEST_GREY_NOISE = 4 * WORDS_PER_CODE
"""Detail that chroma does not share counts as noise only up to this deviation. More is grass, gravel or fur."""

_NOISE_PER_DETAIL = 1.8
"""Noise makes frames differ by at most this many times the detail of the flattest patches. More is motion."""

_COARSE_NOISE = 0.5 * WORDS_PER_CODE
"""Frames may differ by this much more, as compression leaves blotches that are too coarse to count as detail."""

_FEWEST_PATCHES = 12
"""With fewer patches that vary at all, a plane is taken to have no noise."""


class Noise(NamedTuple):
    """The noise of a frame."""

    deviations: Floats
    """Its standard deviation in each plane."""
    certainty: float = 1.0
    """From 0, if what was measured may as well be texture, to 1."""
    profile: Floats = np.ones(LEVELS, np.float32)
    """Its deviation at each level of the first plane, as a multiple of that plane's."""

    def toward(self, other: "Noise", share: float) -> "Noise":
        return Noise(
            self.deviations + (other.deviations - self.deviations) * share,
            self.certainty + (other.certainty - self.certainty) * share,
            self.profile + (other.profile - self.profile) * share,
        )


class NoiseMeter:
    """Follows the noise of one stream's frames, which all have one format and size."""

    def __init__(self) -> None:
        self.noise = Noise(np.zeros(0))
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
            share = 1.0 if number == 1 else _FOLLOWING_SHARE
            self.noise = self.noise.toward(_between_frames(self._patches, earlier), share)
            return
        self.level = _percentile(self._patches[0][:, 0, 0], 50) / WORD_MAX
        if number == 0:
            self.noise = _within_frame(self._patches)


def _between_frames(planes: list[Floats], earlier: list[Floats]) -> Noise:
    """Measures the noise from each plane's patches in two frames."""
    detail = _detail(planes[0])
    chosen = _from_flattest(detail)
    if len(chosen) < _FEWEST_PATCHES:
        return Noise(np.zeros(len(planes)))
    differences = [(now - before)[chosen] for now, before in zip(planes, earlier, strict=True)]
    changes = [patches.std(axis=(1, 2)) / np.sqrt(2) for patches in differences]
    # Motion shows least in the flatter half.
    deviations = np.array([_percentile(values[: len(chosen) // 2], _STILL_PERCENTILE) for values in changes])
    if deviations[0] > _most_change(detail[chosen]):
        return _within_frame(planes)
    by_level = _deviation_by_level(planes[0][chosen].mean(axis=(1, 2)), changes[0], detail[chosen])
    profile = np.clip(by_level / max(deviations[0], 1), *_PROFILE_RANGE)
    return Noise(deviations, profile=profile.astype(np.float32))


def _deviation_by_level(levels: Floats, changes: Floats, detail: Floats) -> Floats:
    """Returns the deviation at each level, interpolated between groups of patches that are about as bright."""
    group_levels = []
    deviations = []
    for group in np.array_split(np.argsort(levels), _GROUPS):
        group_levels.append(levels[group].mean())
        # All of a group may move, as a dark sleeve does.
        deviations.append(min(_percentile(changes[group], _STILL_PERCENTILE), _most_change(detail[group])))
    return np.interp(np.linspace(0, WORD_MAX, LEVELS), group_levels, deviations)


def _most_change(detail: Floats) -> float:
    """Returns the greatest change between frames that can be noise, in patches with this detail."""
    return _NOISE_PER_DETAIL * _percentile(detail, _FLAT_PERCENTILES[0]) + _COARSE_NOISE


def _within_frame(planes: list[Floats]) -> Noise:
    """Measures the noise from each plane's patches in one frame."""
    details = [_detail(patches) for patches in planes]
    chosen = _from_flattest(details[0])
    if len(chosen) < _FEWEST_PATCHES:
        return Noise(np.zeros(len(planes)))
    flattest = np.array([_percentile(detail[chosen], _FLAT_PERCENTILES[0]) for detail in details])
    deviations = _FLAT_TO_USUAL * flattest
    is_even = 1 - _TEXTURE_SPREAD.at(_percentile(details[0][chosen], _FLAT_PERCENTILES[1]) / flattest[0])
    if len(planes) == 1:
        return Noise(deviations, is_even)
    is_coloured = _COLOURED_DETAIL.at(flattest[1:].mean() / flattest[0])
    if deviations[0] > _STRONGEST_GREY_NOISE and not is_coloured:
        return Noise(np.minimum(deviations, _STRONGEST_GREY_NOISE), certainty=0.0)
    return Noise(deviations, max(is_even, is_coloured))


def _from_flattest(detail: Floats) -> Pixels:
    """Returns the patches' numbers in order of detail, without those of a letterbox or a clipped window."""
    order = np.argsort(detail)
    varied: Pixels = order[detail[order] > 0]
    return varied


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
