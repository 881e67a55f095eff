"""Puts a run together from its options, and takes it apart so that nothing is lost however it ends."""

import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from rtcolor.backends import open_backend
from rtcolor.balance.balancer import Balancer
from rtcolor.calibration.model import Calibration, with_black_level
from rtcolor.calibration.stand_in import stand_in_calibration
from rtcolor.color import White
from rtcolor.color.correction import Model
from rtcolor.color.pixel_format import BAYER_LAYOUTS
from rtcolor.files.output import Ending
from rtcolor.live.canvas import Canvas, CpuCanvas, GpuCanvas
from rtcolor.live.log import Log
from rtcolor.live.loop import Loop
from rtcolor.live.meter import Meter, Record
from rtcolor.live.signals import Stop
from rtcolor.video.feeds import open_feed
from rtcolor.video.sinks import ReaderGone, kind_of, open_sink
from rtcolor.video.sources import Request, Source

if TYPE_CHECKING:
    from rtcolor.live.window.window import Window

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    """What to do with a source's frames."""

    calibration_name: str | None = None
    black_level: float | None = None
    model: Model = "nsrm"
    backend: str | None = None
    estimator: str = "vote"
    threads: int | None = None
    kelvin: float | None = None
    white: White | None = None
    outputs: Sequence[str] = ()
    log: str | None = None
    serve: tuple[str, int] | None = None
    window: bool = False
    fullscreen: bool = False
    frames: int | None = None
    loop: bool = False
    reconnect: bool = True


class _Output(Protocol):
    def close(self, ending: Ending) -> None: ...


class Session:
    """Takes over `source`, and closes it."""

    def __init__(self, source: Source, request: Request, plan: Plan) -> None:
        self.meter = Meter()
        self.ending: Ending = "failed"
        self.observers: list[Callable[[Record], None]] = []
        self.wrap_canvas: Callable[[Canvas, Balancer], Canvas] = lambda canvas, balancer: canvas
        self._source, self._request, self._plan = source, request, plan
        self._endless = source.live or source.endless or plan.loop
        self._stop = Stop()

    def run(self) -> None:
        with ExitStack() as stack:
            try:
                loop = self._assemble(stack)
            except BaseException:
                stack.callback(self._source.close)
                raise
            still = self._source.frame_count == 1 and not (self._plan.loop or self._plan.frames)
            try:
                loop.run(self._plan.frames)
                complete = loop.feed.ended or self._endless or self.meter.frames == self._plan.frames
                if still and (loop.viewer or self._plan.serve):
                    loop.linger()
            except ReaderGone:
                complete = self._endless
            self.ending = "finished" if complete else "interrupted"

    @property
    def signalled(self) -> bool:
        return self._stop()

    def _assemble(self, stack: ExitStack) -> Loop:
        source, plan = self._source, self._plan
        balancer = Balancer(self._calibration(), plan.model, plan.estimator)
        if plan.white or plan.kelvin:
            balancer.lock(plan.white, plan.kelvin)

        window = None
        if plan.window:
            from rtcolor.live.window.window import Window

            window = stack.enter_context(Window(Path(source.name).name, fullscreen=plan.fullscreen))
        canvas = self.wrap_canvas(self._canvas(stack, window), balancer)

        # Outputs close first, while signals are still put off and the source's audio streams still exist.
        stack.enter_context(self._stop.listening())
        feed_stack = stack.enter_context(ExitStack())
        watched = bool(plan.window or plan.serve or "camera" in map(kind_of, plan.outputs))
        rgb = self._request.layout == "rgb"
        sinks = []
        for name in plan.outputs:
            sinks.append(open_sink(name, source, endless=self._endless, rgb=rgb, stopping=self._stop))
            self._close_at_end(stack, sinks[-1])
        observers = list(self.observers)
        if plan.log:
            log = Log(plan.log)
            self._close_at_end(stack, log)
            observers.append(log.add)
        if plan.serve:
            from rtcolor.live.web import WebPage

            sinks.append(WebPage(plan.serve, lambda: self._status(balancer)))
            self._close_at_end(stack, sinks[-1])
        viewer = None
        if window:
            from rtcolor.live.window.preview import Preview

            viewer = Preview(window, source, balancer, canvas, self.meter)
            stack.callback(viewer.stop_recording)
            observers.append(viewer.record)

        feed = open_feed(source, loop=plan.loop, reconnect=plan.reconnect)
        feed_stack.callback(feed.close)
        paced = watched and source.paced and not source.live
        self._loop = Loop(feed, balancer, canvas, self.meter, self._stop, viewer, sinks, observers, paced)
        return self._loop

    def _canvas(self, stack: ExitStack, window: "Window | None") -> Canvas:
        name = self._plan.backend or ("glsl" if window and window.has_gpu else "numba")
        if window and name == "glsl":
            _log.info("backend: glsl, on %s", window.renderer_name)
            return GpuCanvas(window.version)
        backend = open_backend(name, self._plan.threads)
        stack.callback(backend.close)
        if renderer := getattr(backend, "renderer_name", None):
            _log.info("backend: glsl, on %s", renderer)
        return CpuCanvas(backend)

    def _close_at_end(self, stack: ExitStack, output: _Output) -> None:
        stack.callback(lambda: output.close(self.ending))

    def _calibration(self) -> Calibration:
        """The user's, or the one that suits the source. Says which."""
        source, name, calibration = self._source, self._plan.calibration_name, self._request.calibration
        if calibration is None and isinstance(source.calibration, Calibration):
            calibration, name = source.calibration, "stand-in"
        elif calibration is None and self._request.layout in BAYER_LAYOUTS and source.calibration != "demo":
            calibration, name = stand_in_calibration("A typical raw sensor; give this one's with -c"), "stand-in"
        elif calibration is None:
            name = str(source.calibration)
            calibration = Calibration.load(name)
        _log.info("calibration: %s (%s)", name, calibration.name)
        black_level = self._plan.black_level
        return calibration if black_level is None else with_black_level(calibration, black_level)

    def _status(self, balancer: Balancer) -> dict[str, object]:
        fps, latency = self.meter.recent()
        last = self.meter.last
        about = {"source": self._source.name, "calibration": balancer.calibration.name}
        trouble = self._loop.feed.trouble if last else None
        return {**(last.as_dict() if last else {}), **about, "fps": fps, "latency_ms": latency, "trouble": trouble}
