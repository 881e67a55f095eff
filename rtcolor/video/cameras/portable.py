"""Cameras on Windows and macOS, through OpenCV's DirectShow and AVFoundation backends."""

import logging
import sys
import time
from contextlib import suppress
from itertools import pairwise
from statistics import median

from rtcolor.color.pixel_format import PixelFormat
from rtcolor.errors import DeviceError, InputError
from rtcolor.video.cameras.camera import LOW_RATE, Camera, CameraListing, Identity
from rtcolor.video.cameras.controls import AUTOMATIC, TEMPERATURE
from rtcolor.video.cameras.permission import require_permission
from rtcolor.video.frame import Frame
from rtcolor.video.modes import USUAL_FPS, USUAL_SIZE, Mode
from rtcolor.video.opencv import cv2
from rtcolor.video.source import Request

_log = logging.getLogger(__name__)
_MOST_NUMBERS = 8
_TIMED_FRAMES, _TIMING_SECONDS = 8, 1.5
_USB2_PIXELS_A_SECOND = 640 * 480 * 30  # uncompressed
_PROPERTIES = {
    AUTOMATIC: cv2.CAP_PROP_AUTO_WB,
    TEMPERATURE: cv2.CAP_PROP_WB_TEMPERATURE,
    "brightness": cv2.CAP_PROP_BRIGHTNESS,
    "contrast": cv2.CAP_PROP_CONTRAST,
    "saturation": cv2.CAP_PROP_SATURATION,
    "gamma": cv2.CAP_PROP_GAMMA,
}


def list_cameras() -> list[CameraListing]:
    """OpenCV cannot list a camera's modes, so each is opened and its present one is given."""
    require_permission()
    attached, found = _attached(), []
    for number in attached if attached is not None else map(str, range(_MOST_NUMBERS)):
        listing = CameraListing(number, attached[number].name if attached else f"camera {number}", [], False)
        with suppress(DeviceError):
            capture = Capture(number)
            rates = (capture.fps,) if capture.fps else ()
            lockable = capture.get_control(AUTOMATIC) is not None
            listing = listing._replace(modes=[Mode("BGR3", capture.size, rates)], lockable=lockable)
            capture.video.release()
        found += [listing] if attached or listing.modes else []
    return found


def open_camera(name: str | None, request: Request) -> Camera:
    if request.layout not in (None, "bgr") or request.bits not in (None, 8):
        raise InputError("on this system a camera gives 8-bit bgr alone; leave --layout and --bits out")
    return OpenCvCamera(find_camera(name)[0], request)


def find_camera(name: str | None) -> tuple[str, Identity | None]:
    if name is not None and not name.isdecimal():
        raise InputError(f"{name}: on this system a camera has a number; `rtcolor cameras` lists them")
    require_permission()
    number, attached = str(int(name or 0)), _attached()
    if attached is not None and number not in attached:  # asked, OpenCV would print its own complaint
        missing = f"camera {number}: no such camera; `rtcolor cameras` lists them"
        raise DeviceError(missing if name else "no camera found; plug one in, name a video file, or try `rtcolor demo`")
    return number, attached[number] if attached else None


def _backend() -> int:
    # Of the two on Windows, only DirectShow reaches the white balance.
    return int({"win32": cv2.CAP_DSHOW, "darwin": cv2.CAP_AVFOUNDATION}.get(sys.platform, cv2.CAP_ANY))


def _attached() -> dict[str, Identity] | None:
    """By OpenCV's numbers. None on a system for which the package that knows them is not made."""
    try:
        from cv2_enumerate_cameras import enumerate_cameras

        found = enumerate_cameras(_backend())
        return {str(it.index): Identity(it.name, f"{it.vid or 0:04x}:{it.pid or 0:04x}", "", it.path) for it in found}
    except (ImportError, NotImplementedError):
        return None


