"""Makes a calibration from shots of a chart."""

import logging
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Floats, Pixels
from rtcolor.color.kelvin import mired
from rtcolor.color.terms import nsrm_terms
from rtcolor.color.white import white_of
from rtcolor.fitting.charts.shading import Shading
from rtcolor.fitting.charts.shots import Shot
from rtcolor.fitting.charts.verifying import patch_entries
from rtcolor.fitting.fit.ccm import NO_BEND, fit_models
from rtcolor.fitting.fit.grouping import Group, group_by_illuminant
from rtcolor.fitting.fit.measuring import Measurement, measure
from rtcolor.fitting.fit.prediction import MeasuredLight, all_lights
from rtcolor.fitting.fit.synthesis import Response, simulate
from rtcolor.fitting.fit.tone import Tone
from rtcolor.fitting.spectra import colorimetry

_log = logging.getLogger(__name__)

_LARGE_CHART_PATCHES = 60
"""Threshold: a chart with this many patches determines NSRM with no help from the virtual camera."""

_POOR_DELTA_E = 4.0
"""The user is warned of a mean error above this."""

_STRONG_SHADING_RATIO = 2.5
"""Threshold: the user is warned if the light varies by more than this factor across the chart."""

_BLUENESS_PER_MIRED = 0.0065
"""The usual growth of a white's log B/R, for each mired by which the illuminant is cooler."""


@dataclass(frozen=True)
class ShotResult:
    """How one shot was measured, and how well the fit for its illuminant corrects it."""

    measurement: Measurement
    light: MeasuredLight
    delta_e: dict[str, Floats]
    """For each model, each usable patch's error when it was left out of the fit."""

    def as_dict(self) -> dict[str, object]:
        """Gives the shot's entry in the output of `rtcolor calibrate --json`."""
        shot = self.measurement.shot
        delta_e = {
            model: {"mean": round(errors.mean(), 2), "max": round(errors.max(), 2)}
            for model, errors in self.delta_e.items()
        }
        return {
            "file": shot.name,
            "centers": shot.centres.round(2).tolist(),
            "light": self.light.illuminant.name,
            "kelvin": self.light.illuminant.kelvin,
            "estimated": self.light.illuminant.estimated,
            "white": np.round(white_of(self.measurement.white), 6).tolist(),
            "left_out": np.flatnonzero(~shot.usable).tolist(),
            "shading_ratio": round(self.measurement.shading.ratio, 2),
            "delta_e": delta_e,
            "patches": self._patches(),
            "warnings": shot.advice,
        }

    @property
    def corrected(self) -> Floats:
        """Each patch's linear sRGB under NSRM, with the shading taken out."""
        srgb: Floats = nsrm_terms(self.measurement.balanced) @ self.light.response.fit.nsrm.T
        return srgb

    @property
    def held_out_delta_e(self) -> dict[int, float]:
        """NSRM's cross-validated error, by the index of each patch that was usable."""
        usable = np.flatnonzero(self.measurement.shot.usable)
        return dict(zip(usable.tolist(), self.delta_e["nsrm"].tolist(), strict=True))

    def _patches(self) -> list[dict[str, object]]:
        patches = patch_entries(self.measurement.shot.chart, self.corrected)
        held_out = self.held_out_delta_e
        for index, patch in enumerate(patches):
            patch["held_out_delta_e"] = round(held_out[index], 3) if index in held_out else None
        return patches


def calibrate_shots(
    shots: list[Shot],
    tone: Tone,
    *,
    name: str,
    shading: Shading = "dct",
    predict: bool = True,
    camera_controls: dict[str, float] | None = None,
    base: CalibrationModel | None = None,
) -> tuple[CalibrationModel, list[ShotResult]]:
    """Gives the calibration, and a result for each shot in their order. A `base`'s measured lights are kept."""
    earlier = base.measured_lights if base else []
    measurements = [measure(shot, tone, shading) for shot in shots]
    measured = []
    results = []
    for group in group_by_illuminant(measurements, tone, base.curve if base and earlier else None):
        light, group_results = _fit_group(group)
        measured.append(light)
        results += group_results
    for result in results:
        _advise_on_fit(result)
    _warn_of_wrong_order(measured)

    calibration = CalibrationModel.of(
        name=name,
        encoding=tone.encoding,
        black_level=tone.black_level,
        camera_controls=camera_controls or None,
        made_from={
            "method": "chart",
            "chart": shots[0].chart.name,
            "shading": shading,
            "shots": [Path(shot.name).name for shot in shots],
        },
        lights=all_lights(measured, earlier, predict=predict),
    )
    result_of = {id(result.measurement.shot): result for result in results}
    return calibration, [result_of[id(shot)] for shot in shots]


