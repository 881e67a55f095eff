"""Runs `rtcolor run --on-demand` between a USB webcam and a virtual camera. test_calls.py judges what it saw."""

import signal
import subprocess
import time
from contextlib import ExitStack, closing
from pathlib import Path
from unittest import mock

from rtcolor.live.on_demand import card, demand
from rtcolor.system import linux_cameras
from rtcolor.video.cameras import open_camera
from rtcolor.video.source import Request
from tests import support
from tools.machine.calls import PICTURE, SIZE, VIRTUAL, Call, listed, standing_by, streaming
from tools.machine.guest import Webcam, note_time, rtcolor

_LINGER_SECONDS = 0.5
"""This stands for the real 3 s, which tools/check/calls checks."""
_PATIENCE_SECONDS = 2.5
"""By now a program that was going to be taken for a reader has been, and one that was going to be forgotten is."""
_ANOTHER_USER = 1000
_ANOTHER_PROGRAMS_CAMERA = Path("/dev/video10")


def state(service, webcam):
    return {"open": service.has_open(webcam), "controls": webcam.controls()}


def is_listed():
    return VIRTUAL in listed()


def wait_until_on(webcam):
    support.wait_for(lambda: webcam.controls().get("white_balance_automatic") == 0)


def onlookers(service, webcam):
    """None of these is a call."""
    idle = state(service, webcam)
    support.wait_for(is_listed)  # a machine this slow can miss its half second
    first_camera = rtcolor("run", "--size", "320x180", "--estimator", "grey-world", "--frames", 1, "--no-window").end()
    subprocess.run(["v4l2-ctl", "-d", VIRTUAL, "--all", "--list-formats-ext"], check=True, capture_output=True)
    linux_cameras.virtual_cameras()
    with Path(VIRTUAL).open("rb"):
        time.sleep(_PATIENCE_SECONDS)
    return {"idle": idle, "first_camera": first_camera, "calls": service.calls_begun}


def busy_webcam(service, webcam):
    seen = {"service": service.process.pid}
    with closing(open_camera(webcam.device, Request(size=SIZE))) as other_program, Call() as call:
        call.wait_for(card.BUSY)
        other_program.close()
        call.wait_for(PICTURE)
        seen["shown"] = call.shown
        seen["during"] = state(service, webcam)
        seen["is_listed"] = any(is_listed() for _ in range(5))
        seen["doctor"] = [finding._asdict() for finding in linux_cameras.real_cameras()]
    service.wait_until_off()
    seen["after"] = state(service, webcam)
    with service.paused(), Call() as call:  # unpaused, this call's own pictures could come first
        seen["left_over"] = call.buffers()
    return seen


def killed_readers(service, webcam):
    by_read = ["dd", f"if={VIRTUAL}", "of=/dev/null", "bs=1M"]
    readers = {
        "mapped buffers": streaming(VIRTUAL),
        "read": support.running(by_read),
        "another user": streaming(VIRTUAL, user=_ANOTHER_USER),
    }
    seen = {}
    for name, reader in readers.items():
        with reader:
            wait_until_on(webcam)
            ended_before = service.calls_ended
            time.sleep(_PATIENCE_SECONDS)
            interruptions = service.calls_ended - ended_before
        service.wait_until_off()
        seen[name] = {"interruptions": interruptions, "after": state(service, webcam)}
    return seen


def closes_at_once(service, webcam):
    """Several closes, of which inotify tells as one, end a call while OBS or the like has a camera of its own open."""
    with _ANOTHER_PROGRAMS_CAMERA.open("rb"):
        with ExitStack() as descriptors:
            descriptors.enter_context(Call()).wait_for(PICTURE)
            for _ in range(2):
                descriptors.enter_context(Path(VIRTUAL).open("r+b", buffering=0))
                time.sleep(0.3)  # or it would tell of the opens as one, too
            with service.paused():
                descriptors.close()
        service.wait_until_off()
    return state(service, webcam)


def unplugging(service, webcam):
    """The webcam is unplugged before a call and again during it, and then rtcolor is ended."""
    webcam.unplug()
    with Call() as call:
        call.wait_for(card.UNPLUGGED)
        with Webcam("--port", 1):
            call.wait_for(PICTURE)
        call.wait_for(card.UNPLUGGED)
        with Webcam("--port", 2) as again:
            call.wait_for(PICTURE)
            ended = service.process.end(signal.SIGTERM)
            return ended | {"shown": call.shown, "left_over": call.buffers(), "after": again.controls()}


def run_all():
    seen = {}
    Path(VIRTUAL).chmod(0o666)
    short_linger = mock.patch.object(demand, "LINGER_SECONDS", _LINGER_SECONDS)
    with short_linger, Webcam() as webcam, standing_by(webcam, "--estimator", "grey-world") as service:
        for scenario in onlookers, busy_webcam, killed_readers, closes_at_once, unplugging:
            seen[scenario.__name__] = scenario(service, webcam)
            note_time(scenario.__name__)
    return seen
