"""The overlay's panels of text, as premultiplied BGRA. Each is drawn again only when its words change."""

from functools import lru_cache

import numpy as np

from rtcolor.color import Pixels
from rtcolor.live.lettering import AMBER, BRIGHT, Colour, text_width, write

TEXT_SIZE = 13
_OPACITY = 185


def blank(width: float, height: float) -> Pixels:
    panel = np.zeros((round(height), round(width), 4), np.uint8)
    panel[..., 3] = _OPACITY
    return panel


@lru_cache(maxsize=16)
def line(text: str, scale: float, colour: Colour = BRIGHT) -> Pixels:
    size = TEXT_SIZE * scale
    panel = blank(text_width(text, size) + 1.4 * size, 2 * size)
    write(panel, text, 0.7 * size, 1.37 * size, size, colour)
    return panel


@lru_cache(maxsize=2)
def table(rows: tuple[tuple[str, str], ...], scale: float) -> Pixels:
    size = TEXT_SIZE * scale
    first, second = (max(text_width(text, size) for text in column) for column in zip(*rows, strict=True))
    panel = blank(first + second + 4 * size, (1.6 * len(rows) + 1.4) * size)
    for index, (key, meaning) in enumerate(rows):
        baseline = (1.6 * index + 1.9) * size
        write(panel, key, 1.2 * size, baseline, size, AMBER)
        write(panel, meaning, first + 2.7 * size, baseline, size)
    return panel
