"""Reads the same picture from vivid's single-planar and multi-planar instances. test_v4l2.py judges what it saw."""

from pathlib import Path
from unittest import mock

import numpy as np

from rtcolor import Stream
from rtcolor.stream.stream import loop_of
from rtcolor.video.modes import Mode
from rtcolor.video.v4l2.device import Device
from tests.video.v4l2_guest import BT709, DEFAULT, FULL_RANGE, LIMITED_RANGE, control, rtcolor
from tools.machine.guest import note_time

SINGLE = "/dev/video0"
MULTI = "/dev/video20"
SIZE = 320, 180
SINGLE_PLANAR_TWINS = {"NM12": "NV12", "YM12": "YU12"}
COLOUR_SQUARES = 4
"""This value of vivid's control test_pattern varies both across and down."""


def picture(device, code):
    """Returns a frame in one format, uncorrected, and the words for what was granted."""
    offered = [Mode(code, SIZE, (10,))]
    options = {"calibration": "identity.json", "estimator": "grey-world", "output_layout": "bgr", "fps": 10}
    with mock.patch.object(Device, "modes", return_value=offered), Stream(device, **options) as stream:
        stream.corrector.lock(white=(1, 1))
        return next(stream).pixels, loop_of(stream).source.granted


def compare(code):
    single, _ = picture(SINGLE, SINGLE_PLANAR_TWINS.get(code, code))
    multi, granted = picture(MULTI, code)
    colours = len(np.unique(multi[::10, ::10].reshape(-1, 3), axis=0))
    return {"granted": granted, "difference": int(np.abs(multi.astype(int) - single).max()), "colours": colours}


def set_both(controls):
    for device in SINGLE, MULTI:
        control("-d", device, "-c", controls)


def run_all():
    Path("/dev/multiplanar").rename(MULTI)
    seen = {"cameras": rtcolor("cameras"), "formats": {}}
    set_both(f"osd_text_mode=2,test_pattern={COLOUR_SQUARES},y_cbcr_encoding={BT709},quantization={LIMITED_RANGE}")
    for code in "YUYV", "NV12", "NM12", "YM12":
        seen["formats"][code] = compare(code)
    set_both(f"y_cbcr_encoding={DEFAULT},quantization={FULL_RANGE}")
    for code in "NM12", "BG10":
        seen["formats"][f"{code} full"] = compare(code)
    set_both(f"test_pattern={DEFAULT},quantization={DEFAULT}")
    Path(MULTI).rename("/dev/multiplanar")
    note_time("multiplanar")
    return seen
