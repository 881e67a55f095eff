"""The real detector on real people."""

import subprocess
import sys

import pytest

from tests import support

BOUNDS = {
    "skin": 1.5,
    "olive": 0.02,
    "far": 0.03,
    "natural": 1,
    "clothes": 1,
    "room": 0.5,
    "lightness": 1.5,
    "no face": 0,
    "face": 10,
    "person": 9.5,
    "halo": 1,
    "warm room": 9,
    "kept face": 2.5,
    "kept person": 4.5,
    "kept dim": 3,
    "clip skin": 1,
    "flicker": 1,
    "led face": 5,
    "overshoot": 3,
    "screen": 4,
}


@pytest.mark.accuracy
def test_score_faces_is_within_its_bounds(data):
    command = [sys.executable, "-m", "tools.measure.faces"]
    environment = support.environment(RTCOLOR_TEST_DATA=str(data))
    table = subprocess.check_output(command, cwd=support.ROOT, env=environment, text=True)
    figures = {}
    for line in table.splitlines()[1:]:
        name, _, with_faces = line.rsplit(maxsplit=2)
        figures[name] = float(with_faces)
    assert {name: figures[name] for name, most in BOUNDS.items() if figures[name] > most} == {}
