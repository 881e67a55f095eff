"""Re-locking: moves a camera's own colour temperature toward the illuminant, when that stays far from it.

A webcam that is held at 4600 K under a warm lamp clips red and starves blue, which no later gain can undo.
While the camera moves, the output's colour is held; see balance/bumpless.py.

| From      | When                                                      | To        |
|-----------|-----------------------------------------------------------|-----------|
| Watching  | the illuminant is far from the camera's setting           | Dwelling  |
| Dwelling  | it is near again, or the user locks the white balance     | Watching  |
| Dwelling  | it has stayed far, on the same side, for the dwell time   | Moving    |
| Moving    | the picture has changed as was asked, and settled         | Watching  |
| Moving    | the camera has ignored or misreported its new setting     | Returning |
| Returning | the picture has settled at the calibration's setting      | Stopped   |
"""

import logging
import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from rtcolor.color.kelvin import LOCKED_KELVIN, mired
from rtcolor.pipeline import Pipeline
from rtcolor.stream.selection import CalibrationSelector
from rtcolor.video.cameras.camera import Camera
from rtcolor.video.cameras.controls import ControlLock
from rtcolor.video.source import Source

_log = logging.getLogger(__name__)

# When to move
_FAR_MIREDS = 40
"""Threshold: a first move needs this gap between the illuminant and the camera's setting, plus the estimate's error."""
_NEAR_MIREDS = 10.0
"""Threshold: a refining move needs only this gap. The move before it gave a better picture, and so a better
estimate."""
_HALF_CONFIDENT_ERROR_MIREDS = 20
"""The error of an estimate whose confidence is a half."""
_LEAST_CONFIDENCE = 0.08
"""Threshold: an estimate with no more confidence than this never moves the camera."""
_WARMEST_KELVIN = 2600
"""Threshold: an estimate that is warmer than this, and so than any household lamp, is more often of a warm scene."""
_DWELL_SECONDS = 2.0
"""The time for which the illuminant must stay far from the camera's setting before a move."""
_REFINING_SECONDS = 8.0
"""Threshold: a move that comes this soon after the last one counts as refining it."""
_FREE_MOVES = 3
"""Limit: each recent move beyond this many doubles the dwell time, so nothing can make the camera hunt."""
_RECENT_SECONDS = 600.0
"""The time for which a move counts as recent."""

# When a move is over
_STEADY_MIREDS = 2
"""Tolerance: a picture has settled once it stays within this for both `_SETTLING_SECONDS` and `_SETTLING_FRAMES`."""
_SETTLING_SECONDS = 0.4
_SETTLING_FRAMES = 3
_OVERDUE_SECONDS = 3.0
"""Timeout: a move ends, settled or not, once both this time and `_OVERDUE_FRAMES` have passed."""
_OVERDUE_FRAMES = 20
_LEAST_OBEDIENCE = 0.3
"""Threshold: the picture must change by this share of the mired that were asked for. Cameras' kelvins are rough."""
_MOST_OBEDIENCE = 2.5
"""Threshold: a camera whose picture changes by more than this many times what was asked for has not obeyed."""
_MISREPORTED_MIREDS = 15
"""Threshold: a camera whose setting reads back this far from what was asked for is not trusted."""
_PLAIN_MIREDS = 25.0
"""Threshold: a smaller move can be lost among the scene's own changes, so the camera is not judged by it."""


@dataclass
class _Move:
    """One change of the camera's setting, and what the picture has shown of it."""

    from_kelvin: float
    to_kelvin: float
    start_time: float
    start_mireds: float
    """What the pipeline had observed of earlier moves when this one began."""
    frames: int = 0
    observed_mireds: float = 0.0
    plateau_mireds: float = 0.0
    """The value near which `observed_mireds` has stayed since the present plateau began."""
    plateau_time: float = 0.0
    plateau_frame: int = 0

    @property
    def asked_mireds(self) -> float:
        return mired(self.to_kelvin) - mired(self.from_kelvin)

    @property
    def is_obeyed(self) -> bool:
        return _LEAST_OBEDIENCE < self.observed_mireds / self.asked_mireds < _MOST_OBEDIENCE

    def observe(self, mireds: float, time: float) -> None:
        self.frames += 1
        self.observed_mireds = mireds - self.start_mireds
        if abs(self.observed_mireds - self.plateau_mireds) > _STEADY_MIREDS:
            self.plateau_mireds = self.observed_mireds
            self.plateau_time = time
            self.plateau_frame = self.frames

    def is_over(self, time: float) -> bool:
        if time >= self.start_time + _OVERDUE_SECONDS and self.frames >= _OVERDUE_FRAMES:
            return True
        settled = time >= self.plateau_time + _SETTLING_SECONDS and self.frames >= self.plateau_frame + _SETTLING_FRAMES
        return settled and self.is_obeyed


class _Wish(NamedTuple):
    """A setting that would serve the illuminant better than the camera's own."""

    from_kelvin: float
    to_kelvin: float
    is_warmer: bool


class _Watching: ...


class _Dwelling(NamedTuple):
    since: float
    is_warmer: bool


class _Moving(NamedTuple):
    move: _Move


class _Returning(NamedTuple):
    move: _Move


