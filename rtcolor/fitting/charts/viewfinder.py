"""Finds and measures a chart in a camera's frames, for the calibration guide."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from rtcolor.color import Pixels
from rtcolor.errors import InputError
from rtcolor.fitting.charts.finding import FoundChart, find_chart
from rtcolor.fitting.charts.reference import Chart
from rtcolor.fitting.charts.shots import Shot, shot_of, working_signal
from rtcolor.fitting.spectra.illuminants import parse_illuminant
from rtcolor.video.frame import Frame
from rtcolor.video.opencv import cv2

_GREEN, _RED = (90, 230, 90, 255), (70, 70, 255, 255)
_OUTLINE = 0.3 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


class Viewfinder(NamedTuple):
    chart: Chart
    black_level: float | None

    def search(self, frame: Frame) -> tuple[str, Pixels | None]:
        signal, black = working_signal(frame), self.black_level or 0
        try:
            found = find_chart((signal - black) / (1 - black), self.chart)
        except InputError as error:
            reason = str(error)
            return "Looking for the chart" if reason.startswith("no chart") else reason[0].upper() + reason[1:], None
        patches = found.patches
        if patches.clipped.any():
            return f"Clipped: {patches.names(patches.clipped)}. Lower the exposure", _outline(found, signal)
        return "Glare: tilt the chart" if patches.glaring.any() else "", _outline(found, signal)

    def measure(self, name: str, frames: list[Frame], illuminant: str) -> Shot:
        mean = reduce(np.add, map(working_signal, frames)) / len(frames)
        named = parse_illuminant(illuminant) if illuminant else None
        return shot_of(name, frames[-1], named, self.chart, black_level=self.black_level, signal=mean)


def _outline(found: FoundChart, signal: Pixels) -> Pixels:
    overlay = np.zeros((*signal.shape[:2], 4), np.uint8)
    squares = found.grid.points(found.chart.cells[:, None] + _OUTLINE).round().astype(np.int32)
    for square, usable in zip(squares, found.patches.usable, strict=True):
        cv2.polylines(overlay, [square], True, _GREEN if usable else _RED, 1 + len(overlay) // 400, cv2.LINE_AA)
    return overlay
