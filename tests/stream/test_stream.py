import gc
import inspect
import threading
import time
from dataclasses import fields
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
import pytest

from rtcolor import Corrector, RtcolorError, Stream
from rtcolor.bench.frames import make_frames
from rtcolor.cli.playing import PlayOptions
from rtcolor.settings import Settings
from rtcolor.stream.commands import Adjust, Lock, PickGrey, ShiftKelvin, Unlock
from rtcolor.video.source import Request
from tests import support

PICTURE = make_frames("bgr", (96, 64))[0]


@pytest.fixture
def clip(here):
    support.ffmpeg("-f", "lavfi", "-i", "testsrc2=s=96x64:r=10:d=1", "-pix_fmt", "yuv420p", "clip.mp4")
    return here / "clip.mp4"


@pytest.fixture
def picture(here):
    cv2.imwrite("picture.png", PICTURE)
    return here / "picture.png"


def source_threads():
    return {thread for thread in threading.enumerate() if thread.name == "rtcolor-source"}


@pytest.mark.parametrize("name", ["bottle-detection.mp4", "cockatoo.mp4", "signing-book.mkv", "tree.avi"])
def test_it_gives_the_bytes_that_the_command_writes(cli, data, name):
    cli("run", data / "video" / name, "--frames", 20, "-o", "out.bgr", "--log", "log")
    with Stream(data / "video" / name) as stream:
        frames = list(islice(stream, 20))
    assert b"".join(frame.pixels.data for frame in frames) == Path("out.bgr").read_bytes()
    assert [frame.time for frame in frames] == pytest.approx([it["time"] for it in support.read_log("log")], abs=1e-6)


def test_a_file_gives_every_frame_and_none_is_overwritten(clip):
    with Stream(clip) as stream:
        assert (stream.size, stream.fps, stream.corrector.light.confidence) == ((96, 64), 10, 0)
        kept = [(frame, frame.pixels.copy()) for frame in stream if not time.sleep(0.02)]
        assert stream.corrector.light == kept[-1][0].light
    assert [(frame.time, frame.dropped) for frame, _ in kept] == [(n / 10, 0) for n in range(10)]
    assert all(np.array_equal(frame.pixels, copy) for frame, copy in kept)


def test_a_rotated_clip_is_upright(clip):
    support.ffmpeg("-i", clip, "-c", "copy", "-metadata:s:v", "rotate=90", "turned.mp4")
    flat, turned = next(Stream(clip)), next(stream := Stream("turned.mp4"))
    assert stream.size == (64, 96)
    for name in "pixels", "original":
        assert np.array_equal(getattr(turned, name), np.rot90(getattr(flat, name)))
        assert getattr(turned, name).flags.c_contiguous


def test_the_original_is_the_picture_itself(picture):
    (frame,) = Stream(picture, calibration="webcam", model="linear")
    assert np.array_equal(frame.original, PICTURE)
    assert np.array_equal(frame.pixels, Corrector("webcam", model="linear").process(PICTURE))


@pytest.mark.parametrize("backend", ["numba", "glsl", "reference"])
def test_rgb_comes_out_as_bgr_and_the_original_outlives_the_stream(here, backend):
    (PICTURE[..., ::-1] // 2).tofile("frames.rgb")
    with Stream("frames.rgb", size=(96, 64), layout="rgb", backend=backend) as stream:
        (frame,) = stream
    assert np.abs(frame.pixels.astype(int) - Corrector("video").process(PICTURE // 2)).max() <= 1
    assert np.abs(frame.original.astype(int) - PICTURE // 2).max() <= 1


def test_time_runs_on_through_a_loop(clip):
    with Stream(clip, loop=True) as stream:
        assert [frame.time for frame in islice(stream, 25)] == [n / 10 for n in range(25)]


def test_iteration_goes_on_after_a_break_and_not_after_closing(clip):
    with Stream(clip) as stream:
        for _ in stream:
            break
        assert next(iter(stream)).time == 0.1
    with pytest.raises(RtcolorError, match="closed"):
        list(stream)


def test_a_forgotten_stream_closes_its_source(clip):
    before = source_threads()
    gc.disable()  # a camera must not have to wait for the collector
    try:
        frame = next(Stream(clip))
        assert source_threads() <= before
    finally:
        gc.enable()
    assert frame.original.shape == (64, 96, 3)


def test_commands_change_the_latest_frame_at_once(picture):
    def library(model="nsrm", **lock):
        corrector = Corrector("demo", model=model)
        corrector.lock(**lock) if lock else None
        return corrector.process(PICTURE)

    with Stream(picture, calibration="demo") as stream:
        first = next(stream)
        for command, wanted in [
            (Lock(kelvin=3000), library(kelvin=3000)),
            (Adjust(model="linear"), library("linear", kelvin=3000)),
            (Unlock(), library("linear")),
        ]:
            stream.send(command)
            assert np.array_equal(stream.latest.pixels, wanted)
        stream.send(PickGrey(9 / 96, 10 / 64))
        assert np.ptp(stream.latest.pixels[9:12, 8:11].mean(axis=(0, 1))) < 2
        picked = stream.latest.light
        stream.send(ShiftKelvin(20))
        assert stream.latest.locked
        assert stream.latest.light.white[0] > picked.white[0]  # more gain for red
        before = stream.latest
        with pytest.raises(RtcolorError, match="nsrm, linear"):
            stream.send(Adjust(model="cubic"))
        assert (stream.latest, stream.corrector.awb.settings.model) == (before, "linear")
    assert np.array_equal(first.pixels, library())


def test_every_option_reaches_the_library_and_the_command_line():
    settings, request = ({field.name for field in fields(group)} for group in (Settings, Request))
    assert settings <= set(inspect.signature(Corrector).parameters)
    assert settings | request <= set(inspect.signature(Stream).parameters) & {it.name for it in fields(PlayOptions)}
    given = PlayOptions(model=" Linear", size="720p", fps="30000/1001", threads=1, reconnect=False).stream_options()
    assert given | {"model": "linear", "size": (1280, 720), "fps": 30000 / 1001, "threads": 1} == given
    assert given["reconnect"] is False


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("missing.mp4", {}, "no such file"),
        (Path("0"), {}, "no such file"),
        (63, {}, "no such camera"),
        (-1, {}, "a camera's number"),
        (PICTURE, {}, "use Corrector"),
        ("-", {"loop": True}, "cannot be read twice"),
        (63, {"size": "720p"}, "a width and a height"),
        (63, {"size": (0, 4)}, "empty"),
        (63, {"fps": 0}, "fps"),
        (63, {"layout": "xyz"}, "unknown layout"),
        (63, {"model": "cubic"}, "nsrm, linear"),
        (63, {"calibration": "nikon"}, "no calibration named"),
        ("picture.png", {"black_level": 2}, "black_level"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_call_names_its_cause_and_leaves_nothing_open(picture, source, options, cause):
    before = source_threads()
    with pytest.raises(RtcolorError, match=cause):
        Stream(source, **options)
    assert source_threads() <= before
