"""Snapshots and recordings that the window asks for. They go to the working folder, named by the time."""

import logging
import threading
import time
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import NamedTuple

from rtcolor.background import in_background
from rtcolor.color import Pixels
from rtcolor.errors import InputError, RtcolorError
from rtcolor.files.output import Ending, unused_path
from rtcolor.stream.frame import BalancedFrame
from rtcolor.video.sink import Sink
from rtcolor.video.sinks import open_sink
from rtcolor.video.source import Source

_log = logging.getLogger(__name__)


class _Output(NamedTuple):
    path: Path
    sink: Sink

    def write(self, frame: BalancedFrame) -> None:
        self.sink.write(frame.for_sink(self.sink), frame.source)


class Recorder:
    """The window's thread starts and stops a recording, and the loop's thread writes to it."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._recording: _Output | None = None
        self._recording_lock = threading.Lock()
        self._first_picture: Future[Pixels] | None = None
        self._news = ""

    @property
    def is_recording(self) -> bool:
        return self._recording is not None

    def take_news(self) -> str:
        """Returns the last message for the user, once."""
        news = self._news
        if news:
            self._news = ""
        return news

    def snapshot(self, frame: BalancedFrame) -> None:
        picture = self._open(".png")
        picture.write(frame)
        picture.sink.close("finished")
        self._say(f"saved {picture.path}")

    def toggle(self) -> None:
        """Starts a recording, or ends the one in progress."""
        if self._recording:
            self.close("finished")
        elif self._source.frame_count == 1:
            raise InputError("a picture cannot be recorded; press S to save it")
        else:
            self._first_picture = None
            self._recording = self._open(".mp4")

    def write(self, frame: BalancedFrame) -> None:
        """Adds a frame to the recording, if there is one. A failure ends the recording, and not the run."""
        with self._recording_lock:
            recording = self._recording
            if recording is None:
                return
            try:
                if self._is_prepared(recording, frame):
                    recording.write(frame)
            except RtcolorError as error:
                self._recording = None
                recording.sink.close("failed")
                self._say(str(error), logging.WARNING)

    def _is_prepared(self, recording: _Output, frame: BalancedFrame) -> bool:
        """Returns whether frames can be recorded yet. Live video does not wait for a new kernel."""
        if not self._source.live:
            return True
        if self._first_picture is None:
            form = recording.sink.form_for(frame.source, frame.stored_size)
            self._first_picture = in_background(partial(frame.in_form, form), "rtcolor-compiler")
        return self._first_picture.done()

    def close(self, ending: Ending) -> None:
        """Finishes any recording, however the run ended."""
        with self._recording_lock:
            recording = self._recording
            self._recording = None
        if recording is None:
            return
        recording.sink.close("finished")
        if recording.path.exists():
            self._say(f"saved {recording.path}")
        else:
            self._say("nothing was recorded")

    def _open(self, suffix: str) -> _Output:
        path = unused_path(time.strftime("rtcolor-%Y%m%d-%H%M%S"), suffix)
        return _Output(path, open_sink(str(path), self._source, endless=True, stopping=lambda: False))

    def _say(self, message: str, level: int = logging.INFO) -> None:
        _log.log(level, message)
        self._news = message
