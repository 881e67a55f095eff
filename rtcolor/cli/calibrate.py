"""`rtcolor calibrate` makes a calibration from photos of a chart, a match, spectral data or flat fields."""

import logging
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from rtcolor import limits
from rtcolor.cli import options
from rtcolor.cli.options import option
from rtcolor.cli.play_options import PlayOptions
from rtcolor.cli.show import print_calibration
from rtcolor.cli.terminal import print_json
from rtcolor.errors import InputError
from rtcolor.files.text import require_file
from rtcolor.live import has_display
from rtcolor.video.address import shown

if TYPE_CHECKING:
    from rtcolor.calibration.model import CalibrationModel
    from rtcolor.color import Floats
    from rtcolor.fitting.charts.shots import ShotFile
    from rtcolor.fitting.charts.targets import Chart
    from rtcolor.fitting.fit.calibrating import ShotResult
    from rtcolor.fitting.job import Job
    from rtcolor.fitting.match.matching import Match
    from rtcolor.live.window.guide import Finder
    from rtcolor.stream.memory import CameraMemory

_log = logging.getLogger(__name__)
_Shot = TypeVar("_Shot")


def calibrate(
    output: Annotated[
        Path | None,
        option("-o", "--output", metavar="FILE", help="The calibration to write. Without it, --camera remembers it."),
    ] = None,
    shots: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SHOT[@LIGHT]]...",
            help="Photos of a chart, as in noon.jpg@D65 or lamp.dng@2700. With --like, one of anything colourful.",
        ),
    ] = None,
    camera: Annotated[str | None, option(metavar="N", help="Take the shots in a window, from this camera.")] = None,
    like: Annotated[
        str | None,
        option(metavar="PICTURE|CAMERA", help="With no chart: match the colours of this view of the same things."),
    ] = None,
    sensitivities: Annotated[
        Path | None,
        option(metavar="FILE", help="Compute it from a sensor's spectral response: CSV, or rawtoaces' JSON."),
    ] = None,
    flats: Annotated[
        list[str] | None,
        option("--flat", metavar="FILE[@LIGHT]", help="Measure lens shading from this picture of a wall. Repeatable."),
    ] = None,
    base: Annotated[
        str | None,
        option("--from", metavar="NAME|FILE", help="A calibration that gives all that is not measured anew."),
    ] = None,
    name: Annotated[str | None, option(metavar="TEXT", help="By default, that of the file.")] = None,
    report: Annotated[Path | None, option(metavar="FILE.html", help="Also write a page that shows the fit.")] = None,
    json: options.Json = False,
    chart: options.ChartName = "classic",
    corners: Annotated[
        list[str] | None,
        option(metavar="X,Y,X,Y,X,Y,X,Y", panel="Chart", help="Where the chart is: once for all shots, or for each."),
    ] = None,
    shading: Annotated[
        str, option(metavar="dct|diagonal|none", panel="Chart", help="Uneven light: smooth, by patch, or none.")
    ] = "dct",
    predict: Annotated[
        bool, option("--predict/--no-predict", panel="Chart", help="Fill in the lights that were not photographed.")
    ] = True,
    encoding: Annotated[
        str | None, option(metavar="E", panel="Source", help="linear, srgb, bt709, a gamma, or auto to fit it.")
    ] = None,
    black_level: options.BlackLevel = None,
    layout: options.Layout = None,
    bits: options.Bits = None,
    size: options.Size = None,
    stride: options.Stride = None,
    packed: options.Packed = False,
) -> None:
    """Make a calibration from a photo of a colour chart, from another camera's picture, or from spectral data."""
    from rtcolor.calibration.model import CalibrationModel
    from rtcolor.files.output import check_outputs, write_files
    from rtcolor.fitting.charts.shading import SHADINGS
    from rtcolor.fitting.charts.shots import parse_shot
    from rtcolor.fitting.charts.targets import load_chart
    from rtcolor.fitting.job import Job
    from rtcolor.stream.memory import Remembered
    from rtcolor.video.source import Request

    shots = shots or []
    flats = flats or []
    if like and (sensitivities or corners or shading != "dct" or not (camera or len(shots) == 1)):
        raise InputError("--like matches one SHOT or a --camera, and takes no --sensitivities, --corners or --shading")
    _check_sources([shots, camera, sensitivities], has_flats=bool(flats), has_base=bool(base))
    if output and output.suffix.lower() == ".cube":
        raise InputError(f"{output}: a calibration is JSON; write that, and make a .cube of it with `rtcolor export`")
    memory = None if output else _memory_of(camera)
    pictures = shots + flats
    if len(pictures) > limits.SHOTS:
        raise InputError(f"that is more than the limit of {limits.SHOTS} shots")
    method = options.choice("shading", shading, SHADINGS)
    inputs = [parse_shot(picture).path for picture in pictures]
    inputs += [Path(given) for given in (chart, sensitivities, camera, base, like) if given]
    check_outputs(filter(None, [output, report]), [path for path in inputs if path.exists()])
    named_after = sensitivities or output or Path("measured")
    request = Request(
        options.parsed("layout", layout), options.parsed("size", size), bits, stride=stride, packed=packed
    )
    job = Job(
        name=name or named_after.stem,
        request=request,
        encoding=options.parse_encoding(encoding) if encoding else None,
        black_level=options.parse_black_level(black_level),
        flats=flats,
        base=CalibrationModel.load(base) if base else None,
    )

    described = PlayOptions(
        layout=layout,
        bits=bits,
        size=size,
        stride=stride,
        packed=packed,
        black_level=black_level,
        loop=camera != "-",
        relock=False,
    )
    results: list[ShotResult] = []
    matched = None
    if like:
        matched, controls = _match(job, camera or parse_shot(shots[0]), like, described, load_chart(chart))
        calibration = job.from_match(matched, predict, controls)
    elif camera:
        from rtcolor.fitting.charts.viewfinder import Viewfinder

        taken, controls = _take_shots(camera, described, Viewfinder(load_chart(chart), job.black_level))
        calibration, results = job.from_shots(taken, method, predict, controls)
    elif shots:
        places = [parse_corners(text) for text in corners or ()]
        taken = job.read_shots(shots, places, load_chart(chart))
        calibration, results = job.from_shots(taken, method, predict, None)
    elif sensitivities:
        calibration = job.from_sensitivities(sensitivities)
    else:
        calibration = job.from_base()

    if memory:
        remembered = memory.recall() or Remembered()
        memory.store(remembered._replace(calibration=calibration))
    files = {}
    if report:
        from rtcolor.fitting.report.page import report_html

        files[report] = report_html(calibration, results, matched)
    if output:
        files[output] = calibration.as_text()
    write_files(files)

    destination = memory.path if memory else output
    if json:
        summary = _summary(calibration, results, str(destination))
        if matched:
            summary["match"] = matched.as_dict()
        print_json(summary)
    else:
        print_calibration(calibration)
    written = f"{destination} and {report}" if report else destination
    run_arguments = camera if memory else f"-c {output}"
    _log.info("wrote %s; use it with: rtcolor run %s", written, run_arguments)


