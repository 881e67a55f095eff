"""Made-up frames in a webcam's formats, with which the kernels are compiled before anyone calls."""

import io

import numpy as np
from PIL import Image

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.video.decoding.mjpg import MjpgDecoder
from rtcolor.video.decoding.raw_layout import RawLayout
from rtcolor.video.frame import Frame
from rtcolor.video.modes import COMPRESSED, FORMATS, PACKED, Mode
from rtcolor.video.source import Request

_SIZE = 96, 64
"""The width and height of a made-up frame. Kernels serve every size, so a small one will do."""
_USUAL_CODES = ("MJPG", "YUYV")
"""The FourCC codes in one of which nearly every webcam is read."""
_JPEG_SUBSAMPLINGS = ("4:2:2", "4:2:0")
"""The chroma subsamplings that a webcam's JPEGs may have, the usual one first. Only its frames tell which it uses."""


def practice_frames(mode: Mode | None, request: Request) -> list[Frame]:
    """Returns a frame in each format that the camera may give in this mode. With None, the camera is not known yet."""
    codes = (mode.code,) if mode else _USUAL_CODES
    frames = []
    for code in codes:
        if code in COMPRESSED:
            frames += [_jpeg_frame(subsampling, request) for subsampling in _JPEG_SUBSAMPLINGS]
        else:
            frames.append(_uncompressed_frame(code, request))
    return frames


def _jpeg_frame(subsampling: str, request: Request) -> Frame:
    file = io.BytesIO()
    Image.frombytes("RGB", _SIZE, _noise(3 * _SIZE[0] * _SIZE[1]).tobytes()).save(file, "JPEG", subsampling=subsampling)
    frame = MjpgDecoder("a made-up frame", request).decode(file.getvalue())
    assert frame is not None
    return frame


def _uncompressed_frame(code: str, request: Request) -> Frame:
    layout, bits = FORMATS[code]
    format = PixelFormat(layout, bits, request.ycbcr or "bt601", bool(request.full_range), packed=code in PACKED)
    raw = RawLayout(format, _SIZE)
    return Frame(raw.pixels(_noise(raw.frame_bytes)), format)


def _noise(count: int) -> Pixels:
    """Returns bytes that make a colourful picture, since the estimator passes over a blank one."""
    return np.random.default_rng(0).integers(64, 192, count, np.uint8)
