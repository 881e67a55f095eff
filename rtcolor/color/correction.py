"""All that a backend knows about colour."""

from typing import Literal, NamedTuple

import numpy as np

from rtcolor.color import Floats, White
from rtcolor.color.transfer import Encoding

Model = Literal["nsrm", "linear"]
MODELS = ("nsrm", "linear")

HIGHLIGHT_START = 0.85
"""In linear light: above this a channel may have been cut short by the sensor's limit..."""
HIGHLIGHT_FULL = 0.95
"""...and above this it is taken to have been, since few sensors saturate at exactly full scale."""


class Correction(NamedTuple):
    """How to turn camera RGB into sRGB under one light."""

    encoding: Encoding
    black_level: float
    gains: White
    """The factors for red and for blue. Green's is 1."""
    coefficients: Floats
    """3×3 (linear) or 3×10 (NSRM): linear sRGB from balanced camera RGB."""

    @property
    def is_nsrm(self) -> bool:
        return bool(self.coefficients.shape[1] == 10)

    def without_colour(self) -> "Correction":
        """Decodes as this one does and corrects nothing: the picture as the camera gave it."""
        return self._replace(gains=(1.0, 1.0), coefficients=np.eye(3))
