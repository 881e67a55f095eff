"""A still life of measured surfaces. Only its light is missing: `Scene.under` gives what a sensor sees."""

from functools import cache

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.color.transfer import decode
from rtcolor.fitting.spectra import colorimetry
from rtcolor.video.opencv import cv2

SIZE = WIDTH, HEIGHT = 640, 440
"""All places are in these units."""
CHART_LEFT, CHART_TOP, CHART_PITCH = 246, 58, 31
CHART_SHADE = 0.9
TABLE_EDGE = 300
_BOOKS = (30, 186, 0x307080), (22, 160, 0xE8E0D0), (34, 174, 0x903040), (20, 140, 0x383838), (28, 152, 0xD8A838)
_LEAVES = (-0.62, 118, 0x486838), (0.55, 112, 0x486838), (-0.2, 138, 0x589048), (0.2, 124, 0x789848)
_FINER = 2  # it is painted this much finer, and reduced, to smooth the edges
_TO_ILLUMINANT = np.array([-0.48, -0.6, 0.64])
_HALFWAY = (_TO_ILLUMINANT + np.array([0, 0, 1])) / np.linalg.norm(_TO_ILLUMINANT + np.array([0, 0, 1]))


@cache
def surfaces() -> Floats:
    """The chart's 24 patches come first."""
    return np.vstack([colorimetry.classic_reflectances(), colorimetry.training_reflectances()])


@cache
def surface_like(colour: int) -> int:
    """The measured surface that is nearest to an sRGB colour such as 0xFF8000."""
    wanted = colorimetry.srgb_to_lab(decode(np.array(list(colour.to_bytes(3))) / 255, "srgb"))
    return int(np.linalg.norm(colorimetry.srgb_to_lab(colorimetry.true_srgb(surfaces())) - wanted, axis=1).argmin())


def lit(x: Floats, y: Floats, gloss: float) -> tuple[Floats, Floats]:
    """The matte and the glossy reflection, where a surface's normal has these parts across and down."""
    normal = np.stack(np.broadcast_arrays(x, y, np.sqrt(np.maximum(1 - x**2 - y**2, 0))), axis=-1)
    return 0.22 + 0.85 * np.maximum(normal @ _TO_ILLUMINANT, 0), gloss * np.maximum(normal @ _HALFWAY, 0) ** 90


