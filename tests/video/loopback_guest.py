"""Feeds virtual cameras, under each version of their driver. test_loopback.py and test_calls.py judge what it saw."""

import signal
from pathlib import Path

import cv2
import numpy as np

from tests import support
from tests.video import calls_guest, uvc_guest, v4l2_guest
from tools.machine import guest
from tools.machine.calls import listed, streaming
from tools.machine.guest import Webcam, note_time
from tools.machine.guest_setup import PICTURE

_YUYV_FRAME_BYTES = 160 * 120 * 2


def last_frame(path, size):
    """Returns the last whole frame of a file of YUYV, as BGR."""
    width, height = size
    data = np.fromfile(path, np.uint8)
    frame_bytes = 2 * width * height
    end = len(data) - len(data) % frame_bytes
    return cv2.cvtColor(data[end - frame_bytes : end].reshape(height, width, 2), cv2.COLOR_YUV2BGR_YUYV)


def colour_bars():
    """Passes vivid's colour bars through the virtual camera that has no `exclusive_caps`."""
    received = guest.scratch_file("bars")
    options = *v4l2_guest.SMALL, *v4l2_guest.UNCHANGED, "-o", "/dev/video10", "-o", "/dev/shm/also.png"
    with guest.rtcolor("run", 0, *options) as process:
        support.wait_for(lambda: "/dev/video10" in listed())
        two_frames = "--stream-mmap", "--stream-count=2", f"--stream-to={received}"
        format = v4l2_guest.control("-d", "10", "--get-fmt-video", *two_frames)
        with Path("/dev/video10").open("rb"):
            run = process.end(signal.SIGTERM)
            idle = listed()
    return {"run": run, "format": format, "bars": v4l2_guest.bars(last_frame(received, (320, 180))), "idle": idle}


def video_call():
    """Makes three runs, of which the last two have a reader attached."""
    received = guest.scratch_file("call")

    def start_feeding(options):
        process, _ = uvc_guest.running(webcam.device, *options, "--no-relock", "-o", "/dev/video11", frames=2)
        return process

    def wait_for_six_frames():
        support.wait_for(received.exists)
        enough = received.stat().st_size + 6 * _YUYV_FRAME_BYTES
        support.wait_for(lambda: received.stat().st_size > enough)

    with Webcam("--light", 2800, "--picture", PICTURE) as webcam:
        runs = [start_feeding(uvc_guest.SMALL).end(signal.SIGTERM)]

        process = start_feeding(uvc_guest.SMALL)
        fed = listed()
        with streaming("/dev/video11", f"--stream-to={received}"):
            wait_for_six_frames()
            runs.append(process.end(signal.SIGTERM))

            process = start_feeding(uvc_guest.TINY)  # only this run's colours are judged
            wait_for_six_frames()
            runs.append(process.end(signal.SIGTERM))
            idle = listed()
        guest.rtcolor("run", webcam.device, *uvc_guest.SMALL, "--white", "1,1", "--frames", 2, "-o", "cast.png").end()

    picture = f"{received.name}.png"
    cv2.imwrite(picture, last_frame(received, (160, 120)))
    return {"runs": runs, "fed": fed, "idle": idle, "picture": picture}


def run_all():
    seen = {}
    for name, module in ("debian", guest.DEBIAN_LOOPBACK), ("new", guest.NEW_LOOPBACK):
        if not module.exists():
            continue
        guest.load_loopback(module)
        seen[name] = {}
        for scenario in colour_bars, video_call:
            seen[name][scenario.__name__] = scenario()
            note_time(scenario.__name__)
        seen[name]["calls"] = calls_guest.run_all()
    return seen
