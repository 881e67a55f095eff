"""Shares work among forked processes."""

import multiprocessing
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Result = TypeVar("Result")

_forked_job: Callable[[int], Any]


def map_in_forks(
    job: Callable[[int], Result], items: Iterable[int], processes: int, chunk_size: int | None = None
) -> list[Result]:
    """Maps `job` over `items` in forked processes. They inherit the job and its data, which are too large to pickle."""
    if processes == 1:
        return [job(item) for item in items]
    global _forked_job
    _forked_job = job
    with multiprocessing.get_context("fork").Pool(processes) as pool:
        return pool.map(_run_forked_job, items, chunk_size)


def _run_forked_job(item: int) -> Any:
    return _forked_job(item)
