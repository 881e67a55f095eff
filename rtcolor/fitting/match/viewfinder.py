"""Compares a camera's frames with the reference, for the calibration guide."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.fitting.charts.shots import working_signal
from rtcolor.fitting.match.matching import Match, View, shortfall
from rtcolor.fitting.match.pairs import CELL_SIDE, find_pairs, reduced
from rtcolor.fitting.match.pictures import Reference
from rtcolor.fitting.spectra.illuminants import parse_illuminant
from rtcolor.live.window.guide import Wording
from rtcolor.opencv import cv2
from rtcolor.video.frame import Frame

_GREEN_BGRA = (90, 230, 90, 255)
_INSET_SHARE = 0.3
"""The reference's longer side in the window, as a share of the camera's picture's shorter one."""


class MatchViewfinder(NamedTuple):
    """Shows what a camera and the reference share, and matches them."""

    reference: Reference
    match: Callable[[View, Floats], Match]

    @property
    def wording(self) -> Wording:
        return Wording("Comparing the pictures", "Show the same colourful things as the inset does", is_one_shot=True)

    def search(self, frame: Frame) -> tuple[str, Pixels | None]:
        """Gives advice for the user, which is empty if all is well, and an overlay of the shared places."""
        signal = reduced(working_signal(frame))
        reference = self.reference.picture()
        pairs = find_pairs(signal, reference, chart=None)
        overlay = np.zeros((*signal.shape[:2], 4), np.uint8)
        for place in pairs.places * signal.shape[1::-1]:
            cv2.circle(overlay, place.astype(int).tolist(), CELL_SIDE // 2, _GREEN_BGRA, 1, cv2.LINE_AA)
        inset = reduced(reference, int(_INSET_SHARE * min(signal.shape[:2])) + 1)
        height, width = inset.shape[:2]
        overlay[-height:, -width:] = 255 * np.dstack([inset[..., ::-1], np.ones((height, width))])
        lack = shortfall(pairs)
        return f"{lack.capitalize()}: hold up a magazine, large in both" if lack else "", overlay

    def measure(self, name: str, frames: list[Frame], illuminant: str) -> Match:
        """Matches the mean of `frames`. `illuminant` is empty if the user has not named it."""
        reference = self.reference.picture()
        mean = reduce(np.add, map(working_signal, frames)) / len(frames)
        named = parse_illuminant(illuminant) if illuminant else None
        return self.match(View(name, frames[-1], mean, named), reference)
