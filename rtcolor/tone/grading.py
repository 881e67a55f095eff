"""Puts tone and the user's grade into a `Correction` that so far only balances the white."""

import numpy as np

from rtcolor.color.correction import Correction
from rtcolor.color.tone import Tone
from rtcolor.color.transfer import LUMINANCE_WEIGHTS
from rtcolor.controls import Controls
from rtcolor.tone.levels import Levels


def exposed(correction: Correction, stops: float, levels: Levels | None) -> Correction:
    """Adds an exposure, and the levels of auto tone if that is on."""
    if levels is None:
        return correction._replace(peak=2**stops) if stops else correction
    red_gain, blue_gain = correction.gains
    glare = levels.glare / red_gain, levels.glare, levels.glare / blue_gain
    tone = Tone(glare, shadow_gain=2**levels.shadow_stops)
    return correction._replace(peak=2 ** (stops + levels.stops), tone=tone)


def graded(correction: Correction, controls: Controls, fill_stops: float = 0.0) -> Correction:
    """Adds shadows, fill, contrast, saturation and the look. With none of those, it returns the very same object."""
    shadow_stops = controls.shadows + fill_stops
    if shadow_stops or controls.contrast != 1:
        tone = correction.tone or Tone()
        tone = tone._replace(shadow_gain=tone.shadow_gain * 2**shadow_stops, contrast=controls.contrast)
        correction = correction._replace(tone=tone)
    if controls.saturation != 1:
        saturating = controls.saturation * np.eye(3) + (1 - controls.saturation) * LUMINANCE_WEIGHTS
        correction = correction._replace(ccm=saturating @ correction.ccm)
    if controls.lut:
        correction = correction._replace(look=controls.lut)
    return correction


def fixed_stops(controls: Controls) -> float:
    """Returns the exposure that the user has set, which is none if it is left to rtcolor."""
    return 0.0 if controls.exposure == "auto" else controls.exposure
