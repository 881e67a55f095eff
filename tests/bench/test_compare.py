import json
import re
from pathlib import Path

import numpy as np
import pytest

from rtcolor.bench.compare import compare
from rtcolor.bench.load import Usage
from rtcolor.bench.noise import noise_of, noise_of_ratio
from rtcolor.bench.results import CHAIN, results_of

RELEASED = Path(__file__).with_name("f848f3e.json")
"""What that release printed for `rtcolor bench --size 64x48 --frames 12 --threads 1 --json`."""
SMALL = ("--size", "64x48", "--model", "linear", "--frames", 12, "--no-peers")


def printed(ours, chain, *, processor="one", cores=2, noise=0.02, control=None):
    """A run in which rtcolor and the chain took these milliseconds. With None, there was no chain."""
    rows = []
    for name, ms in (("rtcolor", ours), (CHAIN, chain)):
        if ms is not None:
            case = {"size": "64x48", "layout": "bgr", "threads": cores}
            rows.append(case | {"name": name, "frame_ms": {"p50": ms, "p99": 2 * ms}, "noise": noise})
    if control:
        rows[0]["control"] = {"ms": control, "noise": noise}
    return {"machine": {"processor": processor, "cores": cores, "vectors": "avx2", "system": "Linux"}, "results": rows}


def compared(old, new):
    return compare(results_of(old), results_of(new))


@pytest.mark.parametrize(
    ("new", "change", "verdict"),
    [
        (printed(2.04, 5), 0.02, "same"),
        (printed(2.3, 5), 0.15, "slower"),
        (printed(2.3, None), 0.15, "slower"),
        (printed(1.7, 5), -0.15, "faster"),
        (printed(2.3, 5, noise=0.1), 0.15, "same"),
        (printed(2.4, 6), 0.2, "same"),  # the machine is busier
        (printed(6, 15), 2.0, "slower"),  # which is too much to put down to that
    ],
)
def test_on_one_machine_it_goes_by_the_time(new, change, verdict):
    comparison = compared(printed(2, 5), new)
    (row,) = comparison.changes
    assert not comparison.by_peer
    assert row.least < row.change < row.most
    assert (row.change, row.verdict) == (pytest.approx(change), verdict)


@pytest.mark.parametrize(("ours", "chain", "change", "verdict"), [(6, 15, 0, "same"), (1, 2, 0.25, "slower")])
def test_between_machines_it_goes_by_the_ratio_to_the_peer(ours, chain, change, verdict):
    comparison = compared(printed(2, 5), printed(ours, chain, processor="another", cores=8))
    (row,) = comparison.changes
    assert comparison.by_peer
    assert (row.change, row.verdict) == (pytest.approx(change), verdict)


@pytest.mark.parametrize(("old_kind", "by_peer"), [("znver5", True), ("znver1", False), (None, False)])
def test_two_generations_under_one_name_are_two_machines(old_kind, by_peer):
    old = printed(2, 5)
    if old_kind:
        old["machine"]["microarchitecture"] = old_kind
    new = printed(8, 20)
    new["machine"]["microarchitecture"] = "znver1"
    assert compared(old, new).by_peer == by_peer


@pytest.mark.parametrize(("ours", "control", "change"), [(2.6, 1.3, 0), (2.3, 1, 0.15), (2, 0.8, 0.25)])
def test_the_control_takes_out_the_machines_load(ours, control, change):
    (row,) = compared(printed(2, 5, control=1), printed(ours, 7, control=control)).changes
    assert row.change == pytest.approx(change)
    assert row.allowance == pytest.approx(control - 1)
    assert (row.verdict == "slower") == (change > 0)


def test_between_machines_a_row_with_no_peer_is_not_compared():
    comparison = compared(printed(2, None), printed(9, 5, processor="another"))
    assert comparison.changes == []
    assert comparison.without_peer == ["64x48 bgr numba nsrm, 2 threads"]


def test_load_that_comes_and_goes_counts_as_noise():
    times = np.random.default_rng(0).normal(1, 0.02, 200)
    assert noise_of(times) < 0.021
    assert noise_of(times * np.repeat([1, 1.3, 1, 1.3], 50)) > 0.05
    assert noise_of([1.0]) is None


def test_a_few_wild_turns_do_not_widen_the_interval_but_scatter_does():
    ratios = np.random.default_rng(0).normal(1, 0.02, 20)
    wild = ratios * ([2, 0.5] + [1] * 18)
    assert noise_of_ratio(wild) == pytest.approx(noise_of_ratio(ratios), abs=0.002)
    assert noise_of_ratio(ratios * np.tile([1, 1.3], 10)) > 2 * noise_of_ratio(ratios)
    assert noise_of_ratio([1.0, 1.1]) is None


