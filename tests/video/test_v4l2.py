"""Against the kernel's real drivers, in a virtual machine."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from tests import support

pytestmark = pytest.mark.xdist_group("v4l2")
BARS = 191 * np.array([(1, 1, 1), (1, 1, 0), (0, 1, 1), (0, 1, 0), (1, 0, 1), (1, 0, 0), (0, 0, 1), (0, 0, 0)])
COMPILE = """
import numpy as np, rtcolor
from rtcolor.color.pixel_format import PixelFormat
for name, layouts in ("identity.json", "yuyv nv12 i420 rgb rggb bggr grbg gbrg"), ("video", "yuyv"):
    for layout in layouts.split():
        dtype = "u2" if layout in ("bggr", "grbg", "gbrg") else "u1"
        rtcolor.Corrector(name, layout=layout).process(np.zeros(PixelFormat(layout).shape(64, 64), dtype))
"""


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    tool, folder = support.SHARED / "tools/with-v4l2", tmp_path_factory.mktemp("v4l2")
    if not tool.exists() or sys.platform != "linux" or os.geteuid() != 0:
        pytest.skip(f"needs {tool}, and root to set it up")
    support.identity_file(folder)
    # Kernels are compiled out here for the guest's processor, as it is many times slower.
    python = ["env", "NUMBA_CPU_NAME=haswell", "NUMBA_CPU_FEATURES=", f"NUMBA_CACHE_DIR={folder}", sys.executable]
    subprocess.run([*python, "-c", COMPILE], cwd=folder, check=True)
    guest = subprocess.run(
        ["bash", tool, *python, support.ROOT / "tests/video/v4l2_guest.py"], cwd=folder, capture_output=True, text=True
    )
    assert guest.returncode == 0, guest.stderr
    return json.loads(guest.stdout)


def test_cameras_are_listed(seen):
    assert all(part in seen["cameras"] for part in ("/dev/video0: vivid", "cannot be locked", "1280x720", "YUYV", "30"))
    assert seen["missing"].startswith("DeviceError: /dev/video7: no such camera")


def test_colour_bars_arrive_right(seen):
    assert len(seen["colour_bars"]) == 14
    for tags in ("bt601 limited", "bt601 full", "bt709 limited", "bt709 full"):
        assert all(any(f"{code} {tags}" in case for case in seen["colour_bars"]) for code in ("YUYV", "NV12"))
    for case, bars in seen["colour_bars"].items():
        assert np.abs(bars - BARS).max() <= 3, case  # vivid truncates its own conversion to 8 bits


def test_it_says_what_was_granted(seen):
    granted, calibration = seen["negotiation"]["said"][:2]
    assert "320x180" in granted
    assert "the nearest that it offers; its own white balance cannot be locked" in granted
    assert calibration.startswith("calibration: video")
    assert "InputError: /dev/video0: the camera cannot give yuyv with 12 bits" in seen["negotiation"]["impossible"]


def test_dropped_buffers_are_counted(seen):
    assert seen["drops"]["dropped"] >= 10
    assert seen["drops"]["dropped"] + 28 == pytest.approx(seen["drops"]["periods"], abs=2)


def test_a_slow_consumer_gets_fresh_frames(seen):
    ages_in_periods = seen["slow_consumer"][1:]
    assert max(ages_in_periods) < 2


def test_another_program_reads_the_virtual_camera(seen):
    assert not seen["virtual_camera"]["failure"]
    assert all(part in seen["virtual_camera"]["format"] for part in ("320/180", "YUYV", "601", "Limited"))
    assert np.abs(seen["virtual_camera"]["bars"] - BARS).max() <= 4


def test_unplugging_is_survived_with_the_light_kept(seen):
    result = seen["unplugging"]
    assert (result["failure"], len(result["log"]), bool(result["back"])) == ("", 30, True)
    assert result["seconds"] < 2
    assert result["log"][-1]["white"] == pytest.approx(result["log"][3]["white"], rel=0.02)
