"""The options that `run` and `demo` share, and the checks on them."""

import inspect
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Annotated, Any

from rtcolor import limits
from rtcolor.cli import options
from rtcolor.cli.control_flags import CommandFunction, flag_for, parsed_controls, with_flags
from rtcolor.cli.options import option
from rtcolor.controls import ARGUMENTS
from rtcolor.controls.of_source import SOURCE_OPTIONS
from rtcolor.errors import InputError
from rtcolor.live import has_display

_FOR_OUTPUTS = ("output", "bitrate", "output_layout", "output_dtype", "output_encoding", "strip_metadata")
_FOR_PLAYING = (*_FOR_OUTPUTS, "frames", "log", "trace", "window", "fullscreen", "serve", "loop", "reconnect")


def _source_option(flags: str, metavar: str | None = None) -> Any:
    declared = SOURCE_OPTIONS[flags.removeprefix("--").partition("/")[0]]
    return option(flags, metavar=metavar, panel=declared.group, help=declared.help)


@dataclass(frozen=True)
class PlayOptions:
    """The flags as they were typed. One that has the name of an argument of `Stream` is passed on to that."""

    calibration: options.CalibrationName = None
    output: Annotated[
        list[str] | None,
        option(
            "-o",
            "--output",
            metavar="OUTPUT",
            help="A video, a picture, a folder/ or out_%04d.png, `-` for raw frames, a virtual camera "
            "(/dev/video10 or `virtual`), or an rtsp, rtmp, srt, udp or tcp address. Repeatable.",
        ),
    ] = None
    bitrate: Annotated[
        str | None, option(metavar="RATE", help="Of a network output, in bits a second: 800k or 2.5M.")
    ] = None
    output_layout: Annotated[
        str | None, option(metavar="L", help="Of raw frames that are written: bgr, rgb, yuyv, nv12 or i420.")
    ] = None
    output_dtype: Annotated[
        str | None, option(metavar="TYPE", help="Of raw frames, PNG and TIFF: uint8, uint16 or float32.")
    ] = None
    output_encoding: Annotated[str | None, option(metavar="srgb|linear", help="Of those too.")] = None
    frames: Annotated[int | None, option(metavar="N", min=1, help="Stop after this many frames.")] = None
    log: Annotated[str | None, option(metavar="FILE", help="Write a JSON line for each frame.")] = None
    trace: Annotated[
        str | None, option(metavar="FILE", help="Write each frame's stages, by thread, for Perfetto to show.")
    ] = None
    strip_metadata: Annotated[
        bool, option("--strip-metadata", help="Write no EXIF, XMP, tags, chapters, subtitles or data tracks.")
    ] = False

    controls: Mapping[str, Any] = field(default_factory=dict)
    """The flags of the controls, by name. `control_flags.py` makes those."""
    estimator: Annotated[
        str | None,
        option(
            metavar="E",
            panel="White balance",
            help="vote (the default), band, grey-world for casts far off the curve, or your own as module:function.",
        ),
    ] = None
    remove_cast: Annotated[
        bool,
        option("--remove-cast", panel="White balance", help="For a wrong white balance: take out any cast, in full."),
    ] = False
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

    demosaic: options.Demosaic = None
    repair_defects: Annotated[
        bool, option("--repair-defects", panel="Raw sensors", help="Replace a mosaic's hot and dead pixels.")
    ] = False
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

    rotate: Annotated[int | None, _source_option("--rotate", "90|180|270")] = None
    mirror: Annotated[bool | None, _source_option("--mirror/--no-mirror")] = None
    mains: Annotated[int | None, _source_option("--mains", "50|60")] = None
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
    black_level: Annotated[
        str | None,
        option(metavar="B", panel="Source", help="Black, as a share of full scale: 64/1023. Or R,G,B or R,Gr,Gb,B."),
    ] = None
    loop: Annotated[bool, option("--loop", panel="Source", help="Repeat a file.")] = False
    reconnect: Annotated[
        bool, option("--reconnect/--no-reconnect", panel="Source", help="Wait for a lost camera or stream, or exit 1.")
    ] = True
    verify_tls: Annotated[
        bool, option("--verify-tls", panel="Source", help="Trust only servers whose certificates the system does.")
    ] = False
    relock: Annotated[
        bool,
        option("--relock/--no-relock", panel="Source", help="Move a webcam's own temperature toward the light."),
    ] = True

    def stream_options(self) -> dict[str, Any]:
        """Returns the flags that were given and that `Stream` takes, as its arguments."""
        from rtcolor.stream.stream import Stream

        taken = inspect.signature(Stream).parameters
        given = {name: value for name, value in asdict(self).items() if value is not None}
        arguments = {name: options.parsed(name, value) for name, value in given.items() if name in taken}
        return arguments | parsed_controls(self.controls)

    def check(self, *sources: str) -> None:
        """Refuses all that can be refused before a source is opened."""
        options.parse_lock(self.kelvin, self.white)
        if self.serve:
            options.parse_address(self.serve)
        self._check_outputs(sources)
        self._check_bitrate()
        if (self.window or self.fullscreen) and not has_display():
            raise InputError("there is no display for a window; write a file with -o, or watch with --serve 8080")

    def wants_window(self, *, live: bool) -> bool:
        if self.window is not None:
            return self.window
        if self.fullscreen:
            return True
        if self.serve or not has_display():
            return False
        return live or not self.output

    def _check_bitrate(self) -> None:
        from rtcolor.video.names import kind_of

        if options.parse_bitrate(self.bitrate) and "network" not in map(kind_of, self.output or ()):
            raise InputError(
                "--bitrate is for a network output, such as -o rtsp://HOST:8554/NAME; files have a fixed quality"
            )

    def _check_outputs(self, sources: tuple[str, ...]) -> None:
        """Refuses an output that cannot be written, or that would overwrite an input or another output."""
        from rtcolor.calibration.model import find_calibration
        from rtcolor.files.output import check_outputs
        from rtcolor.video.names import file_behind, kind_of

        names = [name for name in self.output or () if kind_of(name) not in ("camera", "pictures", "network")]
        names += [name for name in (self.log, self.trace) if name]
        if names.count("-") > 1:
            raise InputError("only one output can go to standard output")
        inputs = [file_behind(source) for source in sources]
        if self.calibration:
            inputs.append(find_calibration(self.calibration))
        if self.controls.get("lut"):
            inputs.append(Path(self.controls["lut"]))
        check_outputs([Path(name) for name in names if name != "-"], [path for path in inputs if path])


