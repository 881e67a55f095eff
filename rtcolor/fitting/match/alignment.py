"""Lays the reference picture over the shot: a homography through matched features, and optical flow for parallax."""

from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.fitting.charts.grid import project, sampled
from rtcolor.opencv import cv2

_MOST_FEATURES = 3000
_LEAST_CONTRAST = 0.015
"""SIFT's threshold on a feature's contrast. It is under the usual 0.04, as webcams are soft."""
_RATIO = 0.8
"""Lowe's ratio test: a feature's best match must be this much nearer than its second best."""
_INLIER_PIXELS = 4.0
"""Tolerance: a match agrees with the homography if it lies this near."""
_FEWEST_INLIERS = 12
"""Threshold: chance alone gives unrelated pictures up to about eight inliers."""
_MOST_ZOOM = 6.0
"""Threshold: a homography that stretches the picture by more than this, either way, is no real change of view."""
_WINDOWS = (17, 49)
"""The sides, in pixels, of the two windows over which the pictures' detail is compared."""
_NOISE_VARIANCE = 2.0
"""Variance, in squared code values, under which a window counts as having no detail."""


class Alignment(NamedTuple):
    """The reference as it would look from the shot's place. Each array has the shot's height and width."""

    reference: Floats
    agreement: Floats
    """The correlation of the two pictures' detail around each pixel. It is 0 where the reference does not reach."""


class _Features(NamedTuple):
    points: Floats
    descriptors: Floats


def align(shot: Floats, reference: Floats) -> Alignment | None:
    """Aligns two H×W×3 pictures in 0..1, or returns None if they have too few features in common.

    A preview or a selfie is often mirrored, so that is tried too.
    """
    shot_grey = _equalised(shot)
    shot_features = _features(shot_grey)
    most_inliers = _FEWEST_INLIERS - 1
    best = None
    for candidate in (reference, np.ascontiguousarray(reference[:, ::-1])):
        homography, inliers = _homography(shot_features, _features(_equalised(candidate)))
        if inliers > most_inliers:
            most_inliers = inliers
            best = (candidate, homography)
    return _refined(shot_grey, *best) if best else None


def _equalised(picture: Floats) -> Pixels:
    """Returns 8-bit grey with its histogram equalised, which takes out any exposure and tone curve."""
    grey = np.sqrt(np.maximum(picture.mean(axis=2), 0))
    scaled = grey * (255 / max(float(grey.max()), 1e-6))
    equalised: Pixels = cv2.equalizeHist(scaled.astype(np.uint8))
    return equalised


def _features(grey: Pixels) -> _Features:
    sift = cv2.SIFT.create(_MOST_FEATURES, contrastThreshold=_LEAST_CONTRAST)
    keypoints, descriptors = sift.detectAndCompute(grey, None)
    if not keypoints:
        return _Features(np.empty((0, 2)), np.empty((0, 128)))
    # Arandjelović and Zisserman's RootSIFT matches better than the plain descriptor.
    roots = np.sqrt(descriptors / (descriptors.sum(axis=1, keepdims=True) + 1e-9))
    return _Features(np.array([keypoint.pt for keypoint in keypoints]), roots)


def _homography(shot: _Features, reference: _Features) -> tuple[Floats, int]:
    """Returns the homography from the shot's pixels to the reference's, and how many matches bear it out."""
    nothing = np.eye(3), 0
    if min(len(shot.points), len(reference.points)) < _FEWEST_INLIERS:
        return nothing
    # The descriptors have unit length, so one product gives every distance.
    squared_distances = 2 - 2 * shot.descriptors @ reference.descriptors.T
    nearest = squared_distances.argmin(axis=1)
    best, second_best = np.partition(squared_distances, 1, axis=1)[:, :2].T
    is_mutual = squared_distances.argmin(axis=0)[nearest] == np.arange(len(nearest))
    matched = is_mutual & (best < _RATIO**2 * second_best)
    if matched.sum() < _FEWEST_INLIERS:
        return nothing
    starts = shot.points[matched]
    ends = reference.points[nearest[matched]]
    homography: Floats | None
    homography, mask = cv2.findHomography(starts, ends, cv2.USAC_MAGSAC, _INLIER_PIXELS, maxIters=20_000)
    if homography is None:
        return nothing
    inliers = np.unique(starts[mask.ravel() > 0].round(), axis=0)  # SIFT may find one place several times
    if not _is_plausible(homography, inliers):
        return nothing
    return homography, len(inliers)


def _is_plausible(homography: Floats, points: Floats) -> bool:
    """Tells whether the homography neither folds nor collapses the picture at any of these points."""
    places = project(homography, points)
    jacobians = np.stack([project(homography, points + step) - places for step in np.eye(2)], axis=-1)
    zooms = np.linalg.svd(jacobians, compute_uv=False)
    return bool((np.linalg.det(jacobians) > 0).all() and (abs(np.log(zooms + 1e-9)) < np.log(_MOST_ZOOM)).all())


def _refined(shot_grey: Pixels, reference: Floats, homography: Floats) -> Alignment:
    height, width = shot_grey.shape
    pixels = np.dstack(np.meshgrid(np.arange(width), np.arange(height))).astype(float)
    reference_grey = _equalised(reference)
    roughly = sampled(reference_grey, project(homography, pixels))
    optical_flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    flow = optical_flow.calc(shot_grey, roughly, np.zeros((height, width, 2), np.float32))
    places = project(homography, pixels + flow)

    is_inside = ((places >= 1) & (places <= np.subtract(reference.shape[1::-1], 2))).all(axis=2)
    warped_grey = sampled(reference_grey, places)
    agreement = np.min([_correlation(shot_grey, warped_grey, side) for side in _WINDOWS], axis=0)
    return Alignment(sampled(reference, places), agreement * is_inside)


def _correlation(first: Pixels, second: Pixels, side: int) -> Floats:
    """Returns the normalised cross-correlation around each pixel. Two windows with no detail count as agreeing."""

    def mean(values: Pixels) -> Pixels:
        return cv2.blur(values, (side, side))

    one: Pixels = cv2.GaussianBlur(first.astype(np.float32), (0, 0), 1.5)
    other: Pixels = cv2.GaussianBlur(second.astype(np.float32), (0, 0), 1.5)
    covariance = mean(one * other) - mean(one) * mean(other)
    variances = [np.maximum(mean(grey * grey) - mean(grey) ** 2, 0) + _NOISE_VARIANCE for grey in (one, other)]
    correlation: Floats = (covariance + _NOISE_VARIANCE) / np.sqrt(variances[0] * variances[1])
    return correlation
