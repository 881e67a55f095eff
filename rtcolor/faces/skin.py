"""The colour of a face, the colours that skin has, and the gains that take the one to the other."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats
from rtcolor.color.correction import Correction
from rtcolor.color.develop import develop
from rtcolor.faces.detector import Detection
from rtcolor.faces.thumbnail import Thumbnail

# Skin of every tone lies in this sector of CIELAB's a*b* plane, once it is scaled to one luminance. NIST's spectra
# (Cooksey, Allen and Tsai) have hues of 41° to 69°. Cheeks are redder, and cameras add chroma.
_HUE_DEGREES = (38.0, 69.0)
_CHROMAS = (14.0, 36.0)
_LUMINANCE = 0.3

_INSET_SHARE = 0.3
"""How far inside the sector a skin colour is taken, as a share of how far outside it lay. The edge is not enough, since
half of a face lies beyond its median."""
_MOST_INSET = 2.5
"""Limit on that inset, in units of a*b*."""

MOST_RAISED_STOPS = 1.5
_MOST_LOWERED_STOPS = 1.0
_LARGEST_LOG_GAIN = 1.1
"""Limit on each channel's log gain, about a factor of 3. A face cannot be saved from a greater cast."""
_SOLVING_STEPS = 6
_DARK_LUMINANCES = (0.002, 0.006)
"""Soft threshold, in linear luminance: a darker face shows mostly noise, so its correction fades out between these."""
_BLOWN_LEVELS = (0.8, 0.95)
"""Soft threshold, in linear camera RGB: a face whose weakest channel is this bright has lost its colour to clipping, so
its correction fades out between these."""
_MASKED_CHROMA = 22.0
"""Threshold, in a*b*: cheeks that differ this much from the brow are taken to be covered, as by a mask."""

_SRGB_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
_LUMA = _SRGB_TO_XYZ[1]
_TO_RELATIVE_XYZ = _SRGB_TO_XYZ / _SRGB_TO_XYZ.sum(axis=1, keepdims=True)
_FROM_RELATIVE_XYZ = np.linalg.inv(_TO_RELATIVE_XYZ)


class SkinGains(NamedTuple):
    """The natural logarithms of the gains for one person, in camera RGB."""

    temperature: Floats
    """The part along the calibrated curve. It undoes an illuminant, and so applies to the whole person."""
    tint: Floats
    """The part off the calibrated curve. It applies to skin alone, or clothes would turn green."""
    exposure: float
    """The part that is common to the channels. It is zero unless the user has kept a skin colour."""

    def toward(self, other: "SkinGains", share: float) -> "SkinGains":
        temperature = self.temperature + (other.temperature - self.temperature) * share
        tint = self.tint + (other.tint - self.tint) * share
        return SkinGains(temperature, tint, self.exposure + (other.exposure - self.exposure) * share)

    def scaled(self, factor: float) -> "SkinGains":
        return SkinGains(self.temperature * factor, self.tint * factor, self.exposure * factor)

    @property
    def largest(self) -> float:
        return max(float(abs(self.temperature).max()), float(abs(self.tint).max()), abs(self.exposure))


NO_GAINS = SkinGains(np.zeros(3), np.zeros(3), 0.0)


class Skin(NamedTuple):
    """A face's colour at one moment."""

    camera_rgb: Floats
    correction: Correction
    """The room's correction at that moment, with no strength or warmth."""
    has_colour: bool
    """Whether the picture had colour. A monochrome picture must stay monochrome."""

    def developed(self, log_gains: Floats | float = 0.0) -> Floats:
        """Returns the skin's colour in linear sRGB, after these local gains and the room's correction."""
        srgb: Floats = np.maximum(develop(self.camera_rgb, self.correction, np.exp(log_gains)), 1e-5)
        return srgb


def measure(thumbnail: Thumbnail, face: Detection) -> Skin:
    """Returns the median colour of the cheeks and the nose, which beards, glasses and hair mostly leave bare."""
    eye, other_eye, nose, mouth, other_mouth = face.landmarks
    outward = 0.12 * (eye - other_eye)
    between_eyes = (eye + other_eye) / 2
    cheeks = [(eye + mouth) / 2 + outward, (other_eye + other_mouth) / 2 - outward]
    bridge = 0.75 * nose + 0.25 * between_eyes
    brow = between_eyes + 0.2 * (between_eyes - (mouth + other_mouth) / 2)
    radius = max(0.09 * face.box.width, 1.0)

    has_colour = not thumbnail.is_monochrome
    lower = Skin(_median_at(thumbnail, [*cheeks, bridge], radius), thumbnail.correction, has_colour)
    upper = Skin(_median_at(thumbnail, [brow], radius), thumbnail.correction, has_colour)
    if _looks_masked(lower.developed(), upper.developed()):
        return upper
    return lower


