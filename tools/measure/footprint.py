"""Measures what `rtcolor bench` does not: start-up, memory, idle processor time, and the overlay. Linux only.

xvfb-run -s "-screen 0 1920x1080x24" python -m tools.measure.footprint
"""

import os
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
from tools.helpers.arguments import parser_for
from tools.helpers.processes import RTCOLOR, piped
from tools.helpers.usage import processor_seconds, resident_bytes

RUN = [*RTCOLOR, "run"]
SIZE = 1920, 1080
RAW = ["--size", "1920x1080", "--layout", "yuyv", "--no-window"]


def seconds_of(command: list[str], **environment: str) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
    return time.perf_counter() - start


def start_up(raw: Path) -> None:
    folder = raw.parent
    subprocess.run(
        ["ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc2=s=1920x1080:d=1", folder / "in.mp4"], check=True
    )
    first_frame = [*RUN, str(folder / "in.mp4"), "--frames", "1", "--no-window"]
    cold = seconds_of(first_frame, NUMBA_CACHE_DIR=str(folder))
    imports = [sys.executable, "-c", "import numba, cv2, av"]
    turns = [(seconds_of(first_frame, NUMBA_CACHE_DIR=str(folder)), seconds_of(imports)) for _ in range(9)]
    warm, floor = map(median, zip(*turns, strict=True))
    print(f"start: cold {cold:.1f} s; warm {warm:.2f} s, {warm / floor:.1f} times importing numba, cv2 and av")


def memory(raw: Path) -> None:
    command = [*RUN, str(raw), *RAW, "--loop", "--frames", "21000", "--log", "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        for number, _ in enumerate(piped(process.stdout), 1):
            if number in (1000, 20_000):
                resident_kib = resident_bytes(process.pid) / 1024
                print(f"resident after {number} frames: {resident_kib / 1000:.0f} MB")


def processor_time(raw: Path) -> None:
    """For a frame at full speed, and at 30 a second. Spinning would show as the difference."""
    for name, pace in ("full speed", []), ("30 fps", ["--serve", "0"]):
        command = [*RUN, str(raw), *RAW, "--loop", "--frames", "500", "--log", "-", *pace]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            lines = enumerate(piped(process.stdout))
            before, after = (processor_seconds(process.pid) for number, _ in lines if number in (50, 450))
        print(f"processor time a frame at {name}: {1000 * (after - before) / (450 - 50):.1f} ms")


def overlay(raw: Path) -> None:
    """What the panels add to a frame at 30 a second, until the renderer has finished it."""
    with Stream(raw, calibration="webcam", layout="yuyv", size=SIZE) as stream, Window("overlay") as window:
        player = Player(stream)
        pacer = Pacer(player.loop, real_time=False)
        recorder = Recorder(player.loop.source)
        preview = Preview(window, player.publisher, player.commands, pacer, player.meter, recorder, shader=False)
        first = player.loop.poll(10)
        assert first is not None
        player.publisher.publish(first)
        for name, shows_plot in ("the status line", False), ("that and the plot", True):
            preview._display.shows_plot = shows_plot
            added = []
            for number in range(200):
                time.sleep(0.02)
                player.commands.change(lock=KelvinLock(3000 + 10 * number))  # so that the words change
                preview._frame = player.publisher.latest
                assert preview._frame is not None
                preview._draw_picture(preview._frame)
                GL.glFinish()
                start = time.perf_counter()
                preview._draw_panels()
                GL.glFinish()
                added.append(time.perf_counter() - start)
            print(f"{name}: {1e3 * np.mean(added):.2f} ms on {window.renderer_name}")


MEASUREMENTS = {"start_up": start_up, "overlay": overlay, "processor_time": processor_time, "memory": memory}
"""Each takes a file of raw frames, in a scratch folder."""


def main() -> None:
    parser = parser_for(__spec__, __doc__)
    parser.add_argument("names", metavar="MEASUREMENT", nargs="*", help=f"{', '.join(MEASUREMENTS)}; by default all")
    names = parser.parse_args().names or list(MEASUREMENTS)
    for name in names:
        if name not in MEASUREMENTS:
            parser.error(f"there is no measurement {name!r}")
    with tempfile.TemporaryDirectory() as folder:
        raw = Path(folder, "in.yuv")
        raw.write_bytes(np.array(make_frames("yuyv", SIZE) * 4).tobytes())
        for name in names:
            MEASUREMENTS[name](raw)


if __name__ == "__main__":
    main()
