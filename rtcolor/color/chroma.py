"""How subsampled chroma is interpolated on the way in, and decimated on the way out.

Output chroma is sited as H.264 has it: on the left pixel of each pair, and between two rows. Along an axis on which
both sides are subsampled it keeps its resolution, since interpolating it and filtering it again would blur it.
"""

from typing import NamedTuple

from rtcolor.color.pixel_format import PixelFormat, Planar

Taps = tuple[int, int, int]
"""In quarters: the weights of the previous sample, of the own one, and of the next."""

_NEAREST: tuple[Taps, Taps] = (0, 4, 0), (0, 4, 0)
_FROM_LEFT: tuple[Taps, Taps] = (0, 4, 0), (0, 2, 2)
_FROM_CENTRE: tuple[Taps, Taps] = (1, 3, 0), (0, 3, 1)
_CENTRE_TO_LEFT: tuple[Taps, Taps] = (1, 3, 0), (1, 3, 0)


class Interpolation(NamedTuple):
    """For an even pixel and for an odd one. The edges are repeated."""

    steps: tuple[int, int]
    across: tuple[Taps, Taps] = _NEAREST
    down: tuple[Taps, Taps] = _NEAREST


def interpolation(source: PixelFormat, output: PixelFormat) -> Interpolation:
    """An array does not say where its chroma lies, so there each sample serves the pixels that it covers."""
    steps = source.subsampling
    if not isinstance(source, Planar):
        return Interpolation(steps)
    kept, interpolated = (_CENTRE_TO_LEFT, _FROM_CENTRE) if source.centred else (_NEAREST, _FROM_LEFT)
    across = _NEAREST if steps[0] == 1 else kept if output.subsampling[0] == 2 else interpolated
    return Interpolation(steps, across, _FROM_CENTRE if steps[1] > output.subsampling[1] else _NEAREST)


def decimation(source: PixelFormat) -> Taps:
    """Around each even pixel of a row. Two rows are simply averaged."""
    return (0, 2, 2) if source.subsampling[0] == 2 else (1, 2, 1)
