"""Reads what `rtcolor bench --json` prints, from this or an earlier release, as rows that can be compared."""

from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import msgspec

from rtcolor import limits
from rtcolor.bench.machine import Machine
from rtcolor.errors import InputError
from rtcolor.files.text import read_text

CHAIN = "OpenCV LUT-transform-LUT"
"""The peer against which a frame's speed is given."""

Kind = Literal["frames", "jobs", "delay", "live", "glass"]

_Milliseconds = Annotated[float, msgspec.Meta(ge=0, le=1e9)]
_Noise = Annotated[float, msgspec.Meta(ge=0, le=10)] | None
_LEAST_MS = 0.001
"""Times are rounded to this."""


class Time(NamedTuple):
    """How long one program took."""

    median_ms: float
    p99_ms: float | None
    """A whole job has none."""
    noise: float | None
    """The median's standard error, as a share of it. Releases before 0.3 did not save it."""
    frames: int | None = None
    """How many frames were timed, if that was saved."""


class Row(NamedTuple):
    """One of rtcolor's times, and what it is of. What is None does not apply, or was not saved."""

    time: Time
    peer: Time | None = None
    name: str | None = None
    size: str | None = None
    layout: str | None = None
    threads: int | None = None
    backend: str | None = None
    model: str | None = None
    control: Time | None = None
    """The time of the work in `control.py`. Its noise is that of this row's ratio to it."""

    @property
    def label(self) -> str:
        label = " ".join(part for part in (self.size, self.layout, self.backend, self.model, self.name) if part)
        if self.threads is None:
            return label
        unit = "thread" if self.threads == 1 else "threads"
        return f"{label}, {self.threads} {unit}"


class Results(NamedTuple):
    machine: Machine
    kind: Kind
    rows: list[Row]
    options: dict[str, Any] | None = None
    """The flags that decide the work and that no row names, as they were typed. Releases up to 0.3 saved none."""


def _time(median_ms: float, noise: float | None, p99_ms: float | None = None, count: int | None = None) -> Time:
    """Makes a time of saved figures. A median that was rounded to zero would have no logarithm."""
    return Time(max(median_ms, _LEAST_MS), p99_ms, noise, count)


class _Percentiles(msgspec.Struct):
    p50: _Milliseconds
    p99: _Milliseconds

    def time(self, noise: float | None = None, count: int | None = None) -> Time:
        return _time(self.p50, noise, self.p99, count)


class _Control(msgspec.Struct):
    ms: _Milliseconds
    noise: _Noise = None


class _Frame(msgspec.Struct):
    size: str
    layout: str
    threads: Annotated[int, msgspec.Meta(ge=1, le=limits.THREADS)]
    name: str
    frame_ms: _Percentiles
    backend: str = "numba"
    model: str = "nsrm"
    noise: _Noise = None
    control: _Control | None = None
    frames: int | None = None


class _Job(msgspec.Struct):
    job: str
    rtcolor_ms: _Milliseconds
    ffmpeg_ms: _Milliseconds
    rtcolor_noise: _Noise = None
    ffmpeg_noise: _Noise = None


class _ProgramDelay(msgspec.Struct):
    delay_ms: _Percentiles
    frames: int | None = None
    noise: _Noise = None


class _Delay(msgspec.Struct):
    route: str
    rtcolor: _ProgramDelay
    ffmpeg: _ProgramDelay


class _Machine(msgspec.Struct):
    processor: str
    cores: int
    vectors: str
    system: str
    versions: dict[str, str] = {}
    microarchitecture: str | None = None


class _Document(msgspec.Struct):
    """Each kind of measurement has a field of its own."""

    machine: _Machine
    size: str | None = None
    results: list[_Frame] = []
    jobs: list[_Job] = []
    delays: list[_Delay] = []
    latency_ms: _Percentiles | None = None
    round_trip_ms: _Percentiles | None = None
    frames: int | None = None
    flashes: int | None = None
    fps: float | None = None
    options: dict[str, str | int | bool | None] | None = None


def read_results(path: Path) -> Results:
    text = read_text(path)
    try:
        results = _results_in(msgspec.json.decode(text, type=_Document))
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path}: this is not what `rtcolor bench --json` prints ({error})") from None
    if not results.rows:
        raise InputError(f"{path}: it has no times of rtcolor's; save some with `rtcolor bench --json`")
    return results


def results_of(printed: dict[str, Any]) -> Results:
    """Returns the rows of what this run is about to print as JSON."""
    return _results_in(msgspec.convert(printed, _Document))


def _results_in(document: _Document) -> Results:
    options = document.options
    if options is None and document.delays and document.fps:
        options = {"fps": f"{document.fps:g}"}
    return _rows_in(document)._replace(options=options)


def _rows_in(document: _Document) -> Results:
    machine = Machine(**msgspec.structs.asdict(document.machine))
    if document.jobs:
        return Results(machine, "jobs", [_job_row(job, document.size) for job in document.jobs])
    if document.delays:
        return Results(machine, "delay", [_delay_row(delay, document.size) for delay in document.delays])
    if document.latency_ms:
        return Results(machine, "live", [Row(document.latency_ms.time(count=document.frames), name="latency")])
    if document.round_trip_ms:
        return Results(
            machine, "glass", [Row(document.round_trip_ms.time(count=document.flashes), name="glass to glass")]
        )
    return Results(machine, "frames", _frame_rows(document.results))


def _job_row(job: _Job, size: str | None) -> Row:
    ours = _time(job.rtcolor_ms, job.rtcolor_noise)
    theirs = _time(job.ffmpeg_ms, job.ffmpeg_noise)
    return Row(ours, theirs, job.job, size)


def _delay_row(delay: _Delay, size: str | None) -> Row:
    ours = delay.rtcolor.delay_ms.time(delay.rtcolor.noise, delay.rtcolor.frames)
    theirs = delay.ffmpeg.delay_ms.time(delay.ffmpeg.noise)
    return Row(ours, theirs, delay.route, size)


def _frame_rows(frames: list[_Frame]) -> list[Row]:
    peers = {}
    for frame in frames:
        if frame.name == CHAIN:
            peers[frame.size, frame.layout, frame.threads] = frame.frame_ms.time(frame.noise)
    rows = []
    for frame in frames:
        if frame.name != "rtcolor":
            continue
        row = Row(
            time=frame.frame_ms.time(frame.noise, frame.frames),
            peer=peers.get((frame.size, frame.layout, frame.threads)),
            size=frame.size,
            layout=frame.layout,
            threads=frame.threads,
            backend=frame.backend,
            model=frame.model,
            control=_time(frame.control.ms, frame.control.noise) if frame.control else None,
        )
        rows.append(row)
    return rows
