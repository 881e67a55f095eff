"""The log-chroma plane in which the vote and the tracker work. It looks alike for every camera.

A point is `complex(warmth, tint)`: warmth is log(R/B)/√2 and tint log(G²/RB)/√2, of a typical raw sensor
balanced for 4600 K. A change of light adds nearly the same point to every surface.
"""

import math

import numpy as np

from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Floats, White
from rtcolor.color.kelvin import LOCKED_KELVIN, mired
from rtcolor.color.white import rgb_of

ROOT_HALF = math.sqrt(0.5)

TYPICAL_SLOPE = complex(0.0046, 0.00033)
"""The step in the chroma plane by which a typical sensor's white moves for each mired."""
_TINT_PER_WARMTH = TYPICAL_SLOPE.imag / TYPICAL_SLOPE.real
"""The tint that the natural illuminants gain for each unit of warmth."""
_TYPICAL_MATRIX = np.array([[1.67, -0.63, -0.04], [-0.17, 1.47, -0.30], [0.06, -0.47, 1.41]])
"""The CCM from a typical sensor, balanced, to linear sRGB."""
_DIMMEST_CHANNEL = 0.02
"""The least that a channel may be, as a share of the strongest. Nearer to zero, a logarithm runs away."""
_PRIOR_MIREDS = 50.0
"""The weight of `TYPICAL_SLOPE` in the fit: that of one calibrated illuminant this many mired from the others."""
_LEAST_DIAGONAL = 0.3
"""Threshold: a matrix with less on its diagonal is not a plausible unmixing of a camera's channels."""
_WORST_CONDITION = 10
"""Threshold: a matrix with a greater condition number is not a plausible unmixing of a camera's channels."""


class ChromaPlane:
    """Converts between one camera's whites and points of the plane."""

    def __init__(self, calibration: CalibrationModel) -> None:
        curve = calibration.curve
        kelvin = float(np.clip(LOCKED_KELVIN, curve.kelvins[0], curve.kelvins[-1]))
        self._set_matrix(_balancing_matrix(calibration, curve.white_at(kelvin)), curve.whites)

        # Now that the natural illuminants can be told from the lamps, their line is moved to the typical one.
        warmth = (mired(kelvin) - mired(LOCKED_KELVIN)) * TYPICAL_SLOPE.real
        natural_tint = _tint_of(_lower_hull(self._nodes), np.zeros(1))[0]
        centre = complex(warmth, warmth * _TINT_PER_WARMTH - natural_tint)
        self._set_matrix(np.diag(_rgb(centre)) @ self._to_typical, curve.whites)

        self._mireds = 1e6 / curve.kelvins
        self.slope = _warmth_per_mired(self._mireds, self._nodes.real) * complex(1, _TINT_PER_WARMTH)
        """The step in the chroma plane by which this camera's white moves for each mired."""

    def _set_matrix(self, matrix: Floats, calibrated_whites: Floats) -> None:
        self.matrix: Floats = matrix.astype(np.float32)
        """The matrix from the camera's linear RGB to the typical sensor's."""
        self._to_typical = matrix.tolist()
        self._to_camera = np.linalg.inv(matrix).tolist()
        self._nodes = np.array([self.point(white) for white in calibrated_whites])

    def point(self, white: White) -> complex:
        """The point of the plane at which a camera's white lies."""
        g_over_r, g_over_b = white
        typical_rgb = _times(self._to_typical, (1 / g_over_r, 1, 1 / g_over_b))
        red, green, blue = map(math.log, typical_rgb)
        return complex(red - blue, 2 * green - red - blue) * ROOT_HALF

    def white(self, point: complex) -> White:
        """The camera's white that lies at a point of the plane."""
        red, green, blue = _times(self._to_camera, _rgb(point))
        return green / red, green / blue

    def shifted(self, white: White, mireds: float) -> White:
        """The white of an illuminant that is this much warmer, with the same tint."""
        return self.white(self.point(white) + mireds * self.slope) if mireds else white

    def warming_direction(self, white: White) -> Floats:
        """The unit vector along which the logarithms of the gains for R, G and B change with colour temperature."""
        warmer_red, warmer_blue = self.shifted(white, 10)
        cooler_red, cooler_blue = self.shifted(white, -10)
        step = np.log([warmer_red / cooler_red, 1, warmer_blue / cooler_blue])
        step -= step.mean()
        direction: Floats = step / max(float(np.linalg.norm(step)), 1e-9)
        return direction

    def along_curve(self, points: Floats) -> tuple[Floats, Floats]:
        """Each point's mired, and its tint off the curve. Past its ends the curve runs on as a typical one."""
        mired_at = self._mireds.mean() + (points.real - self._nodes.real.mean()) / self.slope.real

        # Fluorescent lamps lie on the green side of the natural lights. All between the two counts as on the curve.
        natural_tints = _tint_of(_lower_hull(self._nodes), points.real)
        lamp_tints = _tint_of(np.sort(self._nodes), points.real)
        return mired_at, points.imag - np.clip(points.imag, natural_tints, lamp_tints)


