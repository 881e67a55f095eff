"""Cameras on Windows and macOS, through OpenCV's DirectShow and AVFoundation backends."""

import logging
import re
import sys
import time
from itertools import pairwise
from statistics import median

from rtcolor.color.pixel_format import PixelFormat
from rtcolor.errors import DeviceError, InputError
from rtcolor.opencv import cv2
from rtcolor.video.cameras.camera import LOW_RATE, Camera, CameraListing, Identity
from rtcolor.video.cameras.controls import AUTOMATIC, TEMPERATURE
from rtcolor.video.cameras.permission import require_permission
from rtcolor.video.frame import Frame
from rtcolor.video.modes import USUAL_FPS, USUAL_SIZE, Mode
from rtcolor.video.source import Request

_log = logging.getLogger(__name__)
_MOST_NUMBERS = 8
"""How many camera numbers are tried, on a system where cameras cannot be enumerated."""
_TIMED_FRAMES = 8
"""The most frames over which a camera that does not report its rate is timed."""
_FEWEST_TIMED_FRAMES = 3
"""The fewest frames over which a camera's rate is timed, however slow it is."""
_TIMING_SECONDS = 1.5
"""Timeout: timing a camera's rate ends after this long, once it has given `_FEWEST_TIMED_FRAMES`."""
_USB2_PIXELS_A_SECOND = 640 * 480 * 30
"""Threshold: USB 2 carries this pixel rate uncompressed. For more, the camera is asked for MJPG."""
_NO_WEBCAM = re.compile(r"\b(OBS|IR)\b|(?i:infrared)")
"""Matches the name of an infrared camera, or of OBS's virtual one, which is rtcolor's own output."""
_PROPERTIES = {
    AUTOMATIC: cv2.CAP_PROP_AUTO_WB,
    TEMPERATURE: cv2.CAP_PROP_WB_TEMPERATURE,
    "brightness": cv2.CAP_PROP_BRIGHTNESS,
    "contrast": cv2.CAP_PROP_CONTRAST,
    "saturation": cv2.CAP_PROP_SATURATION,
    "gamma": cv2.CAP_PROP_GAMMA,
}


def list_cameras() -> list[CameraListing]:
    require_permission()
    attached = _attached()
    if attached is not None:
        return [_listing_of(number, identity.name) for number, identity in attached.items()]
    tried = [_listing_of(str(number), f"camera {number}") for number in range(_MOST_NUMBERS)]
    return [listing for listing in tried if listing.modes]


def _listing_of(number: str, name: str) -> CameraListing:
    """Opens a camera to give its present mode, as OpenCV cannot list the others. One that does not open has none."""
    try:
        capture = Capture(number)
    except DeviceError:
        return CameraListing(number, name, [], lockable=False)
    rates = (capture.fps,) if capture.fps else ()
    lockable = capture.get_control(AUTOMATIC) is not None
    mode = Mode("BGR3", capture.size, rates)
    capture.video.release()
    return CameraListing(number, name, [mode], lockable)


def open_camera(name: str | None, request: Request) -> Camera:
    if request.layout not in (None, "bgr") or request.bits not in (None, 8):
        raise InputError("on this system a camera gives 8-bit bgr alone; leave --layout and --bits out")
    return OpenCvCamera(find_camera(name)[0], request)


def find_camera(name: str | None) -> tuple[str, Identity | None]:
    if name is not None and not name.isdecimal():
        raise InputError(f"{name}: on this system a camera has a number; `rtcolor cameras` lists them")
    require_permission()
    attached = _attached()
    number = str(int(name)) if name else _default_number(attached or {})
    if attached is None:
        return number, None
    if number in attached:
        return number, attached[number]
    # If it were asked for this camera, OpenCV would print its own complaint.
    if name is None:
        raise DeviceError("no camera found; plug one in, name a video file, or try `rtcolor demo`")
    raise DeviceError(f"camera {number}: no such camera; `rtcolor cameras` lists them")


def _default_number(attached: dict[str, Identity]) -> str:
    """Returns the number of the first camera that shows a caller. On macOS, OBS's often sorts before the built-in."""
    for number, identity in attached.items():
        if not _NO_WEBCAM.search(identity.name):
            return number
    if attached:
        names = " and ".join(identity.name for identity in attached.values())
        raise DeviceError(f"no camera found but {names}; to use that, give its number from `rtcolor cameras`")
    return "0"


