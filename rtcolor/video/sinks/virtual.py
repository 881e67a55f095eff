"""A virtual camera, which video calls can choose like any other."""

import logging
import os
import sys
from contextlib import suppress
from ctypes import c_int32
from pathlib import Path
from typing import Any

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.errors import DeviceError, InputError
from rtcolor.files.output import Ending
from rtcolor.video.frame import Frame
from rtcolor.video.sink import Form, Sink

_log = logging.getLogger(__name__)
_MAKE_ONE = "make one with: sudo modprobe v4l2loopback video_nr=10 exclusive_caps=1"


def open_virtual_camera(name: str, fps: float) -> Sink:
    if sys.platform == "linux":
        return Loopback(_first_loopback() if name == "virtual" else Path(name), fps)
    if name != "virtual":
        raise InputError(f"{name}: on this system the virtual camera is `-o virtual`")
    return PyVirtualCam(fps)


def _first_loopback() -> Path:
    from rtcolor.video.v4l2.device import device_paths

    for path in device_paths():
        if Path("/sys/devices/virtual/video4linux", path.name).exists():
            return path
    raise DeviceError(f"there is no virtual camera; {_MAKE_ONE}")


class Loopback(Sink):
    """Writes limited-range BT.601 YUYV, which is what browsers and conferencing programs assume of a webcam."""

    def __init__(self, path: Path, fps: float) -> None:
        from rtcolor.video.v4l2 import abi, device

        if not path.exists():
            raise DeviceError(f"{path}: no such device; {_MAKE_ONE}")
        self._device, self._fps = device.Device(path), fps
        self._size: tuple[int, int] | None = None
        if not self._device.capabilities & abi.CAN_OUTPUT:
            self._device.close()
            raise DeviceError(f"{path}: this is not a virtual camera, or another program is feeding it; {_MAKE_ONE}")

    def form_for(self, frame: Frame, size: tuple[int, int]) -> Form:
        from rtcolor.video.v4l2.device import failure

        width, height = frame.orientation.size_after(size)
        try:
            self._size = self._size or self._start(width + width % 2, height)
        except OSError as error:
            raise failure(self._device.path, error) from None
        return Form(PixelFormat("yuyv"), frame.orientation, self._size)

    def write(self, picture: Pixels, frame: Frame) -> None:
        from rtcolor.video.v4l2.device import failure

        try:
            os.write(self._device.descriptor, picture.data)
        except OSError as error:
            raise failure(self._device.path, error) from None

    def _start(self, width: int, height: int) -> tuple[int, int]:
        from rtcolor.video.v4l2 import abi

        wish = abi.Format(type=abi.OUTPUT)
        wish.picture = abi.Picture(width, height, abi.fourcc("YUYV"), abi.FIELD_NONE, 2 * width, 2 * width * height)
        wish.picture.space = abi.SPACE_SRGB
        granted = self._device.ask(abi.S_FMT, wish).picture
        if granted.fourcc != abi.fourcc("YUYV"):
            raise DeviceError(f"{self._device.path}: it is held in another format; close the programs that use it")
        rate = abi.Parameters(type=abi.OUTPUT, period_numerator=1000, period_denominator=round(1000 * self._fps))
        self._device.ask(abi.S_PARM, rate)
        # With exclusive_caps, v4l2loopback 0.12 takes a new writer only after one that has asked for this. Later
        # versions refuse it without buffers of our own, and do not need it.
        with suppress(OSError):
            self._device.ask(abi.STREAMON, c_int32(abi.OUTPUT))
        _log.info('virtual camera "%s": %dx%d', self._device.name, granted.width, granted.height)
        return granted.width, granted.height

    def close(self, ending: Ending) -> None:
        self._device.close()


class PyVirtualCam(Sink):
    def __init__(self, fps: float) -> None:
        try:
            import pyvirtualcam
        except ImportError:
            raise InputError('a virtual camera needs OBS, and the extra "virtual": pip install pyvirtualcam') from None
        self._library, self._fps = pyvirtualcam, fps
        self._camera: Any = None
        self._size: tuple[int, int] | None = None

    def form_for(self, frame: Frame, size: tuple[int, int]) -> Form:
        width, height = frame.orientation.size_after(size)
        self._size = self._size or (width + width % 2, height + height % 2)
        return Form(PixelFormat("nv12"), frame.orientation, self._size)

    def write(self, picture: Pixels, frame: Frame) -> None:
        assert self._size is not None
        try:
            if self._camera is None:
                self._camera = self._library.Camera(*self._size, self._fps, fmt=self._library.PixelFormat.NV12)
                _log.info('virtual camera "%s": %dx%d', self._camera.device, *self._size)
            self._camera.send(picture)
        except RuntimeError as error:
            raise DeviceError(f"the virtual camera failed ({error}); is OBS installed?") from None

    def close(self, ending: Ending) -> None:
        if self._camera is not None:
            self._camera.close()
