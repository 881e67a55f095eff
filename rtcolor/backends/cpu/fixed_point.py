"""Which corrections can be done in 16-bit fixed point, and their parameters. `fixed_point_steps.py` applies them.

Sixteen bits keep within a code value of `reference.py` only if the correction does not amplify their errors, so this is
for mild corrections: those of a picture that a camera has already processed.

A CCM that keeps grey as it is adds to each channel a share of R − G and a share of B − G. For a 3×3 matrix the shares
are constants. For NSRM they are quadratics in u = (R − G) / (R + G + B) and v = (B − G) / (R + G + B).
"""

import math
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.color.correction import HIGHLIGHT_FULL, HIGHLIGHT_START, Correction
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.color.terms import linear_as_nsrm, nsrm_terms
from rtcolor.simd.word_frames import ycbcr_weights
from rtcolor.simd.words import Q15, Q16

LEAST_GAIN = 0.45
"""Lower limit on a gain. With less, a repaired highlight can be mixed down to black, where its errors show."""
MOST_GAIN = 1.99
"""Upper limit on a gain, which must stay below 2 to fit an unsigned word in Q15."""
MOST_MIXING = 0.5
"""Limit on how much of the other two channels' errors, in all, the CCM may mix into a channel that comes out dark."""

_REPAIR_ERROR = 4
"""The error of a repaired highlight, in units of the error of decoding."""
_DARK_SHARE = 0.2
"""Threshold: a channel is dark below this share of the brightest one. There, sRGB's encoding magnifies errors most."""
_GREY_TOLERANCE = 1 / 3
"""Tolerance, in units of Q15's last place: a CCM that moves grey by less than this counts as keeping it."""

_POWERS = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (2, 1), (1, 2), (0, 3))
"""The powers of u and of v in each term of a cubic."""
_LINEAR_TERMS = 3
"""The number of `_POWERS`, from the first, that a 3×3 matrix needs."""
_OTHER_CHANNELS = 1 - np.eye(3)
_IDENTITY = linear_as_nsrm(np.eye(3))


def fixed_point_parameters(correction: Correction, format: PixelFormat) -> Floats | None:
    """Returns the whole numbers that `FixedPointSteps` reads, or None if the correction is not mild."""
    least_gains, most_gains = _range_of_gains(correction)
    if min(least_gains) < LEAST_GAIN or max(most_gains) > MOST_GAIN or correction.peak != 1:
        return None
    ccm = correction.ccm if correction.is_nsrm else linear_as_nsrm(correction.ccm)
    cubics = Q15 * (ccm - _IDENTITY) @ _change_of_terms()
    rows = cubics.tolist()
    keeps_grey = all(abs(row[0]) < _GREY_TOLERANCE for row in rows)
    fits_a_word = all(sum(map(abs, row)) < 0.99 * Q15 for row in rows)
    if not (keeps_grey and fits_a_word and _mixes_mildly(ccm, least_gains, most_gains)):
        return None

    red_gain, blue_gain = correction.gains
    highlight_start = min(correction.highlight_start * Q16, Q16 - 1)
    parameters = [*ycbcr_weights(format), Q15 * red_gain, Q15, Q15 * blue_gain, highlight_start]
    terms = len(_POWERS) if correction.is_nsrm else _LINEAR_TERMS
    for row in rows:
        parameters += row[1:terms]
    return np.rint(np.array(parameters, np.float32))


def _range_of_gains(correction: Correction) -> tuple[list[float], list[float]]:
    """Returns the least and the greatest gain of R, of G and of B, anywhere in the frame."""
    red_gain, blue_gain = correction.gains
    gains = [red_gain, 1.0, blue_gain]
    grid = correction.gain_grid
    if grid is None:
        return gains, gains
    planes = np.ascontiguousarray(grid.gains.reshape(-1, 3).T)  # along which NumPy is many times quicker
    return (planes.min(axis=1) * gains).tolist(), (planes.max(axis=1) * gains).tolist()


@cache
def _change_of_terms() -> Floats:
    """Returns the matrix that turns the coefficients of NSRM's terms into those of a cubic in u and v."""
    # Ten chromaticities settle a cubic.
    rgb = np.array([(red, green, 3 - red - green) for red in range(4) for green in range(4 - red)]) / 3
    u = rgb[:, 0] - rgb[:, 1]
    v = rgb[:, 2] - rgb[:, 1]
    terms = np.column_stack([u**u_power * v**v_power for u_power, v_power in _POWERS])
    return np.linalg.solve(terms, nsrm_terms(rgb)).T


def _mixes_mildly(nsrm_ccm: Floats, least_gains: list[float], most_gains: list[float]) -> bool:
    # The check is slow. With rounded numbers, one answer serves while the illuminant wanders.
    rounded_ccm = np.rint(nsrm_ccm * 256, dtype=np.float64) / 256
    may_be_repaired = tuple(gain * HIGHLIGHT_FULL < 1 for gain in least_gains)
    errors = tuple(math.ceil(20 * max(gain, 1)) / 20 for gain in most_gains)
    return _mixing(rounded_ccm.tobytes(), may_be_repaired, errors) <= MOST_MIXING


@lru_cache(maxsize=64)
def _mixing(ccm_bytes: bytes, may_be_repaired: tuple[bool, ...], usual_errors: tuple[float, ...]) -> float:
    """Returns the most that a channel takes of the other two's errors, among the colours in which it comes out dark."""
    nsrm_ccm = np.frombuffer(ccm_bytes).reshape(3, -1)
    probes = _probes()
    errors = np.where(probes.is_below_green & may_be_repaired, _REPAIR_ERROR, usual_errors)
    slopes = abs(probes.slopes @ nsrm_ccm.T) * _OTHER_CHANNELS  # by colour, input channel and output channel
    mixing = (slopes * errors[..., None]).sum(axis=1)
    is_dark = probes.terms @ nsrm_ccm.T < _DARK_SHARE
    return float(mixing.max(where=is_dark, initial=0))


class _Probes(NamedTuple):
    """Bright colours of every chromaticity, at which a CCM is tried."""

    terms: Floats
    """NSRM's terms for each colour."""
    slopes: Floats
    """The derivatives of `terms` with respect to R, G and B."""
    is_below_green: Pixels
    """Whether each channel is red or blue, and could have been raised toward a bright green."""


@cache
def _probes() -> _Probes:
    levels = np.linspace(0, 1, 7)
    colours = np.array([rgb for rgb in product(levels, repeat=3) if max(rgb) == 1])
    terms = nsrm_terms(colours)
    step = 1e-6
    slopes = (nsrm_terms(colours[:, None] + step * np.eye(3)) - terms[:, None]) / step
    is_below_green = (colours <= colours[:, 1:2]) & (colours >= LEAST_GAIN * HIGHLIGHT_START)
    is_below_green[:, 1] = False
    return _Probes(terms, slopes, is_below_green)
