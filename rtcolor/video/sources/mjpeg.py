"""Motion JPEG over HTTP, as most small network cameras send it."""

import time
from collections.abc import Callable, Iterator

from rtcolor.errors import DeviceError, naming
from rtcolor.video.decoding.mjpg import MjpgDecoder
from rtcolor.video.frame import CodedFrame, Frame
from rtcolor.video.source import Request, Source
from rtcolor.video.sources.http import Answer
from rtcolor.video.sources.pace import Pace

_USUAL_FPS = 25.0
"""The rate that is assumed, as FFmpeg does, since Motion JPEG over HTTP declares none."""


class MjpegSource(Source):
    """Decodes the `jpegs` that are cut from a server's answer."""

    live = True

    def __init__(
        self, name: str, answer: Answer, jpegs: Iterator[bytes], request: Request, reopen: Callable[[], Source]
    ) -> None:
        self.name = name
        self.fps = request.fps or _USUAL_FPS
        self._answer = answer
        self._jpegs = jpegs
        self._reopen = reopen
        self._pace = Pace(request.fps)
        self._decoder = MjpgDecoder(name, request, strict=False)

    @property
    def patience_seconds(self) -> float:
        return self._pace.patience_seconds

    def read(self) -> Frame | CodedFrame:
        self._answer.wait_at_most(self.patience_seconds)
        deadline = time.perf_counter() + self.patience_seconds
        damaged_count = 0
        while jpeg := self._next_jpeg():
            captured = time.perf_counter()
            frame = self._decoder.frame_of(jpeg)
            if frame:
                self._pace.note_frame(captured)
                frame.captured = captured
                frame.dropped_before = damaged_count
                return frame
            if captured > deadline:
                raise DeviceError(f"{self.name}: the stream gives only damaged frames")
            damaged_count += 1
        raise DeviceError(f"{self.name}: the stream stopped")

    def _next_jpeg(self) -> bytes | None:
        with naming(self.name):
            return next(self._jpegs, None)

    def reopen(self) -> Source:
        return self._reopen()

    def close(self) -> None:
        self._answer.close()
