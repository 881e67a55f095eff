"""From linear camera RGB to linear sRGB: the gains, highlight repair, the CCM and tone mapping."""

import numpy as np

from rtcolor.color import Floats
from rtcolor.color.correction import HIGHLIGHT_FULL, HIGHLIGHT_START, SHOULDER, Correction
from rtcolor.color.terms import nsrm_terms


def develop(light: Floats, correction: Correction, shading: Floats | float = 1.0) -> Floats:
    """The result is not yet clipped."""
    gains = np.array([correction.gains[0], 1, correction.gains[1]]) * shading
    balanced = _repair_highlights(np.minimum(light * gains, 1), light)
    terms = nsrm_terms(balanced) if correction.is_nsrm else balanced
    srgb: Floats = terms @ correction.ccm.T * correction.peak
    return _tone_map(srgb, correction.shoulder_bend) if correction.peak > 1 else srgb


def _tone_map(light: Floats, bend: float) -> Floats:
    """Reinhard's curve above the shoulder, on the brightest channel. The others follow it, so the hue stays."""
    excess = np.maximum(light.max(axis=-1, keepdims=True) - SHOULDER, 0)
    mapped: Floats = light * (SHOULDER + excess / (1 + bend * excess)) / (SHOULDER + excess)
    return mapped


def _repair_highlights(balanced: Floats, light: Floats) -> Floats:
    """A channel at the sensor's limit could be any higher, so it rises as far as makes the pixel neutral.

    A saturated colour keeps its hue, as its other channels give it nothing to rise to.
    """
    red, green, blue = np.moveaxis(balanced, -1, 0)
    reach = (light - HIGHLIGHT_START) / (HIGHLIGHT_FULL - HIGHLIGHT_START)
    neutral = np.stack([green, np.minimum(red, blue), green], axis=-1)
    repaired: Floats = np.maximum(balanced, np.minimum(reach, neutral))
    return repaired
