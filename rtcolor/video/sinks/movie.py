"""A video file, encoded on a thread of its own."""

import queue
import threading
from pathlib import Path

import av

from rtcolor import timeline
from rtcolor.color import Pixels
from rtcolor.errors import DeviceError
from rtcolor.files.output import Draft, Ending, unwritable
from rtcolor.video.frame import Frame
from rtcolor.video.sink import Form, Sink, say_what_is_lost
from rtcolor.video.sinks.encoder import Encoder
from rtcolor.video.source import Source

_BACKLOG_FRAMES = 2
"""Limit on the frames that wait for the encoder. Once it is reached, the next write blocks."""


class MovieSink(Sink):
    """Hands frames to an `Encoder`, and raises its failure at the next write or at the end."""

    def __init__(self, path: Path, source: Source, *, endless: bool, whole: bool, strip: bool) -> None:
        self._path = path
        self._source = source
        self._endless = endless
        self._whole = whole
        self._strip = strip
        self._draft = Draft(path, in_place=endless)
        self._encoder: Encoder | None = None
        self._failure: Exception | None = None
        self._waiting: queue.Queue[tuple[Pixels, Frame] | None] = queue.Queue(_BACKLOG_FRAMES)
        self._thread = threading.Thread(target=self._encode, name="rtcolor-encoder", daemon=True)

    def form_for(self, frame: Frame, size: tuple[int, int]) -> Form:
        if self._encoder is None:
            try:
                self._encoder = Encoder(
                    self._draft.path,
                    self._source,
                    size,
                    frame,
                    endless=self._endless,
                    whole=self._whole,
                    strip=self._strip,
                )
            except (av.FFmpegError, OSError) as error:
                raise self._explained(error) from None
            say_what_is_lost(self._path, self._encoder.lost)
            self._thread.start()
        return self._encoder.form

    def write(self, picture: Pixels, frame: Frame) -> None:
        if self._failure:
            raise self._explained(self._failure)
        self._waiting.put((picture, frame))

    def _encode(self) -> None:
        """Runs on the thread until it is given None. After a failure it only drains the queue, so no write blocks."""
        assert self._encoder is not None
        for picture, frame in iter(self._waiting.get, None):
            if self._failure:
                continue
            try:
                with timeline.span("encode"):
                    self._encoder.encode(picture, frame)
            except Exception as error:
                self._failure = error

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
        if not self._failure and ending != "failed":
            self._draft.end(ending)
        elif self._endless:
            self._draft.end("interrupted")  # what a camera saw cannot be had again, so even a failed recording is kept
        else:
            self._draft.end("failed")
        if self._failure and ending != "failed":
            raise self._explained(self._failure)