def scaled_run(cli, factor):
    report = json.loads(cli("bench", *SMALL, "--json").out)
    for row in report["results"]:
        row["frame_ms"]["p50"] *= factor
        row["noise"] = 0.01
    Path("old.json").write_text(json.dumps(report), encoding="utf-16")  # as PowerShell's > writes it


def test_a_slower_row_gives_status_1(cli):
    scaled_run(cli, 0.01)
    result = cli("bench", "--compare", "old.json", "--frames", 24, "--no-peers", status=1, reports=True)
    assert "64x48 bgr numba linear" in result.out
    assert "nsrm" not in result.out  # it times what the old run did
    assert "is slower" in result.err
    scaled_run(cli, 1000)
    assert "No row is slower" in cli("bench", "--compare", "old.json", *SMALL).out
    other_size = cli("bench", "--compare", "old.json", "--size", "32x32", *SMALL[2:], status=1, reports=True)
    assert "no row could be compared" in other_size.err


def test_a_comparison_repeats_the_work_and_shows_its_allowance(cli, monkeypatch):
    report = json.loads(cli("bench", *SMALL, "-c", "video", "--exposure", 1, "--json").out)
    report["results"][0]["frame_ms"]["p50"] *= 1000
    Path("old.json").write_text(json.dumps(report))
    again = json.loads(cli("bench", "--compare", "old.json", *SMALL, "--json").out)
    assert again["options"] == {"calibration": "video", "demosaic": None, "exposure": "1"}
    assert "as timed" in cli("bench", "--compare", "old.json", *SMALL, "-c", "video").out
    assert "would differ" in cli("bench", "--compare", "old.json", "--demosaic", "fine", status=2).err


def test_a_table_has_counts_and_intervals_and_no_percentile_beyond_its_count(cli, monkeypatch):
    usages = iter([Usage(0, 0), Usage(10, 4)])
    monkeypatch.setattr(Usage, "now", lambda: next(usages))
    said = cli("bench", *SMALL[:-1], "--layout", "yuyv")
    row = next(line for line in said.out.splitlines() if line.startswith("rtcolor numba")).split()
    assert (row[3], row[5], row[6]) == ("12", "-", "-")
    assert re.fullmatch(r"\([\d.]+-[\d.]+\)", row[-1])
    assert "busy: others took 40%" in said.err


@pytest.mark.parametrize("saved", [RELEASED, RELEASED.with_stem("9bfc2a2")], ids=lambda path: path.stem)
def test_a_releases_results_are_read(cli, saved):
    old = json.loads(saved.read_text())
    old["machine"]["processor"] = "another"
    for row in old["results"]:
        if row["name"] == "rtcolor":
            row["frame_ms"]["p50"] *= 1000
    Path("old.json").write_text(json.dumps(old))
    assert "goes by the ratio to the peer" in cli("bench", "--compare", "old.json", "--frames", 3).out


def test_a_p99_over_the_budget_gives_status_1(cli):
    assert "at least 100 frames, not 12" in cli("bench", *SMALL, "--budget", 1e5, status=2).err
    assert "within the budget" in cli("bench", *SMALL, "--frames", 100, "--budget", 1e5).out
    result = cli("bench", *SMALL, "--frames", 100, "--budget", 0.001, "--json", status=1, reports=True)
    assert len(json.loads(result.out)["budget"]["over"]) == 1
    assert "over the budget" in result.err
    assert "--budget must be" in cli("bench", "--budget", "nan", status=2).err
    assert "--jobs does not measure" in cli("bench", "--jobs", "--budget", 5, status=2).err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("{", "not what `rtcolor bench --json` prints"),
        ("[]", "not what"),
        (json.dumps(printed(-1, 5)), "p50"),
        (json.dumps(printed(None, 5)), "no times of rtcolor's"),
        (json.dumps(printed(None, None) | {"latency_ms": {"p50": 1, "p99": 2}}), "from `rtcolor bench SOURCE`"),
    ],
)
def test_a_bad_file_is_refused_before_anything_is_timed(cli, text, cause):
    Path("old.json").write_text(text)
    message = cli("bench", "--compare", "old.json", status=2).err
    assert message.startswith("rtcolor: old.json: ")
    assert cause in message
