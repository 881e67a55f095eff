"""`Stream`: a source's frames, corrected, to iterate over. It is the public face of a `FrameLoop`."""

import os
from typing import Self

from rtcolor.calibration.public import GivenCalibration
from rtcolor.color.black_level import BlackLevel
from rtcolor.color.correction import Demosaic, Model
from rtcolor.color.lens_shading import Crop
from rtcolor.color.pixel_format import Layout, OutputDtype, OutputEncoding, OutputLayout, PixelFormat
from rtcolor.color.ycbcr import Standard
from rtcolor.controls import Controls, NumberOrAuto, Region
from rtcolor.corrector import Corrector, corrector_for
from rtcolor.settings import BackendName, EstimatorFunction, EstimatorName, Settings
from rtcolor.stream.frame import CorrectedFrame
from rtcolor.stream.loop import FrameLoop
from rtcolor.stream.opening import GivenSource, camera_named, open_feed
from rtcolor.stream.recall import Preferences, with_remembered
from rtcolor.stream.selection import CalibrationSelector
from rtcolor.video.feeds.feed import POLL_SECONDS
from rtcolor.video.source import Request


class Stream:
    """The corrected frames of a camera, a file, a URL, or any iterable of arrays.

    A file gives every frame, and a camera the newest. With no `source` it takes the first camera, and with no
    `calibration` the usual one for the source. docs/library.md describes the options.
    """

    def __init__(
        self,
        source: GivenSource = None,
        *,
        calibration: GivenCalibration | None = None,
        remove_cast: bool = False,
        black_level: BlackLevel | None = None,
        loop: bool = False,
        live: bool = False,
        reconnect: bool = True,
        verify_tls: bool = False,
        relock: bool = True,
        remembered: bool = False,
        rotate: int | None = None,
        mirror: bool | None = None,
        mains: int | None = None,
        size: tuple[int, int] | None = None,
        fps: float | None = None,
        layout: Layout | None = None,
        bits: int | None = None,
        packed: bool = False,
        stride: int | None = None,
        ycbcr: Standard | None = None,
        full_range: bool | None = None,
        model: Model = "nsrm",
        strength: float | None = None,
        warmth: float | None = None,
        tint: float | None = None,
        auto_tone: bool | None = None,
        exposure: NumberOrAuto | None = None,
        shadows: float | None = None,
        contrast: float | None = None,
        denoise: NumberOrAuto | None = None,
        saturation: float | None = None,
        lut: str | os.PathLike[str] | None = None,
        faces: bool | None = None,
        fill: float | None = None,
        reference: Crop | None = None,
        region: Region | None = None,
        estimator: EstimatorName | EstimatorFunction | None = None,
        backend: BackendName = "numba",
        threads: int | None = None,
        repair_defects: bool = False,
        demosaic: Demosaic = "bilinear",
        lens_shading: bool = True,
        sensor_crop: Crop | None = None,
        output_layout: OutputLayout | None = None,
        output_dtype: OutputDtype = "uint8",
        output_encoding: OutputEncoding = "srgb",
    ) -> None:
        preferences = Preferences.among(locals())
        given = preferences.controls
        camera = camera_named(source) if remembered else None
        if camera:
            source = camera.device
            preferences = with_remembered(preferences, camera.identity)

        # All the options are checked before the source is opened.
        controls = Controls(**preferences.controls)
        source_options = preferences.source_options
        selector = CalibrationSelector(preferences.calibration, black_level, layout, remove_cast=remove_cast)
        request = Request(
            size=size,
            fps=fps,
            layout=layout,
            bits=bits,
            packed=packed,
            stride=stride,
            ycbcr=ycbcr,
            full_range=full_range,
            lens_shading=lens_shading,
            verify_tls=verify_tls,
            mains=source_options.get("mains"),
            calibration=selector.chosen,
        )
        settings = Settings(
            format=PixelFormat(ycbcr=ycbcr or "bt601", full_range=bool(full_range)),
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

        feed = open_feed(source, request, loop=loop, reconnect=reconnect, live=live)
        self._loop = FrameLoop(feed, selector, settings, controls, relock=relock)
        self._loop.stated_controls.update(preferences.controls)
        self._loop.source_options = source_options
        if camera:
            self._loop.given_controls = Controls(**given)
        self._corrector = corrector_for(self._loop.pipeline)

    @property
    def corrector(self) -> Corrector:
        """The stream's `Corrector`, through which its white balance is read, adjusted and locked."""
        return self._corrector

    @property
    def size(self) -> tuple[int, int]:
        """The width and height of the upright frames. Before the first one, this waits for it."""
        return self._loop.size()

    @property
    def fps(self) -> float:
        """The source's frames a second."""
        return self._loop.feed.source.fps

    def __iter__(self) -> Self:
        self._loop.require_open()
        return self

    def __next__(self) -> CorrectedFrame:
        while not self._loop.feed.ended:
            frame = self._loop.poll(POLL_SECONDS)
            if frame:
                return CorrectedFrame(frame)
        raise StopIteration

    def close(self) -> None:
        """Closes the source, and gives a camera its settings back."""
        self._loop.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def loop_of(stream: Stream) -> FrameLoop:
    """Returns what is behind a stream, for rtcolor's own commands, which cannot block while they wait for a frame."""
    return stream._loop
