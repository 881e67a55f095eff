"""Faults on the threads that share a frame."""

import gc
import threading
import weakref
from concurrent.futures import Future

import numpy as np
import pytest

from rtcolor.errors import DeviceError
from rtcolor.simd import workers
from rtcolor.simd.workers import Bands
from tests import support

ROWS = range(16)
SCRATCH_SHAPE = (1, 1)


@pytest.fixture(autouse=True)
def own_pool(monkeypatch):
    """A pool of one thread, so that no other can stand in for it."""
    monkeypatch.setattr(workers, "_pool", workers._Pool())


def finish_or_time_out(bands):
    result = Future()

    def finish():
        try:
            result.set_result(bands.finish())
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=finish, daemon=True).start()
    result.result(timeout=20)


def test_a_worker_tells_of_a_fault_and_lives_on_and_keeps_no_frame(caplog):
    def failing(frame, height, progress, scratch, wait):
        raise ValueError("made up before any band")

    frame = np.zeros(1)
    kept = weakref.ref(frame)
    Bands(failing, (frame,), ROWS, SCRATCH_SHAPE, threads=2)
    del frame
    helped = threading.Event()
    Bands(lambda *arguments: helped.set(), (), ROWS, SCRATCH_SHAPE, threads=2)
    assert helped.wait(20)
    assert "ValueError: made up before any band" in caplog.text
    gc.collect()
    assert kept() is None


def test_a_band_that_a_worker_fails_in_is_an_error_and_no_wait():
    def failing_in_a_band(height, progress, scratch, wait):
        if not wait:
            raise MemoryError("made up in a band")
        return False  # the helper's rows are never finished

    with pytest.raises(DeviceError, match="MemoryError: made up in a band"):
        finish_or_time_out(Bands(failing_in_a_band, (), ROWS, SCRATCH_SHAPE, threads=2))


def test_no_worker_writes_on_once_the_callers_own_share_has_failed():
    started = threading.Event()
    ended = threading.Event()

    def interrupted(height, progress, scratch, wait):
        if wait:
            started.wait(20)
            raise KeyboardInterrupt
        started.set()
        support.wait_for(lambda: progress[workers._CLAIMED] >= height, 20)
        ended.set()

    with pytest.raises(KeyboardInterrupt):
        Bands(interrupted, (), ROWS, SCRATCH_SHAPE, threads=2).finish()
    assert ended.is_set()