def with_play_options(command: CommandFunction) -> CommandFunction:
    """Gives a command all the flags of `PlayOptions`, in place of its parameter `play`."""
    return with_flags(command, "play", _flags(), _gathered)


def with_correction_options(command: CommandFunction) -> CommandFunction:
    """Gives a command those flags of `PlayOptions` that say what a source is and how it is corrected."""
    return with_flags(command, "play", [flag for flag in _flags() if flag.name not in _FOR_PLAYING], _gathered)


def with_kernel_options(command: CommandFunction) -> CommandFunction:
    """Gives a command the flags of `with_correction_options`, and those that say what is made of a frame."""
    left_out = set(_FOR_PLAYING) - {"output_layout", "output_dtype", "output_encoding"}
    return with_flags(command, "play", [flag for flag in _flags() if flag.name not in left_out], _gathered)


def _flags() -> list[inspect.Parameter]:
    flags: list[inspect.Parameter] = []
    for parameter in inspect.signature(PlayOptions).parameters.values():
        if parameter.name == "controls":
            flags += map(flag_for, ARGUMENTS.values())
        else:
            flags.append(parameter)
    return flags


def _gathered(**flags: Any) -> PlayOptions:
    controls = {name: flags.pop(name) for name in ARGUMENTS}
    return PlayOptions(controls=controls, **flags)
