"""The demo's source: the scene, a rolling ball, changing light, and a Nikon D5100's sensor with its noise."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.color.pixel_format import BAYER_LAYOUTS, PixelFormat, mosaic_of
from rtcolor.demo import scene
from rtcolor.errors import InputError
from rtcolor.fitting.spectra import colorimetry
from rtcolor.fitting.spectra.illuminants import parse_illuminant
from rtcolor.opencv import cv2
from rtcolor.video.frame import Frame
from rtcolor.video.source import Request, Source

EXPOSURE = 0.8
CYCLE_SECONDS = 17
_ILLUMINANTS = {
    "daylight": "D55",
    "shade": "9000",
    "tungsten": "A",
    "fluorescent": "TL84",
    "LED": "LED-B2",
    "dim lamp": "A",
}
_BRIGHTNESSES = {"dim lamp": 0.2}
"""How bright an illuminant is, if it is dimmer than the camera is exposed for."""
_SCHEDULE = (
    (0, "daylight"),
    (0.5, "daylight"),
    (3, "shade"),
    (3.5, "shade"),
    (3.5, "tungsten"),
    (6, "tungsten"),
    (6, "fluorescent"),
    (8.5, "fluorescent"),
    (8.5, "dim lamp"),
    (11.5, "dim lamp"),
    (11.5, "LED"),
    (13.5, "LED"),
    (16.5, "daylight"),
    (CYCLE_SECONDS, "daylight"),
)
"""Each entry is a time in seconds and an illuminant. Between two entries the light fades from one to the other."""

_BALL_RADIUS = 30
_BALL_FOOT = 424
_BALL_COLOURS = (0xF0F0EC, 0xC03038, 0xF0F0EC, 0x3060B0, 0xF0F0EC, 0x40A050)

_READ_NOISE = 0.0008
"""The sensor's noise in the dark, as a share of full scale."""
_FULL_WELL_ELECTRONS = 15_000
_NOISE_MARGIN = 64
"""One field of noise is made, larger than a frame by this much, and each frame gets another part of it."""


class TrueLight(NamedTuple):
    name: str
    kelvin: float
    white: Floats


class _Mixture(NamedTuple):
    """The light at one moment: two illuminants, and the second one's share."""

    first: str
    second: str
    share: float

    def of(self, by_illuminant: dict[str, Floats]) -> Floats:
        """Mixes anything that is known under each illuminant, which works because light adds up."""
        if self.first == self.second:
            return by_illuminant[self.first].copy()
        return (1 - self.share) * by_illuminant[self.first] + self.share * by_illuminant[self.second]


class DemoCamera(Source):
    name = "demo"
    calibration = "demo"

    def __init__(self, request: Request) -> None:
        if request.layout not in (None, "bgr", "rgb", *BAYER_LAYOUTS):
            raise InputError(f"the demo's camera is a raw one, and gives bgr, rgb or Bayer, not {request.layout}")
        self.fps = request.fps or 30.0
        self._format = PixelFormat(request.layout or "bgr", request.bits)
        self._size = request.size or scene.SIZE
        width, height = self._size
        self._format.check_size(width, height)
        self._count = 0
        self._random = np.random.default_rng(0)
        # Fresh normal deviates for each frame would take longer than all the rest.
        self._noise = self._random.standard_normal((height + _NOISE_MARGIN, width + _NOISE_MARGIN, 3), np.float32)

        # What the sensor sees under each illuminant
        self._kelvins: dict[str, float] = {}
        self._whites: dict[str, Floats] = {}
        self._colours: dict[str, Floats] = {}
        self._pictures: dict[str, Floats] = {}
        still_life = scene.Scene()
        sensors = colorimetry.nikon_d5100()
        for name, standard_name in _ILLUMINANTS.items():
            illuminant = parse_illuminant(standard_name)
            self._kelvins[name] = illuminant.kelvin
            brightness = _BRIGHTNESSES.get(name, 1)
            self._whites[name] = brightness * colorimetry.white_response(illuminant.spectrum, sensors)
            self._colours[name] = brightness * colorimetry.responses(scene.surfaces(), illuminant.spectrum, sensors)
            self._pictures[name] = still_life.under(self._colours[name], self._whites[name])

    def light_at(self, seconds: float) -> TrueLight:
        mixture = _mixture_at(seconds)
        first, second, share = mixture
        name = first if first == second else f"{first} to {second}"
        kelvin = 1 / ((1 - share) / self._kelvins[first] + share / self._kelvins[second])
        return TrueLight(name, kelvin, mixture.of(self._whites))

    def read(self) -> Frame:
        time = self._count * self.period
        self._count += 1
        picture: Pixels = _mixture_at(float(time)).of(self._pictures)
        self._add_ball(picture, float(time))
        if self._size != scene.SIZE:
            picture = cv2.resize(picture, self._size)
        return Frame(self._record(picture), self._format, time)

    def _add_ball(self, picture: Floats, seconds: float) -> None:
        """Paints a beach ball that rolls to and fro, twice in a cycle, and its shadow."""
        mixture = _mixture_at(seconds)
        radius = _BALL_RADIUS
        x = scene.WIDTH * (0.5 - 0.38 * np.cos(2 * np.pi * seconds / (CYCLE_SECONDS / 2)))
        where = np.s_[_BALL_FOOT - 2 * radius - 2 : _BALL_FOOT + 14, int(x) - radius - 10 : int(x) + 2 * radius + 10]
        rows, columns = np.ogrid[where]
        # These run from the ball's centre, in radii.
        across = (columns - x) / radius
        down = (rows - _BALL_FOOT) / radius + 1

        from_shadow = ((across - 0.45) / 1.15) ** 2 + ((down - 0.9) / 0.3) ** 2
        shadow = 1 - 0.6 * np.exp(-(from_shadow**2))

        surfaces = [scene.surface_like(colour) for colour in _BALL_COLOURS]
        colours = mixture.of(self._colours)[surfaces]
        turns = (np.arctan2(down, across) - x / radius) / (2 * np.pi) % 1
        segment = (turns * len(colours)).astype(int) % len(colours)
        matte, glossy = scene.lit(across, down, 0.4)
        ball = cv2.GaussianBlur(colours[segment], (3, 3), 0.6) * matte[..., None]
        ball += glossy[..., None] * mixture.of(self._whites)

        cover = np.clip((1 - np.hypot(across, down)) * radius + 0.5, 0, 1)[..., None]
        picture[where] = cover * ball + (1 - cover) * picture[where] * shadow[..., None]

    def _record(self, light: Pixels) -> Pixels:
        """Returns what the sensor makes of linear light: noisy, quantised, and in the layout that was asked for."""
        width, height = self._size
        top, left = self._random.integers(_NOISE_MARGIN, size=2)
        noise = self._noise[top : top + height, left : left + width]
        light *= EXPOSURE
        light += noise * np.sqrt(light / _FULL_WELL_ELECTRONS + _READ_NOISE**2)
        full_scale = 2 ** (self._format.bits or 16) - 1
        rgb: Pixels = (np.clip(light, 0, 1) * full_scale + 0.5).astype(np.uint16)
        if self._format.layout in BAYER_LAYOUTS:
            return mosaic_of(rgb, self._format.layout)
        if self._format.layout == "bgr":
            return cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR)
        return rgb


def _mixture_at(seconds: float) -> _Mixture:
    seconds %= CYCLE_SECONDS
    for (start, first), (end, second) in pairwise(_SCHEDULE):
        if seconds < end:
            return _Mixture(first, second, (seconds - start) / (end - start))
    raise AssertionError("the schedule covers a whole cycle")
