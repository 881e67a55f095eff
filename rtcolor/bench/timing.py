"""Times `Corrector.process` and its peers on the same frames, in turns, so that all share the machine's load."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from itertools import count, cycle, product
from typing import Any, NamedTuple

import numpy as np

from rtcolor.bench.control import Control
from rtcolor.bench.frames import make_frames
from rtcolor.bench.noise import interval_of, noise_of, noise_of_ratio, typical_ratio
from rtcolor.bench.peers import HALIDE, PEERS, Run, peer_task
from rtcolor.bench.results import CHAIN
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Pixels
from rtcolor.color.correction import Model
from rtcolor.color.pixel_format import BAYER_LAYOUTS, Layout, PixelFormat
from rtcolor.corrector import Corrector, pipeline_of
from rtcolor.live.meter import percentiles
from rtcolor.opencv import cv2
from rtcolor.settings import BackendName
from rtcolor.simd.postponed import compile_postponed_kernels

_TURN_FRAMES = 10
"""How many frames a contender is timed on before it is the next one's turn."""

_WARM_UP_SECONDS = 0.025
"""A turn starts with this long untimed: the last contender's threads may still spin, and its data fills the caches."""

_SLOW_SECONDS = 0.05
"""A contender that takes longer than this over a frame is slow. It gets no warm-up, and fewer frames."""

_SLOW_ALLOWANCE_SECONDS = 0.005
"""The time that a slow contender may use, for each frame that was asked for."""


class Case(NamedTuple):
    """One kind of frame to time, and the threads that may work on it."""

    layout: Layout
    size: tuple[int, int]
    threads: int


@dataclass
class Timing:
    """The times of one contender: one of rtcolor's models on one backend, or a peer."""

    name: str
    backend: str | None = None
    model: str | None = None
    renderer: str | None = None
    """The OpenGL driver, if the backend uses one."""
    leaves_undone: str | None = None
    """The part of rtcolor's work that a peer does not do."""
    frame_seconds: list[float] = field(default_factory=list)
    balance_seconds: list[float] = field(default_factory=list)
    """The part of each frame's time that went on the white balance. A peer has none."""
    ratios_to_control: list[float] = field(default_factory=list)
    """For each of rtcolor's turns, its quickest frame, which load disturbs least, over the control's just before."""
    speed_against_opencv: float | None = None
    speed_against_halide: float | None = None
    speed_intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The 95% interval of each of those two, under "opencv" and "halide"."""

    @property
    def label(self) -> str:
        return " ".join(part for part in (self.name, self.backend, self.model) if part)

    @property
    def median_seconds(self) -> float:
        return float(np.median(self.frame_seconds))

    @property
    def frame_ms(self) -> dict[str, float]:
        """The percentiles of a frame's time."""
        return percentiles(self.frame_seconds)

    @property
    def stages_ms(self) -> dict[str, dict[str, float]] | None:
        """The percentiles of each of rtcolor's two stages, or None for a peer."""
        if not self.balance_seconds:
            return None
        correct_seconds = np.subtract(self.frame_seconds, self.balance_seconds)
        return {"balance": percentiles(self.balance_seconds), "correct": percentiles(correct_seconds)}

    @property
    def control(self) -> dict[str, float | None] | None:
        """The control's time under the load that these frames had, and the noise of their ratio to it."""
        if not self.ratios_to_control:
            return None
        milliseconds = 1e3 * self.median_seconds / typical_ratio(self.ratios_to_control)
        return {"ms": round(milliseconds, 4), "noise": noise_of_ratio(self.ratios_to_control)}

    def as_json(self, case: Case) -> dict[str, object]:
        """The entry that `rtcolor bench --json` prints. What does not apply is left out."""
        width, height = case.size
        entry = {
            "size": f"{width}x{height}",
            "layout": case.layout,
            "threads": case.threads,
            "name": self.name,
            "backend": self.backend,
            "model": self.model,
            "renderer": self.renderer,
            "leaves_undone": self.leaves_undone,
            "frames": len(self.frame_seconds),
            "frame_ms": self.frame_ms,
            "noise": noise_of(self.frame_seconds),
            "control": self.control,
            "stages_ms": self.stages_ms,
            "speed_against_opencv": self.speed_against_opencv,
            "speed_against_halide": self.speed_against_halide,
            "speed_intervals": self.speed_intervals or None,
        }
        return {key: value for key, value in entry.items() if value is not None}


class _Stopwatch:
    """Stands in for a function, and keeps the time that its last call took."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function
        self.seconds = 0.0

    def __call__(self, *arguments: object) -> object:
        start = time.perf_counter()
        result = self._function(*arguments)
        self.seconds = time.perf_counter() - start
        return result


class _Contender(NamedTuple):
    """A way to correct a frame, and its times so far."""

    run: Run
    timing: Timing
    balance_stopwatch: _Stopwatch | None = None

    def seconds_for(self, frame: Pixels) -> float:
        start = time.perf_counter()
        self.run(frame)
        return time.perf_counter() - start

    def record(self, seconds: float) -> None:
        """Counts the frame that was run last."""
        self.timing.frame_seconds.append(seconds)
        if self.balance_stopwatch:
            self.timing.balance_seconds.append(self.balance_stopwatch.seconds)


class _Contest(NamedTuple):
    """One case's frames, and all that are timed on them."""

    case: Case
    frames: list[Pixels]
    control: _Contender
    contenders: list[_Contender]