class _Stopped: ...


_State = _Watching | _Dwelling | _Moving | _Returning | _Stopped


class Relock:
    def __init__(self, name: str, camera: ControlLock, pipeline: Pipeline) -> None:
        self._name = name
        self._camera = camera
        self._pipeline = pipeline
        self._state: _State = _Watching()
        self._move_times: deque[float] = deque()

    def update(self, time: float) -> None:
        """Makes at most one transition. It is called after each frame's estimate."""
        match self._state:
            case _Watching():
                self._state = self._watch(time)
            case _Dwelling() as dwelling:
                self._state = self._dwell(dwelling, time)
            case _Moving(move):
                move.observe(self._pipeline.observed_camera_mireds(), time)
                if move.is_over(time):
                    self._state = self._finish(move, time)
            case _Returning(move):
                move.observe(self._pipeline.observed_camera_mireds(), time)
                if move.is_over(time):
                    self._state = self._stop()

    def _watch(self, time: float) -> _State:
        wish = self._wish(time)
        if wish is None:
            return _Watching()
        return _Dwelling(time, wish.is_warmer)

    def _dwell(self, dwelling: _Dwelling, time: float) -> _State:
        wish = self._wish(time)
        if wish is None:
            return _Watching()
        if wish.is_warmer != dwelling.is_warmer:
            return _Dwelling(time, wish.is_warmer)
        doublings = max(len(self._move_times) + 1 - _FREE_MOVES, 0)
        if time - dwelling.since < _DWELL_SECONDS * 2**doublings:
            return dwelling
        self._move_times.append(time)
        return _Moving(self._begin_move(wish.from_kelvin, wish.to_kelvin, time))

    def _finish(self, move: _Move, time: float) -> _State:
        kelvin = self._camera.kelvin
        is_trusted = move.is_obeyed or abs(move.asked_mireds) < _PLAIN_MIREDS
        if is_trusted and kelvin and abs(mired(kelvin) - mired(move.to_kelvin)) < _MISREPORTED_MIREDS:
            self._pipeline.end_camera_change(mired(kelvin) - mired(LOCKED_KELVIN))
            _log.info("%s: its own white balance is now locked at %g K, nearer the light", self._name, kelvin)
            return _Watching()
        # The calibration holds at its own setting, whatever this camera makes of others.
        _log.info("%s does not follow its temperature setting, which stays at %g K", self._name, LOCKED_KELVIN)
        if move.to_kelvin == LOCKED_KELVIN:
            return self._stop()
        return _Returning(self._begin_move(move.to_kelvin, LOCKED_KELVIN, time))

    def _stop(self) -> _State:
        self._pipeline.end_camera_change(0.0)
        return _Stopped()

    def _begin_move(self, from_kelvin: float, to_kelvin: float, time: float) -> _Move:
        move = _Move(from_kelvin, to_kelvin, time, self._pipeline.observed_camera_mireds())
        self._pipeline.begin_camera_change()
        self._camera.ask_for(to_kelvin)
        return move

    def _wish(self, time: float) -> _Wish | None:
        """Returns where the camera should move, or None if it should stay."""
        while self._move_times and self._move_times[0] < time - _RECENT_SECONDS:
            self._move_times.popleft()
        balance = self._pipeline.balance
        light = balance.light
        camera_kelvin = self._camera.kelvin
        if not camera_kelvin or balance.controls.locked or light.confidence <= _LEAST_CONFIDENCE:
            return None

        # The share of the cast that the user wants left in is no reason to move.
        cast_mireds = mired(light.kelvin) - mired(LOCKED_KELVIN)
        wanted_mireds = mired(LOCKED_KELVIN) + cast_mireds * balance.controls.strength
        gap_mireds = wanted_mireds - mired(camera_kelvin)
        warmest, coolest = self._camera.kelvin_range
        reachable_kelvin = min(max(mired(wanted_mireds), warmest, _WARMEST_KELVIN), coolest)
        move_mireds = mired(reachable_kelvin) - mired(camera_kelvin)

        if self._is_refining(time):
            least_gap = _NEAR_MIREDS
            least_move = _NEAR_MIREDS
        else:
            least_gap = _FAR_MIREDS + _HALF_CONFIDENT_ERROR_MIREDS * math.sqrt(1 / light.confidence - 1)
            least_move = _PLAIN_MIREDS
        if abs(gap_mireds) <= least_gap or abs(move_mireds) <= least_move:
            return None
        return _Wish(camera_kelvin, round(reachable_kelvin, -1), is_warmer=gap_mireds > 0)

    def _is_refining(self, time: float) -> bool:
        if not 0 < len(self._move_times) < _FREE_MOVES:
            return False
        return time < self._move_times[-1] + _REFINING_SECONDS


def relock_for(source: Source, selector: CalibrationSelector, pipeline: Pipeline) -> Relock | None:
    """Returns a `Relock` if the source is a camera that can be re-locked."""
    if not isinstance(source, Camera) or not source.lock.held:
        return None
    # Any other calibration holds only at the setting at which it was made, and grey world knows no temperatures.
    if selector.shipped_name != "webcam" or pipeline.settings.estimator == "grey-world":
        return None
    return Relock(source.name, source.lock, pipeline)
