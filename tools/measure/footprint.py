"""Measures what `rtcolor bench` does not: start-up, memory, idle processor time, and the overlay. Linux only.

xvfb-run -s "-screen 0 1920x1080x24" python -m tools.measure.footprint
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np

from rtcolor import Stream
from rtcolor.backends.glsl.loader import GL
from rtcolor.bench.frames import make_frames
from rtcolor.controls.locks import KelvinLock
from rtcolor.live.player import Player
from rtcolor.live.recorder import Recorder
from rtcolor.live.window.preview import Preview
from rtcolor.live.window.window import Window
from rtcolor.stream.pacing import Pacer

RUN = [sys.executable, "-m", "rtcolor", "run"]
SIZE = 1920, 1080
RAW = ["--size", "1920x1080", "--layout", "yuyv", "--no-window"]


def seconds_of(command, **environment):
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
    return time.perf_counter() - start


def start_up(folder):
    subprocess.run(
        ["ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc2=s=1920x1080:d=1", folder / "in.mp4"], check=True
    )
    first_frame = [*RUN, folder / "in.mp4", "--frames", "1", "--no-window"]
    cold = seconds_of(first_frame, NUMBA_CACHE_DIR=str(folder))
    imports = [sys.executable, "-c", "import numba, cv2, av"]
    turns = [(seconds_of(first_frame, NUMBA_CACHE_DIR=str(folder)), seconds_of(imports)) for _ in range(9)]
    warm, floor = map(median, zip(*turns, strict=True))
    print(f"start: cold {cold:.1f} s; warm {warm:.2f} s, {warm / floor:.1f} times importing numba, cv2 and av")


def memory(raw):
    command = [*RUN, raw, *RAW, "--loop", "--frames", "100000", "--log", "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        for number, _ in enumerate(process.stdout, 1):
            if number in (1000, 20_000, 50_000, 99_000):
                resident = int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])
                print(f"resident after {number} frames: {resident / 1000:.0f} MB")


def processor_time(raw):
    """For a frame at full speed, and at 30 a second. Spinning would show as the difference."""
    for name, pace in ("full speed", []), ("30 fps", ["--serve", "0"]):
        command = [*RUN, raw, *RAW, "--loop", "--frames", "500", "--log", "-", *pace]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            stat = Path(f"/proc/{process.pid}/stat")
            ticks = [
                sum(map(int, stat.read_text().split()[13:15])) for n, _ in enumerate(process.stdout) if n in (50, 450)
            ]
        print(f"processor time a frame at {name}: {(ticks[1] - ticks[0]) / os.sysconf('SC_CLK_TCK') / 0.4:.1f} ms")


def overlay(raw):
    """What the panels add to a frame at 30 a second, until the renderer has finished it."""
    with Stream(raw, calibration="webcam", layout="yuyv", size=SIZE) as stream, Window("overlay") as window:
        player = Player(stream)
        pacer = Pacer(player.loop, real_time=False)
        recorder = Recorder(player.loop.source)
        preview = Preview(window, player.publisher, player.commands, pacer, player.meter, recorder, shader=False)
        player.publisher.publish(player.loop.poll(10))
        for name, shows_plot in ("the status line", False), ("that and the plot", True):
            preview._display.shows_plot = shows_plot
            added = []
            for number in range(200):
                time.sleep(0.02)
                player.commands.change(lock=KelvinLock(3000 + 10 * number))  # so that the words change
                preview._frame = player.publisher.latest
                preview._draw_picture(preview._frame)
                GL.glFinish()
                start = time.perf_counter()
                preview._draw_panels()
                GL.glFinish()
                added.append(time.perf_counter() - start)
            print(f"{name}: {1e3 * np.mean(added):.2f} ms on {window.renderer_name}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        raw = Path(name, "in.yuv")
        raw.write_bytes(np.array(make_frames("yuyv", SIZE) * 4).tobytes())
        for measurement in sys.argv[1:] or ("start_up", "overlay", "processor_time", "memory"):
            globals()[measurement](Path(name) if measurement == "start_up" else raw)
