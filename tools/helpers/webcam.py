"""A simulated webcam under a lamp, coloured as tools/machine/usb_webcam.py colours it."""

from collections import deque

import cv2
import numpy as np

from rtcolor.video.cameras.controls import AUTOMATIC, TEMPERATURE

CALIBRATED_MIREDS = 1e6 / 4600


def lit(picture, mireds):
    """Returns a BGR picture under an illuminant that is this much warmer."""
    gains = np.exp(np.array([-0.0052, 0, 0.0036]) * mireds / 2.2)
    return cv2.transform(picture, np.diag(gains))


class Webcam:
    """It obeys after `delay` frames, over `ramp` more, by the share `obedience`; and reads back by `reports`."""

    def __init__(self, delay=2, ramp=1, obedience=1, reports=lambda kelvin: kelvin, range=(2000, 6500)):
        self.values = {AUTOMATIC: 1, TEMPERATURE: 4000}
        self.told = []
        self.past_mireds = deque([CALIBRATED_MIREDS] * (delay + ramp), delay + ramp)
        self.ramp = ramp
        self.obedience = obedience
        self.reports = reports
        self.range = range

    def get_control(self, name):
        if name == TEMPERATURE and len(self.told) > 1:
            return self.reports(self.values[name])
        return self.values.get(name)

    def control_range(self, name):
        return self.range

    def set_control(self, name, value):
        self.values[name] = value
        if name == TEMPERATURE:
            self.told.append(value)

    def frame(self, picture, lamp_kelvin):
        self.past_mireds.append(1e6 / self.values[TEMPERATURE])
        setting = np.mean(list(self.past_mireds)[: self.ramp])
        return lit(picture, 1e6 / lamp_kelvin - CALIBRATED_MIREDS - self.obedience * (setting - CALIBRATED_MIREDS))