def time_frames(
    cases: Sequence[Case],
    models: Sequence[Model],
    backends: Sequence[BackendName],
    frames: int,
    peers: bool,
    calibration: CalibrationModel | None = None,
    *,
    in_full: bool = False,
    **options: Any,
) -> dict[Case, list[Timing]]:
    """Times each of rtcolor's models on each backend, and each peer that is installed. `options` go to `Corrector`.

    A slow contender gets fewer frames, unless it is rtcolor and is to be timed `in_full`.
    """
    for case in cases:
        PixelFormat(case.layout).check_size(*case.size)
    with ExitStack() as stack:
        contests = []
        for case in cases:
            used = calibration or CalibrationModel.load("demo" if case.layout in BAYER_LAYOUTS else "webcam")
            contenders = []
            for backend, model in product(backends, models):
                corrector = Corrector(
                    used, model=model, backend=backend, layout=case.layout, threads=case.threads, **options
                )
                stack.enter_context(corrector)
                contenders.append(_rtcolor_contender(corrector, case, backend, model))
            if peers:
                contenders += _peer_contenders(used, case)
            control = _Contender(stack.enter_context(closing(Control(case.size, case.threads))), Timing("control"))
            contests.append(_Contest(case, make_frames(case.layout, case.size), control, contenders))
        _take_turns(contests, frames, in_full)
    return {contest.case: _timings_of(contest) for contest in contests}


def _timings_of(contest: _Contest) -> list[Timing]:
    timings = [contender.timing for contender in contest.contenders]
    by_name = {timing.name: timing for timing in timings}
    for timing in timings:
        timing.speed_against_opencv = _speed(timing, against=by_name.get(CHAIN))
        timing.speed_against_halide = _speed(timing, against=by_name.get(HALIDE))
        for key, peer in ("opencv", by_name.get(CHAIN)), ("halide", by_name.get(HALIDE)):
            if peer is None or peer is timing:
                continue
            speed = peer.median_seconds / timing.median_seconds
            if interval := interval_of(speed, noise_of(timing.frame_seconds), noise_of(peer.frame_seconds)):
                timing.speed_intervals[key] = interval
    return timings


def _speed(timing: Timing, against: Timing | None) -> float | None:
    """How many times as fast one contender is as another, if that one ran."""
    if against is None:
        return None
    return round(against.median_seconds / timing.median_seconds, 3)


def _rtcolor_contender(corrector: Corrector, case: Case, backend: str, model: str) -> _Contender:
    pipeline = pipeline_of(corrector)
    stopwatch = _Stopwatch(pipeline.estimate_in_halves)
    pipeline.estimate_in_halves = stopwatch  # type: ignore[assignment, method-assign]
    width, height = case.size
    out = np.empty((height, width, 3), np.uint8)
    frame_numbers = count()

    def run(frame: Pixels) -> Pixels:
        # The frames are given times at 30 fps, since by the clock the estimator's turn would seldom come.
        return corrector.process(frame, time=next(frame_numbers) / 30, out=out)

    return _Contender(run, Timing("rtcolor", backend, model, pipeline.renderer_name), stopwatch)


def _peer_contenders(calibration: CalibrationModel, case: Case) -> list[_Contender]:
    """The peers that are installed, and that can correct such frames."""
    task = peer_task(calibration, case.layout, case.size, case.threads)
    contenders = []
    for name, peer in PEERS.items():
        try:
            run = peer.prepare(task)
        except ImportError:
            continue
        if run:
            contenders.append(_Contender(run, Timing(name, leaves_undone=peer.leaves_undone)))
    return contenders


def _take_turns(contests: list[_Contest], total_frames: int, in_full: bool) -> None:
    """Goes round all the cases again and again, so that each is timed through the whole run."""
    for contest in contests:
        for contender in (contest.control, *contest.contenders):
            contender.run(contest.frames[0])  # which compiles
    compile_postponed_kernels()
    for done in range(0, total_frames, _TURN_FRAMES):
        turn_frames = min(_TURN_FRAMES, total_frames - done)
        allowed_seconds = (done + turn_frames) * _SLOW_ALLOWANCE_SECONDS
        for contest in contests:
            _take_round(contest, turn_frames, allowed_seconds, in_full)


def _take_round(contest: _Contest, turn_frames: int, allowed_seconds: float, in_full: bool) -> None:
    cv2.setNumThreads(contest.case.threads)
    control_seconds = _take_turn(contest.control, contest.frames, turn_frames, math.inf)
    for contender in contest.contenders:
        is_unlimited = in_full and contender.timing.backend
        seconds = _take_turn(contender, contest.frames, turn_frames, math.inf if is_unlimited else allowed_seconds)
        if seconds and contender.timing.backend:
            contender.timing.ratios_to_control.append(min(seconds) / min(control_seconds))


def _take_turn(contender: _Contender, frames: list[Pixels], turn_frames: int, allowed_seconds: float) -> list[float]:
    """Returns one contender's times on `turn_frames` frames. A slow one stops once it has used `allowed_seconds`."""
    timed = contender.timing.frame_seconds
    earlier_count = len(timed)
    is_slow = bool(timed) and contender.timing.median_seconds > _SLOW_SECONDS
    pictures = cycle(frames)
    if not is_slow:
        _warm_up(contender, pictures)
    for _ in range(turn_frames):
        if is_slow and sum(timed) > allowed_seconds:
            break
        contender.record(contender.seconds_for(next(pictures)))
        if len(timed) == 1 and timed[0] > _SLOW_SECONDS:
            is_slow = True
    return timed[earlier_count:]


def _warm_up(contender: _Contender, pictures: Iterator[Pixels]) -> None:
    seconds = 0.0
    while seconds < _WARM_UP_SECONDS:
        seconds += contender.seconds_for(next(pictures))
