"""Reads still pictures. Pillow knows their tags and profiles; OpenCV decodes those of more than 8 bits."""

import io
import logging
import struct
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageCms, UnidentifiedImageError

from rtcolor import limits
from rtcolor.color import Floats, Pixels, White
from rtcolor.color.pixel_format import BAYER_LAYOUTS, RGB_LAYOUTS, Layout, PixelFormat, check_frame_size
from rtcolor.errors import InputError
from rtcolor.files.text import read_bytes
from rtcolor.video.colour_tags import check_tags
from rtcolor.video.frame import UPRIGHT, Frame, Orientation
from rtcolor.video.opencv import cv2

_log = logging.getLogger(__name__)
_SUFFIXES = {".png", ".jpg", ".jpeg", ".jfif", ".tif", ".tiff", ".bmp", ".webp", ".ppm", ".pgm", ".pnm", ".dng"}
_SCENE_LINEAR_SUFFIXES = {".exr", ".hdr", ".pfm"}
_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "WEBP", "PPM")
_EXIF_ORIENTATION = 0x0112
_ORIENTATIONS = {2: (0, True), 3: (2, False), 4: (2, True), 5: (3, True), 6: (3, False), 7: (1, True), 8: (1, False)}
_SRGB_PRIMARIES = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06)


class Sensor(NamedTuple):
    """What a raw file says of its camera."""

    black_level: float
    daylight: White | None
    matrix: Floats | None


class Picture(NamedTuple):
    frame: Frame
    sensor: Sensor | None = None


