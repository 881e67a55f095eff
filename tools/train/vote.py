"""Trains the vote's networks. It needs the extra `train`, 13 GB of memory, and ten minutes on two cores.

    python -m tools.train.vote DATA --write rtcolor/balance/estimators/vote/weights.npz

With --validate, a fifth of the pictures is kept out and scored. That is what choices of design are made on.
"""

import argparse
from collections import defaultdict
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from rtcolor.balance.estimators.vote import bins, network
from tools.helpers.arguments import parser_for
from tools.train.examples import INPUTS, MAP_UNIT, Examples, gather
from tools.train.forks import map_in_forks
from tools.train.scenes import ExampleMaker

NETWORKS = 2


def validation_errors(examples: Examples, networks: list[network.Weights]) -> dict[str, float]:
    """Mean distances in the chroma plane, by route and subject. 0.04 is about a degree in camera RGB."""
    errors = defaultdict(list)
    scales = np.full((1, len(bins.KINDS)), MAP_UNIT, np.float32)
    seen = np.empty((len(network.PLACES), INPUTS), np.float32)
    for at, candidates in enumerate(examples.candidate_sets[camera] for camera in examples.camera):
        gather(examples.maps, np.array([at]), network.PLACES[None], network.OFFSETS, scales, seen[None])
        scores = np.zeros((len(network.PLACES), 2), np.float32)
        for weights in networks:
            first = np.maximum(seen @ weights.stencil + candidates.context @ weights.context, 0)
            scores += np.maximum(first @ weights.hidden + weights.hidden_bias, 0) @ weights.output / len(networks)
        error = abs(candidates.decide(scores)[0] - examples.truth[at])
        for label in examples.label[at], examples.label[at].split(",")[0]:
            errors[label + ("" if examples.has_cast[at] else ", no cast")].append(error)
    return {label: round(float(np.mean(values)), 4) for label, values in sorted(errors.items())}


def parse_options() -> argparse.Namespace:
    parser = parser_for(__spec__, __doc__)
    parser.add_argument("data", metavar="DATA", type=Path, help="the folder of the public data")
    parser.add_argument("--write", metavar="FILE", type=Path, help="where the weights go")
    parser.add_argument("--validate", action="store_true")
    parser.add_argument("--examples", type=int, default=170_000, help="by default %(default)s")
    parser.add_argument("--steps", type=int, default=34_000, help="by default %(default)s")
    parser.add_argument("--decay", type=float, default=0.1, help="of the weights; by default %(default)s")
    parser.add_argument("--processes", type=int, default=2, help="by default %(default)s")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    from tools.train.learning import train  # the help is given without PyTorch

    cv2.setNumThreads(0)  # its threads do not survive a fork
    kept_out = None
    trained_fifths = slice(5)
    if options.validate:
        kept_out = Examples(ExampleMaker(options.data, slice(4, 5)), range(10**7, 10**7 + 6000), options.processes)
        trained_fifths = slice(4)
    training_set = Examples(ExampleMaker(options.data, trained_fifths), range(options.examples), options.processes)
    train_from_seed = partial(train, training_set, options.steps, options.decay)
    networks = map_in_forks(train_from_seed, range(NETWORKS), options.processes)
    if kept_out:
        print(validation_errors(kept_out, networks))
    if options.write:
        stacked = network.Weights(*map(np.stack, zip(*networks, strict=True)))
        np.savez(options.write, **stacked._asdict())


if __name__ == "__main__":
    main()
