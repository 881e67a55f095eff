"""Shares one frame between threads.

Threads claim bands of rows from a counter, so a late or slow one holds nobody up. The pool is rtcolor's
own because numba's `parallel=True` aborts under concurrent calls and after a fork, and spins when idle.
"""

import os
import threading
import time
from queue import SimpleQueue
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, register_jitable

from rtcolor.color import Floats, Pixels
from rtcolor.simd.compile import Kernel

BAND_ROWS = 8
_CLAIMED, _FINISHED = 0, 8  # a cache line apart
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
        self._jobs: SimpleQueue[tuple[Kernel, tuple[Any, ...]]] = SimpleQueue()
        self._size = 0

    def offer(self, kernel: Kernel, arguments: tuple[Any, ...], scratches: list[Floats]) -> None:
        while self._size < len(scratches):
            self._size += 1
            threading.Thread(target=self._serve, name="rtcolor-worker", daemon=True).start()
        for scratch in scratches:
            self._jobs.put((kernel, (*arguments, scratch)))

    def _serve(self) -> None:
        while True:
            kernel, arguments = self._jobs.get()
            kernel(*arguments, False)
            del arguments  # or a sleeping thread would keep the caller's frame alive


_pool = _Pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.forget)


def run_in_bands(kernel: Kernel, arguments: tuple[Any, ...], scratch_shape: tuple[int, int], threads: int) -> None:
    """Runs `kernel(*arguments, progress, scratch, wait)` on this thread and `threads - 1` others, to the end."""
    # The counters are new each time, so a helper that wakes after the frame is done finds nothing to claim.
    arguments = (*arguments, np.zeros(_FINISHED + 1, np.int64))
    own, *others = (np.empty(scratch_shape, np.float32) for _ in range(threads))
    _pool.offer(kernel, arguments, others)
    while not kernel(*arguments, own, True):
        time.sleep(1e-5)
