"""Against the kernel's real drivers, in a virtual machine."""

import numpy as np
import pytest

from tools.machine.guest_setup import BARS

pytestmark = pytest.mark.guest


@pytest.fixture
def seen(guest):
    return guest.vivid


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
    assert seen["drops"]["dropped"] >= 4  # a third of about 42
    assert seen["drops"]["dropped"] + 28 == pytest.approx(seen["drops"]["periods"], abs=2)


def test_a_slow_consumer_gets_fresh_frames(seen):
    ages_in_periods = seen["slow_consumer"][1:]
    assert max(ages_in_periods) < 2


def test_unplugging_is_survived_with_the_light_kept(seen):
    result = seen["unplugging"]
    assert result["failure"] == ""
    assert len(result["log"]) == 30
    assert result["back"]
    assert result["seconds"] < 2
    assert result["log"][-1]["white"] == pytest.approx(result["log"][3]["white"], rel=0.02)


def test_a_multiplanar_camera_is_listed(guest):
    _, _, listing = guest.multiplanar["cameras"].partition("/dev/video20: vivid")
    assert all(part in listing for part in ("1280x720", "30", "YUYV", "NV12", "NM12", "YM12"))


def test_multiplanar_frames_are_as_the_single_planar_ones(guest):
    formats = guest.multiplanar["formats"]
    assert len(formats) == 6
    for case, result in formats.items():
        assert f"320x180 {case[:4]}" in result["granted"]
        assert result["colours"] >= 8, case
        assert result["difference"] <= 2, case
    assert "NM12 bt709 limited at 10 fps" in formats["NM12"]["granted"]
    assert "NM12 bt601 full" in formats["NM12 full"]["granted"]
