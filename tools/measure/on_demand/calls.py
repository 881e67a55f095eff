"""Makes calls to a run that stands by in this process, and prints what they cost."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np

from rtcolor.live.on_demand.player import OnDemandPlayer
from tools.helpers.pictures import read_bgr
from tools.helpers.ports import free_port
from tools.helpers.processes import piped, running
from tools.helpers.standby import Desk, standing_by
from tools.helpers.usage import usage_of
from tools.helpers.waiting import wait_for

_IDLE_SECONDS = 20
_READER = """
import mmap, sys, time
print(time.perf_counter(), flush=True)
file = open(sys.argv[1], "r+b")
buffers = mmap.mmap(file.fileno(), 0)
input()
"""


def idle_percent() -> float:
    before = time.process_time()
    time.sleep(_IDLE_SECONDS)
    return 100 * (time.process_time() - before) / _IDLE_SECONDS


def usage() -> str:
    used = usage_of(os.getpid())
    return f"{used.resident_mb:.1f} MB, {used.threads} threads, {used.descriptors} descriptors"


def one_call(desk: Desk, player: OnDemandPlayer, node: Path) -> tuple[float, float]:
    """Returns the seconds from a reader's start to its first real frame, and from its end until the webcam is off."""
    with running([sys.executable, "-ISc", _READER, node], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as call:
        started = float(piped(call.stdout).readline())
        time.sleep(0.5)
        shown = wait_for(lambda: desk.live_since)
        latest = player.publisher.latest
        assert latest and latest.balance.faces, "the picture shows no face"
    left = time.perf_counter()
    wait_for(lambda: not desk.is_open)
    return shown - started, time.perf_counter() - left


def measure(picture_path: str, call_count: int) -> None:
    desk = Desk(cv2.resize(read_bgr(picture_path), (1280, 720)), "MJPG")
    desk.light(3500)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_CONFIG_HOME"] = folder
        node = Path(folder, "node")
        with standing_by(desk, node, free_port(), faces=True) as player:
            print(f"idle: {idle_percent():.3f}% of a core; {usage()}")
            calls = []
            for number in range(1, call_count + 1):
                calls.append(one_call(desk, player, node))
                if number in (1, 2, 10, call_count):
                    print(f"after call {number}: {usage()}")
            print(f"idle again: {idle_percent():.3f}% of a core")
    waits, lingerings = np.transpose(calls)
    print(f"until the webcam is off: {min(lingerings):.2f} to {max(lingerings):.2f} s")
    print(f"to the first frame: {waits[0]:.3f} s at first, median {np.median(waits):.3f} s, at most {max(waits):.3f} s")
