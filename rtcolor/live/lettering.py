"""Text on pictures."""

from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from rtcolor.color import Pixels

Colour = tuple[int, ...]
"""BGR or BGRA."""
BRIGHT, DIM, AMBER = (245, 245, 245, 255), (175, 175, 175, 255), (80, 190, 255, 255)


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    """matplotlib's DejaVu, which unlike Pillow's own font has a Δ. Importing matplotlib would take a second."""
    package = find_spec("matplotlib")
    path = Path(package.origin if package and package.origin else "").with_name("mpl-data") / "fonts/ttf/DejaVuSans.ttf"
    return ImageFont.truetype(path, size) if path.is_file() else ImageFont.load_default(size)  # type: ignore[return-value]


@lru_cache(maxsize=512)
def _glyph(character: str, size: int) -> tuple[Pixels, int, int, float]:
    """Its coverage, its left and top from the pen, and the pen's advance. Drawing whole lines would cost more."""
    font, character = _font(size), character if character.isprintable() else "?"
    left, top, right, bottom = map(int, font.getbbox(character, anchor="ls"))
    image = Image.new("L", (right - left, bottom - top))
    ImageDraw.Draw(image).text((-left, -top), character, 255, font, anchor="ls")
    return np.asarray(image), left, top, font.getlength(character)


def text_width(text: str, size: float) -> int:
    return round(sum(_glyph(character, max(round(size), 4))[3] for character in text))


def write(picture: Pixels, text: str, left: float, baseline: float, size: float, colour: Colour = BRIGHT) -> None:
    margin = 2 * (em := max(round(size), 4))
    line, pen = np.zeros((2 * margin, text_width(text, size) + 2 * margin), np.uint8), float(margin)
    for character in text:
        coverage, x, y, advance = _glyph(character, em)
        place = line[margin + y :, round(pen) + x :][: len(coverage), : coverage.shape[1]]
        np.maximum(place, coverage, out=place)
        pen += advance
    paint(picture, line, round(left) - margin, round(baseline) - margin, colour)


def paint(picture: Pixels, coverage: Pixels, left: int, top: int, colour: Colour) -> None:
    """Blends a colour in by `coverage`, from 0 to 255. What falls outside the picture is left out."""
    rows, columns = np.nonzero(coverage)
    shares, y, x = coverage[rows, columns, None] / np.float32(255), rows + top, columns + left
    inside = (y >= 0) & (y < picture.shape[0]) & (x >= 0) & (x < picture.shape[1])
    y, x, shares = y[inside], x[inside], shares[inside]
    picture[y, x] = picture[y, x] * (1 - shares) + np.array(colour[: picture.shape[2]]) * shares + 0.5
