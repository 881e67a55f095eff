"""No frame waits for the next, and none is decoded only to be dropped."""

import json
import os
import queue
import threading
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from rtcolor import Corrector, Stream
from rtcolor.bench.frames import make_frames
from rtcolor.color.pixel_format import BGR
from rtcolor.video.feeds.feed import ThreadedFeed
from rtcolor.video.frame import CodedFrame, Frame
from rtcolor.video.source import Source
from tests import support


class Coded(Source):
    """A camera that gives a coded frame for each number that it is sent. A negative one is damaged."""

    name = "coded"
    live = True
    fps = 1000.0
    patience_seconds = 90.0

    def __init__(self):
        self.numbers = queue.Queue()
        self.decoded = []

    def send(self, *numbers):
        """Returns once the feed has had them all."""
        for number in (*numbers, "wait"):
            self.numbers.put(number)
        self.numbers.join()

    def start(self, dismissed):
        self._dismissed = dismissed

    def read(self):
        while not self._dismissed.is_set():
            try:
                number = self.numbers.get(timeout=0.02)
            except queue.Empty:
                continue
            self.numbers.task_done()
            if number != "wait":
                return CodedFrame(partial(self._decode, number), captured=time.perf_counter())
        return None

    def _decode(self, number):
        self.decoded.append(number)
        if number < 0:
            return None
        return Frame(np.full((2, 2, 3), number, np.uint8), BGR)

    def close(self):
        pass


def next_frame(feed):
    assert feed.peek(60)
    frame = feed.take()
    return frame.pixels[0, 0, 0], frame.dropped_before


def test_a_slow_loop_gets_the_newest_frame_and_no_other_is_decoded():
    camera = Coded()
    with closing(ThreadedFeed(lambda: camera)) as feed:
        camera.send(0)
        assert next_frame(feed) == (0, 0)
        time.sleep(0.01)  # ten of the camera's periods
        assert feed.peek(0) is None
        camera.send(1)
        assert next_frame(feed) == (1, 0)
        camera.send(2, 3, 4, 5)
        assert next_frame(feed) == (5, 3)
    assert camera.decoded == [0, 1, 5]


def test_a_damaged_frame_counts_as_dropped():
    camera = Coded()
    with closing(ThreadedFeed(lambda: camera)) as feed:
        camera.send(-1)
        support.wait_for(lambda: camera.decoded)
        camera.send(1)
        assert next_frame(feed) == (1, 1)


@pytest.mark.parametrize(
    "coding",
    [("-f", "yuv4mpegpipe"), ("-c:v", "libx264", "-tune", "zerolatency", "-f", "nut"), ("-c:v", "mjpeg", "-f", "nut")],
    ids=lambda coding: coding[1],
)
def test_the_last_frame_on_a_pipe_comes_out_while_the_pipe_stays_open(here, coding):
    video = support.ffmpeg("-f", "lavfi", "-i", "testsrc2=s=64x48:d=6,format=yuv420p", *coding, "-")
    os.mkfifo("pipe")
    all_have_come = threading.Event()
    came_in_time = []

    def write():
        with (here / "pipe").open("wb") as pipe:
            pipe.write(video)
            pipe.flush()
            came_in_time.append(all_have_come.wait(60))

    writer = threading.Thread(target=write, daemon=True)
    writer.start()
    with Stream("pipe") as stream:
        for _ in range(150):
            next(stream)
        all_have_come.set()
        writer.join()
    assert came_in_time == [True]


@pytest.mark.parametrize(
    ("options", "writes_a_frame"),
    [((), 4), (("--output-layout", "i420", "--threads", 3), 2), (("--backend", "glsl"), 1), (("--strength", 0), 1)],
    ids=["bgr", "i420", "glsl", "copied"],
)
def test_a_pipe_gets_frames_in_parts_and_the_same_bytes_as_a_file(here, options, writes_a_frame):
    Path("in.bgr").write_bytes(np.stack(make_frames("bgr", (1260, 842))).tobytes())
    command = ("run", "in.bgr", "--size", "1260x842", "--layout", "bgr", "-c", "webcam", *options)
    support.rtcolor(*command, "-o", "out.raw")
    piped = support.rtcolor(*command, "-o", "-", "--trace", "trace.json", text=False).stdout
    assert piped == Path("out.raw").read_bytes()
    names = [event["name"] for event in json.loads(Path("trace.json").read_text())["traceEvents"]]
    assert names.count("write") == 1 + 2 * writes_a_frame  # the first frame sets the size, and goes whole


def test_working_ahead_changes_no_picture():
    warm = make_frames("bgr", (160, 120))
    frames = [warm[number % 3] if number < 25 else warm[number % 3][..., ::-1].copy() for number in range(50)]
    corrector = Corrector("webcam")
    with Stream(frames, calibration="webcam", fps=30) as stream:
        for frame, streamed in zip(frames, stream, strict=True):
            assert np.array_equal(streamed.pixels, corrector.process(frame, time=streamed.time))
