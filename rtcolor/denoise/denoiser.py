"""Noise reduction from frame to frame. It adds no delay, as it looks only at the past."""

import math
from typing import NamedTuple

import numpy as np

from rtcolor.balance.smoothing import Ramp
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Floats, Pixels
from rtcolor.color.pixel_format import BAYER_LAYOUTS, WORDS_PER_CODE, LinearLight, Picture, PixelFormat
from rtcolor.color.transfer import encode_srgb, linearise
from rtcolor.controls import NumberOrAuto
from rtcolor.denoise.filters import PlaneFilter, filtered
from rtcolor.denoise.motion import BLOCK, compare_blocks
from rtcolor.denoise.noise import NoiseMeter
from rtcolor.denoise.planes import SMALLEST_SIDE, SourcePlane, as_picture, planes_of
from rtcolor.simd.cores import usable_cores

_NOISY_CODES = Ramp(0.7, 1.1)
"""Soft threshold: "auto" acts on noise that comes out at this many code values. Rounding to 8 bits gives 0.3."""

_LEAST_SHARE = 0.02
"""Threshold: a smaller amount of noise reduction would not show, and so is not done."""

_GAMMA = 2.2

_LEAST_CODES = 0.35
"""Once it is filtered at all, the noise counts as at least this many code values."""

_LEAST_CHROMA_SHARE = 0.7
"""Chroma's noise counts as at least this share of luma's. JPEG leaves it in scattered blotches, which patches miss."""

_PANNING = Ramp(0.2, 0.35)
"""Soft threshold: the camera is panning if the blocks' mean motion is this great."""

_PANNING_MOTION = 0.3
"""The least motion that a block counts as having during a pan, which also moves detail too faint to be detected."""

_CUT_MOTION = 0.8
"""Threshold: a frame follows a cut if its blocks' mean motion is greater than this."""


class _Strength(NamedTuple):
    """How hard a kind of plane is filtered at the full amount. Levels are in standard deviations of its noise."""

    frames: float
    """The most frames of the past that its running mean spans."""
    most_removed: float
    fading: float
    gate: tuple[float, float]
    """These three are described in `PlaneFilter`."""


_LUMA = _Strength(frames=8, most_removed=1.15, fading=0.85, gate=(3.5, 6.0))
_CHROMA = _Strength(frames=12, most_removed=1.2, fading=0.5, gate=(2.5, 4.5))
"""The strengths for luma and for chroma. Chroma has little fine detail to lose, and its noise is the uglier."""


class Denoiser:
    """Reduces the noise of one stream's frames."""

    def __init__(self, calibration: CalibrationModel, threads: int | None) -> None:
        self._calibration = calibration
        self._threads = threads or usable_cores()
        self._kind: object = None  # the format, type and shape of the frames so far
        self._meter = NoiseMeter()
        self._results: list[Pixels] | None = None  # the planes of the last frame, filtered
        self._still_frames: Floats = np.zeros(0)  # how many frames before the last are in each block of those

    def apply(self, picture: Picture, amount: NumberOrAuto, gain: float = 1.0) -> Picture:
        """Returns the next frame with less noise, in 16 bits; or the very same picture, if it is left alone.

        `gain` is what its shadows will be given later, which brings their noise up.
        """
        pixels, format = picture
        if min(format.size(pixels)) < SMALLEST_SIDE:
            return picture
        kind = (format, pixels.dtype, pixels.shape)
        if kind != self._kind:
            self._kind = kind
            self._start_afresh()

        self._meter.update(picture)
        noise = self._meter.noise
        words_per_code = self._words_per_code(format)
        if amount == "auto":
            codes = noise.deviations.max() / words_per_code * max(gain, 1) ** (1 / _GAMMA)
            share = noise.certainty * _NOISY_CODES.at(codes)
        else:
            share = amount
        if share < _LEAST_SHARE:
            self._results = None
            return picture
        least = max(_LEAST_CODES * words_per_code, _LEAST_CHROMA_SHARE * noise.deviations[0])
        deviations = np.maximum(noise.deviations, least).tolist()

        planes = planes_of(picture)
        if self._results is None:
            height, width = planes[0].array.shape
            self._still_frames = np.zeros((math.ceil(height / BLOCK), math.ceil(width / BLOCK)), np.float32)
            factors = np.ones_like(self._still_frames)
        else:
            motion, factors = compare_blocks(planes[0], self._results[0], deviations[0], noise.profile)
            if motion.mean() > _CUT_MOTION:
                self._start_afresh()
                return self.apply(picture, amount, gain)
            self._count_still_frames(motion)
        self._results = self._filter(planes, format, deviations, factors, share)
        return as_picture(self._results, format)

    def _start_afresh(self) -> None:
        self._meter = NoiseMeter()
        self._results = None

    def _words_per_code(self, format: PixelFormat) -> float:
        """Returns the step on the 16-bit scale that makes one sRGB code value, at the picture's median level."""
        signals = self._meter.level + np.array([0, 1 / 255])
        if isinstance(format, LinearLight):
            light = signals * format.peak / max(format.peak * signals[1], 1)
        elif self._calibration.encoding == "linear":
            light = linearise(signals, "linear", min(self._calibration.black_level, signals[0]))
        else:
            return WORDS_PER_CODE
        darker, brighter = encode_srgb(light)
        return float(WORDS_PER_CODE / max(255 * (brighter - darker), 0.4))

    def _count_still_frames(self, motion: Floats) -> None:
        """Counts the past frames in each block's running mean: one more if it is still, and none if it moves."""
        motion = np.maximum(motion, _PANNING_MOTION * _PANNING.at(float(motion.mean())))
        frames = np.minimum(self._still_frames + 1, _CHROMA.frames)
        weights = frames / (frames + 1) * (1 - motion)
        self._still_frames = weights / (1 - weights)

    def _filter(
        self, planes: list[SourcePlane], format: PixelFormat, deviations: list[float], factors: Floats, share: float
    ) -> list[Pixels]:
        across, down = format.subsampling
        # A mosaic's neighbours of one colour are two apart. For chroma, that reach covers its coarser noise.
        luma_reach = 2 if format.layout in BAYER_LAYOUTS else 1
        kinds = [(_LUMA, luma_reach, (BLOCK, BLOCK)), *[(_CHROMA, 2, (BLOCK // across, BLOCK // down))] * 2]
        weights = {strength: self._weights(share * strength.frames) for strength in (_LUMA, _CHROMA)}

        results = []
        for number, (plane, deviation) in enumerate(zip(planes, deviations, strict=True)):
            strength, reach, block = kinds[number]
            gate = (strength.gate[0] * deviation, strength.gate[1] * deviation)
            most_removed = share * strength.most_removed * deviation
            how = PlaneFilter(reach, block, most_removed, strength.fading, gate, weights[strength], factors)
            last_result = self._results[number] if self._results else None
            results.append(filtered(plane, how, last_result, self._threads))
        return results

    def _weights(self, most_frames: float) -> Floats:
        """Returns the weight of the past in each block, which makes the result the mean of its still frames."""
        frames = np.minimum(self._still_frames, np.float32(most_frames))
        weights: Floats = frames / (frames + 1)
        return weights
