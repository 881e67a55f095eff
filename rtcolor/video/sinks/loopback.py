"""The virtual camera of Linux, v4l2loopback."""

import logging
import os
from contextlib import suppress
from ctypes import c_int32
from pathlib import Path

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.errors import DeviceError
from rtcolor.files.output import Ending
from rtcolor.video.frame import Frame
from rtcolor.video.pipewire.camera import PipeWireCamera
from rtcolor.video.sink import Form, Sink
from rtcolor.video.v4l2 import abi
from rtcolor.video.v4l2.device import Device, failure
from rtcolor.video.v4l2.loopback import buffer_count, label_of, loopback_paths

_log = logging.getLogger(__name__)
_MAKE_ONE = "make one with `rtcolor setup`, or with: sudo modprobe v4l2loopback video_nr=10 exclusive_caps=1"
_YUYV = abi.fourcc("YUYV")
_LABEL = "rtcolor"


def first_loopback() -> Path:
    """Returns the virtual camera that is named rtcolor, or else the first."""
    paths = loopback_paths()
    if not paths:
        raise DeviceError(f"there is no virtual camera; {_MAKE_ONE}")
    for path in paths:
        if label_of(path) == _LABEL:
            return path
    return paths[0]


class Loopback(Sink):
    """Writes limited-range BT.601 YUYV, which is what browsers and conferencing programs assume of a webcam."""

    def __init__(self, path: Path, fps: float) -> None:
        if not path.exists():
            raise DeviceError(f"{path}: no such device; {_MAKE_ONE}")
        self.device = Device(path)
        self._fps = fps
        self._size: tuple[int, int] | None = None
        if not self.device.capabilities & abi.CAN_OUTPUT:
            self.device.close()
            raise DeviceError(f"{path}: this is not a virtual camera, or another program is feeding it; {_MAKE_ONE}")
        self.pipewire = PipeWireCamera(path, self.device.name)

    @property
    def camera_name(self) -> str:
        return self.device.name

    def form_for(self, frame: Frame, size: tuple[int, int]) -> Form:
        return Form(PixelFormat("yuyv"), frame.orientation, self.settle_size(frame.orientation.size_after(size)))

    def settle_size(self, wanted: tuple[int, int]) -> tuple[int, int]:
        """Returns the size of the virtual camera's pictures, which the first call fixes."""
        if self._size is None:
            width, height = wanted
            try:
                self._size = self._start(width + width % 2, height)  # YUYV needs an even width
            except OSError as error:
                raise failure(self.device.path, error) from None
            self.pipewire.start(self._size, self._fps)
        return self._size

    def write(self, picture: Pixels, frame: Frame) -> None:
        self.show(picture)

    def show_alone(self, picture: Pixels) -> None:
        """Writes a picture over every frame that the driver still holds, and that a later reader could get."""
        self.show(picture)  # newer drivers have no buffers before this
        for _ in range(buffer_count(self.device)):
            self._write_to_device(picture)

    def show(self, picture: Pixels) -> None:
        self._write_to_device(picture)
        self.pipewire.show(picture)

    def _write_to_device(self, picture: Pixels) -> None:
        try:
            os.write(self.device.descriptor, picture.data)
        except OSError as error:
            raise failure(self.device.path, error) from None

    def _start(self, width: int, height: int) -> tuple[int, int]:
        """Sets the format and the rate, and returns the size that the driver grants."""
        stride = 2 * width
        wanted = abi.Format(type=abi.OUTPUT)
        wanted.picture = abi.Picture(width, height, _YUYV, abi.FIELD_NONE, stride, stride * height, abi.SPACE_SRGB)
        granted = self.device.ask(abi.S_FMT, wanted).picture
        if granted.fourcc != _YUYV:
            raise DeviceError(f"{self.device.path}: it is held in another format; close the programs that use it")
        rate = abi.Parameters(type=abi.OUTPUT, period_numerator=1000, period_denominator=round(1000 * self._fps))
        self.device.ask(abi.S_PARM, rate)
        # With exclusive_caps, v4l2loopback 0.12 takes a new writer only after one that has asked for this. Later
        # versions refuse it without buffers of our own, and do not need it.
        with suppress(OSError):
            self.device.ask(abi.STREAMON, c_int32(abi.OUTPUT))
        _log.info('virtual camera "%s": %dx%d', self.device.name, granted.width, granted.height)
        return granted.width, granted.height

    def close(self, ending: Ending) -> None:
        self.pipewire.close()
        self.device.close()
