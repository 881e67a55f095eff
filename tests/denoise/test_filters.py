"""The filter's kernel against the same thing in NumPy."""

import numpy as np
import pytest

from rtcolor.denoise.filters import PlaneFilter, filtered
from rtcolor.denoise.planes import Samples, SourcePlane


def in_numpy(plane, how, past):
    def for_each_sample(blocks):
        return blocks.repeat(how.block[1], axis=0).repeat(how.block[0], axis=1)[: len(plane)]

    def blurred(values):
        """Blurs down the columns. Where a tap would lie outside, it takes the sample itself."""
        above = np.vstack([values[: how.reach], values[: -how.reach]])
        below = np.vstack([values[how.reach :], values[-how.reach :]])
        return (above + 2 * values + below) / 4

    noise = for_each_sample(how.noise)
    detail = plane - blurred(blurred(plane).T).T
    removed = np.sign(detail) * np.clip((3 * how.most_removed * noise - abs(detail)) / 2, 0, abs(detail))
    weight = for_each_sample(how.weights) * np.interp(abs(plane - removed - past) / noise, how.gate, (1, 0))
    present = plane - removed * (1 - how.fading * weight)
    return weight * past + (1 - weight) * present


@pytest.mark.parametrize(
    ("samples", "reach", "block"), [(Samples("uint8"), 1, (8, 8)), (Samples("uint8", 1, 2), 2, (4, 4))]
)
def test_the_kernel_equals_it(samples, reach, block):
    random = np.random.default_rng(0)
    source = SourcePlane(random.integers(100, 116, (21, 48 * samples.step), np.uint8), samples, 256)
    past = random.integers(100 * 256, 116 * 256, (21, 48), np.uint16)
    weights, noise = random.uniform(0.4, 0.9, (2, 24 // block[1], 48 // block[0])).astype(np.float32)
    how = PlaneFilter(reach, block, 700, 0.8, (900, 2500), weights, noise)
    assert filtered(source, how, past, 1) == pytest.approx(in_numpy(256.0 * source.array, how, past), abs=0.6)
