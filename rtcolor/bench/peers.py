"""Other ways to correct a frame in Python, each set up as its own manual would have it.

None of them estimates the light: each is handed rtcolor's answer. Each writes 8-bit BGR.
"""

import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rtcolor.backends.reference import correct
from rtcolor.calibration.cube import cube_text
from rtcolor.color import Floats, Pixels
from rtcolor.color.correction import Correction
from rtcolor.color.transfer import encode_srgb, linearise
from rtcolor.video.opencv import cv2

Run = Callable[[Pixels], Pixels]

_TO_BGR = {
    "yuyv": cv2.COLOR_YUV2BGR_YUYV,
    "nv12": cv2.COLOR_YUV2BGR_NV12,
    "i420": cv2.COLOR_YUV2BGR_I420,
    "rggb": cv2.COLOR_BayerRGGB2BGR,
    "bggr": cv2.COLOR_BayerBGGR2BGR,
    "grbg": cv2.COLOR_BayerGRBG2BGR,
    "gbrg": cv2.COLOR_BayerGBRG2BGR,
}


class Task(NamedTuple):
    layout: str
    size: tuple[int, int]
    threads: int
    linear: Correction
    nsrm: Correction

    @property
    def matrix(self) -> Floats:
        """With the gains in it, from RGB to RGB."""
        return self.linear.ccm * (self.linear.gains[0], 1, self.linear.gains[1])

    def picture(self, dtype: type = np.uint8) -> Pixels:
        return np.zeros((self.size[1], self.size[0], 3), dtype)


class Peer(NamedTuple):
    prepare: Callable[[Task], Run | None]
    """None if it has nothing for this layout or transfer function. Raises `ImportError` if it is not installed."""
    undone: str


def _opencv_chain(task: Task) -> Run:
    to_linear = np.rint(65535 * linearise(np.arange(256) / 255, task.linear.encoding, task.linear.black_level)).astype(
        np.uint16
    )
    to_srgb = np.rint(255 * encode_srgb(np.arange(65536) / 65535)).astype(np.uint8)
    matrix = np.ascontiguousarray(task.matrix if task.layout == "rgb" else task.matrix[::-1, ::-1], np.float32)
    bgr, linear, mixed, out = task.picture(), task.picture(np.uint16), task.picture(np.uint16), task.picture()

    def run(frame: Pixels) -> Pixels:
        cv2.LUT(cv2.cvtColor(frame, _TO_BGR[task.layout], bgr) if task.layout in _TO_BGR else frame, to_linear, linear)
        return cv2.LUT(cv2.transform(linear, matrix, mixed), to_srgb, out)

    return run


def _opencv_ccm(task: Task) -> Run | None:
    if task.layout != "bgr" or task.linear.encoding != "srgb":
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
    import PyOpenColorIO as ocio

    if task.layout != "bgr" or task.linear.encoding != "srgb":
        return None
    matrix = np.eye(4)
    matrix[:3, :3] = task.matrix[::-1, ::-1]
    srgb = {"gamma": [2.4, 2.4, 2.4, 1], "offset": [0.055, 0.055, 0.055, 0]}
    steps = [
        ocio.ExponentWithLinearTransform(**srgb),
        ocio.MatrixTransform(matrix.ravel().tolist()),
        ocio.ExponentWithLinearTransform(**srgb, direction=ocio.TRANSFORM_DIR_INVERSE),
    ]
    processor = ocio.Config.CreateRaw().getProcessor(ocio.GroupTransform(steps))
    cpu = processor.getOptimizedCPUProcessor(ocio.BIT_DEPTH_UINT8, ocio.BIT_DEPTH_UINT8, ocio.OPTIMIZATION_DEFAULT)
    out, pool = task.picture(), ThreadPoolExecutor(task.threads)

    def described(band: Pixels) -> Any:
        return ocio.PackedImageDesc(band, *band.shape[1::-1], 3, ocio.BIT_DEPTH_UINT8, 1, 3, band.strides[0])

    def run(frame: Pixels) -> Pixels:
        bands = (map(described, np.array_split(whole, min(task.threads, len(out)))) for whole in (frame, out))
        list(pool.map(cpu.apply, *bands))
        return out

    return run


def _ffmpeg_lut3d(task: Task) -> Run | None:
    import av

    if task.layout != "bgr":
        return None
    graph, times = av.filter.Graph(), count()
    graph.threads = task.threads
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "table.cube")
        table.write_text(cube_text(lambda rgb: correct(rgb, task.nsrm), 33, "bench"))
        source = graph.add_buffer(width=task.size[0], height=task.size[1], format="bgr24", time_base=Fraction(1, 30))
        graph.link_nodes(source, graph.add("lut3d", file=str(table)), graph.add("buffersink")).configure()

    def run(frame: Pixels) -> Pixels:
        wrapped = av.VideoFrame.from_numpy_buffer(frame, "bgr24")
        wrapped.pts = next(times)
        graph.vpush(wrapped)
        return graph.vpull().to_ndarray()

    return run


def _halide(task: Task) -> Run | None:
    from rtcolor.bench import halide_peer

    if task.layout != "bgr" or task.nsrm.encoding != "srgb" or task.size[0] < halide_peer.NARROWEST:
        return None
    # On a black picture, every look-up would fall in one line of the cache.
    example = cv2.resize(np.random.default_rng(0).integers(256, size=(9, 16, 3), dtype=np.uint8), task.size)
    return halide_peer.fastest(task.nsrm, example, task.threads)


def _copy(task: Task) -> Run | None:
    out = task.picture()

    def run(frame: Pixels) -> Pixels:
        out[...] = frame
        return out

    return run if task.layout == "bgr" else None


CHAIN, HALIDE = "OpenCV LUT-transform-LUT", "Halide"
PEERS = {
    CHAIN: Peer(_opencv_chain, "no estimation, no NSRM, and blown highlights keep a cast"),
    HALIDE: Peer(_halide, "no estimation, and its NSRM is compiled in for one light"),
    "cv2.ccm": Peer(_opencv_ccm, "no estimation, no NSRM, and a pure gamma for sRGB's curve"),
    "OpenColorIO": Peer(_opencolorio, "no estimation, no NSRM, and blown highlights keep a cast"),
    "FFmpeg lut3d": Peer(_ffmpeg_lut3d, "no estimation, and a look-up table of 33 points that is fixed to one light"),
    "copy": Peer(_copy, "everything: it is the floor that memory sets, on one thread"),
}
