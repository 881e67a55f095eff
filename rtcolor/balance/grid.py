"""The grid over the chroma plane on which white points are tallied, and how the vote looks at it."""

import numpy as np

KINDS = ("area", "bright", "brightest", "grey", "textured", "central", "edges", "highlights")
"""Each cell of a sample votes once in each kind. `reference.votes` says how."""
OWN_COLOUR_KINDS = 6
"""In the first six a cell votes for its own colour, with different weights."""

ROWS, COLUMNS = 84, 32
ORIGIN, STEP = complex(-1.8, -0.78), complex(0.05, 0.06)
"""Rows run in warmth, by about 11 mired, and columns in tint. The margins hold skin, sky and foliage."""
CANDIDATE_ROWS, CANDIDATE_COLUMNS = range(14, 70), range(8, 20)
"""The illuminants that can win: from blue sky to a candle, and about 10° to either side of the curve."""
CANDIDATES = np.array([(row, column) for row in CANDIDATE_ROWS for column in CANDIDATE_COLUMNS])

LEVELS = 3
"""Of blur. Each applies [1, 2, 1] to the last with its taps twice as far apart: Gaussians of 0.7, 1.6 and 3.2 steps."""
FLOOR = 3e-4
"""A share of the votes that counts as next to none. Added before the logarithm, it denies any one kind a veto."""


def _ring(level: int, rows: int, columns: int) -> list[tuple[int, int, int]]:
    return [(level, down * rows, across * columns) for down in (-1, 0, 1) for across in (-1, 0, 1)]


VIEWS = np.array(
    [
        *[(0, 0, 0), (0, -1, 0), (0, 1, 0), (0, 0, -1), (0, 0, 1)],
        *_ring(1, 3, 3),
        *[(1, -6, 0), (1, 6, 0), (1, 9, 0), (1, 6, -3), (1, 10, -3), (1, 6, 3)],  # sky; skin and wood
        *_ring(2, 7, 7),
        *[(2, -14, 0), (2, 14, 0), (2, 7, 12)],  # the last is foliage
    ]
)
"""(level, rows, columns) from a candidate: the places whose tallies its score is made from."""

# What a cell must be to vote, and how its surroundings weigh it.
CLIPPED_SHARE = 0.1
"""A cell with more of its pixels clipped has lost its colour."""
NOISE_FLOOR = 1 / 30
"""Of the frame's mean. A cell fades out as its weakest channel falls below this."""
FAINT_CONTRAST = 0.02
"""In log units. Differences between cells that are much smaller than this are mostly noise."""
GREY_TOLERANCE = 0.1
"""Around a grey surface the channels vary alike, to within this share of the contrast."""
FLAT_WEIGHT = 0.002
"""Lets a frame with no contrast at all vote for its own colour."""
CENTRE_RADIUS = 0.25
"""In sides of the frame. The central weight has fallen to a quarter here, which is about where a caller's face ends."""
