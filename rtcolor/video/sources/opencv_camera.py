"""A camera through OpenCV's backends, for Windows and macOS."""

import sys
import time

import numpy as np

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.errors import DeviceError, InputError
from rtcolor.video.controls import AUTOMATIC, TEMPERATURE, BalanceLock
from rtcolor.video.frame import Frame
from rtcolor.video.modes import USUAL_FPS, USUAL_SIZE
from rtcolor.video.opencv import cv2
from rtcolor.video.source import STALL_SECONDS, Request, Source


class OpenCvControls:
    def __init__(self, number: int) -> None:
        # Of the two backends on Windows, only DirectShow reaches the white balance.
        self.capture = cv2.VideoCapture(number, cv2.CAP_DSHOW if sys.platform == "win32" else cv2.CAP_ANY)
        if not self.capture.isOpened():
            raise DeviceError(f"camera {number}: no such camera, or it is in use, or access to it is not allowed")
        direct_show = self.capture.getBackendName() == "DSHOW"
        self._properties = {
            AUTOMATIC: cv2.CAP_PROP_AUTO_WB,
            TEMPERATURE: cv2.CAP_PROP_WHITE_BALANCE_BLUE_U if direct_show else cv2.CAP_PROP_WB_TEMPERATURE,
            "brightness": cv2.CAP_PROP_BRIGHTNESS,
            "contrast": cv2.CAP_PROP_CONTRAST,
            "saturation": cv2.CAP_PROP_SATURATION,
            "gamma": cv2.CAP_PROP_GAMMA,
        }
        # A backend without a property answers 0 or -1, and 0 also means "off". Only a temperature tells them apart.
        self._has_controls = self.capture.get(self._properties[TEMPERATURE]) > 0

    def get_control(self, name: str) -> float | None:
        value = self.capture.get(self._properties[name]) if self._has_controls and name in self._properties else -1
        return None if value == -1 else value

    def set_control(self, name: str, value: float) -> None:
        self.capture.set(self._properties[name], value)


class OpenCvCamera(Source):
    live = True
    lock: BalanceLock

    def __init__(self, number: int, request: Request, lock: BalanceLock | None = None) -> None:
        if request.layout not in (None, "bgr") or request.bits not in (None, 8):
            raise InputError("on this system a camera gives 8-bit bgr alone; leave --layout and --bits out")
        self.name, self._number, self._request = f"camera {number}", number, request
        self._controls = OpenCvControls(number)
        self._capture = self._controls.capture
        self._last: Pixels | None = None
        size = self._negotiate(request.size or USUAL_SIZE, request.fps or USUAL_FPS)
        self.granted = f"{size[0]}x{size[1]} at {self.fps:.4g} fps"
        self.as_asked = request.size in (None, size) and abs(self.fps / (request.fps or self.fps) - 1) < 0.02
        self.lock = lock or BalanceLock(request.calibration)
        self.lock.hold(self._controls)
        self.calibration = "webcam" if self.lock.held else "video"

    def _negotiate(self, size: tuple[int, int], fps: float) -> tuple[int, int]:
        capture = self._capture
        capture.set(cv2.CAP_PROP_FRAME_WIDTH, size[0])
        capture.set(cv2.CAP_PROP_FRAME_HEIGHT, size[1])
        capture.set(cv2.CAP_PROP_FPS, fps)
        if size[0] * size[1] * fps > 640 * 480 * 30:  # more than USB 2 carries uncompressed
            capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
        self.fps = granted if (granted := capture.get(cv2.CAP_PROP_FPS)) > 0 else fps
        return int(capture.get(cv2.CAP_PROP_FRAME_WIDTH)), int(capture.get(cv2.CAP_PROP_FRAME_HEIGHT))

    def read(self) -> Frame:
        deadline = time.perf_counter() + max(STALL_SECONDS, 3 / self.fps)
        while time.perf_counter() < deadline:
            delivered, pixels = self._capture.read()
            if delivered and not self._is_repeat(pixels):
                return Frame(pixels, PixelFormat(), captured=time.perf_counter())
            time.sleep(0.005)
        raise DeviceError(f"{self.name}: the camera is unplugged or frozen")

    def _is_repeat(self, pixels: Pixels) -> bool:
        """Some backends repeat the last frame for ever. A sensor's noise never repeats, unless all is black."""
        last, self._last = self._last, pixels[::7, ::7].copy()
        return last is not None and np.array_equal(last, self._last) and bool(last.min() != last.max())

    def reopen(self) -> Source:
        return OpenCvCamera(self._number, self._request, self.lock)

    def restore(self) -> None:
        if self._capture.isOpened():
            self.lock.release(self._controls)

    def close(self) -> None:
        self.restore()
        self._capture.release()
