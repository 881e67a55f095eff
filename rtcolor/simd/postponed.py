"""Compiling that a first frame does not wait for."""

from collections.abc import Callable
from contextlib import suppress

from rtcolor.background import in_background
from rtcolor.simd.compile import is_compiling_ahead

_jobs: list[Callable[[], object]] = []


def postpone(job: Callable[[], object]) -> None:
    if is_compiling_ahead():
        job()
    else:
        _jobs.append(job)


def compile_postponed_kernels(*, wait: bool = True) -> None:
    """Does the jobs so far, by default on this thread."""
    if not _jobs:
        return
    taken = []
    with suppress(IndexError):  # another thread may be taking them too
        while True:
            taken.append(_jobs.pop())

    def do_all() -> None:
        for job in taken:
            job()

    if wait:
        do_all()
    else:
        in_background(do_all, "rtcolor-compiler")
