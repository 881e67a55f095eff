"""Proposes places where a chart may be. Each is a lattice; which of its cells are which patches is settled later."""

from collections.abc import Iterator

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.fitting.charts.lattices import Lattice, lattices_in
from rtcolor.fitting.charts.layout import Shape, cells_of
from rtcolor.opencv import cv2

_OPENCV_CHARTS = {(4, 6): cv2.mcc.MCC24, (10, 14): cv2.mcc.SG140}
"""The charts that OpenCV's detector knows, by their shapes."""

_OPENCV_SIDE = 900
"""The picture's longer side as OpenCV's detector is shown it, in pixels."""

_FLATNESSES = (0.1, 0.2, 0.05, 0.4)
"""The most that a patch's log values may change over three pixels. Each is tried in turn."""


def log_view(signal: Floats) -> Floats:
    """Takes logs, in which a cast or a change of exposure only adds a constant, and a transfer function only scales."""
    level = np.maximum(signal[::4, ::4].mean(axis=(0, 1)), 1e-6)
    view: Floats = np.log(np.maximum(signal, 0) / level + 0.08, dtype=np.float32)
    return view


def proposals(signal: Floats, shape: Shape, *, quickly: bool = False) -> Iterator[Lattice]:
    """Gives lattices that may be on a chart of this shape, the likely ones first; or `quickly`, only those."""
    yield from _from_opencv(signal, shape, aspect=1)
    longest = max(signal.shape[:2])
    yield from _from_flat_areas(signal, shape, scale=min(800 / longest, 4))
    if quickly:
        return
    # The last try is at full size within reason, or larger if the picture is small.
    finest = min(max(longest, 2 * min(longest, 1200)), 3600)
    for side in (1700, 400, finest):
        yield from _from_flat_areas(signal, shape, scale=min(side / longest, 4))
    for aspect in (0.6, 1.6):  # OpenCV wants patches that are nearly square
        yield from _from_opencv(signal, shape, aspect)


def _from_flat_areas(signal: Floats, shape: Shape, scale: float) -> Iterator[Lattice]:
    resized, zoom = _resized(signal, scale, scale)
    view = cv2.GaussianBlur(log_view(resized), (0, 0), 0.9)
    gradient = cv2.morphologyEx(view, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    steepest = np.maximum(np.maximum(gradient[..., 0], gradient[..., 1]), gradient[..., 2])
    for flatness in _FLATNESSES:
        for cells, points in lattices_in(steepest < flatness, shape):
            yield Lattice(cells, (points + 0.5) / zoom - 0.5)


def _from_opencv(signal: Floats, shape: Shape, aspect: float) -> Iterator[Lattice]:
    """Asks OpenCV's detector, with the picture stretched sideways by `aspect`."""
    if shape not in _OPENCV_CHARTS:
        return
    scale = _OPENCV_SIDE / max(signal.shape[:2])
    resized, zoom = _resized(signal, scale * aspect**0.5, scale / aspect**0.5)
    detector = cv2.mcc.CCheckerDetector.create()
    detector.setColorChartType(_OPENCV_CHARTS[shape])
    try:
        if not detector.process(_well_exposed_bgr(resized)):
            return
        checkers = detector.getListColorChecker()
    except cv2.error:
        return
    for checker in checkers:
        centres = np.reshape(checker.getColorCharts(), (-1, 4, 2)).mean(axis=1)
        yield Lattice(cells_of(shape), (centres + 0.5) / zoom - 0.5)


def _well_exposed_bgr(rgb: Floats) -> Pixels:
    """Balances and stretches a picture, and brings its median near mid grey, for dark and linear pictures too."""
    brightest = np.percentile(rgb[::4, ::4], 99.5, axis=(0, 1))
    stretched = np.clip(rgb / np.maximum(brightest, 1e-6), 0, 1)
    median = np.clip(np.median(stretched[::4, ::4]), 0.01, 0.4)
    gamma = np.clip(np.log(0.4) / np.log(median), 0.4, 1)
    bgr: Pixels = (255 * stretched[..., ::-1] ** gamma).astype(np.uint8)
    return bgr


def _resized(picture: Floats, across: float, down: float) -> tuple[Pixels, Floats]:
    """Gives the resized picture, and the zoom across and down that it really got."""
    height, width = picture.shape[:2]
    size = (max(round(width * across), 16), max(round(height * down), 16))
    method = cv2.INTER_AREA if across < 1 else cv2.INTER_CUBIC
    return cv2.resize(picture, size, interpolation=method), np.divide(size, (width, height))
