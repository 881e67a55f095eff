"""`rtcolor verify` measures how true a chart comes out under a calibration."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtcolor.cli import options
from rtcolor.cli.calibrate import parse_corners
from rtcolor.cli.options import option
from rtcolor.cli.play_options import PlayOptions, with_correction_options
from rtcolor.cli.terminal import print_json, print_table
from rtcolor.errors import InputError, RtcolorError, naming

if TYPE_CHECKING:
    from rtcolor.color import Floats
    from rtcolor.fitting.charts.targets import Chart
    from rtcolor.fitting.charts.verifying import Verification

_log = logging.getLogger(__name__)


@with_correction_options
def verify(
    play: PlayOptions,
    shot: Annotated[str | None, typer.Argument(help="A picture of a chart, or a video's first frame.")] = None,
    camera: Annotated[str | None, option(metavar="N", help="Take the picture from this camera.")] = None,
    max_delta_e: Annotated[str | None, option(metavar="X", help="Exit with 1 if the mean ΔE00 is over this.")] = None,
    report: Annotated[Path | None, option(metavar="FILE.html", help="Also write a page of the patches.")] = None,
    json: options.Json = False,
    chart: options.ChartName = "classic",
    corners: Annotated[str | None, option(metavar="X,Y,X,Y,X,Y,X,Y", panel="Chart", help="Where the chart is.")] = None,
) -> None:
    """Measure a chart's colours, white balance and noise, as `run` would correct it."""
    from rtcolor.calibration.model import find_calibration
    from rtcolor.files.output import check_outputs, write_file
    from rtcolor.fitting.charts.shots import parse_shot
    from rtcolor.fitting.charts.targets import load_chart

    source = camera if shot is None else str(parse_shot(shot).path)
    if source is None or (shot and camera):
        raise InputError("verify one of these: a picture of a chart, or --camera N")
    limit = None if max_delta_e is None else options.number(max_delta_e, "--max-delta-e", 0, 100)
    inputs = [Path(source), Path(chart), find_calibration(play.calibration or "webcam")]
    check_outputs(filter(None, [report]), [path for path in inputs if path.exists()])

    result = _measured(source, play, load_chart(chart), parse_corners(corners) if corners else None)
    if report:
        from rtcolor.fitting.report.page import verification_html

        write_file(report, verification_html(result))
    if json:
        print_json(result.as_dict())
    else:
        _print(result)
    mean = result.delta_e.mean()
    if limit is not None and mean > limit:
        raise RtcolorError(f"the mean ΔE00 of {mean:.2f} is over the limit of {limit:g}")


def _measured(source: str, play: PlayOptions, chart: "Chart", corners: "Floats | None") -> "Verification":
    from rtcolor.color.pixel_format import DeepRgb
    from rtcolor.fitting.charts import verifying
    from rtcolor.fitting.charts.shots import shot_of
    from rtcolor.stream.still import settled_frame
    from rtcolor.stream.stream import Stream, loop_of

    lock = options.parse_lock(play.kelvin, play.white)
    with Stream(source, remembered=True, **replace(play, reconnect=False).stream_options()) as stream:
        loop = loop_of(stream)
        if lock:
            loop.pipeline.change(lock=lock)
        frame = settled_frame(stream)
        corrected = frame.stored(DeepRgb("rgb", dtype="float32", encoding="linear"))
    _log.info("calibration: %s, at %.0f K", loop.selector.name, frame.balance.light.kelvin)
    name = loop.source.name
    with naming(name):
        shot = shot_of(name, frame.source, None, chart, black_level=frame.correction.black_level, corners=corners)
    return verifying.verify(shot, corrected)


def _print(result: "Verification") -> None:
    from rtcolor.fitting.spectra.colorimetry import srgb_to_lab

    chart = result.shot.chart
    rows = []
    for patch, lab in enumerate(srgb_to_lab(result.colours).tolist()):
        snr = f"{result.snr_db[patch]:.0f}" if chart.neutral[patch] else ""
        rows.append((chart.labels[patch], *lab, result.delta_e[patch], snr))
    print_table(f"{result.shot.name}: {chart.name}", ("patch", "L*", "a*", "b*", "ΔE00", "SNR, dB"), rows)
    print(result.describe())
