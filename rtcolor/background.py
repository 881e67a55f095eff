"""Short jobs on threads of their own, which a fork and the end of the program wait for.

A forked child has only the thread that forked. Any lock that another held, as numba's or OpenCV's, stays held for ever.
A thread that is still in LLVM when the program ends crashes it.
"""

import atexit
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TypeVar

_Result = TypeVar("_Result")


class _Jobs:
    """Counts the jobs that are under way."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._changed = threading.Condition()
        self._count = 0

    def add(self, count: int) -> None:
        with self._changed:
            self._count += count
            self._changed.notify_all()

    def hold(self) -> None:
        """Waits until no job is under way, and lets none begin until `release`."""
        self._changed.acquire()
        self._changed.wait_for(lambda: self._count == 0)

    def release(self) -> None:
        self._changed.release()

    def wait(self) -> None:
        """Waits until no job is under way."""
        with self._changed:
            self._changed.wait_for(lambda: self._count == 0)


_jobs = _Jobs()
atexit.register(_jobs.wait)  # Python does not wait for a daemon thread, nor for any that such a thread has started
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_jobs.hold, after_in_parent=_jobs.release, after_in_child=_jobs.reset)


@contextmanager
def holding_off_forks() -> Iterator[None]:
    """Makes any other thread that forks, or that ends the program, wait for the end of the `with` block."""
    _jobs.add(1)
    try:
        yield
    finally:
        _jobs.add(-1)


def in_background(job: Callable[[], _Result], thread_name: str) -> Future[_Result]:
    """Starts a job on a new thread. What it returns or raises goes to the future, and nowhere else."""
    future: Future[_Result] = Future()

    def run() -> None:
        try:
            future.set_result(job())
        except Exception as error:
            future.set_exception(error)
        finally:
            _jobs.add(-1)

    _jobs.add(1)
    try:
        threading.Thread(target=run, name=thread_name).start()
    except RuntimeError:  # the system has no more threads, or Python is exiting
        run()
    return future
