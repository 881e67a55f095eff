"""Other ways to correct a frame in Python, each set up as its own manual would have it.

None of them estimates the light: each is handed rtcolor's answer. Each writes 8-bit BGR.
"""

import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtcolor.backends.reference import correct
from rtcolor.bench.results import CHAIN
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Floats, Pixels
from rtcolor.color.correction import Correction
from rtcolor.color.cube import cube_text
from rtcolor.color.transfer import encode_srgb, linearise
from rtcolor.opencv import cv2

Run = Callable[[Pixels], Pixels]
"""Corrects one frame, and returns the result."""

_TO_BGR = {
    "yuyv": cv2.COLOR_YUV2BGR_YUYV,
    "uyvy": cv2.COLOR_YUV2BGR_UYVY,
    "nv21": cv2.COLOR_YUV2BGR_NV21,
    "yv12": cv2.COLOR_YUV2BGR_YV12,
    "bgra": cv2.COLOR_BGRA2BGR,
    "rgba": cv2.COLOR_RGBA2BGR,
    "nv12": cv2.COLOR_YUV2BGR_NV12,
    "i420": cv2.COLOR_YUV2BGR_I420,
    "rggb": cv2.COLOR_BayerRGGB2BGR,
    "bggr": cv2.COLOR_BayerBGGR2BGR,
    "grbg": cv2.COLOR_BayerGRBG2BGR,
    "gbrg": cv2.COLOR_BayerGBRG2BGR,
}
"""OpenCV's conversion for each layout that does not have three samples a pixel."""


class Task(NamedTuple):
    """What a peer is set up for: a kind of frame, and rtcolor's correction of it in each model."""

    layout: str
    size: tuple[int, int]
    threads: int
    linear: Correction
    nsrm: Correction

    @property
    def matrix(self) -> Floats:
        """The gains and the linear CCM as one matrix, from RGB to RGB."""
        red_gain, blue_gain = self.linear.gains
        return self.linear.ccm * (red_gain, 1, blue_gain)

    @property
    def bgr_matrix(self) -> Floats:
        """The same matrix, from BGR to BGR."""
        return self.matrix[::-1, ::-1]

    @property
    def is_srgb_bgr(self) -> bool:
        """Whether the frames are BGR with sRGB's transfer function, which is all that some peers take."""
        return self.layout == "bgr" and self.linear.encoding == "srgb"

    def picture(self, dtype: type = np.uint8) -> Pixels:
        """A new black picture of the frames' size."""
        width, height = self.size
        return np.zeros((height, width, 3), dtype)


def peer_task(calibration: CalibrationModel, layout: str, size: tuple[int, int], threads: int) -> Task:
    """The task of correcting such frames for a warm illuminant."""
    white = calibration.curve.white_at(3600)
    return Task(layout, size, threads, calibration.at(white, "linear"), calibration.at(white, "nsrm"))


class Peer(NamedTuple):
    """Another tool that corrects colour."""

    prepare: Callable[[Task], Run | None]
    """Sets the tool up, or gives None if it cannot do the task. It raises `ImportError` if the tool is absent."""
    leaves_undone: str
    """The part of rtcolor's work that the tool does not do."""


def _opencv_chain(task: Task) -> Run:
    """A look-up table to 16-bit linear light, a matrix, and a look-up table back."""
    light = linearise(np.arange(256) / 255, task.linear.encoding, task.linear.black_level)
    to_linear = np.rint(65535 * light).astype(np.uint16)
    to_srgb = np.rint(255 * encode_srgb(np.arange(65536) / 65535)).astype(np.uint8)
    matrix = np.ascontiguousarray(task.matrix if task.layout == "rgb" else task.bgr_matrix, np.float32)
    bgr = task.picture()
    linear = task.picture(np.uint16)
    mixed = task.picture(np.uint16)
    out = task.picture()

    def run(frame: Pixels) -> Pixels:
        if task.layout in _TO_BGR:
            frame = cv2.cvtColor(frame, _TO_BGR[task.layout], bgr)
        cv2.LUT(frame, to_linear, linear)
        cv2.transform(linear, matrix, mixed)
        return cv2.LUT(mixed, to_srgb, out)

    return run


def _opencv_ccm(task: Task) -> Run | None:
    """OpenCV's own colour correction model."""
    if not task.is_srgb_bgr:
        return None
    # It cannot be given a matrix, so it is given colours from which it finds this one.
    camera = np.random.default_rng(0).uniform(0.15, 0.4, (24, 1, 3))
    wanted = camera @ task.matrix.T
    model = cv2.ccm.ColorCorrectionModel(camera ** (1 / 2.2), wanted, cv2.ccm.COLOR_SPACE_SRGBL)
    model.setDistance(cv2.ccm.DISTANCE_RGBL)
    model.compute()
    out = task.picture()
    return lambda frame: model.correctImage(frame, out)


