"""The demo's picture: input and output side by side, with the truth and the error of each."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rtcolor.balance.balancer import Balancer
from rtcolor.calibration.model import curve_of, light_with
from rtcolor.color import Pixels
from rtcolor.color.correction import Correction
from rtcolor.color.transfer import decode
from rtcolor.color.white import degrees_between, rgb_of
from rtcolor.demo import scene
from rtcolor.demo.camera import EXPOSURE, DemoCamera
from rtcolor.fitting import colorimetry
from rtcolor.live.canvas import Buffers, Canvas
from rtcolor.live.lettering import AMBER, DIM, text_width, write
from rtcolor.live.meter import Record
from rtcolor.video.frame import Frame

if TYPE_CHECKING:
    from rtcolor.backends.glsl.objects import Texture

FIXED_KELVIN = 4600
"""The input is shown as a camera with its balance locked here would show it."""
_ABOVE, _BELOW = 0.094, 0.07  # the bars, as shares of a frame's width; the lower leaves room for the status line


class Figures(NamedTuple):
    true_kelvin: float
    estimated_kelvin: float
    degrees: float
    input_delta_e: float
    output_delta_e: float


class Comparison:
    """A `Canvas` around another."""

    def __init__(self, canvas: Canvas, balancer: Balancer, camera: DemoCamera) -> None:
        self._canvas, self._balancer, self._camera = canvas, balancer, camera
        self._buffers = Buffers()
        calibration = balancer.calibration
        self._fixed = calibration.at(light_with(calibration, curve_of(calibration).white_at(FIXED_KELVIN)), "linear")
        # Compared as a screen can show them: the chart's cyan lies outside sRGB.
        self._truth = colorimetry.srgb_to_lab(np.clip(colorimetry.true_srgb(scene.surfaces()[:24]), 0, 1))
        self.frame_box = (0.5, 0.0, 0.5, 1.0)
        self.totals: dict[str, tuple[int, Pixels]] = {}
        """For each light: the count of frames, and the sums of their `Figures`."""

    def correct(self, frame: Frame, correction: Correction) -> None:
        self._canvas.correct(frame, correction)
        width, height = frame.size
        above, below = (2 * round(share * width / 2) for share in (_ABOVE, _BELOW))
        self._picture = picture = self._buffers.picture(False, (2 * width, above + height + below))
        self.frame_box = (0.5, above / len(picture), 0.5, height / len(picture))
        self._output = np.s_[above : above + height, width:]
        before, after = picture[above : above + height, :width], picture[self._output]
        before[...], after[...] = self._canvas.bgr(self._fixed), self._canvas.bgr()
        picture[:above] = picture[above + height :] = 18

        self._true, found = self._camera.light_at(float(frame.time)), self._balancer.light
        degrees = float(degrees_between(self._true.white, rgb_of(found.white)))
        self._figures = figures = Figures(self._true.kelvin, found.kelvin, degrees, *self._errors(before, after))
        self._caption(0, width, "Input", f"balance fixed at {FIXED_KELVIN} K", figures.input_delta_e)
        self._caption(width, width, "Output", "corrected by rtcolor", figures.output_delta_e)
        unit = width / scene.WIDTH
        write(picture, f"True light: {self._true.name}, {self._true.kelvin:.0f} K", 12 * unit, 50 * unit, 15 * unit)
        write(
            picture,
            f"Estimated: {round(found.kelvin, -1):.0f} K, {degrees:.1f}° off",
            width + 12 * unit,
            50 * unit,
            15 * unit,
        )

    def _errors(self, *pictures: Pixels) -> list[float]:
        """The mean ΔE00 of the chart's patches in each."""
        height, width, _ = pictures[0].shape
        around = scene.chart_centres()[:, None] + np.mgrid[-8:9:4, -8:9:4].reshape(2, -1).T
        x, y = (around * (width, height) // scene.SIZE).transpose(2, 0, 1)
        patches = decode(np.array([picture[y, x, ::-1] for picture in pictures]) / 255, "srgb").mean(axis=2)
        labs = colorimetry.srgb_to_lab(patches / (EXPOSURE * scene.CHART_SHADE))
        errors: list[float] = (
            colorimetry.delta_e00(labs, np.broadcast_to(self._truth, labs.shape)).mean(axis=1).tolist()
        )
        return errors

    def _caption(self, left: int, width: int, title: str, remark: str, delta_e: float) -> None:
        unit, error = width / scene.WIDTH, f"ΔE00 {delta_e:.1f}"
        write(self._picture, title, left + 12 * unit, 26 * unit, 19 * unit)
        write(self._picture, remark, left + 22 * unit + text_width(title, 19 * unit), 26 * unit, 14 * unit, DIM)
        write(self._picture, error, left + width - 135 * unit, 39 * unit, 21 * unit, AMBER)

    def count(self, done: Record) -> None:
        frames, sums = self.totals.get(self._true.name, (0, np.zeros(len(self._figures))))
        self.totals[self._true.name] = frames + 1, sums + self._figures

    def bgr(self, other: Correction | None = None) -> Pixels:
        if other is None:
            return self._picture
        picture = self._buffers.picture(True, self._picture.shape[1::-1])
        picture[...] = self._picture
        picture[self._output] = self._canvas.bgr(other)
        return picture

    def texture(self, other: Correction | None = None) -> "Texture":
        texture = self._buffers.texture(other is not None)
        texture.upload(self.bgr(other), is_bgr=True)
        return texture
