"""The two ends of a call in the virtual machine: `rtcolor run --on-demand`, and a program that reads its camera."""

import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np

from rtcolor import cameras
from rtcolor.color import Pixels
from rtcolor.live.on_demand import card
from rtcolor.video.cameras import open_camera
from rtcolor.video.cameras.v4l2_camera import V4l2Camera
from rtcolor.video.frame import Frame
from rtcolor.video.source import Request
from rtcolor.video.v4l2.holders import holders_of
from tools.helpers.processes import running
from tools.helpers.waiting import wait_for
from tools.machine.guest import Process, Webcam, rtcolor

VIRTUAL = "/dev/video11"
SIZE = 160, 120
PICTURE = "a picture"
TORN_CARD = "one card, as it was overwritten by another"
_HEADLINES = card.STARTING, card.BUSY, card.UNPLUGGED, card.BROKEN, card.STOPPED


class Service:
    """A run with `--on-demand`, as its messages and /proc show it."""

    def __init__(self, process: Process) -> None:
        self.process = process

    def times_said(self, words: str) -> int:
        return sum(words in line for line in self.process.lines)

    @property
    def calls_begun(self) -> int:
        return self.times_said("the picture is wanted;")

    @property
    def calls_ended(self) -> int:
        return self.times_said("the webcam is now off")

    def has_open(self, webcam: Webcam) -> bool:
        return any(holder.pid == self.process.pid for holder in holders_of(Path(webcam.device)))

    def wait_until_off(self) -> None:
        wait_for(lambda: self.calls_ended == self.calls_begun)

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.process.send(signal.SIGSTOP)
        status = Path(f"/proc/{self.process.pid}/status")
        wait_for(lambda: "(stopped)" in status.read_text())
        try:
            yield
        finally:
            self.process.send(signal.SIGCONT)


@contextmanager
def standing_by(webcam: Webcam, *options: object) -> Iterator[Service]:
    """Gives the `Service` once it has its kernels."""
    width, height = SIZE
    on_demand = "--on-demand", "-o", VIRTUAL, "--size", f"{width}x{height}"
    with rtcolor("run", webcam.device, *on_demand, *options) as process:
        process.says("ready", seconds=400)
        try:
            yield Service(process)
        except Exception as error:
            error.add_note("\n".join(["rtcolor said:", *process.lines]))
            raise


def listed() -> list[str]:
    return [camera.device for camera in cameras()]


def what_is_in(yuyv: Pixels) -> str:
    """Returns the headline of the card, `TORN_CARD` or `PICTURE`."""
    height, width, _ = yuyv.shape
    for headline in _HEADLINES:
        if np.array_equal(yuyv, card.draw_card(headline, (width, height))):
            return headline
    has_colour = np.ptp(yuyv[..., 1]) > 0
    return PICTURE if has_colour else TORN_CARD


class Call:
    """Reads the virtual camera through mapped buffers, as browsers do."""

    def __init__(self, device: str = VIRTUAL) -> None:
        self._camera = open_camera(device, Request())
        self.shown: list[str] = []
        """What it has been shown, with no repeats."""

    def wait_for(self, wanted: str, seconds: float = 90) -> Pixels:
        """Returns the first frame of this kind."""
        deadline = time.perf_counter() + seconds
        while True:
            assert time.perf_counter() < deadline, self.shown
            frame = self._camera._grab()
            if frame is None:
                continue
            assert isinstance(frame, Frame)
            yuyv: Pixels = frame.pixels
            kind = what_is_in(yuyv)
            if kind != TORN_CARD and self.shown[-1:] != [kind]:
                self.shown.append(kind)
            if kind == wanted:
                return yuyv

    def buffers(self) -> list[str]:
        """Returns what is in each of the driver's buffers, whether or not it would be handed out."""
        width, height = SIZE
        assert isinstance(self._camera, V4l2Camera)
        first_planes = [planes[0] for planes in self._camera._queue._maps]
        contents = [np.frombuffer(mapped[: 2 * width * height], np.uint8) for mapped in first_planes]
        return [what_is_in(content.reshape(height, width, 2)) for content in contents]

    def close(self) -> None:
        self._camera.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def streaming(device: str, *arguments: object, **options: Any) -> AbstractContextManager[subprocess.Popen[bytes]]:
    """Has v4l2-ctl stream from a device until the block ends, and then kills it."""
    command = ["v4l2-ctl", "-d", device, "--stream-mmap", *arguments]
    return running(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options)
