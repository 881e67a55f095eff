"""A black level as a user gives it: one share of full scale, or one for each channel."""

from collections.abc import Sequence

import numpy as np

from rtcolor.color import Floats
from rtcolor.errors import InputError

BlackLevel = float | Sequence[float]
"""One level; or those of R, G and B; or those of R, the G in red's rows, the G in blue's rows, and B."""

_HIGHEST = 0.99


def channel_levels(black_level: BlackLevel) -> Floats:
    """Returns the levels of R, the G in red's rows, the G in blue's rows, and B; or refuses the value."""
    refusal = InputError(
        f"black_level is a share of full scale, under {_HIGHEST}, or one for each of R, G, B or of R, Gr, Gb, B; "
        f"not {black_level!r}"
    )
    try:
        levels = np.atleast_1d(np.asarray(black_level, float))
    except (TypeError, ValueError):
        raise refusal from None
    if levels.shape not in ((1,), (3,), (4,)) or not ((levels >= 0) & (levels < _HIGHEST)).all():
        raise refusal
    if len(levels) == 3:
        return levels[[0, 1, 1, 2]]
    return np.resize(levels, 4)


def common_level(black_level: BlackLevel) -> float:
    """Returns the one level that all channels are brought to. It is the highest, so that no noise is clipped."""
    return float(channel_levels(black_level).max())
