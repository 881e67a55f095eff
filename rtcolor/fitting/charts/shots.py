"""A shot is a photograph of a chart: read, searched, and reduced to what a calibration and its report need."""

import logging
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtcolor.backends.reference import camera_signal
from rtcolor.color import Floats, Pixels
from rtcolor.color.pixel_format import BAYER_LAYOUTS, LinearLight
from rtcolor.color.transfer import Encoding
from rtcolor.errors import InputError
from rtcolor.fitting.charts.channel_order import advice_on_order, has_red_and_blue_swapped, layout_by_greens
from rtcolor.fitting.charts.finding import FoundChart, find_chart
from rtcolor.fitting.charts.targets import Chart
from rtcolor.fitting.spectra.illuminants import Illuminant, illuminant_in_file_name, parse_illuminant
from rtcolor.opencv import cv2
from rtcolor.video.frame import Frame
from rtcolor.video.pictures.exr import read_exr
from rtcolor.video.pictures.reading import Sensor, read_picture
from rtcolor.video.source import Request
from rtcolor.video.sources.raw import RawSource, is_headerless

_log = logging.getLogger(__name__)

_PREVIEW_SIDE = 1400
"""The longer side of the picture that is kept for the report, in pixels, at most."""

_WORKING_PIXELS = 8_000_000
"""A picture with more pixels than this is reduced before it is searched."""


@dataclass
class Shot:
    """What is kept of one photograph of a chart."""

    name: str
    illuminant: Illuminant | None
    """The illuminant, if the user has named it."""
    found: FoundChart
    signal: Floats
    """The patches in 0..1, with their black level and transfer function."""
    centres: Floats
    """The patches' centres, in the picture's own pixels."""
    places: Floats
    """The patches' centres, as shares of the stored frame."""
    working_width: int
    """The width of the picture, perhaps reduced, that `found` refers to."""
    customary_encoding: Encoding
    """The transfer function that files of this kind usually have."""
    is_mosaic: bool
    sensor: Sensor | None
    """What a camera's raw file says of its sensor."""
    preview: Floats
    """A small copy of the picture, for the report."""
    lens_gains: Floats | float = 1.0
    """The lens shading correction at each patch."""
    advice: list[str] = field(default_factory=list)

    @property
    def chart(self) -> Chart:
        return self.found.chart

    @property
    def usable(self) -> Pixels:
        """Whether each patch may be fitted to."""
        return self.found.patches.usable

    def advise(self, advice: str) -> None:
        """Warns the user now, and keeps the warning for the report."""
        _log.warning("%s: %s", self.name, advice)
        self.advice.append(advice)


class ShotFile(NamedTuple):
    """A picture that the user has named, and its illuminant if that is known."""

    path: Path
    illuminant: Illuminant | None


def parse_shot(text: str) -> ShotFile:
    """Parses `PATH` or `PATH@LIGHT`. An @ that belongs to an existing file's name is left in it."""
    whole = Path(text)
    if "@" in text and not whole.is_file():
        name, _, illuminant = text.rpartition("@")
        # The ".png" of me@home.png is an extension, and the ".5k" of shot@3.5k is not.
        ends_in_extension = bool(Path(illuminant).suffix.strip(".0123456789kK"))
        if Path(name).exists() or not ends_in_extension:
            return ShotFile(Path(name), parse_illuminant(illuminant))
    return ShotFile(whole, illuminant_in_file_name(whole))


