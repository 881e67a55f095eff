"""Fills the cache with the kernels that a kind of run will need, with no source and without running them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from rtcolor.backends.cpu.recoding import recoded
from rtcolor.backends.renderer import Renderer
from rtcolor.balance.balancer import Balancer
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color.pixel_format import BGR, YCBCR_LAYOUTS, Picture, PixelFormat, Planar, Planes
from rtcolor.controls import Controls
from rtcolor.denoise.sensor_faults import SensorRepair
from rtcolor.live.on_demand.practice import practice_frames
from rtcolor.preparation import Preparer
from rtcolor.settings import Settings
from rtcolor.simd import cache
from rtcolor.simd.cache_entry import prefixes
from rtcolor.video.source import Request

CALL_OUTPUTS = (BGR, PixelFormat("yuyv"))
"""The formats of the page and of a virtual camera."""
ALL_OUTPUTS = (*CALL_OUTPUTS, PixelFormat("i420"))
"""Those, and the format of a video file or a network stream."""

_CALL_CONTROLS = Controls(auto_tone=True, denoise="auto", faces=True)
_CALLS_ENTRY = "calls"
"""The name of an empty entry in the cache, which says that a call's kernels are there."""
_SIDE = 64


def compile_for_calls() -> None:
    """Compiles for any usual webcam: with the controls that setup's service has, and with none."""
    calibration = CalibrationModel.load("webcam")
    compile_for(usual_pictures(), ALL_OUTPUTS, calibration, Settings(), Controls())
    compile_for(_webcams_pictures(), CALL_OUTPUTS, calibration, Settings(), _CALL_CONTROLS)
    cache.store(prefixes()[0] + _CALLS_ENTRY, b"")


def is_compiled_for_calls() -> bool:
    return any(cache.load(prefix + _CALLS_ENTRY) is not None for prefix in prefixes())


def usual_pictures() -> list[Picture]:
    """Returns a frame as a webcam may give it, as a picture does, and as a video file does."""
    chroma = np.zeros((_SIDE // 2, _SIDE // 2), np.uint8)
    decoded = Picture(Planes(np.zeros((_SIDE, _SIDE), np.uint8), chroma, chroma), Planar())
    return [*_webcams_pictures(), black_picture(BGR), decoded]


def _webcams_pictures() -> list[Picture]:
    return [frame.picture for frame in practice_frames(None, Request())]


def black_picture(format: PixelFormat) -> Picture:
    is_deep = (format.bits or 8) > 8 and not format.packed
    return Picture(np.zeros(format.shape(_SIDE, _SIDE), np.uint16 if is_deep else np.uint8), format)


def compile_for(
    pictures: Iterable[Picture],
    outputs: Sequence[PixelFormat],
    calibration: CalibrationModel,
    settings: Settings,
    controls: Controls,
) -> None:
    """Compiles all that correcting such frames into these formats needs, and showing them uncorrected too."""
    preparer = Preparer(Renderer("numba", threads=1), Balancer(calibration, settings, controls))
    repair = SensorRepair(settings.black_level, settings.repair_defects)
    with np.errstate(all="ignore"):  # no kernel runs, so all that is measured is zero
        for picture in pictures:
            preparer.expect_input(repair.apply(picture), controls)
            for output in outputs:
                preparer.expect_output(output, controls)
            preparer.expect_output(BGR, replace(controls, bypass=True))
        for output in outputs:
            if output.layout in YCBCR_LAYOUTS:  # for a frame that is turned or resized on its way
                recoded(np.zeros((_SIDE, _SIDE, 3), np.uint8), output)
