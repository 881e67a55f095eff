"""A picture file as a frame."""

import logging
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtcolor import limits
from rtcolor.color import Pixels
from rtcolor.color.orientation import UPRIGHT
from rtcolor.color.pixel_format import BAYER_LAYOUTS, Layout, PixelFormat
from rtcolor.errors import InputError, naming
from rtcolor.files.text import read_bytes
from rtcolor.video.frame import EXIF_ORIENTATIONS, Frame, PictureMetadata
from rtcolor.video.pictures import kinds, samples
from rtcolor.video.pictures.colour import converted
from rtcolor.video.pictures.contents import DAMAGE, Contents
from rtcolor.video.pictures.contents import Sensor as Sensor
from rtcolor.video.pictures.depth import rescaled
from rtcolor.video.pictures.exif import exif_of_tiff

_log = logging.getLogger(__name__)
_BRIGHTEST_SDR = 1.01
"""Floating-point samples above this are HDR. Rounding alone may leave white a little over 1."""


class Picture(NamedTuple):
    """A picture's frame, and for a raw file what it says of its camera."""

    frame: Frame
    sensor: Sensor | None = None


def read_picture(
    path: Path,
    *,
    layout: Layout | None = None,
    bits: int | None = None,
    as_recorded: bool = False,
    black_level: float | None = None,
    lens_shading: bool = True,
) -> Picture:
    """Reads a picture as upright BGR in sRGB, or with a Bayer `layout` the mosaic as it is stored.

    `as_recorded` leaves the numbers alone whatever profile they carry. A raw file's are given `black_level`,
    and with `lens_shading` its own correction for that.
    """
    data = read_bytes(path, limits.PICTURE_FILE_BYTES)
    suffix = path.suffix.lower()
    if suffix in kinds.RAW_SUFFIXES:
        with naming(path), warnings.catch_warnings(action="ignore"):
            return _camera_raw(data, black_level, lens_shading)
    if suffix in kinds.SCENE_LINEAR_SUFFIXES:
        raise InputError(f"{path}: this picture is scene-linear, with no reference white; tone-map it to sRGB first")
    return Picture(decode_picture(data, str(path), layout=layout, bits=bits, as_recorded=as_recorded))


def decode_picture(data: bytes, name: str, *, layout: Layout | None, bits: int | None, as_recorded: bool) -> Frame:
    """Decodes the bytes of any picture but a camera's raw file, as `read_picture` does. Messages call it `name`."""
    # Pillow's warnings, about size and damaged tags, are dealt with here.
    with naming(name), warnings.catch_warnings(action="ignore"):
        if layout not in (None, "bgr", "rgb", *BAYER_LAYOUTS):
            raise InputError(f"a picture cannot hold layout {layout}; leave --layout out")
        contents = samples.decode(data)
        if contents.picture_count > 1:
            _log.warning("%s holds %d pictures, and only the first is read", name, contents.picture_count)
        if layout in BAYER_LAYOUTS:
            return _mosaic_frame(contents, PixelFormat(layout, bits))
        return _colour_frame(contents, bits, as_recorded, name)


def _camera_raw(data: bytes, black_level: float | None, lens_shading: bool) -> Picture:
    from rtcolor.video.pictures.camera_raw import read_raw

    frame, sensor = read_raw(data, black_level, lens_shading=lens_shading)
    try:
        frame.metadata = PictureMetadata(exif_of_tiff(data))
    except DAMAGE:  # most raw files are laid out as a TIFF, but not all
        frame.metadata = PictureMetadata(unread=["EXIF"])
    return Picture(frame, sensor)


def _colours_and_alpha(contents: Contents, bits: int | None) -> tuple[Pixels, Pixels | None]:
    """Separates colours from alpha, with white at full scale unless the user has said how many `bits` are used."""
    pixels = contents.pixels
    if not bits and contents.white_level not in (None, 65535):
        pixels = rescaled(pixels / np.float32(contents.white_level), np.uint16)
    alpha = None
    if pixels.shape[2] in (2, 4):
        alpha = rescaled(pixels[..., -1], np.uint8)
        pixels = pixels[..., :-1]
    if pixels.dtype == np.uint16 and bits and pixels.max() >= 2**bits:
        raise InputError(f"it holds values up to {pixels.max()}, more than --bits {bits} allows")
    return pixels, alpha


def _mosaic_frame(contents: Contents, format: PixelFormat) -> Frame:
    pixels, _ = _colours_and_alpha(contents, format.bits)
    if (pixels != pixels[..., :1]).any():
        raise InputError(f"this is a colour picture, not a {format.layout} mosaic; leave --layout out")
    mosaic = pixels[..., 0]
    format.check(mosaic)
    return Frame(mosaic, format, metadata=contents.metadata)


def _colour_frame(contents: Contents, bits: int | None, as_recorded: bool, name: str) -> Frame:
    pixels, alpha = _colours_and_alpha(contents, bits)
    linear_light = None
    if not as_recorded:
        exceeds_white = pixels.dtype == np.float32 and np.nanmax(pixels) > _BRIGHTEST_SDR
        if exceeds_white and contents.colour.code_points is None:
            raise InputError(
                "this is an HDR picture with values above 1, and no reference white; tone-map it to sRGB first"
            )
        pixels, linear_light = converted(pixels, contents.colour, contents.metadata.exif, name)
    format = linear_light or PixelFormat("bgr", bits)
    orientation = EXIF_ORIENTATIONS.get(contents.orientation, UPRIGHT)
    bgr = np.broadcast_to(pixels[..., ::-1], (*pixels.shape[:2], 3))  # grey gets three channels
    upright = np.ascontiguousarray(orientation.apply(bgr))
    if alpha is not None:
        alpha = orientation.apply(alpha)
    return Frame(upright, format, alpha=alpha, metadata=contents.metadata)
