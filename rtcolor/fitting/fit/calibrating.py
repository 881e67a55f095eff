"""From shots of a chart to a calibration."""

import logging
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from rtcolor.calibration.curve import Curve
from rtcolor.calibration.model import Calibration
from rtcolor.calibration.stand_in import stand_in_calibration
from rtcolor.color import Floats, Pixels
from rtcolor.color.kelvin import mired
from rtcolor.color.white import degrees_between, white_of
from rtcolor.fitting.charts.shading import Shading
from rtcolor.fitting.charts.shots import Shot
from rtcolor.fitting.fit.ccm import fit_models
from rtcolor.fitting.fit.measuring import Measurement, measure
from rtcolor.fitting.fit.prediction import MeasuredLight, predict_lights
from rtcolor.fitting.fit.synthesis import Response, simulate
from rtcolor.fitting.fit.tone import Tone
from rtcolor.fitting.fit.virtual_camera import virtual_sensors
from rtcolor.fitting.spectra import colorimetry
from rtcolor.fitting.spectra.illuminants import Illuminant

_log = logging.getLogger(__name__)
_SAME_MIREDS, _SAME_DEGREES = 3, 1.5
_MOST_PATCHES = 150
_POOR_DELTA_E, _STRONG_SHADING = 4.0, 2.5


@dataclass(frozen=True)
class ShotResult:
    measurement: Measurement
    light: MeasuredLight
    delta_e: dict[str, Floats]
    """For each model, each usable patch's error when it was left out of the fit."""

    def as_dict(self) -> dict[str, Any]:
        shot, field = self.measurement.shot, self.measurement.shading.field
        return {
            "file": shot.name,
            "centers": shot.centres.round(2).tolist(),
            "light": self.light.illuminant.name,
            "kelvin": self.light.illuminant.kelvin,
            "estimated": self.light.illuminant.estimated,
            "white": np.round(white_of(self.measurement.white), 6).tolist(),
            "left_out": np.flatnonzero(~shot.usable).tolist(),
            "shading_ratio": round(float(field.max() / field.min()), 2),
            "delta_e": {m: {"mean": round(e.mean(), 2), "max": round(e.max(), 2)} for m, e in self.delta_e.items()},
            "warnings": shot.advice,
        }


def calibrate_shots(
    shots: list[Shot],
    tone: Tone,
    *,
    name: str,
    shading: Shading = "dct",
    predict: bool = True,
    camera_controls: dict[str, float] | None = None,
) -> tuple[Calibration, list[ShotResult]]:
    """The results are in the order of the shots."""
    measurements = [measure(shot, tone, shading) for shot in shots]
    groups: list[tuple[Illuminant, list[Measurement]]] = []
    # Named lights first: the others are placed by them, or else by the most daylight-like of themselves.
    for measurement in sorted(measurements, key=lambda m: (m.shot.illuminant is None, m.white[0] / m.white[2])):
        illuminant = measurement.shot.illuminant or _estimated_illuminant(measurement, groups, tone)
        if same := next(
            (members for other, members in groups if _one_light(illuminant, measurement, other, members[0])), None
        ):
            _merge(measurement, same)
        else:
            groups.append((illuminant, [measurement]))

    by_light = [_fit_light(illuminant, members) for illuminant, members in groups]
    results = {id(result.measurement.shot): result for group in by_light for result in group}
    for result in results.values():
        _advise(result)
    measured = [group[0].light for group in by_light]
    _check_order(measured)
    lights = [light.response.as_light(light.illuminant, "measured") for light in measured]
    lights += [
        response.as_light(illuminant, "predicted")
        for illuminant, response in (predict_lights(measured) if predict else ())
    ]
    made_from = {"method": "chart", "chart": shots[0].found.chart.name, "shading": shading}
    calibration = Calibration.of(
        name=name,
        encoding=tone.encoding,
        black_level=tone.black_level,
        camera_controls=camera_controls or None,
        made_from=made_from | {"shots": [Path(shot.name).name for shot in shots]},
        lights=tuple(lights),
    )
    return calibration, [results[id(shot)] for shot in shots]


def _one_light(
    illuminant: Illuminant, measurement: Measurement, other_illuminant: Illuminant, other: Measurement
) -> bool:
    same_white = degrees_between(measurement.white, other.white) < _SAME_DEGREES
    if illuminant.estimated:
        return bool(same_white)
    same_kelvin = abs(mired(illuminant.kelvin) - mired(other_illuminant.kelvin)) < _SAME_MIREDS
    return bool(
        same_kelvin
        and (
            same_white
            or illuminant.kelvin == other_illuminant.kelvin
            or illuminant.standard == other_illuminant.standard
        )
    )


def _merge(measurement: Measurement, members: list[Measurement]) -> None:
    first = members[0]
    _log.info("%s: merged with %s, as they are of one light", measurement.shot.name, first.shot.name)
    if (apart := degrees_between(measurement.white, first.white)) > 2 * _SAME_DEGREES:
        measurement.shot.advise(
            f"its white is {apart:.1f}° from that of {first.shot.name}, under the same light; "
            "check the lights' names, and that the camera's own white balance was locked"
        )
    members.append(measurement)


