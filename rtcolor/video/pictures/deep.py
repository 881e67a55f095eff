"""Pictures of more than 8 bits, which Pillow would cut to 8."""

import io
import re
from contextlib import suppress

import numpy as np
from PIL import Image
from PIL.ExifTags import Base

from rtcolor.color import Pixels
from rtcolor.color.orientation import UPRIGHT
from rtcolor.color.pixel_format import check_frame_size
from rtcolor.errors import InputError
from rtcolor.video.frame import EXIF_ORIENTATIONS
from rtcolor.video.pictures import avif
from rtcolor.video.pictures.depth import full_scale, widened

_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
"""A TIFF or a BigTIFF starts with one of these."""
_WHITE_IS_ZERO = 0
"""This value of TIFF's PhotometricInterpretation means inverted grey."""
_RGB = 2
"""The value of TIFF's PhotometricInterpretation for RGB. Those above it are a palette, CMYK, YCbCr and the like."""
_PLANAR = 2
"""This value of PlanarConfiguration means a plane for each channel."""
_PREMULTIPLIED = 1
"""This value of ExtraSamples means that the colours have been multiplied by alpha."""
_PNG_DEPTH_BYTE = slice(24, 25)
"""The place in a PNG of the byte that holds its bits per sample."""
_PPM_HEADER = re.compile(rb"P[2356](?:(?:\s|#[^\n\r]*[\n\r])+(\d+)){3}")
"""This matches a width, a height and a maxval, among comments, and captures the last."""


def read_deep(data: bytes, format: str | None) -> Pixels | None:
    """Decodes a picture's samples, or returns None if they are Pillow's to read.

    `format` is Pillow's name for the file's, or None if Pillow has no mode for these samples.
    """
    if format == "AVIF":
        return _read_avif(data)
    if data.startswith(_TIFF_SIGNATURES):
        return _read_tiff(data, pillow_opens_it=format is not None)
    is_deep_png = format == "PNG" and data[_PNG_DEPTH_BYTE] == bytes([16])
    is_deep_ppm = (ppm_white(data) or 0) > 255
    if is_deep_png or is_deep_ppm or format is None:
        return _read_with_opencv(data)
    return None


def ppm_white(data: bytes) -> int | None:
    """Returns the value of white, the maxval in a PPM's header."""
    found = _PPM_HEADER.match(data)
    return int(found[1]) if found else None


def _read_avif(data: bytes) -> Pixels | None:
    bits = avif.bit_depth(data)
    if bits == 8:
        return None
    import imagecodecs

    return np.atleast_3d(widened(imagecodecs.avif_decode(data, 0), bits))


def _read_tiff(data: bytes, pillow_opens_it: bool) -> Pixels | None:
    tags = Image.Exif()
    with suppress(SyntaxError, ValueError, OSError, KeyError, IndexError):
        tags.load_from_fp(io.BytesIO(data))
    bits = np.max(tags.get(Base.BitsPerSample, 8))
    photometric = tags.get(Base.PhotometricInterpretation, _RGB)
    if pillow_opens_it and (bits <= 8 or photometric > _RGB):
        return None
    is_planar = tags.get(Base.PlanarConfiguration) == _PLANAR and tags.get(Base.SamplesPerPixel, 1) > 1
    pixels = _read_planar_tiff(data, tags) if is_planar else _read_with_opencv(data)

    white = full_scale(pixels)
    if photometric == _WHITE_IS_ZERO:
        pixels[..., 0] = white - pixels[..., 0]
    has_alpha = pixels.shape[2] in (2, 4)
    if has_alpha and np.max(tags.get(Base.ExtraSamples, 0)) == _PREMULTIPLIED:
        opacity = np.maximum(pixels[..., -1:] / np.float32(white), 1e-6)
        pixels[..., :-1] = np.minimum(pixels[..., :-1] / opacity, white)
    return pixels


def _read_planar_tiff(data: bytes, tags: Image.Exif) -> Pixels:
    import imagecodecs  # OpenCV takes the planes for interleaved samples

    check_frame_size(tags[Base.ImageWidth], tags[Base.ImageLength])
    pixels = _checked(np.moveaxis(imagecodecs.tiff_decode(data), 0, 2))
    orientation = EXIF_ORIENTATIONS.get(tags.get(Base.Orientation, 1), UPRIGHT)
    return orientation.apply(pixels)


def _read_with_opencv(data: bytes) -> Pixels:
    from rtcolor.opencv import cv2

    decoded = None
    with suppress(cv2.error):
        decoded = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    pixels = _checked(decoded)
    channels = pixels.shape[2]
    if channels <= 2:
        return pixels
    from_bgra = [2, 1, 0, 3]
    return pixels[..., from_bgra[:channels]]


def _checked(pixels: Pixels | None) -> Pixels:
    """Returns H×W×channels with at most four, of uint8, uint16 or float32; or refuses the picture."""
    if pixels is None or pixels.dtype.name not in ("uint8", "uint16", "float32", "float64"):
        raise InputError("this is not a picture that can be read, or it is cut off or damaged")
    height, width = pixels.shape[:2]
    check_frame_size(width, height)
    if pixels.dtype.kind == "f":
        pixels = pixels.astype(np.float32)
    return np.atleast_3d(pixels)[..., :4]