def natural_gains(skin: Skin, along_curve: Floats) -> SkinGains:
    """Returns the gains that take a face to the nearest natural skin colour, at the same luminance.

    `along_curve` is the direction of the log gains that undo a change of colour temperature.
    """
    colour = skin.developed()
    chroma = _chroma(colour)
    aim = _aim_for(chroma)
    if aim == chroma or not skin.has_colour:
        return NO_GAINS
    luminance = float(colour @ _LUMA)
    whole = _solve(skin, _srgb(aim) * luminance)
    temperature = along_curve * (along_curve @ whole)
    temperature -= math.log(skin.developed(temperature) @ _LUMA / luminance)
    return SkinGains(temperature, whole - temperature, 0.0).scaled(_trust(skin))


def kept_gains(skin: Skin, kept: Floats) -> SkinGains:
    """Returns the gains that take skin to the colour and the luminance that were kept."""
    luminance = float(skin.developed() @ _LUMA)
    kept_luminance = float(kept @ _LUMA)
    stops = min(max(math.log2(kept_luminance / luminance), -_MOST_LOWERED_STOPS), MOST_RAISED_STOPS)
    colour: Floats = np.zeros(3)
    if skin.has_colour:
        # This person's true colour is known, so all that differs from it is the illuminant's doing.
        colour = _solve(skin, kept * luminance / kept_luminance) * _trust(skin)
    return SkinGains(colour, np.zeros(3), stops * math.log(2))


def _median_at(thumbnail: Thumbnail, spots: list[Floats], radius: float) -> Floats:
    height, width = thumbnail.shape
    reach = math.ceil(radius)
    down, across = np.nonzero(np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) <= radius)
    x, y = np.rint(spots).astype(int).T[:, :, None]
    rows = np.clip(y + down - reach, 0, height - 1).ravel()
    columns = np.clip(x + across - reach, 0, width - 1).ravel()
    in_order = np.sort(thumbnail.camera_rgb[:, rows, columns])
    return in_order[:, len(rows) // 2].astype(float)


def _looks_masked(cheeks: Floats, brow: Floats) -> bool:
    """Returns whether the brow is natural skin, and the cheeks are quite another colour."""
    brow_chroma = _chroma(brow)
    brow_is_natural = abs(_nearest_natural(brow_chroma) - brow_chroma) < 3
    return brow_is_natural and abs(_chroma(cheeks) - brow_chroma) > _MASKED_CHROMA


def _trust(skin: Skin) -> float:
    """Returns 1 for a face whose colour can be read, and down to 0 for one that is black or blown."""
    bright_enough = np.interp(skin.developed() @ _LUMA, _DARK_LUMINANCES, (0, 1))
    not_blown = np.interp(skin.camera_rgb.min(), _BLOWN_LEVELS, (1, 0))
    return float(bright_enough * not_blown)


def _solve(skin: Skin, wanted: Floats) -> Floats:
    """Returns the log gains under which skin develops to `wanted`, by Gauss and Newton's method."""
    step = 0.02
    log_gains = np.zeros(3)
    for _ in range(_SOLVING_STEPS):
        # The first row is the present result, and the others show what each gain does to it.
        trials = np.sqrt(skin.developed(log_gains - step * np.eye(4, 3, -1)) / wanted.max())
        error = np.sqrt(wanted / wanted.max()) - trials[0]
        if abs(error).max() < 1e-3:
            break
        slopes = (trials[0] - trials[1:]) / step
        # The damping keeps a clipped channel, whose gain does nothing, from running away.
        change = np.linalg.solve(slopes @ slopes.T + 1e-3 * np.eye(3), slopes @ error)
        log_gains = np.clip(log_gains + change, -_LARGEST_LOG_GAIN, _LARGEST_LOG_GAIN)
    return log_gains


# A chroma is complex(a*, b*), of a colour that is scaled to `_LUMINANCE`.


def _chroma(srgb: Floats) -> complex:
    x, y, z = np.cbrt(_TO_RELATIVE_XYZ @ srgb * (_LUMINANCE / (srgb @ _LUMA)))
    return complex(500 * (x - y), 200 * (y - z))


def _srgb(chroma: complex) -> Floats:
    """Returns the linear sRGB, of luminance 1, that has this chroma."""
    y = math.cbrt(_LUMINANCE)
    roots = np.array([y + chroma.real / 500, y, y - chroma.imag / 200])
    srgb: Floats = _FROM_RELATIVE_XYZ @ roots**3 / _LUMINANCE
    return srgb


def _nearest_natural(chroma: complex, inset: float = 0.0) -> complex:
    """Returns the nearest chroma in skin's sector, or in that sector less a margin."""
    middle = math.radians(sum(_HUE_DEGREES) / 2)
    least = _CHROMAS[0] + inset
    most = _CHROMAS[1] - inset
    reach = math.radians(_HUE_DEGREES[1]) - middle - inset / min(max(abs(chroma), least), most)
    off_middle = cmath.phase(chroma * cmath.rect(1, -middle))
    if abs(off_middle) <= reach and least <= abs(chroma) <= most:
        return chroma
    hue = min(max(off_middle, -reach), reach)
    along_hue = abs(chroma) * math.cos(off_middle - hue)
    return cmath.rect(min(max(along_hue, least), most), middle + hue)


def _aim_for(chroma: complex) -> complex:
    outside = abs(_nearest_natural(chroma) - chroma)
    return _nearest_natural(chroma, inset=min(_INSET_SHARE * outside, _MOST_INSET))
