"""What every output of frames is."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtcolor.color import Pixels
from rtcolor.color.orientation import UPRIGHT, Orientation
from rtcolor.color.pixel_format import BGR, PixelFormat
from rtcolor.files.output import Ending
from rtcolor.video.frame import Frame

_log = logging.getLogger(__name__)


class ReaderGone(Exception):
    """The program at the other end of a pipe has finished. That is no error."""


class Form(NamedTuple):
    """The format, orientation and size in which a sink wants its pictures."""

    format: PixelFormat = BGR
    turn: Orientation = UPRIGHT
    size: tuple[int, int] | None = None
    """The size after the turn. A picture of another size is fitted into it."""


class Sink(ABC):
    """An output. For each frame it is asked for a `Form`, and is then given the picture in that form."""

    @property
    def takes_parts(self) -> bool:
        """Whether `write` may now be given the next picture some rows at a time, and gains by that."""
        return False

    @property
    def camera_name(self) -> str | None:
        """The name under which other programs list this output, if it is a virtual camera."""
        return None

    def form_for(self, frame: Frame, size: tuple[int, int]) -> Form:
        """Says how to give this frame. `size` is that of the picture as it is stored, before any turn."""
        return Form()

    @abstractmethod
    def write(self, picture: Pixels, frame: Frame) -> None:
        """Takes `picture`, which is `frame` corrected. Nothing writes to it again, so it may be kept."""

    @abstractmethod
    def close(self, ending: Ending) -> None:
        """Ends the output. Only a finished one replaces an existing file."""


def say_what_is_lost(path: Path, names: Iterable[str]) -> None:
    """Warns in one line of all that the source had and this output lacks."""
    lost = ", ".join(dict.fromkeys(names))
    if lost:
        _log.warning("%s is written without: %s", path, lost)


def fitted(picture: Pixels, size: tuple[int, int]) -> Pixels:
    """Scales a picture for an output that cannot change size, between black bars if need be."""
    height, width = picture.shape[:2]
    if (width, height) == size:
        return picture
    from rtcolor.opencv import cv2

    outer_width, outer_height = size
    scale = min(outer_width / width, outer_height / height)
    inner_width = max(round(width * scale), 1)
    inner_height = max(round(height * scale), 1)
    method = cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR
    scaled = cv2.resize(picture, (inner_width, inner_height), interpolation=method)

    left = (outer_width - inner_width) // 2
    top = (outer_height - inner_height) // 2
    canvas = np.zeros((outer_height, outer_width, *picture.shape[2:]), picture.dtype)
    canvas[top : top + inner_height, left : left + inner_width] = scaled
    return canvas
