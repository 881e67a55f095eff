"""`Correction`, which is all that a backend knows about colour."""

from typing import Literal, NamedTuple

import numpy as np

from rtcolor.color import Floats, White
from rtcolor.color.lens_shading import ShadingGrid
from rtcolor.color.look import Look
from rtcolor.color.pixel_format import LinearLight, PixelFormat
from rtcolor.color.terms import linear_as_nsrm
from rtcolor.color.tone import Tone, shoulder_bend
from rtcolor.color.transfer import Encoding, ToneCurve

Model = Literal["nsrm", "linear"]
"""The form of the CCM: ten terms of a pixel's chromaticity (see `terms.nsrm_terms`), or a 3×3 matrix."""

MODELS: tuple[Model, ...] = "nsrm", "linear"

Demosaic = Literal["bilinear", "fine"]

HIGHLIGHT_START = 0.85
"""The linear light above which a channel may have been clipped by the sensor."""

HIGHLIGHT_FULL = 0.95
"""The linear light above which a channel is taken to be clipped, since few sensors saturate at exactly full scale."""

ROOT_PEDESTAL = 5e-4
"""This is added to linear light before `fine` demosaicing takes its square root, which at zero would magnify noise."""

_NO_HIGHLIGHTS = 1000.0
"""A threshold of linear light that no pixel reaches. It turns the repair of highlights off."""

_NSRM_IDENTITY = linear_as_nsrm(np.eye(3))


class Correction(NamedTuple):
    """How to turn camera RGB into sRGB under one illuminant."""

    encoding: Encoding
    """The transfer function of the frame's samples."""
    black_level: float
    """The signal that means no light, as a share of full scale."""
    gains: White
    """The white balance gains for red and for blue. Green's is 1."""
    ccm: Floats
    """The colour correction matrix, from balanced camera RGB to linear sRGB: 3×3, or for NSRM's terms 3×10."""
    peak: float = 1.0
    """The input's full scale, in units of white: an exposure's gain, or HDR's range. Above 1, it is tone-mapped."""
    shading: ShadingGrid | None = None
    """The lens shading correction, if there is one."""
    demosaic: Demosaic = "bilinear"
    local_gains: ShadingGrid | None = None
    """The gains for people, as a grid over the frame. They act as the lens shading's do."""
    tone: Tone | None = None
    """Glare, shadows and contrast. Even a `Tone` that changes nothing keeps a stream on the kernel for those."""
    look: Look | None = None

    @property
    def gain_grid(self) -> ShadingGrid | None:
        """All the gains that vary over the frame, as one grid."""
        if self.shading and self.local_gains:
            return self.local_gains.times(self.shading)
        return self.shading or self.local_gains

    def for_format(self, format: PixelFormat) -> "Correction":
        """This correction, adapted to frames of `format`: what their source has decoded is not decoded again."""
        if not isinstance(format, LinearLight):
            return self
        return self._replace(encoding="linear", black_level=0.0, peak=self.peak * format.peak)

    @property
    def is_nsrm(self) -> bool:
        return bool(self.ccm.shape[1] == 10)

    @property
    def is_identity(self) -> bool:
        """Whether this leaves linear light exactly as it is, as a strength of 0 does. A look comes later."""
        if tuple(self.gains) != (1, 1) or self.peak != 1 or self.shading or self.local_gains:
            return False
        if self.tone not in (None, Tone()):
            return False
        return np.array_equal(self.ccm, _NSRM_IDENTITY if self.is_nsrm else np.eye(3))

    @property
    def highlight_start(self) -> float:
        """The light above which highlights are repaired. The identity gives them no cast, and so repairs none."""
        return _NO_HIGHLIGHTS if self.is_identity else HIGHLIGHT_START

    @property
    def shadow_gain(self) -> float:
        """The gain that the darkest tones get from the exposure and the tone curve."""
        return self.peak * self.tone.shadow_gain if self.tone else self.peak

    @property
    def shoulder_bend(self) -> float:
        return shoulder_bend(self.peak)

    def without_colour(self) -> "Correction":
        """This correction with no white balance, of the room or of people, no CCM and no grade. It gives camera RGB."""
        return self._replace(gains=(1.0, 1.0), ccm=np.eye(3), local_gains=None, tone=None, look=None)

    def decoding_only(self, format: PixelFormat) -> "Correction":
        """A correction that only decodes as this one does, and so gives the picture as the camera gave it."""
        encoding = "srgb" if isinstance(self.encoding, ToneCurve) else self.encoding
        uncorrected = self.without_colour()._replace(encoding=encoding, peak=1.0, shading=None)
        return uncorrected.for_format(format)