def _backend() -> int:
    # Of the two on Windows, only DirectShow reaches the white balance.
    backends = {"win32": cv2.CAP_DSHOW, "darwin": cv2.CAP_AVFOUNDATION}
    return int(backends.get(sys.platform, cv2.CAP_ANY))


def _attached() -> dict[str, Identity] | None:
    """Returns the cameras by OpenCV's numbers, or None where the package that knows them is not available."""
    try:
        from cv2_enumerate_cameras import enumerate_cameras

        found = enumerate_cameras(_backend())
    except (ImportError, NotImplementedError):
        return None
    attached = {}
    for camera in found:
        model = f"{camera.vid or 0:04x}:{camera.pid or 0:04x}"
        attached[str(camera.index)] = Identity(camera.name, model, serial="", port=camera.path)
    return attached


class Capture:
    """Wraps `cv2.VideoCapture`, and evens out DirectShow's quirks. AVFoundation has no controls."""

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
        """The camera's rate, if it is known. DirectShow only echoes the rate that it was asked for."""
        if self._is_direct_show:
            return None
        fps = self.video.get(cv2.CAP_PROP_FPS)
        return fps if fps > 0 else None

    def get_control(self, name: str) -> float | None:
        if not self._is_direct_show or name not in _PROPERTIES:
            return None
        value = self.video.get(_PROPERTIES[name])
        return None if value == -1 else value

    def control_range(self, name: str) -> tuple[float, float] | None:
        return None

    def set_control(self, name: str, value: float) -> None:
        temperature = None
        if name == AUTOMATIC and not value:
            # On or off, the switch puts the temperature back to its default.
            temperature = self.get_control(TEMPERATURE)
        self.video.set(_PROPERTIES[name], value)
        if temperature is not None:
            self.video.set(_PROPERTIES[TEMPERATURE], temperature)


class OpenCvCamera(Camera):
    """A camera that OpenCV reads.

    DirectShow's controls work only on the thread that opened it, which is one reason for a single owner.
    """

    def __init__(self, number: str, request: Request, before: Camera | None = None) -> None:
        super().__init__(f"camera {number}", request, before)
        self._number = number
        self._capture = Capture(number)
        self.controls = self._capture
        self._identify(number, _attached() or {})
        self.fps = request.fps or USUAL_FPS
        self._ask_for(request.size or USUAL_SIZE, self.fps)
        try:
            self.size = self._capture.size
            self.fps = self._capture.fps or self._timed_rate()
        except BaseException:
            self.close()
            raise
        width, height = self.size
        self.granted = f"{width}x{height} at {self.fps:.4g} fps"

    def _ask_for(self, size: tuple[int, int], fps: float) -> None:
        width, height = size
        video = self._capture.video
        video.set(cv2.CAP_PROP_FRAME_WIDTH, width)
        video.set(cv2.CAP_PROP_FRAME_HEIGHT, height)
        video.set(cv2.CAP_PROP_FPS, fps)
        if width * height * fps > _USB2_PIXELS_A_SECOND:  # last, as a change of rate forgets it
            video.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))

    def _timed_rate(self) -> float:
        """Returns the rate that was asked for, unless the frames plainly come at another."""
        times = []
        for _ in range(_TIMED_FRAMES):
            self.read()
            times.append(time.perf_counter())
            if len(times) >= _FEWEST_TIMED_FRAMES and times[-1] >= times[0] + _TIMING_SECONDS:
                break
        period_seconds = median(after - before for before, after in pairwise(times))
        rate = 1 / max(period_seconds, 1e-3)
        if LOW_RATE < rate / self.fps < 1 / LOW_RATE:
            return self.fps
        if rate < self.fps and self._is_first_connection:
            _log.info("%s gives %.0f fps, not %.4g; if it should be faster, add light", self.name, rate, self.fps)
        return float(max(round(rate), 1))

    def _grab(self) -> Frame | None:
        # Both backends wait up to a second for a new frame, and never repeat one.
        delivered, pixels = self._capture.video.read()
        if not delivered:
            time.sleep(0.005)
            return None
        bgr = pixels if pixels.ndim == 3 else cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR)
        return Frame(bgr, PixelFormat(), captured=time.perf_counter())

    def reopen(self) -> Camera:
        number = self._find_again(self._number, _attached() or {})
        return OpenCvCamera(number, self._request, self)

    def close(self) -> None:
        self.restore()
        self._capture.video.release()
