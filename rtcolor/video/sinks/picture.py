"""A picture file, which holds the last frame."""

from pathlib import Path

import numpy as np

from rtcolor.color import Pixels
from rtcolor.errors import InputError
from rtcolor.files.output import Ending, write_file
from rtcolor.video.frame import Frame
from rtcolor.video.opencv import cv2
from rtcolor.video.sink import Sink

_WITH_ALPHA = (".png", ".tif", ".tiff", ".webp")
_OPTIONS = {".webp": [cv2.IMWRITE_WEBP_QUALITY, 101]}  # lossless


def write_picture(path: Path, bgr: Pixels, frame: Frame) -> None:
    suffix = path.suffix.lower()
    picture = frame.orientation.apply(bgr if frame.alpha is None else np.dstack([bgr, frame.alpha]))
    try:
        done, data = cv2.imencode(suffix, picture[..., : 4 if suffix in _WITH_ALPHA else 3], _OPTIONS.get(suffix, []))
    except cv2.error:
        done = False
    if not done:
        raise InputError(f"{path}: this format cannot hold {picture.shape[1]}×{picture.shape[0]}; use .png")
    write_file(path, data.tobytes())


class PictureSink(Sink):
    def __init__(self, path: Path) -> None:
        self._path = path
        self._last: tuple[Pixels, Frame] | None = None

    def write(self, picture: Pixels, frame: Frame) -> None:
        self._last = picture, frame

    def close(self, ending: Ending) -> None:
        if self._last is not None and (ending == "finished" or (ending == "interrupted" and not self._path.exists())):
            write_picture(self._path, *self._last)
