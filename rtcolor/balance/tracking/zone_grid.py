"""How a sample is divided into zones, and the thresholds by which they are compared.

A zone map is a frame as 16×16 zones: a float32 array with four rows, and a column for each zone. Distances in colour
are in the chroma plane, and those in brightness are in natural log units.
"""

from rtcolor.balance import SIDE

ACROSS = 16
"""The number of zones along each side of a frame."""

ZONES = ACROSS**2
"""The number of zones in a zone map."""

CELLS = (SIDE // ACROSS) ** 2
"""The number of a sample's cells in each zone."""

WARMTH, TINT, BRIGHTNESS, USABLE = range(4)
"""The rows of a zone map. Brightness is the log of green over the frame's mean. A zone is usable (1, else 0) if it is
neither dark nor clipped, and only then do its warmth and tint mean something."""

# Making a zone map

DARK_SHARE = 0.05
"""Threshold: a zone is dark if a channel is under this share of its mean in the frame.
Each channel has its own, so that a strong cast does not make every zone dark."""

CLIPPED_MARK = 512
"""Marker that a clipped cell adds to its zone's sum of green's squares, which is otherwise at most 16.
So that sum also counts the clipped cells, and a zone's four sums fill one vector."""

CLIPPED_CELLS = 2
"""Threshold: this many clipped cells make a zone unusable. One may be a glint."""

UNLIKE_COLOUR = 0.18
"""Threshold, in chroma: for a frame's richness, zones this far apart show different things."""

UNLIKE_BRIGHTNESS = 0.45
"""Threshold, in log brightness, for the same. Shading on one surface seldom comes to it."""

RICHNESS_STRIDE = 5
"""Stride, in zones: comparing every fifth with all the others gives the richness at a fifth of the cost."""

# Comparing two zone maps

SHIFT_SCALES = (1e3, 0.1, 0.03, 0.02)
"""The scales of the Cauchy weights that find the common shift in colour.
Round by round, they narrow from the plain mean toward the mode."""

EXPOSURE_SCALES = (0.3, 0.1, 0.05)
"""The scales of the Cauchy weights that find the common shift in brightness."""

SHIFT_TOLERANCE_SHARE = 0.35
"""Tolerance: surfaces follow a new illuminant to within this share of its shift."""

SHIFT_NOISE = 0.018
"""Tolerance, in chroma: noise puts a zone's shift up to this much further from the common one."""

ASSUMED_DISSENTERS = 4
"""Prior count of zones that disagree with any shift, so that a handful of usable zones is no agreement."""

# Matching the anchor

SAME_COLOUR = 0.05
"""Threshold, in chroma: within this distance a zone matches the anchor. It allows for noise."""

SAME_BRIGHTNESS = 0.11
"""Threshold, in log brightness: within this distance a zone matches the anchor. It allows for noise."""

HYSTERESIS = 0.5
"""Share by which both thresholds widen for a zone that matched last time, or noise would flick zones in and out."""
