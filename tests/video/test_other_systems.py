"""Cameras on Windows and macOS, against a fake of OpenCV's backends."""

import json
import subprocess
import sys
import types
from itertools import islice

import numpy as np
import pytest

import rtcolor
from rtcolor.stream.stream import loop_of
from rtcolor.video.sinks.virtual import PyVirtualCam
from tests import support
from tests.video.fake_opencv import DENIED, NOT_DETERMINED, SWITCH, TEMPERATURE, Hardware, System

LONGER_THAN_A_STALL = 2.2
"""These seconds outlast both a read that gives up, after 1 s, and the one after it."""


@pytest.mark.parametrize(
    ("found", "during", "said"),
    [((1, 3900), 4600, "locked at 4600 K"), ((0, 5200), 4600, "locked at 4600 K"), ((0, 23), 23, "where it stands")],
)
def test_windows_locks_and_restores(cli, monkeypatch, found, during, said):
    automatic, temperature = found
    camera = Hardware(controls={SWITCH: automatic, TEMPERATURE: temperature}, default_temperature=temperature - 6)
    System("win32", camera).install(monkeypatch)
    messages = cli("run", "--frames", 3, "--no-window").err
    assert said in messages
    assert "calibration: webcam" in messages
    assert camera.while_streaming == {SWITCH: 0, TEMPERATURE: during}
    assert not camera.open
    assert camera.controls[SWITCH] == automatic
    if not automatic:  # under auto white balance the temperature means nothing
        assert camera.controls[TEMPERATURE] == temperature


def test_an_unchanging_picture_is_not_frozen_and_a_grey_one_is_read(monkeypatch):
    System("win32", Hardware(picture=np.arange(48 * 64, dtype=np.uint8).reshape(48, 64))).install(monkeypatch)
    with rtcolor.Stream(reconnect=False) as stream:
        assert next(frame for frame in stream if frame.time > LONGER_THAN_A_STALL).pixels.shape == (48, 64, 3)


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_a_slow_first_frame_is_waited_for(monkeypatch, platform):
    System(platform, Hardware(first_frame_seconds=LONGER_THAN_A_STALL)).install(monkeypatch)
    with rtcolor.Stream(reconnect=False) as stream:
        assert next(stream).pixels.shape == (48, 64, 3)


def test_the_rate_that_directshow_echoes_is_not_believed(cli, monkeypatch):
    System("win32", Hardware(fps=10)).install(monkeypatch)
    assert "at 10 fps, the nearest that it offers" in cli("run", "--fps", 60, "--frames", 1, "--no-window").err


def test_a_camera_that_takes_the_number_is_not_mistaken_for_it(monkeypatch):
    ours = Hardware()
    other = Hardware("Capture card", "usb#2", picture=np.zeros((8, 8, 3), np.uint8))
    system = System("win32", ours, other).install(monkeypatch)
    with rtcolor.Stream(0) as stream:
        next(stream)
        system.attached.remove(ours)
        loop = loop_of(stream)
        support.wait_for(lambda: not loop.poll(0.05) and loop.feed.trouble)
        assert not loop.poll(1)
        again = Hardware(path="usb#3")
        system.attached.append(again)
        assert {frame.pixels.shape for frame in islice(stream, 3)} == {(48, 64, 3)}
        assert again.controls[SWITCH] == 0
    assert (other.while_streaming, again.controls[SWITCH]) == (None, 1)


def test_macos_is_waited_for_while_it_asks(cli, monkeypatch):
    System("darwin", Hardware(), permission=NOT_DETERMINED).install(monkeypatch)
    asking, granted, calibration = cli("run", "--frames", 3, "--no-window").err.splitlines()[:3]
    assert "waiting for your answer" in asking
    assert "cannot be locked" in granted
    assert calibration.startswith("calibration: video")


