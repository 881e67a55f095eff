"""How far a benchmark's figure is likely to lie from that of another run of the same code."""

import math
from collections.abc import Sequence

import numpy as np

_BLOCKS = 20
_LASTING_SHARE = 0.4
"""A shared machine's load lasts for minutes, so this much of the scatter within a run does not average out."""
_PROCESS_NOISE = 0.02
"""Each process also runs a little faster or slower throughout, by where its memory lies."""
_TRIMMED_SHARE = 0.15
_TRIMMING_COST = 1.1
"""A trimmed mean's standard error is about this many times a plain one's."""
_LASTING_RATIO_NOISE = 0.025
"""A ratio to the control differs this much from run to run, however many turns there are."""
_NORMAL_INTERQUARTILE_RANGE = 1.35
"""This is in standard deviations."""


LEAST_COUNTS = {"p95": 20, "p99": 100}
"""The fewest times that have each percentile. Of fewer, it would only be the greatest."""
_STANDARD_ERRORS_IN_95_PERCENT = 1.96


def borne(percentiles: dict[str, float], count: int) -> dict[str, float]:
    """Leaves out the percentiles that this many times cannot give."""
    return {name: ms for name, ms in percentiles.items() if count >= LEAST_COUNTS.get(name, 1)}


def interval_of(ratio: float, noise: float | None, other_noise: float | None) -> tuple[float, float] | None:
    """Returns the 95% interval of a ratio of two times, or None if the noise of either is not known."""
    if noise is None or other_noise is None:
        return None
    margin = math.exp(_STANDARD_ERRORS_IN_95_PERCENT * math.hypot(noise, other_noise))
    return round(ratio / margin, 3), round(ratio * margin, 3)


def noise_of(times: Sequence[float]) -> float | None:
    """Returns the standard error of the middle of these times, as a share of it, or None if there are too few.

    Successive times are not independent, so this goes by the scatter among blocks of them: the method of batch means.
    """
    if len(times) < 3:
        return None
    blocks = np.array_split(np.asarray(times), min(_BLOCKS, len(times)))
    scatter = np.std(np.log([np.median(block) for block in blocks]), ddof=1)
    share = max(1 / math.sqrt(len(blocks)), _LASTING_SHARE)
    return round(math.hypot(share * scatter, _PROCESS_NOISE), 4)


def noise_of_ratio(ratios: Sequence[float]) -> float | None:
    """Returns the standard error of `typical_ratio`, as a share of it, or None if there are too few.

    Where the load changes between two turns, their ratio is far off. So this goes by the interquartile range.
    """
    if len(ratios) < 3:
        return None
    lower, upper = np.percentile(np.log(ratios), [25, 75])
    scatter = (upper - lower) / _NORMAL_INTERQUARTILE_RANGE
    return round(math.hypot(_TRIMMING_COST * scatter / math.sqrt(len(ratios)), _LASTING_RATIO_NOISE), 4)


def typical_ratio(ratios: Sequence[float]) -> float:
    """Returns their geometric mean, without the least and the greatest."""
    trimmed = int(_TRIMMED_SHARE * len(ratios))
    kept = sorted(ratios)[trimmed : len(ratios) - trimmed]
    return float(np.exp(np.log(kept).mean()))
