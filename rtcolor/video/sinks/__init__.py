"""Video files, pictures, pipes and virtual cameras, behind one small class."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import numpy as np

from rtcolor.color import Pixels
from rtcolor.errors import InputError
from rtcolor.files.output import Ending
from rtcolor.video.frame import Frame
from rtcolor.video.sources import Source, is_url

VIDEO_SUFFIXES = (".mp4", ".mov", ".mkv", ".webm", ".avi", ".m4v", ".ts")
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".bmp", ".ppm")
RAW_SUFFIXES = (".raw", ".bgr", ".rgb")

Kind = Literal["video", "picture", "raw", "camera"]


class ReaderGone(Exception):
    """The program at the other end of a pipe has finished. That is no error."""


class Sink(ABC):
    @abstractmethod
    def write(self, bgr: Pixels, frame: Frame) -> None:
        """`bgr` is `frame` corrected, not yet turned upright, and only valid during the call."""

    @abstractmethod
    def close(self, ending: Ending) -> None:
        """Only a finished output replaces an existing file."""


def kind_of(name: str) -> Kind:
    path = Path(name)
    if name == "virtual" or name.startswith(("/dev/video", "/dev/v4l/")):
        return "camera"
    if is_url(name):
        raise InputError(f"{name}: rtcolor does not send streams; pipe `-o -` to FFmpeg, or use --serve")
    if path.suffix.lower() in VIDEO_SUFFIXES:
        return "video"
    if path.suffix.lower() in PICTURE_SUFFIXES:
        return "picture"
    if name == "-" or path.suffix.lower() in RAW_SUFFIXES or path.is_fifo() or path.is_char_device():
        return "raw"
    suffixes = " ".join((*VIDEO_SUFFIXES, *PICTURE_SUFFIXES, *RAW_SUFFIXES))
    raise InputError(f"{name}: unknown kind of output; end its name with one of {suffixes}")


def open_sink(name: str, source: Source, *, endless: bool, rgb: bool, stopping: Callable[[], bool]) -> Sink:
    """An `endless` recording is written to survive a kill. `rgb` is the channel order of raw frames."""
    kind = kind_of(name)
    if kind == "video":
        from rtcolor.video.sinks.movie import MovieSink

        return MovieSink(Path(name), source, endless=endless)
    if kind == "picture":
        from rtcolor.video.sinks.picture import PictureSink

        return PictureSink(Path(name))
    if kind == "raw":
        from rtcolor.video.sinks.raw import RawSink

        return RawSink(name, rgb=rgb, stopping=stopping)
    from rtcolor.video.sinks.virtual import open_virtual_camera

    return open_virtual_camera(name, source.fps)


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
