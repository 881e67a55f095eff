"""All that a backend knows about colour."""

from typing import Literal, NamedTuple

import numpy as np

from rtcolor.color import Floats, White
from rtcolor.color.pixel_format import LinearLight, PixelFormat
from rtcolor.color.transfer import Encoding

Model = Literal["nsrm", "linear"]
MODELS = ("nsrm", "linear")

HIGHLIGHT_START = 0.85
"""In linear light: above this a channel may have been cut short by the sensor's limit..."""
HIGHLIGHT_FULL = 0.95
"""...and above this it is taken to have been, since few sensors saturate at exactly full scale."""
SHOULDER = 0.6
"""In linear light: where tone mapping starts. It takes reference white to 0.8, which is 231 of 255."""


class Correction(NamedTuple):
    """How to turn camera RGB into sRGB under one light."""

    encoding: Encoding
    black_level: float
    gains: White
    """The white balance gains for red and for blue. Green's is 1."""
    ccm: Floats
    """The colour correction matrix, from balanced camera RGB to linear sRGB: 3×3, or for NSRM's terms 3×10."""
    peak: float = 1.0
    """The input's full scale, in units of white. Above 1, the corrected light is tone-mapped."""

    def reading(self, format: PixelFormat) -> "Correction":
        return (
            self._replace(encoding="linear", black_level=0.0, peak=format.peak)
            if isinstance(format, LinearLight)
            else self
        )

    @property
    def is_nsrm(self) -> bool:
        return bool(self.ccm.shape[1] == 10)

    def without_colour(self) -> "Correction":
        """Decodes as this one does and corrects nothing: the picture as the camera gave it."""
        return self._replace(gains=(1.0, 1.0), ccm=np.eye(3))
