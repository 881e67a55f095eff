"""`--trace`: the timeline as a file in Chrome's Trace Event Format, which Perfetto opens."""

import json
import math
import os
import re
import time
from collections.abc import Iterator
from typing import Any

from rtcolor import timeline
from rtcolor.color import White
from rtcolor.color.white import degrees_between, rgb_of
from rtcolor.files.output import Ending
from rtcolor.live.log import LogFile
from rtcolor.stream.frame import BalancedFrame

_CHANGE_DEGREES = 1.0
"""Threshold, as an angle in camera RGB: the illuminant has changed once it is this far from where it last settled."""
_CHANGE_SECONDS = 1.0
"""The time after a change of illuminant during which further movement counts as part of the same change."""

_OBJECT_START = '{"traceEvents":['
_OBJECT_END = '\n], "displayTimeUnit": "ms"}\n'
"""A trace is written as a bare array, the one form that Perfetto opens with no end. At the end it is put in these."""

_TraceEvent = dict[str, Any]


class Trace:
    """Writes the events after each frame, so that none pile up, and a run that is killed leaves those so far."""

    def __init__(self, name: str) -> None:
        """Opens the file, and starts to record. `name` is a path, or "-" for standard output."""
        self._file = LogFile(name)
        self._origin = time.perf_counter()
        self._process = os.getpid()
        self._tracks: dict[tuple[int, str], int] = {}
        self._light_changes = _LightChanges()
        self._has_frames = False
        self._recording = timeline.Recording()

    def add(self, frame: BalancedFrame) -> None:
        """Writes all that has happened up to the end of this frame."""
        if not self._has_frames:
            title = {"name": "process_name", "ph": "M", "pid": self._process, "tid": 0, "args": {"name": "rtcolor"}}
            self._file.write("[".ljust(len(_OBJECT_START)) + json.dumps(title))
            self._has_frames = True
        self._file.write(_as_text([*self._recorded_events(), *self._events_of(frame)]))

    def close(self, ending: Ending) -> None:
        self._recording.close()
        last_text = ""
        if self._has_frames:
            is_object = self._file.overwrite_start(_OBJECT_START)
            last_text = _as_text(list(self._recorded_events())) + (_OBJECT_END if is_object else "\n]\n")
        self._file.close(ending, last_text)

    def _recorded_events(self) -> Iterator[_TraceEvent]:
        for event in self._recording.take():
            # The page's server numbers its threads without end. The system uses their ids again.
            thread = (event.thread_id, re.sub(r"^Thread-\d+ ", "", event.thread_name))
            if thread not in self._tracks:
                self._tracks[thread] = len(self._tracks) + 1
                yield self._event("thread_name", "M", self._origin, {"name": thread[1]}, tid=self._tracks[thread])
            track = self._tracks[thread]
            if event.end is None:
                yield self._event(event.name, "i", event.start, event.details, tid=track, s="p")
            else:
                duration = self._microseconds(event.end) - self._microseconds(event.start)
                yield self._event(event.name, "X", event.start, event.details, tid=track, dur=duration)

    def _events_of(self, frame: BalancedFrame) -> Iterator[_TraceEvent]:
        """Gives a frame's points on the graphs of latency and colour temperature, and any change of light."""
        stamps = frame.stamps
        kelvin = round(frame.balance.light.kelvin)
        yield self._event("latency", "C", stamps.taken, {"ms": round(1e3 * (stamps.written - stamps.captured), 3)})
        yield self._event("illuminant", "C", stamps.taken, {"kelvin": kelvin})
        if self._light_changes.begin_at(frame):
            yield self._event("change of light", "i", stamps.balanced, {"kelvin": kelvin}, s="p")

    def _event(self, name: str, phase: str, when: float, details: dict[str, object], **fields: object) -> _TraceEvent:
        """Makes a trace event. `phase` is X for a span, i for a mark, C for a point on a graph, and M for a name."""
        event = {"name": name, "ph": phase, "ts": self._microseconds(when), "pid": self._process, "tid": 1}
        return event | fields | {"args": details}

    def _microseconds(self, when: float) -> int:
        return round(1e6 * (when - self._origin))


def _as_text(events: list[_TraceEvent]) -> str:
    return "".join(f",\n{json.dumps(event)}" for event in events)


class _LightChanges:
    """Finds the frames at which the illuminant that is balanced for begins to change."""

    def __init__(self) -> None:
        self._settled_white: White | None = None
        self._change_time = -math.inf

    def begin_at(self, frame: BalancedFrame) -> bool:
        white = frame.balance.light.white
        is_changing = self._change_time <= frame.time < self._change_time + _CHANGE_SECONDS
        if self._settled_white is None or is_changing:
            self._settled_white = white
            return False
        if degrees_between(rgb_of(white), rgb_of(self._settled_white)) < _CHANGE_DEGREES:
            return False
        self._settled_white = white
        self._change_time = frame.time
        return True
