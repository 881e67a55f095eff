"""What the real drivers in test_v4l2.py cannot do."""

import ctypes
import json
import signal
import subprocess
import sys
import threading
import time
import types

import cv2
import numpy as np
import pytest

from rtcolor import Calibration, RtcolorError
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.video.feed import Feed
from rtcolor.video.frame import Frame
from rtcolor.video.sinks.virtual import PyVirtualCam
from rtcolor.video.source import Source
from rtcolor.video.sources import camera
from rtcolor.video.v4l2 import abi
from tests import support
from tests.video.fake_camera import BGR, FOUND, FakeWebcam

LOCKED = FOUND | {"white_balance_automatic": 0, "white_balance_temperature": 4600}


def test_the_structures_match_the_kernels_header(here):
    requests = [
        name for name in vars(abi) if isinstance(getattr(abi, name), int) and getattr(abi, name) >> 8 & 255 == ord("V")
    ]
    values = {f"VIDIOC_{name}": getattr(abi, name) for name in requests}
    values |= {
        "offsetof(struct v4l2_buffer, m)": abi.Buffer.offset.offset,
        "sizeof(struct v4l2_pix_format)": ctypes.sizeof(abi.Picture),
    }
    values |= {"V4L2_CID_AUTO_WHITE_BALANCE": abi.CONTROLS["white_balance_automatic"]}
    values |= {f"V4L2_CID_{name.upper()}": number for name, number in abi.CONTROLS.items() if "automatic" not in name}
    checks = "".join(f'_Static_assert({name} == {value}u, "{name}");' for name, value in values.items())
    source = f"#include <stddef.h>\n#include <linux/videodev2.h>\n{checks}"
    result = subprocess.run(
        [support.need("cc"), "-fsyntax-only", "-xc", "-"], input=source, capture_output=True, text=True
    )
    assert (len(requests), result.stderr) == (15, "")


@pytest.mark.parametrize(("options", "granted"), [([], "1280x720 MJPG at 30"), (["--size", "640x480"], "640x480 YUYV")])
def test_the_format_that_delivers_the_rate_is_chosen(cli, monkeypatch, options, granted):
    webcam = FakeWebcam().install(monkeypatch.setattr)
    messages = cli("run", "0", *options, "--white", "1,1", "--frames", 8, "-o", "out.png", "--log", "log").err
    assert all(part in messages for part in (granted, "locked at 4600 K", "calibration: webcam"))
    assert np.abs(cv2.imread("out.png").astype(int) - BGR).max() <= 2
    assert (webcam.while_streaming, webcam.controls) == (LOCKED, FOUND)


def test_a_lock_that_does_not_take_is_noticed(cli, monkeypatch):
    FakeWebcam(stubborn=True).install(monkeypatch.setattr)
    messages = cli("run", "0", "--frames", 3, "--no-window").err
    assert "cannot be locked" in messages
    assert "calibration: video" in messages


def test_a_calibrations_settings_are_set_again(cli, monkeypatch):
    recorded = LOCKED | {"white_balance_temperature": 5000, "saturation": 40}
    Calibration(support.calibration_data("srgb") | {"camera_controls": recorded | {"gamma": 9}}).save("mine.json")
    webcam = FakeWebcam().install(monkeypatch.setattr)
    assert "did not take gamma=9" in cli("run", "0", "-c", "mine.json", "--frames", 3, "--no-window").err
    assert (webcam.while_streaming, webcam.controls) == (recorded, FOUND)


def test_video_leaves_the_camera_balancing(cli, monkeypatch):
    webcam = FakeWebcam().install(monkeypatch.setattr)
    cli("run", "0", "-c", "video", "--frames", 3, "--no-window")
    assert webcam.while_streaming == FOUND


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP], ids=lambda each: each.name)
def test_settings_are_restored_on_a_signal(here, ending):
    with support.running(
        [sys.executable, support.ROOT / "tests/video/fake_camera.py", "run", "0", "--log", "log"]
    ) as process:
        support.wait_for(lambda: len(support.read_log("log")) > 3)
        process.send_signal(ending)
        assert process.wait(30) == 0
    assert json.loads((here / "controls.json").read_text()) == {"during": LOCKED, "after": FOUND}