def _opencolorio(task: Task) -> Run | None:
    """OpenColorIO's processor for the CPU, on one band of the frame for each thread."""
    import PyOpenColorIO as ocio

    if not task.is_srgb_bgr:
        return None
    matrix = np.eye(4)
    matrix[:3, :3] = task.bgr_matrix
    srgb = {"gamma": [2.4, 2.4, 2.4, 1], "offset": [0.055, 0.055, 0.055, 0]}
    steps = [
        ocio.ExponentWithLinearTransform(**srgb),
        ocio.MatrixTransform(matrix.ravel().tolist()),
        ocio.ExponentWithLinearTransform(**srgb, direction=ocio.TRANSFORM_DIR_INVERSE),
    ]
    processor = ocio.Config.CreateRaw().getProcessor(ocio.GroupTransform(steps))
    cpu = processor.getOptimizedCPUProcessor(ocio.BIT_DEPTH_UINT8, ocio.BIT_DEPTH_UINT8, ocio.OPTIMIZATION_DEFAULT)
    out = task.picture()
    pool = ThreadPoolExecutor(task.threads)
    band_count = min(task.threads, len(out))

    def bands_of(picture: Pixels) -> list[object]:
        descriptions = []
        for band in np.array_split(picture, band_count):
            height, width, _ = band.shape
            strides = 1, 3, band.strides[0]  # from channel to channel, pixel to pixel and row to row
            descriptions.append(ocio.PackedImageDesc(band, width, height, 3, ocio.BIT_DEPTH_UINT8, *strides))
        return descriptions

    def run(frame: Pixels) -> Pixels:
        list(pool.map(cpu.apply, bands_of(frame), bands_of(out)))  # making the list waits for every band
        return out

    return run


def _ffmpeg_lut3d(task: Task) -> Run | None:
    """FFmpeg's lut3d filter, with the look-up table that `rtcolor export` would write."""
    import av

    if task.layout != "bgr":
        return None
    width, height = task.size
    frame_numbers = count()
    graph = av.filter.Graph()
    graph.threads = task.threads
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "table.cube")
        table.write_text(cube_text(lambda rgb: correct(rgb, task.nsrm), 33, "bench"))
        source = graph.add_buffer(width=width, height=height, format="bgr24", time_base=Fraction(1, 30))
        graph.link_nodes(source, graph.add("lut3d", file=str(table)), graph.add("buffersink")).configure()

    def run(frame: Pixels) -> Pixels:
        wrapped = av.VideoFrame.from_numpy_buffer(frame, "bgr24")
        wrapped.pts = next(frame_numbers)
        graph.vpush(wrapped)
        return graph.vpull().to_ndarray()

    return run


def _halide(task: Task) -> Run | None:
    """rtcolor's own arithmetic, compiled by Halide."""
    from rtcolor.bench import halide_peer

    if not task.is_srgb_bgr or task.size[0] < halide_peer.NARROWEST:
        return None
    # On a black picture, every look-up would fall in one line of the cache.
    colours = np.random.default_rng(0).integers(256, size=(9, 16, 3), dtype=np.uint8)
    example = cv2.resize(colours, task.size)
    return halide_peer.fastest(task.nsrm, example, task.threads)


def _copy(task: Task) -> Run | None:
    """No correction at all: only a copy of the frame."""
    if task.layout != "bgr":
        return None
    out = task.picture()

    def run(frame: Pixels) -> Pixels:
        out[...] = frame
        return out

    return run


HALIDE = "Halide"
"""The name of the strongest peer, against which speeds are given too."""

PEERS = {
    CHAIN: Peer(_opencv_chain, "no estimation, no NSRM, and blown highlights keep a cast"),
    HALIDE: Peer(_halide, "no estimation, and its NSRM is compiled in for one light"),
    "cv2.ccm": Peer(_opencv_ccm, "no estimation, no NSRM, and a pure gamma for sRGB's curve"),
    "OpenColorIO": Peer(_opencolorio, "no estimation, no NSRM, and blown highlights keep a cast"),
    "FFmpeg lut3d": Peer(_ffmpeg_lut3d, "no estimation, and a look-up table of 33 points that is fixed to one light"),
    "copy": Peer(_copy, "everything: it is the floor that memory sets, on one thread"),
}
