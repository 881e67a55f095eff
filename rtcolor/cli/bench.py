import logging
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from rtcolor import limits
from rtcolor.cli import options
from rtcolor.cli.options import option
from rtcolor.cli.playing import PlayOptions, play_stream
from rtcolor.cli.terminal import print_json, print_table
from rtcolor.errors import InputError

_log = logging.getLogger(__name__)
_PERCENTILES = ("p50", "p95", "p99", "max")
_USUAL_CASES = (("bgr", "480p"), ("bgr", "720p"), ("bgr", "1080p"), ("bgr", "4k"), ("yuyv", "1080p"), ("rggb", "1080p"))


class _Outcome(NamedTuple):
    data: dict[str, Any]
    bars: dict[str, dict[str, dict[str, float]]]
    print: Callable[[], None]


def _several(metavar: str, help: str) -> Any:
    return option(metavar=metavar, panel="Cases: repeat an option, or list with commas", help=help)


def bench(
    source: Annotated[
        str | None, typer.Argument(metavar="[SOURCE]", help="Time the whole loop on this camera, stream or file.")
    ] = None,
    glass: Annotated[bool, option("--glass", help="Flash the window at SOURCE, and time the round trip.")] = False,
    jobs: Annotated[bool, option("--jobs", help="Time whole jobs beside FFmpeg, on SOURCE or a test picture.")] = False,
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
    exposure: options.Exposure = None,
    window: Annotated[
        bool | None, option("--window/--no-window", panel="Source", help="By default, with a display.")
    ] = None,
) -> None:
    """Measure latency: of a frame or a whole job beside other tools, of the live loop, or from glass to glass."""
    from rtcolor.bench.machine import describe_machine
    from rtcolor.files.output import check_outputs, write_file
    from rtcolor.video.names import file_behind

    kind = options.plot_format(plot)
    check_outputs(filter(None, [plot]), filter(None, [file_behind(source)]))
    sizes, layouts, models, backends, counts = (
        [part for text in given or () for part in text.split(",")] for given in (size, layout, model, backend, threads)
    )
    thread_counts = [round(options.number(count, "--threads", 1, limits.THREADS)) for count in counts]
    raw: dict[str, Any] = {name: it for name, it in {"demosaic": demosaic, "exposure": exposure}.items() if it}
    if jobs:
        if any((glass, sizes[1:], layouts, models, backends, counts, calibration, fps, bits, raw)):
            raise InputError("--jobs takes a video file, --size, --frames, --json and --plot, and nothing else")
        outcome = _jobs(source, sizes[0] if sizes else "1080p", frames or 120)
    elif source is None and not glass:
        outcome = _frames(sizes, layouts, models, backends, thread_counts, frames or 200, peers, calibration, raw)
    else:
        if any(len(given) > 1 for given in (sizes, layouts, models, backends, counts)):
            raise InputError("with a source, give each of --size, --layout, --model, --backend and --threads once")
        # With a rate given, a camera may not lower it in dim light.
        play = PlayOptions(
            calibration,
            fps=fps or "30",
            bits=bits,
            window=window,
            reconnect=False,
            relock=False,
            frames=frames or 300,
            **raw,
        )
        given = {"size": sizes, "layout": layouts, "model": models, "backend": backends, "threads": thread_counts}
        play = replace(play, **{name: values[0] for name, values in given.items() if values})  # type: ignore[index]
        outcome = _glass(source, play, frames or 40) if glass else _live(str(source), play)

    machine = describe_machine()
    headline = "{processor}, {cores} cores, {vectors}, {system}".format(**machine)
    if json:
        print_json({"machine": machine, **outcome.data})
    else:
        print(headline, ", ".join(map(" ".join, machine["versions"].items())), sep="\n", end="\n\n")
        outcome.print()
    if plot:
        from rtcolor.bench.plot import bar_chart

        write_file(plot, bar_chart(outcome.bars, headline, kind))


