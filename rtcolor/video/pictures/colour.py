"""What a picture's profile and tags say of its colours, and its conversion to sRGB or, for HDR, to linear light."""

import io
import logging
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageCms

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import LinearLight
from rtcolor.color.transfer import encode_srgb
from rtcolor.errors import InputError
from rtcolor.video.colour_space import ADOBE_RGB, SRGB, ColourSpace
from rtcolor.video.colour_tags import colour_space
from rtcolor.video.pictures.metadata import says_adobe_rgb

_log = logging.getLogger(__name__)
_ADOBE_GAMMA = 563 / 256
_SAME_PRIMARIES = 0.025  # SMPTE C's and the EBU's, which count as sRGB's everywhere, lie within this
_SAME_GAMMA = 0.02  # of 1/2.2, which is what writers of sRGB put in gAMA
_PROBES = np.array([[(200, 70, 60), (70, 180, 80), (60, 70, 200), (40, 40, 40), (128, 128, 128)]], np.uint8)
_INTENT = ImageCms.Intent.RELATIVE_COLORIMETRIC


def rescaled(pixels: Pixels, dtype: type[np.uint8 | np.uint16]) -> Pixels:
    if pixels.dtype == dtype:
        return pixels
    top = np.iinfo(dtype).max
    scaled = np.nan_to_num(pixels * np.float32(top / (1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max)))
    whole: Pixels = np.rint(np.clip(scaled, 0, top)).astype(dtype)
    return whole


def converted(rgb: Pixels, info: dict[str, Any], exif: bytes, path: Path) -> tuple[Pixels, LinearLight | None]:
    """H×W×3 RGB, or H×W×1 grey, with its depth kept. A profile overrules all tags but those of HDR."""
    profile = _profile(info["icc_profile"]) if info.get("icc_profile") else None
    space = _tagged(info, exif, info["icc_profile"] if profile else b"")
    if profile and not space.is_hdr:
        return _through_profile(rgb, profile, path), None
    if space.is_srgb:
        return rgb, None
    planes = np.broadcast_to(rescaled(rgb, np.uint16), (*rgb.shape[:2], 3)).transpose(2, 0, 1)
    bgr, format = space.to_linear(*planes)
    if space.is_hdr:
        return bgr[..., ::-1], format
    return _srgb_codes(np.uint8 if rgb.dtype == np.uint8 else np.uint16)[bgr[..., ::-1]], None


@cache
def _srgb_codes(dtype: type[np.uint8 | np.uint16]) -> Pixels:
    return rescaled(encode_srgb(np.linspace(0, 1, 2**16)), dtype)


def _tagged(info: dict[str, Any], exif: bytes, profile: bytes) -> ColourSpace:
    if (at := profile.find(b"cicp\0\0\0\0", 132)) >= 0 and len(profile) > at + 9:
        return colour_space(profile[at + 8], profile[at + 9])
    if "cicp" in info:
        return colour_space(*info["cicp"])
    if profile or "srgb" in info:
        return ColourSpace()
    if says_adobe_rgb(exif):
        return ColourSpace(ADOBE_RGB, _ADOBE_GAMMA)
    space, gamma, points = ColourSpace(), info.get("gamma", 1 / 2.2), info.get("chromaticity", ())
    if abs(gamma - 1 / 2.2) > _SAME_GAMMA and 0.1 < gamma < 10:
        space = space._replace(transfer=1 / gamma)
    if len(points) == 8:  # white comes first
        primaries = np.roll(np.reshape(points, (4, 2)), -1, axis=0)
        area = np.linalg.det(primaries[:2] - primaries[2])
        if primaries[:, 1].min() <= 0 or area < 0.01 or abs(primaries[3] - 1 / 3).max() > 0.15:
            raise InputError("its cHRM primaries are damaged, so its colours are unknown; save it again as sRGB")
        if np.abs(primaries - SRGB).max() > _SAME_PRIMARIES:
            has_gamma = "gamma" in info and 0.1 < gamma < 10
            space = ColourSpace(tuple(map(tuple, primaries.tolist())), 1 / gamma if has_gamma else "srgb")
    return space


def _profile(data: bytes) -> ImageCms.ImageCmsProfile:
    try:
        return ImageCms.ImageCmsProfile(io.BytesIO(data))
    except (OSError, TypeError, ImageCms.PyCMSError):
        raise _damaged() from None


def _damaged() -> InputError:
    return InputError("its ICC profile is damaged, so its colours are unknown; save it again as sRGB")


def _through_profile(pixels: Pixels, profile: ImageCms.ImageCmsProfile, path: Path) -> Pixels:
    """Unless it is sRGB under another name."""
    grey, srgb = profile.profile.xcolor_space == "GRAY", ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB"))
    try:
        transform = ImageCms.buildTransform(profile, srgb, "L" if grey else "RGB", "RGB", _INTENT)
    except (OSError, TypeError, ImageCms.PyCMSError):
        raise _damaged() from None

    def as_the_profile_has_it(samples: Pixels) -> Pixels:
        return np.ascontiguousarray(samples[..., 0] if grey else np.broadcast_to(samples, (*samples.shape[:2], 3)))

    def shallow(samples: Pixels) -> Pixels:
        return np.asarray(transform.apply(Image.fromarray(as_the_profile_has_it(samples))))

    probes = _PROBES[:, 3:] if grey else _PROBES
    if (grey and pixels.shape[2] != 1) or np.abs(shallow(probes) - probes.astype(int)).max() <= 2:
        return pixels
    name = (profile.profile.profile_description or "its ICC profile").strip()
    if any(word in name.upper().split() for word in ("PQ", "HLG")):
        raise InputError(f"this is an HDR picture ({name}) with no tags that say how; tone-map it to sRGB first")
    _log.info("%s: converted from %s to sRGB", path, name)
    if pixels.dtype == np.uint8:
        return shallow(pixels)
    from imagecodecs import CMS, cms_transform  # Pillow's LittleCMS takes only 8 bits

    spaces = {"colorspace": "gray" if grey else "rgb", "outcolorspace": "rgb"}
    samples, profiles = as_the_profile_has_it(rescaled(pixels, np.uint16)), (profile.tobytes(), srgb.tobytes())
    # Optimised, it would interpolate in a coarse look-up table, which bands in the shadows of a linear picture.
    deep: Pixels = cms_transform(samples, *profiles, **spaces, intent=int(_INTENT), flags=CMS.FLAGS.NOOPTIMIZE)
    return deep
