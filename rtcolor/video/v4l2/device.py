"""One /dev/video node: what it offers, and its controls."""

import errno
import fcntl
import os
import time
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any, Self, TypeVar

from rtcolor.errors import DeviceError
from rtcolor.video.modes import Mode
from rtcolor.video.v4l2 import abi

Argument = TypeVar("Argument")

_USUAL_SIZES = ((640, 480), (1280, 720), (1920, 1080))
_MOST_LOOPBACK_BUFFERS, _SLOWEST_WRITER_SECONDS = 32, 0.5
_REASONS = {
    errno.ENOENT: "no such camera or device; `rtcolor cameras` lists them",
    errno.ENODEV: "the camera is unplugged",
    errno.ENXIO: "the camera is unplugged",
    errno.EACCES: "permission denied; join the group `video`, and log in again",
    errno.EBUSY: "another program is using it",
    errno.ENOTTY: "this is not a video device",
}


def device_paths() -> list[Path]:
    return sorted(Path("/dev").glob("video[0-9]*"), key=lambda path: (len(path.name), path.name))


def failure(path: Path, error: OSError) -> DeviceError:
    return DeviceError(f"{path}: {_REASONS.get(error.errno or 0, error.strerror)}")


class Device:
    """Opening raises `DeviceError`; the rest raises `OSError`."""

    def __init__(self, path: Path) -> None:
        self.path, self.descriptor = path, -1
        try:
            self.descriptor = os.open(path, os.O_RDWR | os.O_NONBLOCK)
            about = self.ask(abi.QUERYCAP, abi.Capability())
        except OSError as error:
            self.close()
            raise failure(path, error) from None
        self.name = about.card.decode(errors="replace")
        self.bus = about.bus.decode(errors="replace")
        self.capabilities = int(about.device_capabilities or about.capabilities)
        self.can_capture = bool(self.capabilities & abi.CAN_CAPTURE and self.capabilities & abi.CAN_STREAM)
        self.is_loopback = about.driver == b"v4l2 loopback"
        # A Pi's older ISP has capture nodes too, and predates the flag.
        self.needs_libcamera = bool(self.capabilities & abi.IO_MC) or about.driver == b"bcm2835-isp"

    def attribute(self, name: str) -> str:
        """From sysfs, or empty."""
        try:
            return Path("/sys/class/video4linux", self.path.resolve().name, name).read_text(errors="replace").strip()
        except OSError:
            return ""

    def is_fed(self) -> bool:
        """Whether a loopback device has a writer. While a reader holds it open, it keeps the last one's format."""

        def gives_a_frame() -> bool:
            try:
                return bool(os.read(self.descriptor, 1))
            except OSError:
                return False

        for _ in range(_MOST_LOOPBACK_BUFFERS):
            if not gives_a_frame():
                break
        deadline = time.perf_counter() + _SLOWEST_WRITER_SECONDS
        while not (fed := gives_a_frame()) and time.perf_counter() < deadline:
            time.sleep(0.02)
        return fed

    def ask(self, request: int, argument: Argument) -> Argument:
        fcntl.ioctl(self.descriptor, request, argument)  # type: ignore[call-overload]
        return argument

    def _listed(self, request: int, kind: Any, **fields: int) -> Iterator[Any]:
        for index in count():
            try:
                yield self.ask(request, kind(index=index, **fields))
            except OSError:
                return

    def modes(self, wanted_size: tuple[int, int] | None = None) -> list[Mode]:
        """Of a range of sizes, only its ends, the usual ones and `wanted_size` are listed."""
        return [
            Mode(abi.fourcc_name(format.fourcc), size, self._rates(format.fourcc, size))
            for format in self._listed(abi.ENUM_FMT, abi.FormatDescription, type=abi.CAPTURE)
            for size in self._sizes(format.fourcc, wanted_size)
        ]

    def _sizes(self, fourcc: int, wanted: tuple[int, int] | None) -> list[tuple[int, int]]:
        sizes = list(self._listed(abi.ENUM_FRAMESIZES, abi.FrameSize, fourcc=fourcc))
        if not sizes:
            present = self.ask(abi.G_FMT, abi.Format(type=abi.CAPTURE)).picture
            return [wanted or (present.width, present.height)]
        if sizes[0].type == abi.DISCRETE:
            return [(size.values[0], size.values[1]) for size in sizes]
        narrowest, widest, _, lowest, highest, _ = sizes[0].values
        candidates = {(narrowest, lowest), (widest, highest), *_USUAL_SIZES, wanted or _USUAL_SIZES[0]}
        return sorted((w, h) for w, h in candidates if narrowest <= w <= widest and lowest <= h <= highest)

    def _rates(self, fourcc: int, size: tuple[int, int]) -> tuple[float, ...]:
        intervals = self._listed(
            abi.ENUM_FRAMEINTERVALS, abi.FrameInterval, fourcc=fourcc, width=size[0], height=size[1]
        )
        return tuple(sorted({entry.values[1] / entry.values[0] for entry in intervals if entry.values[0]}))

    def get_control(self, name: str) -> float | None:
        try:
            return int(self.ask(abi.G_CTRL, abi.Control(abi.CONTROLS[name])).value)
        except (OSError, KeyError):
            return None

    def control_range(self, name: str) -> tuple[float, float] | None:
        try:
            bounds = self.ask(abi.QUERYCTRL, abi.ControlQuery(abi.CONTROLS[name]))
        except OSError:
            return None
        return bounds.minimum, bounds.maximum

    def set_control(self, name: str, value: float) -> None:
        """To the nearest value that it takes."""
        try:
            bounds = self.ask(abi.QUERYCTRL, abi.ControlQuery(abi.CONTROLS[name]))
            self.ask(abi.S_CTRL, abi.Control(bounds.id, min(max(round(value), bounds.minimum), bounds.maximum)))
        except (OSError, KeyError):
            return

    def close(self) -> None:
        descriptor, self.descriptor = self.descriptor, -1
        if descriptor >= 0:
            os.close(descriptor)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
