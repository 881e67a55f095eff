"""Made pictures for the tests of tone and noise, in linear light, and a corrector that leaves their colour alone."""

import cv2
import numpy as np

from rtcolor import Corrector
from rtcolor.color.transfer import decode, encode_srgb


def room(seed=0, size=(384, 216)):
    """Softly joined surfaces of all levels from black to white, as in a well-exposed photograph."""
    random = np.random.default_rng(seed)
    levels = random.permutation(np.linspace(0, 1, 12 * 16)).reshape(12, 16, 1) ** 2.6
    surfaces = np.minimum(levels * random.uniform(0.75, 1.1, (12, 16, 3)), 1)
    return cv2.GaussianBlur(cv2.resize(surfaces, size, interpolation=cv2.INTER_NEAREST), (0, 0), 1.5)


def codes(light):
    return np.rint(255 * encode_srgb(np.clip(light, 0, 1))).astype(np.uint8)


def light_of(codes):
    return decode(codes / 255, "srgb")


def neutral(**options):
    corrector = Corrector("video", **{"layout": "rgb"} | options)
    corrector.lock(white=(1, 1))
    return corrector


def played(frames, fps=30, **options):
    corrector = neutral(**options)
    return np.array([corrector.process(frame, time=number / fps) for number, frame in enumerate(frames)], int)


def still(frame, **options):
    return played([frame], **options)[0]