def _check_sources(sources: list[object], *, has_flats: bool, has_base: bool) -> None:
    """Requires exactly one of `sources`, or else flat fields and a base."""
    given = [source for source in sources if source]
    if len(given) == 1:
        return
    if given or not has_flats:
        raise InputError(
            "calibrate from one of these: photos of a chart, --camera N, --sensitivities FILE.csv, "
            "or --from BASE with --flat FILE"
        )
    if not has_base:
        raise InputError("a flat field adds lens shading to a calibration; name one with --from, or give chart shots")


def parse_corners(text: str) -> "Floats":
    import numpy as np

    return np.reshape(options.numbers(text, "--corners", 8, "10,10,90,10,90,60,10,60"), (4, 2))


def _summary(calibration: "CalibrationModel", results: "list[ShotResult]", file: str) -> dict[str, object]:
    """Gives what `--json` prints."""
    lights = [
        {"name": light.name, "kelvin": light.kelvin, "white": light.white, "source": light.source}
        for light in calibration.lights
    ]
    return {
        "shots": [result.as_dict() for result in results],
        "lights": lights,
        "file": file,
        "encoding": calibration.encoding,
        "black_level": calibration.black_level,
    }


def _memory_of(camera: str | None) -> "CameraMemory":
    """Gives the place where a calibration with no --output is remembered."""
    from rtcolor.stream.memory import memory_of
    from rtcolor.video.cameras import find_camera
    from rtcolor.video.names import is_camera

    if not (camera and is_camera(camera)):
        raise InputError("name the calibration to write, with -o FILE; only a camera's can be remembered instead")
    memory = memory_of(*find_camera(camera))
    memory.prepare()  # before the user has gone to any trouble
    return memory


def _match(
    job: "Job", shot: "str | ShotFile", like: str, described: PlayOptions, chart: "Chart"
) -> "tuple[Match, dict[str, float]]":
    """Matches a camera, by its name, or a file. Gives the camera's settings too."""
    from rtcolor.fitting.match.pictures import Reference, read_view
    from rtcolor.fitting.match.viewfinder import MatchViewfinder

    controls: dict[str, float] = {}
    if isinstance(shot, str):
        _require_display()
        with Reference(like) as reference:
            finder = MatchViewfinder(reference, partial(job.match, chart=chart))
            [matched], controls = _take_shots(shot, described, finder)
    else:
        require_file(shot.path)
        view = read_view(shot, job.request, linear=job.encoding == "linear", black_level=job.black_level)
        with Reference(like) as reference:
            matched = job.match(view, reference.picture(), chart)
    _log.info(
        "matched on %d places: the mean ΔE00 from %s goes from %.1f to %.1f, cross-validated",
        len(matched.pairs.bins),
        shown(like),
        matched.delta_e_before,
        matched.delta_e,
    )
    for advice in matched.advice:
        _log.warning("%s", advice)
    return matched, controls


def _require_display() -> None:
    if not has_display():
        raise InputError("--camera needs a display; take pictures with another program, and calibrate from those")


def _take_shots(name: str, described: PlayOptions, finder: "Finder[_Shot]") -> tuple[list[_Shot], dict[str, float]]:
    """Guides the user through taking shots in a window. Gives them, and the camera's settings."""
    _require_display()
    from rtcolor.live.window.guide import Guide
    from rtcolor.live.window.window import Window
    from rtcolor.stream.stream import Stream, loop_of
    from rtcolor.video.cameras.camera import Camera

    with Stream(name, **described.stream_options()) as stream, Window("calibrate") as window:
        source = loop_of(stream).source
        lock = source.lock if isinstance(source, Camera) else None
        if lock and not lock.held:
            _log.warning("if this camera balances by itself, the calibration will not hold")
        shots = Guide(window, stream, finder).take_shots()
    if not shots:
        raise InputError("no shot was taken, so nothing was written; press Space when the green marks show")
    return shots, lock.settings if lock else {}
