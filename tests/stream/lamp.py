"""A webcam under a lamp, coloured as `usb-webcam` colours it, and run faster than time."""

import threading
from collections import deque
from types import SimpleNamespace

import cv2
import numpy as np

from rtcolor import Corrector
from rtcolor.color.transfer import decode
from rtcolor.color.white import degrees_between
from rtcolor.stream.relock import Relock
from rtcolor.video.cameras.controls import AUTOMATIC, TEMPERATURE, ControlLock
from rtcolor.video.source import Request

LINEAR = decode(np.arange(256) / 255, "srgb").astype(np.float32)


def lit(picture, mireds):
    return cv2.transform(picture, np.diag(np.exp(np.array([-0.0052, 0, 0.0036]) * mireds / 2.2)))


class Webcam:
    """It obeys after `delay` frames, over `ramp` more, by the share `obedience`; and reads back by `reports`."""

    def __init__(self, delay=2, ramp=1, obedience=1, reports=lambda kelvin: kelvin, range=(2000, 6500)):
        self.values, self.told = {AUTOMATIC: 1, TEMPERATURE: 4000}, []
        self.past, self.ramp = deque([1e6 / 4600] * (delay + ramp), delay + ramp), ramp
        self.obedience, self.reports, self.range = obedience, reports, range

    def get_control(self, name):
        return self.reports(self.values[name]) if name == TEMPERATURE and self.told[1:] else self.values.get(name)

    def control_range(self, name):
        return self.range

    def set_control(self, name, value):
        self.values[name] = value
        self.told += [value] * (name == TEMPERATURE)

    def frame(self, picture, lamp_kelvin):
        self.past.append(1e6 / self.values[TEMPERATURE])
        setting = np.mean(list(self.past)[: self.ramp])
        return lit(picture, 1e6 / lamp_kelvin - 1e6 / 4600 - self.obedience * (setting - 1e6 / 4600))


def play(picture, lamp, seconds=10, fps=10, webcam=None, each=lambda time, corrector: None, **options):
    """`picture` and `lamp` may be functions of the time."""
    webcam, lock, corrector = webcam or Webcam(), ControlLock(Request()), Corrector("webcam", threads=1, **options)
    lock.hold(webcam, threading.Event())
    relock, means, kelvins = Relock("camera", lock, corrector.awb), [], []
    for time in np.arange(seconds * fps) / fps:
        lock.attend(webcam)
        each(time, corrector)
        frame = webcam.frame(*(it(time) if callable(it) else it for it in (picture, lamp)))
        means.append(cv2.mean(cv2.LUT(corrector.process(frame, time=time), LINEAR))[:3])
        relock.update(time)
        kelvins.append(corrector.light.kelvin)
    means = np.array(means)
    steps = degrees_between(means[1:], means[:-1])
    return SimpleNamespace(moves=webcam.told[1:], setting=webcam.told[-1], steps=steps, kelvins=kelvins, means=means)


def small(path):
    return cv2.resize(cv2.imread(str(path)), (256, 192), interpolation=cv2.INTER_AREA)
