"""Turns a stream's loop, and hands each frame to the outputs and the views. Nothing is lost however the run ends."""

import gc
import logging
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, closing
from dataclasses import replace

from rtcolor import timeline
from rtcolor.background import in_background
from rtcolor.files.output import Ending
from rtcolor.live.cast_advice import CastAdvice
from rtcolor.live.commands import Commands
from rtcolor.live.log import Log
from rtcolor.live.meter import Meter
from rtcolor.live.publisher import Publisher
from rtcolor.live.recorder import Recorder
from rtcolor.live.signals import Stop
from rtcolor.live.systemd import Notifier
from rtcolor.live.trace import Trace
from rtcolor.stream.frame import BalancedFrame
from rtcolor.stream.pacing import Pacer
from rtcolor.stream.stream import Stream, loop_of
from rtcolor.video.names import Kind, kind_of
from rtcolor.video.sink import ReaderGone, Sink
from rtcolor.video.sinks import open_sink
from rtcolor.video.sinks.raw import raw_layout

_log = logging.getLogger(__name__)
_POLL_SECONDS = 0.02

Composer = Callable[[BalancedFrame], BalancedFrame]
"""Puts another picture in a frame's place, as the demo does with its comparison."""


class Player:
    """Attach what is wanted, then call `run` or `run_in_window`. It closes the stream."""

    def __init__(self, stream: Stream, *, looped: bool = False, compose: Composer | None = None) -> None:
        self.loop = loop_of(stream)
        self.endless = looped or self.loop.source.live or self.loop.source.endless
        """Whether the stream goes on until it is stopped, so that stopping it is no interruption."""
        self.ending: Ending = "failed"
        self.meter = Meter()
        self.stop = Stop()
        self.publisher = Publisher(self.loop)
        self.commands = Commands(self.loop, self.publisher)
        self.cast_advice = CastAdvice(self.loop)
        self._systemd = Notifier()
        self._looped = looped
        self._compose = compose
        self._sinks: list[Sink] = []
        self._output_kinds: set[Kind] = set()
        self._to_close = ExitStack()
        self._is_served = False
        self._window_corrects = False
        self._recorder: Recorder | None = None  # only a window has one
        self._trace: Trace | None = None

    # Attaching

    def write_to(
        self,
        names: Sequence[str],
        *,
        rgb: bool = False,
        strip: bool = False,
        bits_per_second: int | None = None,
        verify_tls: bool = False,
    ) -> None:
        """Opens outputs. With `rgb`, raw frames are by default RGB. With `strip`, no metadata is written."""
        settings = self.loop.pipeline.settings
        self._output_kinds = {kind_of(name) for name in names}
        if settings.output_layout and "raw" not in self._output_kinds:
            _log.warning("--output-layout is for raw frames, as with `-o -`; the other outputs choose their own")
        for name in names:
            layout = raw_layout(name, settings.output_layout, "rgb" if rgb else "bgr")
            raw = replace(settings.output_format, layout=layout)
            sink = open_sink(
                name,
                self.loop.source,
                endless=self.endless,
                stopping=self.stop,
                raw=raw,
                strip=strip,
                whole=not self._looped,
                bits_per_second=bits_per_second,
                verify_tls=verify_tls,
            )
            self._sinks.append(sink)
            self.publisher.call.camera_name = self.publisher.call.camera_name or sink.camera_name
            self._close_at_end(sink.close)

    def log_to(self, name: str) -> None:
        log = Log(name)
        self._close_at_end(log.close)
        self.meter.observers.append(log.add)

    def trace_to(self, name: str) -> None:
        self._trace = Trace(name)
        self._close_at_end(self._trace.close)

    def serve(self, address: tuple[str, int]) -> None:
        from rtcolor.live.web.server import Server

        server = Server(address, self.publisher, self.commands, self.meter)
        self._to_close.callback(server.close)
        self._is_served = True

    def _close_at_end(self, close: Callable[[Ending], None]) -> None:
        self._to_close.callback(lambda: close(self.ending))

    # Running

    def run(self, frames: int | None = None) -> None:
        """Plays until the source ends, that many frames are done, or a signal comes."""
        has_live_output = bool(self._output_kinds & {"camera", "network"})
        pacer = Pacer(self.loop, real_time=self._is_served or has_live_output)
        with self.stop.listening():
            self._play(pacer, frames)

    def run_in_window(self, frames: int | None = None, *, fullscreen: bool = False, shader: bool | None = None) -> None:
        """Plays with a window. `shader` is whether that corrects what it shows itself; by default it does on a GPU.

        The window takes this thread, as macOS demands, and the frames get another. On Windows and macOS a drag
        blocks the window's thread for as long as it lasts.
        """
        from rtcolor.live.window.preview import Preview
        from rtcolor.live.window.window import Window

        pacer = Pacer(self.loop, real_time=True)
        with Window(self.loop.source.short_name, fullscreen=fullscreen) as window, self.stop.listening():
            self._window_corrects = window.has_gpu if shader is None else shader
            if self._window_corrects and not self.loop.pipeline.renderer_name:
                _log.info("backend: glsl, on %s", window.renderer_name)
            self._recorder = Recorder(self.loop.source)
            self._close_at_end(self._recorder.close)
            preview = Preview(
                window, self.publisher, self.commands, pacer, self.meter, self._recorder, shader=self._window_corrects
            )
            played: Future[None] = Future()
            thread = threading.Thread(
                target=self._play_into, args=(played, pacer, frames), name="rtcolor-loop", daemon=True
            )
            thread.start()
            try:
                preview.run(until=played.done)
            finally:
                self.stop.request()
                thread.join()
            played.result()

    def close(self) -> None:
        """Closes the outputs and then the stream, since the outputs use the source's audio streams."""
        with closing(self.loop):
            self._to_close.close()

    @property
    def _has_window(self) -> bool:
        return self._recorder is not None

    @property
    def _is_watched(self) -> bool:
        return self._is_served or self._has_window

    def _play_into(self, result: Future[None], pacer: Pacer, frames: int | None) -> None:
        try:
            self._play(pacer, frames)
            result.set_result(None)
        except BaseException as error:
            result.set_exception(error)

    def _play(self, pacer: Pacer, frames: int | None) -> None:
        try:
            is_complete = self._play_frames(pacer, frames)
            self.meter.settle(await_window=False)
            self.ending = "finished" if is_complete or self.endless else "interrupted"
        except ReaderGone:
            self.ending = "finished" if self.endless else "interrupted"
        finally:
            gc.unfreeze()
            self.close()

    def _play_frames(self, pacer: Pacer, frames: int | None) -> bool:
        """Returns whether it played all that there was, or all that was asked for."""
        feed = self.loop.feed
        stays_on_show = self._is_watched and self.loop.source.frame_count == 1 and not frames
        count = 0
        self._systemd.say_ready()
        while not self.stop() and count != frames:
            self._systemd.feed_watchdog()
            if feed.ended and not stays_on_show:
                break
            if feed.ended:
                time.sleep(_POLL_SECONDS)
            elif pacer.wait_for_frame(_POLL_SECONDS):
                self._play_frame(is_first=count == 0)
                count += 1
            self.meter.settle(await_window=self._has_window)
        return feed.ended or count == frames

    def _play_frame(self, *, is_first: bool) -> None:
        if self._balances_each_picture_alone():
            self.loop.pipeline.reset()
        with timeline.span("frame", frame=self.meter.frames_added):
            frame = self.loop.poll(0)
            assert frame is not None  # the pacer has seen it, and only this thread takes frames
            if self._compose:
                frame = self._compose(frame)
            self.publisher.publish(frame)
            if self._writes_in_parts():
                self._write_in_parts(frame)
            else:
                self._write(frame)
        self.meter.add(frame)
        self.cast_advice.add(frame)
        if self._trace:
            self._trace.add(frame)
        if is_first:
            self._prepare_views(frame)
            gc.freeze()  # numba has made so many objects that a full collection would cost several frames

    def _prepare_views(self, frame: BalancedFrame) -> None:
        """Renders, off the loop, the pictures that a view may ask for, so that their kernels are there when it does."""
        if self._is_served or (self._has_window and not self._window_corrects):
            in_background(frame.stored, "rtcolor-compiler")
            in_background(frame.stored_original, "rtcolor-compiler")

    def _balances_each_picture_alone(self) -> bool:
        """Returns whether pictures are made from pictures. Those are unrelated, as the frames of a video are not."""
        return bool(self.loop.source.paths) and self._output_kinds == {"pictures"} and not self.endless

    def _writes_in_parts(self) -> bool:
        """Returns whether one output takes pictures in parts, and nothing else needs them whole."""
        if self._is_watched or self._compose or len(self._sinks) != 1:
            return False
        return self._sinks[0].takes_parts

    def _write_in_parts(self, frame: BalancedFrame) -> None:
        """Lets a reader have the top of the picture while the rest is still being corrected."""
        [sink] = self._sinks
        with closing(frame.parts_for(sink)) as parts:
            for part in parts:
                frame.stamps.corrected = time.perf_counter()
                with timeline.span("write"):
                    sink.write(part, frame.source)
        frame.stamps.written = time.perf_counter()

    def _write(self, frame: BalancedFrame) -> None:
        pictures = [frame.for_sink(sink) for sink in self._sinks]
        if not pictures and not self._window_corrects:
            frame.stored()  # rendered here, for the views and for the meter
        frame.stamps.corrected = time.perf_counter()
        with timeline.span("write"):
            for sink, picture in zip(self._sinks, pictures, strict=True):
                sink.write(picture, frame.source)
            if self._recorder:
                self._recorder.write(frame)
        frame.stamps.written = time.perf_counter()
