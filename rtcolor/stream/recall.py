"""Fills in what the user left unsaid from what is remembered for the camera."""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

from rtcolor.calibration.public import GivenCalibration
from rtcolor.controls import ARGUMENTS
from rtcolor.controls.of_source import SOURCE_OPTIONS
from rtcolor.stream.memory import REMEMBERED, CameraMemory, Remembered
from rtcolor.video.cameras.camera import Identity

_log = logging.getLogger(__name__)


class Preferences(NamedTuple):
    """The calibration and the controls that a run is to start with, as far as anyone has stated them."""

    calibration: GivenCalibration | None
    values: Mapping[str, Any]
    """The controls and the source's options, by name."""

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Preferences":
        """Picks the preferences from the arguments of a `Stream`, in which None means that nothing was stated."""
        stated = {name: arguments[name] for name in ARGUMENTS | SOURCE_OPTIONS if arguments.get(name) is not None}
        return cls(arguments.get("calibration"), stated)

    @property
    def controls(self) -> dict[str, Any]:
        return {name: value for name, value in self.values.items() if name not in SOURCE_OPTIONS}

    @property
    def source_options(self) -> dict[str, Any]:
        """The source's options, checked."""
        return {name: SOURCE_OPTIONS[name].checked(self.values[name]) for name in SOURCE_OPTIONS if name in self.values}

    def without(self, remembered: Remembered) -> "Preferences":
        """Returns only the preferences for which the camera's file holds no value."""
        values = {name: value for name, value in self.values.items() if name not in remembered.controls}
        return Preferences(None if remembered.calibration else self.calibration, values)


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
    for name, value in given.values.items():
        if name in REMEMBERED and value != remembered.controls.get(name, REMEMBERED[name].default):
            overruled.append(name)

    message = f"using what is remembered for {identity.name}: {remembered.describe()}"
    if overruled:
        message += f"; overruled for this run: {', '.join(overruled)}"
    _log.info("%s", message)
    calibration = remembered.calibration if given.calibration is None else given.calibration
    return Preferences(calibration, {**remembered.controls, **given.values})