def _frames(
    sizes: list[str],
    layouts: list[str],
    models: list[str],
    backends: list[str],
    threads: list[int],
    frames: int,
    peers: bool,
    calibration: str | None,
    raw: dict[str, str],
) -> _Outcome:
    from rtcolor.backends.workers import usable_cores
    from rtcolor.bench.frames import label, time_frames
    from rtcolor.calibration.model import Calibration
    from rtcolor.color.correction import MODELS
    from rtcolor.color.pixel_format import LAYOUTS
    from rtcolor.settings import choices

    asked = product(layouts or ["bgr"], sizes or ["1080p"]) if sizes or layouts else _USUAL_CASES
    cases = [(options.choice("layout", layout, LAYOUTS), options.parse_size(size)) for layout, size in asked]
    models = [options.choice("model", name, MODELS) for name in models or MODELS]
    backends = [options.choice("backend", name, choices("backend")) for name in backends or ["numba"]]
    settings = {name: options.parsed(name, text) for name, text in raw.items()}
    by_case, loaded = {}, Calibration.load(calibration) if calibration else None
    for (layout, size), count in product(cases, threads or [usable_cores()]):
        heading = f"{size[0]}x{size[1]} {layout}, {count} thread{'s' * (count > 1)}"
        _log.info("timing %s", heading)
        by_case[heading] = time_frames(layout, size, count, models, backends, frames, peers, loaded, **settings)
    results = [result for group in by_case.values() for result in group]

    def row(result: dict[str, Any]) -> list[object]:
        stages = [times["p50"] for times in result["stages_ms"].values()] if "stages_ms" in result else ["", ""]
        speed = f"{result['speed_against_opencv']:.2f}×" if peers else ""
        halide = f"{result['speed_against_halide']:.2f}×" if "speed_against_halide" in result else ""
        return [label(result), *result["frame_ms"].values(), *stages, speed, halide]

    def print_all() -> None:
        heads = ("ms a frame", *_PERCENTILES, "balance", "correct", "speed" * peers)
        for heading, group in by_case.items():
            print_table(heading, (*heads, "to Halide" * ("speed_against_halide" in group[0])), map(row, group))
        print("balance and correct are the medians of rtcolor's stages." + " speed is against OpenCV's chain." * peers)
        for key, wording in ("leaves_undone", "{} leaves undone: {}."), ("renderer", "{} ran on {}."):
            for note in dict.fromkeys(
                wording.format(label(result), result[key]) for result in results if key in result
            ):
                print(note)

    bars = {heading: {label(result): result["frame_ms"] for result in group} for heading, group in by_case.items()}
    return _Outcome({"results": results}, bars, print_all)


def _jobs(source: str | None, size: str, frames: int) -> _Outcome:
    from rtcolor.bench.jobs import time_jobs
    from rtcolor.color.pixel_format import PixelFormat
    from rtcolor.files.text import require_file

    if source:
        require_file(Path(source))
    PixelFormat("i420").check_size(*(sides := options.parse_size(size)))
    results = time_jobs(Path(source) if source else None, sides, frames)
    title = (
        "Processor time for a frame of {}x{}, in ms. FFmpeg applies one fixed matrix, and estimates nothing.".format(
            *sides
        )
    )
    rows = [(it["job"], it["rtcolor_ms"], it["ffmpeg_ms"], f"{it['speed_against_ffmpeg']:.2f}×") for it in results]
    bars = {
        job: {name: dict.fromkeys(_PERCENTILES, ms) for name, ms in (("rtcolor", ours), ("FFmpeg", theirs))}
        for job, ours, theirs, _ in rows
    }
    return _Outcome({"jobs": results}, bars, lambda: print_table(title, ("job", "rtcolor", "FFmpeg", "speed"), rows))


def _live(name: str, play: PlayOptions) -> _Outcome:
    from rtcolor.stream.stream import Stream

    play.check()
    play.window = play.wants_window(live=True)
    with Stream(name, **play.stream_options()) as stream:
        source, meter = stream.source, play_stream(stream, play, progress=False).meter
    if not meter.frames:
        raise InputError(f"{source.name}: stopped before its first frame")
    summary = meter.summary()
    times = summary["stages_ms"] | {"latency": summary["latency_ms"]}
    title = "{name}: {frames} frames at {fps:.1f} fps, {dropped} dropped, jitter {jitter_ms:.2f} ms"
    title = title.format(name=source.name, **summary)
    rows = [(stage, *values.values()) for stage, values in times.items()]
    data = {"source": source.name, "window": play.window, **summary}
    return _Outcome(data, {title: times}, lambda: print_table(title, ("ms", *_PERCENTILES), rows))


def _glass(name: str | None, play: PlayOptions, flashes: int) -> _Outcome:
    from rtcolor.live import has_display

    if not has_display():
        raise InputError("--glass flashes a window, and there is no display")
    from rtcolor.bench.glass import GlassToGlass
    from rtcolor.live.window.window import Window
    from rtcolor.stream.stream import Stream

    with Stream(name, **play.stream_options()) as stream, Window("glass to glass") as window:
        if renderer := stream.corrector.renderer_name:
            _log.info("backend: glsl, on %s", renderer)
        result = GlassToGlass(window, stream).measure(flashes)
    times, title = result["round_trip_ms"], "{flashes} flashes seen, {missed} missed".format(**result)
    row = ("glass to glass", *times.values())
    return _Outcome(
        result, {title: {"rtcolor, glass to glass": times}}, lambda: print_table(title, ("ms", *times), [row])
    )
