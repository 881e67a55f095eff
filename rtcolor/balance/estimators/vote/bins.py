"""The histogram's bins, which form a grid over the chroma plane, and the bins that the networks read."""

import numpy as np

KINDS = ("area", "bright", "brightest", "grey", "textured", "central", "edges", "highlights")
"""Each cell of a sample votes once in each kind. tests/balance/vote_in_numpy.py defines the kinds."""
OWN_COLOUR_KINDS = 6
"""The number of kinds, at the start of `KINDS`, in which a cell votes for its own colour, with different weights."""


ROWS = 84
"""The number of rows, which step in warmth by about 11 mired. Those beyond the candidates hold skin, sky and
foliage."""
COLUMNS = 32
"""The number of columns, which step in tint."""
ORIGIN = complex(-1.8, -0.78)
"""The point in the chroma plane of the first row and column."""
STEP = complex(0.05, 0.06)
"""The warmth from row to row, and the tint from column to column."""

CANDIDATE_ROWS = range(14, 70)
"""The rows that hold candidate illuminants, from blue sky to a candle."""
CANDIDATE_COLUMNS = range(8, 20)
"""The columns that hold candidate illuminants, to about 10° on either side of the curve."""
CANDIDATES = np.array([(row, column) for row in CANDIDATE_ROWS for column in CANDIDATE_COLUMNS])
"""The row and column of each candidate illuminant."""
IS_OUTERMOST = ((CANDIDATES[0] == CANDIDATES) | (CANDIDATES[-1] == CANDIDATES)).any(axis=1)
"""Whether each candidate lies on the border of the grid of candidates."""

LEVELS = 3
"""The number of levels of blur. Each applies [1, 2, 1] to the last, with its taps twice as far apart.
That gives Gaussians of 0.7, 1.6 and 3.2 steps."""
FLOOR = 3e-4
"""A small share of the votes that is added to each bin before the logarithm, so that no one kind has a veto."""


def _ring(level: int, rows: int, columns: int) -> list[tuple[int, int, int]]:
    """Returns the nine offsets of a 3×3 around a candidate, spaced by this many rows and columns."""
    return [(level, down * rows, across * columns) for down in (-1, 0, 1) for across in (-1, 0, 1)]


STENCIL = np.array(
    [
        *[(0, 0, 0), (0, -1, 0), (0, 1, 0), (0, 0, -1), (0, 0, 1)],
        *_ring(1, 3, 3),
        *[(1, -6, 0), (1, 6, 0), (1, 9, 0), (1, 6, -3), (1, 10, -3), (1, 6, 3)],  # sky; skin and wood
        *_ring(2, 7, 7),
        *[(2, -14, 0), (2, 14, 0), (2, 7, 12)],  # the last is foliage
    ]
)
"""The bins that give a candidate its score. Each is a level of blur, and an offset in rows and columns."""

# What a cell must be to vote, and how its surroundings weigh it.
NOISE_FLOOR = 1 / 30
"""Soft threshold: a cell's votes fade out as its weakest channel falls below this share of the frame's mean."""
FAINT_CONTRAST = 0.02
"""Soft threshold, in log units: differences between cells that are much smaller than this are mostly noise."""
GREY_TOLERANCE = 0.1
"""Tolerance: around a grey surface the three channels vary alike, to within this share of the local contrast."""
FLAT_WEIGHT = 0.002
"""The weight that lets a frame with no contrast at all vote for its own colour."""
CENTRE_RADIUS = 0.25
"""The central weight has fallen to a quarter at this radius, in sides of the frame.
That is about where a caller's face ends."""
