import json

import cv2
import numpy as np
import pytest

from rtcolor.backends import open_backend
from rtcolor.bench.frames import make_frames
from rtcolor.bench.peers import PEERS, peer_task
from rtcolor.bench.plot import bar_chart
from rtcolor.bench.results import CHAIN
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color.pixel_format import PixelFormat
from tests import support


@pytest.mark.parametrize(
    ("name", "layout"), [*((name, "bgr") for name in PEERS if name != "copy"), (CHAIN, "yuyv"), (CHAIN, "rggb")]
)
def test_each_peer_really_does_the_job(name, layout):
    task = peer_task(CalibrationModel.load("demo" if layout == "rggb" else "webcam"), layout, (320, 240), 2)
    frame = make_frames(layout, task.size)[0]
    correction = task.nsrm if name in ("FFmpeg lut3d", "Halide") else task.linear
    wanted = task.picture()
    open_backend("reference").apply(frame, PixelFormat(layout), correction, wanted, PixelFormat())
    tolerance = 2 if name == "cv2.ccm" else 1  # it decodes with a pure gamma, which is not sRGB's curve
    assert np.abs(PEERS[name].prepare(task)(frame).astype(int) - wanted).mean() < tolerance


def test_every_case_is_reported(cli):
    options = "--size", "64x48,48x64", "--layout", "bgr", "--threads", 1, "--backend", "numba,glsl", "--frames", 12
    report = json.loads(cli("bench", *options, "--json", "--plot", "plot.png").out)
    assert report["machine"]["cores"] >= 1
    assert len(report["results"]) == 2 * (4 + len(PEERS)) - 1  # the second is too narrow for Halide
    for result in report["results"]:
        assert list(result["frame_ms"].values()) == sorted(result["frame_ms"].values())
        is_peer = result["name"] != "rtcolor"
        assert ("leaves_undone" in result) == is_peer
        assert ("stages_ms" in result) != is_peer
        assert ("control" in result) != is_peer
    assert cv2.imread("plot.png").std() > 10
    assert "software renderer" in cli("bench", *options, "--no-peers").out


def test_whole_jobs_are_timed_beside_ffmpeg(cli, monkeypatch):
    monkeypatch.setattr("rtcolor.bench.jobs._RUNS", 1)
    monkeypatch.setattr("rtcolor.bench.jobs.local_face_model", lambda: None)
    jobs = json.loads(cli("bench", "--jobs", "--size", "64x48", "--frames", 2, "--json", "--plot", "a.png").out)["jobs"]
    assert [job["job"][-4:] for job in jobs] == [" BGR", "YUYV", ".264", "oise", "look", "adds"]
    assert all({"rtcolor_ms", "ffmpeg_ms", "speed_against_ffmpeg"} <= job.keys() for job in jobs)
    assert "nothing else" in cli("bench", "--jobs", "--glass", status=2).err
    monkeypatch.setenv("PATH", "")
    assert "not installed" in cli("bench", "--jobs", status=2).err


@pytest.mark.parametrize("ms", [0, 0.001, 5])
def test_bars_that_are_all_alike_can_be_drawn(ms):
    bars = {name: {"p50": ms, "p99": ms, "frames": 100} for name in ("rtcolor", "FFmpeg")}
    assert bar_chart({"one": bars, "two": bars}, "title", "png").startswith(b"\x89PNG")


def test_a_source_is_timed_by_stage(cli):
    support.ffmpeg("-f", "lavfi", "-i", "testsrc2=s=64x48:d=1", "in.mp4")
    report = json.loads(cli("bench", "in.mp4", "--json").out)
    assert report["frames"] == 25
    assert list(report["stages_ms"]) == ["wait", "balance", "correct", "show", "write"]
    assert "jitter" in cli("bench", "in.mp4").out


def test_a_calibration_is_used_with_no_source(cli):
    options = "--size", "64x48", "--frames", 2, "--json"
    names = {result["name"] for result in json.loads(cli("bench", "-c", "demo", *options).out)["results"]}
    assert {CHAIN, "rtcolor"} <= names
    assert "OpenColorIO" not in names  # which is set up for sRGB, and this one is linear
    assert "no calibration named" in cli("bench", "-c", "nikon", *options, status=2).err


def test_whole_processes_are_timed_from_outside(cli, monkeypatch):
    monkeypatch.setattr("rtcolor.bench.delay._ROUNDS", 1)
    options = "--delay", "--size", "64x48", "--fps", 60, "--frames", 10
    report = json.loads(cli("bench", *options, "--json", "--plot", "a.png").out)
    assert [delay["route"] for delay in report["delays"]] == ["raw pipe", "MJPEG over HTTP"]
    for delay in report["delays"]:
        for program in ("rtcolor", "ffmpeg"):
            assert delay[program]["frames"] + delay[program]["lost"] == 10
            assert delay[program]["delay_ms"]["p50"] > 0
    assert "nothing else" in cli("bench", "--delay", "in.mp4", status=2).err
    assert "at least 56x8" in cli("bench", "--delay", "--size", "32x32", status=2).err
