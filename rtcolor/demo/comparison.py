"""The demo's picture: the input and the output side by side, with the truth and the error of each."""

from collections import Counter
from functools import cache
from typing import NamedTuple

import numpy as np

from rtcolor.backends.cpu.recoding import recoded
from rtcolor.color import Floats, Pixels
from rtcolor.color.kelvin import LOCKED_KELVIN
from rtcolor.color.orientation import Area
from rtcolor.color.pixel_format import BGR, PixelFormat
from rtcolor.color.transfer import decode
from rtcolor.color.white import degrees_between, rgb_of
from rtcolor.demo import scene
from rtcolor.demo.camera import EXPOSURE, DemoCamera, TrueLight
from rtcolor.fitting.spectra import colorimetry
from rtcolor.live.lettering import AMBER, DIM, text_width, write
from rtcolor.pipeline import Balance
from rtcolor.stream.frame import BalancedFrame

_UPPER_BAR = 0.094
"""The height of the bar that holds the captions, as a share of a frame's width."""
_LOWER_BAR = 0.07
"""The height of the bar that leaves room for the window's status line, likewise."""
_BAR_LEVEL = 18
_PATCH_OFFSETS = np.mgrid[-8:9:4, -8:9:4].reshape(2, -1).T
"""Where a patch is sampled, from its centre, in the scene's units."""


class Figures(NamedTuple):
    true_kelvin: float
    estimated_kelvin: float
    degrees: float
    input_delta_e: float
    output_delta_e: float


class Comparer:
    """Turns each of the demo's frames into a comparison, and keeps the mean figures under each illuminant."""

    def __init__(self, camera: DemoCamera) -> None:
        self._camera = camera
        self._counts: Counter[str] = Counter()
        self._sums: dict[str, Floats] = {}

    def compose(self, frame: BalancedFrame) -> BalancedFrame:
        true_light = self._camera.light_at(frame.time)
        comparison = Comparison(frame, true_light)
        self._counts[true_light.name] += 1
        self._sums[true_light.name] = self._sums.get(true_light.name, 0) + np.array(comparison.figures)
        return comparison

    def means(self) -> dict[str, Figures]:
        return {name: Figures(*(self._sums[name] / count).tolist()) for name, count in self._counts.items()}


class Comparison(BalancedFrame):
    """A frame whose picture holds the input on the left and the output on the right."""

    def __init__(self, frame: BalancedFrame, true_light: TrueLight) -> None:
        super().__init__(frame.source, frame.picture, frame.balance, frame.pipeline, frame.dropped, frame.stamps)
        self._true_light = true_light
        calibration = frame.balance.calibration
        light = frame.balance.light
        # The input is shown as a camera with its white balance locked would show it.
        before = frame.render(calibration.at(calibration.curve.white_at(LOCKED_KELVIN), "linear"))
        after = frame.stored()
        degrees = float(degrees_between(true_light.white, rgb_of(light.white)))
        self.figures = Figures(true_light.kelvin, light.kelvin, degrees, *_chart_errors([before, after]))

        width, height = frame.source.size
        top = _even(_UPPER_BAR * width)
        whole_height = top + height + _even(_LOWER_BAR * width)
        self.area = Area(0.5, top / whole_height, 0.5, height / whole_height)
        self._output_half = np.s_[top : top + height, width:]
        self._picture = np.full((whole_height, 2 * width, 3), _BAR_LEVEL, np.uint8)
        self._picture[top : top + height, :width] = before
        self._picture[self._output_half] = after

        truth = f"True light: {true_light.name}, {true_light.kelvin:.0f} K"
        estimate = f"Estimated: {round(light.kelvin, -1):.0f} K, {degrees:.1f}° off"
        self._caption(0, "Input", f"white balance fixed at {LOCKED_KELVIN} K", truth, self.figures.input_delta_e)
        self._caption(width, "Output", "corrected by rtcolor", estimate, self.figures.output_delta_e)

    def rebalanced(self, balance: Balance) -> BalancedFrame:
        return Comparison(super().rebalanced(balance), self._true_light)

    @property
    def stored_size(self) -> tuple[int, int]:
        return BGR.size(self._picture)

    def stored(self, format: PixelFormat = BGR) -> Pixels:
        return recoded(self._picture, format)

    def stored_original(self) -> Pixels:
        picture = self._picture.copy()
        picture[self._output_half] = super().stored_original()
        return picture

    def _caption(self, left: int, title: str, remark: str, light: str, delta_e: float) -> None:
        picture = self._picture
        width, _ = self.source.size
        unit = width / scene.WIDTH
        write(picture, title, left + 12 * unit, 26 * unit, 19 * unit)
        write(picture, remark, left + 22 * unit + text_width(title, 19 * unit), 26 * unit, 14 * unit, DIM)
        write(picture, light, left + 12 * unit, 50 * unit, 15 * unit)
        write(picture, f"ΔE00 {delta_e:.1f}", left + width - 135 * unit, 39 * unit, 21 * unit, AMBER)


def _even(length: float) -> int:
    return 2 * round(length / 2)


def _chart_errors(pictures: list[Pixels]) -> list[float]:
    """Returns the mean ΔE00 of the chart's patches in each picture. Doing all at once is quicker."""
    height, width, _ = pictures[0].shape
    points = (scene.chart_centres()[:, None] + _PATCH_OFFSETS) * (width, height) // scene.SIZE
    codes = np.array([picture[points[..., 1], points[..., 0], ::-1] for picture in pictures])
    patches = decode(codes / 255, "srgb").mean(axis=2)
    labs = colorimetry.srgb_to_lab(patches / (EXPOSURE * scene.CHART_SHADE))
    differences = colorimetry.delta_e00(labs, np.broadcast_to(_true_labs(), labs.shape))
    errors: list[float] = differences.mean(axis=1).tolist()
    return errors


@cache
def _true_labs() -> Floats:
    """Returns the chart's colours as a screen can show them, since its cyan lies outside sRGB."""
    return colorimetry.srgb_to_lab(np.clip(colorimetry.true_srgb(scene.surfaces()[:24]), 0, 1))
