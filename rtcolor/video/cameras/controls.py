"""Sets a camera's own white balance, frame rate and anti-flicker for a run, and gives the camera back as it was."""

import logging
import threading
from collections.abc import Iterable
from typing import Protocol

from rtcolor import limits
from rtcolor.color.kelvin import LOCKED_KELVIN
from rtcolor.video.source import Request

_log = logging.getLogger(__name__)

AUTOMATIC = "white_balance_automatic"
"""The name of the control that switches the camera's own auto white balance."""
TEMPERATURE = "white_balance_temperature"
"""The name of the control for the colour temperature that the camera balances for while `AUTOMATIC` is off."""
DYNAMIC_RATE = "exposure_dynamic_framerate"
"""The name of the control that lets auto exposure lower the frame rate in dim light."""
ANTI_FLICKER = "power_line_frequency"
"""The name of the control that keeps exposure times to whole periods of a lamp's flicker."""
ANTI_FLICKER_BY_HERTZ = {50: 1, 60: 2}
"""The values of `ANTI_FLICKER` for each frequency of the mains. 0 is off, and 3 automatic."""
_USUAL_KELVIN_RANGE = 2800.0, 6500.0
"""The range of colour temperatures that is assumed of a camera that does not report its own."""
_COLOUR_CONTROLS = (TEMPERATURE, "red_balance", "blue_balance", "brightness", "contrast", "saturation", "hue", "gamma")
"""The controls that change the picture's colours, which a calibration therefore records."""


class CameraControls(Protocol):
    """A camera's controls, by the names that v4l2-ctl gives them."""

    def get_control(self, name: str) -> float | None:
        """Returns a control's value, or None if the camera has no such control."""

    def control_range(self, name: str) -> tuple[float, float] | None:
        """Returns the least and the greatest value, or None if they are not known."""

    def set_control(self, name: str, value: float) -> None:
        """Tries to set a control. Only reading it back shows whether the camera took the value."""


