"""What a picture's tags and ICC profile say of its colours: converted to sRGB, or refused."""

import io
import logging
from pathlib import Path

import numpy as np
from PIL import Image, ImageCms

from rtcolor.color import Pixels
from rtcolor.errors import InputError
from rtcolor.video.colour_tags import check_tags

_log = logging.getLogger(__name__)
_SRGB_PRIMARIES = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06)


def as_bytes(pixels: Pixels) -> Pixels:
    if pixels.dtype == np.uint8:
        return pixels
    scaled = np.nan_to_num(pixels * np.float32(255 / (1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max)))
    return np.rint(np.clip(scaled, 0, 255)).astype(np.uint8)


def check_picture_tags(data: bytes, image: Image.Image) -> None:
    if image.format == "AVIF" and (at := data.find(b"colrnclx", 0, 2**16)) >= 0:
        check_tags(primaries=data[at + 9], transfer=data[at + 11], profile_given="icc_profile" in image.info)
    if image.format != "PNG":
        return
    at = data.find(b"\0\0\0\4cICP", 0, data.find(b"IDAT"))
    if at >= 0:
        check_tags(primaries=data[at + 8], transfer=data[at + 9], profile_given="icc_profile" in image.info)
    primaries = image.info.get("chromaticity", ())[2:]
    overruled = "icc_profile" in image.info or "srgb" in image.info
    # SMPTE C and EBU primaries, which count as sRGB everywhere, lie within this of it.
    if len(primaries) == 6 and not overruled and np.abs(np.subtract(primaries, _SRGB_PRIMARIES)).max() > 0.025:
        raise InputError("this picture is wide-gamut (by its cHRM primaries), not sRGB; convert it first")


def srgb_profile() -> ImageCms.ImageCmsProfile:
    return ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB"))


def into_srgb(bgr: Pixels, image: Image.Image, path: Path) -> Pixels:
    """Converts a picture whose ICC profile is not sRGB under another name."""
    if not image.info.get("icc_profile") or bgr.shape[2] != 3:
        return bgr
    try:
        profile = ImageCms.ImageCmsProfile(io.BytesIO(image.info["icc_profile"]))
        transform = ImageCms.buildTransform(
            profile, srgb_profile(), "RGB", "RGB", ImageCms.Intent.RELATIVE_COLORIMETRIC
        )
    except (OSError, TypeError, ImageCms.PyCMSError):
        raise InputError("its ICC profile is damaged, so its colours are unknown; save it again as sRGB") from None

    def converted(rgb: Pixels) -> Pixels:
        return np.asarray(transform.apply(Image.fromarray(rgb)))

    probes = np.array([[(200, 70, 60), (70, 180, 80), (60, 70, 200), (40, 40, 40), (128, 128, 128)]], np.uint8)
    if np.abs(converted(probes) - probes.astype(int)).max() <= 2:
        return bgr
    name = (profile.profile.profile_description or "its ICC profile").strip()
    if getattr(profile.profile, "cicp", None) or any(word in name.upper().split() for word in ("PQ", "HLG")):
        raise InputError(f"this is an HDR picture ({name}), which rtcolor does not correct; tone-map it to sRGB first")
    _log.info("%s: converted from %s to sRGB", path, name)
    return converted(as_bytes(bgr[..., ::-1]))[..., ::-1]
