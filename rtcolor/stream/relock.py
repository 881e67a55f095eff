"""Re-locking: moves a camera's own colour temperature toward the illuminant, when that stays far from it.

A webcam that is held at 4600 K under a warm lamp clips red and starves blue, which no later gain can undo.
"""

import logging
import math
from collections import deque
from dataclasses import dataclass

from rtcolor.balance.balancer import Balancer
from rtcolor.color.kelvin import LOCKED_KELVIN, mired
from rtcolor.video.cameras.controls import ControlLock

_log = logging.getLogger(__name__)
_FAR_MIREDS, _NEAR_MIREDS = 40, 10
"""A first move needs the former gap, and the estimate's error on top. The picture that it brings gives a better
estimate, so the next two may close the latter gap."""
_HALF_CONFIDENT_MIREDS, _LEAST_CONFIDENCE = 20, 0.08
_WARMEST_KELVIN = 2600
"""An estimate beyond any household lamp's is more often of a warm scene."""
_DWELL_SECONDS = 2.0
_FREE_MOVES, _REFINING_SECONDS, _RECALL_SECONDS = 3, 8.0, 600.0
"""Each further move within the recall doubles the dwell, so nothing can make it hunt."""
_SETTLING_SECONDS, _SETTLING_FRAMES, _STEADY_MIREDS = 0.4, 3, 2
_PATIENCE_SECONDS, _PATIENCE_FRAMES = 3.0, 20
_OBEYED = 0.3, 2.5
"""The picture's change, as a share of what was asked. Cameras' kelvins are rough."""
_MISREAD_MIREDS = 15
_PLAIN_MIREDS = 25
"""A smaller move can be lost in what the scene does meanwhile, so the camera is not judged by it."""


@dataclass
class _Move:
    from_kelvin: float
    to_kelvin: float
    started: float
    held_mireds: float
    """The balancer's, at the start."""
    frames: int = 0
    seen_mireds: float = 0.0
    steady_since: tuple[float, int] = (0.0, 0)


class Relock:
    def __init__(self, name: str, lock: ControlLock, awb: Balancer) -> None:
        self._name, self._lock, self._awb = name, lock, awb
        self._move: _Move | None = None
        self._times: deque[float] = deque()
        self._far_since: float | None = None
        self._direction = 0.0
        self._given_up = False

    def update(self, time: float) -> None:
        """After each frame's estimate."""
        if self._move:
            self._follow(self._move, time)
        elif not self._given_up and (kelvin := self._lock.kelvin):
            self._watch(kelvin, time)

    def _watch(self, kelvin: float, time: float) -> None:
        light, (warmest, coolest), times = self._awb.light, self._lock.kelvin_range, self._times
        while times and times[0] < time - _RECALL_SECONDS:
            times.popleft()
        # The share of the cast that the user wants left in is no reason to move.
        wanted = mired(LOCKED_KELVIN) + (mired(light.kelvin) - mired(LOCKED_KELVIN)) * self._awb.settings.strength
        gap, reachable = wanted - mired(kelvin), min(max(mired(wanted), warmest, _WARMEST_KELVIN), coolest)
        error = _HALF_CONFIDENT_MIREDS * math.sqrt(1 / max(light.confidence, 1e-6) - 1)
        refining = 0 < len(times) < _FREE_MOVES and time < times[-1] + _REFINING_SECONDS
        far = abs(gap) > (_NEAR_MIREDS if refining else _FAR_MIREDS + error) and light.confidence > _LEAST_CONFIDENCE
        worthwhile = abs(mired(reachable) - mired(kelvin)) > (_NEAR_MIREDS if refining else _PLAIN_MIREDS)
        if self._awb.locked or not (far and worthwhile):
            self._far_since = None
        elif self._far_since is None or gap * self._direction < 0:
            self._far_since, self._direction = time, gap
        elif time - self._far_since >= _DWELL_SECONDS * 2 ** max(len(times) + 1 - _FREE_MOVES, 0):
            times.append(time)
            self._start(kelvin, round(reachable, -1), time)

    def _start(self, from_kelvin: float, to_kelvin: float, time: float) -> None:
        self._move, self._far_since = _Move(from_kelvin, to_kelvin, time, self._awb.held_mireds), None
        self._awb.hold_output()
        self._lock.ask_for(to_kelvin)

    def _follow(self, move: _Move, time: float) -> None:
        move.frames += 1
        seen = self._awb.held_mireds - move.held_mireds
        if abs(seen - move.seen_mireds) > _STEADY_MIREDS:
            move.seen_mireds, move.steady_since = seen, (time, move.frames)
        asked = mired(move.to_kelvin) - mired(move.from_kelvin)
        obeyed = _OBEYED[0] < seen / asked < _OBEYED[1]
        settled = (
            time >= move.steady_since[0] + _SETTLING_SECONDS and move.frames >= move.steady_since[1] + _SETTLING_FRAMES
        )
        overdue = time >= move.started + _PATIENCE_SECONDS and move.frames >= _PATIENCE_FRAMES
        if not (overdue or (obeyed and settled)):
            return
        self._move, kelvin = None, self._lock.kelvin
        trusted = obeyed or abs(asked) < _PLAIN_MIREDS
        if self._given_up:
            self._awb.release_output(0.0)
        elif trusted and kelvin and abs(mired(kelvin) - mired(move.to_kelvin)) < _MISREAD_MIREDS:
            self._awb.release_output(mired(kelvin) - mired(LOCKED_KELVIN))
            _log.info("%s: its own white balance is now locked at %g K, nearer the light", self._name, kelvin)
        else:
            self._give_up(move, time)

    def _give_up(self, move: _Move, time: float) -> None:
        """The calibration holds at its own setting, whatever this camera makes of others."""
        _log.info("%s does not follow its temperature setting, which stays at %g K", self._name, LOCKED_KELVIN)
        self._given_up = True
        if move.to_kelvin == LOCKED_KELVIN:
            self._awb.release_output(0.0)
        else:
            self._start(move.to_kelvin, LOCKED_KELVIN, time)
