"""Live video never waits for the compiler, and a file always does."""

import queue
import sys
import threading
from contextlib import contextmanager

import numpy as np
import pytest

from rtcolor import Stream
from rtcolor.backends.cpu.gain_tables import gain_tables
from rtcolor.backends.cpu.recoding import recoded
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.corrector import pipeline_of
from rtcolor.simd import compile as compiling
from rtcolor.stream.stream import loop_of
from tests import support
from tests.faces.drawing import SCREEN, Sitter, is_natural, scene

pytestmark = pytest.mark.usefixtures("finder")
SITTER = Sitter(light=SCREEN)
PICTURE = scene(SITTER)


class Compiler:
    """Notes the threads that ask for a kernel, and keeps them waiting while `may_finish` is clear."""

    def __init__(self):
        self.threads = []
        self.failure = None
        self.may_finish = threading.Event()
        self.may_finish.set()

    def stall(self):
        self.threads.clear()
        self.may_finish.clear()

    def begin(self):
        self.threads.append(threading.current_thread())
        assert self.may_finish.wait(60)
        if self.failure:
            raise self.failure


@pytest.fixture
def compiler(monkeypatch):
    """Makes this process forget its kernels, so that each is asked for anew."""
    compiler = Compiler()
    cache_entry = compiling.CacheEntry

    def noting(*arguments):
        compiler.begin()
        return cache_entry(*arguments)

    monkeypatch.setattr(compiling, "CacheEntry", noting)
    for module in [module for name, module in sys.modules.items() if name.startswith("rtcolor.")]:
        for name, value in vars(module).items():
            if "kernel" in name and hasattr(value, "cache_clear"):
                value.cache_clear()
    gain_tables.cache_clear()  # or its kernel is not asked for
    yield compiler
    compiler.may_finish.set()


@contextmanager
def live_stream(picture=PICTURE, layout="rgb"):
    """Gives a live stream that has begun, and a function that takes one more frame through it."""
    pictures = queue.SimpleQueue()
    with Stream(iter(pictures.get, "end"), live=True, layout=layout, output_layout="rgb") as stream:

        def next_frame():
            pictures.put((picture, next(times) / 30))
            return next(stream).pixels

        times = iter(range(10**6))
        stream.corrector.lock(white=(1, 1))
        next_frame()
        yield stream, next_frame
        pictures.put("end")


def wait_until_in_force(stream):
    pipeline = pipeline_of(stream.corrector)
    support.wait_for(lambda: pipeline.controls is pipeline.controls_in_force)


def test_live_frames_go_on_under_the_old_controls(compiler):
    with live_stream() as (stream, next_frame):
        before = next_frame()
        compiler.stall()
        stream.corrector.faces = True
        assert stream.corrector.faces
        support.wait_for(lambda: compiler.threads)
        assert np.array_equal(next_frame(), before)

        stream.corrector.warmth = 20  # this needs no kernel, and so does not wait its turn
        assert not np.array_equal(next_frame(), before)
        stream.corrector.warmth = 0

        compiler.may_finish.set()
        wait_until_in_force(stream)
        assert is_natural(next_frame()[SITTER.cheek])
    assert threading.current_thread() not in compiler.threads


CHANGES = {
    "model": "linear",
    "strength": 0,
    "region": (0.1, 0.1, 0.8, 0.8),
    "reference": (0, 0, 0.1, 0.1),
    "faces": True,
    "fill": 2,
    "exposure": -1,
    "saturation": 0,
    "auto_tone": True,
    "contrast": 1.2,
    "denoise": 1,
    "lut": "look.cube",
}


def test_no_control_has_the_loop_compile(compiler, here):
    (here / "look.cube").write_text("LUT_1D_SIZE 2\n0 0 0\n1 1 1")
    i420 = recoded(PICTURE[..., ::-1], PixelFormat("i420"))  # a part of this has another format, and other kernels
    with live_stream(i420, "i420") as (stream, next_frame):
        compiler.threads.clear()
        for name, value in CHANGES.items():
            pipeline_of(stream.corrector).change(**{name: value}).result()
            for _ in range(12):
                next_frame()
    assert compiler.threads
    assert threading.current_thread() not in compiler.threads


def test_a_file_waits(compiler):
    with Stream([PICTURE] * 2, layout="rgb", output_layout="rgb") as stream:
        stream.corrector.lock(white=(1, 1))
        next(stream)
        stream.corrector.faces = True
        assert is_natural(next(stream).pixels[SITTER.cheek])
    assert set(compiler.threads) == {threading.current_thread()}


def test_a_view_that_needs_a_new_kernel_does_not_hold_the_loop(compiler):
    with Stream([PICTURE] * 3, layout="rgb") as stream:
        loop_of(stream).poll(0).stored()
        frame = loop_of(stream).poll(0)
        compiler.stall()
        view = threading.Thread(target=frame.stored, args=[PixelFormat("nv12")])
        view.start()
        support.wait_for(lambda: compiler.threads)
        assert frame.stored().shape == PICTURE.shape
        assert view.is_alive()
        compiler.may_finish.set()
        view.join()


def test_a_change_that_cannot_be_prepared_is_undone_and_told(compiler, caplog):
    with live_stream() as (stream, next_frame):
        before = next_frame()
        compiler.failure = MemoryError("no room")
        stream.corrector.faces = True
        wait_until_in_force(stream)
        assert not stream.corrector.faces
        assert np.array_equal(next_frame(), before)
    assert "no room" in caplog.text
