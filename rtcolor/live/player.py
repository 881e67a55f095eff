"""Hands a stream's frames to outputs and views, and closes them so that nothing is lost however the run ends."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from rtcolor.files.output import Ending
from rtcolor.live.log import Log
from rtcolor.live.meter import Meter
from rtcolor.live.recorder import Recorder
from rtcolor.live.signals import Stop
from rtcolor.stream.frame import CorrectedFrame
from rtcolor.stream.stream import Stream
from rtcolor.video.names import kind_of
from rtcolor.video.sink import ReaderGone, Sink
from rtcolor.video.sinks import open_sink
from rtcolor.video.sinks.raw import raw_layout

_log = logging.getLogger(__name__)
_POLL_SECONDS = 0.02


class Player:
    """Attach what is wanted, then `run`. It closes the stream."""

    def __init__(self, stream: Stream) -> None:
        self.stream, self.meter, self.stop = stream, Meter(), Stop()
        self.ending: Ending = "failed"
        self.watched = False
        self._sinks: list[Sink] = []
        self._outputs = ExitStack()
        self._window_corrects = False
        self._recorder: Recorder | None = None

    def write_to(self, names: Sequence[str], *, rgb: bool = False, strip: bool = False) -> None:
        self.stream.unrelated = {kind_of(name) for name in names} == {"pictures"} and not self.stream.endless
        asked = self.stream.corrector.awb.settings.output_layout
        if asked and "raw" not in map(kind_of, names):
            _log.warning("--output-layout is for raw frames, as with `-o -`; the other outputs choose their own")
        for name in names:
            raw = replace(self.stream.corrector.output_format, layout=raw_layout(name, asked, "rgb" if rgb else "bgr"))
            sink = open_sink(
                name, self.stream.source, endless=self.stream.endless, stopping=self.stop, raw=raw, strip=strip
            )
            self._sinks.append(sink)
            self._close_at_end(sink.close)
            self.stream.real_time |= kind_of(name) == "camera"

    def log_to(self, name: str) -> None:
        log = Log(name)
        self._close_at_end(log.close)
        self.meter.observers.append(log.add)

    def serve(self, address: tuple[str, int]) -> None:
        from rtcolor.live.web.server import Server

        self._outputs.callback(Server(address, self.stream, self.meter).close)
        self.stream.real_time = self.watched = True

    def run(self, frames: int | None = None) -> None:
        """Until the source ends, `frames` are done or a signal comes."""
        with self.stop.listening():
            self._play(frames)

    def run_in_window(self, frames: int | None = None, *, fullscreen: bool = False, shader: bool | None = None) -> None:
        """`shader` is whether the window corrects what it shows itself; by default it does on a GPU.

        The window takes this thread, as macOS demands, and the frames get another. On Windows and macOS a drag
        blocks the window's thread for as long as it lasts.
        """
        from rtcolor.live.window.preview import Preview
        from rtcolor.live.window.window import Window

        with Window(Path(self.stream.source.name).name, fullscreen=fullscreen) as window, self.stop.listening():
            self._window_corrects = window.has_gpu if shader is None else shader
            if self._window_corrects and not self.stream.corrector.renderer_name:
                _log.info("backend: glsl, on %s", window.renderer_name)
            self.stream.real_time = self.watched = True
            self._recorder = Recorder(self.stream.source)
            self._close_at_end(self._recorder.close)
            preview = Preview(window, self.stream, self.meter, self._recorder, shader=self._window_corrects)
            played: Future[None] = Future()
            thread = threading.Thread(target=self._play_into, args=(played, frames), name="rtcolor-loop", daemon=True)
            thread.start()
            try:
                preview.run(until=played.done)
            finally:
                self.stop.request()
                thread.join()
            played.result()

    def close(self) -> None:
        """The outputs go first, while the source's audio streams still exist."""
        with self.stream:
            self._outputs.close()

    def _close_at_end(self, close: Callable[[Ending], None]) -> None:
        self._outputs.callback(lambda: close(self.ending))

    def _play_into(self, result: Future[None], frames: int | None) -> None:
        try:
            self._play(frames)
            result.set_result(None)
        except BaseException as error:
            result.set_exception(error)

    def _play(self, frames: int | None) -> None:
        stream, count = self.stream, 0
        lingers = self.watched and stream.source.frame_count == 1 and not (stream.endless or frames)
        try:
            while not self.stop() and count != frames and (lingers or not stream.ended):
                if stream.ended:
                    time.sleep(_POLL_SECONDS)
                elif frame := stream.poll(_POLL_SECONDS):
                    self._hand_on(frame)
                    count += 1
                    if count == 1 and self.watched and (self._sinks or not self._window_corrects):
                        frame.rehearse()
                self.meter.settle(await_window=self._recorder is not None)
            self.meter.settle(await_window=False)
            self.ending = "finished" if stream.ended or stream.endless or count == frames else "interrupted"
        except ReaderGone:
            self.ending = "finished" if stream.endless else "interrupted"
        finally:
            self.close()

    def _hand_on(self, frame: CorrectedFrame) -> None:
        pictures = [frame.for_sink(sink) for sink in self._sinks]
        if not (pictures or self._window_corrects):
            frame.stored()
        frame.stamps.corrected = time.perf_counter()
        for sink, picture in zip(self._sinks, pictures, strict=True):
            sink.write(picture, frame.source)
        if self._recorder:
            self._recorder.write(frame)
        frame.stamps.written = time.perf_counter()
        self.meter.add(frame)
