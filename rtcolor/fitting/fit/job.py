"""From what `rtcolor calibrate` is given to a calibration: shots, sensitivities or a base, and flat fields."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from rtcolor.calibration.curve import Curve
from rtcolor.calibration.lens_shading import LensShading
from rtcolor.calibration.model import Calibration
from rtcolor.color import Floats
from rtcolor.color.kelvin import LOCKED_KELVIN
from rtcolor.color.transfer import Encoding
from rtcolor.errors import InputError
from rtcolor.files.text import require_file
from rtcolor.fitting.charts.reference import Chart
from rtcolor.fitting.charts.shading import Shading
from rtcolor.fitting.charts.shots import Shot, parse_shot, read_frame, read_shot
from rtcolor.fitting.fit.calibrating import ShotResult, calibrate_shots
from rtcolor.fitting.fit.flat_field import Flat, measure_flat, shading_tables
from rtcolor.fitting.fit.synthesis import calibration_from_sensitivities
from rtcolor.fitting.fit.tone import Tone, choose_tone
from rtcolor.fitting.spectra.reading import read_sensitivities
from rtcolor.video.source import Request

_log = logging.getLogger(__name__)


@dataclass
class Job:
    name: str
    request: Request
    """What raw frames are."""
    encoding: Encoding | Literal["auto"] | None
    black_level: float | None
    flats: Sequence[str] = ()
    """As `FILE` or `FILE@LIGHT`."""
    base: Calibration | None = None
    """It gives what is neither stated nor measured."""

    def __post_init__(self) -> None:
        for flat in self.flats:
            require_file(parse_shot(flat)[0])
        if self.base:
            self.encoding = self.encoding or self.base.transfer
            self.black_level = self.base.black_level if self.black_level is None else self.black_level

    def from_base(self) -> Calibration:
        assert self.base is not None
        if self.encoding != self.base.transfer:
            raise InputError("the base's lights were fitted for its own encoding; leave --encoding out, or give shots")
        return self._with_flats(self.base.with_black_level(self.black_level or 0.0), self.base.lens_shading)

    def from_sensitivities(self, path: Path) -> Calibration:
        if self.encoding == "auto":
            raise InputError("--encoding auto needs a photo of a chart")
        tone = self.encoding or "linear", self.black_level or 0.0
        calibration = calibration_from_sensitivities(read_sensitivities(path), self.name, *tone)
        if self.flats:
            return self._with_flats(calibration, None)
        shading = self.base.lens_shading if self.base else None
        return calibration.with_lens_shading(shading.tables, self.name) if shading else calibration

    def read_shots(self, names: Sequence[str], corners: Sequence[Floats], chart: Chart) -> list[Shot]:
        if len(corners) not in (0, 1, len(names)):
            raise InputError(f"give --corners once, or once for each of the {len(names)} shots")
        parsed = [parse_shot(name) for name in names]
        for path, _ in parsed:
            require_file(path)
        shots: list[Shot] = []
        black, linear = self.black_level, self.encoding == "linear"
        for index, (path, light) in enumerate(parsed):
            place = corners[index % len(corners)] if corners else None
            shots.append(read_shot(path, light, chart, self.request, linear=linear, black_level=black, corners=place))
            if shots[0].sensor and black is None:
                black = shots[0].sensor.black_level  # so that raw files whose own differ share one
        return shots

    def from_shots(
        self, shots: list[Shot], shading: Shading, predict: bool, controls: dict[str, float] | None
    ) -> tuple[Calibration, list[ShotResult]]:
        tone = choose_tone(shots, self.encoding, self.black_level)
        flats = self._measured_flats(tone)
        if len(flats) > 1 and not (self.base or all(flat.kelvin for flat in flats)):
            raise InputError("with several flat fields and no --from, name each one's light, as in wall.dng@D65")
        # One flat serves under every light, so its temperature can wait for the curve.
        curve = self.base.curve if self.base else Curve([LOCKED_KELVIN], [(1, 1)])
        lens = LensShading(shading_tables(flats, curve)) if flats else self.base.lens_shading if self.base else None
        if lens:
            for shot in shots:
                grid = lens.at(shot.illuminant.kelvin if shot.illuminant else LOCKED_KELVIN)
                shot.lens_gains = np.einsum("ppc->pc", grid.at(*shot.places.T))
        controls = controls or (self.base.camera_controls if self.base else None)
        calibration, results = calibrate_shots(
            shots, tone, name=self.name, shading=shading, predict=predict, camera_controls=controls
        )
        tables = shading_tables(flats, calibration.curve) if flats else lens.tables if lens else None
        return calibration.with_lens_shading(tables, self.name) if tables else calibration, results

    def _with_flats(self, calibration: Calibration, before: LensShading | None) -> Calibration:
        flats = self._measured_flats(Tone(calibration.transfer, calibration.black_level))
        if before:
            _log.info("the measured lens shading replaces that of %s", calibration.name)
        return calibration.with_lens_shading(shading_tables(flats, calibration.curve, before), self.name)

    def _measured_flats(self, tone: Tone) -> list[Flat]:
        flats = []
        for path, light in map(parse_shot, self.flats):
            frame, _ = read_frame(path, self.request, linear=tone.encoding == "linear", black_level=tone.black_level)
            if frame.format.layout == "bgr" and tone.encoding == "linear" and not np.ptp(frame.pixels, axis=2).any():
                raise InputError(f"{path}: this picture is grey; if it is a Bayer mosaic, give --layout")
            flats.append(measure_flat(str(path), light.kelvin if light else None, frame, tone))
        return flats
