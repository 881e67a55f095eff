"""A picture file, which holds the last frame."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from rtcolor.color import Pixels
from rtcolor.errors import InputError
from rtcolor.files.output import Ending, write_file
from rtcolor.video.frame import Frame
from rtcolor.video.sink import Sink

_WITH_ALPHA = ("PNG", "TIFF", "WEBP")
_OPTIONS: dict[str, dict[str, Any]] = {
    "PNG": {"compress_level": 1},
    "JPEG": {"quality": 95},
    "TIFF": {"compression": "tiff_lzw"},
    "WEBP": {"lossless": True, "exact": True},
}


def encode_picture(bgr: Pixels, format: str, alpha: Pixels | None = None, **options: Any) -> bytes:
    """`format` is one of Pillow's."""
    image = Image.frombuffer("RGB", bgr.shape[1::-1], np.ascontiguousarray(bgr), "raw", "BGR", 0, 1)
    if alpha is not None and format in _WITH_ALPHA:
        image.putalpha(Image.fromarray(alpha))
    data = io.BytesIO()
    image.save(data, format, **_OPTIONS.get(format, {}) | options)
    return data.getvalue()


def write_picture(path: Path, bgr: Pixels, frame: Frame) -> None:
    format, turn = Image.registered_extensions()[path.suffix.lower()], frame.orientation.apply
    try:
        data = encode_picture(turn(bgr), format, None if frame.alpha is None else turn(frame.alpha))
    except (OSError, ValueError):
        raise InputError("{}: this format cannot hold {}×{}; use .png".format(path, *frame.upright_size)) from None
    write_file(path, data)


class PictureSink(Sink):
    def __init__(self, path: Path) -> None:
        self._path = path
        self._last: tuple[Pixels, Frame] | None = None

    def write(self, picture: Pixels, frame: Frame) -> None:
        self._last = picture, frame

    def close(self, ending: Ending) -> None:
        if self._last is not None and (ending == "finished" or (ending == "interrupted" and not self._path.exists())):
            write_picture(self._path, *self._last)
