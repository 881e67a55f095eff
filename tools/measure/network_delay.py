"""Measures the delay from a frame going in to a reader having decoded it, for rtcolor and for FFmpeg alone.

Raw frames at 30 fps, by default of 720p, go in by a pipe. Each carries its number as a row of black and white
squares. Both senders have the same reader, x264 settings and server, all on loopback. It needs FFmpeg and mediamtx.
"""

import subprocess
import tempfile
import threading
import time
import urllib.request
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import count
from typing import Any

import av
import numpy as np

from rtcolor.color import Pixels
from rtcolor.video.decoding.jpegs import split_jpegs
from tools.helpers.arguments import parser_for
from tools.helpers.mediamtx import Server
from tools.helpers.ports import free_port
from tools.helpers.processes import RTCOLOR, piped, running
from tools.helpers.waiting import Result, wait_for

FPS = 30
SETTLING_FRAMES = 45
MEASURED_FRAMES = 120
BITS = 16
BITRATE = "3M"

Pictures = Generator[av.VideoFrame, None, None]


def backdrop(width: int, height: int) -> Pixels:
    """Returns a textured I420 picture, twice as wide as a frame so that the frames can pan across it."""
    patches = np.random.default_rng(0).integers(60, 180, (height // 8 + 1, width // 4 + 1), np.uint8)
    luma = patches.repeat(8, 0).repeat(8, 1)[:height, : 2 * width]
    return np.vstack([luma, np.full((height // 2, 2 * width), 128, np.uint8)])


def numbered(scene: Pixels, number: int) -> Pixels:
    width = scene.shape[1] // 2
    side = width // BITS
    left = 2 * number % width
    frame = scene[:, left : left + width].copy()
    for bit in range(BITS):
        frame[:side, bit * side : (bit + 1) * side] = 235 if number >> bit & 1 else 16
    return frame


def number_in(picture: av.VideoFrame) -> int:
    side = picture.width // BITS
    plane: Any = picture.planes[0]  # PyAV's types do not say that it is a buffer
    row = np.frombuffer(plane, np.uint8).reshape(plane.height, -1)[side // 2]
    return sum(1 << bit for bit in range(BITS) if row[bit * side + side // 2] > 128)


@contextmanager
def feeding(command: Sequence[object], size: tuple[int, int]) -> Iterator[list[float]]:
    """Runs a sender, and gives the times at which its frames went in."""
    scene = backdrop(*size)
    sent: list[float] = []

    def feed() -> None:
        due = time.perf_counter()
        with suppress(OSError, ValueError):  # the sender has been ended
            for number in count():
                frame = numbered(scene, number)
                now = time.perf_counter()
                due = max(due + 1 / FPS, now)
                time.sleep(due - now)
                sent.append(time.perf_counter())
                piped(process.stdin).write(frame.data)

    with running(command, bufsize=0, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        threading.Thread(target=feed, daemon=True).start()
        try:
            yield sent
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(2)


def once_it_answers(connect: Callable[[], Result]) -> Result:
    def attempt() -> Result | None:
        with suppress(OSError, av.FFmpegError):
            return connect()
        return None

    return wait_for(attempt, 60)


def mjpeg_pictures(address: str) -> Pictures:
    decoder = av.CodecContext.create("mjpeg", "r")
    with once_it_answers(lambda: urllib.request.urlopen(address, timeout=60)) as answer:
        for jpeg in split_jpegs(lambda: answer.read1(2**16)):
            yield from decoder.decode(av.Packet(jpeg))


def rtsp_pictures(address: str) -> Pictures:
    options = {"rtsp_transport": "tcp", "analyzeduration": "100000", "fpsprobesize": "0", "timeout": "10000000"}
    with once_it_answers(lambda: av.open(address, container_options=options)) as container:
        stream = container.streams.video[0]
        stream.thread_type = "SLICE"
        yield from container.decode(stream)


def measure(name: str, command: Sequence[object], size: tuple[int, int], pictures: Pictures) -> None:
    delays_ms: dict[int, float] = {}
    with feeding(command, size) as sent, closing(pictures):
        first = None
        for picture in pictures:
            now = time.perf_counter()
            number = number_in(picture)
            if first is None:
                first = len(sent) + SETTLING_FRAMES
            if number >= first + MEASURED_FRAMES:
                break
            if number >= first:
                delays_ms.setdefault(number, 1000 * (now - sent[number]))
    median, p95 = np.percentile(list(delays_ms.values()), [50, 95])
    print(f"{name:24}{median:8.1f}{p95:8.1f}{MEASURED_FRAMES - len(delays_ms):9}", flush=True)


def main() -> None:
    parser = parser_for(__spec__, __doc__)
    parser.add_argument("size", metavar="WIDTHxHEIGHT", nargs="?", default="1280x720")
    size_text = parser.parse_args().size
    width, height = map(int, size_text.split("x"))
    size = width, height
    rtcolor = [*RTCOLOR, "run", "-", "--size", size_text, "--layout", "i420", "--fps", FPS, "--no-window"]
    ffmpeg = f"ffmpeg -probesize 32 -f rawvideo -pix_fmt yuv420p -s {size_text} -r {FPS} -i -".split()
    x264 = f"-c:v libx264 -preset superfast -tune zerolatency -g {FPS} -b:v {BITRATE} -maxrate {BITRATE} -bufsize 1.5M"
    jpeg = "-c:v mjpeg -q:v 3 -threads 1 -flush_packets 1 -f mpjpeg -listen 1"
    print(f"{size_text + ', in ms':24}{'median':>8}{'p95':>8}{'missing':>9}")

    port = free_port()
    address = f"http://127.0.0.1:{port}/stream.mjpg"
    measure("rtcolor, /stream.mjpg", [*rtcolor, "--serve", port], size, mjpeg_pictures(address))
    address = f"http://127.0.0.1:{free_port()}/"
    measure("FFmpeg, Motion JPEG", [*ffmpeg, *jpeg.split(), address], size, mjpeg_pictures(address))

    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        address = server.address("rtcolor")
        measure("rtcolor, RTSP", [*rtcolor, "-o", address, "--bitrate", BITRATE], size, rtsp_pictures(address))
        address = server.address("ffmpeg")
        publishing = ["-rtsp_transport", "tcp", "-f", "rtsp", address]
        measure("FFmpeg, RTSP", [*ffmpeg, *x264.split(), *publishing], size, rtsp_pictures(address))


if __name__ == "__main__":
    main()
