"""The measurements of `rtcolor bench`. Each gives a `Report`."""

import logging
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from rtcolor.bench.noise import borne
from rtcolor.cli import options
from rtcolor.cli.control_flags import parsed_controls
from rtcolor.cli.play_options import PlayOptions
from rtcolor.cli.playing import play_to_the_end
from rtcolor.controls import controls_among
from rtcolor.errors import InputError

if TYPE_CHECKING:
    from rtcolor.bench.plot import Bars
    from rtcolor.bench.timing import Case, Timing
    from rtcolor.cli.bench_cases import Lists

_log = logging.getLogger(__name__)

_PERCENTILES = ("p50", "p95", "p99", "max")


class Table(NamedTuple):
    title: str
    heads: list[str]
    rows: list[list[object]]


@dataclass
class Report:
    """The result of a measurement, in each form that can be asked for."""

    json: dict[str, Any]
    panels: "dict[str, Bars]"
    """The bars of the plot, under their headings."""
    tables: list[Table]
    notes: list[str] = field(default_factory=list)
    """Lines to print below the tables."""
    checks: list[Table] = field(default_factory=list)
    """The tables of a comparison, which come next."""
    verdicts: list[str] = field(default_factory=list)
    """What the comparison and the budget have found, which comes last."""


def report_frames(
    cases: "list[Case]",
    lists: "Lists",
    frames: int,
    work: dict[str, Any],
    *,
    peers: bool,
    in_full: bool,
) -> Report:
    """Times single frames in memory, beside other tools. `work` has -c, --demosaic and --exposure as typed."""
    from rtcolor.bench.timing import time_frames
    from rtcolor.calibration.model import CalibrationModel
    from rtcolor.color.correction import MODELS
    from rtcolor.settings import BACKENDS

    models = [options.choice("model", name, MODELS) for name in lists.models or MODELS]
    backends = [options.choice("backend", name, BACKENDS) for name in lists.backends or ["numba"]]
    settings = parsed_controls(controls_among(work))
    if work["demosaic"]:
        settings["demosaic"] = options.parsed("demosaic", work["demosaic"])
    calibration = CalibrationModel.load(work["calibration"]) if work["calibration"] else None

    _log.info("timing, in turns: %s", "; ".join(map(_heading, cases)))
    timings_by_case = time_frames(cases, models, backends, frames, peers, calibration, in_full=in_full, **settings)

    report = Report(json={"results": []}, panels={}, tables=[])
    all_timings = []
    for case, timings in timings_by_case.items():
        report.json["results"] += [timing.as_json(case) for timing in timings]
        report.panels[_heading(case)] = {
            timing.label: _bar(timing.frame_ms, len(timing.frame_seconds)) for timing in timings
        }
        report.tables.append(_frames_table(case, timings))
        all_timings += timings
    report.notes = _frames_notes(all_timings, peers)
    return report


def _heading(case: "Case") -> str:
    width, height = case.size
    unit = "thread" if case.threads == 1 else "threads"
    return f"{width}x{height} {case.layout}, {case.threads} {unit}"


def _frames_table(case: "Case", timings: "list[Timing]") -> Table:
    heads = ["ms a frame", "frames", *_PERCENTILES, "balance", "correct"]
    if timings[0].speed_against_opencv is not None:
        heads.append("speed")
    if timings[0].speed_against_halide is not None:
        heads.append("to Halide")
    return Table(_heading(case), heads, [_frames_row(timing) for timing in timings])


def _frames_row(timing: "Timing") -> list[object]:
    row = [timing.label, *_cells(timing.frame_ms, len(timing.frame_seconds))]
    if stages := timing.stages_ms:
        row += [stages["balance"]["p50"], stages["correct"]["p50"]]
    else:
        row += ["", ""]
    for peer, speed in ("opencv", timing.speed_against_opencv), ("halide", timing.speed_against_halide):
        if speed is not None:
            row.append(_speed_cell(speed, timing.speed_intervals.get(peer)))
    return row


def _cells(times: dict[str, float], count: int) -> list[object]:
    """Returns the count and the percentiles, with a dash for each that the count cannot bear."""
    known = borne(times, count)
    return [count, *(known.get(name, "-") for name in times)]


def _bar(times: dict[str, float], count: int) -> dict[str, float]:
    return borne(times, count) | {"frames": count}


def _speed_cell(speed: float, interval: tuple[float, float] | None) -> str:
    if interval is None:
        return f"{speed:.2f}×"
    return f"{speed:.2f}× ({interval[0]:.2f}-{interval[1]:.2f})"


def _frames_notes(timings: "list[Timing]", peers: bool) -> list[str]:
    """The lines that explain the tables, each once."""
    legend = "balance and correct are the medians of rtcolor's stages."
    if peers:
        legend += " speed is against OpenCV's chain, with its 95% interval."
    notes = [legend]
    notes += [f"{timing.label} leaves undone: {timing.leaves_undone}." for timing in timings if timing.leaves_undone]
    notes += [f"{timing.label} ran on {timing.renderer}." for timing in timings if timing.renderer]
    return list(dict.fromkeys(notes))


