"""`rtcolor bench`: it chooses one of five measurements, checks the result, and prints it."""

import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rtcolor import limits
from rtcolor.cli import bench_reports, options
from rtcolor.cli.bench_cases import Lists, cases_of
from rtcolor.cli.options import option
from rtcolor.cli.play_options import PlayOptions
from rtcolor.cli.terminal import plain, print_json, print_table
from rtcolor.errors import InputError

if TYPE_CHECKING:
    from rtcolor.bench.machine import Machine
    from rtcolor.bench.results import Kind, Results

_log = logging.getLogger(__name__)
_BUDGET_MS = (0.001, 1e6)


def _several(metavar: str, help: str) -> Any:
    return option(metavar=metavar, panel="Cases: repeat an option, or list with commas", help=help)


def bench(
    source: Annotated[
        str | None, typer.Argument(metavar="[SOURCE]", help="Time the whole loop on this camera, stream or file.")
    ] = None,
    glass: Annotated[bool, option("--glass", help="Flash the window at SOURCE, and time the round trip.")] = False,
    jobs: Annotated[bool, option("--jobs", help="Time whole jobs beside FFmpeg, on SOURCE or a test picture.")] = False,
    delay: Annotated[bool, option("--delay", help="Time live frames through whole processes, beside FFmpeg.")] = False,
    compare: Annotated[
        Path | None, option(metavar="OLD.json", help="Fail if a row is slower than in this earlier --json.")
    ] = None,
    budget: Annotated[str | None, option(metavar="MS", help="Fail if a p99 of rtcolor's is over this.")] = None,
    frames: Annotated[int | None, option(metavar="N", min=1, help="Frames for each case, or flashes.")] = None,
    peers: Annotated[bool, option("--peers/--no-peers", help="Time the other tools that are installed.")] = True,
    json: options.Json = False,
    plot: Annotated[Path | None, option(metavar="FILE.png", help="Also draw the result.")] = None,
    size: Annotated[list[str] | None, _several("WxH", "Also 480p, 720p, 1080p or 4k.")] = None,
    layout: Annotated[list[str] | None, _several("L", "bgr, yuyv, nv12, rggb and so on.")] = None,
    model: Annotated[list[str] | None, _several("nsrm|linear", "By default both.")] = None,
    backend: Annotated[list[str] | None, _several("B", "numba, glsl or reference.")] = None,
    threads: Annotated[list[str] | None, _several("N", "By default, one for each core.")] = None,
    calibration: options.CalibrationName = None,
    fps: options.Fps = None,
    bits: options.Bits = None,
    demosaic: options.Demosaic = None,
    exposure: Annotated[str | None, option(metavar="STOPS|auto", panel="Raw sensors", help="Digital gain.")] = None,
    window: Annotated[
        bool | None, option("--window/--no-window", panel="Source", help="By default, with a display.")
    ] = None,
) -> None:
    """Measure latency: of a frame, a whole job or a process beside other tools, of the live loop, or glass to glass."""
    from rtcolor.bench.load import BUSY_SHARE, Usage
    from rtcolor.bench.machine import describe_machine
    from rtcolor.bench.results import results_of
    from rtcolor.cli.bench_checks import (
        add_budget,
        add_comparison,
        repeated_options,
        require_enough_for_a_budget,
        results_to_compare,
    )
    from rtcolor.files.output import check_outputs, write_file
    from rtcolor.video.names import file_behind

    kind = _kind(source, glass=glass, jobs=jobs, delay=delay)
    plot_format = options.plot_format(plot)
    if plot:
        check_outputs([plot], inputs=[path for path in (file_behind(source), compare) if path])
    budget_ms = None if budget is None else options.number(budget, "--budget", *_BUDGET_MS)
    if budget_ms and jobs:
        raise InputError("--budget is for a frame's p99, which --jobs does not measure")
    if budget_ms:
        require_enough_for_a_budget(frames)
    old = results_to_compare(compare, kind) if compare else None
    lists = Lists(
        sizes=_split_at_commas(size),
        layouts=_split_at_commas(layout),
        models=_split_at_commas(model),
        backends=_split_at_commas(backend),
        threads=[round(options.number(text, "--threads", 1, limits.THREADS)) for text in _split_at_commas(threads)],
    )
    given = {"calibration": calibration, "demosaic": demosaic, "exposure": exposure}
    of_the_corrector = (lists.sizes[1:], lists.layouts, lists.models, lists.backends, lists.threads, bits)
    usage = Usage.now()
    if kind == "jobs":
        if any(of_the_corrector) or any((glass, delay, fps, *given.values())):
            raise InputError(
                "--jobs takes a video file, --size, --frames, --compare, --json and --plot, and nothing else"
            )
        work = repeated_options({"clip": source}, old, compare)
        report = bench_reports.report_jobs(work["clip"], _one_size(lists, old, "1080p"), frames or 120)
    elif kind == "delay":
        if any(of_the_corrector) or any((glass, source, *given.values())):
            raise InputError(
                "--delay takes --size, --fps, --frames, --compare, --budget, --json and --plot, and nothing else"
            )
        work = repeated_options({"fps": fps}, old, compare)
        rate = options.parse_fps(work["fps"] or "30")
        report = bench_reports.report_delay(_one_size(lists, old, "720p"), rate, frames or 300)
    elif kind == "frames":
        if bits or fps:
            _log.warning("--bits and --fps are for a source; these frames have 8 bits, and are timed at 30 fps")
        if old:
            lists = lists.completed_from(old)
        work = repeated_options(given, old, compare)
        cases = cases_of(lists, old)
        report = bench_reports.report_frames(cases, lists, frames or 200, work, peers=peers, in_full=bool(budget_ms))
    else:
        if any(len(values) > 1 for values in lists):
            raise InputError("with a source, give each of --size, --layout, --model, --backend and --threads once")
        work = repeated_options(
            given | lists.single_values() | {"fps": fps, "bits": bits, "window": window}, old, compare
        )
        play = _play_options(work, frames or 300)
        if glass:
            report = bench_reports.report_glass(source, play, frames or (100 if budget_ms else 40))
        else:
            report = bench_reports.report_live(str(source), play)

    others_share = Usage.now().others_share_since(usage)
    report.json |= {"options": work, "others_share": others_share}
    if others_share and others_share > BUSY_SHARE:
        _log.warning("the machine was busy: others took %.0f%% of its cores' time", 100 * others_share)
    machine = describe_machine()
    report.json = {"machine": machine._asdict(), **report.json}
    failures = []
    if compare and old:
        failures += add_comparison(report, compare, old, results_of(report.json))
    if budget_ms:
        failures += add_budget(report, budget_ms, results_of(report.json))

    if json:
        print_json(report.json)
    else:
        _print_report(machine, report)
    if plot:
        from rtcolor.bench.plot import bar_chart

        write_file(plot, bar_chart(report.panels, machine.headline, plot_format))
    _end_with(failures)


