"""Runs `--on-demand` where there are no camera drivers: on a simulated webcam, with a file for the virtual camera.

The file's readers are found as those of v4l2loopback 0.12 are, by the real inotify and /proc.
"""

import errno
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NoReturn
from unittest import mock

import cv2
import numpy as np

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.errors import DeviceError
from rtcolor.live.on_demand import player, webcam
from rtcolor.video.cameras import linux
from rtcolor.video.cameras.camera import Camera, Identity
from rtcolor.video.decoding.mjpg import MjpgDecoder
from rtcolor.video.frame import Frame
from rtcolor.video.modes import Mode
from rtcolor.video.pipewire.camera import PipeWireCamera
from rtcolor.video.sinks import virtual
from rtcolor.video.sinks.loopback import Loopback
from rtcolor.video.source import Request
from rtcolor.video.v4l2 import loopback
from rtcolor.video.v4l2.device import Device
from tools.helpers.processes import piped, running
from tools.helpers.waiting import wait_for
from tools.helpers.webcam import CALIBRATED_MIREDS, Webcam, lit

IDENTITY = Identity("Simulated webcam", "1:2:0", "", "usb-1")


class Desk:
    """What the webcam sees, and what becomes of it."""

    def __init__(self, picture: Pixels, code: str = "YUYV") -> None:
        self.picture = picture
        self.code = code
        self.controls = Webcam()
        self.webcams = {"/dev/video0": IDENTITY}
        """The webcams that are plugged in. All see the same."""
        self.trouble: str | None = None
        self.is_open = False
        self.openings = 0
        self.may_open = threading.Event()
        """While this is clear, opening the webcam hangs."""
        self.may_open.set()
        self.cards_shown = 0
        self.shown: list[Pixels] = []
        """The last two pictures that the virtual camera was given."""
        self.live_since: float | None = None
        """When the first real picture came after the last card."""
        self.light(4600)

    @property
    def size(self) -> tuple[int, int]:
        height, width = self.picture.shape[:2]
        return width, height

    def light(self, kelvin: float) -> None:
        bgr = lit(self.picture, 1e6 / kelvin - CALIBRATED_MIREDS)
        self.yuyv = cv2.cvtColor(bgr, cv2.COLOR_BGR2YUV_YUYV)
        sampling = cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_422
        _, self.jpeg = cv2.imencode(".jpg", bgr, sampling)


class _Camera(Camera):
    """It opens at once, and gives a frame one period later. Like a real one's, its first was taken before the lock."""

    def __init__(self, desk: Desk, device: str, request: Request, before: Camera | None = None) -> None:
        super().__init__(device, request, before)
        desk.may_open.wait()
        if desk.trouble:
            raise DeviceError(desk.trouble)
        self._desk = desk
        self._due = time.perf_counter()
        self._decoder = MjpgDecoder("webcam", request)
        self._is_first = True
        self.controls = desk.controls
        self.identity = desk.webcams[device]
        self.size = desk.size
        self.granted = self.identity.name
        desk.is_open = True
        desk.openings += 1

    def _grab(self) -> Frame:
        if self._desk.trouble:
            raise DeviceError(self._desk.trouble)
        captured = self._due
        self._due += 1 / self.fps
        time.sleep(max(self._due - time.perf_counter(), 0))
        if self._is_first:
            frame = Frame(np.full_like(self._desk.yuyv, 200), PixelFormat("yuyv"))
        elif self._desk.code == "MJPG":
            decoded = self._decoder.decode(self._desk.jpeg)
            assert decoded is not None
            frame = decoded
        else:
            frame = Frame(self._desk.yuyv, PixelFormat("yuyv"))
        frame.captured = captured
        self._is_first = False
        return frame

    def reopen(self) -> "_Camera":
        return _Camera(self._desk, self.name, self._request, self)

    def close(self) -> None:
        self.restore()
        self._desk.is_open = False


class _Node(Device):
    """It answers as a node of v4l2loopback 0.12 does."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.name = "rtcolor"

    def ask(self, request: int, argument: object) -> NoReturn:
        raise OSError(errno.EINVAL, "no such event")

    def attribute(self, name: str) -> str:
        return "2"

    def close(self) -> None:
        pass


class _FileCamera(Loopback):
    def __init__(self, path: Path, desk: Desk) -> None:
        self.device = _Node(path)
        self._desk = desk
        self._size = desk.size
        self.pipewire = PipeWireCamera(path, self.device.name)

    def _write_to_device(self, picture: Pixels) -> None:
        desk = self._desk
        desk.shown = [*desk.shown[-1:], picture]
        if np.ptp(picture[::16, ::16, 1]) == 0:  # only a card has no colour
            desk.cards_shown += 1
            desk.live_since = None
        elif desk.live_since is None:
            desk.live_since = time.perf_counter()


@contextmanager
def holding(path: str | Path, *, mapped: bool) -> Iterator[None]:
    """Another program has the file open."""
    script = f"import mmap; file = open({str(path)!r}, 'r+b')\nif {mapped}: it = mmap.mmap(file.fileno(), 0)\n"
    command = [sys.executable, "-ISc", script + "print(flush=True); input()"]
    with running(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        piped(process.stdout).readline()
        yield


@contextmanager
def standing_by(
    desk: Desk, node: str | Path, port: int | None = None, remembered_first: bool = False, **options: Any
) -> Iterator[player.OnDemandPlayer]:
    """Gives the player, once it has compiled its kernels. `node` is the path for the virtual camera's file."""
    Path(node).write_bytes(bytes(4096))
    stand_ins = [
        (player, "open_camera", lambda device, request: _Camera(desk, device, request)),
        (linux, "webcams", lambda outputs: dict(desk.webcams)),
        (webcam.Webcam, "modes", lambda camera, size: [Mode(desk.code, desk.size, (30.0,))]),
        (virtual, "open_virtual_camera", lambda name, fps: _FileCamera(Path(node), desk)),
        (loopback, "opens_of_all", lambda: None),  # whatever this machine's own driver counts
    ]
    with ExitStack() as stack:
        for owner, name, stand_in in stand_ins:
            stack.enter_context(mock.patch.object(owner, name, stand_in))
        playing = stack.enter_context(closing(player.OnDemandPlayer(None, options, remembered_first=remembered_first)))
        playing.write_to(["virtual"])
        if port:
            playing.serve(("127.0.0.1", port))
        thread = threading.Thread(target=playing.run)
        thread.start()
        try:
            wait_for(lambda: playing.is_ready or not thread.is_alive(), 300)
            yield playing
        finally:
            playing.stop.request()
            thread.join()
