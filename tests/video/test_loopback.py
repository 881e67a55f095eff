"""Plain runs into the kernel's real v4l2loopback driver, in a virtual machine."""

import cv2
import numpy as np
import pytest

from tools.machine.guest_setup import BARS, degrees_from_the_truth

pytestmark = pytest.mark.guest


def test_another_program_reads_the_virtual_camera(loopback):
    seen = loopback["colour_bars"]
    assert seen["run"]["status"] == 0, seen["run"]
    assert all(part in seen["format"] for part in ("320/180", "YUYV", "601", "Limited"))
    assert np.abs(seen["bars"] - BARS).max() <= 4


def test_a_video_call_gets_the_corrected_picture_run_after_run(loopback, guest):
    call = loopback["video_call"]
    assert [run["status"] for run in call["runs"]] == [0] * 3, call["runs"]
    corrected = cv2.imread(str(guest.folder / call["picture"]))
    cast = cv2.imread(str(guest.folder / "cast.png"))
    assert degrees_from_the_truth(corrected, guest.folder) < 5
    assert degrees_from_the_truth(cast, guest.folder) > 15


def test_it_is_listed_only_while_it_is_fed_though_a_reader_stays(loopback):
    assert loopback["video_call"]["fed"][-1] == "/dev/video11"
    assert "/dev/video11" not in loopback["video_call"]["idle"]
    assert "/dev/video10" not in loopback["colour_bars"]["idle"]
