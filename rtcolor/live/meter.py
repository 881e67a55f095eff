"""The loop's measure of itself, in memory that does not grow."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rtcolor.calibration.light import Light
from rtcolor.color import Floats
from rtcolor.stream.frame import CorrectedFrame, Stamps

_KEPT = 16_384
_RECENT = 30
_UNSHOWN_SECONDS = 1.0  # a frame that the window has not shown by then never will be


class Timing(NamedTuple):
    """In seconds. `wait` runs from the capture timestamp until the loop takes the frame, `show` up to the swap."""

    wait: float
    balance: float
    correct: float
    show: float
    write: float
    latency: float
    """From the capture timestamp to the buffer swap; if no window shows the frame, until the outputs have it."""

    @classmethod
    def of(cls, at: Stamps) -> "Timing":
        show, latency = max(at.shown - at.corrected, 0), (at.shown or at.written) - at.captured
        wait, balance, correct = at.taken - at.captured, at.balanced - at.taken, at.corrected - at.balanced
        return cls(wait, balance, correct, show, at.written - at.corrected, latency)


class Record(NamedTuple):
    """One frame, done."""

    number: int
    time: float
    light: Light
    locked: bool
    dropped: int
    """Since the start."""
    timing: Timing

    def as_dict(self) -> dict[str, Any]:
        return {
            "frame": self.number,
            "time": round(self.time, 6),
            **describe_light(self.light),
            "locked": self.locked,
            "dropped": self.dropped,
            **{f"{name}_ms": round(1e3 * seconds, 3) for name, seconds in self.timing._asdict().items()},
        }


def describe_light(light: Light) -> dict[str, Any]:
    return {
        "white": [round(value, 6) for value in light.white],
        "kelvin": round(light.kelvin, 1),
        "tint": round(light.tint, 4),
        "confidence": round(light.confidence, 3),
    }


def percentiles(seconds: Floats | list[float]) -> dict[str, float]:
    """In milliseconds."""
    values = np.percentile(seconds, [50, 95, 99, 100]) * 1e3
    return dict(zip(("p50", "p95", "p99", "max"), values.round(3).tolist(), strict=True))


class Meter:
    def __init__(self) -> None:
        self.frames = 0
        self.last: Record | None = None
        self.observers: list[Callable[[Record], None]] = []
        self._rows = np.zeros((_KEPT, 1 + len(Timing._fields)))
        self._pending: deque[tuple[Stamps, tuple[float, Light, bool, int]]] = deque()

    def add(self, frame: CorrectedFrame) -> None:
        self._pending.append((frame.stamps, (frame.time, frame.light, frame.locked, frame.dropped)))

    def settle(self, *, await_window: bool) -> None:
        """Records the frames that are done. Nothing waits for the window, so its swap comes to be known later."""
        while self._pending:
            stamps, facts = self._pending[0]
            passed = any(later.shown for later, _ in self._pending)
            if await_window and not passed and time.perf_counter() < stamps.written + _UNSHOWN_SECONDS:
                return
            self._pending.popleft()
            record = Record(self.frames, *facts, Timing.of(stamps))
            self._rows[self.frames % _KEPT] = (stamps.written, *record.timing)
            self.frames, self.last = self.frames + 1, record
            for observe in self.observers:
                observe(record)

    def _latest(self, count: int) -> Floats:
        # The first frame waits for the compiler, and says nothing of the rest.
        rows: Floats = self._rows[np.arange(max(self.frames - count, min(self.frames - 1, 1), 0), self.frames) % _KEPT]
        return rows

    def recent(self) -> tuple[float, float]:
        """Frames a second, and the latency in milliseconds."""
        rows = self._latest(_RECENT)
        return _rate(rows), 1e3 * float(_shown(rows)[:, -1].mean()) if len(rows) else 0.0

    def summary(self) -> dict[str, Any]:
        """The times are of the last `_KEPT` frames. Jitter is the standard deviation of the gaps between them."""
        rows = self._latest(_KEPT)
        times = {name: percentiles(column) for name, column in zip(Timing._fields, _shown(rows).T[1:], strict=True)}
        return {
            "frames": self.frames,
            "dropped": self.last.dropped if self.last else 0,
            "fps": round(_rate(rows), 2),
            "jitter_ms": round(1e3 * float(np.diff(rows[:, 0]).std()), 3) if len(rows) > 1 else 0.0,
            "latency_ms": times.pop("latency"),
            "stages_ms": times,
        }


def _shown(rows: Floats) -> Floats:
    """Those that a window showed, if it showed any: the others would flatter the latency."""
    shown: Floats = rows[rows[:, 1 + Timing._fields.index("show")] > 0]
    return shown if len(shown) else rows


def _rate(rows: Floats) -> float:
    return float((len(rows) - 1) / max(rows[-1, 0] - rows[0, 0], 1e-9)) if len(rows) > 1 else 0.0