class Scene:
    def __init__(self) -> None:
        self._random = np.random.default_rng(7)
        self._y, self._x = (np.indices((HEIGHT * _FINER, WIDTH * _FINER), np.float32) + 0.5) / _FINER
        self._surface = np.zeros(self._x.shape, np.intp)
        self._matte, self._glossy = np.zeros((2, *self._x.shape), np.float32)
        self._room()
        self._chart()
        self._books()
        self._vase(545, 322, 0x3A5A9C, [27, 46, 54, 47, 26, 15, 14, 22], 178)
        self._leaves(545, 150)
        self._vase(452, 348, 0xF0F0EC, [27, 33, 35, 36, 36, 37], 78)
        for x, radius, colour in (232, 33, 0xE08028), (368, 27, 0xE8C828), (303, 36, 0xB02830), (172, 27, 0x90B840):
            self._fruit(x, 300 + 1.6 * radius, radius, colour)

    def under(self, colours: Floats, white: Floats) -> Floats:
        """The picture, given what the sensor sees of each of `surfaces` and of a perfect white."""
        fine = colours.astype(np.float32)[self._surface] * self._matte[..., None]
        fine += self._glossy[..., None] * white.astype(np.float32)
        picture: Pixels = cv2.resize(fine, SIZE, interpolation=cv2.INTER_AREA)
        return picture

    def _window(self, left: float, top: float, right: float, bottom: float) -> tuple[slice, slice]:
        return np.s_[max(int(top * _FINER), 0) : int(bottom * _FINER), max(int(left * _FINER), 0) : int(right * _FINER)]

    def _paint(
        self, where: tuple[slice, slice], inside: Pixels | bool, surface: int, *reflection: Floats | float
    ) -> None:
        for layer, value in zip((self._surface, self._matte, self._glossy), (surface, *reflection, 0), strict=False):
            layer[where] = np.where(inside, value, layer[where])

    def _shadow(self, x: float, y: float, across: float, down: float, depth: float = 0.6, squareness: int = 2) -> None:
        where = self._window(x - 2 * across, y - 2 * down, x + 2 * across, y + 2 * down)
        distance = ((self._x[where] - x) / across) ** squareness + ((self._y[where] - y) / down) ** squareness
        self._matte[where] *= 1 - depth * np.exp(-(np.minimum(distance, 6) ** 2))

    def _grain(self, across: int, down: int) -> Pixels:
        noise = self._random.normal(size=(down, across)).astype(np.float32)
        return cv2.resize(noise, self._x.shape[::-1], interpolation=cv2.INTER_CUBIC)

    def _room(self) -> None:
        everywhere = np.s_[:, :]
        pool = 0.5 + 0.45 * np.exp(-((self._x - 210) ** 2 + (self._y - 70) ** 2) / 330**2)
        self._paint(everywhere, True, surface_like(0xC8C8C8), pool * (1 + 0.012 * self._grain(200, 140)))
        wood = (0.55 + 0.003 * (self._y - TABLE_EDGE)) * (1 + 0.07 * self._grain(7, 190) + 0.03 * self._grain(40, 400))
        self._paint(everywhere, self._y > TABLE_EDGE, surface_like(0xA06C48), 1.25 * wood)
        self._shadow(WIDTH / 2, TABLE_EDGE, WIDTH, 9, 0.35)

    def _chart(self) -> None:
        left, top, pitch = CHART_LEFT - 0.7 * CHART_PITCH, CHART_TOP - 0.7 * CHART_PITCH, CHART_PITCH
        self._shadow(left + 3.2 * pitch + 5, top + 2.2 * pitch + 6, 3.25 * pitch, 2.25 * pitch, 0.45, squareness=14)
        self._paint(self._window(left, top, left + 6.4 * pitch, top + 4.4 * pitch), True, 23, 0.6)
        for patch, (x, y) in enumerate(chart_centres()):
            self._paint(self._window(x - 13, y - 13, x + 13, y + 13), True, patch, CHART_SHADE)

    def _books(self) -> None:
        left, foot = 22.0, 326
        self._shadow(112, 246, 78, 82, 0.45, squareness=6)
        for width, height, colour in _BOOKS:
            where = self._window(left, foot - height, left + width - 1, foot)
            down = (self._y[where] - foot) / height + 1
            matte, _ = lit(1.3 * ((self._x[where] - left) / width - 0.5), 0 * down, 0)
            self._paint(where, True, surface_like(colour), matte)
            self._paint(where, (abs(down - 0.2) < 0.05) | (abs(down - 0.88) < 0.008), 19, matte)
            left += width

    def _vase(self, x: float, foot: float, colour: int, radii: list[float], height: float) -> None:
        """Turned on a lathe, with `radii` from the foot up."""
        self._shadow(x + 0.5 * max(radii), foot - 3, 1.5 * max(radii), 12)
        where = self._window(x - max(radii) - 3, foot - height - 12, x + max(radii) + 3, foot + 12)
        sideways = self._x[where] - x
        up = (foot - self._y[where] + 0.2 * np.sqrt(np.maximum(radii[0] ** 2 - sideways**2, 0))) / height
        heights = np.linspace(0, 1, len(radii))
        profile = np.polynomial.Polynomial.fit(heights, radii, len(radii) - 2)
        radius, slope = profile(np.clip(up, 0, 1)), profile.deriv()(np.clip(up, 0, 1)) / height
        tilt = np.hypot(1, slope)
        inside = (abs(sideways) < radius) & (up > 0) & (up < 1)
        self._paint(where, inside, surface_like(colour), *lit(sideways / radius / tilt, slope / tilt, 0.5))
        mouth = (sideways / radii[-1]) ** 2 + ((self._y[where] - foot + height) / (0.2 * radii[-1])) ** 2
        self._paint(
            where, mouth < 1, surface_like(colour), np.where(mouth > 0.8, 0.95, 0.4 + 0.2 * sideways / radii[-1])
        )

    def _leaves(self, x: float, y: float) -> None:
        where = self._window(x - 110, 0, x + 110, y)
        for angle, length, colour in _LEAVES:
            right, up = self._x[where] - x, y - 4 - self._y[where]
            along = (right * np.sin(angle) + up * np.cos(angle)) / length
            aside = right * np.cos(angle) - up * np.sin(angle) - 22 * angle * along**2
            half = 1 + 15 * np.sin(np.pi * np.clip(along, 0, 1) ** 1.5)
            inside = (along > 0) & (along < 1) & (abs(aside) < half)
            self._paint(where, inside, surface_like(colour), 0.6 + 0.4 * along - 0.16 * np.sign(aside))

    def _fruit(self, x: float, foot: float, radius: float, colour: int) -> None:
        self._shadow(x + 0.45 * radius, foot - 4, 1.15 * radius, 0.3 * radius)
        where = self._window(x - radius, foot - 2 * radius, x + radius + 1, foot + 1)
        across, down = (self._x[where] - x) / radius, (self._y[where] - foot) / radius + 1
        self._paint(where, across**2 + down**2 < 1, surface_like(colour), *lit(across, down, 0.4))


def chart_centres() -> Pixels:
    return np.array(
        [(CHART_LEFT + CHART_PITCH * (patch % 6), CHART_TOP + CHART_PITCH * (patch // 6)) for patch in range(24)]
    )
