"""The zones' kernels against their NumPy versions."""

import numpy as np
import pytest

from rtcolor.balance.plane import ChromaPlane
from rtcolor.balance.tracking.zone_grid import ZONES
from rtcolor.balance.tracking.zones import Zones
from rtcolor.calibration.model import CalibrationModel
from tests.balance import made_scenes, zones_in_numpy

# The kernels' logarithm is good to 1e-5, and a shift is the difference of two. Sums in float32 add about as much.
TOLERANCE = 1e-4
# A zone within that of a threshold may fall on its other side, so a share of them may differ by a zone or two.
SHARE_TOLERANCE = 2 / ZONES
# The noise is a small difference of large sums of squares, which costs float32 about half of its digits.
STRUCTURE_TOLERANCE = 1e-3

WARM = np.float32([1.3, 1, 0.7])
CHANGES = {
    "none": lambda rgb: rgb,
    "warmer": lambda rgb: rgb * WARM,
    "a little warmer": lambda rgb: rgb * WARM**0.1,
    "an object": lambda rgb: np.where(np.arange(64)[:, None] < 26, np.float32([0.5, 0.2, 0.05]), rgb),
    "a pan": lambda rgb: np.roll(rgb, 3, axis=1),
    "a cut": lambda rgb: made_scenes.reflectances("fruit") * WARM,
    "partly blown": lambda rgb: rgb * 4,
    "partly dark": lambda rgb: rgb * np.geomspace(1e-3, 1, 64)[:, None],
    "blown": lambda rgb: np.ones_like(rgb),
    "noise alone": lambda rgb: np.zeros_like(rgb),
}


def sample_of(rgb, random):
    noisy = np.clip(rgb + random.normal(0, 0.004, rgb.shape), 0, 1)
    return np.dstack([noisy, noisy.max(axis=2) > 0.98]).astype(np.float32)


def assert_same_change(found, wanted):
    assert found.shift == pytest.approx(wanted.shift, abs=TOLERANCE)
    assert found.agreement == pytest.approx(wanted.agreement, abs=SHARE_TOLERANCE)
    assert found.correlation == pytest.approx(wanted.correlation, abs=TOLERANCE)


@pytest.fixture(scope="module", params=["webcam", "demo"])
def to_typical(request):
    return ChromaPlane(CalibrationModel.load(request.param)).matrix


@pytest.mark.parametrize("change", CHANGES)
def test_a_summary_equals_that_in_numpy(to_typical, change):
    sample = sample_of(CHANGES[change](made_scenes.reflectances("all")), np.random.default_rng(0))
    found = Zones(to_typical).read(sample)
    wanted = zones_in_numpy.summary_of(sample, to_typical)
    assert found.usable_share == pytest.approx(wanted.usable_share, abs=SHARE_TOLERANCE)
    assert found.structure == pytest.approx(wanted.structure, rel=STRUCTURE_TOLERANCE)
    assert found.level == pytest.approx(wanted.level, rel=TOLERANCE)
    assert found.contrast == pytest.approx(wanted.contrast, abs=TOLERANCE)
    assert found.colourfulness == pytest.approx(wanted.colourfulness, abs=TOLERANCE)
    assert found.richness == pytest.approx(wanted.richness, abs=TOLERANCE)


@pytest.mark.parametrize("change", [name for name in CHANGES if name != "blown"])  # nothing is compared with that
def test_comparing_and_matching_equal_those_in_numpy(to_typical, change):
    random = np.random.default_rng(0)
    scene = made_scenes.reflectances("all")
    changed = CHANGES[change](scene)
    zones = Zones(to_typical)
    first = sample_of(scene, random)
    zones.read(first)
    zones.set_anchor()
    previous = zones_in_numpy.zone_map_of(first, to_typical)
    anchor = previous
    matched = np.ones(ZONES)

    # Each frame is compared with what the last one left of the anchor, so that is tested too.
    for rgb in changed, changed, scene, scene:
        sample = sample_of(rgb, random)
        zones.advance()
        zones.read(sample)
        zone_map = zones_in_numpy.zone_map_of(sample, to_typical)
        step = zones.since_last_frame()
        assert_same_change(step, zones_in_numpy.change_between(zone_map, previous, np.ones(ZONES)))
        assert_same_change(zones.since_anchor(), zones_in_numpy.change_between(zone_map, anchor, matched))
        anchor, matched, shares = zones_in_numpy.match_anchor(zone_map, anchor, matched, step.shift, 0.3)
        assert zones.match_anchor(step.shift, 0.3) == pytest.approx(shares, abs=SHARE_TOLERANCE)
        previous = zone_map