def _estimated_illuminant(
    measurement: Measurement, known: list[tuple[Illuminant, list[Measurement]]], tone: Tone
) -> Illuminant:
    shot = measurement.shot
    if known:
        illuminant, members = min(known, key=lambda group: float(degrees_between(group[1][0].white, measurement.white)))
        sensors = _sensors(illuminant, members)
        responses = {
            k: found
            for k in np.geomspace(1900, 16_000, 12)
            if (found := simulate(sensors, Illuminant.at(k), quick=True))
        }
        curve, basis = Curve(list(responses), [found.white for found in responses.values()]), members[0].shot.name
    if not known or not responses:
        raw = tone.encoding == "linear"
        typical = stand_in_calibration("", *shot.sensor or ()) if raw else Calibration.load("video")
        curve, basis = typical.curve, "the file's tags" if shot.sensor else "a typical camera"
    kelvin = round(curve.locate(white_of(measurement.white)).kelvin, -1)
    shot.advise(f"its light is not named, and was estimated at {kelvin:g} K from {basis}; name it, as in FILE@D65")
    return Illuminant(f"{kelvin:g} K (estimated)", kelvin, estimated=True)


def _sensors(illuminant: Illuminant, members: list[Measurement], without: Pixels | tuple[()] = ()) -> Floats:
    """Scaled so that they give the members' own RGB."""
    chart, usable = members[0].shot.found.chart, np.array([member.shot.usable for member in members])
    # A patch's shots are averaged, as their errors are mostly the reference's and so are the same in each.
    sums, counts = np.einsum("mp,mpc->pc", usable, [member.balanced for member in members]), usable.sum(axis=0)
    kept = np.setdiff1d(np.flatnonzero(counts), without).astype(int)
    kept = kept[:: 1 + len(kept) // _MOST_PATCHES]
    sensors = virtual_sensors(chart.reflectances[kept], sums[kept] / counts[kept, None], illuminant.spectrum)
    return sensors * _mean_white(members)[:, None]


def _mean_white(members: list[Measurement]) -> Floats:
    white: Floats = np.exp(np.mean([np.log(member.white / member.white[1]) for member in members], axis=0))
    return white


def _fit_light(illuminant: Illuminant, members: list[Measurement]) -> list[ShotResult]:
    chart, sensors = members[0].shot.found.chart, _sensors(illuminant, members)
    white = colorimetry.white_response(illuminant.spectrum, sensors)
    # White pigment absorbs below 420 nm, which some sensors see and the eye hardly does.
    members = [
        m.with_white_from(colorimetry.responses(chart.reflectances, illuminant.spectrum, sensors) / white)
        for m in members
    ]
    sensors *= (_mean_white(members) / white)[:, None]
    patches = np.concatenate([np.flatnonzero(member.shot.usable) for member in members])
    balanced = np.concatenate([member.balanced[member.shot.usable] for member in members])

    def expected_bend(rows: Pixels) -> Floats:
        response = simulate(_sensors(illuminant, members, without=patches[~rows]), illuminant, quick=True)
        return response.fit.bend if response else np.zeros((3, 10))

    def balanced_without(patch: int) -> Floats:
        return np.concatenate([member.balanced_without(patch)[member.shot.usable] for member in members])

    bend = expected_bend if len(chart.cells) < 60 else None  # a large chart needs no help to pin NSRM down
    fit = fit_models(balanced, chart.targets[patches], patches, bend, balanced_without)
    light = MeasuredLight(illuminant, Response(white_of(_mean_white(members)), fit), sensors)
    ends = np.cumsum([member.shot.usable.sum() for member in members])[:-1]
    errors = {model: np.split(values, ends) for model, values in fit.delta_e.items()}
    return [
        ShotResult(member, light, {model: errors[model][at] for model in errors}) for at, member in enumerate(members)
    ]


def _advise(result: ShotResult) -> None:
    shot, field = result.measurement.shot, result.measurement.shading.field
    if (ratio := field.max() / field.min()) > _STRONG_SHADING:
        shot.advise(f"the light varies {ratio:.1f}:1 across the chart; that was taken out, but even light is better")
    if (error := min(errors.mean() for errors in result.delta_e.values())) > _POOR_DELTA_E:
        shot.advise(
            f"the fit is poor, at a mean ΔE00 of {error:.1f}; avoid glare, mixed light and crushed blacks. "
            "A camera's colour effects and HDR must be off, and an unusual transfer function needs --encoding auto"
        )


def _check_order(measured: list[MeasuredLight]) -> None:
    lights = sorted(measured, key=lambda light: light.illuminant.kelvin)
    for warm, cool in pairwise(lights):
        blueness = [np.log(light.response.white[0] / light.response.white[1]) for light in (warm, cool)]
        expected = 0.0065 * (mired(warm.illuminant.kelvin) - mired(cool.illuminant.kelvin))
        if blueness[1] - blueness[0] < 0.3 * expected - 0.1:
            _log.warning(
                "%s should look bluer than %s, and hardly does; check the lights' names, "
                "and that the camera's own white balance was locked",
                cool.illuminant.name,
                warm.illuminant.name,
            )
