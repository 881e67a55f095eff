"""Shares one frame between threads.

Threads claim bands of rows from a counter, so a late or slow one holds nobody up. The pool is rtcolor's
own because numba's `parallel=True` aborts under concurrent calls and after a fork, and spins when idle.
"""

import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, Self

import numpy as np
from numba import types
from numba.extending import intrinsic, register_jitable

from rtcolor import timeline
from rtcolor.color import Floats, Pixels
from rtcolor.errors import DeviceError
from rtcolor.simd.compile import Kernel
from rtcolor.simd.cores import confine, other_cores, own_cores

_log = logging.getLogger(__name__)

BAND_ROWS = 8
"""How many rows a thread claims at a time."""

_SAMPLES_PER_THREAD = 2**17
"""The number of samples that is worth one more thread. Less work is done before that thread has woken."""

_CLAIMED = 0
"""The place in a frame's `progress` array that counts the rows which threads have claimed."""

_FINISHED = 8
"""The index in `progress` that counts the finished rows. It is a cache line from `_CLAIMED`, to avoid contention."""

_BEYOND_ANY_ROW = 2**40
"""A count of claimed rows that lies beyond any frame. Setting it stops the threads from claiming more."""

_PAUSE_SECONDS = 0.008
"""Threshold: after this long between frames, the other cores are taken to have gone to sleep."""

_POLLS = 20_000
"""Limit on the polls of a spinning wait. They last about as long as a band, so a slower thread has lost its core."""


@intrinsic  # type: ignore[untyped-decorator]
def _fetch_and_add(typing_context: Any, counters: Any, slot: Any, amount: Any) -> Any:
    """Adds to `counters[slot]` atomically, and returns what it held before."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(counters)(context, builder, values[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [values[1]]), values[2], "seq_cst")

    return types.int64(counters, types.int64, types.int64), emit


@register_jitable  # type: ignore[untyped-decorator]
def claim_band(progress: Pixels) -> Any:
    """Claims the next band for this thread, and returns its first row. That may lie beyond the frame."""
    return _fetch_and_add(progress, _CLAIMED, BAND_ROWS)


@register_jitable  # type: ignore[untyped-decorator]
def finish_band(progress: Pixels, rows: int) -> None:
    """Counts a band's rows as finished."""
    _fetch_and_add(progress, _FINISHED, rows)


@register_jitable  # type: ignore[untyped-decorator]
def wait_for_bands(progress: Pixels, height: int) -> bool:
    """Spins for a moment, which costs less than going to sleep. Returns whether all rows were finished by then."""
    polls = 0
    while polls < _POLLS and _fetch_and_add(progress, _FINISHED, 0) < height:
        polls += 1
    return polls < _POLLS


def threads_for(samples: int, most_threads: int) -> int:
    """Returns how many threads are worth waking for a plane or a frame of this many samples."""
    return min(most_threads, 1 + samples // _SAMPLES_PER_THREAD)


def new_progress(first_row: int = 0) -> Pixels:
    """Returns the counters for a frame of which no row from `first_row` on has been claimed."""
    progress = np.zeros(_FINISHED + 1, np.int64)
    progress[_CLAIMED] = first_row
    progress[_FINISHED] = first_row
    return progress


class _Pool:
    """Threads that sleep on a queue. One pool serves the whole process."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Starts with no threads and no jobs, as a forked child must."""
        self._jobs: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._last_job_ended = 0.0
        self._thread_ids: list[int] = []
        self._cores: set[int] = set()  # to which the threads are confined
        self._last_fault = ""

    def offer(self, jobs: list[Callable[[], None]]) -> None:
        """Queues the jobs, and starts threads until there is one for each."""
        if not jobs:
            return
        while len(self._thread_ids) < len(jobs):
            self._start_thread()
        self._place_threads()
        for job in jobs:
            self._jobs.put(job)

    def _start_thread(self) -> None:
        thread = threading.Thread(target=self._serve, name="rtcolor-worker", daemon=True)
        thread.start()
        assert thread.native_id is not None
        self._thread_ids.append(thread.native_id)
        self._cores = set()

    def _place_threads(self) -> None:
        """After a pause, keeps the threads off the caller's core.

        Linux often wakes a thread on its waker's core while another core sleeps, and the two then take turns. While
        frames come back to back, no core sleeps, and Linux chooses better.
        """
        has_paused = time.perf_counter() - self._last_job_ended > _PAUSE_SECONDS
        cores = other_cores() if has_paused else own_cores()
        if cores and cores != self._cores:
            self._cores = cores
            confine(self._thread_ids, cores)

    def _serve(self) -> None:
        while True:
            job = self._jobs.get()
            try:
                job()
            except BaseException as error:
                self._tell(_described(error))
            self._last_job_ended = time.perf_counter()
            del job  # or this thread would keep the caller's frame alive while it sleeps

    def _tell(self, fault: str) -> None:
        """Warns of a fault, but not again for each frame that it recurs in."""
        if fault == self._last_fault:
            return
        self._last_fault = fault
        with suppress(Exception):  # the thread must outlive a closed standard error too
            _log.warning("a thread that helps to correct frames failed (%s)", fault)


def _described(error: BaseException) -> str:
    """Returns an error as text, which unlike its traceback keeps no frame alive."""
    return f"{type(error).__name__}: {error}"


_pool = _Pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.reset)


class Bands:
    """Rows of a frame that are being corrected, band by band. It is the numba backend's `FrameInProgress`.

    As soon as it is made, `threads - 1` helpers run `kernel(*arguments, rows.stop, progress, scratch, wait)`. The
    caller's own thread joins them in `finish`.
    """

    def __init__(
        self, kernel: Kernel, arguments: tuple[object, ...], rows: range, scratch_shape: tuple[int, int], threads: int
    ) -> None:
        # The counters are new each time, so a helper that wakes after the frame is done finds nothing to claim.
        self._progress = new_progress(rows.start)
        self._run_kernel = partial(kernel, *arguments, rows.stop, self._progress)
        self._scratch_shape = scratch_shape
        self._helpers_fault: str | None = None
        self._helper_locks = [threading.Lock() for _ in range(threads - 1)]
        _pool.offer([partial(self._help, lock, np.empty(scratch_shape, np.float32)) for lock in self._helper_locks])

    def _help(self, lock: threading.Lock, scratch: Floats) -> None:
        """Runs the kernel on a thread of the pool. It holds `lock` for as long as it may write to the output."""
        wait = False
        try:
            with lock, timeline.span("correct rows"):
                self._run_kernel(scratch, wait)
        except BaseException as error:
            self._helpers_fault = _described(error)
            raise

    def finish(self) -> None:
        """Joins in, and returns once every row is done. If it raises, the frame has been abandoned."""
        wait = True
        try:
            scratch = np.empty(self._scratch_shape, np.float32)
            while not self._run_kernel(scratch, wait):
                if self._helpers_fault:  # the band that it had claimed would never be finished
                    raise DeviceError(f"a frame cannot be corrected, as a thread failed ({self._helpers_fault})")
                time.sleep(1e-5)
        except BaseException:
            self._abandon()
            raise
        self._helper_locks = []  # with every row written, there is nobody to wait for

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._abandon()

    def _abandon(self) -> None:
        """Gives up what is not finished. No helper writes anything once this has returned."""
        self._progress[_CLAIMED] = _BEYOND_ANY_ROW
        for lock in self._helper_locks:
            with lock:
                pass
