"""Holds a camera's own white balance still, and gives the camera back as it was."""

import logging
from typing import Protocol

from rtcolor.calibration.model import Calibration
from rtcolor.color.kelvin import LOCKED_KELVIN

_log = logging.getLogger(__name__)

AUTOMATIC, TEMPERATURE = "white_balance_automatic", "white_balance_temperature"
_COLOUR_CONTROLS = (TEMPERATURE, "red_balance", "blue_balance", "brightness", "contrast", "saturation", "hue", "gamma")


class Controls(Protocol):
    def get_control(self, name: str) -> float | None: ...

    def set_control(self, name: str, value: float) -> None: ...


class BalanceLock:
    """One lock serves a camera through every reconnection, and so restores what it found the first time."""

    def __init__(self, calibration: Calibration | None) -> None:
        self._recorded = calibration.camera_controls if calibration else {}
        # A calibration for footage that is already balanced needs the camera to go on balancing.
        self._wanted = not (calibration and calibration.light_prior)
        self._found: dict[str, float] = {}
        self.held = False
        self.settings: dict[str, float] = {}
        """The colour controls as read back, for a calibration to record."""

    def hold(self, camera: Controls) -> None:
        if not self._wanted:
            return
        # The switch comes first, as drivers refuse a temperature while it is on.
        wishes = {AUTOMATIC: 0, TEMPERATURE: LOCKED_KELVIN} | self._recorded
        present = {name: value for name in wishes if (value := camera.get_control(name)) is not None}
        if AUTOMATIC not in present and TEMPERATURE not in self._recorded:
            present.pop(TEMPERATURE, None)
        self._found = present | self._found
        for name in present:
            camera.set_control(name, wishes[name])

        read_back = {name: camera.get_control(name) for name in (AUTOMATIC, *_COLOUR_CONTROLS, *self._recorded)}
        self.settings = {name: value for name, value in read_back.items() if value is not None}
        self.held = self.settings.get(AUTOMATIC) == 0
        for name, value in self._recorded.items():
            if self.settings.get(name) != value:
                _log.warning("the camera did not take %s=%g, at which the calibration was made", name, value)

    def release(self, camera: Controls) -> None:
        for name, value in reversed(self._found.items()):
            camera.set_control(name, value)

    def describe(self) -> str:
        if not self._wanted:
            return "its own white balance is left as it is"
        if not self.held:
            return "its own white balance cannot be locked"
        kelvin = self.settings.get(TEMPERATURE)
        return "its own white balance is locked" + (f" at {kelvin:g} K" if kelvin else "")
