"""Waits for what another thread or process does."""

import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


def wait_for(condition: Callable[[], Result | None], seconds: float = 90) -> Result:
    """Calls `condition` until its result is true, and returns that."""
    deadline = time.perf_counter() + seconds
    while not (result := condition()):
        assert time.perf_counter() < deadline, "waited in vain"
        time.sleep(0.05)
    return result
