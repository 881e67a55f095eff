"""Finds cameras, and opens one in this system's way."""

import logging
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from rtcolor.errors import DeviceError, InputError
from rtcolor.video.controls import AUTOMATIC
from rtcolor.video.modes import FORMATS, Mode
from rtcolor.video.source import Request

if TYPE_CHECKING:
    from rtcolor.video.sources.opencv_camera import OpenCvCamera
    from rtcolor.video.v4l2.capture import V4l2Camera

_log = logging.getLogger(__name__)
_MOST_NUMBERS = 8


class CameraListing(NamedTuple):
    device: str
    name: str
    modes: list[Mode]
    lockable: bool


def has_v4l2() -> bool:
    return sys.platform == "linux"


def cameras() -> list[CameraListing]:
    """What `rtcolor cameras` lists."""
    return _v4l2_cameras() if has_v4l2() else _opencv_cameras()


def _v4l2_cameras() -> list[CameraListing]:
    from rtcolor.video.v4l2.device import Device, device_paths

    found = []
    for path in device_paths():
        try:
            with Device(path) as device:
                if device.is_camera and (modes := device.modes()):
                    found.append(
                        CameraListing(str(path), device.name, modes, device.get_control(AUTOMATIC) is not None)
                    )
        except (DeviceError, OSError) as error:
            _log.warning("%s", error)
    return found


def _opencv_cameras() -> list[CameraListing]:
    """OpenCV cannot list devices or their modes, so each number is tried and its present mode is given."""
    from rtcolor.video.opencv import cv2
    from rtcolor.video.sources.opencv_camera import OpenCvControls

    found = []
    for number in range(_MOST_NUMBERS):
        with suppress(DeviceError):
            controls = OpenCvControls(number)
            capture = controls.capture
            size = int(capture.get(cv2.CAP_PROP_FRAME_WIDTH)), int(capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
            mode = Mode("BGR3", size, tuple(rate for rate in [capture.get(cv2.CAP_PROP_FPS)] if rate > 0))
            lockable = controls.get_control(AUTOMATIC) is not None
            found.append(CameraListing(str(number), capture.getBackendName(), [mode], lockable))
            capture.release()
    return found


def open_camera(name: str | None, request: Request) -> "V4l2Camera | OpenCvCamera":
    """By its number or device path, or with None the first. Says what the camera granted."""
    camera: V4l2Camera | OpenCvCamera
    if has_v4l2():
        from rtcolor.video.v4l2 import capture

        name = name or _first_camera()
        camera = capture.V4l2Camera(Path(f"/dev/video{int(name)}" if name.isdecimal() else name), request)
    elif name is None or name.isdecimal():
        from rtcolor.video.sources import opencv_camera

        camera = opencv_camera.OpenCvCamera(int(name or 0), request)
    else:
        raise InputError(f"{name}: on this system a camera has a number; `rtcolor cameras` lists them")
    level, nearest = (logging.INFO, "") if camera.as_asked else (logging.WARNING, ", the nearest that it offers")
    _log.log(level, "%s: %s%s; %s", camera.name, camera.granted, nearest, camera.lock.describe())
    return camera


def _first_camera() -> str:
    for camera in cameras():
        if any(mode.code in FORMATS for mode in camera.modes):
            return camera.device
    raise DeviceError("no camera found; plug one in, name a video file, or try `rtcolor demo`")
