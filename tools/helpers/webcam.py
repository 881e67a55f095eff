"""A simulated webcam under a lamp, coloured as tools/machine/usb_webcam.py colours it."""

from collections import deque
from collections.abc import Callable

import cv2
import numpy as np

from rtcolor.color import Pixels
from rtcolor.video.cameras.controls import AUTOMATIC, TEMPERATURE

CALIBRATED_MIREDS = 1e6 / 4600


def lit(picture: Pixels, mireds: float) -> Pixels:
    """Returns a BGR picture under an illuminant that is this much warmer."""
    gains = np.exp(np.array([-0.0052, 0, 0.0036]) * mireds / 2.2)
    return cv2.transform(picture, np.diag(gains))


class Webcam:
    """It obeys after `delay` frames, over `ramp` more, by the share `obedience`; and reads back by `reports`."""

    def __init__(
        self,
        delay: int = 2,
        ramp: int = 1,
        obedience: float = 1,
        reports: Callable[[float], float] = lambda kelvin: kelvin,
        range: tuple[float, float] = (2000, 6500),
    ) -> None:
        self.values: dict[str, float] = {AUTOMATIC: 1, TEMPERATURE: 4000}
        self.told: list[float] = []
        self.past_mireds = deque([CALIBRATED_MIREDS] * (delay + ramp), delay + ramp)
        self.ramp = ramp
        self.obedience = obedience
        self.reports = reports
        self.range = range

    def get_control(self, name: str) -> float | None:
        if name == TEMPERATURE and len(self.told) > 1:
            return self.reports(self.values[name])
        return self.values.get(name)

    def control_range(self, name: str) -> tuple[float, float]:
        return self.range

    def set_control(self, name: str, value: float) -> None:
        self.values[name] = value
        if name == TEMPERATURE:
            self.told.append(value)

    def frame(self, picture: Pixels, lamp_kelvin: float) -> Pixels:
        self.past_mireds.append(1e6 / self.values[TEMPERATURE])
        setting = np.mean(list(self.past_mireds)[: self.ramp])
        return lit(picture, 1e6 / lamp_kelvin - CALIBRATED_MIREDS - self.obedience * (setting - CALIBRATED_MIREDS))
