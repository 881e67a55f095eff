"""What a picture's profile and tags say of its colours, and its conversion to sRGB or, for HDR, to linear light."""

from functools import cache

import numpy as np

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import LinearLight
from rtcolor.color.transfer import encode_srgb
from rtcolor.errors import InputError
from rtcolor.video.decoding.colour_space import ADOBE_RGB, SRGB, ColourSpace, Primaries
from rtcolor.video.decoding.colour_tags import colour_space
from rtcolor.video.pictures.contents import DeclaredColour
from rtcolor.video.pictures.depth import rescaled
from rtcolor.video.pictures.exif import says_adobe_rgb
from rtcolor.video.pictures.icc import Profile

_ADOBE_GAMMA = 563 / 256
_SAME_PRIMARIES = 0.025
"""Tolerance, in xy: primaries this near to sRGB's count as sRGB's. That takes in SMPTE C's and the EBU's, as is
usual."""
_SRGB_GAMMA = 1 / 2.2
"""The value that writers of sRGB put in a PNG's gAMA."""
_SAME_GAMMA = 0.02
"""Tolerance: a gAMA this near to `_SRGB_GAMMA` means sRGB too."""


def converted(rgb: Pixels, declared: DeclaredColour, exif: bytes, name: str) -> tuple[Pixels, LinearLight | None]:
    """Converts H×W×3 RGB, or H×W×1 grey, to sRGB with its depth kept; or HDR to linear light, and gives its format.

    A profile overrules all tags but those of HDR.
    """
    profile = Profile(declared.icc_profile) if declared.icc_profile else None
    space = _tagged_space(declared, profile, exif)
    if profile and not space.is_hdr:
        return profile.to_srgb(rgb, name), None
    if space.is_srgb:
        return rgb, None
    deep_rgb = np.broadcast_to(rescaled(rgb, np.uint16), (*rgb.shape[:2], 3))
    red, green, blue = deep_rgb.transpose(2, 0, 1)
    linear_bgr, format = space.to_linear(red, green, blue)
    linear_rgb = linear_bgr[..., ::-1]
    if space.is_hdr:
        return linear_rgb, format
    srgb_table = _srgb_table(np.uint8 if rgb.dtype == np.uint8 else np.uint16)
    return srgb_table[linear_rgb], None


@cache
def _srgb_table(dtype: type[np.uint8 | np.uint16]) -> Pixels:
    """Returns the look-up table from 16-bit linear light to sRGB."""
    return rescaled(encode_srgb(np.linspace(0, 1, 2**16)), dtype)


def _tagged_space(declared: DeclaredColour, profile: Profile | None, exif: bytes) -> ColourSpace:
    """Returns the colour space that a picture's tags name. Where several do, the most authoritative one counts."""
    if profile and profile.code_points:
        return colour_space(*profile.code_points)
    if declared.code_points:
        return colour_space(*declared.code_points)
    if profile or declared.says_srgb:
        return ColourSpace()
    if says_adobe_rgb(exif):
        return ColourSpace(ADOBE_RGB, _ADOBE_GAMMA)
    return _png_space(declared)


def _png_space(declared: DeclaredColour) -> ColourSpace:
    """Reads a PNG's gAMA and cHRM. A picture with neither is sRGB."""
    primaries = _png_primaries(declared.chromaticities)
    gamma = declared.gamma
    if gamma is None or not 0.1 < gamma < 10:
        return ColourSpace(primaries)
    if primaries == SRGB and abs(gamma - _SRGB_GAMMA) <= _SAME_GAMMA:
        return ColourSpace()
    return ColourSpace(primaries, 1 / gamma)


def _png_primaries(chromaticities: tuple[float, ...]) -> Primaries:
    if len(chromaticities) != 8:
        return SRGB
    white, red, green, blue = np.reshape(chromaticities, (4, 2))
    points = np.array([red, green, blue, white])
    spans_a_gamut = np.linalg.det([red - blue, green - blue]) >= 0.01
    white_is_plausible = np.abs(white - 1 / 3).max() <= 0.15
    every_y_is_positive = points[:, 1].min() > 0
    if not (spans_a_gamut and white_is_plausible and every_y_is_positive):
        raise InputError("its cHRM primaries are damaged, so its colours are unknown; save it again as sRGB")
    if np.abs(points - SRGB).max() <= _SAME_PRIMARIES:
        return SRGB
    return tuple((x, y) for x, y in points.tolist())
