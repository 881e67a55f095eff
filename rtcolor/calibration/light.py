"""The illuminant that a frame was taken under."""

from dataclasses import dataclass

from rtcolor.color import White


@dataclass(frozen=True, slots=True)
class Light:
    """An illuminant, as one camera sees it."""

    white: White
    """(G/R, G/B) of a neutral surface in linear camera RGB. These are also the red and blue gains."""
    kelvin: float
    """The colour temperature at the nearest place on the calibrated curve, held beyond its ends."""
    tint: float = 0.0
    """The distance from there in log (G/R, G/B): positive toward green, negative toward magenta."""
    confidence: float = 1.0
    """How far to trust the estimate: from 0, when the frame says nothing about the light, to 1."""
