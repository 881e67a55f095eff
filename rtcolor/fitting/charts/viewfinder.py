"""Finds and measures a chart in a camera's frames, for the calibration guide."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from rtcolor.color import Pixels
from rtcolor.errors import InputError
from rtcolor.fitting.charts.finding import FoundChart, find_chart
from rtcolor.fitting.charts.grid import SQUARE
from rtcolor.fitting.charts.shots import Shot, shot_of, working_signal
from rtcolor.fitting.charts.targets import Chart
from rtcolor.fitting.spectra.illuminants import parse_illuminant
from rtcolor.live.window.guide import Wording
from rtcolor.opencv import cv2
from rtcolor.video.frame import Frame

_GREEN_BGRA = (90, 230, 90, 255)
_RED_BGRA = (70, 70, 255, 255)


class Viewfinder(NamedTuple):
    """Looks for one kind of chart in one camera's frames."""

    chart: Chart
    black_level: float | None

    @property
    def wording(self) -> Wording:
        return Wording("Looking for the chart", "Show the whole chart, evenly lit")

    def search(self, frame: Frame) -> tuple[str, Pixels | None]:
        """Gives advice for the user, which is empty if all is well, and an overlay if the chart was found."""
        signal = working_signal(frame)
        black = self.black_level or 0
        try:
            found = find_chart((signal - black) / (1 - black), self.chart)
        except InputError as error:
            reason = str(error)
            if reason.startswith("no chart"):
                return self.wording.searching, None
            return reason[0].upper() + reason[1:], None
        patches = found.patches
        overlay = _outlines(found, signal)
        if patches.clipped.any():
            return f"Clipped: {patches.names(patches.clipped)}. Lower the exposure", overlay
        if patches.glaring.any():
            return "Glare: tilt the chart", overlay
        return "", overlay

    def measure(self, name: str, frames: list[Frame], illuminant: str) -> Shot:
        """Takes a shot from the mean of `frames`. `illuminant` is empty if the user has not named it."""
        mean = reduce(np.add, map(working_signal, frames)) / len(frames)
        named = parse_illuminant(illuminant) if illuminant else None
        return shot_of(name, frames[-1], named, self.chart, black_level=self.black_level, signal=mean)


def _outlines(found: FoundChart, signal: Pixels) -> Pixels:
    """Draws a square on each patch, green if it is usable and red if not, on a clear BGRA overlay."""
    height, width = signal.shape[:2]
    overlay = np.zeros((height, width, 4), np.uint8)
    thickness = 1 + height // 400
    squares = found.grid.points(found.chart.cells[:, None] + 0.3 * SQUARE).round().astype(np.int32)
    for square, usable in zip(squares, found.patches.usable, strict=True):
        colour = _GREEN_BGRA if usable else _RED_BGRA
        cv2.polylines(overlay, [square], True, colour, thickness, cv2.LINE_AA)
    return overlay
