"""The kernel's steps for glare and the tone curve, as `color/tone.py` has them. They are traced."""

from collections.abc import Sequence

from rtcolor.backends.cpu.highlights import brightest
from rtcolor.color.tone import DARKEST, MID_GREY, SHOULDER, Tone
from rtcolor.simd.curves import Encoder
from rtcolor.simd.lanes import Lanes, Triple
from rtcolor.simd.memory import Row


def tone_parameters(tone: Tone) -> list[float]:
    """Returns the numbers that `ToneSteps` reads."""
    offsets = [-glare * tone.glare_gain for glare in tone.glare]
    return [*offsets, tone.glare_gain, tone.shadow_gain - 1, tone.shadow_falloff, tone.contrast]


class ToneSteps:
    """Applies a `Tone`. It is made outside the kernel's loops."""

    def __init__(self, parameters: Row, has_contrast: bool) -> None:
        self._has_contrast = has_contrast
        self._glare_offsets = [parameters[channel] for channel in range(3)]
        self._glare_gain = parameters[3]
        self._shadow_lift = parameters[4]
        self._shadow_falloff = parameters[5]
        self._contrast = parameters[6]

    def without_glare(self, light: Triple) -> Triple:
        pairs = zip(light, self._glare_offsets, strict=True)
        red, green, blue = ((channel * self._glare_gain + offset).at_least(0) for channel, offset in pairs)
        return red, green, blue

    def gain_at(self, level: Lanes, numerator: Lanes, denominator: Lanes) -> Lanes:
        """Returns the whole gain of a pixel whose brightest channel is at `level`, given the shoulder's as a fraction.

        Divisions are slow, so the lift of the shadows is brought over the same denominator.
        """
        shouldered = (level * numerator).at_most(denominator)
        divisor = shouldered * self._shadow_falloff + denominator
        lifted = (denominator - shouldered) * self._shadow_lift + divisor
        gain = numerator * lifted / (denominator * divisor)
        if not self._has_contrast:
            return gain
        level = (level * gain).clip(DARKEST, 1)
        return gain * self._with_contrast(level) / level

    def _with_contrast(self, level: Lanes) -> Lanes:
        is_dark = level < MID_GREY
        from_end = is_dark.select(level, 1 - level)
        # On each side of mid grey, that side's own ratio is the smaller of the two.
        toward_grey = (level * (1 / MID_GREY)).at_most((1 - level) * (1 / (1 - MID_GREY)))
        moved = from_end / ((1 - self._contrast) * toward_grey + self._contrast)
        return is_dark.select(moved, 1 - moved)


def tone_mapped(srgb: Sequence[Lanes], bend: Lanes, tone: ToneSteps | None, encoder: Encoder) -> list[Lanes]:
    """Applies the curve to the brightest channel. It takes and gives light on the encoder's scale."""
    light = [channel - encoder.low for channel in srgb]
    level = brightest(light) * (1 / encoder.span)
    excess = (level - SHOULDER).at_least(0)
    divisor = excess * bend + 1
    numerator = divisor * SHOULDER + excess
    denominator = divisor * (excess + SHOULDER)
    gain = tone.gain_at(level.at_least(0), numerator, denominator) if tone else numerator / denominator
    return [channel * gain + encoder.low for channel in light]