class Capture:
    """`cv2.VideoCapture`, with DirectShow's quirks evened out. AVFoundation has no controls."""

    def __init__(self, number: str) -> None:
        self.video = cv2.VideoCapture(int(number), _backend())
        if not self.video.isOpened():
            settings = "System Settings > Privacy & Security" if sys.platform == "darwin" else "Settings > Privacy"
            raise DeviceError(
                f"camera {number}: no such camera, or another program is using it, or it is not allowed "
                f"under {settings} > Camera"
            )
        self._is_direct_show = self.video.getBackendName() == "DSHOW"

    @property
    def size(self) -> tuple[int, int]:
        return int(self.video.get(cv2.CAP_PROP_FRAME_WIDTH)), int(self.video.get(cv2.CAP_PROP_FRAME_HEIGHT))

    @property
    def fps(self) -> float | None:
        """DirectShow only echoes the rate that it was asked for."""
        return fps if not self._is_direct_show and (fps := self.video.get(cv2.CAP_PROP_FPS)) > 0 else None

    def get_control(self, name: str) -> float | None:
        value = self.video.get(_PROPERTIES[name]) if self._is_direct_show and name in _PROPERTIES else -1
        return None if value == -1 else value

    def control_range(self, name: str) -> tuple[float, float] | None:
        return None

    def set_control(self, name: str, value: float) -> None:
        # Either way, the switch puts the temperature back to its default.
        temperature = self.get_control(TEMPERATURE) if name == AUTOMATIC and not value else None
        self.video.set(_PROPERTIES[name], value)
        if temperature is not None:
            self.video.set(_PROPERTIES[TEMPERATURE], temperature)


class OpenCvCamera(Camera):
    """DirectShow's controls work only on the thread that opened it, which is one reason for a single owner."""

    def __init__(self, number: str, request: Request, before: Camera | None = None) -> None:
        super().__init__(f"camera {number}", request, before)
        self._number = number
        self.controls = self._capture = Capture(number)
        self._identify(number, _attached() or {})
        (width, height), self.fps, video = request.size or USUAL_SIZE, request.fps or USUAL_FPS, self._capture.video
        video.set(cv2.CAP_PROP_FRAME_WIDTH, width)
        video.set(cv2.CAP_PROP_FRAME_HEIGHT, height)
        video.set(cv2.CAP_PROP_FPS, self.fps)
        if width * height * self.fps > _USB2_PIXELS_A_SECOND:  # last, as a change of rate forgets it
            video.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
        try:
            self.size, self.fps = self._capture.size, self._capture.fps or self._timed_rate()
        except BaseException:
            self.close()
            raise
        self.granted = "{}x{} at {:.4g} fps".format(*self.size, self.fps)

    def _timed_rate(self) -> float:
        """The rate that was asked for, unless the frames plainly come at another."""
        times: list[float] = []
        while len(times) < _TIMED_FRAMES and (len(times) < 3 or times[-1] < times[0] + _TIMING_SECONDS):
            self.read()
            times.append(time.perf_counter())
        rate = 1 / max(median(after - before for before, after in pairwise(times)), 1e-3)
        if LOW_RATE < rate / self.fps < 1 / LOW_RATE:
            return self.fps
        if rate < self.fps and self._is_first:
            _log.info("%s gives %.0f fps, not %.4g; if it should be faster, add light", self.name, rate, self.fps)
        return float(max(round(rate), 1))

    def _grab(self) -> Frame | None:
        """Both backends wait up to a second for a new frame, and never repeat one."""
        delivered, pixels = self._capture.video.read()
        if not delivered:
            time.sleep(0.005)
            return None
        bgr = pixels if pixels.ndim == 3 else cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR)
        return Frame(bgr, PixelFormat(), captured=time.perf_counter())

    def reopen(self) -> Camera:
        return OpenCvCamera(self._find_again(self._number, _attached() or {}), self._request, self)

    def close(self) -> None:
        self.restore()
        self._capture.video.release()
