"""Plain maths: transfer functions, pixel formats, regression terms, and the `Correction` value."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Pixels = NDArray[Any]
White = tuple[float, float]
"""(G/R, G/B) of a neutral surface in linear camera RGB."""
