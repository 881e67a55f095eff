"""From one shot's patches to its shading, its white, and the patches as even light would have shown them."""

from dataclasses import dataclass, replace

import numpy as np

from rtcolor.color import Floats
from rtcolor.errors import InputError
from rtcolor.fitting.charts.shading import ShadedFit, Shading, fit_shading
from rtcolor.fitting.charts.shots import Shot
from rtcolor.fitting.fit.tone import Tone

_DIMMEST_CHANNEL = 0.01


@dataclass(frozen=True)
class Measurement:
    shot: Shot
    shading: ShadedFit
    even: Floats
    """Each patch's linear RGB over its shading."""
    white: Floats
    """A perfect white's, under the chart's mean light."""
    tone: Tone

    @property
    def balanced(self) -> Floats:
        return self.even / self.white

    def balanced_without(self, patch: int) -> Floats:
        """As it would be had this patch's fold no part in the tone curve."""
        tone, signal = self.tone, self.shot.signal
        if not tone.held_out:
            return self.balanced
        rival = tone._replace(encoding=tone.held_out[patch % len(tone.held_out)])
        balanced: Floats = self.balanced * (rival.light(signal) + 1e-9) / (tone.light(signal) + 1e-9)
        return balanced

    def with_white_from(self, expected: Floats) -> "Measurement":
        """No grey patch is quite neutral, so each is compared with what it is `expected` to give, once balanced."""
        chart = self.shot.found.chart
        greys = self.shot.usable & chart.neutral
        weights = np.minimum(chart.targets[greys, 1], 0.35) ** 2  # dark greys suffer from flare and noise
        white = np.average(self.even[greys] / np.maximum(expected[greys], 1e-3), axis=0, weights=weights)
        if not white.min() > max(_DIMMEST_CHANNEL * white.max(), 1e-9):
            raise InputError(f"{self.shot.name}: the greys have next to nothing in one channel; check --black-level")
        return replace(self, white=white)


def measure(shot: Shot, tone: Tone, method: Shading) -> Measurement:
    chart, rgb = shot.found.chart, tone.light(shot.signal) * shot.lens_gains
    shading = fit_shading(rgb, chart, shot.usable + 1e-6, method)
    return Measurement(shot, shading, rgb / shading.field[:, None], np.ones(3), tone).with_white_from(chart.targets)
