"""Trains the vote's networks. It needs the extra `train`, 13 GB of memory, and ten minutes on two cores.

    python -m tools.train.vote DATA --write rtcolor/balance/estimators/vote/weights.npz

With --validate, a fifth of the pictures is kept out and scored. That is what choices of design are made on.
"""

import mmap
import multiprocessing
from collections import defaultdict
from functools import partial
from pathlib import Path

import cv2
import numba
import numpy as np
import torch
import typer
from torch.nn import functional

from rtcolor.balance.estimators.vote import bins, network
from rtcolor.balance.estimators.vote.candidates import Candidates
from rtcolor.balance.estimators.vote.histogram import Histogram
from rtcolor.balance.plane import ChromaPlane
from rtcolor.simd.compile import traced
from tools.train.scenes import ExampleMaker

MAP_UNIT = 1 / 32
"""The maps are kept as bytes, in steps of this size."""
INPUT_SCALE = 1 / 3
"""Scales the maps during training. It is folded into the weights afterwards."""
TARGET_WIDTH = 0.025
"""The standard deviation, in the chroma plane, of the probabilities that the network should give around the truth."""
NEAR = 24
"""Each step scores this many candidates nearest to the truth."""
FAR = 48
"""It also scores this many random others, which stand for all the rest."""
BATCH = 64
NETWORKS = 2
INPUTS = len(bins.STENCIL) * len(bins.KINDS)
ERROR_WEIGHT = 4.0
"""The weight in the loss of the mean's distance from the truth, beside the cross-entropy."""

_forked_job = None


def map_in_forks(job, items, processes, chunk_size=None):
    """Maps `job` over `items` in forked processes. They inherit the job and its data, which are too large to pickle."""
    if processes == 1:
        return [job(item) for item in items]
    global _forked_job
    _forked_job = job
    with multiprocessing.get_context("fork").Pool(processes) as pool:
        return pool.map(_run_forked_job, items, chunk_size)


def _run_forked_job(item):
    return _forked_job(item)


class Examples:
    """The network's input and the truth for each seed. The processes that make them share their memory."""

    def __init__(self, maker, seeds, processes):
        self.names = list(maker.calibrations)
        planes = [ChromaPlane(calibration) for calibration in maker.calibrations.values()]
        self.candidate_sets = [Candidates(*pair) for pair in zip(maker.calibrations.values(), planes, strict=True)]
        histograms = [
            Histogram(plane.matrix, candidates.origin)
            for plane, candidates in zip(planes, self.candidate_sets, strict=True)
        ]
        size = network.log_maps(histograms[0].take()).size
        self.maps = np.frombuffer(mmap.mmap(-1, len(seeds) * size), np.uint8).reshape(len(seeds), size)

        def make(at):
            example = maker.example(seeds[at])
            camera = self.names.index(example.calibration)
            histograms[camera].add(example.sample)
            self.maps[at] = np.minimum(network.log_maps(histograms[camera].take()).ravel() / MAP_UNIT + 0.5, 255)
            truth = planes[camera].point(example.white)
            return camera, truth, example.has_cast, f"{example.route}, {example.subject}"

        facts = map_in_forks(make, range(len(seeds)), processes, chunk_size=200)
        self.camera, self.truth, self.has_cast, self.label = map(np.array, zip(*facts, strict=True))
        self.strength = maker.calibrations["video"].light_prior.strength


@traced(width=len(bins.KINDS))
def _gather_stencils(maps, places, offsets, scales, seen):
    with seen.rows.count_up() as candidate:
        start = maps + places.index(candidate)
        for place in range(len(bins.STENCIL)):
            (seen[candidate] + place * len(bins.KINDS)).store((start + offsets.index(place)).load() * scales.load())


@numba.njit
def gather(maps, batch, places, offsets, scales, seen):
    """Fills `seen` with the maps under the stencil, for each example of the batch and each of its candidates."""
    for row in range(len(batch)):
        _gather_stencils(maps[batch[row]], places[row], offsets, scales[row], seen[row])
    return seen


class Model(torch.nn.Module):
    """The network of rtcolor/balance/estimators/vote/network.py, in a form that can be trained."""

    def __init__(self, context_size):
        super().__init__()
        self.stencil = torch.nn.Linear(INPUTS, network.UNITS, bias=False)
        self.context = torch.nn.Linear(context_size, network.UNITS, bias=False)
        self.hidden = torch.nn.Linear(network.UNITS, network.UNITS)
        self.output = torch.nn.Linear(network.UNITS, 2, bias=False)

    def forward(self, seen, context):
        return self.output(self.hidden((self.stencil(seen) + self.context(context)).relu()).relu())

    def weights(self):
        tensors = network.Weights(
            stencil=self.stencil.weight.T * INPUT_SCALE,
            context=self.context.weight.T,
            hidden=self.hidden.weight.T,
            hidden_bias=self.hidden.bias,
            output=self.output.weight.T,
        )
        return network.Weights(*(tensor.detach().numpy().copy() for tensor in tensors))


