"""A photograph of a chart: read, searched, and reduced to what a calibration and its report need."""

import logging
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rtcolor.backends.reference import camera_signal
from rtcolor.color import Floats, Pixels
from rtcolor.color.pixel_format import BAYER_LAYOUTS, LinearLight
from rtcolor.color.transfer import Encoding
from rtcolor.errors import InputError
from rtcolor.fitting.charts.finding import FoundChart, find_chart
from rtcolor.fitting.charts.reference import Chart
from rtcolor.fitting.spectra.illuminants import Illuminant, illuminant_in_file_name, parse_illuminant
from rtcolor.video.frame import Frame
from rtcolor.video.opencv import cv2
from rtcolor.video.pictures.reading import Sensor, read_picture
from rtcolor.video.source import Request
from rtcolor.video.sources.raw import RawSource, is_headerless

_log = logging.getLogger(__name__)
_PREVIEW_SIDE = 1400
_WORKING_PIXELS = 8_000_000


@dataclass
class Shot:
    name: str
    illuminant: Illuminant | None
    """None if the user has not named it."""
    found: FoundChart
    signal: Floats
    """The patches in 0..1, with their black level and transfer function."""
    centres: Floats
    """In the picture's own pixels."""
    working_width: int
    """Of the picture that `found` refers to."""
    customary_encoding: Encoding
    is_mosaic: bool
    sensor: Sensor | None
    preview: Floats
    places: Floats
    """The centres, as shares of the stored frame."""
    lens_gains: Floats | float = 1.0
    """The lens shading correction at each patch."""
    advice: list[str] = field(default_factory=list)

    @property
    def usable(self) -> Pixels:
        return self.found.patches.usable

    def advise(self, advice: str) -> None:
        _log.warning("%s: %s", self.name, advice)
        self.advice.append(advice)


def parse_shot(text: str) -> tuple[Path, Illuminant | None]:
    """From `PATH` or `PATH@LIGHT`. An @ that belongs to an existing file's name is left in it."""
    name, at, light = text.rpartition("@")
    if at and not Path(text).is_file() and (Path(name).exists() or not Path(light).suffix.strip(".0123456789kK")):
        return Path(name), parse_illuminant(light)
    return Path(text), illuminant_in_file_name(Path(text))


def read_frame(path: Path, request: Request, *, linear: bool, black_level: float | None) -> tuple[Frame, Sensor | None]:
    if request.packed or is_headerless(path, request):
        with closing(RawSource(str(path), request)) as source:
            frame, sensor = source.read(), None
        assert frame is not None
        frame.pixels, frame.format = frame.format.unpacked(frame.pixels)
    else:
        frame, sensor = read_picture(
            path, layout=request.layout, bits=request.bits, as_recorded=linear, black_level=black_level
        )
    if isinstance(frame.format, LinearLight):
        raise InputError(f"{path}: this is an HDR picture; take the shot with HDR off, or as a raw file")
    return frame, sensor


def read_shot(
    path: Path,
    illuminant: Illuminant | None,
    chart: Chart,
    request: Request,
    *,
    linear: bool = False,
    black_level: float | None = None,
    corners: Floats | None = None,
) -> Shot:
    frame, sensor = read_frame(path, request, linear=linear, black_level=black_level)
    try:
        return shot_of(str(path), frame, illuminant, chart, sensor=sensor, black_level=black_level, corners=corners)
    except InputError as error:
        mosaic = frame.format.layout == "bgr" and not np.ptp(frame.pixels[::8, ::8], axis=2).any()
        hint = "; this picture is grey, so if it is a Bayer mosaic give --layout" if mosaic else ""
        raise InputError(f"{path}: {error}{hint}") from None


def shot_of(
    name: str,
    frame: Frame,
    illuminant: Illuminant | None,
    chart: Chart,
    *,
    sensor: Sensor | None = None,
    black_level: float | None = None,
    corners: Floats | None = None,
    signal: Floats | None = None,
) -> Shot:
    """`signal` stands in for the frame's own, as the mean of several does."""
    signal = working_signal(frame) if signal is None else signal
    zoom = np.divide(signal.shape[1::-1], frame.size)
    black = sensor.black_level if sensor else black_level or 0.0
    signal = (signal - black) / (1 - black)
    found = find_chart(signal, chart, None if corners is None else (corners + 0.5) * zoom - 0.5)
    is_mosaic = frame.format.layout in BAYER_LAYOUTS
    shrink = min(_PREVIEW_SIDE / max(signal.shape), 1)
    shot = Shot(
        name=name,
        illuminant=illuminant,
        found=found,
        signal=black + (1 - black) * found.patches.signal,
        centres=(found.centres + 0.5) / zoom - 0.5,
        places=(found.centres + 0.5) / signal.shape[1::-1],
        working_width=signal.shape[1],
        customary_encoding="linear" if is_mosaic or frame.pixels.dtype != np.uint8 else "srgb",
        is_mosaic=is_mosaic,
        sensor=sensor,
        preview=black + (1 - black) * cv2.resize(signal, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA),
    )
    _advise_on_patches(shot)
    return shot


def working_signal(frame: Frame) -> Floats:
    """Camera R'G'B' in 0..1, reduced if it is very large."""
    (pixels, format), (width, height) = frame.format.unpacked(frame.pixels), frame.size
    step = int(np.ceil(np.sqrt(width * height / _WORKING_PIXELS)))
    if step > 1 and format.layout in ("bgr", *BAYER_LAYOUTS) and min(width, height) > 64:
        if pixels.ndim == 2:  # each of the four sites by itself, so that the result is a mosaic still
            sites = pixels[: height // 2 * 2, : width // 2 * 2].reshape(height // 2, 2, -1, 2).swapaxes(1, 2)
            small = cv2.resize(
                sites.reshape(height // 2, -1, 4), None, fx=1 / step, fy=1 / step, interpolation=cv2.INTER_AREA
            )
            pixels = small.reshape(len(small), -1, 2, 2).swapaxes(1, 2).reshape(2 * len(small), -1)
        else:
            pixels = cv2.resize(pixels, None, fx=1 / step, fy=1 / step, interpolation=cv2.INTER_AREA)
    return np.clip(camera_signal(pixels, format), 0, 1).astype(np.float32)


def _advise_on_patches(shot: Shot) -> None:
    patches, chart = shot.found.patches, shot.found.chart
    if patches.clipped.any():
        bright = patches.signal[patches.clipped].max() > 0.97
        remedy = "lower the exposure" if bright else "lower the camera's saturation or contrast"
        shot.advise(f"clipped, and left out: {patches.names(patches.clipped)}; {remedy}")
    if patches.glaring.any():
        shot.advise(f"glare, and left out: {patches.names(patches.glaring)}; tilt the chart, or light it from the side")
    if patches.hidden.any():
        shot.advise(f"hidden or discoloured, and left out: {patches.names(patches.hidden)}")
    if (pitch := shot.found.grid.pitch(chart.cells)) < 12:
        shot.advise(f"the patches are only {pitch:.0f} pixels apart, so their colours run together; come closer")
    if (peak := patches.signal.max()) < 0.15:
        shot.advise(f"the chart is dark, reaching {peak:.0%} of full scale; raise the exposure, or check --bits")
