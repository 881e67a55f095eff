"""The loop's measure of itself, in memory that does not grow."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rtcolor.calibration.light import Light
from rtcolor.color import Floats
from rtcolor.stream.frame import BalancedFrame, Stamps
from rtcolor.video.source import STALL_SECONDS

_KEPT_FRAMES = 16_384
_RECENT_FRAMES = 30
_STALL_FRAMES = 3
"""Threshold: once this many frames are overdue, and `STALL_SECONDS` have passed, the recent rate is zero."""
_UNSHOWN_SECONDS = 1.0
"""Timeout: a frame that the window has not shown this long after it was written is taken never to be shown."""


class Timing(NamedTuple):
    """The seconds that a frame spent in each stage."""

    wait: float
    """The time from the capture timestamp until the loop takes the frame."""
    balance: float
    correct: float
    show: float
    """The time from the end of the correction to the window's buffer swap."""
    write: float
    latency: float
    """The time from the capture timestamp to the swap or, if no window shows the frame, until the outputs have it."""

    @classmethod
    def of(cls, stamps: Stamps) -> "Timing":
        delivered = stamps.shown or stamps.written
        return cls(
            wait=stamps.taken - stamps.captured,
            balance=stamps.balanced - stamps.taken,
            correct=stamps.corrected - stamps.balanced,
            show=max(stamps.shown - stamps.corrected, 0),
            write=stamps.written - stamps.corrected,
            latency=delivered - stamps.captured,
        )


class Record(NamedTuple):
    """What is known of a frame once it is done."""

    number: int
    time: float
    light: Light
    locked: bool
    dropped: int
    """How many frames were lost since the start."""
    reference_state: str | None
    timing: Timing

    def as_dict(self) -> dict[str, Any]:
        stages = {f"{name}_ms": round(1e3 * seconds, 3) for name, seconds in self.timing._asdict().items()}
        line = {
            "frame": self.number,
            "time": round(self.time, 6),
            **describe_light(self.light),
            "locked": self.locked,
            "dropped": self.dropped,
            **stages,
        }
        if self.reference_state:
            line["reference_state"] = self.reference_state
        return line


class _Pending(NamedTuple):
    """A frame that the window may yet show. Its pixels are not kept."""

    time: float
    light: Light
    locked: bool
    dropped: int
    reference_state: str | None
    stamps: Stamps


class Pace(NamedTuple):
    fps: float
    latency_ms: float


_ROW = np.dtype([(name, np.float64) for name in ("written", *Timing._fields)])
_Rows = np.ndarray[Any, np.dtype[np.void]]


def describe_light(light: Light) -> dict[str, Any]:
    return {
        "white": [round(value, 6) for value in light.white],
        "kelvin": round(light.kelvin, 1),
        "tint": round(light.tint, 4),
        "confidence": round(light.confidence, 3),
    }


def percentiles(seconds: Floats | list[float]) -> dict[str, float]:
    """Returns the usual percentiles of these times, in milliseconds."""
    milliseconds = np.percentile(seconds, [50, 95, 99, 100]) * 1e3
    return dict(zip(("p50", "p95", "p99", "max"), milliseconds.round(3).tolist(), strict=True))


class Meter:
    def __init__(self) -> None:
        self.frames = 0
        self.last: Record | None = None
        self.observers: list[Callable[[Record], None]] = []
        """Each of these is called with each frame's record."""
        self._rows = np.zeros(_KEPT_FRAMES, _ROW)  # a ring
        self._pending: deque[_Pending] = deque()

    @property
    def frames_added(self) -> int:
        """How many frames have been added, recorded or not yet. That is the number of the next."""
        return self.frames + len(self._pending)

    def add(self, frame: BalancedFrame) -> None:
        balance = frame.balance
        self._pending.append(
            _Pending(
                frame.time, balance.light, balance.controls.locked, frame.dropped, balance.reference_state, frame.stamps
            )
        )

    def settle(self, *, await_window: bool) -> None:
        """Records the frames that are done. Nothing waits for the window, so its swap comes to be known later."""
        while self._pending:
            if await_window and self._oldest_may_yet_be_shown():
                return
            self._record(self._pending.popleft())

    def recent(self) -> Pace:
        rows = self._latest(_RECENT_FRAMES)
        if len(rows) == 0:
            return Pace(0.0, 0.0)
        fps = _rate(rows)
        silent_seconds = time.perf_counter() - rows["written"][-1]
        if silent_seconds > STALL_SECONDS and silent_seconds * fps > _STALL_FRAMES:
            fps = 0.0
        return Pace(fps, 1e3 * float(_shown(rows)["latency"].mean()))

    def summary(self) -> dict[str, Any]:
        """Returns the run's figures. Its times are those of the frames that are still kept."""
        rows = self._latest(_KEPT_FRAMES)
        shown = _shown(rows)
        stages = {name: percentiles(shown[name]) for name in Timing._fields}
        latency = stages.pop("latency")
        return {
            "frames": self.frames,
            "dropped": self.last.dropped if self.last else 0,
            "fps": round(_rate(rows), 2),
            "jitter_ms": round(1e3 * _jitter_seconds(rows), 3),
            "latency_ms": latency,
            "stages_ms": stages,
        }

    def _oldest_may_yet_be_shown(self) -> bool:
        if any(frame.stamps.shown for frame in self._pending):
            return False  # it has been shown, or passed over for a later one
        return time.perf_counter() < self._pending[0].stamps.written + _UNSHOWN_SECONDS

    def _record(self, frame: _Pending) -> None:
        timing = Timing.of(frame.stamps)
        record = Record(
            self.frames, frame.time, frame.light, frame.locked, frame.dropped, frame.reference_state, timing
        )
        self._rows[self.frames % _KEPT_FRAMES] = (frame.stamps.written, *timing)
        self.frames += 1
        self.last = record
        for observe in self.observers:
            observe(record)

    def _latest(self, count: int) -> _Rows:
        frames = self.frames
        first = max(frames - count, 0)
        if first == 0 and frames > 1:
            first = 1  # the first frame waits for the compiler, and says nothing of the rest
        return self._rows[np.arange(first, frames) % _KEPT_FRAMES]


def _shown(rows: _Rows) -> _Rows:
    """Returns the frames that a window showed, if it showed any, since the others would flatter the latency."""
    shown: _Rows = rows[rows["show"] > 0]
    return shown if len(shown) else rows


def _rate(rows: _Rows) -> float:
    if len(rows) < 2:
        return 0.0
    seconds = rows["written"][-1] - rows["written"][0]
    return float((len(rows) - 1) / max(seconds, 1e-9))


def _jitter_seconds(rows: _Rows) -> float:
    """Returns the standard deviation of the gaps between frames."""
    if len(rows) < 2:
        return 0.0
    return float(np.diff(rows["written"]).std())
