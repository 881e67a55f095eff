"""Closing a stream of arrays while the caller's generator waits for a frame."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

from rtcolor import Stream, timeline

PIXELS = np.full((48, 64, 3), 120, np.uint8)
SECONDS = 20
"""Only a test that fails waits this long."""

live_or_not = pytest.mark.parametrize("live", [False, True])


class Camera:
    """Has a generator that calls `while_waiting` before each frame."""

    def __init__(self, while_waiting):
        self.closed = threading.Event()
        self.frames = self._frames(while_waiting)

    def _frames(self, while_waiting):
        try:
            while True:
                while_waiting()
                yield PIXELS
        finally:
            self.closed.set()


@live_or_not
def test_from_another_thread(live):
    waiting = threading.Event()
    frame_came = threading.Event()

    def wait():
        waiting.set()
        frame_came.wait(SECONDS)

    camera = Camera(wait)
    stream = Stream(camera.frames, live=live)
    with ThreadPoolExecutor() as pool:
        given = pool.submit(next, stream, "the end")
        try:
            assert waiting.wait(SECONDS)
            stream.close()
        finally:
            frame_came.set()
        assert given.result(SECONDS) == "the end"
    assert camera.closed.wait(SECONDS)


@live_or_not
def test_from_a_signal_handler(live):
    ready = threading.Event()
    handled = threading.Event()

    def wait():
        ready.wait(SECONDS)
        signal.raise_signal(signal.SIGTERM)
        handled.wait(SECONDS)

    def handle(*arguments):
        stream.close()
        handled.set()

    camera = Camera(wait)
    stream = Stream(camera.frames, live=live)
    usual_handler = signal.signal(signal.SIGTERM, handle)
    try:
        ready.set()
        assert next(stream, "the end") == "the end"
    finally:
        signal.signal(signal.SIGTERM, usual_handler)
    assert camera.closed.wait(SECONDS)


@live_or_not
def test_from_the_generator_itself(live):
    ready = threading.Event()

    def close():
        ready.wait(SECONDS)
        stream.close()

    camera = Camera(close)
    stream = Stream(camera.frames, live=live)
    ready.set()
    assert next(stream, "the end") == "the end"
    assert camera.closed.wait(SECONDS)


@pytest.mark.parametrize("backend", ["numba", "glsl"])
@pytest.mark.parametrize("step", ["balance", "correct"])
def test_in_the_midst_of_a_frame(step, backend, monkeypatch):
    """A signal handler runs between any two statements of the loop."""
    stream = Stream([PIXELS] * 3, backend=backend)
    wanted = next(stream).pixels

    @contextmanager
    def closing_span(name, **details):
        if name == step:
            stream.close()
        yield

    monkeypatch.setattr(timeline, "span", closing_span)
    [last] = list(stream)
    assert last.pixels == pytest.approx(wanted, abs=1)
