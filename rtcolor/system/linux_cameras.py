"""What `rtcolor doctor` says of the real and the virtual cameras on Linux."""

import errno
import os
import threading
from pathlib import Path

from rtcolor.errors import DeviceError
from rtcolor.stream.memory import CameraMemory
from rtcolor.system import driver, host, pipewire
from rtcolor.system.driver import VirtualCamera
from rtcolor.system.findings import RUN_SETUP, Finding
from rtcolor.system.packages import package_manager
from rtcolor.video.cameras import cam, libcamera, linux
from rtcolor.video.cameras.controls import ANTI_FLICKER, AUTOMATIC, ControlLock
from rtcolor.video.cameras.v4l2_camera import capture_nodes, identity_of
from rtcolor.video.modes import FORMATS
from rtcolor.video.source import Request
from rtcolor.video.v4l2 import abi
from rtcolor.video.v4l2.device import Device, device_paths
from rtcolor.video.v4l2.holders import Holder, holders_of

_JOIN_VIDEO = "run `sudo usermod -aG video $USER`, and log in again"
_ANTI_FLICKER_NAMES = {0: "off", 1: "at 50 Hz", 2: "at 60 Hz", 3: "automatic"}
_BUFFER_TYPES = (abi.CAPTURE, 9)
"""V4L2's buffer types for single-planar and for multi-planar capture."""


def real_cameras() -> list[Finding]:
    virtual = [Path(camera.device) for camera in driver.present_cameras()]
    findings = [_real_camera(path) for path in device_paths() if path not in virtual]
    found = [finding for finding in findings if finding]
    found += _libcamera_cameras()
    relayed = [camera for camera in driver.present_cameras() if not camera.is_ours]
    if not found and relayed:
        ours = [Path(camera.device) for camera in driver.present_cameras() if camera.is_ours]
        for device, identity in linux.webcams(ours).items():
            found.append(Finding("camera", f"{device}: {identity.name}; another program feeds it"))
    return found or [Finding("camera", "none found", "plug one in, or open its privacy switch")]


def virtual_cameras() -> list[Finding]:
    if not driver.is_loaded():
        return [_missing_driver()]
    findings = [Finding("driver", f"v4l2loopback {driver.loaded_version()}")]
    cameras = driver.present_cameras()
    findings += [_virtual_camera(camera) for camera in cameras]
    if not any(camera.is_ours for camera in cameras):
        findings.append(Finding("virtual camera", f'none is named "{driver.LABEL}"', RUN_SETUP))
    elif not driver.loads_at_boot():
        findings.append(Finding("virtual camera", "it will be gone after a restart", RUN_SETUP))
    for camera in cameras:
        if camera.is_ours:
            findings += pipewire.findings(Path(camera.device))
    return findings


def _missing_driver() -> Finding:
    if driver.is_installed():
        return Finding("driver", "v4l2loopback is installed, but not loaded", RUN_SETUP)
    packages = package_manager()
    cure = RUN_SETUP
    if packages and packages.has_driver():
        cure += f". If that fails, {packages.driver_advice(host.kernel_release())}"
    return Finding("driver", "v4l2loopback is not installed for this kernel", cure)


def lacks_libcamera() -> bool:
    """Whether a camera's nodes are of use only through libcamera, whose program is not installed."""
    return not cam.is_installed() and _has_nodes_for_libcamera()


def _has_nodes_for_libcamera() -> bool:
    return any(node.needs_libcamera for node in capture_nodes())


def _libcamera_cameras() -> list[Finding]:
    """Returns one finding for each camera, however many nodes its pipeline has."""
    if not _has_nodes_for_libcamera():
        return []
    if not cam.is_installed():
        return [Finding("camera", "one gives frames only through libcamera, whose `cam` is missing", RUN_SETUP)]
    sensors = libcamera.sensors()
    if not sensors:
        return [Finding("libcamera", "it lists no camera, though the kernel has nodes for one")]
    return [Finding("camera", f"{name}: {identity.name}; through libcamera") for name, identity in sensors.items()]


