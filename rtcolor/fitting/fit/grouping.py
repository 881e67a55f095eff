"""Gathers the shots that share an illuminant, and estimates the illuminants that the user has not named."""

import logging
from dataclasses import dataclass

import numpy as np

from rtcolor.calibration.curve import Curve
from rtcolor.calibration.model import CalibrationModel
from rtcolor.calibration.stand_in import stand_in_calibration
from rtcolor.color import Floats, Pixels
from rtcolor.color.kelvin import mired
from rtcolor.color.white import degrees_between, white_of
from rtcolor.fitting.charts.targets import Chart
from rtcolor.fitting.fit.measuring import Measurement
from rtcolor.fitting.fit.synthesis import simulate
from rtcolor.fitting.fit.tone import Tone
from rtcolor.fitting.fit.virtual_camera import virtual_sensors
from rtcolor.fitting.spectra.illuminants import Illuminant
from rtcolor.video.pictures.contents import Sensor

_log = logging.getLogger(__name__)

SAME_MIREDS = 3
"""Tolerance: two colour temperatures that are nearer than this count as the same illuminant's."""

_SAME_DEGREES = 1.5
"""Tolerance: two whites that are nearer than this count as the same illuminant's."""

_MOST_PATCHES = 150
"""The virtual camera is fitted to no more patches than this."""


@dataclass(frozen=True)
class Group:
    """The shots that were taken under one illuminant."""

    illuminant: Illuminant
    members: list[Measurement]

    @property
    def chart(self) -> Chart:
        return self.members[0].shot.chart

    @property
    def white(self) -> Floats:
        """The geometric mean of the members' whites, with green at 1."""
        logs = [np.log(member.white / member.white[1]) for member in self.members]
        white: Floats = np.exp(np.mean(logs, axis=0))
        return white

    def degrees_to(self, measurement: Measurement) -> float:
        """Gives the angle between a shot's white and that of the first member."""
        return float(degrees_between(measurement.white, self.members[0].white))

    def virtual_sensors(self, without: Pixels | tuple[()] = ()) -> Floats:
        """Estimates sensitivities that give the members' own RGB, from all the patches but those in `without`."""
        # A patch's shots are averaged, as their errors are mostly the targets' and so are the same in each.
        usable = np.array([member.shot.usable for member in self.members])
        sums = np.einsum("mp,mpc->pc", usable, [member.balanced for member in self.members])
        counts = usable.sum(axis=0)
        kept = np.setdiff1d(np.flatnonzero(counts), without).astype(int)
        kept = kept[:: 1 + len(kept) // _MOST_PATCHES]
        means = sums[kept] / counts[kept, None]
        return virtual_sensors(self.chart.reflectances[kept], means, self.illuminant.spectrum) * self.white[:, None]


def group_by_illuminant(measurements: list[Measurement], tone: Tone, known: Curve | None) -> list[Group]:
    """Groups the shots. `known` is the camera's curve, if it was measured before."""
    groups: list[Group] = []
    for measurement in sorted(measurements, key=_named_then_bluest):
        illuminant = measurement.shot.illuminant or _estimated_illuminant(measurement, groups, tone, known)
        for group in groups:
            if _belongs(measurement, illuminant, group):
                _join(measurement, group)
                break
        else:
            groups.append(Group(illuminant, [measurement]))
    return groups


def _named_then_bluest(measurement: Measurement) -> tuple[bool, float]:
    """Sorts named illuminants first: the others are placed by them, or else by the most daylight-like of themselves."""
    red, _, blue = measurement.white
    return measurement.shot.illuminant is None, red / blue


def _belongs(measurement: Measurement, illuminant: Illuminant, group: Group) -> bool:
    """Tells whether a shot under `illuminant` was lit as the group's were."""
    same_white = group.degrees_to(measurement) < _SAME_DEGREES
    if illuminant.estimated:
        return same_white
    other = group.illuminant
    if abs(mired(illuminant.kelvin) - mired(other.kelvin)) >= SAME_MIREDS:
        return False
    return same_white or illuminant.kelvin == other.kelvin or illuminant.standard == other.standard


def _join(measurement: Measurement, group: Group) -> None:
    first_name = group.members[0].shot.name
    _log.info("%s: merged with %s, as they are of one light", measurement.shot.name, first_name)
    degrees = group.degrees_to(measurement)
    if degrees > 2 * _SAME_DEGREES:
        measurement.shot.advise(
            f"its white is {degrees:.1f}° from that of {first_name}, under the same light; "
            "check the lights' names, and that the camera's own white balance was locked"
        )
    group.members.append(measurement)


def _estimated_illuminant(measurement: Measurement, groups: list[Group], tone: Tone, curve: Curve | None) -> Illuminant:
    """Estimates the colour temperature by the `curve`, or else by the nearest group, or else by a typical camera."""
    shot = measurement.shot
    basis = "the lights that were measured before"
    if groups and not curve:
        nearest = min(groups, key=lambda group: group.degrees_to(measurement))
        curve = _predicted_curve(nearest)
        basis = nearest.members[0].shot.name
    if curve is None:
        curve = typical_curve(shot.sensor, tone)
        basis = "the file's tags" if shot.sensor else "a typical camera"
    illuminant = Illuminant.estimated_at(curve.locate(white_of(measurement.white)).kelvin)
    kelvin = illuminant.kelvin
    shot.advise(f"its light is not named, and was estimated at {kelvin:g} K from {basis}; name it, as in FILE@D65")
    return illuminant


def _predicted_curve(group: Group) -> Curve | None:
    """Gives the whites of the group's virtual camera under blackbodies and daylight, if it has any."""
    sensors = group.virtual_sensors()
    kelvins = []
    whites = []
    for kelvin in np.geomspace(1900, 16_000, 12):
        if response := simulate(sensors, Illuminant.at(kelvin), quick=True):
            kelvins.append(kelvin)
            whites.append(response.white)
    return Curve(kelvins, whites) if kelvins else None


def typical_curve(sensor: Sensor | None, tone: Tone) -> Curve:
    """Gives the whites of a camera of which no more is known than this."""
    if tone.encoding != "linear":
        return CalibrationModel.load("video").curve
    if sensor:
        return stand_in_calibration("", *sensor).curve
    return stand_in_calibration("").curve
