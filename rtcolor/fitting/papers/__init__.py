"""Three papers' methods as they were published, and the experiments that made their tables."""

import numpy as np
from numpy.typing import ArrayLike

from rtcolor.color import Floats
from rtcolor.errors import InputError

Summary = dict[str, float]
"""The "mean", "median" and "max" of some errors."""


def checked_colours(rgb: ArrayLike, targets: ArrayLike) -> tuple[Floats, Floats]:
    """Gives `rgb` and `targets` as N×3 arrays of finite floats, or raises `InputError`."""
    first = np.asarray(rgb, float)
    second = np.asarray(targets, float)
    if first.ndim != 2 or first.shape[1] != 3 or first.shape != second.shape or len(first) < 3:
        raise InputError(f"the colours must be two N×3 arrays with N at least 3, not {first.shape} and {second.shape}")
    if not (np.isfinite(first).all() and np.isfinite(second).all()):
        raise InputError("the colours hold NaN or infinity")
    return first, second


def summary(errors: Floats) -> Summary:
    return {"mean": float(np.mean(errors)), "median": float(np.median(errors)), "max": float(np.max(errors))}
