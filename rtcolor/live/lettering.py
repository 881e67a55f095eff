"""Text on pictures."""

from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from rtcolor.color import Pixels

Colour = tuple[int, ...]
"""A colour is BGR or BGRA."""

BRIGHT = (245, 245, 245, 255)
DIM = (175, 175, 175, 255)
AMBER = (80, 190, 255, 255)
_SMALLEST_SIZE = 4


class _Glyph(NamedTuple):
    coverage: Pixels
    left: int
    """The offset in pixels from the pen to the left edge of the glyph's coverage."""
    top: int
    """The offset in pixels from the baseline down to the top of the glyph's coverage, which is mostly negative."""
    advance: float


def text_width(text: str, size: float) -> int:
    return round(sum(_glyph(character, _whole_size(size)).advance for character in text))


def write(picture: Pixels, text: str, left: float, baseline: float, size: float, colour: Colour = BRIGHT) -> None:
    """Writes one line of text on a picture."""
    margin = 2 * _whole_size(size)
    line = np.zeros((2 * margin, text_width(text, size) + 2 * margin), np.uint8)
    pen = float(margin)
    for character in text:
        glyph = _glyph(character, _whole_size(size))
        height, width = glyph.coverage.shape
        row = margin + glyph.top
        column = round(pen) + glyph.left
        place = line[row : row + height, column : column + width]
        np.maximum(place, glyph.coverage, out=place)
        pen += glyph.advance
    paint(picture, line, round(left) - margin, round(baseline) - margin, colour)


def paint(picture: Pixels, coverage: Pixels, left: int, top: int, colour: Colour) -> None:
    """Blends a colour in by `coverage`, from 0 to 255. What falls outside the picture is left out."""
    height, width, channels = picture.shape
    rows, columns = np.nonzero(coverage)
    shares = coverage[rows, columns, None] / np.float32(255)
    y = rows + top
    x = columns + left
    inside = (y >= 0) & (y < height) & (x >= 0) & (x < width)
    where = y[inside], x[inside]
    shares = shares[inside]
    picture[where] = picture[where] * (1 - shares) + np.array(colour[:channels]) * shares + 0.5


def _whole_size(size: float) -> int:
    return max(round(size), _SMALLEST_SIZE)


@lru_cache(maxsize=512)
def _glyph(character: str, size: int) -> _Glyph:
    """Draws one character. Drawing whole lines would cost more, as their words keep changing."""
    if not character.isprintable():
        character = "?"
    font = _font(size)
    left, top, right, bottom = map(int, font.getbbox(character, anchor="ls"))
    image = Image.new("L", (right - left, bottom - top))
    ImageDraw.Draw(image).text((-left, -top), character, 255, font, anchor="ls")
    return _Glyph(np.asarray(image), left, top, font.getlength(character))


@cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """Loads matplotlib's DejaVu, which unlike Pillow's own font has a Δ."""
    package = find_spec("matplotlib")  # importing it would take a second
    if package and package.origin:
        path = Path(package.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"
        if path.is_file():
            return ImageFont.truetype(path, size)
    return ImageFont.load_default(size)