def report_jobs(source: str | None, size: str, frames: int) -> Report:
    """Times whole conversions of a file, beside FFmpeg."""
    from rtcolor.bench.jobs import time_jobs
    from rtcolor.color.pixel_format import PixelFormat
    from rtcolor.files.text import require_file
    from rtcolor.video.address import resembles_address, shown

    if source and resembles_address(source) and not Path(source).exists():
        raise InputError(f"{shown(source)}: --jobs takes a file, not an address")
    path = Path(source) if source else None
    if path:
        require_file(path)
    width, height = options.parse_size(size)
    PixelFormat("i420").check_size(width, height)
    results = time_jobs(path, (width, height), frames)

    title = (
        f"Processor time for a frame of {width}x{height}, in ms. "
        "FFmpeg estimates nothing. It applies one fixed matrix, with eq and hqdn3d for tone and noise, or lut3d."
    )
    table = Table(title, ["job", "frames", "rtcolor", "FFmpeg", "speed (95% interval)"], rows=[])
    panels = {}
    for result in results:
        speed = _speed_cell(result.speed_against_ffmpeg, result.speed_interval)
        table.rows.append([result.job, result.frames, result.rtcolor_ms, result.ffmpeg_ms, speed])
        panels[result.job] = {
            "rtcolor": {"p50": result.rtcolor_ms, "frames": result.frames},
            "FFmpeg": {"p50": result.ffmpeg_ms, "frames": result.frames},
        }
    entries = [result._asdict() | {"speed_interval": result.speed_interval} for result in results]
    return Report({"size": f"{width}x{height}", "jobs": entries}, panels, [table])


def report_delay(size: str, fps: float, frames: int) -> Report:
    """Times live frames through whole processes, beside FFmpeg."""
    from rtcolor.bench.delay import time_delays
    from rtcolor.bench.routes import LEAST_SIZE

    width, height = options.parse_size(size)
    least_width, least_height = LEAST_SIZE
    if width < least_width or height < least_height:
        raise InputError(
            f"--delay draws a number on each frame, so --size must be at least {least_width}x{least_height}"
        )
    results = time_delays((width, height), fps, frames)

    report = Report({"size": f"{width}x{height}", "fps": fps, "delays": []}, panels={}, tables=[])
    for result in results:
        report.json["delays"].append(result.as_json())
        programs = {"rtcolor": result.rtcolor, "FFmpeg": result.ffmpeg}
        rows = [[name, *_cells(it.delay_ms, len(it.seconds)), it.lost] for name, it in programs.items()]
        speed = _speed_cell(result.speed_against_ffmpeg["p50"], result.speed_interval)
        title = f"{result.route}, {width}x{height} at {fps:g} fps: at the median, the speed is {speed}"
        report.tables.append(Table(title, ["ms", "frames", *_PERCENTILES, "lost"], rows))
        report.panels[title] = {name: _bar(it.delay_ms, len(it.seconds)) for name, it in programs.items()}
    report.notes.append(
        "The delay is from a frame's first byte in to its last byte out. FFmpeg applies one fixed matrix."
    )
    return report


def report_live(name: str, play: PlayOptions) -> Report:
    """Times each stage of the loop on a camera, a stream or a file."""
    from rtcolor.live.player import Player
    from rtcolor.stream.stream import Stream

    play.check()
    play = replace(play, window=play.wants_window(live=True))
    with Stream(name, **play.stream_options()) as stream:
        player = Player(stream, looped=play.loop)
        play_to_the_end(player, play, progress=False)
    source = player.loop.source
    meter = player.meter
    if not meter.frames:
        raise InputError(f"{source.name}: stopped before its first frame")
    summary = meter.summary()
    stages_ms = summary["stages_ms"] | {"latency": summary["latency_ms"]}
    title = (
        f"{source.name}: {summary['frames']} frames at {summary['fps']:.1f} fps, "
        f"{summary['dropped']} dropped, jitter {summary['jitter_ms']:.2f} ms"
    )
    rows = [[stage, *_cells(times, meter.frames)] for stage, times in stages_ms.items()]
    bars = {stage: _bar(times, meter.frames) for stage, times in stages_ms.items()}
    table = Table(title, ["ms", "frames", *_PERCENTILES], rows)
    return Report({"source": source.name, "window": play.window, **summary}, {title: bars}, [table])


def report_glass(name: str | None, play: PlayOptions, flashes: int) -> Report:
    """Times the round trip from a window, through a camera, to a corrected frame."""
    from rtcolor.live import has_display

    if not has_display():
        raise InputError("--glass flashes a window, and there is no display")
    from rtcolor.bench.glass import GlassToGlass
    from rtcolor.live.window.window import Window
    from rtcolor.stream.stream import Stream, loop_of

    with Stream(name, **play.stream_options()) as stream, Window("glass to glass") as window:
        renderer = loop_of(stream).pipeline.renderer_name
        if renderer:
            _log.info("backend: glsl, on %s", renderer)
        trips = GlassToGlass(window, stream).measure(flashes)
    times = trips.round_trip_ms
    title = f"{trips.flashes} flashes seen, {trips.missed} missed"
    table = Table(title, ["ms", "flashes", *times], [["glass to glass", *_cells(times, trips.flashes)]])
    return Report(trips._asdict(), {title: {"rtcolor, glass to glass": _bar(times, trips.flashes)}}, [table])