def read_frame(path: Path, request: Request, *, linear: bool, black_level: float | None) -> tuple[Frame, Sensor | None]:
    """Reads a picture, a camera's raw file, or the first frame of a file with no header."""
    if request.packed or is_headerless(path, request):
        with closing(RawSource(str(path), request)) as source:
            frame = source.read()
        assert frame is not None
        frame.pixels, frame.format = frame.format.unpacked(frame.pixels)
        sensor = None
    elif path.suffix.lower() == ".exr":
        frame = read_exr(path)
        sensor = None
    else:
        frame, sensor = read_picture(
            path,
            layout=request.layout,
            bits=request.bits,
            as_recorded=linear,
            black_level=black_level,
            lens_shading=request.lens_shading,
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
    """Finds and reads the chart in a file."""
    frame, sensor = read_frame(path, request, linear=linear, black_level=black_level)
    try:
        return shot_of(str(path), frame, illuminant, chart, sensor=sensor, black_level=black_level, corners=corners)
    except InputError as error:
        message = f"{path}: {error}"
        if frame.format.layout == "bgr" and not np.ptp(frame.pixels[::8, ::8], axis=2).any():
            message += "; this picture is grey, so if it is a Bayer mosaic give --layout"
        raise InputError(message) from None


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
    """Finds and reads the chart in a frame. A `signal`, such as the mean of several, stands in for the frame's own."""
    given_layout = frame.format.layout
    if given_layout in BAYER_LAYOUTS:
        layout = layout_by_greens(frame.format.unpacked(frame.pixels)[0], given_layout)
        if layout != given_layout:
            frame = replace(frame, format=replace(frame.format, layout=layout))
            signal = None
    if signal is None:
        signal = working_signal(frame)
    height, width = signal.shape[:2]
    zoom = np.divide((width, height), frame.size)
    if corners is not None:
        corners = (corners + 0.5) * zoom - 0.5
    black = black_level or 0.0
    if sensor:
        black = sensor.black_level
    above_black = (signal - black) / (1 - black)
    found = find_chart(above_black, chart, corners)
    is_swapped = has_red_and_blue_swapped(found)
    if is_swapped or frame.format.layout != given_layout:
        raise InputError(advice_on_order(given_layout, frame.format.layout, is_swapped=is_swapped))

    is_mosaic = frame.format.layout in BAYER_LAYOUTS
    shrink = min(_PREVIEW_SIDE / max(signal.shape), 1)
    preview = cv2.resize(above_black, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
    shot = Shot(
        name=name,
        illuminant=illuminant,
        found=found,
        signal=black + (1 - black) * found.patches.signal,
        centres=(found.centres + 0.5) / zoom - 0.5,
        places=(found.centres + 0.5) / (width, height),
        working_width=width,
        customary_encoding="linear" if is_mosaic or frame.pixels.dtype != np.uint8 else "srgb",
        is_mosaic=is_mosaic,
        sensor=sensor,
        preview=black + (1 - black) * preview,
    )
    _advise_on_patches(shot)
    return shot


def working_signal(frame: Frame) -> Floats:
    """Gives the frame as camera R'G'B' in 0..1, reduced if it is very large."""
    pixels, pixel_format = frame.format.unpacked(frame.pixels)
    width, height = frame.size
    factor = int(np.ceil(np.sqrt(width * height / _WORKING_PIXELS)))
    if factor > 1 and min(width, height) > 64:
        if pixel_format.layout in BAYER_LAYOUTS:
            pixels = _reduced_mosaic(pixels[: height // 2 * 2, : width // 2 * 2], factor)
        elif pixel_format.layout == "bgr":
            pixels = _reduced(pixels, factor)
    return np.clip(camera_signal(pixels, pixel_format), 0, 1).astype(np.float32)


def _reduced(pixels: Pixels, factor: int) -> Pixels:
    return cv2.resize(pixels, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)


def _reduced_mosaic(mosaic: Pixels, factor: int) -> Pixels:
    """Reduces each of the four sites by itself, so that the result is a mosaic still. The sides must be even."""
    rows = len(mosaic) // 2
    sites = mosaic.reshape(rows, 2, -1, 2).swapaxes(1, 2).reshape(rows, -1, 4)
    small = _reduced(sites, factor)
    return small.reshape(len(small), -1, 2, 2).swapaxes(1, 2).reshape(2 * len(small), -1)


def _advise_on_patches(shot: Shot) -> None:
    patches = shot.found.patches
    if patches.clipped.any():
        too_bright = patches.signal[patches.clipped].max() > 0.97
        remedy = "lower the exposure" if too_bright else "lower the camera's saturation or contrast"
        shot.advise(f"clipped, and left out: {patches.names(patches.clipped)}; {remedy}")
    if patches.glaring.any():
        shot.advise(f"glare, and left out: {patches.names(patches.glaring)}; tilt the chart, or light it from the side")
    if patches.hidden.any():
        shot.advise(f"hidden or discoloured, and left out: {patches.names(patches.hidden)}")
    pitch = shot.found.grid.pitch(shot.chart.cells)
    if pitch < 12:
        shot.advise(f"the patches are only {pitch:.0f} pixels apart, so their colours run together; come closer")
    peak = patches.signal.max()
    if peak < 0.15:
        shot.advise(f"the chart is dark, reaching {peak:.0%} of full scale; raise the exposure, or check --bits")