def _warmth_per_mired(mireds: Floats, warmths: Floats) -> float:
    """Fits one line through all the calibrated illuminants, because their nominal temperatures are rough."""
    offsets = mireds - mireds.mean()
    prior_weight = _PRIOR_MIREDS**2
    slope = (offsets @ warmths + prior_weight * TYPICAL_SLOPE.real) / (offsets @ offsets + prior_weight)
    return float(max(slope, TYPICAL_SLOPE.real / 3))


def _tint_of(nodes: Floats, warmths: Floats) -> Floats:
    """The tint of the line through `nodes` at each warmth. Past its ends the line runs on as a typical one."""
    excess_tints = nodes.imag - _TINT_PER_WARMTH * nodes.real
    tints: Floats = np.interp(warmths, nodes.real, excess_tints) + _TINT_PER_WARMTH * warmths
    return tints


def _lower_hull(nodes: Floats) -> Floats:
    """The nodes that a string stretched along their magenta side would touch, in order of warmth."""
    hull: list[complex] = []
    for node in np.sort(nodes):
        while len(hull) > 1 and _cross_product(hull[-1] - hull[-2], node - hull[-2]) < 0:
            hull.pop()
        hull.append(node)
    return np.array(hull)


def _cross_product(first: complex, second: complex) -> float:
    """The cross product of two vectors, which is negative if `second` points to the right of `first`."""
    return (first.conjugate() * second).imag


def _balancing_matrix(calibration: CalibrationModel, white: White) -> Floats:
    """Balances for `white`, and unmixes the channels unless that takes a calibrated white below zero."""
    matrix: Floats = _unmixing(calibration, white) / rgb_of(white)
    if not (matrix @ rgb_of(calibration.curve.whites).T > 0).all():
        matrix = np.eye(3) / rgb_of(white)
    return matrix


def _unmixing(calibration: CalibrationModel, white: White) -> Floats:
    """Undoes a camera's own colour matrix, under which an illuminant no longer scales each channel by itself."""
    if calibration.encoding == "linear":
        return np.eye(3)
    unmixing = np.linalg.solve(_TYPICAL_MATRIX, calibration.at(white, "linear").ccm)
    plausible = np.diag(unmixing).min() > _LEAST_DIAGONAL and np.linalg.cond(unmixing) < _WORST_CONDITION
    return unmixing if plausible else np.eye(3)


def _rgb(point: complex) -> tuple[float, float, float]:
    """The typical sensor's RGB at a point, with green at 1."""
    red = math.exp((point.real - point.imag) * ROOT_HALF)
    blue = math.exp((-point.real - point.imag) * ROOT_HALF)
    return red, 1.0, blue


def _times(matrix: list[list[float]], rgb: tuple[float, float, float]) -> list[float]:
    """Multiplies `rgb` by a matrix and keeps it above zero. It uses plain floats, as it runs on every frame."""
    red, green, blue = rgb
    product = [a * red + b * green + c * blue for a, b, c in matrix]
    floor = _DIMMEST_CHANNEL * max(*product, 1e-9)
    return [max(channel, floor) for channel in product]
