"""The plain pictures that a virtual camera gives while there is no real one. Everyone in the call sees them."""

from functools import lru_cache

import numpy as np

from rtcolor.color import Pixels
from rtcolor.live import lettering

STARTING = "The camera is starting"
STOPPED = "The camera is off"
BUSY = "The webcam is busy"
UNPLUGGED = "The webcam is unplugged"
BROKEN = "The webcam does not work"
_ADVICE = {
    STARTING: "",
    STOPPED: "rtcolor has ended",
    BUSY: "Another program is using it",
    UNPLUGGED: "The picture comes when it is back",
    BROKEN: "rtcolor doctor tells why",
}

_BACKGROUND_LUMA = 48
_HEADLINE_LUMA = 225
_ADVICE_LUMA = 165
_NEUTRAL_CHROMA = 128


def headline_for(trouble: str | None) -> str:
    """Returns the card for the reason why a camera gives no frames. With no reason, it has only not begun."""
    if trouble is None:
        return STARTING
    if "another program" in trouble:
        return BUSY
    if "unplugged" in trouble:
        return UNPLUGGED
    return BROKEN


@lru_cache(maxsize=8)
def draw_card(headline: str, size: tuple[int, int]) -> Pixels:
    """Returns a card in YUYV. Its words keep to the middle, which is left where a call crops the picture."""
    width, height = size
    side = min(width, height)
    luma = np.full((height, width, 1), _BACKGROUND_LUMA, np.uint8)
    _write_centred(luma, headline, height / 2, side / 15, _HEADLINE_LUMA)
    _write_centred(luma, _ADVICE[headline], height / 2 + side / 11, side / 24, _ADVICE_LUMA)
    return np.dstack([luma, np.full_like(luma, _NEUTRAL_CHROMA)])


def _write_centred(luma: Pixels, text: str, baseline: float, size: float, level: int) -> None:
    left = (luma.shape[1] - lettering.text_width(text, size)) / 2
    lettering.write(luma, text, left, baseline, size, (level,))
