"""The training examples, as the network sees them."""

import mmap

import numba
import numpy as np

from rtcolor.balance.estimators.vote import bins, network
from rtcolor.balance.estimators.vote.candidates import Candidates
from rtcolor.balance.estimators.vote.histogram import Histogram
from rtcolor.balance.plane import ChromaPlane
from rtcolor.color import Floats, Pixels
from rtcolor.simd.compile import Kernel, traced
from rtcolor.simd.memory import Plane, Row
from tools.train.forks import map_in_forks
from tools.train.scenes import ExampleMaker

MAP_UNIT = 1 / 32
"""The maps are kept as bytes, in steps of this size."""
INPUTS = len(bins.STENCIL) * len(bins.KINDS)


class Examples:
    """The network's input and the truth for each seed. The processes that make them share their memory."""

    def __init__(self, maker: ExampleMaker, seeds: range, processes: int) -> None:
        self.names = list(maker.calibrations)
        planes = [ChromaPlane(calibration) for calibration in maker.calibrations.values()]
        self.candidate_sets = [Candidates(*pair) for pair in zip(maker.calibrations.values(), planes, strict=True)]
        histograms = [
            Histogram(plane.matrix, candidates.origin)
            for plane, candidates in zip(planes, self.candidate_sets, strict=True)
        ]
        size = network.log_maps(histograms[0].take()).size
        self.maps = np.frombuffer(mmap.mmap(-1, len(seeds) * size), np.uint8).reshape(len(seeds), size)

        def make(at: int) -> tuple[int, complex, bool, str]:
            example = maker.example(seeds[at])
            camera = self.names.index(example.calibration)
            histograms[camera].add(example.sample)
            self.maps[at] = np.minimum(network.log_maps(histograms[camera].take()).ravel() / MAP_UNIT + 0.5, 255)
            truth = planes[camera].point(example.white)
            return camera, truth, example.has_cast, f"{example.route}, {example.subject}"

        facts = map_in_forks(make, range(len(seeds)), processes, chunk_size=200)
        self.camera, self.truth, self.has_cast, self.label = map(np.array, zip(*facts, strict=True))
        prior = maker.calibrations["video"].light_prior
        assert prior is not None
        self.strength = prior.strength


@traced(width=len(bins.KINDS))
def _gather_stencils(maps: Row, places: Row, offsets: Row, scales: Row, seen: Plane) -> None:
    with seen.rows.count_up() as candidate:
        start = maps + places.index(candidate)
        for place in range(len(bins.STENCIL)):
            (seen[candidate] + place * len(bins.KINDS)).store((start + offsets.index(place)).load() * scales.load())


def _gather(maps: Pixels, batch: Pixels, places: Pixels, offsets: Pixels, scales: Floats, seen: Floats) -> Floats:
    """Fills `seen` with the maps under the stencil, for each example of the batch and each of its candidates."""
    for row in range(len(batch)):
        _gather_stencils(maps[batch[row]], places[row], offsets, scales[row], seen[row])
    return seen


gather: Kernel = numba.njit(_gather)
