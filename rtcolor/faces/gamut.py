"""The colours that skin has, and the move that takes a face among them.

A chroma is complex(a*, b*) in CIELAB, of a colour that is scaled to one luminance.
"""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from rtcolor.color import Floats
from rtcolor.color.transfer import LUMINANCE_WEIGHTS

Chromas = NDArray[np.complex128]

# Skin of every tone lies in this sector of the a*b* plane. NIST's spectra (Cooksey, Allen and Tsai) have hues of 41° to
# 69°. Cheeks are redder, and cameras add chroma.
_HUE_DEGREES = (38.0, 69.0)
_CHROMAS = (14.0, 36.0)
_LUMINANCE = 0.3
_DARK_LUMINANCE = 0.14
"""Below this luminance the sector's greatest chroma rises, just as fast as scaling a face up adds chroma. A dark face
looks less colourful than it measures, and a fixed limit would turn it ashen."""

_INSET_SHARE = 0.3
"""How far inside the sector a skin colour is taken, as a share of how far outside it lay. The edge is not enough, since
half of a face lies beyond its median."""
_MOST_INSET = 2.5
"""Limit on that inset, in units of a*b*."""

_TOWARD_OLIVE = cmath.rect(1, math.radians(_HUE_DEGREES[1] + 90))
"""The direction that leads straight out of the sector, across its yellow edge."""
_SPARED_SHARE = 0.95
"""A move leaves about this share of a face on the healthy side of that edge. The rest may be eyes, brows or hair."""

_SRGB_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], LUMINANCE_WEIGHTS, [0.0193, 0.1192, 0.9505]])
_TO_RELATIVE_XYZ = _SRGB_TO_XYZ / _SRGB_TO_XYZ.sum(axis=1, keepdims=True)
_FROM_RELATIVE_XYZ = np.linalg.inv(_TO_RELATIVE_XYZ)


def chromas_of(srgb: Floats) -> Chromas:
    """Returns the chromas of N×3 colours in linear sRGB."""
    scaled = srgb * (_LUMINANCE / (srgb @ LUMINANCE_WEIGHTS))[:, None]
    x, y, z = np.cbrt(_TO_RELATIVE_XYZ @ scaled.T)
    chromas: Chromas = 500 * (x - y) + 200j * (y - z)
    return chromas


def srgb_of(chroma: complex) -> Floats:
    """Returns the linear sRGB, of luminance 1, that has this chroma."""
    y = math.cbrt(_LUMINANCE)
    roots = np.array([y + chroma.real / 500, y, y - chroma.imag / 200])
    srgb: Floats = _FROM_RELATIVE_XYZ @ roots**3 / _LUMINANCE
    return srgb


def natural_move(cheeks: complex, face: Chromas, luminance: float) -> complex:
    """Returns the least move that takes the cheeks into skin's sector, and turns none of the rest of the face olive.

    Cheeks are the reddest part of a face. If both cannot be had, they stay too red. `luminance` is the cheeks'.
    """
    greatest_chroma = _CHROMAS[1] * math.cbrt(max(_DARK_LUMINANCE / luminance, 1))
    outside = abs(_nearest_natural(cheeks, greatest_chroma) - cheeks)
    if outside == 0:
        return 0j
    move = _nearest_natural(cheeks, greatest_chroma, inset=min(_INSET_SHARE * outside, _MOST_INSET)) - cheeks
    toward_olive = (move / _TOWARD_OLIVE).real
    room = -np.quantile((face / _TOWARD_OLIVE).real, _SPARED_SHARE)
    excess = toward_olive - max(float(room), 0)
    return move - max(excess, 0) * _TOWARD_OLIVE


def _nearest_natural(chroma: complex, greatest_chroma: float, inset: float = 0.0) -> complex:
    """Returns the nearest chroma in skin's sector, or in that sector less a margin."""
    middle = math.radians(sum(_HUE_DEGREES) / 2)
    least = _CHROMAS[0] + inset
    most = greatest_chroma - inset
    reach = math.radians(_HUE_DEGREES[1]) - middle - inset / min(max(abs(chroma), least), most)
    off_middle = cmath.phase(chroma * cmath.rect(1, -middle))
    if abs(off_middle) <= reach and least <= abs(chroma) <= most:
        return chroma
    hue = min(max(off_middle, -reach), reach)
    along_hue = abs(chroma) * math.cos(off_middle - hue)
    return cmath.rect(min(max(along_hue, least), most), middle + hue)