class FakeCapture:
    """OpenCV's VideoCapture: `get` gives 0 for a property that the backend lacks, and `set` then returns False."""

    def __init__(self, backend, properties):
        self.backend, self.open, self.seen = backend, True, None
        self.properties = {cv2.CAP_PROP_FRAME_WIDTH: 64, cv2.CAP_PROP_FRAME_HEIGHT: 48} | properties

    def isOpened(self):
        return self.open

    def getBackendName(self):
        return self.backend

    def get(self, name):
        return self.properties.get(name, 0)

    def set(self, name, value):
        return name in self.properties and name > cv2.CAP_PROP_FPS and not self.properties.update({name: value})

    def read(self):
        time.sleep(0.01)
        self.seen = dict(self.properties)
        return True, np.random.default_rng().integers(256, size=(48, 64, 3), dtype=np.uint8)

    def release(self):
        self.open = False


@pytest.mark.parametrize(
    ("backend", "properties", "calibration"),
    [
        ("DSHOW", {cv2.CAP_PROP_AUTO_WB: 1, cv2.CAP_PROP_WHITE_BALANCE_BLUE_U: 3900}, "webcam"),
        ("AVFOUNDATION", {}, "video"),
    ],
)
def test_other_systems_go_through_opencv(cli, monkeypatch, backend, properties, calibration):
    capture = FakeCapture(backend, properties)
    monkeypatch.setattr(camera, "has_v4l2", lambda: False)
    monkeypatch.setattr(cv2, "VideoCapture", lambda *_: capture)
    assert f"calibration: {calibration}" in cli("run", "--frames", 3, "--no-window").err
    assert [capture.seen[name] for name in properties] == [0, 4600][: len(properties)]
    assert (capture.open, capture.properties | properties) == (False, capture.properties)


def test_pyvirtualcam_is_sent_frames_of_one_size(monkeypatch):
    sent = []

    def open_camera(width, height, fps, *, fmt):
        return types.SimpleNamespace(width=width, height=height, device=fmt, send=sent.append, close=sent.reverse)

    library = types.SimpleNamespace(Camera=open_camera, PixelFormat=types.SimpleNamespace(BGR="bgr"))
    monkeypatch.setitem(sys.modules, "pyvirtualcam", library)
    sink = PyVirtualCam(30)
    for picture in np.zeros((4, 6, 3), np.uint8), np.zeros((9, 9, 3), np.uint8):
        sink.write(picture, Frame(picture, PixelFormat()))
    assert [picture.shape for picture in sent] == [(4, 6, 3)] * 2


class Sticking(Source):
    """Gives one frame, and then never returns."""

    name, live, restored = "sticking", True, False

    def __init__(self):
        self.given = False

    def read(self):
        if self.given:
            threading.Event().wait()
        self.given = True
        return Frame(np.zeros((2, 2, 3), np.uint8), PixelFormat(), captured=time.perf_counter())

    def reopen(self):
        return Sticking()

    def restore(self):
        self.restored = True


def test_a_stuck_read_is_abandoned_for_a_new_connection():
    feed = Feed(Sticking)
    first, second = (support.wait_for(lambda: feed.peek(0.05) and feed.take()) for _ in range(2))
    feed.close()
    assert second.time > first.time


def test_a_stuck_read_does_not_hold_up_the_exit():
    feed = Feed(Sticking, reconnect=False)
    support.wait_for(lambda: feed.peek(0.05) and feed.take())
    with pytest.raises(RtcolorError, match="frozen"):
        support.wait_for(lambda: feed.peek(0.05) and feed.take())
    feed.close()
    assert feed.source.restored
