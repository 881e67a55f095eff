"""PNG and TIFF files that are anything but 8-bit sRGB, which Pillow cannot write."""

import struct
import zlib
from pathlib import Path

import numpy as np

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import DeepRgb
from rtcolor.errors import InputError
from rtcolor.files.output import write_file
from rtcolor.video.frame import Frame, PictureMetadata

_TIFF_SUFFIXES = (".tif", ".tiff")
_PNG_HEADER_BYTES = 33
"""The length of a PNG's signature and its first chunk."""
_PNG_GAMMA_OF_LINEAR = 100_000
_TIFF_UNCOMPRESSED = 1


def usual_suffix(format: DeepRgb) -> str:
    return ".tif" if format.dtype == "float32" else ".png"


def can_hold(path: Path, format: DeepRgb) -> bool:
    return path.suffix.lower() in (usual_suffix(format), *_TIFF_SUFFIXES)


def require_holder(path: Path, format: DeepRgb) -> None:
    if not can_hold(path, format):
        raise InputError(
            f"{path}: this format cannot hold {format.dtype} {format.encoding}; use {usual_suffix(format)}"
        )


def write_deep_picture(path: Path, bgr: Pixels, format: DeepRgb, frame: Frame, *, strip: bool) -> list[str]:
    """Writes `bgr` upright, with the frame's alpha. Returns the names of what the file lacks."""
    from rtcolor.opencv import cv2

    if frame.alpha is not None:
        bgr = np.dstack([bgr, format.quantised(frame.alpha / 255)])
    # OpenCV would store floats as LogLuv, which is lossy.
    options = [cv2.IMWRITE_TIFF_COMPRESSION, _TIFF_UNCOMPRESSED] if format.dtype == "float32" else []
    _, encoded = cv2.imencode(path.suffix, np.ascontiguousarray(frame.orientation.apply(bgr)), options)
    data = encoded.tobytes()
    if format.encoding == "linear" and path.suffix.lower() == ".png":
        data = data[:_PNG_HEADER_BYTES] + _linear_gamma_chunk() + data[_PNG_HEADER_BYTES:]
    write_file(path, data)
    has_metadata = frame.metadata is not None and frame.metadata != PictureMetadata()
    return ["the metadata"] if has_metadata and not strip else []


def _linear_gamma_chunk() -> bytes:
    content = b"gAMA" + struct.pack(">I", _PNG_GAMMA_OF_LINEAR)
    return struct.pack(">I", 4) + content + struct.pack(">I", zlib.crc32(content))
