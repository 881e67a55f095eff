"""Twenty calls in a row are each right from their first frame, and leak nothing."""

import time

import cv2

from rtcolor.live.on_demand import card
from tools.helpers.usage import busy_seconds, usage_of
from tools.machine import guest_setup
from tools.machine.calls import PICTURE, Call, Service, standing_by
from tools.machine.guest import Webcam

_CALLS = 20
_IDLE_SECONDS = 20
_MOST_IDLE_PERCENT = 1
_MOST_DEGREES = 5
"""Uncorrected, the webcam's picture is more than 15° off."""
_MOST_LATE_GROWTH_MB = 1.0
"""This is from the tenth call to the last."""


def check_idling(service: Service, webcam: Webcam) -> None:
    before = busy_seconds(service.process.pid)
    time.sleep(_IDLE_SECONDS)
    percent = 100 * (busy_seconds(service.process.pid) - before) / _IDLE_SECONDS
    print(f"idle: {percent:.2f}% of a core")
    assert percent < _MOST_IDLE_PERCENT
    assert not service.has_open(webcam)


def one_call(service: Service, webcam: Webcam) -> tuple[float, float]:
    """Returns the error of its first frame in degrees, and the seconds from its end until the webcam is off."""
    with Call() as call:
        first = cv2.cvtColor(call.wait_for(PICTURE), cv2.COLOR_YUV2BGR_YUYV)
    left_at = time.perf_counter()
    service.wait_until_off()
    seconds = time.perf_counter() - left_at
    cv2.imwrite("first-frame.png", first)
    assert call.shown == [card.STARTING, PICTURE], call.shown
    assert not service.has_open(webcam)
    assert webcam.controls()["white_balance_automatic"] == 1
    return guest_setup.degrees_from_the_truth(first), seconds


def check() -> None:
    errors = []
    lingerings = []
    usages = []
    with (
        Webcam("--light", 2800, "--picture", guest_setup.PICTURE) as webcam,
        standing_by(webcam, "--faces", "--serve", 8080) as service,
    ):
        check_idling(service, webcam)
        for _ in range(_CALLS):
            degrees, seconds = one_call(service, webcam)
            errors.append(degrees)
            lingerings.append(seconds)
            usages.append(usage_of(service.process.pid))
        check_idling(service, webcam)
        assert service.calls_begun == _CALLS
        assert service.times_said("compiling") == 0

    print(f"first frames: {min(errors):.1f}° to {max(errors):.1f}° from the truth")
    print(f"until the webcam is off: {min(lingerings):.1f} to {max(lingerings):.1f} s")
    for number in 1, 2, 10, _CALLS:
        print(f"after call {number}: {usages[number - 1]}")
    assert max(errors) < _MOST_DEGREES
    assert 2.9 < min(lingerings) <= max(lingerings) < 4
    assert usages[-1].threads == usages[0].threads
    assert usages[-1].descriptors == usages[0].descriptors
    assert usages[-1].resident_mb - usages[9].resident_mb < _MOST_LATE_GROWTH_MB
