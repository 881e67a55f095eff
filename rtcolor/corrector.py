"""`Corrector`: arrays in, arrays out. It is the public face of a `Pipeline`."""

import os
from typing import Any, Generic, NoReturn, Self, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from rtcolor.calibration.light import Light
from rtcolor.calibration.public import GivenCalibration, model_of
from rtcolor.color import Floats, Pixels, White
from rtcolor.color.black_level import BlackLevel, common_level
from rtcolor.color.correction import Demosaic, Model
from rtcolor.color.lens_shading import Crop
from rtcolor.color.pixel_format import Layout, OutputDtype, OutputEncoding, OutputLayout, PixelFormat
from rtcolor.color.terms import linear_as_nsrm
from rtcolor.color.ycbcr import Standard
from rtcolor.controls import DECLARED, Controls, NumberOrAuto, Region, controls_among
from rtcolor.controls.locks import KelvinLock, WhiteLock
from rtcolor.errors import InputError
from rtcolor.pipeline import Pipeline
from rtcolor.settings import BackendName, EstimatorFunction, EstimatorName, Settings

_Value = TypeVar("_Value")


class _ControlProperty(Generic[_Value]):
    """A property of `Corrector` that reads and sets the control of the same name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name
        self.__doc__ = DECLARED[name].help

    @overload
    def __get__(self, corrector: None, owner: type) -> Self: ...

    @overload
    def __get__(self, corrector: "Corrector", owner: type) -> _Value: ...

    def __get__(self, corrector: "Corrector | None", owner: type) -> object:
        if corrector is None:
            return self
        return DECLARED[self._name].given(getattr(corrector._pipeline.controls, self._name))

    def __set__(self, corrector: "Corrector", value: _Value) -> None:
        corrector._pipeline.change(**{self._name: value})


class Corrector:
    """Corrects the frames of one stream. Give each thread its own.

    `calibration` is a shipped name, a path, or a `Calibration`. docs/library.md describes the options.
    """

    strength = _ControlProperty[float]()
    warmth = _ControlProperty[float]()
    tint = _ControlProperty[float]()
    auto_tone = _ControlProperty[bool]()
    exposure = _ControlProperty[NumberOrAuto]()
    shadows = _ControlProperty[float]()
    contrast = _ControlProperty[float]()
    denoise = _ControlProperty[NumberOrAuto]()
    saturation = _ControlProperty[float]()
    lut = _ControlProperty[str | os.PathLike[str] | None]()
    faces = _ControlProperty[bool]()
    fill = _ControlProperty[float]()
    reference = _ControlProperty[Crop | None]()
    region = _ControlProperty[Region | None]()

    def __init__(
        self,
        calibration: GivenCalibration = "webcam",
        *,
        model: Model = "nsrm",
        strength: float = 1,
        warmth: float = 0,
        tint: float = 0,
        auto_tone: bool = False,
        exposure: NumberOrAuto = 0,
        shadows: float = 0,
        contrast: float = 1,
        denoise: NumberOrAuto = 0,
        saturation: float = 1,
        lut: str | os.PathLike[str] | None = None,
        faces: bool = False,
        fill: float = 0,
        reference: Crop | None = None,
        region: Region | None = None,
        estimator: EstimatorName | EstimatorFunction | None = None,
        backend: BackendName = "numba",
        threads: int | None = None,
        black_level: BlackLevel | None = None,
        repair_defects: bool = False,
        demosaic: Demosaic = "bilinear",
        lens_shading: bool = True,
        sensor_crop: Crop | None = None,
        layout: Layout = "bgr",
        bits: int | None = None,
        packed: bool = False,
        width: int | None = None,
        ycbcr: Standard = "bt601",
        full_range: bool = False,
        output_layout: OutputLayout | None = None,
        output_dtype: OutputDtype = "uint8",
        output_encoding: OutputEncoding = "srgb",
    ) -> None:
        controls = Controls(**controls_among(locals()))
        settings = Settings(
            format=PixelFormat(layout, bits, ycbcr, full_range, packed, width),
            output_layout=output_layout,
            output_dtype=output_dtype,
            output_encoding=output_encoding,
            backend=backend,
            threads=threads,
            estimator=estimator,
            black_level=black_level,
            repair_defects=repair_defects,
            demosaic=demosaic,
            lens_shading=lens_shading,
            sensor_crop=sensor_crop,
        )
        loaded = model_of(calibration)
        if black_level is not None:
            loaded = loaded.with_black_level(common_level(black_level))
        self._pipeline = Pipeline(loaded, settings, controls)

    @property
    def light(self) -> Light:
        """The illuminant of the last frame, as estimated or locked."""
        return self._pipeline.balance.light

    @property
    def ccm(self) -> Floats:
        """The last frame's matrix from balanced camera RGB to linear sRGB: 3×3, or 3×10 for NSRM's terms."""
        balance = self._pipeline.balance
        ccm = balance.correction.ccm
        if balance.controls.model == "nsrm" and not balance.correction.is_nsrm:
            return linear_as_nsrm(ccm)
        return ccm.copy()

    def process(self, frame: ArrayLike | memoryview, *, time: float | None = None, out: Pixels | None = None) -> Pixels:
        """Estimates the illuminant from this frame, and returns the frame corrected, by default as 8-bit sRGB.

        The result is in `output_layout`. `time` is in seconds, and by default the clock's.
        With `out`, the result is written there and no frame is allocated.
        """
        settings = self._pipeline.settings
        picture = settings.format.picture_of(frame)
        output = settings.output_format
        size = picture.format.size(picture.pixels)
        output.check_size(*size)
        if out is None:
            out = np.empty(output.shape(*size), output.sample_type)
        else:
            _check_out(out, output.shape(*size), output.sample_type, picture.pixels)
        self._pipeline.estimate_and_render(picture, time, out)
        return out

    def lock(self, *, white: White | None = None, kelvin: float | None = None, tint: float | None = None) -> None:
        """Holds a white (G/R, G/B), a colour temperature and a tint, or with neither the present white balance."""
        if white is not None and kelvin is not None:
            raise InputError("lock to a white or to a temperature, not to both")
        if tint is not None and kelvin is None:
            raise InputError("a lock's tint goes with a temperature; give kelvin too")
        if kelvin is not None:
            self._pipeline.change(lock=KelvinLock(kelvin, 0.0 if tint is None else tint))
        elif white is not None:
            self._pipeline.change(lock=WhiteLock(white))
        else:
            self._pipeline.change(lock=WhiteLock(self.light.white))

    def unlock(self) -> None:
        """Follows the illuminant again."""
        self._pipeline.change(lock=None)

    def keep_skin(self) -> None:
        """Takes the largest face of the last frame for how this person looks, and from now on brings it to that.

        It switches `faces` on.
        """
        self._pipeline.change(**self._pipeline.changes_to_keep_skin())

    def forget_skin(self) -> None:
        """Goes back to moving skin only as far as the nearest colour that skin has."""
        self._pipeline.change(kept_skin=None)

    def reset(self) -> None:
        """Forgets the past, so that the next frame counts as the first. A lock and kept skin stay."""
        self._pipeline.reset()

    def close(self) -> None:
        """Releases the backend, as leaving `with` does."""
        self._pipeline.close()

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "a Corrector cannot be pickled or copied, as it follows one stream of frames; "
            "make one in each process, from the same calibration and options"
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def corrector_for(pipeline: Pipeline) -> Corrector:
    """Returns a public face for a pipeline that exists already, as a stream's does."""
    corrector = Corrector.__new__(Corrector)
    corrector._pipeline = pipeline
    return corrector


def pipeline_of(corrector: Corrector) -> Pipeline:
    """Returns what is behind a corrector, for rtcolor's own use."""
    return corrector._pipeline


def _check_out(out: object, shape: tuple[int, ...], dtype: np.dtype[np.generic], frame: Any) -> None:
    def refusal(given: str) -> InputError:
        return InputError(f"out must be a writable {dtype} array of shape {shape}, not {given}")

    if not isinstance(out, np.ndarray):
        raise refusal(type(out).__name__)
    if out.shape != shape or out.dtype != dtype or not out.flags.writeable:
        raise refusal(f"{out.dtype} {out.shape}")
    # The first test is quick, and the second exact.
    if np.may_share_memory(out, frame) and np.shares_memory(out, frame):
        raise InputError("out overlaps the frame, which is never changed; give a separate array")
