"""Runs beside the kernel's vivid and v4l2loopback drivers, in one process. test_v4l2.py judges what it saw."""

import contextlib
import io
import json
import logging
import subprocess
import threading
import time
from pathlib import Path

import cv2
import numpy as np

from rtcolor import Stream
from rtcolor.cli import app
from rtcolor.errors import RtcolorError

SMALL = "--size", "320x180", "--fps", "10", "--estimator", "grey-world"
UNCHANGED = "-c", "identity.json", "--white", "1,1"


class Messages(logging.Handler):
    def __init__(self):
        super().__init__()
        self.heard = []

    def emit(self, record):
        self.heard.append((time.perf_counter(), record.getMessage()))

    def when(self, word):
        return next((moment for moment, text in self.heard if word in text), None)


messages = Messages()


def control(*arguments):
    return subprocess.run(["v4l2-ctl", *arguments], check=True, capture_output=True, text=True).stdout


def rtcolor(*arguments):
    messages.heard.clear()
    with contextlib.redirect_stdout(io.StringIO()) as output:
        try:
            app(list(arguments), standalone_mode=False)
        except RtcolorError as error:
            return f"{type(error).__name__}: {error}"
    return output.getvalue()


def bars(picture):
    """RGB in the middle of each of eight."""
    return picture[len(picture) * 3 // 4, np.arange(1, 16, 2) * picture.shape[1] // 16, ::-1].tolist()


def log():
    return [json.loads(line) for line in Path("log").read_text().splitlines()]


def colour_bars():
    results = {}
    cases = [(layout, "8", matrix, levels) for layout in ("yuyv", "nv12") for matrix in (1, 2) for levels in (1, 2)]
    cases += [("i420", "8", 2, 2), ("rgb", "8", 0, 1), *((layout, bits, 0, 1) for layout, bits in BAYER)]
    for layout, bits, matrix, levels in cases:
        control("-c", f"y_cbcr_encoding={matrix},quantization={levels}")
        failure = rtcolor(
            "run", "0", *SMALL, "--layout", layout, "--bits", bits, *UNCHANGED, "--frames", "2", "-o", "bars.png"
        )
        results[failure or f"{layout} {bits} {messages.heard[0][1]}"] = bars(cv2.imread("bars.png"))
    control("-c", "y_cbcr_encoding=0,quantization=0")
    return results


BAYER = ("rggb", "8"), ("bggr", "10"), ("grbg", "12"), ("gbrg", "16")


def negotiation():
    rtcolor("run", "--size", "333x222", "--frames", "1", "--no-window")
    said = [text for _, text in messages.heard]
    return {"said": said, "impossible": rtcolor("run", "0", "--layout", "yuyv", "--bits", "12", "--no-window")}


def drops():
    control("-c", "percentage_of_dropped_buffers=33")
    rtcolor("run", "0", *SMALL, "--frames", "30", "--log", "log")
    control("-c", "percentage_of_dropped_buffers=0")
    return {"dropped": log()[-1]["dropped"], "periods": 10 * (log()[-1]["time"] - log()[1]["time"])}


def slow_consumer():
    ages = []
    with Stream(0, size=(320, 180), fps=5, estimator="grey-world") as stream:
        for frame, _ in zip(stream, range(8), strict=False):
            ages.append(5 * (frame.stamps.taken - frame.stamps.captured))
            time.sleep(0.7)
    return ages


def virtual_camera():
    reader = []

    def read_when_fed():
        while not messages.when("virtual camera"):
            time.sleep(0.1)
        time.sleep(1)
        reader.append(
            control("-d", "10", "--get-fmt-video", "--stream-mmap", "--stream-count=2", "--stream-to=read.yuv")
        )

    thread = threading.Thread(target=read_when_fed, daemon=True)
    messages.heard.clear()
    thread.start()
    failure = rtcolor("run", "0", *SMALL, *UNCHANGED, "--frames", "60", "-o", "/dev/video10", "-o", "also.png")
    thread.join(20)
    yuyv = np.fromfile("read.yuv", np.uint8).reshape(-1, 180, 320, 2)[-1]
    return {"failure": failure, "format": reader[0], "bars": bars(cv2.cvtColor(yuyv, cv2.COLOR_YUV2BGR_YUYV))}


def unplugging():
    unplugged = []

    def unplug():
        while not Path("replug").exists() or Path("replug").read_text().count("\n") < 5:
            time.sleep(0.1)
        control("-c", "disconnect=1")
        unplugged.append(time.perf_counter())

    threading.Thread(target=unplug, daemon=True).start()
    failure = rtcolor("run", "0", *SMALL, "--frames", "30", "--log", "replug")
    lines = [json.loads(line) for line in Path("replug").read_text().splitlines()]
    reported = messages.when("retrying")
    return {
        "failure": failure,
        "seconds": reported and reported - unplugged[0],
        "back": messages.when("is back"),
        "log": lines,
    }


def run_all():
    logging.getLogger("rtcolor").addHandler(messages)
    logging.getLogger("rtcolor").setLevel(logging.INFO)
    control("-c", "osd_text_mode=2")
    seen = {"cameras": rtcolor("cameras"), "missing": rtcolor("run", "7", "--no-window")}
    for scenario in colour_bars, negotiation, drops, slow_consumer, virtual_camera, unplugging:
        seen[scenario.__name__] = scenario()
    return seen
