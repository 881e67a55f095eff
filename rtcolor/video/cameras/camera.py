"""What cameras have in common on every system."""

import logging
import threading
import time
from abc import abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

from rtcolor.errors import DeviceError
from rtcolor.video.cameras.controls import DYNAMIC_RATE, CameraControls, ControlLock
from rtcolor.video.frame import CodedFrame, Frame
from rtcolor.video.modes import Mode
from rtcolor.video.source import STALL_SECONDS, START_SECONDS, Request, Source

_log = logging.getLogger(__name__)
LOW_RATE = 0.8
"""Threshold, as a share of the granted frame rate: below it, a camera is plainly slower than it said."""
_SAME_RATE = 0.02
"""Tolerance: a granted frame rate within this share of the requested one counts as the same."""
_RATE_SECONDS = 3.0
"""The time over which a camera's true frame rate is measured."""
_STALL_FRAMES = 3
"""Limit: however slow a camera is, it may miss this many frames before it is taken to have stopped."""


class CameraListing(NamedTuple):
    """A camera, as `rtcolor.cameras()` gives it."""

    device: str
    """The name by which `Stream` opens it."""
    name: str
    modes: list[Mode]
    lockable: bool
    """Whether its own white balance can be locked."""


class Identity(NamedTuple):
    """What tells a camera from others. Unlike its number, this stays with it."""

    name: str
    model: str
    """What tells apart cameras of one name: USB's vendor and product, and which of the device's nodes this is."""
    serial: str
    """The serial number, which many webcams lack."""
    port: str

    def is_same_model(self, other: "Identity") -> bool:
        return self.name == other.name and self.model == other.model


class _RateMeter:
    """Measures the rate at which a camera takes frames, dropped ones included."""

    def __init__(self) -> None:
        self._frames = 0
        self._since: float | None = None

    def count(self, frame: Frame | CodedFrame) -> float | None:
        """Returns the frames a second at the end of each measurement, and None in between."""
        if frame.captured is None:
            return None
        if self._since is None:
            self._since = frame.captured
            return None
        self._frames += 1 + frame.dropped_before
        seconds = frame.captured - self._since
        if seconds < _RATE_SECONDS:
            return None
        fps = self._frames / seconds
        self._frames = 0
        self._since = frame.captured
        return fps


class Camera(Source):
    """One connection to a camera. A subclass opens it, sets `controls`, `granted` and `size`, and grabs frames."""

    live = True
    closing_seconds = 3.0  # no system's read waits for more than a second, and restoring takes trips over USB
    controls: CameraControls
    granted: str
    """The mode that the camera agreed to, in words."""
    size: tuple[int, int]

    def __init__(self, name: str, request: Request, before: "Camera | None") -> None:
        """`before` is the connection that this one replaces."""
        self.name = name
        self._request = request
        self._is_first_connection = before is None
        self.lock: ControlLock = before.lock if before else ControlLock(request)
        self.identity: Identity | None = before.identity if before else None
        self._other_cameras: set[Identity] = before._other_cameras if before else set()
        """The cameras that were attached beside this one at first, and so cannot be it when it comes back."""
        self._dismissed = threading.Event()
        self._has_given_a_frame = False
        self._saw_damaged_frame = False
        self._rate_meter: _RateMeter | None = None

    @abstractmethod
    def _grab(self) -> Frame | CodedFrame | None:
        """Returns the next frame, or None if it does not come in a moment."""

    def start(self, dismissed: threading.Event) -> None:
        self._dismissed = dismissed
        # By now it is streaming, so a camera in another program's use has been left alone.
        self.lock.hold(self.controls, unless=dismissed)
        self.calibration = "webcam" if self.lock.held else "video"
        if self._is_first_connection:
            if self.controls.get_control(DYNAMIC_RATE):
                self._rate_meter = _RateMeter()
            self._say_what_was_granted()

    def _say_what_was_granted(self) -> None:
        size_as_asked = self._request.size in (None, self.size)
        rate_as_asked = abs(self.fps / (self._request.fps or self.fps) - 1) < _SAME_RATE
        if size_as_asked and rate_as_asked:
            _log.info("%s: %s; %s", self.name, self.granted, self.lock.describe())
        else:
            _log.warning("%s: %s, the nearest that it offers; %s", self.name, self.granted, self.lock.describe())

    def read(self) -> Frame | CodedFrame | None:
        patience_seconds = max(STALL_SECONDS, _STALL_FRAMES / self.fps) if self._has_given_a_frame else START_SECONDS
        deadline = time.perf_counter() + patience_seconds
        self._saw_damaged_frame = False
        while not self._dismissed.is_set():
            self.lock.apply_pending(self.controls)
            frame = self._grab()
            if frame is not None:
                self._has_given_a_frame = True
                self._explain_a_low_rate(frame)
                return frame
            if time.perf_counter() > deadline:
                raise self._stalled(patience_seconds)
        return None

    def _stalled(self, seconds: float) -> DeviceError:
        if self._saw_damaged_frame:
            return DeviceError(f"{self.name}: the camera gives only damaged frames for {seconds:g} s")
        return DeviceError(f"{self.name}: the camera is unplugged or frozen, with no frame for {seconds:g} s")

    def _explain_a_low_rate(self, frame: Frame | CodedFrame) -> None:
        """Says once that auto exposure may be slowing the camera down."""
        if self._rate_meter is None:
            return
        fps = self._rate_meter.count(frame)
        if fps is not None and fps < LOW_RATE * self.fps:
            self._rate_meter = None
            advice = f"its exposure may grow in dim light, so add light, or hold the rate with --fps {self.fps:.4g}"
            _log.info("%s gives %.0f fps, not %.4g; %s", self.name, fps, self.fps, advice)

    def _identify(self, own_device: str, attached: Mapping[str, Identity]) -> None:
        """Notes which of the attached cameras this is, for `_find_again`."""
        if self._is_first_connection:
            self.identity = attached.get(own_device)
            self._other_cameras = set(attached.values()) - {self.identity}

    def _find_again(self, own_device: str, attached: Mapping[str, Identity]) -> str:
        """Returns the device that this camera has now.

        It may be back under another number or in another port, and another camera may have its number.
        """
        wanted = self.identity
        if wanted is None:
            return own_device
        candidates = [
            device
            for device, identity in attached.items()
            if identity.is_same_model(wanted) and identity not in self._other_cameras
        ]
        if not candidates:
            raise DeviceError(f"{self.name}: the camera is unplugged")
        # The same serial number and port count most, and then the same device.
        return max(candidates, key=lambda device: (attached[device] == wanted, device == own_device))

    def restore(self) -> None:
        self.lock.release(self.controls)
