"""Against the kernel's real uvcvideo driver, in a virtual machine."""

import re

import cv2
import numpy as np
import pytest

from rtcolor import Corrector
from rtcolor.color.transfer import decode
from rtcolor.color.white import degrees_between
from tools.machine.guest_setup import PICTURE

pytestmark = pytest.mark.guest
AUTOMATIC = "white_balance_automatic"
TEMPERATURE = "white_balance_temperature"
RATE = "exposure_dynamic_framerate"
LOCKED = {AUTOMATIC: 0, TEMPERATURE: 4600}
FOUND = {AUTOMATIC: 1, TEMPERATURE: 4000}
# The simulated camera gives about ten frames a second, whatever it has granted.
USUAL_LINES = r"/dev/video\d+: USB webcam, |calibration: |/dev/video\d+ gives \d+ fps, not 30|\d+ frames at "


@pytest.fixture
def seen(guest):
    return guest.uvc


def assert_clean(run, *, during=LOCKED, after=FOUND, also="$^"):
    assert run["status"] == 0, run["said"]
    assert [line for line in run["said"] if not re.match(f"{USUAL_LINES}|{also}", line)] == []
    assert run.get("during", during).items() >= during.items()
    assert run["after"].items() >= after.items()


@pytest.mark.parametrize(("size", "code"), [("640x480", "YUYV"), ("1280x720", "MJPG")])
def test_it_is_locked_corrected_and_restored(seen, size, code):
    run = seen["formats"][size]
    assert_clean(run)
    assert re.search(f"{size} {code} .*at 30 fps; its own white balance is locked at 4600 K", run["said"][0])
    assert run["said"][1].startswith("calibration: webcam")
    assert np.ptp(run["grey"]) < 3  # the camera's own is 55 code values from grey


@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_restores_it(seen, ending):
    assert_clean(seen["signals"][ending])


@pytest.mark.parametrize("how", ["break", "exception", "exit"])
def test_a_program_restores_it_however_it_ends(seen, how):
    run = seen["programs"][how]
    assert "(120, 160, 3) 0" in run["said"]
    assert (run["status"] == 0 and len(run["said"]) == 1) == (how != "exception")
    assert run["after"].items() >= FOUND.items()


def test_it_is_found_again_in_another_port_though_another_camera_has_its_number(seen):
    run = seen["replugging"]
    assert_clean(run, also="warning: .* unplugged; retrying|.* is back")
    first, stranger, again = run["devices"]
    assert first == stranger != again
    assert run["others"] == [{}, {}]  # neither that one nor one of the same model was touched


def test_two_cameras_at_once_and_one_with_no_temperature(seen):
    both = seen["two_cameras"]
    assert both["listed"] == [["/dev/video0", False], *([device, True] for device in both["devices"])]
    assert_clean(both["own"])
    assert_clean(both["other"], during={AUTOMATIC: 0}, after={AUTOMATIC: 1})
    assert "locked where it stands" in both["other"]["said"][0]
    assert both["busy"] == {"status": 1, "said": [f"rtcolor: {both['devices'][0]}: another program is using it"]}


def test_a_temperature_that_is_not_in_kelvin_is_left_alone(seen):
    run = seen["odd_cameras"]["not_in_kelvin"]
    assert (run["during"], run["after"]) == ({AUTOMATIC: 0}, {AUTOMATIC: 1})
    assert "locked where it stands" in run["said"][0]


def test_a_lock_that_does_not_take_is_noticed(seen):
    granted, calibration = seen["odd_cameras"]["stubborn"]["said"][:2]
    assert "cannot be locked" in granted
    assert calibration.startswith("calibration: video")


def test_doctor_tries_the_lock_and_puts_it_back(seen):
    willing, stubborn = seen["odd_cameras"]["examined"]
    assert "opens; white balance can be locked; anti-flicker at 60 Hz" in willing["text"]
    assert willing["after"] == {AUTOMATIC: 1}
    assert "opens; white balance cannot be locked" in stubborn["text"]


def test_a_frame_that_lost_data_is_dropped_and_counted(seen):
    lossy = seen["odd_cameras"]["lossy"]  # every third did
    assert lossy["spread"] == 0
    assert sum(lossy["gaps"]) >= 5
    assert 0 in lossy["gaps"]


def test_a_calibration_says_how_to_set_it(seen):
    assert_clean(seen["calibrations"]["video"], during=FOUND)
    recorded = LOCKED | {TEMPERATURE: 5000, "saturation": 40}
    run = seen["calibrations"]["mine.json"]
    assert_clean(
        run,
        during=recorded,
        after=FOUND | {"saturation": 128},
        also="warning: .* did not take gamma=9",
    )
    assert "did not take" in run["said"][0]


def test_the_rate_is_held_if_asked_for_and_else_explained(seen):
    rate = seen["frame_rate"]
    assert RATE not in rate["dim"]["after"]
    assert sum("dim light" in line and "--fps 30" in line for line in rate["dim"]["said"]) == 1
    for run in rate["held"], rate["bench"]:
        assert (run["status"], run["during"][RATE], run["after"][RATE]) == (0, 0, 1)


def test_under_a_warm_lamp_it_is_relocked_with_no_jump(seen):
    run = seen["relocking"]["2800"]
    assert_clean(run, also=".* is now locked at|.*: raw bgr24")
    first, *moves, _ = run["told"]
    assert first == 4600
    assert 1 <= len(moves) <= 3
    for kelvin in moves[-1], run["log"][-1]["kelvin"]:
        assert abs(1e6 / kelvin - 1e6 / 2800) <= 40
    means = decode(np.array(run["means"]) / 255, "srgb")
    assert degrees_between(means[1:], means[:-1]).max() <= 3
    assert seen["relocking"]["4600"]["told"] == [4600, 4000]


def test_its_settings_follow_it_to_another_number_and_no_other_model_gets_them(seen):
    first, other, again = seen["memory"]["devices"]
    on_other, on_again, forgetting = seen["memory"]["runs"]
    assert first == other != again
    assert "warmth 12" not in "".join(on_other["said"])
    assert "warmth 12" in "".join(on_again["said"])
    assert forgetting["said"][0].startswith("forgot")


def test_the_anti_flicker_control_is_set_restored_and_reported(seen):
    run = seen["frame_rate"]["held"]
    assert (run["during"]["power_line_frequency"], run["after"]["power_line_frequency"]) == (1, 2)
    assert "anti-flicker at 60 Hz" in seen["odd_cameras"]["examined"][0]["text"]


def test_it_is_read_through_libcamera(seen, guest):
    seen = seen["through_libcamera"]
    assert seen["run"]["status"] == 0, seen["run"]["said"]
    assert "160x120 YUYV" in seen["run"]["said"][0]
    expected = Corrector("video", estimator="grey-world", warmth=30).process(cv2.imread(str(guest.folder / PICTURE)))
    got = cv2.imread(str(guest.folder / "libcamera.png"))
    assert got.mean(axis=(0, 1)) == pytest.approx(expected.mean(axis=(0, 1)), abs=2)
    assert "another program is using it" in seen["busy"]["said"][-1]
    assert seen["usual"] == ["USB webcam, 1280x720 MJPEG", [1280, 720]]
    assert "unplugged" in seen["unplugged"]
