"""Reads still pictures. Pillow knows their tags and profiles; OpenCV decodes those of more than 8 bits."""

import io
import logging
import re
import struct
import warnings
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageCms, UnidentifiedImageError

from rtcolor import limits
from rtcolor.color import Floats, Pixels, White
from rtcolor.color.pixel_format import BAYER_LAYOUTS, RGB_LAYOUTS, Layout, PixelFormat, check_frame_size
from rtcolor.errors import InputError, naming
from rtcolor.files.text import read_bytes
from rtcolor.video.frame import UPRIGHT, Frame, Orientation
from rtcolor.video.picture_colour import as_bytes, check_picture_tags, into_srgb, srgb_profile

_log = logging.getLogger(__name__)
_SUFFIXES = {".png", ".jpg", ".jpeg", ".jfif", ".tif", ".tiff", ".bmp", ".webp", ".ppm", ".pgm", ".pnm", ".dng"}
_SCENE_LINEAR_SUFFIXES = {".exr", ".hdr", ".pfm"}
_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "WEBP", "PPM", "AVIF")
_HEIC = re.compile(rb"(?s).{4}ftyp(heic|heix|mif1(?!.{0,40}avif))")
_MAGIC = re.compile(rb"(?s)\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*|RIFF.{4}WEBP|.{4}ftyp(avif|heic|heix|mif1)")
_EXIF_ORIENTATION = 0x0112
_ORIENTATIONS = {2: (0, True), 3: (2, False), 4: (2, True), 5: (3, True), 6: (3, False), 7: (1, True), 8: (1, False)}


class Sensor(NamedTuple):
    """What a raw file says of its camera."""

    black_level: float
    daylight: White | None
    matrix: Floats | None


class Picture(NamedTuple):
    frame: Frame
    sensor: Sensor | None = None


def is_picture(path: Path) -> bool:
    """By its name, or else by its first bytes. An animated PNG is a video."""
    head = b""
    if path.is_file():
        with suppress(OSError), path.open("rb") as file:
            head = file.read(1024)
    if head.startswith(b"\x89PNG") and b"acTL" in head:
        return False
    named = path.suffix.lower() in _SUFFIXES | _SCENE_LINEAR_SUFFIXES
    return named or (bool(_MAGIC.match(head)) and path.suffix.lower() not in (".mjpg", ".mjpeg"))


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
    with naming(path):
        if path.suffix.lower() == ".dng":
            from rtcolor.video.dng import read_dng

            frame, *sensor = read_dng(data, black_level)
            return Picture(frame, Sensor(*sensor))  # type: ignore[arg-type]
        if path.suffix.lower() in _SCENE_LINEAR_SUFFIXES:
            raise InputError("this is an HDR picture, which rtcolor does not correct; tone-map it to sRGB first")
        if _HEIC.match(data):
            raise InputError("rtcolor does not read HEIC; export the picture as a JPEG")
        if layout not in (None, *RGB_LAYOUTS, *BAYER_LAYOUTS):
            raise InputError(f"a picture cannot hold layout {layout}; leave --layout out")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow's, about size and damaged tags, are dealt with here
            return Picture(_decode(data, layout if layout in BAYER_LAYOUTS else None, bits, as_recorded, path))


def _decode(data: bytes, mosaic: Layout | None, bits: int | None, as_recorded: bool, path: Path) -> Frame:
    pixels, image = _samples(data)
    alpha = None
    if pixels.shape[2] in (2, 4):
        pixels, alpha = pixels[..., :-1], as_bytes(pixels[..., -1])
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
        if image.format != "MPO" and _frame_count(image) > 1:  # a camera's JPEG often carries a preview
            _log.warning("%s holds %d pictures, and only the first is read", path, _frame_count(image))
        orientation = Orientation(*_ORIENTATIONS.get(_exif_orientation(image), UPRIGHT))
        if not as_recorded:
            check_picture_tags(data, image)
            pixels = into_srgb(pixels, image, path)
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
                shallow = ImageCms.profileToProfile(image, profile, srgb_profile(), outputMode="RGB") or image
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

    from rtcolor.video.opencv import cv2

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


def _frame_count(image: Image.Image) -> int:
    try:
        return int(getattr(image, "n_frames", 1))
    except (OSError, ValueError, SyntaxError, TypeError, KeyError, struct.error):
        return 1