def _play_options(work: dict[str, Any], frames: int) -> PlayOptions:
    flags = dict(work)
    controls = {name: flags.pop(name) for name in ("model", "exposure")}
    flags["fps"] = flags["fps"] or "30"  # with a rate given, a camera may not lower it in dim light
    return PlayOptions(controls=controls, reconnect=False, relock=False, frames=frames, **flags)


def _kind(source: str | None, *, glass: bool, jobs: bool, delay: bool) -> "Kind":
    if jobs:
        return "jobs"
    if delay:
        return "delay"
    if glass:
        return "glass"
    if source is None:
        return "frames"
    return "live"


def _split_at_commas(texts: list[str] | None) -> list[str]:
    values = []
    for text in texts or []:
        values += text.split(",")
    return values


def _one_size(lists: Lists, old: "Results | None", usual: str) -> str:
    """Returns the size that the user has named, or else the earlier run's, or else the usual one."""
    if lists.sizes:
        return lists.sizes[0]
    if old and old.rows[0].size:
        return old.rows[0].size
    return usual


def _print_report(machine: "Machine", report: bench_reports.Report) -> None:
    print(plain(machine.headline))
    print(", ".join(f"{package} {version}" for package, version in machine.versions.items()))
    print()
    for table in report.tables:
        print_table(table.title, table.heads, table.rows)
    for note in report.notes:
        print(plain(note))
    if report.notes and (report.checks or report.verdicts):
        print()
    for table in report.checks:
        print_table(table.title, table.heads, table.rows)
    for verdict in report.verdicts:
        print(plain(verdict))


def _end_with(failures: list[str]) -> None:
    """Gives status 1 if there are any, for a CI job."""
    sys.stdout.flush()
    for failure in failures:
        print(f"rtcolor: {plain(failure)}", file=sys.stderr)
    if failures:
        raise typer.Exit(1)
