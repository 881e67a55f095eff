"""Auto tone and noise reduction on real photographs, people and webcams."""

import subprocess
import sys

import pytest

from tests import support

MOST = {
    "good": 2,
    "dim": 6.5,
    "hazy": 4,
    "dim, hazy": 8.5,
    "backlit": 11,
    "dark skin": 1,
    "blown": 0,
    "black": 40,
    "pumping": 1,
}


@pytest.mark.accuracy
def test_the_scores_are_within_their_bounds(data):
    command = [sys.executable, "-m", "tools.measure.tone"]
    environment = support.environment(RTCOLOR_TEST_DATA=str(data))
    table = subprocess.check_output(command, cwd=support.ROOT, env=environment, text=True)
    rows = [line.rsplit(maxsplit=2) for line in table.splitlines()[1:]]
    peers = {name: float(peer) for name, peer, _ in rows}
    ours = {name: float(figure) for name, _, figure in rows}
    assert {name for name, bound in MOST.items() if ours[name] > bound} == set(), table
    assert ours["white"] >= 170
    assert ours["still"] >= peers["still"] + 0.5
    assert ours["moving"] >= peers["moving"]