def choose_candidates(errors, random):
    """For each example, the indices of the `NEAR` nearest candidates, and of one from each of `FAR` further bands."""
    order = np.argsort(abs(errors), axis=1)
    band_size = (errors.shape[1] - NEAR) / FAR
    ranks = NEAR + ((np.arange(FAR) + random.random((BATCH, FAR))) * band_size).astype(int)
    return np.column_stack([order[:, :NEAR], np.take_along_axis(order, ranks, 1)])


def train(examples, steps, decay, seed):
    """Trains one network, and returns its weights."""
    random = np.random.default_rng(seed)
    torch.manual_seed(seed)
    torch.set_num_threads(1)  # more gain little on matrices this small, and would make the result vary
    torch.set_flush_denormal(True)
    contexts = np.array([candidates.context for candidates in examples.candidate_sets], np.float32)
    points = np.array([candidates.points for candidates in examples.candidate_sets], np.complex64)
    no_casts = np.array(
        [-1 if candidates.no_cast is None else candidates.no_cast for candidates in examples.candidate_sets]
    )
    model = Model(contexts.shape[2])
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=decay, betas=(0.9, 0.99), fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 6e-3, total_steps=steps, pct_start=0.1, cycle_momentum=False
    )
    # A far candidate stands for its whole band, so its odds are multiplied by the band's size.
    stands_for = torch.tensor([0.0] * NEAR + [np.log((points.shape[1] - NEAR) / FAR)] * FAR, dtype=torch.float32)
    seen = np.empty((BATCH, NEAR + FAR + 1, INPUTS), np.float32)
    for _ in range(steps):
        batch = random.integers(len(examples.maps), size=BATCH)
        camera = examples.camera[batch]
        errors = points[camera] - examples.truth[batch, None].astype(np.complex64)
        chosen = np.column_stack([choose_candidates(errors, random), no_casts[camera]])
        scales = (MAP_UNIT * INPUT_SCALE * random.normal(1, 0.03, (BATCH, len(bins.KINDS)))).astype(np.float32)
        gather(examples.maps, batch, network.PLACES[chosen], network.OFFSETS, scales, seen)
        scores = model(torch.from_numpy(seen), torch.from_numpy(contexts[camera[:, None], chosen]))
        errors = torch.from_numpy(np.take_along_axis(errors, chosen[:, :-1], 1))
        loss = _loss(
            scores[:, :-1, 0] + stands_for,
            scores[:, -1, 1] + examples.strength,
            errors,
            examples.has_cast[batch],
            no_casts[camera] >= 0,
        )
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return model.weights()


def _loss(log_odds, no_cast, errors, has_cast, may_have_none):
    """Cross-entropy for where the illuminant is and for whether there is a cast; and the error of the mean."""
    has_cast, may_have_none = (torch.from_numpy(flags).float() for flags in (has_cast, may_have_none))
    logs = log_odds.log_softmax(1)
    target = (-((errors.abs() / TARGET_WIDTH) ** 2) / 2).softmax(1)
    where = -(target * logs).sum(1)
    mean_error = (logs.exp()[..., None] * torch.view_as_real(errors)).sum(1)
    whether = functional.binary_cross_entropy_with_logits(log_odds.logsumexp(1) - no_cast, has_cast, reduction="none")
    distance = (mean_error.square().sum(1) + 1e-4).sqrt()
    return (has_cast * (where + ERROR_WEIGHT * distance) + may_have_none * whether).mean()


def validation_errors(examples, networks):
    """Mean distances in the chroma plane, by route and subject. 0.04 is about a degree in camera RGB."""
    errors = defaultdict(list)
    scales = np.full((1, len(bins.KINDS)), MAP_UNIT, np.float32)
    seen = np.empty((len(network.PLACES), INPUTS), np.float32)
    for at, candidates in enumerate(examples.candidate_sets[camera] for camera in examples.camera):
        gather(examples.maps, np.array([at]), network.PLACES[None], network.OFFSETS, scales, seen[None])
        scores = 0
        for weights in networks:
            first = np.maximum(seen @ weights.stencil + candidates.context @ weights.context, 0)
            scores += np.maximum(first @ weights.hidden + weights.hidden_bias, 0) @ weights.output / len(networks)
        error = abs(candidates.decide(scores)[0] - examples.truth[at])
        for label in examples.label[at], examples.label[at].split(",")[0]:
            errors[label + ("" if examples.has_cast[at] else ", no cast")].append(error)
    return {label: round(float(np.mean(values)), 4) for label, values in sorted(errors.items())}


def main(
    data: Path,
    write: Path | None = None,
    validate: bool = False,
    examples: int = 170_000,
    steps: int = 34_000,
    decay: float = 0.1,
    processes: int = 2,
):
    cv2.setNumThreads(0)  # its threads do not survive a fork
    kept_out = Examples(ExampleMaker(data, slice(4, 5)), range(10**7, 10**7 + 6000), processes) if validate else None
    trained_fifths = slice(4) if validate else slice(5)
    training_set = Examples(ExampleMaker(data, trained_fifths), range(examples), processes)
    networks = map_in_forks(partial(train, training_set, steps, decay), range(NETWORKS), processes)
    if kept_out:
        print(validation_errors(kept_out, networks))
    if write:
        stacked = network.Weights(*zip(*networks, strict=True))
        np.savez(write, **stacked._asdict())


if __name__ == "__main__":
    typer.run(main)