def is_picture(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES | _SCENE_LINEAR_SUFFIXES


def read_picture(
    path: Path,
    *,
    layout: Layout | None = None,
    bits: int | None = None,
    as_recorded: bool = False,
    black_level: float | None = None,
) -> Picture:
    """Upright BGR in sRGB, or with a Bayer `layout` the mosaic as it is stored.

    `as_recorded` leaves the numbers alone whatever profile they carry. A DNG's are given `black_level`.
    """
    data = read_bytes(path, limits.PICTURE_FILE_BYTES)
    try:
        if path.suffix.lower() == ".dng":
            from rtcolor.video.dng import read_dng

            frame, *sensor = read_dng(data, black_level)
            return Picture(frame, Sensor(*sensor))  # type: ignore[arg-type]
        if path.suffix.lower() in _SCENE_LINEAR_SUFFIXES:
            raise InputError("this is an HDR picture, which rtcolor does not correct; tone-map it to sRGB first")
        if layout not in (None, *RGB_LAYOUTS, *BAYER_LAYOUTS):
            raise InputError(f"a picture cannot hold layout {layout}; leave --layout out")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow's, about size and damaged tags, are dealt with here
            return Picture(_decode(data, layout if layout in BAYER_LAYOUTS else None, bits, as_recorded, path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _decode(data: bytes, mosaic: Layout | None, bits: int | None, as_recorded: bool, path: Path) -> Frame:
    pixels, image = _samples(data)
    alpha = None
    if pixels.shape[2] in (2, 4):
        pixels, alpha = pixels[..., :-1], pixels[..., -1]
        alpha = alpha if alpha.dtype == np.uint8 else cv2.convertScaleAbs(alpha, alpha=255 / _full_scale(alpha))
    if pixels.dtype == np.uint16 and bits and pixels.max() >= 2**bits:
        raise InputError(f"it holds values up to {pixels.max()}, more than --bits {bits} allows")
    if mosaic:
        if (pixels != pixels[..., :1]).any():
            raise InputError(f"this is a colour picture, not a {mosaic} mosaic; leave --layout out")
        frame = Frame(pixels[..., 0], PixelFormat(mosaic, bits))
        frame.format.check(frame.pixels)
        return frame

    orientation = UPRIGHT
    if image is not None:
        orientation = Orientation(*_ORIENTATIONS.get(_exif_orientation(image), UPRIGHT))
        if not as_recorded:
            _check_png_tags(data, image)
            pixels = _into_srgb(pixels, image, path)
    if pixels.dtype == np.float32 and not as_recorded and np.nanmax(pixels) > 1.01:
        raise InputError("this is an HDR picture, with values above 1; tone-map it to sRGB first")
    pixels = np.ascontiguousarray(orientation.apply(np.broadcast_to(pixels, (*pixels.shape[:2], 3))))
    return Frame(pixels, PixelFormat("bgr", bits), alpha=None if alpha is None else orientation.apply(alpha))


def _samples(data: bytes) -> tuple[Pixels, Image.Image | None]:
    """H×W×channels with colours in BGR order, and Pillow's view of the file if it has one."""
    image: Image.Image | None
    try:
        image = Image.open(io.BytesIO(data), formats=_FORMATS)
        check_frame_size(*image.size)
        if not _is_deep(data, image):
            if image.mode != "CMYK" or "icc_profile" not in image.info:
                grey = image.mode in ("1", "L", "LA")
                shallow = image.convert(("L" if grey else "RGB") + "A" * image.has_transparency_data)
            else:
                profile = io.BytesIO(image.info.pop("icc_profile"))
                shallow = ImageCms.profileToProfile(image, profile, _srgb_profile(), outputMode="RGB") or image
            pixels = np.atleast_3d(np.asarray(shallow))
            return (pixels[..., [2, 1, 0, 3][: pixels.shape[2]]] if pixels.shape[2] > 2 else pixels), image
    except UnidentifiedImageError:
        image = None  # Pillow has no mode for floating-point colour
    except Image.DecompressionBombError:
        raise InputError(f"the picture is too large: the limit is {limits.FRAME_PIXELS // 10**6} megapixels") from None
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError, TypeError, struct.error, ImageCms.PyCMSError) as error:
        raise InputError(f"the picture is cut off or damaged ({error})") from None

    try:
        deep = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    except cv2.error:
        deep = None
    if deep is None or deep.dtype.name not in ("uint8", "uint16", "float32", "float64"):
        raise InputError("this is not a picture that can be read, or it is cut off or damaged")
    check_frame_size(deep.shape[1], deep.shape[0])
    if image is not None and image.format == "TIFF":
        image.getexif().pop(_EXIF_ORIENTATION, None)  # OpenCV has applied it, as it does to a TIFF alone
    return np.atleast_3d(deep.astype(np.float32) if deep.dtype.kind == "f" else deep), image


def _is_deep(data: bytes, image: Image.Image) -> bool:
    if image.format == "PNG":
        return data[24] == 16
    if image.format == "TIFF":
        return bool(np.max(image.getexif().get(0x0102, 8)) > 8)  # BitsPerSample
    return image.format == "PPM" and len(data) > 2 * image.width * image.height * len(image.getbands())


def _exif_orientation(image: Image.Image) -> int:
    try:
        return int(image.getexif().get(_EXIF_ORIENTATION, 1))
    except (OSError, ValueError, SyntaxError, TypeError, struct.error):
        return 1


def _full_scale(pixels: Pixels) -> int:
    return 1 if pixels.dtype.kind == "f" else int(np.iinfo(pixels.dtype).max)


def _check_png_tags(data: bytes, image: Image.Image) -> None:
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


def _srgb_profile() -> ImageCms.ImageCmsProfile:
    return ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB"))


def _into_srgb(bgr: Pixels, image: Image.Image, path: Path) -> Pixels:
    """Converts a picture whose ICC profile is not sRGB under another name."""
    if not image.info.get("icc_profile") or bgr.shape[2] != 3:
        return bgr
    try:
        profile = ImageCms.ImageCmsProfile(io.BytesIO(image.info["icc_profile"]))
        transform = ImageCms.buildTransform(
            profile, _srgb_profile(), "RGB", "RGB", ImageCms.Intent.RELATIVE_COLORIMETRIC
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
    return converted(cv2.convertScaleAbs(bgr[..., ::-1], alpha=255 / _full_scale(bgr)))[..., ::-1]
