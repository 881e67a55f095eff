"""Runs rtcolor on USB webcams and virtual cameras. test_uvc.py judges what it saw."""

import atexit
import signal
import subprocess
import sys
import time
from contextlib import closing
from itertools import count
from pathlib import Path

import av  # noqa: F401  (loaded once, for every fork)
import cv2
import numpy as np
import PIL.Image  # noqa: F401

from rtcolor import Calibration, Corrector, Stream, cameras
from rtcolor.video.cameras import open_camera
from rtcolor.video.source import Request
from tests import support
from tests.video.guest import Process, Webcam, rtcolor

TINY = "--size", "160x120"
# Emulated, the vote takes half a second. Where colour is not the point it is left out, and re-locking with it.
SMALL = *TINY, "--estimator", "grey-world"
_logs = (f"/dev/shm/log-{number}" for number in count())


def running(device, *options, frames=3):
    """A run that has corrected some frames, and its log."""
    process = rtcolor("run", device, "--log", log := next(_logs), *options)
    support.wait_for(lambda: len(support.read_log(log)) >= frames or process.poll() is not None)
    return process, log


def one_run(webcam, *options, ending=signal.SIGTERM, frames=3):
    process, log = running(webcam.device, *options, frames=frames)
    during = webcam.controls()
    return process.end(ending) | {"during": during, "after": webcam.controls(), "log": support.read_log(log)}