class ControlLock:
    """Sets a camera's controls for a run, and restores them.

    One lock serves a camera through every reconnection, and so restores what it found the first time.
    """

    def __init__(self, request: Request) -> None:
        calibration = request.calibration
        # A calibration for footage that is already balanced needs the camera to go on balancing.
        self._locks_balance = not (calibration and calibration.light_prior)
        self._locks_rate = request.fps is not None
        self._mains_hertz = request.mains
        self._calibrated_values = calibration.camera_controls if calibration and self._locks_balance else {}
        self._original_values: dict[str, float] = {}
        self._holder: CameraControls | None = None
        """The connection through which the controls were last set."""
        self._mutex = threading.Lock()
        self._wanted_kelvin: float = LOCKED_KELVIN
        self._kelvin_is_pending = False
        self._is_suspended = False
        self.wants_suspension = False
        """While this is set, the camera has its own white balance back. Its own thread sees to that."""
        self.kelvin: float | None = None
        """The camera's colour temperature as read back, if it has one in kelvin."""
        self.kelvin_range = _USUAL_KELVIN_RANGE
        self.held = False
        """Whether the camera's auto white balance is off."""
        self.settings: dict[str, float] = {}
        """The colour controls as read back, for a calibration to record."""

    def hold(self, camera: CameraControls, unless: threading.Event) -> None:
        """Sets the controls through a new connection, unless that has been given up meanwhile."""
        with self._mutex:
            if unless.is_set():
                return
            in_kelvin = _counts_in_kelvin(camera)
            wanted = self._wanted_values(camera, in_kelvin)
            present = _read(camera, wanted)
            self._holder = camera
            self._is_suspended = False
            self._original_values = present | self._original_values
            for name in present:
                camera.set_control(name, wanted[name])
            if self._locks_balance:
                self._read_back(camera, in_kelvin)
            if self._mains_hertz and camera.get_control(ANTI_FLICKER) != wanted[ANTI_FLICKER]:
                _log.warning("the camera has no anti-flicker control that can be set to %d Hz", self._mains_hertz)

    def _wanted_values(self, camera: CameraControls, in_kelvin: bool) -> dict[str, float]:
        """Returns the controls to set, with their values, in the order in which they must be set."""
        wanted: dict[str, float] = {}
        if self._locks_balance and camera.get_control(AUTOMATIC) is not None:
            wanted[AUTOMATIC] = 0  # drivers refuse a temperature while this is on
            if in_kelvin:
                wanted[TEMPERATURE] = self._wanted_kelvin
        wanted.update(self._calibrated_values)
        if self._locks_rate:
            wanted[DYNAMIC_RATE] = 0
        if self._mains_hertz:
            wanted[ANTI_FLICKER] = ANTI_FLICKER_BY_HERTZ[self._mains_hertz]
        return wanted

    def _read_back(self, camera: CameraControls, in_kelvin: bool) -> None:
        self.settings = _read(camera, [AUTOMATIC, *_COLOUR_CONTROLS, *self._calibrated_values])
        self.held = self.settings.get(AUTOMATIC) == 0
        for name, value in self._calibrated_values.items():
            if self.settings.get(name) != value:
                _log.warning("the camera did not take %s=%g, at which the calibration was made", name, value)
        self.kelvin = self.settings.get(TEMPERATURE) if in_kelvin else None
        lowest, highest = camera.control_range(TEMPERATURE) or _USUAL_KELVIN_RANGE
        self.kelvin_range = max(lowest, limits.KELVIN[0]), highest

    def ask_for(self, kelvin: float) -> None:
        """Asks for another temperature, from any thread. The camera's own thread sets it, in `apply_pending`."""
        self._wanted_kelvin = kelvin
        self._kelvin_is_pending = True

    def apply_pending(self, camera: CameraControls) -> None:
        """Sets what other threads have asked for, if that is still to be done."""
        with self._mutex:
            if camera is not self._holder:
                return
            if self.held and self.wants_suspension != self._is_suspended:
                self._toggle_suspension(camera)
            if self._kelvin_is_pending and not self._is_suspended:
                self._kelvin_is_pending = False
                camera.set_control(TEMPERATURE, self._wanted_kelvin)
                self.kelvin = camera.get_control(TEMPERATURE)

    def _toggle_suspension(self, camera: CameraControls) -> None:
        self._is_suspended = not self._is_suspended
        if self._is_suspended:
            values = dict(reversed(self._original_values.items()))
        else:
            values = self._wanted_values(camera, _counts_in_kelvin(camera))
        for name, value in values.items():
            if name in self._original_values and name not in (DYNAMIC_RATE, ANTI_FLICKER):
                camera.set_control(name, value)

    def release(self, camera: CameraControls) -> None:
        """Restores the controls once, and only through their holder: an abandoned connection may wake up long after."""
        with self._mutex:
            if camera is self._holder:
                self._holder = None
                for name, value in reversed(self._original_values.items()):
                    camera.set_control(name, value)

    def describe(self) -> str:
        if not self._locks_balance:
            return "its own white balance is left as it is"
        if not self.held:
            return "its own white balance cannot be locked"
        if not self.kelvin:
            return "its own white balance is locked where it stands"
        return f"its own white balance is locked at {self.kelvin:g} K"


def _read(camera: CameraControls, names: Iterable[str]) -> dict[str, float]:
    """Reads those of these controls that the camera has."""
    values = {name: camera.get_control(name) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def _counts_in_kelvin(camera: CameraControls) -> bool:
    """Tells whether the temperature is in kelvin. Some run from 11 to 50, say, and nothing tells what that means."""
    bounds = camera.control_range(TEMPERATURE)
    highest = max(bounds) if bounds else camera.get_control(TEMPERATURE)
    return highest is not None and highest > limits.KELVIN[0]
