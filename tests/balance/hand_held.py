"""Hand-held clips made from photographs, in which the light fades from neutral to warm."""

import cv2
import numpy as np

from rtcolor import Corrector
from rtcolor.color.transfer import decode, encode_srgb
from rtcolor.color.white import degrees_between, rgb_of

FPS, SIZE, WARM = 30, (192, 128), np.array([1.5, 1, 0.45], np.float32)
_CODES = np.rint(255 * encode_srgb(np.linspace(0, 1, 4096))).astype(np.uint8)


class HandHeld:
    """The camera sways and shakes over one photograph, and a piece of another wanders before it."""

    def __init__(self, data, number, *, dark=False):
        self.dark, random = dark, np.random.default_rng(number)
        paths = sorted((data / "photos/berkeley").iterdir())
        scene, thing = (
            cv2.resize(decode(cv2.imread(str(paths[at]), cv2.IMREAD_COLOR_RGB) / 255, "srgb").astype("f4"), size)
            for at, size in ((number, (300, 200)), (number - 7, SIZE))
        )
        phases = random.uniform(0, 7, (3, 4))
        self.frames = []
        for seconds in np.arange(7 * FPS) / FPS:
            x, y, thing_x, thing_y = (0.75, 0.2, 0.05) @ np.sin(np.c_[[1.1, 2.9, 11]] * seconds + phases)
            frame = cv2.getRectSubPix(scene, SIZE, (150 + 50 * x, 100 + 35 * y))
            inside = cv2.circle(np.zeros(SIZE[::-1], "u1"), (int(96 + 70 * thing_x), int(64 + 40 * thing_y)), 30, 1, -1)
            self.frames.append(0.65 * np.where(inside[..., None], np.roll(thing, int(70 * thing_x), 1), frame))
        self.noise = random.standard_normal((11, *frame.shape), np.float32)

    def whites(self, warmth_at):
        corrector, whites = Corrector("webcam", layout="rgb"), []
        for number, frame in enumerate(self.frames):
            light = frame * WARM ** np.float32(warmth_at(number / FPS))
            if self.dark:  # three stops under, with a signal-to-noise ratio of about 4 in the mid-tones
                light = light / 8 + self.noise[number % 11] * np.sqrt(light * 1e-4 + 4e-6)
            corrector.process(_CODES[(np.clip(light, 0, 1) * 4095 + 0.5).astype(int)], time=number / FPS)
            whites.append(corrector.light.white)
        return rgb_of(whites)

    def lag_and_wander(self):
        """Degrees behind a run that was always warm, in the 2 s after a 3 s fade; and of that run from its mean."""
        warm, faded = self.whites(lambda seconds: 1), self.whites(lambda seconds: np.clip((seconds - 2) / 3, 0, 1))
        return degrees_between(faded, warm)[5 * FPS :].mean(), degrees_between(warm, warm.mean(axis=0)).mean()
