"""How a sample is divided into zones, and the thresholds by which they are compared.

A view is a frame as 16×16 zones: a float32 array with four rows, and a column for each zone. Distances in colour
are in the chroma plane, and those in brightness are in natural log units.
"""

from rtcolor.balance import SIDE

ACROSS = 16
"""The number of zones along each side of a frame."""

ZONES = ACROSS**2
"""The number of zones in a view."""

CELLS = (SIDE // ACROSS) ** 2
"""The number of a sample's cells in each zone."""

WARMTH, TINT, BRIGHTNESS, USABLE = range(4)
"""The rows of a view. Brightness is the log of green over the frame's mean. A zone is usable (1, else 0) if it is
neither dark nor clipped, and only then do its warmth and tint mean something."""

# Making a view

DARK_SHARE = 0.05
"""A zone is dark if a channel is under this share of its own mean, so a strong cast does not make all dark."""

CLIPPED_MARK = 512
"""What a clipped cell adds to its zone's sum of green's squares, which is otherwise at most 16.
So one sum carries both facts, and a zone's four sums fill one vector."""

CLIPPED_CELLS = 2
"""This many clipped cells make a zone unusable."""

UNLIKE_COLOUR = 0.18
"""Two zones whose colours are this far apart show different things."""

UNLIKE_BRIGHTNESS = 0.45
"""Two zones whose brightnesses are this far apart show different things."""

RICHNESS_STRIDE = 5
"""Comparing every fifth zone with all the others is as telling as comparing every pair."""

# Comparing two views

SHIFT_SCALES = (1e3, 0.1, 0.03, 0.02)
"""The scales of the Cauchy weights that find the common shift in colour.
Round by round, they narrow from the plain mean toward the mode."""

EXPOSURE_SCALES = (0.3, 0.1, 0.05)
"""The scales of the Cauchy weights that find the common shift in brightness."""

SHIFT_TOLERANCE_SHARE = 0.35
"""Surfaces follow a new light to within this share of its shift."""

SHIFT_NOISE = 0.018
"""Noise puts a zone's shift up to this much further from the common one."""

ASSUMED_DISSENTERS = 4
"""This many extra zones count against any shift, since a handful cannot agree on anything."""

# Matching the anchor

SAME_COLOUR = 0.05
"""Within this distance in colour a zone still shows what the anchor did, with its noise."""

SAME_BRIGHTNESS = 0.11
"""Within this distance in brightness a zone still shows what the anchor did, with its noise."""

HYSTERESIS = 0.5
"""A zone that matched may stray further by this share, or noise would flick zones in and out."""
