"""The log-chroma plane in which the vote and the tracker work. It looks alike for every camera.

A point is `complex(warmth, tint)`: warmth is log(R/B)/√2 and tint log(G²/RB)/√2, of a typical raw sensor
balanced for 4600 K. A change of light adds nearly the same point to every surface.
"""

import math

import numpy as np

from rtcolor.calibration.model import Calibration
from rtcolor.color import Floats, White
from rtcolor.color.kelvin import LOCKED_KELVIN, mired
from rtcolor.color.white import rgb_of

ROOT_HALF = math.sqrt(0.5)

TYPICAL_SLOPE = complex(0.0046, 0.00033)
"""How far a typical sensor's white moves for each mired."""
_BEND = TYPICAL_SLOPE.imag / TYPICAL_SLOPE.real
"""Tint for each unit of warmth along the natural lights."""
_TYPICAL_MATRIX = np.array([[1.67, -0.63, -0.04], [-0.17, 1.47, -0.30], [0.06, -0.47, 1.41]])
"""From a typical sensor, balanced, to linear sRGB."""
_DIMMEST_CHANNEL = 0.02
"""Of the strongest. Nearer to zero, a logarithm runs away."""
_PRIOR_MIREDS = 50.0
"""The typical slope counts as much as a calibrated light this far from the others."""
_LEAST_DIAGONAL, _WORST_CONDITION = 0.3, 10
"""Beyond these, a matrix from the calibration is no plausible unmixing of a camera's channels."""


class ChromaPlane:
    def __init__(self, calibration: Calibration) -> None:
        curve = calibration.curve
        kelvin = float(np.clip(LOCKED_KELVIN, curve.kelvins[0], curve.kelvins[-1]))
        white = curve.white_at(kelvin)
        matrix = _unmixing(calibration, white) / rgb_of(white)
        self._use(matrix if (matrix @ rgb_of(curve.whites).T > 0).all() else np.eye(3) / rgb_of(white), curve.whites)
        # Now that the natural lights can be told from the lamps, their line is moved to the typical one.
        warmth = (mired(kelvin) - mired(LOCKED_KELVIN)) * TYPICAL_SLOPE.real
        centre = complex(warmth, warmth * _BEND - _tint_of(_lower_hull(self._nodes), np.zeros(1))[0])
        self._use(np.diag(_rgb(centre)) @ self._forward, curve.whites)
        self._mireds = 1e6 / curve.kelvins
        # Nominal temperatures are rough, so one line through all the nodes relates warmth to mired.
        mireds, trust = self._mireds - self._mireds.mean(), _PRIOR_MIREDS**2
        slope = (mireds @ self._nodes.real + trust * TYPICAL_SLOPE.real) / (mireds @ mireds + trust)
        self.slope = float(max(slope, TYPICAL_SLOPE.real / 3)) * complex(1, _BEND)
        """How far this camera's white moves for each mired."""

    def _use(self, matrix: Floats, whites: Floats) -> None:
        self.matrix: Floats = matrix.astype(np.float32)
        """From the camera's linear RGB to the typical sensor's."""
        self._forward, self._back = matrix.tolist(), np.linalg.inv(matrix).tolist()
        self._nodes = np.array([self.point(white) for white in whites])

    def point(self, white: White) -> complex:
        red, green, blue = map(math.log, _times(self._forward, (1 / white[0], 1, 1 / white[1])))
        return complex(red - blue, 2 * green - red - blue) * ROOT_HALF

    def white(self, point: complex) -> White:
        red, green, blue = _times(self._back, _rgb(point))
        return green / red, green / blue

    def shifted(self, white: White, mireds: float) -> White:
        """The white of an illuminant that is this much warmer, with the same tint."""
        return self.white(self.point(white) + mireds * self.slope) if mireds else white

    def along_curve(self, points: Floats) -> tuple[Floats, Floats]:
        """Each point's mired, and its tint off the curve. Past its ends the curve runs on as a typical one."""
        mired_at = self._mireds.mean() + (points.real - self._nodes.real.mean()) / self.slope.real

        # Fluorescent lamps lie on the green side of the natural lights. All between the two counts as on the curve.
        natural, lamps = (_tint_of(nodes, points.real) for nodes in (_lower_hull(self._nodes), np.sort(self._nodes)))
        return mired_at, points.imag - np.clip(points.imag, natural, lamps)


def _tint_of(nodes: Floats, warmths: Floats) -> Floats:
    tints: Floats = np.interp(warmths, nodes.real, nodes.imag - _BEND * nodes.real) + _BEND * warmths
    return tints


def _lower_hull(nodes: Floats) -> Floats:
    """The nodes that a string stretched along their magenta side would touch, in order of warmth."""
    hull: list[complex] = []
    for node in np.sort(nodes):
        while len(hull) > 1 and ((hull[-1] - hull[-2]).conjugate() * (node - hull[-2])).imag < 0:
            hull.pop()
        hull.append(node)
    return np.array(hull)


def _unmixing(calibration: Calibration, white: White) -> Floats:
    """Undoes a camera's own colour matrix, under which a light no longer scales each channel by itself."""
    if calibration.encoding == "linear":
        return np.eye(3)
    unmixing = np.linalg.solve(_TYPICAL_MATRIX, calibration.at(white, "linear").ccm)
    plausible = np.diag(unmixing).min() > _LEAST_DIAGONAL and np.linalg.cond(unmixing) < _WORST_CONDITION
    return unmixing if plausible else np.eye(3)


def _rgb(point: complex) -> tuple[float, float, float]:
    return math.exp((point.real - point.imag) * ROOT_HALF), 1.0, math.exp((-point.real - point.imag) * ROOT_HALF)


def _times(matrix: list[list[float]], rgb: tuple[float, float, float]) -> list[float]:
    """Kept above zero. In plain floats, as this runs on every frame."""
    red, green, blue = rgb
    product = [a * red + b * green + c * blue for a, b, c in matrix]
    floor = _DIMMEST_CHANNEL * max(*product, 1e-9)
    return [max(channel, floor) for channel in product]
