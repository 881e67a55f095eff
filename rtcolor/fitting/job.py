"""Makes a calibration of what `rtcolor calibrate` is given: shots, a match, sensitivities or a base, and flats."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from rtcolor.calibration.curve import Curve
from rtcolor.calibration.lens_shading import LensShading
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Floats
from rtcolor.color.kelvin import LOCKED_KELVIN
from rtcolor.color.pixel_format import BAYER_LAYOUTS
from rtcolor.color.transfer import Encoding
from rtcolor.errors import InputError
from rtcolor.files.text import require_file
from rtcolor.fitting.charts.shading import Shading
from rtcolor.fitting.charts.shots import Shot, parse_shot, read_frame, read_shot
from rtcolor.fitting.charts.targets import Chart
from rtcolor.fitting.fit.calibrating import ShotResult, calibrate_shots
from rtcolor.fitting.fit.flat_field import Flat, measure_flat, shading_tables
from rtcolor.fitting.fit.synthesis import calibration_from_sensitivities
from rtcolor.fitting.fit.tone import Tone, choose_tone
from rtcolor.fitting.match.matching import Match, View, calibration_of, match
from rtcolor.fitting.spectra.reading import read_sensitivities
from rtcolor.video.source import Request

_log = logging.getLogger(__name__)


@dataclass
class Job:
    """What the user has stated for one calibration. Each `from_` method is one way to make it."""

    name: str
    request: Request
    """The layout, size and depth of raw frames."""
    encoding: Encoding | Literal["auto"] | None
    black_level: float | None
    flats: Sequence[str] = ()
    """The flat fields, each as `FILE` or `FILE@LIGHT`."""
    base: CalibrationModel | None = None
    """A calibration that gives whatever is neither stated nor measured."""

    def __post_init__(self) -> None:
        for flat in self.flats:
            require_file(parse_shot(flat).path)
        if self.flats or (self.base and self.base.lens_shading):
            self.request = replace(self.request, lens_shading=False)
        if self.base and self.encoding is None:
            self.encoding = self.base.transfer
        if self.base and self.black_level is None:
            self.black_level = self.base.black_level

    def from_base(self) -> CalibrationModel:
        """Adds the flats' lens shading to the base."""
        assert self.base is not None
        if self.encoding != self.base.transfer:
            raise InputError("the base's lights were fitted for its own encoding; leave --encoding out, or give shots")
        return self._with_flats(self.base.with_black_level(self.black_level or 0.0), self.base.lens_shading)

    def from_sensitivities(self, path: Path) -> CalibrationModel:
        """Computes a calibration from a file of spectral sensitivities."""
        if self.encoding == "auto":
            raise InputError("--encoding auto needs a photo of a chart")
        calibration = calibration_from_sensitivities(
            read_sensitivities(path), self.name, self.encoding or "linear", self.black_level or 0.0
        )
        if self.flats:
            return self._with_flats(calibration, None)
        return self._with_lens_shading_of_base(calibration)

    def read_shots(self, names: Sequence[str], corners: Sequence[Floats], chart: Chart) -> list[Shot]:
        """Reads each `FILE` or `FILE@LIGHT`. `corners` is empty, or has one entry for all shots, or one for each."""
        if len(corners) not in (0, 1, len(names)):
            raise InputError(f"give --corners once, or once for each of the {len(names)} shots")
        files = [parse_shot(name) for name in names]
        for file in files:
            require_file(file.path)
        shots: list[Shot] = []
        black_level = self.black_level
        for index, file in enumerate(files):
            shot = read_shot(
                file.path,
                file.illuminant,
                chart,
                self.request,
                linear=self.encoding == "linear",
                black_level=black_level,
                corners=corners[index % len(corners)] if corners else None,
            )
            shots.append(shot)
            if shots[0].sensor and black_level is None:
                black_level = shots[0].sensor.black_level  # so that raw files whose own differ share one
        return shots

    def from_shots(
        self, shots: list[Shot], shading: Shading, predict: bool, controls: dict[str, float] | None
    ) -> tuple[CalibrationModel, list[ShotResult]]:
        """Fits a calibration to shots of a chart. `controls` are the camera's settings when they were taken."""
        tone = choose_tone(shots, self.encoding, self.black_level)
        flats = self._measured_flats(tone)
        if lens_shading := self._lens_shading_for_shots(flats):
            for shot in shots:
                shot.lens_gains = _gains_at_patches(lens_shading, shot)
        base = self._base_that_still_holds(tone, controls)
        if self.base and not controls:
            controls = self.base.camera_controls
        calibration, results = calibrate_shots(
            shots, tone, name=self.name, shading=shading, predict=predict, camera_controls=controls, base=base
        )
        if flats:
            return calibration.with_lens_shading(shading_tables(flats, calibration.curve), self.name), results
        return self._with_lens_shading_of_base(calibration), results

    def match(self, view: View, reference: Floats, chart: Chart) -> Match:
        """Matches a view to a picture in sRGB. A processed camera's tone is fitted too, unless it was stated."""
        is_linear = view.frame.format.layout in BAYER_LAYOUTS or view.sensor is not None
        black_level = self.black_level
        if black_level is None:
            black_level = view.sensor.black_level if view.sensor else 0.0
        if self.encoding is None or self.encoding == "auto":
            tone = Tone("linear" if is_linear else "srgb", black_level)
            return match(view, reference, chart, tone, fits_tone=not is_linear)
        return match(view, reference, chart, Tone(self.encoding, black_level), fits_tone=False)

    def from_match(self, result: Match, predict: bool, controls: dict[str, float] | None) -> CalibrationModel:
        """Makes a calibration of a match. `controls` are the camera's settings when its picture was taken."""
        base = self._base_that_still_holds(result.regression.tone, controls)
        if self.base and not controls:
            controls = self.base.camera_controls
        calibration = calibration_of(result, name=self.name, predict=predict, controls=controls, base=base)
        if self.flats:
            return self._with_flats(calibration, None)
        return self._with_lens_shading_of_base(calibration)

    def _base_that_still_holds(self, tone: Tone, controls: dict[str, float] | None) -> CalibrationModel | None:
        """Gives the base, unless its measured lights are of no use beside new ones. The user is told if so."""
        base = self.base
        if base is None or not base.measured_lights:
            return base
        if (tone.encoding, tone.black_level) != (base.transfer, base.black_level):
            difference = "encoding or black level"
        elif controls and base.camera_controls and controls != base.camera_controls:
            difference = "setting of the camera"
        else:
            return base
        _log.warning("the lights of %s are left out, as they were measured with another %s", base.name, difference)
        return None

    def _lens_shading_for_shots(self, flats: list[Flat]) -> LensShading | None:
        """Gives the lens shading to take out of the shots, before they have given a curve."""
        if not flats:
            return self.base.lens_shading if self.base else None
        if self.base:
            return LensShading(shading_tables(flats, self.base.curve))
        if len(flats) > 1 and not all(flat.kelvin for flat in flats):
            raise InputError("with several flat fields and no --from, name each one's light, as in wall.dng@D65")
        # One flat serves under every illuminant, so its temperature can wait for the curve.
        any_curve = Curve([LOCKED_KELVIN], [(1, 1)])
        return LensShading(shading_tables(flats, any_curve))

    def _with_lens_shading_of_base(self, calibration: CalibrationModel) -> CalibrationModel:
        if self.base and self.base.lens_shading:
            return calibration.with_lens_shading(self.base.lens_shading.tables, self.name)
        return calibration

    def _with_flats(self, calibration: CalibrationModel, before: LensShading | None) -> CalibrationModel:
        flats = self._measured_flats(Tone(calibration.transfer, calibration.black_level))
        if before:
            _log.info("the measured lens shading replaces that of %s", calibration.name)
        return calibration.with_lens_shading(shading_tables(flats, calibration.curve, before), self.name)

    def _measured_flats(self, tone: Tone) -> list[Flat]:
        linear = tone.encoding == "linear"
        flats = []
        for path, illuminant in map(parse_shot, self.flats):
            frame, _ = read_frame(path, self.request, linear=linear, black_level=tone.black_level)
            if linear and frame.format.layout == "bgr" and not np.ptp(frame.pixels, axis=2).any():
                raise InputError(f"{path}: this picture is grey; if it is a Bayer mosaic, give --layout")
            kelvin = illuminant.kelvin if illuminant else None
            flats.append(measure_flat(str(path), kelvin, frame, tone))
        return flats


def _gains_at_patches(lens_shading: LensShading, shot: Shot) -> Floats:
    """Gives the lens shading correction as patches × RGB."""
    kelvin = shot.illuminant.kelvin if shot.illuminant else LOCKED_KELVIN
    x, y = shot.places.T
    # The grid pairs every y with every x, so the patches lie on the diagonal.
    gains: Floats = np.einsum("ppc->pc", lens_shading.at(kelvin).at(x, y))
    return gains
