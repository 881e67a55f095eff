"""Video made from real scenes, in which the light and the content are known."""

import cv2
import numpy as np

from rtcolor import Corrector
from rtcolor.color.white import rgb_of

SIDE = 192


class Stage:
    """One real scene, under any light, with a sensor's noise."""

    def __init__(self, scenes, calibration, index):
        self.calibration, self.random = calibration, np.random.default_rng(index)
        self.surfaces = cv2.resize(scenes.images[index] / scenes.illuminants[index], (SIDE, SIDE))
        self.daylight, self.tungsten = self.lit(6500), self.lit(2856)

    def white(self, kelvin):
        return rgb_of(self.calibration.curve.white_at(kelvin))

    def lit(self, kelvin):
        picture = self.surfaces * self.white(kelvin)
        return (0.7 * picture / picture.max()).astype(np.float32)

    def behind_a_card(self, share, kelvin=6500):
        picture = self.lit(kelvin)
        orange = np.array([0.75, 0.3, 0.08]) * self.white(kelvin) * min(4 * picture[..., 1].mean(), 1)
        picture[:, : round(SIDE * share)] = orange * np.linspace(0.9, 1, SIDE)[:, None, None]
        return picture

    def play(self, frames, fps=30, **options):
        """The white after each frame."""
        corrector, whites = Corrector(self.calibration, layout="rgb", **options), []
        for number, frame in enumerate(frames):
            noise = self.random.standard_normal(frame.shape, np.float32) * np.sqrt(2e-5 * frame + 4e-7)
            corrector.process((frame + noise).astype(np.float32), time=number / fps)
            whites.append(rgb_of(corrector.light.white))
        self.confidence = corrector.light.confidence
        return np.array(whites)

    def settled(self, frame):
        return self.play([frame] * 10)[-1]
