"""Fits the vote's weights, and reports its errors on scenes that it was not fitted on.

    python tools/fit_vote.py SCENES.npz CALIBRATION [--write rtcolor/balance/vote_weights.json]

Neighbouring scenes are often of one place, so they are held out in blocks, with all that is derived from them.
"""

import json
from pathlib import Path

import cv2
import numpy as np
import typer
from scipy.optimize import minimize
from scipy.special import log_softmax

from rtcolor import Calibration
from rtcolor.balance.plane import ChromaPlane
from rtcolor.balance.sampling import Sampler
from rtcolor.balance.vote import Vote, Weights
from rtcolor.bench.scenes import Scenes, angular_summary, as_srgb_camera, linear_light, read_scenes
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.color.white import degrees_between, rgb_of, white_of
from rtcolor.fitting.spectra import colorimetry
from rtcolor.fitting.spectra.illuminants import natural_light

BLOCKS = 5
RIDGE = 2e-3
TARGET_WIDTH = 0.03
RGB = PixelFormat("rgb")


def relit(scenes, calibration, random):
    """Crops under lights from all along the curve, so that the weights suit more than one photographer's days."""
    plane, images, lights = ChromaPlane(calibration), [], []
    for image, illuminant in scenes:
        on_curve = plane.point(calibration.curve.white_at(1e6 / random.uniform(100, 435)))
        tint = random.normal(0, 0.035) + (random.random() < 0.25) * random.exponential(0.1)
        lights.append(rgb_of(plane.white(on_curve + complex(random.normal(0, 0.08), tint))))
        side = random.integers(len(image) * 2 // 3, len(image) + 1)
        top, left = random.integers(len(image) - side + 1, size=2)
        crop = linear_light(image, calibration)[top : top + side, left : left + side] / illuminant * lights[-1]
        crop = cv2.resize(crop, image.shape[1::-1], interpolation=cv2.INTER_NEAREST)
        crop = with_something_white(crop, lights[-1], random) if random.random() < 0.6 else crop
        images.append(np.minimum(crop / np.percentile(crop.max(axis=-1), 99) * random.uniform(0.5, 1.2), 1))
    return Scenes(np.array(images, np.float32), np.array(lights))


def with_something_white(image, light, random):
    """Paper, a shirt or a wall. The scenes had their chart masked out, and a camera indoors sees more white."""
    outline = (random.uniform(0, len(image), 2), random.uniform(3, len(image) / 2.5, 2), random.uniform(0, 90))
    inside = cv2.fillConvexPoly(np.zeros(image.shape[:2]), cv2.boxPoints(outline).astype(int), 1)
    inside = cv2.GaussianBlur(inside, (3, 3), 0.5)[..., None]
    shading = np.exp(0.1 * cv2.resize(random.normal(size=(6, 6)), image.shape[1::-1], interpolation=cv2.INTER_CUBIC))
    white = light * random.normal(1, 0.015, 3) * np.percentile(image[..., 1], 98) * random.uniform(0.8, 2)
    return image + inside * (white * shading[..., None] - image)


def collages(count, random):
    """Flat or shaded rectangles of measured surfaces: charts, posters and screens, which have no glints."""
    surfaces = np.vstack([colorimetry.training_reflectances(), *[colorimetry.classic_reflectances()] * 8])
    images, lights = [], []
    for _ in range(count):
        illuminant = natural_light(1e6 / random.uniform(100, 435))
        colours = colorimetry.responses(surfaces, illuminant, colorimetry.nikon_d5100())
        rows, columns = random.integers(4, 13, size=2)
        image = cv2.resize(random.choice(colours, (rows, columns)), (64, 64), interpolation=cv2.INTER_NEAREST)
        shading = cv2.resize(random.normal(size=(6, 6)), (64, 64), interpolation=cv2.INTER_CUBIC)
        image *= np.exp(shading * random.choice([0, 0.1, 0.3]))[..., None] * random.normal(1, 0.003, image.shape)
        images.append(0.9 * image / image.max())
        lights.append(colorimetry.white_response(illuminant, colorimetry.nikon_d5100()))
    return Scenes(np.array(images, np.float32), np.array(lights))


def examples(scenes, calibration):
    """For each scene and candidate: the terms of its score, and how near to the truth it is."""
    plane = ChromaPlane(calibration)
    vote, sampler = Vote(calibration, plane), Sampler(calibration.encoding, calibration.black_level)
    terms, targets = [], []
    for image, illuminant in scenes:
        vote.estimate(sampler.sample(image, RGB))
        terms.append(np.hstack([vote.tally_terms(), vote.prior_terms]))
        distances = abs(vote.candidates - plane.point(white_of(illuminant))) / TARGET_WIDTH
        targets.append(np.exp(log_softmax(-(distances**2) / 2)))
    return np.array(terms, np.float32), np.array(targets, np.float32), vote.tally_terms().shape[1]


def fit(terms, targets, tally_count):
    """The least cross-entropy, which is convex in the weights."""
    flat = terms.reshape(-1, terms.shape[2])
    # Neighbouring views are much alike; whitening them lets the search end in a few dozen steps.
    whitening = np.linalg.inv(np.linalg.cholesky(np.cov(flat[::7].T) + 1e-2 * np.eye(flat.shape[1]))).T

    def loss(position):
        weights = whitening @ position
        logs = log_softmax((flat @ weights.astype(np.float32)).reshape(targets.shape), axis=1)
        gradient = (np.exp(logs) - targets).ravel() @ flat / len(terms) + RIDGE * weights
        return -(targets * logs).sum(dtype=float) / len(terms) + RIDGE / 2 * weights @ weights, gradient @ whitening

    weights = whitening @ minimize(loss, np.zeros(flat.shape[1]), jac=True, method="L-BFGS-B", tol=1e-7).x
    return Weights(*np.split(weights.round(4), [tally_count]))


def errors(scenes, chosen, calibration, weights):
    vote = Vote(calibration, ChromaPlane(calibration), weights)
    sampler = Sampler(calibration.encoding, calibration.black_level)
    found = [rgb_of(vote.estimate(sampler.sample(image, RGB)).white) for image in scenes.images[chosen]]
    return degrees_between(np.array(found), scenes.illuminants[chosen])


def main(scenes_file: Path, calibration_file: Path, write: Path | None = None):
    random = np.random.default_rng(0)
    scenes, own = read_scenes(scenes_file), Calibration.load(calibration_file)
    webcam, video, demo = map(Calibration.load, ("webcam", "video", "demo"))
    locked, correct = as_srgb_camera(scenes, own, 4600), as_srgb_camera(scenes, own, None)
    count = len(scenes.images)

    sets = [(scenes, own), (scenes, own), (locked, webcam), *((relit(scenes, own, random), own) for _ in "abc")]
    sets.append((collages(count, random), demo))
    terms, targets, tally_counts = zip(*(examples(*pair) for pair in sets), strict=True)
    terms, targets = np.concatenate(terms), np.concatenate(targets)
    blocks = np.arange(count) * BLOCKS // count

    trials = {
        "raw": (scenes, own),
        "raw, cropped and relit": (relit(scenes, own, random), own),
        "sRGB locked at 4600 K, webcam": (locked, webcam),
        "sRGB locked at 4600 K, video": (locked, video),
        "sRGB already correct, video": (correct, video),
        "collages": (collages(count, random), demo),
    }
    held_out = {name: [] for name in trials}
    for block in range(BLOCKS):
        kept = np.tile(blocks != block, len(sets))
        weights = fit(terms[kept], targets[kept], tally_counts[0])
        for name, (trial, calibration) in trials.items():
            held_out[name].extend(errors(trial, blocks == block, calibration, weights))
    print(json.dumps({name: angular_summary(np.array(degrees)) for name, degrees in held_out.items()}, indent=2))

    if write:
        weights = fit(terms, targets, tally_counts[0])
        write.write_text(json.dumps({key: values.tolist() for key, values in weights._asdict().items()}) + "\n")


if __name__ == "__main__":
    typer.run(main)
