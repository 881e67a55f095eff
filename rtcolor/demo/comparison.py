"""The demo's stream, whose picture is the input and the output side by side, with the truth and the error of each."""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from rtcolor.backends.recoding import recoded
from rtcolor.color import Floats, Pixels
from rtcolor.color.kelvin import LOCKED_KELVIN
from rtcolor.color.pixel_format import BGR, PixelFormat
from rtcolor.color.transfer import decode
from rtcolor.color.white import degrees_between, rgb_of
from rtcolor.demo import scene
from rtcolor.demo.camera import EXPOSURE, DemoCamera, TrueLight
from rtcolor.fitting.spectra import colorimetry
from rtcolor.live.lettering import AMBER, DIM, text_width, write
from rtcolor.stream.frame import CorrectedFrame, Stamps
from rtcolor.stream.stream import Stream
from rtcolor.video.frame import Frame
from rtcolor.video.source import Request

_ABOVE, _BELOW = 0.094, 0.07  # the bars, as shares of a frame's width; the lower leaves room for the status line


class Figures(NamedTuple):
    true_kelvin: float
    estimated_kelvin: float
    degrees: float
    input_delta_e: float
    output_delta_e: float


class DemoStream(Stream):
    source: DemoCamera

    @staticmethod
    def _open(name: object, request: Request) -> DemoCamera:
        return DemoCamera(request)

    def _wrap(self, frame: Frame, stamps: Stamps) -> "Comparison":
        comparison = Comparison(frame, self.corrector, 0, stamps)
        comparison.compose(self.source.light_at(comparison.time))
        return comparison

    def poll(self, timeout: float) -> CorrectedFrame | None:
        frame = super().poll(timeout)
        if isinstance(frame, Comparison):
            count, sums = self.totals.get(frame.true.name, (0, np.zeros(len(frame.figures))))
            self.totals[frame.true.name] = count + 1, sums + frame.figures
        return frame

    @cached_property
    def totals(self) -> dict[str, tuple[int, Floats]]:
        """For each illuminant: the count of frames, and the sums of their `Figures`."""
        return {}


class Comparison(CorrectedFrame):
    def compose(self, true: TrueLight) -> None:
        (width, height), calibration = self.source.size, self._corrector.calibration
        above, below = (2 * round(share * width / 2) for share in (_ABOVE, _BELOW))
        self._picture = picture = np.full((above + height + below, 2 * width, 3), 18, np.uint8)
        self.box = (0.5, above / len(picture), 0.5, height / len(picture))
        self._output = np.s_[above : above + height, width:]
        # The input is shown as a camera with its white balance locked would show it.
        before = self.render(calibration.at(calibration.curve.white_at(LOCKED_KELVIN), "linear"))
        after = self.render(self.correction)
        picture[above : above + height, :width], picture[self._output] = before, after

        degrees = float(degrees_between(true.white, rgb_of(self.light.white)))
        self.true, self.figures = true, Figures(true.kelvin, self.light.kelvin, degrees, *_errors(before, after))
        truth = f"True light: {true.name}, {true.kelvin:.0f} K"
        estimate = f"Estimated: {round(self.light.kelvin, -1):.0f} K, {degrees:.1f}° off"
        self._caption(0, "Input", f"white balance fixed at {LOCKED_KELVIN} K", truth, self.figures.input_delta_e)
        self._caption(width, "Output", "corrected by rtcolor", estimate, self.figures.output_delta_e)

    def _caption(self, left: int, title: str, remark: str, light: str, delta_e: float) -> None:
        picture, width = self._picture, self.source.size[0]
        unit = width / scene.WIDTH
        write(picture, title, left + 12 * unit, 26 * unit, 19 * unit)
        write(picture, remark, left + 22 * unit + text_width(title, 19 * unit), 26 * unit, 14 * unit, DIM)
        write(picture, light, left + 12 * unit, 50 * unit, 15 * unit)
        write(picture, f"ΔE00 {delta_e:.1f}", left + width - 135 * unit, 39 * unit, 21 * unit, AMBER)

    @property
    def stored_size(self) -> tuple[int, int]:
        return BGR.size(self._picture)

    def stored(self, format: PixelFormat = BGR) -> Pixels:
        return recoded(self._picture, format)

    def stored_original(self) -> Pixels:
        picture = self._picture.copy()
        picture[self._output] = super().stored_original()
        return picture


def _errors(*pictures: Pixels) -> list[float]:
    """The mean ΔE00 of the chart's patches in each."""
    height, width, _ = pictures[0].shape
    around = scene.chart_centres()[:, None] + np.mgrid[-8:9:4, -8:9:4].reshape(2, -1).T
    x, y = (around * (width, height) // scene.SIZE).transpose(2, 0, 1)
    patches = decode(np.array([picture[y, x, ::-1] for picture in pictures]) / 255, "srgb").mean(axis=2)
    labs = colorimetry.srgb_to_lab(patches / (EXPOSURE * scene.CHART_SHADE))
    errors: list[float] = colorimetry.delta_e00(labs, np.broadcast_to(_true_labs(), labs.shape)).mean(axis=1).tolist()
    return errors


@cache
def _true_labs() -> Floats:
    """As a screen can show them: the chart's cyan lies outside sRGB."""
    return colorimetry.srgb_to_lab(np.clip(colorimetry.true_srgb(scene.surfaces()[:24]), 0, 1))
