"""Compares two runs of a benchmark, row by row, and tells a change from noise.

The arithmetic is on the logarithms of times, in which a ratio is a difference.
"""

import math
from statistics import NormalDist
from typing import Literal, NamedTuple

from rtcolor.bench.machine import Machine
from rtcolor.bench.results import Results, Row, Time

_FALSE_ALARMS = 0.05
"""The chance that noise alone makes any row of a run slower. The rows share it, by Bonferroni's correction."""
_UNKNOWN_NOISE = 0.05
"""The noise that is assumed of a time for which neither run has one."""
_MOST_DRIFT = math.log(2)
"""On one machine, a change that the control or the peer shares is put down to load, up to this much."""


class _LogChange(NamedTuple):
    """A change, the span in which load leaves it, and its standard error."""

    value: float
    low: float
    high: float
    noise: float
    allowance: float = 0.0
    """The change in the control or the peer that has been taken off."""


class Change(NamedTuple):
    """What has become of one row. The change and the ends of its interval are shares: 0.15 is 15% more time."""

    row: str
    old_ms: float
    new_ms: float
    change: float
    least: float
    most: float
    allowance: float
    """The change that was put down to the machine, and is no part of `change`."""

    @property
    def verdict(self) -> Literal["slower", "faster", "same"]:
        if self.least > 0:
            return "slower"
        if self.most < 0:
            return "faster"
        return "same"


class Comparison(NamedTuple):
    by_peer: bool
    """Whether the machines differ, so that each change is that of the ratio to the peer."""
    changes: list[Change]
    unmatched: list[str]
    """The rows that only one of the runs has."""
    without_peer: list[str]
    """The rows that would have to go by the peer, and have none in one of the runs."""


def compare(old: Results, new: Results) -> Comparison:
    comparison = Comparison(not old.machine.is_like(new.machine), [], [], [])
    standard_errors = NormalDist().inv_cdf(1 - _FALSE_ALARMS / len(new.rows))
    old_rows = list(old.rows)
    for row in new.rows:
        old_row = _match(row, new.machine, old_rows, old.machine)
        if old_row is None:
            comparison.unmatched.append(row.label)
            continue
        old_rows.remove(old_row)
        change = _change_of_ratio(old_row, row) if comparison.by_peer else _change_of_time(old_row, row)
        if change:
            comparison.changes.append(_with_interval(old_row, row, change, standard_errors))
        else:
            comparison.without_peer.append(row.label)
    comparison.unmatched.extend(row.label for row in old_rows)
    return comparison


def _match(row: Row, machine: Machine, old_rows: list[Row], old_machine: Machine) -> Row | None:
    """Finds the old row of the same case: with as many threads, or else with one for each core on both machines."""
    alike = [old for old in old_rows if _is_same_work(old, row)]
    for old in alike:
        if old.threads == row.threads:
            return old
    for old in alike:
        if old.threads == old_machine.cores and row.threads == machine.cores:
            return old
    return None


def _is_same_work(old: Row, new: Row) -> bool:
    if old.size is not None and old.size != new.size:
        return False
    return (old.name, old.layout, old.backend, old.model) == (new.name, new.layout, new.backend, new.model)


def _change_of_time(old: Row, new: Row) -> _LogChange:
    change, noise = _log_change(old.time, new.time)
    if old.control and new.control:
        control_change, noise = _log_change(old.control, new.control)
        drift = _as_drift(control_change)
        change -= drift
        return _LogChange(change, change, change, noise, drift)
    if old.peer and new.peer:
        # A peer feels load otherwise than rtcolor does, so its change may or may not be the machine's.
        peer_change, _ = _log_change(old.peer, new.peer)
        low, high = sorted((change, change - _as_drift(peer_change)))
        return _LogChange(change, low, high, noise)
    return _LogChange(change, change, change, noise)


def _as_drift(change: float) -> float:
    return min(max(change, -_MOST_DRIFT), _MOST_DRIFT)


def _change_of_ratio(old: Row, new: Row) -> _LogChange | None:
    if old.peer is None or new.peer is None:
        return None
    own_change, own_noise = _log_change(old.time, new.time)
    peer_change, peer_noise = _log_change(old.peer, new.peer)
    change = own_change - peer_change
    return _LogChange(change, change, change, math.hypot(own_noise, peer_noise), peer_change)


def _log_change(old: Time, new: Time) -> tuple[float, float]:
    """Returns the logarithm of the new time over the old, and its standard error."""
    new_noise = _UNKNOWN_NOISE if new.noise is None else new.noise
    old_noise = new_noise if old.noise is None else old.noise
    return math.log(new.median_ms / old.median_ms), math.hypot(old_noise, new_noise)


def _with_interval(old: Row, new: Row, change: _LogChange, standard_errors: float) -> Change:
    margin = standard_errors * change.noise
    logarithms = change.value, change.low - margin, change.high + margin, change.allowance
    share, least, most, allowance = (round(math.expm1(logarithm), 4) for logarithm in logarithms)
    return Change(new.label, old.time.median_ms, new.time.median_ms, share, least, most, allowance)