def _real_camera(path: Path) -> Finding | None:
    """Returns None for a node that is no camera, such as the one that a webcam has for its metadata."""
    try:
        with Device(path) as device:
            if not device.can_capture or device.needs_libcamera:
                return None
            return _examined(device)
    except DeviceError as error:
        return Finding("camera", *_refusal(path, error))
    except OSError as error:
        return Finding("camera", f"{path}: {error.strerror}", "plug it in again")


def _examined(device: Device) -> Finding:
    name = f"{device.path}: {device.name}"
    if device.is_infrared:
        return Finding("camera", f"{name}; infrared, and so never the default")
    if not any(mode.code in FORMATS for mode in device.modes()):
        return Finding("camera", f"{name}; it has no format that rtcolor reads, and may be infrared")
    if not _is_busy(device):
        lock = "can" if _takes_a_lock(device) else "cannot"
        return Finding("camera", f"{name}; opens; white balance {lock} be locked{_anti_flicker(device)}")

    # Its controls are left alone while it is in use.
    lock = "cannot be locked" if device.get_control(AUTOMATIC) is None else "has a switch"
    holders = _other_holders(device.path)
    text = f"{name}; busy, held by {_listed(holders)}; white balance {lock}{_anti_flicker(device)}"
    if any(host.is_rtcolor(holder.pid) for holder in holders):
        return Finding("camera", text)
    return Finding("camera", text, f'close that program, or have it choose the camera "{driver.LABEL}"')


def _anti_flicker(device: Device) -> str:
    """Returns a clause on the camera's anti-flicker control, if it has one."""
    value = device.get_control(ANTI_FLICKER)
    if value is None:
        return ""
    clause = f"; anti-flicker {_ANTI_FLICKER_NAMES.get(int(value), value)}"
    remembered = CameraMemory(identity_of(device)).recall()
    if remembered and "mains" in remembered.controls:
        return f"{clause}, and at {remembered.controls['mains']} Hz while rtcolor has it"
    return f"{clause} (see --mains)"


def _is_busy(device: Device) -> bool:
    """Asks for no buffers, which a driver refuses while another program has its own. The camera stays off."""
    for buffer_type in _BUFFER_TYPES:
        try:
            device.ask(abi.REQBUFS, abi.BufferRequest(0, buffer_type, abi.MEMORY_MAPPED))
        except OSError as error:
            if error.errno == errno.EBUSY:
                return True
    return False


def _takes_a_lock(device: Device) -> bool:
    """Locks the white balance for a moment, as some cameras have the switch and ignore it."""
    lock = ControlLock(Request())
    try:
        lock.hold(device, unless=threading.Event())
    finally:
        lock.release(device)
    return lock.held


def _virtual_camera(camera: VirtualCamera) -> Finding:
    name = f'{camera.device}: "{camera.label}"'
    if not camera.is_ours:
        return Finding("virtual camera", f"{name}, another program's")
    path = Path(camera.device)
    try:
        with Device(path) as device:
            takes_a_writer = bool(device.capabilities & abi.CAN_OUTPUT)
    except DeviceError as error:
        return Finding("virtual camera", *_refusal(path, error))
    if not camera.is_exclusive:
        return Finding("virtual camera", f"{name}; without exclusive_caps, Chromium does not list it", RUN_SETUP)
    if takes_a_writer:
        cure = "start the service with `rtcolor setup`, or run `rtcolor run --on-demand -o virtual`"
        return Finding("virtual camera", f"{name}; nothing feeds it, so no call lists it", cure)
    return Finding("virtual camera", f"{name}; fed; held by {_listed(_other_holders(path))}")


def _refusal(path: Path, error: DeviceError) -> tuple[str, str]:
    """Returns why a node cannot be opened, and the cure."""
    if path.exists() and not os.access(path, os.R_OK | os.W_OK):
        return f"{path}: permission denied", _JOIN_VIDEO
    return str(error), "close the programs that use it, or plug it in again"


def _other_holders(path: Path) -> list[Holder]:
    return [holder for holder in holders_of(path) if holder.pid != os.getpid()]


def _listed(holders: list[Holder]) -> str:
    return ", ".join(f"{holder.name} (process {holder.pid})" for holder in holders) or "another user's program"