@pytest.mark.parametrize("permission", [NOT_DETERMINED, DENIED])
def test_a_refusal_names_the_setting(cli, monkeypatch, permission):
    System("darwin", Hardware(), permission=permission, answer=DENIED).install(monkeypatch)
    messages = cli("run", "--no-window", status=1).err
    assert "Privacy & Security > Camera" in messages
    assert "OpenCV" not in messages


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_cameras_are_listed_by_name_with_no_noise(cli, monkeypatch, platform):
    System(platform, Hardware(), Hardware("Desk view", "usb#2", {})).install(monkeypatch)
    listed = cli("cameras", "--json")
    assert listed.err == ""
    wanted = [("0", "Webcam", platform == "win32"), ("1", "Desk view", False)]
    assert [(camera["device"], camera["name"], camera["lockable"]) for camera in json.loads(listed.out)] == wanted
    assert [(camera.device, camera.name, camera.lockable) for camera in rtcolor.cameras()] == wanted
    assert cli("run", "2", "--no-window", status=1).err.startswith("rtcolor: camera 2: no such camera")


def test_a_listed_camera_has_just_the_documented_members(monkeypatch):
    def members(value):
        return {name for name in dir(value) if not name.startswith("_")} - set(dir(tuple))

    System("darwin", Hardware()).install(monkeypatch)
    (camera,) = rtcolor.cameras()
    assert members(camera) == {"device", "name", "lockable", "modes"}
    assert members(camera.modes[0]) == {"code", "size", "rates"}


def test_without_the_package_that_names_them_cameras_go_by_number(monkeypatch):
    System("win32", Hardware()).install(monkeypatch)
    monkeypatch.setitem(sys.modules, "cv2_enumerate_cameras", None)
    assert [camera.name for camera in rtcolor.cameras()] == ["camera 0"]
    assert next(rtcolor.Stream()).pixels.shape == (48, 64, 3)


@pytest.mark.parametrize(
    ("arguments", "loaded"),
    [("in.mp4 -o out.mp4 -o out.jpg", "av"), ("in.mp4 --window", "av"), ("in.png -o out.png", "")],
)
def test_a_job_loads_no_second_copy_of_ffmpeg(here, display, arguments, loaded):
    """OpenCV and PyAV each bring one, and macOS warns of the classes that they share."""
    support.ffmpeg("-f", "lavfi", "-i", "testsrc2=s=64x48:d=0.2", "in.mp4", "-frames:v", 1, "in.png")
    script = "import atexit, sys, rtcolor.cli; atexit.register(lambda: print(*{'av', 'cv2'} & set(sys.modules)))"
    command = [sys.executable, "-c", f"{script}; rtcolor.cli.main()", "run", *arguments.split()]
    result = subprocess.run(command, env=support.environment(DISPLAY=display), capture_output=True, text=True)
    assert (result.returncode, result.stdout.strip()) == (0, loaded)


def test_pyvirtualcam_is_sent_frames_of_one_size(monkeypatch):
    sent = []

    def open_camera(width, height, fps, *, fmt):
        return types.SimpleNamespace(width=width, height=height, device=fmt, send=sent.append, close=sent.reverse)

    library = types.SimpleNamespace(Camera=open_camera, PixelFormat=types.SimpleNamespace(NV12="nv12"))
    monkeypatch.setitem(sys.modules, "pyvirtualcam", library)
    sink = PyVirtualCam(30)
    for picture in np.zeros((4, 6, 3), np.uint8), np.zeros((9, 9, 3), np.uint8):
        frame = loop_of(rtcolor.Stream([picture])).poll(0)
        sink.write(frame.for_sink(sink), frame.source)
    assert [picture.shape for picture in sent] == [(6, 6)] * 2


def test_the_default_is_neither_obss_camera_nor_an_infrared_one(cli, monkeypatch):
    obs, infrared = Hardware(name="OBS Virtual Camera", product=1), Hardware(name="HP IR Camera", product=2)
    system = System("darwin", obs, infrared, Hardware(name="FaceTime HD Camera"))
    system.install(monkeypatch)
    assert "camera 2:" in cli("run", "--no-window", "--frames", 1).err
    system.attached.pop()
    assert "no camera found but OBS" in cli("run", "--no-window", status=1).err
