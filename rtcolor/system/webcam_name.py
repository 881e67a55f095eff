"""A name for a webcam that holds after a restart, which its number may not."""

import re
from pathlib import Path

from rtcolor.errors import DeviceError, InputError
from rtcolor.system import driver, host
from rtcolor.video.cameras import libcamera
from rtcolor.video.names import is_camera, is_libcamera
from rtcolor.video.v4l2.device import Device

_BY_ID = "/dev/v4l/by-id"
_BY_PATH = "/dev/v4l/by-path"


def lasting_name(webcam: str) -> str:
    """Takes a camera's number or device, and refuses one that is not there."""
    if not is_camera(webcam):
        raise InputError(f"setup takes a camera's number or device, as `rtcolor cameras` lists them, not {webcam!r}")
    if is_libcamera(webcam):
        _, identity = libcamera.find_camera(webcam)
        return libcamera.lasting_name(identity)
    device = f"/dev/video{int(webcam)}" if webcam.isdecimal() else webcam
    node = host.system_path(device).resolve()
    if not node.exists():
        raise InputError(f"{device}: no such camera; `rtcolor cameras` lists them")
    if node.name in [f"video{camera.number}" for camera in driver.present_cameras() if camera.is_ours]:
        raise InputError(f"{device}: this is rtcolor's own virtual camera; name the webcam")
    if node in _links(_BY_ID) and not _has_a_rival(node):
        return _links(_BY_ID)[node]
    return _links(_BY_PATH).get(node, device)


def renewed(stored: str | None) -> str | None:
    """Returns the name that an earlier setup stored, or a better one if two cameras claim it."""
    if stored is None or not stored.startswith(_BY_ID):
        return stored
    node = host.system_path(stored).resolve()
    if not _has_a_rival(node):
        return stored
    if _is_infrared(node):  # the name has passed to the wrong one of the two, and the default will be the right one
        return None
    return lasting_name(stored)


def _links(folder: str) -> dict[Path, str]:
    """Returns the first of udev's links in a folder for each node."""
    links = sorted(host.system_path(folder).glob("*"), reverse=True)
    return {link.resolve(): f"{folder}/{link.name}" for link in links}


def _has_a_rival(node: Path) -> bool:
    """Whether another node claims the same link by ID. udev gives it to either, and the other then has none.

    That happens to two cameras of one USB device, and to two webcams of one model that have no serial numbers.
    """
    paths = _links(_BY_PATH)
    if node not in paths:
        return False
    for other in paths.keys() - _links(_BY_ID).keys() - {node}:
        if _usb_port(paths[other]) == _usb_port(paths[node]):
            return True
        if _name_of(other) and _name_of(other) == _name_of(node):
            return True
    return False


def _usb_port(link: str) -> str:
    """Returns a link by path without its configuration, interface and index."""
    return re.sub(r":\d+\.\d+-video-index\d+$", "", link)


def _name_of(node: Path) -> str:
    return host.read(host.system_path(f"/sys/class/video4linux/{node.name}/name")).strip()


def _is_infrared(node: Path) -> bool:
    try:
        with Device(node) as device:
            return device.is_infrared
    except DeviceError:
        return False
