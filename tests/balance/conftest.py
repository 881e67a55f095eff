import pytest

from rtcolor import Calibration
from rtcolor.bench.scenes import read_scenes


@pytest.fixture(scope="module")
def canon(data):
    return read_scenes(data / "scenes/canon_5d.npz"), Calibration.load(data / "calibrations/canon_5d.json")