def _fit_group(group: Group) -> tuple[MeasuredLight, list[ShotResult]]:
    """Fits the white, the CCM and NSRM to all the shots under one illuminant."""
    group, sensors = _with_refined_whites(group)
    members = group.members
    patches = np.concatenate([np.flatnonzero(member.shot.usable) for member in members])
    balanced = np.concatenate([member.balanced[member.shot.usable] for member in members])

    def expected_bend(rows: Pixels) -> Floats:
        response = simulate(group.virtual_sensors(without=patches[~rows]), group.illuminant, quick=True)
        return response.fit.bend if response else NO_BEND

    def balanced_without(patch: int) -> Floats:
        return np.concatenate([member.balanced_without(patch)[member.shot.usable] for member in members])

    is_large = len(group.chart.cells) >= _LARGE_CHART_PATCHES
    fit = fit_models(
        balanced,
        group.chart.targets[patches],
        groups=patches,
        expected_bend=None if is_large else expected_bend,
        balanced_without=balanced_without,
    )
    light = MeasuredLight(group.illuminant, Response(white_of(group.white), fit), sensors)

    results = []
    start = 0
    for member in members:
        end = start + member.shot.usable.sum()
        delta_e = {model: errors[start:end] for model, errors in fit.delta_e.items()}
        results.append(ShotResult(member, light, delta_e))
        start = end
    return light, results


def _with_refined_whites(group: Group) -> tuple[Group, Floats]:
    """Measures each white again, by what the virtual camera expects of the greys. Gives its sensitivities too.

    White pigment absorbs below 420 nm, which some sensors see and the eye hardly does.
    """
    spectrum = group.illuminant.spectrum
    sensors = group.virtual_sensors()
    white = colorimetry.white_response(spectrum, sensors)
    expected = colorimetry.responses(group.chart.reflectances, spectrum, sensors) / white
    refined = Group(group.illuminant, [member.with_white_from(expected) for member in group.members])
    return refined, sensors * (refined.white / white)[:, None]


def _advise_on_fit(result: ShotResult) -> None:
    shot = result.measurement.shot
    ratio = result.measurement.shading.ratio
    if ratio > _STRONG_SHADING_RATIO:
        shot.advise(f"the light varies {ratio:.1f}:1 across the chart; that was taken out, but even light is better")
    error = min(errors.mean() for errors in result.delta_e.values())
    if error > _POOR_DELTA_E:
        shot.advise(
            f"the fit is poor, at a mean ΔE00 of {error:.1f}; avoid glare, mixed light and crushed blacks. "
            "A camera's colour effects and HDR must be off, and an unusual transfer function needs --encoding auto"
        )


def _warn_of_wrong_order(measured: list[MeasuredLight]) -> None:
    """Warns if a cooler illuminant does not give a bluer white."""
    lights = sorted(measured, key=lambda light: light.illuminant.kelvin)
    for warm, cool in pairwise(lights):
        expected = _BLUENESS_PER_MIRED * (mired(warm.illuminant.kelvin) - mired(cool.illuminant.kelvin))
        if _blueness(cool) - _blueness(warm) < 0.3 * expected - 0.1:
            _log.warning(
                "%s should look bluer than %s, and hardly does; check the lights' names, "
                "and that the camera's own white balance was locked",
                cool.illuminant.name,
                warm.illuminant.name,
            )


def _blueness(light: MeasuredLight) -> float:
    """Gives the white's log B/R."""
    g_over_r, g_over_b = light.response.white
    return float(np.log(g_over_r / g_over_b))
