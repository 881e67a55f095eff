"""One /dev/video node: what it offers, and its controls."""

import errno
import fcntl
import os
import re
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import Self, TypeVar

from rtcolor.errors import DeviceError
from rtcolor.video.modes import Mode
from rtcolor.video.v4l2 import abi

Argument = TypeVar("Argument")

_USUAL_SIZES = ((640, 480), (1280, 720), (1920, 1080))
"""These are listed for a camera that takes any size in a range."""
_MEMORY_TO_MEMORY_ISPS = (b"bcm2835-isp", b"pispbe", b"ipu3-imgu")
"""These drivers have capture nodes, which give only what libcamera feeds them, and lack the flag that says so."""
_INFRARED_NAME = re.compile(r"\bIR\b|(?i:infrared)")
_UDEV_RECORDS = Path("/run/udev/data")
_REASONS = {
    errno.ENOENT: "no such camera or device; `rtcolor cameras` lists them",
    errno.ENODEV: "the camera is unplugged",
    errno.ENXIO: "the camera is unplugged",
    errno.EACCES: "permission denied; join the group `video`, and log in again",
    errno.EBUSY: "another program is using it",
    errno.ENOTTY: "this is not a video device",
}


def device_paths() -> list[Path]:
    """Returns the video nodes in the order of their numbers."""
    return sorted(Path("/dev").glob("video[0-9]*"), key=lambda path: (len(path.name), path.name))


def failure(path: Path, error: OSError) -> DeviceError:
    """Puts a driver's error into the user's words."""
    reason = _REASONS.get(error.errno or 0, error.strerror)
    return DeviceError(f"{path}: {reason}")


def _is_multiplanar_camera(capabilities: int) -> bool:
    """Whether a node captures by the multi-planar API alone. One that also takes frames is a codec or a scaler."""
    if capabilities & (abi.CAN_CAPTURE | abi.CAN_OUTPUT_MPLANE):
        return False
    return bool(capabilities & abi.CAN_CAPTURE_MPLANE)


class Device:
    """An open node. Opening it raises `DeviceError`, and all else `OSError`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.descriptor = -1
        try:
            self.descriptor = os.open(path, os.O_RDWR | os.O_NONBLOCK)
            about = self.ask(abi.QUERYCAP, abi.Capability())
        except OSError as error:
            self.close()
            raise failure(path, error) from None
        self.name: str = about.card.decode(errors="replace")
        self.bus = about.bus.decode(errors="replace")
        self.capabilities = int(about.device_capabilities or about.capabilities)
        self.is_multiplanar = _is_multiplanar_camera(self.capabilities)
        self.capture_type = abi.CAPTURE_MPLANE if self.is_multiplanar else abi.CAPTURE
        gives_frames = self.is_multiplanar or self.capabilities & abi.CAN_CAPTURE
        self.can_capture = bool(gives_frames and self.capabilities & abi.CAN_STREAM)
        self.is_loopback = about.driver == b"v4l2 loopback"
        self.needs_libcamera = bool(self.capabilities & abi.IO_MC) or about.driver in _MEMORY_TO_MEMORY_ISPS

    @property
    def is_infrared(self) -> bool:
        """Whether its name says so, or udev's database of cameras does."""
        if _INFRARED_NAME.search(self.name):
            return True
        try:
            record = (_UDEV_RECORDS / f"c{self.attribute('dev')}").read_bytes()
        except OSError:
            return False
        return b"E:ID_INFRARED_CAMERA=1" in record

    def attribute(self, name: str) -> str:
        """Reads one of the node's files in sysfs. A missing one is empty."""
        try:
            return Path("/sys/class/video4linux", self.path.resolve().name, name).read_text(errors="replace").strip()
        except OSError:
            return ""

    def ask(self, request: int, argument: Argument) -> Argument:
        """Makes an ioctl, and returns its argument as the driver has filled it in."""
        fcntl.ioctl(self.descriptor, request, argument)  # type: ignore[call-overload]
        return argument

    def _enumerate(self, request: int, structure: Callable[..., Argument], **fields: int) -> Iterator[Argument]:
        """Asks for one entry of a list after another, until the driver refuses."""
        for index in count():
            try:
                yield self.ask(request, structure(index=index, **fields))
            except OSError:
                return

    def modes(self, wanted_size: tuple[int, int] | None = None) -> list[Mode]:
        """Lists what the node offers. Of a range of sizes, that is its ends, the usual ones and `wanted_size`."""
        modes = []
        for format in self._enumerate(abi.ENUM_FMT, abi.FormatDescription, type=self.capture_type):
            for size in self._sizes(format.fourcc, wanted_size):
                modes.append(Mode(abi.fourcc_name(format.fourcc), size, self._rates(format.fourcc, size)))
        return modes

    def _sizes(self, fourcc: int, wanted: tuple[int, int] | None) -> list[tuple[int, int]]:
        sizes = list(self._enumerate(abi.ENUM_FRAMESIZES, abi.FrameSize, fourcc=fourcc))
        if not sizes:
            # Both APIs' formats start with the width and the height.
            present = self.ask(abi.G_FMT, abi.Format(type=self.capture_type)).picture
            return [wanted or (present.width, present.height)]
        if sizes[0].type == abi.DISCRETE:
            return [(size.values[0], size.values[1]) for size in sizes]
        narrowest, widest, _, lowest, highest, _ = sizes[0].values
        candidates = {(narrowest, lowest), (widest, highest), *_USUAL_SIZES}
        if wanted:
            candidates.add(wanted)
        return sorted((w, h) for w, h in candidates if narrowest <= w <= widest and lowest <= h <= highest)

    def _rates(self, fourcc: int, size: tuple[int, int]) -> tuple[float, ...]:
        width, height = size
        entries = self._enumerate(abi.ENUM_FRAMEINTERVALS, abi.FrameInterval, fourcc=fourcc, width=width, height=height)
        rates = set()
        for entry in entries:
            seconds, frames = entry.values[:2]
            if seconds:
                rates.add(frames / seconds)
        return tuple(sorted(rates))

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
        """Sets the nearest value that the control takes."""
        try:
            bounds = self.ask(abi.QUERYCTRL, abi.ControlQuery(abi.CONTROLS[name]))
            nearest = min(max(round(value), bounds.minimum), bounds.maximum)
            self.ask(abi.S_CTRL, abi.Control(bounds.id, nearest))
        except (OSError, KeyError):
            return

    def close(self) -> None:
        descriptor = self.descriptor
        self.descriptor = -1
        if descriptor >= 0:
            os.close(descriptor)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
