"""Snapshots and recordings that a view asks for. They go to the working folder, named by the time."""

import logging
import threading
import time
from pathlib import Path

from rtcolor.errors import InputError, RtcolorError
from rtcolor.files.output import Ending, unused_path
from rtcolor.stream.frame import CorrectedFrame
from rtcolor.video.sink import Sink
from rtcolor.video.sinks import open_sink
from rtcolor.video.source import Source

_log = logging.getLogger(__name__)


class Recorder:
    """The view's thread starts and stops it, and the loop's thread writes to it."""

    def __init__(self, source: Source) -> None:
        self.path: Path | None = None
        """Of the recording in progress."""
        self.news = ""
        self._source, self._writing = source, threading.RLock()

    def snapshot(self, frame: CorrectedFrame) -> None:
        path, sink = self._open(".png")
        sink.write(frame.for_sink(sink), frame.source)
        sink.close("finished")
        self._say(f"saved {path}")

    def toggle(self) -> None:
        if self.path:
            self.close("finished")
        elif self._source.frame_count == 1:
            raise InputError("a picture cannot be recorded; press S to save it")
        else:
            with self._writing:
                self.path, self._sink = self._open(".mp4")

    def write(self, frame: CorrectedFrame) -> None:
        with self._writing:
            try:
                if self.path:
                    self._sink.write(frame.for_sink(self._sink), frame.source)
            except RtcolorError as error:
                self.path = None
                self._sink.close("failed")
                self._say(str(error), logging.WARNING)

    def close(self, ending: Ending) -> None:
        with self._writing:
            path, self.path = self.path, None
        if path:
            self._sink.close("finished")
            self._say(f"saved {path}" if path.exists() else "nothing was recorded")

    def _open(self, suffix: str) -> tuple[Path, Sink]:
        path = unused_path(time.strftime("rtcolor-%Y%m%d-%H%M%S"), suffix)
        return path, open_sink(str(path), self._source, endless=True, stopping=lambda: False)

    def _say(self, message: str, level: int = logging.INFO) -> None:
        _log.log(level, message)
        self.news = message
