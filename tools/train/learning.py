"""Trains one of the vote's networks. Only this module needs PyTorch."""

import numpy as np
import torch
from torch.nn import functional

from rtcolor.balance.estimators.vote import bins, network
from rtcolor.color import Floats, Pixels
from tools.train.examples import INPUTS, MAP_UNIT, Examples, gather

INPUT_SCALE = 1 / 3
"""Scales the maps during training. It is folded into the weights afterwards."""
TARGET_WIDTH = 0.025
"""The standard deviation, in the chroma plane, of the probabilities that the network should give around the truth."""
NEAR = 24
"""Each step scores this many candidates nearest to the truth."""
FAR = 48
"""It also scores this many random others, which stand for all the rest."""
BATCH = 64
ERROR_WEIGHT = 4.0
"""The weight in the loss of the mean's distance from the truth, beside the cross-entropy."""


class Model(torch.nn.Module):  # type: ignore[misc]  # mypy does not read PyTorch, which may be absent
    """The network of rtcolor/balance/estimators/vote/network.py, in a form that can be trained."""

    def __init__(self, context_size: int) -> None:
        super().__init__()
        self.stencil = torch.nn.Linear(INPUTS, network.UNITS, bias=False)
        self.context = torch.nn.Linear(context_size, network.UNITS, bias=False)
        self.hidden = torch.nn.Linear(network.UNITS, network.UNITS)
        self.output = torch.nn.Linear(network.UNITS, 2, bias=False)

    def forward(self, seen: torch.Tensor, context: torch.Tensor) -> torch.Tensor:
        return self.output(self.hidden((self.stencil(seen) + self.context(context)).relu()).relu())

    def weights(self) -> network.Weights:
        return network.Weights(
            stencil=_array_of(self.stencil.weight.T * INPUT_SCALE),
            context=_array_of(self.context.weight.T),
            hidden=_array_of(self.hidden.weight.T),
            hidden_bias=_array_of(self.hidden.bias),
            output=_array_of(self.output.weight.T),
        )


def _array_of(tensor: torch.Tensor) -> Floats:
    array: Floats = tensor.detach().numpy().copy()
    return array


def choose_candidates(errors: Pixels, random: np.random.Generator) -> Pixels:
    """For each example, the indices of the `NEAR` nearest candidates, and of one from each of `FAR` further bands."""
    order = np.argsort(abs(errors), axis=1)
    band_size = (errors.shape[1] - NEAR) / FAR
    ranks = NEAR + ((np.arange(FAR) + random.random((BATCH, FAR))) * band_size).astype(int)
    return np.column_stack([order[:, :NEAR], np.take_along_axis(order, ranks, 1)])


def train(examples: Examples, steps: int, decay: float, seed: int) -> network.Weights:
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


def _loss(
    log_odds: torch.Tensor, no_cast: torch.Tensor, errors: torch.Tensor, has_cast: Pixels, may_have_none: Pixels
) -> torch.Tensor:
    """Cross-entropy for where the illuminant is and for whether there is a cast; and the error of the mean."""
    has_cast, may_have_none = (torch.from_numpy(flags).float() for flags in (has_cast, may_have_none))
    logs = log_odds.log_softmax(1)
    target = (-((errors.abs() / TARGET_WIDTH) ** 2) / 2).softmax(1)
    where = -(target * logs).sum(1)
    mean_error = (logs.exp()[..., None] * torch.view_as_real(errors)).sum(1)
    whether = functional.binary_cross_entropy_with_logits(log_odds.logsumexp(1) - no_cast, has_cast, reduction="none")
    distance = (mean_error.square().sum(1) + 1e-4).sqrt()
    return (has_cast * (where + ERROR_WEIGHT * distance) + may_have_none * whether).mean()
