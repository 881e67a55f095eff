"""A picture file as a frame."""

import logging
import warnings
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtcolor import limits
from rtcolor.color import Floats, Pixels, White
from rtcolor.color.pixel_format import BAYER_LAYOUTS, RGB_LAYOUTS, Layout, PixelFormat
from rtcolor.errors import InputError, naming
from rtcolor.files.text import read_bytes
from rtcolor.video.frame import EXIF_ORIENTATIONS, UPRIGHT, Frame, PictureMetadata
from rtcolor.video.pictures import kinds, samples
from rtcolor.video.pictures.colour import converted, rescaled
from rtcolor.video.pictures.metadata import exif_of_tiff, metadata_of

_log = logging.getLogger(__name__)


class Sensor(NamedTuple):
    """What a raw file says of its camera."""

    black_level: float
    daylight: White | None
    matrix: Floats | None


class Picture(NamedTuple):
    frame: Frame
    sensor: Sensor | None = None


def read_picture(
    path: Path,
    *,
    layout: Layout | None = None,
    bits: int | None = None,
    as_recorded: bool = False,
    black_level: float | None = None,
) -> Picture:
    """Upright BGR in sRGB, or with a Bayer `layout` the mosaic as it is stored.

    `as_recorded` leaves the numbers alone whatever profile they carry. A raw file's are given `black_level`.
    """
    data = read_bytes(path, limits.PICTURE_FILE_BYTES)
    with naming(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Pillow's, about size and damaged tags, are dealt with here
        if path.suffix.lower() in kinds.RAW_SUFFIXES:
            return _camera_raw(data, black_level)
        if path.suffix.lower() in kinds.SCENE_LINEAR_SUFFIXES:
            raise InputError("this picture is scene-linear, with no reference white; tone-map it to sRGB first")
        if layout not in (None, *RGB_LAYOUTS, *BAYER_LAYOUTS):
            raise InputError(f"a picture cannot hold layout {layout}; leave --layout out")
        decoded = samples.decode(data)
        if decoded.pictures > 1:
            _log.warning("%s holds %d pictures, and only the first is read", path, decoded.pictures)
        return Picture(_as_frame(decoded, layout if layout in BAYER_LAYOUTS else None, bits, as_recorded, path))


def _camera_raw(data: bytes, black_level: float | None) -> Picture:
    from rtcolor.video.pictures.camera_raw import read_raw

    frame, *sensor = read_raw(data, black_level)
    frame.metadata = PictureMetadata(unread=["EXIF"])  # unless the file is laid out as a TIFF, as most are
    with suppress(*samples.DAMAGE):
        frame.metadata = PictureMetadata(exif_of_tiff(data))
    return Picture(frame, Sensor(*sensor))  # type: ignore[arg-type]


def _as_frame(
    decoded: samples.Decoded, mosaic: Layout | None, bits: int | None, as_recorded: bool, path: Path
) -> Frame:
    pixels, alpha, metadata = decoded.pixels, None, metadata_of(decoded.info)
    if not bits and (white := decoded.info.get("white", 65535)) != 65535:
        pixels = rescaled(pixels / np.float32(white), np.uint16)
    if pixels.shape[2] in (2, 4):
        pixels, alpha = pixels[..., :-1], rescaled(pixels[..., -1], np.uint8)
    if pixels.dtype == np.uint16 and bits and pixels.max() >= 2**bits:
        raise InputError(f"it holds values up to {pixels.max()}, more than --bits {bits} allows")
    if mosaic:
        return _as_mosaic(pixels, PixelFormat(mosaic, bits), metadata)

    linear = None
    if pixels.dtype == np.float32 and not as_recorded and np.nanmax(pixels) > 1.01 and "cicp" not in decoded.info:
        raise InputError(
            "this is an HDR picture with values above 1, and no reference white; tone-map it to sRGB first"
        )
    if not as_recorded:
        pixels, linear = converted(pixels, decoded.info, metadata.exif, path)
    turn = EXIF_ORIENTATIONS.get(decoded.orientation, UPRIGHT).apply
    bgr = np.ascontiguousarray(turn(np.broadcast_to(pixels[..., ::-1], (*pixels.shape[:2], 3))))
    return Frame(
        bgr, linear or PixelFormat("bgr", bits), alpha=None if alpha is None else turn(alpha), metadata=metadata
    )


def _as_mosaic(pixels: Pixels, format: PixelFormat, metadata: PictureMetadata) -> Frame:
    if (pixels != pixels[..., :1]).any():
        raise InputError(f"this is a colour picture, not a {format.layout} mosaic; leave --layout out")
    format.check(pixels[..., 0])
    return Frame(pixels[..., 0], format, metadata=metadata)
