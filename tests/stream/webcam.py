"""Runs re-locking on the simulated webcam, faster than time."""

import threading
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from rtcolor import Corrector
from rtcolor.color.transfer import decode, encode_srgb
from rtcolor.color.white import degrees_between
from rtcolor.corrector import pipeline_of
from rtcolor.demo import scene
from rtcolor.fitting.spectra import colorimetry
from rtcolor.stream.relock import Relock
from rtcolor.video.cameras.controls import ControlLock
from rtcolor.video.source import Request
from tools.helpers.webcam import Webcam

LINEAR = decode(np.arange(256) / 255, "srgb").astype(np.float32)
SIZE = (256, 192)


@cache
def room(exposure=0.7):
    """Returns the demo's still life as a balanced BGR picture."""
    linear = scene.Scene().under(colorimetry.true_srgb(scene.surfaces()), np.ones(3))
    rgb = np.rint(255 * encode_srgb(np.clip(linear * exposure, 0, 1))).astype(np.uint8)
    return cv2.resize(rgb[..., ::-1], SIZE, interpolation=cv2.INTER_AREA)


def small(path):
    return cv2.resize(cv2.imread(str(path)), SIZE, interpolation=cv2.INTER_AREA)


class Run(NamedTuple):
    moves: list
    """The temperatures that the camera was told, after the first."""
    setting: float
    kelvins: list
    means: np.ndarray
    """Each output frame's mean linear colour."""

    @property
    def steps(self):
        """The output's change of colour from each frame to the next, in degrees."""
        return degrees_between(self.means[1:], self.means[:-1])


def at_time(value, time):
    return value(time) if callable(value) else value


def play(picture, lamp_kelvin, seconds=10, fps=10, webcam=None, before_frame=None, **options):
    """Runs re-locking on the simulated webcam. `picture` and `lamp_kelvin` may be functions of the time."""
    webcam = webcam or Webcam()
    lock = ControlLock(Request())
    lock.hold(webcam, threading.Event())
    corrector = Corrector("webcam", threads=1, **options)
    relock = Relock("camera", lock, pipeline_of(corrector))
    means = []
    kelvins = []
    for time in np.arange(seconds * fps) / fps:
        lock.apply_pending(webcam)
        if before_frame:
            before_frame(time, corrector)
        frame = webcam.frame(at_time(picture, time), at_time(lamp_kelvin, time))
        corrected = corrector.process(frame, time=time)
        relock.update(time)
        means.append(cv2.mean(cv2.LUT(corrected, LINEAR))[:3])
        kelvins.append(corrector.light.kelvin)
    return Run(webcam.told[1:], webcam.told[-1], kelvins, np.array(means))
