"""The demo's source: the scene, a rolling ball, changing light, and a Nikon D5100's sensor with its noise."""

from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.color.pixel_format import BAYER_LAYOUTS, YCBCR_LAYOUTS, PixelFormat, mosaic_of
from rtcolor.demo import scene
from rtcolor.errors import InputError
from rtcolor.fitting.spectra import colorimetry
from rtcolor.fitting.spectra.illuminants import parse_illuminant
from rtcolor.video.frame import Frame
from rtcolor.video.opencv import cv2
from rtcolor.video.source import Request, Source

EXPOSURE = 0.8
CYCLE_SECONDS = 14
_ILLUMINANTS = {"daylight": "D55", "shade": "9000", "tungsten": "A", "fluorescent": "TL84", "LED": "LED-B2"}
_SCHEDULE = (
    *((0, "daylight"), (0.5, "daylight"), (3, "shade"), (3.5, "shade")),
    *((3.5, "tungsten"), (6, "tungsten"), (6, "fluorescent"), (8.5, "fluorescent")),
    *((8.5, "LED"), (10.5, "LED"), (13.5, "daylight"), (CYCLE_SECONDS, "daylight")),
)
"""(seconds, illuminant). Between two entries the light fades from one to the other."""
_BALL_RADIUS, _BALL_FOOT = 30, 424
_BALL_COLOURS = (0xF0F0EC, 0xC03038, 0xF0F0EC, 0x3060B0, 0xF0F0EC, 0x40A050)
_READ_NOISE, _FULL_WELL = 0.0008, 15_000


class TrueLight(NamedTuple):
    name: str
    kelvin: float
    white: Floats


class DemoCamera(Source):
    name = "demo"
    calibration = "demo"

    def __init__(self, request: Request) -> None:
        if request.layout in YCBCR_LAYOUTS:
            raise InputError(f"the demo's camera is a raw one, and gives bgr, rgb or Bayer, not {request.layout}")
        self._format, self._size = PixelFormat(request.layout or "bgr", request.bits), request.size or scene.SIZE
        self._format.check_size(*self._size)
        self.fps = request.fps or 30.0
        self._count, self._random = 0, np.random.default_rng(0)
        self._noise = self._random.standard_normal((self._size[1] + 64, self._size[0] + 64, 3), np.float32)

        still_life, sensors = scene.Scene(), colorimetry.nikon_d5100()
        self._illuminants = {name: parse_illuminant(illuminant) for name, illuminant in _ILLUMINANTS.items()}
        self._whites, self._colours, self._pictures = {}, {}, {}
        for name, illuminant in self._illuminants.items():
            self._whites[name] = colorimetry.white_response(illuminant.spectrum, sensors)
            self._colours[name] = colorimetry.responses(scene.surfaces(), illuminant.spectrum, sensors)
            self._pictures[name] = still_life.under(self._colours[name], self._whites[name])

    def light_at(self, seconds: float) -> TrueLight:
        first, second, share = _mixture(seconds)
        mired = (1 - share) / self._illuminants[first].kelvin + share / self._illuminants[second].kelvin
        name = first if first == second else f"{first} to {second}"
        return TrueLight(name, 1 / mired, _mixed(self._whites, seconds))

    def read(self) -> Frame:
        time = self._count * self.period
        self._count += 1
        light = _mixed(self._pictures, float(time))
        self._add_ball(light, float(time))
        return Frame(
            self._record(light if self._size == scene.SIZE else cv2.resize(light, self._size)), self._format, time
        )

    def _add_ball(self, picture: Floats, seconds: float) -> None:
        radius, x = _BALL_RADIUS, scene.WIDTH * (0.5 - 0.38 * np.cos(2 * np.pi * seconds / (CYCLE_SECONDS / 2)))
        where = np.s_[_BALL_FOOT - 2 * radius - 2 : _BALL_FOOT + 14, int(x) - radius - 10 : int(x) + 2 * radius + 10]
        rows, columns = np.ogrid[where]
        across, down = (columns - x) / radius, (rows - _BALL_FOOT) / radius + 1
        shadow = 1 - 0.6 * np.exp(-((((across - 0.45) / 1.15) ** 2 + ((down - 0.9) / 0.3) ** 2) ** 2))

        matte, glossy = scene.lit(across, down, 0.4)
        colours = _mixed(self._colours, seconds)[[scene.surface_like(colour) for colour in _BALL_COLOURS]]
        segment = ((np.arctan2(down, across) - x / radius) / (2 * np.pi) % 1 * len(colours)).astype(int) % len(colours)
        ball = cv2.GaussianBlur(colours[segment], (3, 3), 0.6) * matte[..., None]
        ball += glossy[..., None] * _mixed(self._whites, seconds)
        cover = np.clip((1 - np.hypot(across, down)) * radius + 0.5, 0, 1)[..., None]
        picture[where] = cover * ball + (1 - cover) * picture[where] * shadow[..., None]

    def _record(self, light: Pixels) -> Pixels:
        (width, height), format = self._size, self._format
        top, left = self._random.integers(64, size=2)  # fresh normal deviates would take longer than all the rest
        light *= EXPOSURE
        light += self._noise[top : top + height, left : left + width] * np.sqrt(light / _FULL_WELL + _READ_NOISE**2)
        rgb: Pixels = (np.clip(light, 0, 1) * (2 ** (format.bits or 16) - 1) + 0.5).astype(np.uint16)
        if format.layout not in BAYER_LAYOUTS:
            return rgb if format.layout == "rgb" else cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR)
        return mosaic_of(rgb, format.layout)


def _mixture(seconds: float) -> tuple[str, str, float]:
    """Two illuminants, and the second one's share."""
    seconds %= CYCLE_SECONDS
    after = next(index for index, (start, _) in enumerate(_SCHEDULE) if start > seconds)
    (start, first), (end, second) = _SCHEDULE[after - 1 : after + 1]
    return first, second, (seconds - start) / (end - start)


def _mixed(by_illuminant: dict[str, Floats], seconds: float) -> Floats:
    """Light adds up, so anything that is known under each illuminant is known under their mixture."""
    first, second, share = _mixture(seconds)
    return (
        by_illuminant[first].copy()
        if first == second
        else (1 - share) * by_illuminant[first] + share * by_illuminant[second]
    )
