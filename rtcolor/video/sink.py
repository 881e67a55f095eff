"""What every output of frames is."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import BGR, PixelFormat
from rtcolor.files.output import Ending
from rtcolor.video.frame import UPRIGHT, Frame, Orientation

_log = logging.getLogger(__name__)


class ReaderGone(Exception):
    """The program at the other end of a pipe has finished. That is no error."""


class Form(NamedTuple):
    """How a sink takes a picture."""

    format: PixelFormat = BGR
    turn: Orientation = UPRIGHT
    size: tuple[int, int] | None = None
    """After the turn. A picture of another size is fitted into it."""


class Sink(ABC):
    def form_for(self, frame: Frame, size: tuple[int, int]) -> Form:
        """`size` is that of the picture as it is stored."""
        return Form()

    @abstractmethod
    def write(self, picture: Pixels, frame: Frame) -> None:
        """`picture` is `frame` corrected, in that form. Nothing writes to it again, so it may be kept."""

    @abstractmethod
    def close(self, ending: Ending) -> None:
        """Only a finished output replaces an existing file."""


def say_what_is_lost(path: Path, names: Iterable[str]) -> None:
    if lost := ", ".join(dict.fromkeys(names)):
        _log.warning("%s is written without: %s", path, lost)


def fitted(picture: Pixels, size: tuple[int, int]) -> Pixels:
    """For an output that cannot change size: scaled to fit, between black bars if need be."""
    height, width = picture.shape[:2]
    if (width, height) == size:
        return picture
    from rtcolor.video.opencv import cv2

    scale = min(size[0] / width, size[1] / height)
    inner = max(round(width * scale), 1), max(round(height * scale), 1)
    left, top = (size[0] - inner[0]) // 2, (size[1] - inner[1]) // 2
    canvas = np.zeros((size[1], size[0], *picture.shape[2:]), np.uint8)
    method = cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR
    canvas[top : top + inner[1], left : left + inner[0]] = cv2.resize(picture, inner, interpolation=method)
    return canvas
