"""Notes what each thread does, and when, for `--trace`. Unless a recording is under way, nothing is noted.

with timeline.span("decode"):
    ...
"""

import gc
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from time import perf_counter
from typing import NamedTuple

_MOST_EVENTS = 20_000
"""If this many events have not been taken, each new one displaces the oldest."""
_NO_SPAN = nullcontext()


class Event(NamedTuple):
    """Something that a thread did. Its times are by `time.perf_counter`."""

    name: str
    start: float
    end: float | None
    """When the event ended, or None for a mark, which has no duration."""
    details: dict[str, object]
    thread_id: int
    thread_name: str


class Recording:
    """Collects the events of all threads, and the garbage collector's, until it is closed.

    It takes no lock, as a collection can begin within any other call.
    """

    def __init__(self) -> None:
        global _recording
        self._events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        self._collection_start = perf_counter()
        gc.callbacks.append(self._note_collection)
        _recording = self

    def add(self, name: str, start: float, end: float | None, details: dict[str, object]) -> None:
        thread_name = threading.current_thread().name
        self._events.append(Event(name, start, end, details, threading.get_ident(), thread_name))

    def take(self) -> list[Event]:
        """Removes and returns the events so far."""
        return [self._events.popleft() for _ in range(len(self._events))]

    def close(self) -> None:
        global _recording
        _recording = None
        gc.callbacks.remove(self._note_collection)

    def _note_collection(self, phase: str, info: dict[str, int]) -> None:
        if phase == "start":
            self._collection_start = perf_counter()
            return
        details: dict[str, object] = {"generation": info["generation"], "collected": info["collected"]}
        self.add("garbage collection", self._collection_start, perf_counter(), details)


_recording: Recording | None = None


def span(name: str, **details: object) -> AbstractContextManager[None]:
    """Notes the time that this thread spends in a `with` block."""
    recording = _recording
    if recording is None:
        return _NO_SPAN
    return _recorded_span(recording, name, details)


@contextmanager
def _recorded_span(recording: Recording, name: str, details: dict[str, object]) -> Iterator[None]:
    start = perf_counter()
    try:
        yield
    finally:
        recording.add(name, start, perf_counter(), details)


def mark(name: str, **details: object) -> None:
    """Notes that something has just happened."""
    recording = _recording
    if recording is not None:
        recording.add(name, perf_counter(), None, details)
