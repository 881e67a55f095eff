"""Runs beside the kernel's vivid driver, in one process. test_v4l2.py judges what it saw."""

import contextlib
import io
import logging
import subprocess
import threading
import time

import cv2
import numpy as np

from rtcolor import Stream
from rtcolor.cli import app
from rtcolor.errors import RtcolorError
from rtcolor.stream.stream import loop_of
from tests import support
from tools.machine.guest import note_time, scratch_file
from tools.machine.guest_setup import MOSAIC_BITS

SMALL = "--size", "320x180", "--fps", "10", "--estimator", "grey-world"
UNCHANGED = "-c", "identity.json", "--white", "1,1"
# The values of vivid's controls y_cbcr_encoding and quantization
DEFAULT = 0
BT601 = 1
BT709 = 2
FULL_RANGE = 1
LIMITED_RANGE = 2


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
    """Returns what the command prints, or its error."""
    messages.heard.clear()
    with contextlib.redirect_stdout(io.StringIO()) as output:
        try:
            app([str(argument) for argument in arguments], standalone_mode=False)
        except RtcolorError as error:
            return f"{type(error).__name__}: {error}"
    return output.getvalue()


def bars(picture):
    """Returns the RGB in the middle of each of the eight colour bars."""
    height, width = picture.shape[:2]
    middles = np.arange(1, 16, 2) * width // 16
    return picture[height * 3 // 4, middles, ::-1].tolist()


def colour_bars():
    codings = {
        (BT601, FULL_RANGE): {"yuyv": 8, "nv12": 8},
        (BT601, LIMITED_RANGE): {"yuyv": 8, "nv12": 8},
        (BT709, FULL_RANGE): {"yuyv": 8, "nv12": 8},
        (BT709, LIMITED_RANGE): {"yuyv": 8, "nv12": 8, "i420": 8},
        (DEFAULT, FULL_RANGE): {"rgb": 8, **MOSAIC_BITS},
    }
    results = {}
    for (matrix, levels), bits_by_layout in codings.items():
        control("-c", f"y_cbcr_encoding={matrix},quantization={levels}")
        for layout, bits in bits_by_layout.items():
            options = *SMALL, *UNCHANGED, "--layout", layout, "--bits", bits
            failure = rtcolor("run", 0, *options, "--frames", 2, "-o", "/dev/shm/bars.bmp")
            assert not failure, failure
            _, granted = messages.heard[0]
            results[f"{layout} {bits} {granted}"] = bars(cv2.imread("/dev/shm/bars.bmp"))
    control("-c", f"y_cbcr_encoding={DEFAULT},quantization={DEFAULT}")
    return results


def negotiation():
    rtcolor("run", "--size", "333x222", "--frames", "1", "--no-window")
    said = [text for _, text in messages.heard]
    return {"said": said, "impossible": rtcolor("run", "0", "--layout", "yuyv", "--bits", "12", "--no-window")}


def drops():
    log = scratch_file("log")
    control("-c", "percentage_of_dropped_buffers=33")
    rtcolor("run", 0, *SMALL, "--frames", 30, "--log", log)
    control("-c", "percentage_of_dropped_buffers=0")
    _, second, *_, last = support.read_log(log)
    return {"dropped": last["dropped"], "periods": 10 * (last["time"] - second["time"])}


def slow_consumer():
    ages = []
    with Stream(0, size=(320, 180), fps=5, estimator="grey-world") as stream:
        for _ in range(8):
            frame = support.wait_for(lambda: loop_of(stream).poll(1))
            ages.append(5 * (frame.stamps.taken - frame.stamps.captured))
            time.sleep(0.7)
    return ages


def unplugging():
    log = scratch_file("log")
    unplugged = []

    def unplug():
        support.wait_for(lambda: len(support.read_log(log)) >= 5)
        control("-c", "disconnect=1")
        unplugged.append(time.perf_counter())

    threading.Thread(target=unplug, daemon=True).start()
    failure = rtcolor("run", 0, *SMALL, "--frames", 30, "--log", log)
    reported = messages.when("retrying")
    return {
        "failure": failure,
        "seconds": reported - unplugged[0] if reported else None,
        "back": messages.when("is back"),
        "log": support.read_log(log),
    }


def warm_up():
    """Makes one run, so that no later one has to load what a run needs."""
    failure = rtcolor("run", 0, *SMALL, "--frames", 2, "--log", scratch_file("log"), "-o", "/dev/shm/warm.png")
    assert not failure, failure


def run_all():
    logging.getLogger("rtcolor").addHandler(messages)
    logging.getLogger("rtcolor").setLevel(logging.INFO)
    control("-c", "osd_text_mode=2")
    seen = {"cameras": rtcolor("cameras"), "missing": rtcolor("run", "7", "--no-window")}
    for scenario in colour_bars, negotiation, drops, slow_consumer, unplugging:
        seen[scenario.__name__] = scenario()
        note_time(scenario.__name__)
    return seen
