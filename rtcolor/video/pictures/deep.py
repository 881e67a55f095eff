"""Pictures of more than 8 bits, which Pillow would cut to 8."""

import io
import re
from contextlib import suppress

import numpy as np
from PIL import Image
from PIL.ExifTags import Base

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import check_frame_size
from rtcolor.errors import InputError
from rtcolor.video.frame import EXIF_ORIENTATIONS, UPRIGHT

_WHITE_IS_ZERO, _RGB, _PLANAR, _PREMULTIPLIED = 0, 2, 2, 1  # values of TIFF's tags
_PPM_HEADER = re.compile(rb"P[2356](?:(?:\s|#[^\n\r]*[\n\r])+(\d+)){3}")


def read_deep(data: bytes, format: str | None) -> Pixels | None:
    """`format` is Pillow's, or None if it has no mode for these samples. None if they are Pillow's to read."""
    if format == "AVIF" and (at := data.find(b"av1C", 0, 2**16)) >= 0 and data[at + 6] & 0x40:
        import imagecodecs

        return np.atleast_3d(_widened(imagecodecs.avif_decode(data, 0), 12 if data[at + 6] & 0x20 else 10))
    if data.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return _tiff(data, format is not None)
    is_deep = (format == "PNG" and data[24:25] == b"\x10") or (ppm_white(data) or 0) > 255
    return _by_opencv(data) if is_deep or format is None else None


def ppm_white(data: bytes) -> int | None:
    """The header's maxval."""
    found = _PPM_HEADER.match(data)
    return int(found[1]) if found else None


def _tiff(data: bytes, pillow_reads_it: bool) -> Pixels | None:
    tags = Image.Exif()
    with suppress(SyntaxError, ValueError, OSError, KeyError, IndexError):
        tags.load_from_fp(io.BytesIO(data))
    bits, photometric = np.max(tags.get(Base.BitsPerSample, 8)), tags.get(Base.PhotometricInterpretation, _RGB)
    if pillow_reads_it and (bits <= 8 or photometric > _RGB):
        return None
    if tags.get(Base.PlanarConfiguration) == _PLANAR and tags.get(Base.SamplesPerPixel, 1) > 1:
        import imagecodecs  # OpenCV takes the planes for interleaved samples

        check_frame_size(tags[Base.ImageWidth], tags[Base.ImageLength])
        turn = EXIF_ORIENTATIONS.get(tags.get(Base.Orientation, 1), UPRIGHT).apply
        pixels = turn(_checked(np.moveaxis(imagecodecs.tiff_decode(data), 0, 2)))
    else:
        pixels = _by_opencv(data)
    white = 1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max
    if photometric == _WHITE_IS_ZERO:
        pixels[..., 0] = white - pixels[..., 0]
    if pixels.shape[2] in (2, 4) and np.max(tags.get(Base.ExtraSamples, 0)) == _PREMULTIPLIED:
        pixels[..., :-1] = np.minimum(pixels[..., :-1] / np.maximum(pixels[..., -1:] / np.float32(white), 1e-6), white)
    return pixels


def _by_opencv(data: bytes) -> Pixels:
    from rtcolor.video.opencv import cv2

    decoded = None
    with suppress(cv2.error):
        decoded = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    pixels = _checked(decoded)
    return pixels[..., [2, 1, 0, 3][: pixels.shape[2]]] if pixels.shape[2] > 2 else pixels


def _checked(pixels: Pixels | None) -> Pixels:
    if pixels is None or pixels.dtype.name not in ("uint8", "uint16", "float32", "float64"):
        raise InputError("this is not a picture that can be read, or it is cut off or damaged")
    check_frame_size(pixels.shape[1], pixels.shape[0])
    return np.atleast_3d(pixels.astype(np.float32) if pixels.dtype.kind == "f" else pixels)[..., :4]


def _widened(pixels: Pixels, bits: int) -> Pixels:
    """To the full range of uint16."""
    wide: Pixels = pixels.astype(np.uint16)
    return wide << (16 - bits) | wide >> (2 * bits - 16)
