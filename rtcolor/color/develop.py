"""From linear camera RGB to linear sRGB: glare, the gains, highlight repair, the CCM and the tone curve."""

import numpy as np

from rtcolor.color import Floats
from rtcolor.color.correction import HIGHLIGHT_FULL, HIGHLIGHT_START, Correction
from rtcolor.color.terms import nsrm_terms
from rtcolor.color.tone import tone_mapped, without_glare


def develop(light: Floats, correction: Correction, shading: Floats | float = 1.0) -> Floats:
    """Turns linear camera RGB into linear sRGB, which is not yet clipped. `shading` is each pixel's lens gains."""
    red_gain, blue_gain = correction.gains
    gains = np.array([red_gain, 1, blue_gain]) * shading
    clear = without_glare(light, correction.tone) if correction.tone else light
    balanced = np.minimum(clear * gains, 1)
    if not correction.is_identity:
        balanced = _repair_highlights(balanced, light)
    terms = nsrm_terms(balanced) if correction.is_nsrm else balanced
    srgb: Floats = terms @ correction.ccm.T * correction.peak
    if correction.peak > 1 or correction.tone:
        return tone_mapped(srgb, correction.shoulder_bend, correction.tone)
    return srgb


def _repair_highlights(balanced: Floats, light: Floats) -> Floats:
    """Raises each channel that the sensor clipped as far as makes the pixel neutral, as it could be any higher.

    A saturated colour keeps its hue, as its other channels give it nothing to rise to.
    """
    red, green, blue = np.moveaxis(balanced, -1, 0)
    # The most that a channel may rise to goes from 0 to 1 as it becomes certain that it was clipped.
    ceiling = (light - HIGHLIGHT_START) / (HIGHLIGHT_FULL - HIGHLIGHT_START)
    neutral = np.stack([green, np.minimum(red, blue), green], axis=-1)
    repaired: Floats = np.maximum(balanced, np.minimum(ceiling, neutral))
    return repaired
