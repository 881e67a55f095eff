"""What can be learnt of v4l2loopback's devices without reading them.

A read would count as a call, and so switch on the webcam behind `--on-demand`. Newer drivers take only one reader.
"""

import time
from pathlib import Path

from rtcolor.video.v4l2 import abi
from rtcolor.video.v4l2.device import Device, device_paths

_VIRTUAL_DEVICES = Path("/sys/devices/virtual/video4linux")
"""A device that has no hardware behind it has its folder here."""
_MODULE_USES = Path("/sys/module/v4l2loopback/refcnt")
_MOST_BUFFERS = 32
_SLOWEST_WRITER_SECONDS = 0.5
"""A device with no new frame for this long is taken to have no writer."""
_POLL_SECONDS = 0.02


def loopback_paths() -> list[Path]:
    """Returns the virtual cameras' nodes in the order of their numbers."""
    return [path for path in device_paths() if (_VIRTUAL_DEVICES / path.name).exists()]


def device_count() -> int:
    """Returns how many devices the driver has. In a container, that can be more than have a node."""
    return len(list(_VIRTUAL_DEVICES.glob("video*")))


def label_of(path: Path) -> str:
    """Returns the name by which programs list a virtual camera. One that has gone meanwhile has an empty name."""
    try:
        return (_VIRTUAL_DEVICES / path.name / "name").read_text(errors="replace").strip()
    except OSError:
        return ""


def opens_of_all() -> int | None:
    """Returns how many times the driver's devices are open, all together and by any user, if the kernel counts that."""
    try:
        return int(_MODULE_USES.read_text())
    except (OSError, ValueError):  # a kernel that cannot unload modules does not
        return None


def buffer_count(device: Device) -> int:
    """Returns how many frames the driver holds. If it does not tell, this is the most that it could."""
    return int(device.attribute("buffers") or _MOST_BUFFERS)


def is_fed(device: Device) -> bool:
    """Returns whether a program writes to the device."""
    state = device.attribute("state")
    if state:
        return state == "capture"
    if not device.capabilities & abi.CAN_OUTPUT:  # with exclusive_caps it takes no second writer
        return True
    # Before 0.13 only a new frame shows it, as the device keeps the last writer's format while a reader has it open.
    return _gets_a_new_frame(device)


def _gets_a_new_frame(device: Device) -> bool:
    deadline = time.perf_counter() + _SLOWEST_WRITER_SECONDS
    before = _timestamps(device)
    while time.perf_counter() < deadline:
        time.sleep(_POLL_SECONDS)
        if _timestamps(device) != before:
            return True
    return False


def _timestamps(device: Device) -> list[tuple[int, int]]:
    timestamps = []
    for index in range(buffer_count(device)):
        buffer = device.ask(abi.QUERYBUF, abi.Buffer(index=index, type=abi.CAPTURE, memory=abi.MEMORY_MAPPED))
        timestamps.append((buffer.seconds, buffer.microseconds))
    return timestamps
