"""`--compare` and `--budget`. Each adds its findings to a benchmark's report, and returns why the run fails."""

from pathlib import Path
from typing import Any

from rtcolor.bench.compare import Change, compare
from rtcolor.bench.noise import LEAST_COUNTS
from rtcolor.bench.results import Kind, Results, read_results
from rtcolor.cli.bench_reports import Report, Table
from rtcolor.errors import InputError

_MOST_NAMED_ROWS = 4
_TYPES: dict[str, type] = {"bits": int, "threads": int, "window": bool}
"""The type of each saved option that is not text."""
_COMMANDS: dict[Kind, str] = {
    "frames": "rtcolor bench",
    "jobs": "rtcolor bench --jobs",
    "delay": "rtcolor bench --delay",
    "live": "rtcolor bench SOURCE",
    "glass": "rtcolor bench --glass",
}


def results_to_compare(path: Path, kind: Kind) -> Results:
    """Reads an earlier run, and refuses one of another kind before anything is timed."""
    old = read_results(path)
    if old.kind != kind:
        raise InputError(
            f"{path}: it is from `{_COMMANDS[old.kind]}`, and this is `{_COMMANDS[kind]}`; make them alike"
        )
    return old


def repeated_options(given: dict[str, Any], old: Results | None, path: Path | None) -> dict[str, Any]:
    """Returns the flags that decide the work: those of the earlier run, which the user may give but not change."""
    if old is None or old.options is None:
        return given
    for name, value in given.items():
        if value is not None and value != old.options.get(name):
            flag = "the clip" if name == "clip" else f"--{name}"
            then = old.options.get(name) or "left out"
            raise InputError(f"{path}: there {flag} was {then}, so the work would differ; leave it out to repeat that")
    repeated = {name: old.options.get(name) for name in given}
    for name, value in repeated.items():
        if not isinstance(value, _TYPES.get(name, str) | None):
            raise InputError(f"{path}: this is not what `rtcolor bench --json` prints (its option {name})")
    return repeated


def add_comparison(report: Report, path: Path, old: Results, new: Results) -> list[str]:
    comparison = compare(old, new)
    basis = "ratio to the peer" if comparison.by_peer else "time"
    report.json["comparison"] = {
        "by": basis,
        "rows": [change._asdict() | {"verdict": change.verdict} for change in comparison.changes],
        "not_compared": comparison.unmatched + comparison.without_peer,
    }
    title = f"The change in each median's {basis}, since {path}"
    heads = ["ms", "then", "now", "as timed", "the peer's" if comparison.by_peer else "load", "change", "interval", ""]
    report.checks.append(Table(title, heads, [_change_row(change) for change in comparison.changes]))
    if comparison.by_peer:
        report.verdicts.append(
            f"The machines differ, so this goes by the ratio to the peer. The other was: {old.machine.headline}."
        )
    elif old.rows[0].control:
        report.verdicts.append("load is the change in a fixed task's time, which is taken out of each change.")
    if old.options is None:
        report.verdicts.append(f"{path} does not say with which -c, --demosaic, --exposure or clip it was made.")
    if len(comparison.unmatched) > _MOST_NAMED_ROWS:
        report.verdicts.append(f"{len(comparison.unmatched)} rows are in only one of the runs.")
    elif comparison.unmatched:
        report.verdicts.append(f"Only one of the runs has: {'; '.join(comparison.unmatched)}.")
    if comparison.without_peer:
        report.verdicts.append(f"One of the runs has no peer for: {'; '.join(comparison.without_peer)}.")

    if not comparison.changes:
        return [f"no row could be compared with {path}"]
    slower = [change for change in comparison.changes if change.verdict == "slower"]
    if not slower:
        report.verdicts.append("No row is slower beyond the noise.")
    return [f"{change.row} is slower, by {change.change:.0%}" for change in slower]


def _change_row(change: Change) -> list[object]:
    interval = f"{change.least:+.1%} to {change.most:+.1%}"
    verdict = "" if change.verdict == "same" else change.verdict
    shares = change.new_ms / change.old_ms - 1, change.allowance, change.change
    return [change.row, change.old_ms, change.new_ms, *(f"{share:+.1%}" for share in shares), interval, verdict]


def require_enough_for_a_budget(count: int | None) -> None:
    least = LEAST_COUNTS["p99"]
    if count is not None and count < least:
        raise InputError(f"--budget is for a p99, which takes at least {least} frames, not {count}; raise --frames")


def add_budget(report: Report, budget_ms: float, results: Results) -> list[str]:
    over = {}
    for row in results.rows:
        require_enough_for_a_budget(row.time.frames)
        assert row.time.p99_ms is not None  # whole jobs have none, and are refused a budget
        if row.time.p99_ms > budget_ms:
            over[row.label] = row.time.p99_ms
    report.json["budget"] = {"ms": budget_ms, "over": over}
    if not over:
        report.verdicts.append(f"Each p99 of rtcolor's is within the budget of {budget_ms:g} ms.")
    return [f"{label} is over the budget of {budget_ms:g} ms: its p99 is {p99:.3f}" for label, p99 in over.items()]
