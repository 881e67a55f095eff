"""What `run` and `demo` share: their options, the checks on them, and the summary at the end."""

import functools
import inspect
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rtcolor import limits
from rtcolor.cli import options
from rtcolor.cli.options import option
from rtcolor.cli.terminal import INTERRUPTED, progress_bar
from rtcolor.errors import InputError

if TYPE_CHECKING:
    from rtcolor.live.session import Plan, Session
    from rtcolor.video.sources import Request, Source

_log = logging.getLogger(__name__)


@dataclass
class PlayOptions:
    calibration: options.CalibrationName = None
    output: Annotated[
        list[str] | None,
        option(
            "-o",
            "--output",
            metavar="OUTPUT",
            help="A video, a picture, `-` for raw frames, or a virtual camera (/dev/video10 or `virtual`). Repeatable.",
        ),
    ] = None
    frames: Annotated[int | None, option(metavar="N", min=1, help="Stop after this many frames.")] = None
    log: Annotated[str | None, option(metavar="FILE", help="Write a JSON line for each frame.")] = None

    model: options.Model = "nsrm"
    estimator: Annotated[str, option(metavar="vote|band", panel="Colour", help="How the light is found.")] = "vote"
    kelvin: options.Kelvin = None
    white: options.WhiteText = None
    backend: Annotated[
        str | None,
        option(metavar="B", panel="Colour", help="numba, glsl or reference. By default glsl for a window on a GPU."),
    ] = None
    threads: Annotated[
        int | None,
        option(metavar="N", min=1, max=limits.THREADS, panel="Colour", help="By default, one for each core."),
    ] = None

    window: Annotated[
        bool | None,
        option("--window/--no-window", panel="Watching", help="By default one opens, unless a file goes to an output."),
    ] = None
    fullscreen: Annotated[bool, option("--fullscreen", panel="Watching", help="Fill the screen.")] = False
    serve: Annotated[
        str | None, option(metavar="[HOST:]PORT", panel="Watching", help="Serve the picture as a web page.")
    ] = None

    layout: options.Layout = None
    size: options.Size = None
    bits: options.Bits = None
    fps: options.Fps = None
    stride: Annotated[
        int | None, option(metavar="BYTES", min=1, panel="Source", help="Of raw frames whose rows are padded.")
    ] = None
    ycbcr: Annotated[str | None, option(metavar="bt601|bt709", panel="Source", help="Overrides the source's tag.")] = (
        None
    )
    full_range: Annotated[
        bool | None, option("--full-range/--limited-range", panel="Source", help="Overrides the source's tag.")
    ] = None
    black_level: options.BlackLevel = None
    loop: Annotated[bool, option("--loop", panel="Source", help="Repeat a file.")] = False
    reconnect: Annotated[
        bool, option("--reconnect/--no-reconnect", panel="Source", help="Wait for a lost camera or stream, or exit 1.")
    ] = True

    def request(self) -> "Request":
        from rtcolor.calibration.model import Calibration
        from rtcolor.color.pixel_format import LAYOUTS
        from rtcolor.video.sources import Request

        return Request(
            layout=self.layout and options.choice("layout", self.layout, LAYOUTS),  # type: ignore[arg-type]
            size=options.parse_size(self.size) if self.size else None,
            bits=self.bits,
            fps=options.number(self.fps, "--fps", *limits.FPS) if self.fps else None,
            stride=self.stride,
            ycbcr=options.choice("YCbCr standard", self.ycbcr, ("bt601", "bt709")) if self.ycbcr else None,
            full_range=self.full_range,
            calibration=None if self.calibration is None else Calibration.load(self.calibration),
        )

    def plan(self, source_file: Path | None) -> "Plan":
        """With no window yet. Everything that can be refused before a source is opened is refused here."""
        from rtcolor.backends import BACKENDS
        from rtcolor.balance import ESTIMATORS
        from rtcolor.color.correction import MODELS
        from rtcolor.live import has_display
        from rtcolor.live.session import Plan

        kelvin, white = options.parse_light(self.kelvin, self.white)
        self._check_outputs(source_file)
        if (self.window or self.fullscreen) and not has_display():
            raise InputError("there is no display for a window; write a file with -o, or watch with --serve 8080")
        return Plan(
            calibration_name=self.calibration,
            black_level=options.parse_black_level(self.black_level),
            model=options.choice("model", self.model, MODELS),
            backend=self.backend and options.choice("backend", self.backend, BACKENDS),
            estimator=options.choice("estimator", self.estimator, ESTIMATORS),
            threads=self.threads,
            kelvin=kelvin,
            white=white,
            outputs=self.output or (),
            log=self.log,
            serve=options.parse_address(self.serve) if self.serve else None,
            fullscreen=self.fullscreen,
            frames=self.frames,
            loop=self.loop,
            reconnect=self.reconnect,
        )

    def _check_outputs(self, source_file: Path | None) -> None:
        from rtcolor.calibration.model import find_calibration
        from rtcolor.files.output import check_outputs
        from rtcolor.video.sinks import kind_of

        names = [*(name for name in self.output or () if kind_of(name) != "camera"), *filter(None, [self.log])]
        if names.count("-") > 1:
            raise InputError("only one output can go to standard output")
        inputs = [source_file, self.calibration and find_calibration(self.calibration)]
        check_outputs([Path(name) for name in names if name != "-"], [path for path in inputs if path])

    def wants_window(self, *, live: bool) -> bool:
        from rtcolor.live import has_display

        if self.window is not None:
            return self.window
        return self.fullscreen or (has_display() and not self.serve and (live or not self.output))


def with_play_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command all of `PlayOptions` in place of its parameter `play`."""
    own = [parameter for parameter in inspect.signature(command).parameters.values() if parameter.name != "play"]
    shared = inspect.signature(PlayOptions).parameters

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        command(play=PlayOptions(**{name: given.pop(name) for name in shared}), **given)

    parameters = [*own, *shared.values()]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def play_through(session: "Session", source: "Source", plan: "Plan") -> None:
    """Runs it, with a progress bar if nobody watches, and says how it went."""
    total = plan.frames if plan.loop or not source.frame_count else min(source.frame_count, plan.frames or 2**63)
    if plan.window or plan.serve or source.live or total in (None, 1):
        session.run()
    else:
        with progress_bar(total) as advance:
            session.observers.append(advance)
            session.run()
    if last := session.meter.last:
        found = f"{last.light.kelvin:.0f} K, " + (
            "locked" if last.locked else f"confidence {last.light.confidence:.0%}"
        )
        _log.info("%s", found if session.meter.frames == 1 else describe(session.meter.summary()))
    if session.ending == "interrupted" and session.signalled and plan.outputs:
        raise typer.Exit(INTERRUPTED)


def describe(summary: dict[str, Any]) -> str:
    stages = ", ".join(
        f"{name} {times['p50']:.1f}" for name, times in summary["stages_ms"].items() if times["p50"] >= 0.05
    )
    return (
        "{frames} frames at {fps:.1f} fps, {dropped} dropped, jitter {jitter_ms:.1f} ms; "
        "latency {latency_ms[p50]:.1f} ms ({stages}), p99 {latency_ms[p99]:.1f} ms"
    ).format(**summary, stages=stages)
