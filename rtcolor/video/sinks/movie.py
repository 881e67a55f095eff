"""A video file, encoded on a thread of its own."""

import queue
import threading
from pathlib import Path

import av
import numpy as np

from rtcolor.color import Pixels
from rtcolor.errors import DeviceError
from rtcolor.files.output import Draft, Ending, unwritable
from rtcolor.video.frame import Frame
from rtcolor.video.sinks import Sink, fitted
from rtcolor.video.sinks.encoder import Encoder
from rtcolor.video.sources import Source

_BUFFERS = 3


class MovieSink(Sink):
    def __init__(self, path: Path, source: Source, *, endless: bool) -> None:
        self._path, self._source, self._endless = path, source, endless
        self._draft = Draft(path, in_place=endless)
        self._encoder: Encoder | None = None
        self._failure: Exception | None = None
        self._spare: queue.SimpleQueue[Pixels] = queue.SimpleQueue()
        self._waiting: queue.SimpleQueue[tuple[Pixels, Frame] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._encode, name="rtcolor-encoder", daemon=True)

    def write(self, bgr: Pixels, frame: Frame) -> None:
        if self._encoder is None:
            self._start(bgr.shape[1], bgr.shape[0], frame)
        if self._failure:
            raise self._explained(self._failure)
        buffer = self._spare.get()
        size = buffer.shape[1], buffer.shape[0]
        buffer[..., :3] = fitted(bgr, size)
        if buffer.shape[2] == 4:
            buffer[..., 3] = 255 if frame.alpha is None else fitted(frame.alpha, size)
        self._waiting.put((buffer, frame))

    def _start(self, width: int, height: int, first: Frame) -> None:
        try:
            self._encoder = Encoder(self._draft.path, self._source, (width, height), first, self._endless)
        except (av.FFmpegError, OSError) as error:
            raise self._explained(error) from None
        for _ in range(_BUFFERS):
            self._spare.put(np.empty((height, width, 4 if self._encoder.keeps_alpha else 3), np.uint8))
        self._thread.start()

    def _encode(self) -> None:
        assert self._encoder is not None
        while item := self._waiting.get():
            try:
                if not self._failure:
                    self._encoder.encode(*item)
            except Exception as error:
                self._failure = error
            self._spare.put(item[0])

    def _explained(self, error: Exception) -> Exception:
        if isinstance(error, OSError):
            return unwritable(self._path, error)
        if isinstance(error, av.FFmpegError):
            return DeviceError(f"{self._path}: the video cannot be encoded ({error.strerror}); try .mkv")
        return error

    def close(self, ending: Ending) -> None:
        if self._encoder is None:
            self._draft.end("failed")
            return
        self._waiting.put(None)
        self._thread.join()
        try:
            self._encoder.close()
        except (av.FFmpegError, OSError) as error:
            self._failure = self._failure or error
        ending_now = "failed" if self._failure else ending
        # What a camera saw cannot be had again, so even a failed recording is kept.
        self._draft.end("interrupted" if self._endless and ending_now == "failed" else ending_now)
        if self._failure and ending != "failed":
            raise self._explained(self._failure)
