"""A virtual camera, which video calls can choose like any other."""

import logging
import sys
from pathlib import Path
from typing import Any

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.errors import DeviceError, InputError
from rtcolor.files.output import Ending
from rtcolor.video.frame import Frame
from rtcolor.video.sink import Form, Sink

_log = logging.getLogger(__name__)


def open_virtual_camera(name: str, fps: float) -> Sink:
    """Opens a device by its path, or with the name `virtual` the system's own virtual camera."""
    if sys.platform == "linux":
        from rtcolor.video.sinks.loopback import Loopback, first_loopback

        path = first_loopback() if name == "virtual" else Path(name)
        return Loopback(path, fps)
    if name != "virtual":
        raise InputError(f"{name}: on this system the virtual camera is `-o virtual`")
    return PyVirtualCam(fps)


class PyVirtualCam(Sink):
    """OBS's virtual camera on Windows and macOS. It keeps the size of the first frame."""

    def __init__(self, fps: float) -> None:
        try:
            import pyvirtualcam
        except ImportError:
            raise InputError('a virtual camera needs OBS, and the extra "virtual": pip install pyvirtualcam') from None
        self._library = pyvirtualcam
        self._fps = fps
        self._camera: Any = None
        self._size: tuple[int, int] | None = None

    @property
    def camera_name(self) -> str:
        return str(self._camera.device) if self._camera else "OBS Virtual Camera"

    def form_for(self, frame: Frame, size: tuple[int, int]) -> Form:
        if self._size is None:
            width, height = frame.orientation.size_after(size)
            self._size = width + width % 2, height + height % 2  # NV12 needs even sides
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
