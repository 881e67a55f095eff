"""Fills in what the user left unsaid from what is remembered for the camera."""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

from rtcolor.calibration.public import GivenCalibration
from rtcolor.controls import DECLARED, controls_among
from rtcolor.stream.memory import CameraMemory, Remembered
from rtcolor.video.cameras.camera import Identity

_log = logging.getLogger(__name__)


class Preferences(NamedTuple):
    """The calibration and the controls that a run is to start with, as far as anyone has stated them."""

    calibration: GivenCalibration | None
    controls: Mapping[str, Any]

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Preferences":
        """Picks the preferences from the arguments of a `Stream`, in which None means that nothing was stated."""
        stated = {name: value for name, value in controls_among(arguments).items() if value is not None}
        return cls(arguments.get("calibration"), stated)

    def without(self, remembered: Remembered) -> "Preferences":
        """Returns only the preferences for which the camera's file holds no value."""
        controls = {name: value for name, value in self.controls.items() if name not in remembered.controls}
        return Preferences(None if remembered.calibration else self.calibration, controls)


def with_remembered(given: Preferences, identity: Identity | None, *, remembered_first: bool = False) -> Preferences:
    """Joins what was given and what is remembered for this camera. Unless `remembered_first`, the former prevails."""
    if identity is None:
        return given
    remembered = CameraMemory(identity).recall()
    if remembered is None:
        return given

    if remembered_first:
        given = given.without(remembered)
    overruled = []
    if given.calibration is not None and given.calibration != remembered.calibration:
        overruled.append("calibration")
    for name, value in given.controls.items():
        control = DECLARED[name]
        if control.file_version and value != remembered.controls.get(name, control.default):
            overruled.append(name)

    message = f"using what is remembered for {identity.name}: {remembered.describe()}"
    if overruled:
        message += f"; overruled for this run: {', '.join(overruled)}"
    _log.info("%s", message)
    calibration = remembered.calibration if given.calibration is None else given.calibration
    return Preferences(calibration, {**remembered.controls, **given.controls})
