"""Measures lens shading from a flat field: a picture of an evenly lit wall, or one through a diffuser."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from rtcolor.calibration.curve import Curve
from rtcolor.calibration.lens_shading import LensShading, shading_table
from rtcolor.calibration.schema import ShadingTable
from rtcolor.color import Floats
from rtcolor.color.lens_shading import pixel_centres
from rtcolor.color.white import white_of
from rtcolor.errors import InputError, naming
from rtcolor.fitting.charts.shots import working_signal
from rtcolor.fitting.fit.tone import Tone
from rtcolor.video.frame import Frame
from rtcolor.video.opencv import cv2

_log = logging.getLogger(__name__)
_CELLS = 48
_RING_TERMS = 5
_CLIPPED_SIGNAL, _CLIPPED_SHARE = 0.98, 0.05
_DIMMEST_CENTRE, _DIMMEST_CELL = 0.02, 0.003
_ROUGH_RMS, _ROUGH_WORST = 0.03, 0.12
"""In log units, from the nearest smooth field."""
_LOPSIDED, _TOO_LOPSIDED = 1.25, 1.8
_DIM_CENTRE, _MOST_GAIN = 0.75, 16
_CENTRE = np.s_[_CELLS // 2 - 3 : _CELLS // 2 + 3, _CELLS // 2 - 3 : _CELLS // 2 + 3]
_ADVICE = "fill the frame with a plain, evenly lit wall, or hold a diffuser over the lens"


@dataclass(frozen=True)
class Flat:
    name: str
    kelvin: float | None
    """None if its light is not named."""
    light: Floats
    """Rows × columns × linear RGB, without its noise."""

    @property
    def centre(self) -> Floats:
        rgb: Floats = self.light[_CENTRE].mean(axis=(0, 1))
        return rgb


def measure_flat(name: str, kelvin: float | None, frame: Frame, tone: Tone) -> Flat:
    with naming(name):
        if min(frame.size) < _CELLS:
            raise InputError("at {}×{} this is too small for a flat field".format(*frame.size))
        signal = working_signal(frame)
        if _cells((signal > _CLIPPED_SIGNAL).astype(np.float32)).max() > _CLIPPED_SHARE:
            raise InputError("this flat field is clipped; lower the exposure until its middle is under 90%")
        # Noise that dips under the black level belongs in the mean, so that is taken first.
        light = tone.light(_cells(signal))
        if light[_CENTRE].mean(axis=(0, 1)).min() < _DIMMEST_CENTRE or light.min() < _DIMMEST_CELL:
            raise InputError(
                f"this is too dark, in part or in one channel, for a flat field; {_ADVICE}, and expose well"
            )
        logs = np.log(light)
        red, green, blue = (
            _smoothed(field, frame.size[0] / frame.size[1])
            for field in (logs[..., 0] - logs[..., 1], logs[..., 1], logs[..., 2] - logs[..., 1])
        )
        flat = Flat(name, kelvin, np.exp(np.dstack([red + green, green, blue + green])))
        _require_flat(flat, logs)
    return flat


def _cells(picture: Floats) -> Floats:
    return cv2.resize(picture, (_CELLS, _CELLS), interpolation=cv2.INTER_AREA).astype(float)


def _smoothed(field: Floats, aspect: float) -> Floats:
    """Rings around the lens's axis, and what else stands out of the noise, by generalised cross-validation.

    The rings let all four corners vouch for each other, where the light is least and the noise is most.
    """
    differences = np.diff(np.eye(_CELLS), 3, axis=0)
    roughness, basis = np.linalg.eigh(differences.T @ differences)
    y, x = np.meshgrid(*(side * (2 * pixel_centres(_CELLS) - 1) for side in (1, aspect)), indexing="ij")
    squares = (x * x + y * y) / (1 + aspect**2)
    rings = [squares**power for power in range(1, _RING_TERMS + 1)] + [x * squares, y * squares]
    spectrum, *ring_spectra = ((basis.T @ it @ basis).ravel() for it in (field, *rings))

    def noise_at(strength: float) -> tuple[float, Floats]:
        removed = 1 - 1 / (1 + strength * (np.add.outer(roughness, roughness).ravel().clip(0)))
        design = np.transpose(ring_spectra)
        amounts = np.linalg.lstsq(design * np.sqrt(removed)[:, None], spectrum * np.sqrt(removed))[0]
        noise = removed * (spectrum - design @ amounts)
        return float(noise @ noise / (removed.sum() - len(rings)) ** 2), noise

    _, noise = min(map(noise_at, np.geomspace(0.01, 1e7, 37)), key=lambda pair: pair[0])
    smooth: Floats = field - basis @ noise.reshape(field.shape) @ basis.T
    return smooth


def _require_flat(flat: Flat, logs: Floats) -> None:
    basis = np.linalg.qr(legendre.legvander(2 * pixel_centres(_CELLS) - 1, 6)).Q
    rest = logs - np.einsum("ya,xb,vwc,va,wb->yxc", basis, basis, logs, basis, basis, optimize=True)
    rest = cv2.blur(rest, (3, 3))  # against the noise
    green = flat.light[..., 1]
    if rest.std() > _ROUGH_RMS or abs(rest).max() > _ROUGH_WORST:
        raise InputError(f"this is not a flat field, as it shows things or shadows; {_ADVICE}")
    if flat.centre[1] < _DIM_CENTRE * green.max() or (flat.centre / flat.light).max() > _MOST_GAIN:
        raise InputError(f"this is not a flat field, as no lens shades like that; {_ADVICE}")
    sides = [(part[: _CELLS // 8].mean(), part[-_CELLS // 8 :].mean()) for part in (green, green.T)]
    if (ratio := max(max(pair) / min(pair) for pair in sides)) > _TOO_LOPSIDED:
        raise InputError(
            f"this is not a flat field, as one side is {ratio:.1f} times as bright as the other; {_ADVICE}"
        )
    if ratio > _LOPSIDED:
        _log.warning("%s: one side is %.2f times as bright as the other; is the light even?", flat.name, ratio)


def shading_tables(flats: Sequence[Flat], curve: Curve, before: LensShading | None = None) -> list[ShadingTable]:
    """The centre keeps the colour that it had under `before`, or with no correction, so the curve stays true."""
    by_kelvin = defaultdict(list)
    for flat in flats:
        kelvin = flat.kelvin or round(curve.locate(white_of(flat.centre)).kelvin, -2)
        gains = flat.centre / flat.light
        if before:
            centre = before.at(kelvin).at(np.array([0.5]), np.array([0.5]))[0, 0]
            gains *= centre / centre[1]
        by_kelvin[kelvin].append(np.log(gains / gains[..., 1].min()))
    return [shading_table(kelvin, np.exp(np.mean(logs, axis=0))) for kelvin, logs in sorted(by_kelvin.items())]
