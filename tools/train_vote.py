"""Trains the vote's networks. It needs the extra `train`, 13 GB of memory, and ten minutes on two cores.

    python tools/train_vote.py DATA --write rtcolor/balance/vote_weights.npz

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
from training_scenes import Studio

from rtcolor.balance import grid, network
from rtcolor.balance.evidence import Evidence
from rtcolor.balance.plane import ChromaPlane
from rtcolor.balance.vote import Ballot
from rtcolor.simd.compile import traced

MAP_UNIT = 1 / 32  # the maps are kept as bytes
INPUT_SCALE = 1 / 3
TARGET_WIDTH = 0.025
NEAR, FAR = 24, 48
"""Each step scores the candidates nearest the truth, and a random few that stand for all the rest."""
BATCH = 64
NETWORKS = 2
INPUTS = len(grid.VIEWS) * len(grid.KINDS)
ERROR_WEIGHT = 4.0


class Examples:
    """Made by two processes, into memory that they share."""

    def __init__(self, studio, seeds):
        self.names = list(studio.calibrations)
        planes = [ChromaPlane(calibration) for calibration in studio.calibrations.values()]
        self.ballots = [Ballot(*pair) for pair in zip(studio.calibrations.values(), planes, strict=True)]
        evidence = [Evidence(plane.matrix, ballot.origin) for plane, ballot in zip(planes, self.ballots, strict=True)]
        size = network.log_maps(evidence[0].take()).size
        self.maps = np.frombuffer(mmap.mmap(-1, len(seeds) * size), np.uint8).reshape(len(seeds), size)

        def make(at):
            example = studio.example(seeds[at])
            camera = self.names.index(example.calibration)
            evidence[camera].add(example.sample)
            self.maps[at] = np.minimum(network.log_maps(evidence[camera].take()).ravel() / MAP_UNIT + 0.5, 255)
            return (
                camera,
                planes[camera].point(example.white),
                example.has_cast,
                f"{studio.route}, {studio.subject_name}",
            )

        Examples.make = staticmethod(make)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            facts = pool.map(_make, range(len(seeds)), 200)
        self.camera, self.truth, self.has_cast, self.label = map(np.array, zip(*facts, strict=True))
        self.strength = studio.calibrations["video"].light_prior.strength


def _make(at):
    return Examples.make(at)


@traced(width=len(grid.KINDS))
def _gather_views(maps, places, offsets, scales, seen):
    with seen.rows.count_up() as candidate:
        start = maps + places.index(candidate)
        for view in range(len(grid.VIEWS)):
            (seen[candidate] + view * len(grid.KINDS)).store((start + offsets.index(view)).load() * scales.load())


@numba.njit
def gather(maps, batch, places, offsets, scales, seen):
    for row in range(len(batch)):
        _gather_views(maps[batch[row]], places[row], offsets, scales[row], seen[row])
    return seen


class Model(torch.nn.Module):
    def __init__(self, context_size):
        super().__init__()
        self.views = torch.nn.Linear(INPUTS, network.UNITS, bias=False)
        self.context = torch.nn.Linear(context_size, network.UNITS, bias=False)
        self.hidden = torch.nn.Linear(network.UNITS, network.UNITS)
        self.output = torch.nn.Linear(network.UNITS, 2, bias=False)

    def forward(self, seen, context):
        return self.output(self.hidden((self.views(seen) + self.context(context)).relu()).relu())

    def weights(self):
        arrays = self.views.weight.T * INPUT_SCALE, self.context.weight.T, self.hidden.weight.T, self.hidden.bias
        return network.Weights(*(it.detach().numpy().copy() for it in (*arrays, self.output.weight.T)))


def train_networks(examples, steps, decay):
    """Side by side, from different seeds."""
    train_networks.job = partial(train, examples, steps, decay)
    with multiprocessing.get_context("fork").Pool(NETWORKS) as pool:
        return pool.map(_train, range(NETWORKS))


def _train(seed):
    return train_networks.job(seed)


def train(examples, steps, decay, seed):
    random = np.random.default_rng(seed)
    torch.manual_seed(seed)
    torch.set_num_threads(1)  # more gain little on matrices this small, and would make the result vary
    torch.set_flush_denormal(True)
    contexts = np.array([ballot.context for ballot in examples.ballots], np.float32)
    points = np.array([ballot.points for ballot in examples.ballots], np.complex64)
    no_casts = np.array([-1 if ballot.no_cast is None else ballot.no_cast for ballot in examples.ballots])
    model = Model(contexts.shape[2])
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=decay, betas=(0.9, 0.99), fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 6e-3, total_steps=steps, pct_start=0.1, cycle_momentum=False
    )
    stands_for = torch.tensor([0.0] * NEAR + [np.log((points.shape[1] - NEAR) / FAR)] * FAR, dtype=torch.float32)
    seen = np.empty((BATCH, NEAR + FAR + 1, INPUTS), np.float32)
    for _ in range(steps):
        batch = random.integers(len(examples.maps), size=BATCH)
        camera = examples.camera[batch]
        errors = points[camera] - examples.truth[batch, None].astype(np.complex64)
        order = np.argsort(abs(errors), axis=1)
        stride = (points.shape[1] - NEAR) / FAR
        ranks = NEAR + ((np.arange(FAR) + random.random((BATCH, FAR))) * stride).astype(int)
        chosen = np.column_stack([order[:, :NEAR], np.take_along_axis(order, ranks, 1), no_casts[camera]])
        scales = (MAP_UNIT * INPUT_SCALE * random.normal(1, 0.03, (BATCH, len(grid.KINDS)))).astype(np.float32)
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
    where = -((-((errors.abs() / TARGET_WIDTH) ** 2) / 2).softmax(1) * logs).sum(1)
    mean = (logs.exp()[..., None] * torch.view_as_real(errors)).sum(1)
    whether = functional.binary_cross_entropy_with_logits(log_odds.logsumexp(1) - no_cast, has_cast, reduction="none")
    return (has_cast * (where + ERROR_WEIGHT * (mean.square().sum(1) + 1e-4).sqrt()) + may_have_none * whether).mean()


def validation_errors(examples, networks):
    """Mean distances in the chroma plane, by route and subject. 0.04 is about a degree in camera RGB."""
    errors = defaultdict(list)
    scales = np.full((1, len(grid.KINDS)), MAP_UNIT, np.float32)
    seen = np.empty((len(network.PLACES), INPUTS), np.float32)
    for at, ballot in enumerate(examples.ballots[camera] for camera in examples.camera):
        gather(examples.maps, np.array([at]), network.PLACES[None], network.OFFSETS, scales, seen[None])
        scores = 0
        for weights in networks:
            first = np.maximum(seen @ weights.views + ballot.context @ weights.context, 0)
            scores += np.maximum(first @ weights.hidden + weights.hidden_bias, 0) @ weights.output / len(networks)
        error = abs(ballot.decide(scores)[0] - examples.truth[at])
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
):
    cv2.setNumThreads(0)  # its threads do not survive a fork
    kept_out = Examples(Studio(data, slice(4, 5)), range(10**7, 10**7 + 6000)) if validate else None
    networks = train_networks(Examples(Studio(data, slice(4 if validate else 5)), range(examples)), steps, decay)
    if kept_out:
        print(validation_errors(kept_out, networks))
    if write:
        np.savez(write, **dict(zip(network.Weights._fields, zip(*networks, strict=True), strict=True)))


if __name__ == "__main__":
    typer.run(main)
