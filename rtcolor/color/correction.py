"""All that a backend knows about colour."""

from typing import Literal, NamedTuple

import numpy as np

from rtcolor.color import Floats, White
from rtcolor.color.lens_shading import ShadingGrid
from rtcolor.color.pixel_format import LinearLight, PixelFormat
from rtcolor.color.transfer import Encoding, ToneCurve

Model = Literal["nsrm", "linear"]
MODELS: tuple[Model, ...] = "nsrm", "linear"
Demosaic = Literal["bilinear", "fine"]

HIGHLIGHT_START = 0.85
"""In linear light: above this a channel may have been cut short by the sensor's limit..."""
HIGHLIGHT_FULL = 0.95
"""...and above this it is taken to have been, since few sensors saturate at exactly full scale."""
SHOULDER = 0.6
"""In linear light: where tone mapping starts. It takes HDR's reference white to 0.81, which is 232 of 255."""
ROOT_PEDESTAL = 5e-4
"""Added to linear light before `fine` demosaicing takes its square root, which at zero would magnify noise."""


class Correction(NamedTuple):
    """How to turn camera RGB into sRGB under one light."""

    encoding: Encoding
    black_level: float
    gains: White
    """The white balance gains for red and for blue. Green's is 1."""
    ccm: Floats
    """The colour correction matrix, from balanced camera RGB to linear sRGB: 3×3, or for NSRM's terms 3×10."""
    peak: float = 1.0
    """The input's full scale, in units of white: an exposure's gain, or HDR's range. Above 1, it is tone-mapped."""
    shading: ShadingGrid | None = None
    demosaic: Demosaic = "bilinear"

    def reading(self, format: PixelFormat) -> "Correction":
        return (
            self._replace(encoding="linear", black_level=0.0, peak=self.peak * format.peak)
            if isinstance(format, LinearLight)
            else self
        )

    @property
    def is_nsrm(self) -> bool:
        return bool(self.ccm.shape[1] == 10)

    @property
    def shoulder_bend(self) -> float:
        """Light that lies d above the shoulder comes out d / (1 + bend × d) above it, so the peak comes out at 1."""
        return 1 / (1 - SHOULDER) - 1 / (max(self.peak, 1) - SHOULDER)

    def without_colour(self) -> "Correction":
        """Camera RGB, with no white balance and no CCM."""
        return self._replace(gains=(1.0, 1.0), ccm=np.eye(3))

    def undone(self, format: PixelFormat) -> "Correction":
        """Decodes as this one does and corrects nothing: the picture as the camera gave it."""
        encoding = "srgb" if isinstance(self.encoding, ToneCurve) else self.encoding
        return self.without_colour()._replace(encoding=encoding, peak=1.0, shading=None).reading(format)
