"""The repair of highlights, as `color/develop.py` has it, traced for vectors of floats or of 16-bit numbers."""

from collections.abc import Sequence
from typing import TypeVar

from rtcolor.simd.lanes import Lanes
from rtcolor.simd.words import Words

_Channel = TypeVar("_Channel", Lanes, Words)


def brightest(channels: Sequence[_Channel]) -> _Channel:
    red, green, blue = channels
    return red.at_least(green).at_least(blue)


def raised_toward_neutral(
    balanced: Sequence[_Channel], ceilings: Sequence[_Channel]
) -> tuple[_Channel, _Channel, _Channel]:
    """Raises each channel as far as makes the pixel neutral, but not above that channel's ceiling."""
    red, green, blue = balanced
    red_ceiling, green_ceiling, blue_ceiling = ceilings
    return (
        red.at_least(red_ceiling.at_most(green)),
        green.at_least(green_ceiling.at_most(red).at_most(blue)),
        blue.at_least(blue_ceiling.at_most(green)),
    )
