"""What cameras have in common on every system."""

import logging
import threading
import time
from abc import abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

from rtcolor.errors import DeviceError
from rtcolor.video.cameras.controls import DYNAMIC_RATE, ControlLock, Controls
from rtcolor.video.frame import Frame
from rtcolor.video.modes import Mode
from rtcolor.video.source import STALL_SECONDS, START_SECONDS, Request, Source

_log = logging.getLogger(__name__)
LOW_RATE = 0.8
"""Under this share of the granted rate, a camera is plainly slower than it said."""
_RATE_SECONDS = 3.0


class CameraListing(NamedTuple):
    device: str
    name: str
    modes: list[Mode]
    lockable: bool


class Identity(NamedTuple):
    """Unlike its number, this stays with a camera."""

    name: str
    model: str
    """What tells apart cameras of one name: USB's vendor and product, and which of the device's nodes this is."""
    serial: str
    """Many webcams have none."""
    port: str


class Camera(Source):
    live = True
    closing_seconds = 3.0  # no system's read waits for more than a second, and restoring takes trips over USB
    controls: Controls
    granted: str
    size: tuple[int, int]

    def __init__(self, name: str, request: Request, before: "Camera | None") -> None:
        """`before` is the connection that this one replaces."""
        self.name, self._request, self._is_first = name, request, before is None
        self.lock: ControlLock = before.lock if before else ControlLock(request)
        self.identity: Identity | None = before.identity if before else None
        self._others: set[Identity] = before._others if before else set()
        self._dismissed = threading.Event()
        self._has_given = self._has_damaged = False
        self._rate_count, self._rate_since = 0, 0.0
        self._watches_rate = False

    @abstractmethod
    def _grab(self) -> Frame | None:
        """Waits for a moment at most."""

    def start(self, dismissed: threading.Event) -> None:
        # By now it is streaming, so a camera in another program's use has been left alone.
        self._dismissed, request = dismissed, self._request
        self.lock.hold(self.controls, unless=dismissed)
        self.calibration = "webcam" if self.lock.held else "video"
        if self._is_first:
            self._watches_rate = bool(self.controls.get_control(DYNAMIC_RATE))
            as_asked = request.size in (None, self.size) and abs(self.fps / (request.fps or self.fps) - 1) < 0.02
            level, nearest = (logging.INFO, "") if as_asked else (logging.WARNING, ", the nearest that it offers")
            _log.log(level, "%s: %s%s; %s", self.name, self.granted, nearest, self.lock.describe())

    def read(self) -> Frame | None:
        patience = max(STALL_SECONDS, 3 / self.fps) if self._has_given else START_SECONDS
        deadline, self._has_damaged = time.perf_counter() + patience, False
        while not self._dismissed.is_set():
            self.lock.attend(self.controls)
            if frame := self._grab():
                self._has_given = True
                self._watch_rate(frame)
                return frame
            if time.perf_counter() > deadline:
                state = "gives only damaged frames" if self._has_damaged else "is unplugged or frozen, with no frame"
                raise DeviceError(f"{self.name}: the camera {state} for {patience:g} s")
        return None

    def _watch_rate(self, frame: Frame) -> None:
        if not self._watches_rate or frame.captured is None:
            return
        self._rate_count += 1 + frame.dropped_before
        if (seconds := frame.captured - self._rate_since) < _RATE_SECONDS:
            return
        if self._rate_since and (rate := self._rate_count / seconds) < LOW_RATE * self.fps:
            self._watches_rate = False
            advice = f"its exposure may grow in dim light, so add light, or hold the rate with --fps {self.fps:.4g}"
            _log.info("%s gives %.0f fps, not %.4g; %s", self.name, rate, self.fps, advice)
        self._rate_count, self._rate_since = 0, frame.captured

    def _identify(self, own: str, attached: Mapping[str, Identity]) -> None:
        if self._is_first:
            self.identity = attached.get(own)
            self._others = set(attached.values()) - {self.identity}

    def _find_again(self, own: str, attached: Mapping[str, Identity]) -> str:
        """It may be back under another number or in another port, and another camera may have its number."""
        wanted = self.identity
        if wanted is None:
            return own
        alike = [device for device, it in attached.items() if it[:2] == wanted[:2] and it not in self._others]
        if not alike:
            raise DeviceError(f"{self.name}: the camera is unplugged")
        return min(alike, key=lambda device: (attached[device] != wanted, device != own))

    def restore(self) -> None:
        self.lock.release(self.controls)
