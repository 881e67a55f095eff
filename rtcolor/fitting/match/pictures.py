"""Takes the two pictures of a match from their files or cameras."""

from pathlib import Path
from typing import Self

import numpy as np

from rtcolor.color import Floats
from rtcolor.color.pixel_format import BAYER_LAYOUTS, LinearLight
from rtcolor.errors import InputError
from rtcolor.fitting.charts.shots import ShotFile, read_frame, working_signal
from rtcolor.fitting.match.matching import View
from rtcolor.fitting.match.pairs import reduced
from rtcolor.stream.frame import BalancedFrame
from rtcolor.stream.still import next_frame, settled_frame
from rtcolor.stream.stream import Stream, loop_of
from rtcolor.video.cameras.camera import Camera
from rtcolor.video.frame import Frame
from rtcolor.video.pictures.kinds import is_picture
from rtcolor.video.source import Request
from rtcolor.video.sources.raw import is_headerless

_LONGEST_SIDE = 2400
"""A larger picture is reduced to this many pixels, which is ample for finding a chart in it."""


def read_view(file: ShotFile, request: Request, *, linear: bool, black_level: float | None) -> View:
    """Reads the picture that is to be matched, or the first frame of a video."""
    path = file.path
    sensor = None
    if request.packed or is_headerless(path, request) or is_picture(path):
        frame, sensor = read_frame(path, request, linear=linear, black_level=black_level)
    else:
        frame = _first_frame(path)
    return View(str(path), frame, reduced(working_signal(frame), _LONGEST_SIDE), file.illuminant, sensor)


def _first_frame(path: Path) -> Frame:
    with Stream(path) as stream:
        frame = next_frame(stream).source
    if isinstance(frame.format, LinearLight):
        raise InputError(f"{path}: this video is HDR or wide-gamut; record it with that off")
    return frame


class Reference:
    """The picture whose colours are wanted. A camera's, or a raw file's, is as `rtcolor run` would show it."""

    def __init__(self, name: str) -> None:
        self._stream = Stream(name, remembered=True, reconnect=False)
        self._source = loop_of(self._stream).source
        try:
            self._first = self._picture_in(settled_frame(self._stream))
        except BaseException:
            self._stream.close()
            raise

    def picture(self) -> Floats:
        """Returns it as H×W×3 sRGB in 0..1. A live source gives its newest."""
        if self._source.live:
            return self._picture_in(next_frame(self._stream))
        return self._first

    def _picture_in(self, frame: BalancedFrame) -> Floats:
        is_raw = frame.source.format.layout in BAYER_LAYOUTS or frame.source.calibration is not None
        bgr = frame.upright() if is_raw or isinstance(self._source, Camera) else frame.upright_original()
        return reduced(bgr, _LONGEST_SIDE)[..., ::-1] / np.float32(255)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._stream.close()
