"""Holds a camera's own white balance and frame rate still, and gives the camera back as it was."""

import logging
import threading
from typing import Protocol

from rtcolor import limits
from rtcolor.color.kelvin import LOCKED_KELVIN
from rtcolor.video.source import Request

_log = logging.getLogger(__name__)

AUTOMATIC, TEMPERATURE = "white_balance_automatic", "white_balance_temperature"
DYNAMIC_RATE = "exposure_dynamic_framerate"
"""Lets auto exposure lower the frame rate in dim light."""
_USUAL_KELVINS = 2800.0, 6500.0
_COLOUR_CONTROLS = (TEMPERATURE, "red_balance", "blue_balance", "brightness", "contrast", "saturation", "hue", "gamma")


class Controls(Protocol):
    """By the names that v4l2-ctl gives them."""

    def get_control(self, name: str) -> float | None:
        """None if the camera has no such control."""

    def control_range(self, name: str) -> tuple[float, float] | None:
        """None if it is not known."""

    def set_control(self, name: str, value: float) -> None:
        """Only reading back shows whether it took."""


class ControlLock:
    """One lock serves a camera through every reconnection, and so restores what it found the first time."""

    def __init__(self, request: Request) -> None:
        calibration = request.calibration
        # A calibration for footage that is already balanced needs the camera to go on balancing.
        self._locks_balance = not (calibration and calibration.light_prior)
        self._recorded = calibration.camera_controls if calibration and self._locks_balance else {}
        self._locks_rate = request.fps is not None
        self._found: dict[str, float] = {}
        self._holder: Controls | None = None
        self._busy = threading.Lock()
        self._wanted_kelvin: float = LOCKED_KELVIN
        self._is_asked = False
        self.kelvin: float | None = None
        """The camera's colour temperature as read back, if it has one in kelvin."""
        self.kelvin_range = _USUAL_KELVINS
        self.held = False
        """Whether the white balance is."""
        self.settings: dict[str, float] = {}
        """The colour controls as read back, for a calibration to record."""

    def hold(self, camera: Controls, unless: threading.Event) -> None:
        with self._busy:
            if unless.is_set():
                return
            in_kelvin = _counts_in_kelvin(camera)
            wishes = self._wishes(camera, in_kelvin)
            present = {name: value for name in wishes if (value := camera.get_control(name)) is not None}
            self._holder, self._found = camera, present | self._found
            for name in present:
                camera.set_control(name, wishes[name])
            if self._locks_balance:
                self._read_back(camera)
                self.kelvin = self.settings.get(TEMPERATURE) if in_kelvin else None
                lowest, highest = camera.control_range(TEMPERATURE) or _USUAL_KELVINS
                self.kelvin_range = max(lowest, limits.KELVIN[0]), highest

    def ask_for(self, kelvin: float) -> None:
        """From any thread. The camera's owner sets it, in `attend`."""
        self._wanted_kelvin, self._is_asked = kelvin, True

    def attend(self, camera: Controls) -> None:
        with self._busy:
            if self._is_asked and camera is self._holder:
                self._is_asked = False
                camera.set_control(TEMPERATURE, self._wanted_kelvin)
                self.kelvin = camera.get_control(TEMPERATURE)

    def _wishes(self, camera: Controls, in_kelvin: bool) -> dict[str, float]:
        wishes: dict[str, float] = {}
        if self._locks_balance and camera.get_control(AUTOMATIC) is not None:
            # The switch comes first, as drivers refuse a temperature while it is on.
            wishes = {AUTOMATIC: 0, TEMPERATURE: self._wanted_kelvin} if in_kelvin else {AUTOMATIC: 0}
        return wishes | self._recorded | ({DYNAMIC_RATE: 0} if self._locks_rate else {})

    def _read_back(self, camera: Controls) -> None:
        values = {name: camera.get_control(name) for name in (AUTOMATIC, *_COLOUR_CONTROLS, *self._recorded)}
        self.settings = {name: value for name, value in values.items() if value is not None}
        self.held = self.settings.get(AUTOMATIC) == 0
        for name, value in self._recorded.items():
            if self.settings.get(name) != value:
                _log.warning("the camera did not take %s=%g, at which the calibration was made", name, value)

    def release(self, camera: Controls) -> None:
        """Once, and only through the connection that holds it: an abandoned one may wake up long after."""
        with self._busy:
            if camera is self._holder:
                self._holder = None
                for name, value in reversed(self._found.items()):
                    camera.set_control(name, value)

    def describe(self) -> str:
        if not self._locks_balance:
            return "its own white balance is left as it is"
        if not self.held:
            return "its own white balance cannot be locked"
        return "its own white balance is locked " + (f"at {self.kelvin:g} K" if self.kelvin else "where it stands")


def _counts_in_kelvin(camera: Controls) -> bool:
    """Some cameras' temperature runs from 11 to 50, say, and nothing tells what that means."""
    return max(camera.control_range(TEMPERATURE) or [camera.get_control(TEMPERATURE) or 0]) > limits.KELVIN[0]
