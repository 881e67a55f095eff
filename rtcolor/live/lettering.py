"""Text on pictures."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from rtcolor.color import Pixels
from rtcolor.video.opencv import cv2

Colour = tuple[int, ...]
"""BGR or BGRA."""
BRIGHT, DIM, AMBER = (245, 245, 245, 255), (175, 175, 175, 255), (80, 190, 255, 255)


@cache
def _face() -> cv2.FontFace:
    """matplotlib's DejaVu, which unlike OpenCV's own font has a Δ. Importing matplotlib would take a second."""
    package = find_spec("matplotlib")
    path = Path(package.origin if package and package.origin else "").with_name("mpl-data") / "fonts/ttf/DejaVuSans.ttf"
    return cv2.FontFace(str(path) if path.is_file() and str(path).isascii() else "sans")


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)


def text_width(text: str, size: float) -> int:
    return int(cv2.getTextSize((0, 0), _printable(text), (0, 0), _face(), max(round(size), 4))[2])


def write(picture: Pixels, text: str, left: float, baseline: float, size: float, colour: Colour = BRIGHT) -> None:
    cv2.putText(picture, _printable(text), (round(left), round(baseline)), colour, _face(), max(round(size), 4))
