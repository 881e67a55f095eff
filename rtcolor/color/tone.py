"""The tone curve: a shoulder for highlights, a lift for shadows, and contrast. All of it works on linear light."""

from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats

SHOULDER = 0.6
"""The linear light at which tone mapping starts. This takes HDR's diffuse white to 0.81, which is 232 of 255."""

MID_GREY = 0.18
"""The linear light that contrast leaves where it is."""

DARKEST = 1e-6
"""The least light that the curve is worked out for. Anything darker gets the same gain."""


class Tone(NamedTuple):
    """The changes of tone that are more than a gain. The defaults change nothing."""

    glare: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The veiling glare, in linear camera RGB. It is taken off before the white balance."""
    shadow_gain: float = 1.0
    """The gain of the darkest tones. It falls to 1 at white."""
    contrast: float = 1.0
    """The slope at mid grey."""

    @property
    def glare_gain(self) -> float:
        """The gain that takes white back to 1, once the glare is off."""
        return 1 / (1 - self.glare[1])

    @property
    def shadow_falloff(self) -> float:
        """How soon the gain of the shadows falls as the light rises. It is enough to keep the curve rising."""
        return max(self.shadow_gain, 1) + 2


def shoulder_bend(peak: float) -> float:
    """Returns the strength of the shoulder that takes `peak` to 1.

    Light that lies d above the shoulder comes out d / (1 + bend × d) above it, as in Reinhard's curve.
    """
    return 1 / (1 - SHOULDER) - 1 / (max(peak, 1) - SHOULDER)


def without_glare(light: Floats, tone: Tone) -> Floats:
    """Takes the glare off linear camera RGB."""
    clear: Floats = np.maximum(light - tone.glare, 0) * tone.glare_gain
    return clear


def tone_mapped(srgb: Floats, bend: float, tone: Tone | None) -> Floats:
    """Applies the curve to the brightest channel of linear sRGB. The others follow, so the hue stays."""
    brightest = srgb.max(axis=-1, keepdims=True)
    excess = np.maximum(brightest - SHOULDER, 0)
    gain = (SHOULDER + excess / (1 + bend * excess)) / (SHOULDER + excess)
    if tone:
        level = np.clip(brightest * gain, DARKEST, 1)
        gain *= _with_contrast(_with_shadows(level, tone), tone.contrast) / level
    mapped: Floats = srgb * gain
    return mapped


def _with_shadows(level: Floats, tone: Tone) -> Floats:
    share_of_lift = (1 - level) / (1 + tone.shadow_falloff * level)
    lifted: Floats = level * (1 + (tone.shadow_gain - 1) * share_of_lift)
    return lifted


def _with_contrast(level: Floats, slope: float) -> Floats:
    """Applies an S-curve of two hyperbolas that meet at mid grey. Black and white stay, so nothing new is clipped."""
    is_dark = level < MID_GREY
    from_end = np.where(is_dark, level, 1 - level)
    toward_grey = from_end / np.where(is_dark, MID_GREY, 1 - MID_GREY)
    moved = from_end / (slope + (1 - slope) * toward_grey)
    return np.where(is_dark, moved, 1 - moved)
