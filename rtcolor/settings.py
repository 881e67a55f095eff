"""What is fixed for a run. What can change while it runs is in the package `controls`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

from rtcolor import limits
from rtcolor.color import Floats, White
from rtcolor.color.black_level import BlackLevel, channel_levels
from rtcolor.color.correction import Demosaic
from rtcolor.color.lens_shading import Crop
from rtcolor.color.orientation import checked_area
from rtcolor.color.pixel_format import (
    BGR,
    YCBCR_LAYOUTS,
    DeepRgb,
    OutputDtype,
    OutputEncoding,
    OutputLayout,
    PixelFormat,
    has_red_first,
)
from rtcolor.errors import InputError, require_choice, require_whole

BackendName = Literal["numba", "glsl", "reference"]
EstimatorName = Literal["vote", "band", "grey-world"]
EstimatorFunction = Callable[[Floats], White | tuple[White, float] | None]
"""A user's estimator. From 64×64×3 linear camera RGB it gives a white, a white and a confidence, or None."""

BACKENDS: tuple[BackendName, ...] = get_args(BackendName)
ESTIMATORS: tuple[EstimatorName, ...] = get_args(EstimatorName)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of a correction that are chosen once. Making a `Settings` checks them."""

    format: PixelFormat = BGR
    """The format of the arrays that `Corrector.process` takes. A stream's frames bring their own."""
    output_layout: OutputLayout | None = None
    """The layout of the corrected frame. By default it is RGB for RGB input, and else BGR."""
    output_dtype: OutputDtype = "uint8"
    output_encoding: OutputEncoding = "srgb"
    backend: BackendName = "numba"
    """Where pixels are corrected: on the processor, on the GPU, or in float64 and slowly."""
    threads: int | None = None
    """The most threads that share a frame. By default there is one for each core."""
    estimator: EstimatorName | EstimatorFunction | None = None
    """How the illuminant is estimated. By default it is by the vote, or by grey world if there is no curve."""
    black_level: BlackLevel | None = None
    """The user's own black level. If its channels differ, frames are brought to the highest before all else."""
    repair_defects: bool = False
    """Whether a mosaic's hot and dead pixels are replaced."""
    demosaic: Demosaic = "bilinear"
    """How Bayer frames are demosaiced. `fine` is Malvar, He and Cutler's method: sharper, with less false colour."""
    lens_shading: bool = True
    """Whether a calibration's lens shading correction is used."""
    sensor_crop: Crop | None = None
    """The frame's left, top, width and height, as shares of the sensor that the lens shading was measured on."""

    def __post_init__(self) -> None:
        require_choice("backend", self.backend, BACKENDS)
        require_choice("demosaic", self.demosaic, get_args(Demosaic))
        require_whole("threads", self.threads, 1, limits.THREADS)
        if self.output_layout is not None:
            require_choice("output_layout", self.output_layout, get_args(OutputLayout))
        require_choice("output_dtype", self.output_dtype, get_args(OutputDtype))
        require_choice("output_encoding", self.output_encoding, get_args(OutputEncoding))
        if self.has_deep_output and self.output_layout in YCBCR_LAYOUTS:
            raise InputError(f"the output layout {self.output_layout} is always 8-bit sRGB; choose bgr or rgb")
        if self.black_level is not None:
            object.__setattr__(self, "black_level", tuple(channel_levels(self.black_level).tolist()))
        if self.estimator is not None and not callable(self.estimator):
            require_choice("estimator", self.estimator, ESTIMATORS)
        if self.sensor_crop is not None:
            object.__setattr__(self, "sensor_crop", checked_area("sensor_crop", self.sensor_crop, "sensor"))

    @property
    def has_deep_output(self) -> bool:
        return (self.output_dtype, self.output_encoding) != ("uint8", "srgb")

    @cached_property
    def output_format(self) -> PixelFormat:
        """The format of the corrected frame. YCbCr is coded as the input's is."""
        usual_layout: OutputLayout = "rgb" if has_red_first(self.format.layout) else "bgr"
        layout = self.output_layout or usual_layout
        if self.has_deep_output:
            return DeepRgb(layout, dtype=self.output_dtype, encoding=self.output_encoding)
        return PixelFormat(layout, ycbcr=self.format.ycbcr, full_range=self.format.full_range)
