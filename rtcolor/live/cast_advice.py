"""Says so where a picture probably has a cast that the cautious calibration `video` has left in it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from rtcolor.balance.balancer import Balancer
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import White
from rtcolor.color.white import degrees_between, rgb_of
from rtcolor.controls import Controls
from rtcolor.settings import Settings
from rtcolor.stream.frame import BalancedFrame
from rtcolor.stream.loop import FrameLoop

_log = logging.getLogger(__name__)

_PLAIN_DEGREES = 5.0
"""Threshold: a smaller cast is not worth a word."""
_LIKELY_DEGREES = 3.0
"""Threshold on a cast's angle times its confidence. About one good photograph in eight reaches it."""
_LEFT_SHARE = 0.35
"""Threshold: a cast counts as left if less than this share of it was taken out."""


class CastAdvice:
    """Judges each picture of a run, or a video file's first frame."""

    def __init__(self, loop: FrameLoop) -> None:
        self._loop = loop
        self._unguarded: Balancer | None = None
        self._judged_count = 0
        self._left_count = 0

    def add(self, frame: BalancedFrame) -> None:
        source = self._loop.source
        if source.live or source.endless or self._judged_count == max(len(source.paths), 1):
            return
        self._judged_count += 1
        if self._is_cautious(frame.balance.controls) and self._has_cast_left(frame):
            self._left_count += 1

    def say(self) -> None:
        if not self._left_count:
            return
        if self._judged_count > 1:
            what = f"{self._left_count} of the {self._judged_count} pictures seem"
        else:
            what = "this seems"
        _log.info("%s to have a colour cast, which was left in case it is meant; --remove-cast takes it out", what)

    def _is_cautious(self, controls: Controls) -> bool:
        if controls.locked or controls.reference or controls.region or controls.strength < 1:
            return False
        return self._loop.selector.shipped_name == "video" and self._loop.pipeline.settings.estimator in (None, "vote")

    def _has_cast_left(self, frame: BalancedFrame) -> bool:
        controls = Controls()
        self._unguarded = self._unguarded or Balancer(CalibrationModel.load("webcam"), Settings(), controls)
        self._unguarded.reset(controls)
        with _without_the_estimators_advice():
            self._unguarded.update(*frame.picture, frame.source.orientation, 0.0, controls)
        light = self._unguarded.light
        degrees = _cast_degrees(light.white)
        is_likely = degrees > _PLAIN_DEGREES and degrees * light.confidence > _LIKELY_DEGREES
        return is_likely and _cast_degrees(frame.balance.light.white) < _LEFT_SHARE * degrees


@contextmanager
def _without_the_estimators_advice() -> Iterator[None]:
    """Keeps a second estimator from saying again what the run's own has said."""
    log = logging.getLogger("rtcolor.balance")
    level = log.level
    log.setLevel(logging.WARNING)
    try:
        yield
    finally:
        log.setLevel(level)


def _cast_degrees(white: White) -> float:
    return float(degrees_between(rgb_of(white), np.ones(3)))