def grey_of(name):
    """The mean BGR of the default picture's grey tiles."""
    picture = cv2.imread(name)
    return picture[: len(picture) * 3 // 4].mean(axis=(0, 1)).tolist()


def formats(webcam):
    seen = {}
    for size in "640x480", "1280x720":
        result = rtcolor(
            "run", webcam.device, "--size", size, "--frames", 2, "--no-relock", "--no-window", "-o", "out.png"
        ).end()
        seen[size] = result | {"grey": grey_of("out.png"), "after": webcam.controls()}
    return seen


def signals(webcam):
    return {it.name: one_run(webcam, *SMALL, ending=it) for it in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}


def calibrations(webcam):
    recorded = {"white_balance_automatic": 0, "white_balance_temperature": 5000, "saturation": 40, "gamma": 9}
    Calibration(support.calibration_data("srgb") | {"camera_controls": recorded}).save("mine.json")
    return {name: one_run(webcam, *SMALL, "-c", name) for name in ("video", "mine.json")}


def frame_rate(webcam):
    process, _ = running(webcam.device, *SMALL)
    process.says("fps, not 30")
    dim = process.end(signal.SIGTERM) | {"after": webcam.controls()}
    bench = rtcolor("bench", webcam.device, *TINY, "--frames", 10_000)
    bench.says("calibration:")
    benched = {"during": webcam.controls()} | bench.end(signal.SIGINT) | {"after": webcam.controls()}
    return {"dim": dim, "bench": benched, "held": one_run(webcam, *SMALL, "--fps", 30)}


def programs(webcam):
    def leaves(how):
        def program():
            with Stream(int(webcam.device[10:]), size=(160, 120), estimator="grey-world") as stream:
                for frame in stream:
                    print(frame.pixels.shape, webcam.controls()["white_balance_automatic"])
                    if how == "break":
                        break
                    raise KeyError(how)

        return Process(program).end() | {"after": webcam.controls()}

    def forgets():
        frame = next(stream := Stream(int(webcam.device[10:]), size=(160, 120), estimator="grey-world"))
        print(frame.pixels.shape, stream.source.lock.settings["white_balance_automatic"])
        atexit._run_exitfuncs()  # as Python does when it exits, and a fork does not

    seen = {how: leaves(how) for how in ("break", "exception")}
    return seen | {"exit": Process(forgets).end() | {"after": webcam.controls()}}


def two_cameras(first):
    with Webcam("--port", 1, "--no-temperature") as second:
        listed = [(it.device, it.lockable) for it in cameras()]
        process, _ = running(first.device, *SMALL)
        intruder = rtcolor("run", first.device, "--no-window").end()
        other = one_run(second, *SMALL)
        during = first.controls()
        own = process.end(signal.SIGTERM) | {"during": during, "after": first.controls()}
    return {"listed": listed, "devices": [first.device, second.device], "own": own, "other": other, "busy": intruder}


def described(old, new):
    """Changes the camera's USB descriptors."""

    def alter(names):
        describe = names["Webcam"].standard_request
        names["Webcam"].standard_request = lambda *request: (describe(*request) or b"").replace(old, new)

    return alter


def relocking():
    seen = {}
    for kelvin, frames in (2800, 24), (4600, 10):
        with Webcam("--light", kelvin, "--picture", sys.argv[1]) as webcam:
            outputs = "--frames", frames, "-o", "/dev/shm/relock.bgr", "--log", (log := next(_logs))
            result = rtcolor("run", webcam.device, *TINY, *outputs).end()
            told = [value for name, value in webcam.history() if name == "white_balance_temperature"]
        means = np.fromfile("/dev/shm/relock.bgr", np.uint8).reshape(frames, -1, 3).mean(axis=1).tolist()
        seen[kelvin] = result | {"told": told, "means": means, "log": support.read_log(log), "after": webcam.controls()}
    return seen


def memory():
    """It comes back as the second camera. The first has its name, and is another product."""
    with Webcam() as webcam:
        rtcolor("run", webcam.device, *SMALL, "--warmth", 12, "--remember", "--frames", 1, "--no-window").end()
    with Webcam(alter=described(b"\x6b\x1d\x02", b"\x6b\x1d\x03")) as other, Webcam("--port", 1) as again:
        runs = [rtcolor("run", it.device, *SMALL, "--frames", 1, "--no-window").end() for it in (other, again)]
        runs.append(rtcolor("cameras", "--forget", again.device).end())
    return {"devices": [webcam.device, other.device, again.device], "runs": runs}


def replugging():
    with Webcam("--port", 1) as bystander:
        with Webcam() as webcam:
            process, log = running(webcam.device, *SMALL)
        process.says("retrying")
        with Webcam("--port", 2, alter=described(b"w\0", b"W\0")) as stranger:
            time.sleep(1)
            with Webcam("--port", 3) as again:
                back, frames = process.says(f"{again.device} is back"), len(support.read_log(log))
                support.wait_for(lambda: len(support.read_log(log)) > frames + 2)
                during = again.controls()
                result = process.end(signal.SIGINT) | {"during": during, "after": again.controls(), "back": back}
                devices = [webcam.device, stranger.device, again.device]
            return result | {"devices": devices, "others": [bystander.controls(), stranger.controls()]}


def odd_cameras():
    def not_in_kelvin(names):
        vars(names["CONTROLS"][names["TEMPERATURE"]]).update(low=11, high=50, default=17, value=17)

    def stubborn(names):
        answer = names["Webcam"].control_request
        names["Webcam"].control_request = lambda self, request, *rest: (
            None if request == names["SET"] else answer(self, request, *rest)
        )

    def lossy(names):
        whole, numbers = names["frame"], count()

        def frame(*mode):
            data = whole(*mode)
            return data if next(numbers) % 3 else data[:3000] + data[5000:]

        names["frame"] = frame

    seen = {}
    for alter in not_in_kelvin, stubborn:
        with Webcam(alter=alter) as webcam:
            seen[alter.__name__] = one_run(webcam, *SMALL)
    with (
        Webcam("--padded-jpeg", alter=lossy) as webcam,
        closing(open_camera(webcam.device, Request("bgr", (640, 480)))) as camera,
    ):
        frames = [camera.read() for _ in range(11)]
    spread = int(np.ptp([frame.pixels.luma for frame in frames], axis=0).max())
    return seen | {"lossy": {"gaps": [frame.dropped_before for frame in frames[1:]], "spread": spread}}


def video_call():
    """Three runs, of which the last two find a reader attached."""
    seen, reader = {"runs": []}, None
    with Webcam("--light", 2800, "--picture", sys.argv[1]) as webcam:
        for number in range(3):
            process, _ = running(webcam.device, *TINY, "--no-relock", "-o", "/dev/video11", frames=2)
            if number == 1:
                seen["fed"] = [it.device for it in cameras()]
                command = ["v4l2-ctl", "-d", "11", "--stream-mmap", "--stream-to=/dev/shm/call.yuyv"]
                reader = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            if reader:
                file = Path("/dev/shm/call.yuyv")
                support.wait_for(file.exists)
                enough = file.stat().st_size + 6 * 38_400
                support.wait_for(lambda file=file, enough=enough: file.stat().st_size > enough)
            seen["runs"].append(process.end(signal.SIGTERM))
        seen["idle"] = [it.device for it in cameras()]
        reader.kill(), reader.wait()
        rtcolor("run", webcam.device, *SMALL, "--white", "1,1", "--frames", 2, "-o", "cast.png").end()
    frames = np.fromfile(file, np.uint8)
    last = frames[: len(frames) // 38_400 * 38_400].reshape(-1, 120, 160, 2)[-1]
    cv2.imwrite("call.png", cv2.cvtColor(last, cv2.COLOR_YUV2BGR_YUYV))
    return seen


def run_all():
    Corrector(layout="yuyv", threads=1).process(np.zeros((64, 64, 2), np.uint8))
    seen = {}
    with Webcam("--padded-jpeg") as shared:
        for scenario in formats, signals, frame_rate, programs, two_cameras, calibrations:
            seen[scenario.__name__] = scenario(shared)
    for scenario in replugging, odd_cameras, video_call, relocking, memory:
        seen[scenario.__name__] = scenario()
    return seen
