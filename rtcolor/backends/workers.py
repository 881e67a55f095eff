"""Shares one frame between threads.

Threads claim bands of rows from a counter, so a late or slow one holds nobody up. The pool is rtcolor's
own because numba's `parallel=True` aborts under concurrent calls and after a fork, and spins when idle.
"""

import os
import threading
import time
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from typing import Any, Self

import numpy as np
from numba import types
from numba.extending import intrinsic, register_jitable

from rtcolor.color import Floats, Pixels
from rtcolor.simd.compile import Kernel

BAND_ROWS = 8
_CLAIMED, _FINISHED = 0, 8  # a cache line apart
_BEYOND_ANY_ROW = 2**40
_POLLS = 20_000  # about as long as a band takes; after that the thread that holds it has lost its core


@intrinsic  # type: ignore[untyped-decorator]
def _fetch_and_add(typing_context: Any, counters: Any, slot: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(counters)(context, builder, values[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [values[1]]), values[2], "seq_cst")

    return types.int64(counters, types.int64, types.int64), emit


@register_jitable  # type: ignore[untyped-decorator]
def claim_band(progress: Pixels) -> Any:
    """The first row of a band that is now this thread's."""
    return _fetch_and_add(progress, _CLAIMED, BAND_ROWS)


@register_jitable  # type: ignore[untyped-decorator]
def finish_band(progress: Pixels, rows: int) -> None:
    _fetch_and_add(progress, _FINISHED, rows)


@register_jitable  # type: ignore[untyped-decorator]
def wait_for_bands(progress: Pixels, height: int) -> bool:
    """Whether the other threads finish within a moment, which is less than going to sleep would cost."""
    polls = 0
    while polls < _POLLS and _fetch_and_add(progress, _FINISHED, 0) < height:
        polls += 1
    return polls < _POLLS


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Pool:
    """Threads that sleep on a queue. One pool serves the whole process."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._jobs: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._size = 0

    def offer(self, jobs: list[Callable[[], None]]) -> None:
        while self._size < len(jobs):
            self._size += 1
            threading.Thread(target=self._serve, name="rtcolor-worker", daemon=True).start()
        for job in jobs:
            self._jobs.put(job)

    def _serve(self) -> None:
        while True:
            self._jobs.get()()  # unnamed, or a sleeping thread would keep the caller's frame alive


_pool = _Pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.forget)


class Bands:
    """A frame under way: `threads - 1` helpers run `kernel(*arguments, progress, scratch, wait)` from its making."""

    def __init__(self, kernel: Kernel, arguments: tuple[Any, ...], scratch_shape: tuple[int, int], threads: int):
        # The counters are new each time, so a helper that wakes after the frame is done finds nothing to claim.
        self._progress = np.zeros(_FINISHED + 1, np.int64)
        self._run, self._scratch_shape = partial(kernel, *arguments, self._progress), scratch_shape
        self._helping = [threading.Lock() for _ in range(threads - 1)]
        _pool.offer([partial(self._help, lock, np.empty(scratch_shape, np.float32)) for lock in self._helping])

    def _help(self, helping: threading.Lock, scratch: Floats) -> None:
        with helping:
            self._run(scratch, False)

    def finish(self) -> None:
        """Joins in, until every row is done."""
        scratch = np.empty(self._scratch_shape, np.float32)
        while not self._run(scratch, True):
            time.sleep(1e-5)
        self._helping = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Abandons what is not finished. No helper writes anything once this has returned."""
        self._progress[_CLAIMED] = _BEYOND_ANY_ROW
        for helping in self._helping:
            with helping:
                pass
