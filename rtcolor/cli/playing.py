"""What `run` and `demo` share: their options, the checks on them, and the summary at the end."""

import inspect
import logging
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rtcolor import limits
from rtcolor.cli import options
from rtcolor.cli.options import option
from rtcolor.cli.terminal import INTERRUPTED, progress_bar
from rtcolor.errors import InputError

if TYPE_CHECKING:
    from rtcolor.live.meter import Record
    from rtcolor.live.player import Player
    from rtcolor.stream.stream import Stream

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
            help="A video, a picture, a folder/ or out_%04d.png, `-` for raw frames, or a virtual camera "
            "(/dev/video10 or `virtual`). Repeatable.",
        ),
    ] = None
    output_layout: Annotated[
        str | None, option(metavar="L", help="Of raw frames that are written: bgr, rgb, yuyv, nv12 or i420.")
    ] = None
    frames: Annotated[int | None, option(metavar="N", min=1, help="Stop after this many frames.")] = None
    log: Annotated[str | None, option(metavar="FILE", help="Write a JSON line for each frame.")] = None
    strip_metadata: Annotated[
        bool, option("--strip-metadata", help="Write no EXIF, XMP, tags, chapters, subtitles or data tracks.")
    ] = False

    model: options.Model = "nsrm"
    estimator: Annotated[
        str | None,
        option(
            metavar="E", panel="Colour", help="vote, band, or grey-world for casts far off the curve. By default vote."
        ),
    ] = None
    strength: options.Strength = None
    warmth: options.Warmth = None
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

    exposure: options.Exposure = None
    demosaic: options.Demosaic = None
    lens_shading: Annotated[
        bool,
        option("--lens-shading/--no-lens-shading", panel="Raw sensors", help="Use the calibration's, if it has any."),
    ] = True
    sensor_crop: Annotated[
        str | None,
        option(metavar="L,T,W,H", panel="Raw sensors", help="The part of the sensor that this mode sees, in shares."),
    ] = None

    window: Annotated[
        bool | None,
        option("--window/--no-window", panel="Watching", help="By default one opens, unless a file goes to an output."),
    ] = None
    fullscreen: Annotated[bool, option("--fullscreen", panel="Watching", help="Fill the screen.")] = False
    serve: Annotated[
        str | None, option(metavar="[HOST:]PORT", panel="Watching", help="Serve a web page to watch and control it.")
    ] = None

    layout: options.Layout = None
    size: options.Size = None
    bits: options.Bits = None
    fps: options.Fps = None
    stride: options.Stride = None
    packed: options.Packed = False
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
    relock: Annotated[
        bool,
        option("--relock/--no-relock", panel="Source", help="Move a webcam's own temperature toward the light."),
    ] = True

    def stream_options(self) -> dict[str, Any]:
        """Each flag that was given and has the name of one of `Stream`'s arguments, as that argument."""
        from rtcolor.stream.stream import Stream

        given = ((name, getattr(self, name, None)) for name in inspect.signature(Stream).parameters)
        return {name: options.parsed(name, value) for name, value in given if value is not None}

    def check(self, *sources: str) -> None:
        """Refuses all that can be refused before a source is opened."""
        from rtcolor.live import has_display
        from rtcolor.video.names import file_behind

        options.parse_light(self.kelvin, self.white)
        options.parse_address(self.serve or "0")
        self._check_outputs([file_behind(source) for source in sources])
        if (self.window or self.fullscreen) and not has_display():
            raise InputError("there is no display for a window; write a file with -o, or watch with --serve 8080")

    def _check_outputs(self, source_files: list[Path | None]) -> None:
        from rtcolor.calibration.model import find_calibration
        from rtcolor.files.output import check_outputs
        from rtcolor.video.names import kind_of

        names = [
            *(name for name in self.output or () if kind_of(name) not in ("camera", "pictures")),
            *filter(None, [self.log]),
        ]
        if names.count("-") > 1:
            raise InputError("only one output can go to standard output")
        inputs = [*source_files, self.calibration and find_calibration(self.calibration)]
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

    @wraps(command)
    def wrapper(**given: Any) -> None:
        command(play=PlayOptions(**{name: given.pop(name) for name in shared}), **given)

    parameters = [*own, *shared.values()]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def play_stream(stream: "Stream", play: PlayOptions, *, progress: bool = True, advise: bool = False) -> "Player":
    """Attaches what the options ask for, and runs it. `play.window` is settled by now."""
    from rtcolor.live.player import Player
    from rtcolor.stream.commands import Lock

    with closing(Player(stream)) as player, ExitStack() as stack:
        _log.info("calibration: %s (%s)", stream.calibration_name, stream.corrector.calibration.name)
        if renderer := stream.corrector.renderer_name:
            _log.info("backend: glsl, on %s", renderer)
        kelvin, white = options.parse_light(play.kelvin, play.white)
        if kelvin or white:
            stream.send(Lock(white, kelvin))
        player.write_to(
            play.output or (), rgb=options.parsed("layout", play.layout) == "rgb", strip=play.strip_metadata
        )
        if advise:
            player.meter.observers.append(partial(_name_raw_options, stream, play))
        if play.log:
            player.log_to(play.log)
        if play.serve:
            player.serve(options.parse_address(play.serve))
        if play.window:
            shader = None if play.backend is None else options.parsed("backend", play.backend) == "glsl"
            player.run_in_window(play.frames, fullscreen=play.fullscreen, shader=shader)
            return player
        total = min(filter(None, [play.frames, None if play.loop else stream.source.frame_count]), default=None)
        if progress and total != 1 and (total or not stream.endless) and not (play.serve or stream.source.live):
            player.meter.observers.append(stack.enter_context(progress_bar(total)))
        player.run(play.frames)
    return player


def _name_raw_options(stream: "Stream", play: PlayOptions, record: "Record") -> None:
    from rtcolor.color.pixel_format import BAYER_LAYOUTS

    if record.number or not stream.latest or stream.latest.source.format.layout not in BAYER_LAYOUTS:
        return
    unset = ["--demosaic fine"] * (play.demosaic is None) + ["--exposure auto"] * (play.exposure is None)
    flat = play.lens_shading and not stream.corrector.calibration.lens_shading
    if unset:
        also = "; `rtcolor calibrate --flat` measures lens shading" * flat
        _log.info("these are raw frames; for a finished picture, add %s%s", " ".join(unset), also)


def say_how_it_went(player: "Player", play: PlayOptions) -> None:
    if last := player.meter.last:
        state = "locked" if last.locked else f"confidence {last.light.confidence:.0%}"
        _log.info("%s", describe(player.meter.summary()) if last.number else f"{last.light.kelvin:.0f} K, {state}")
    if player.ending == "interrupted" and player.stop.signals and play.output:
        raise typer.Exit(INTERRUPTED)
    if unread := player.stream.source.unread:
        raise InputError(
            f"{unread} of the {len(player.stream.source.paths)} pictures could not be read; the rest are done"
        )


def describe(summary: dict[str, Any]) -> str:
    stages = ", ".join(
        f"{name} {times['p50']:.1f}" for name, times in summary["stages_ms"].items() if times["p50"] >= 0.05
    )
    return (
        "{frames} frames at {fps:.1f} fps, {dropped} dropped, jitter {jitter_ms:.1f} ms; "
        "latency {latency_ms[p50]:.1f} ms ({stages}), p99 {latency_ms[p99]:.1f} ms"
    ).format(**summary, stages=stages)
