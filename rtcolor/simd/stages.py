"""Runs a chain of steps along a row of pixels.

The steps of one pixel wait on each other, and a processor sees only so far ahead. With 32 wide registers, two vectors
go through all the steps side by side. With fewer or narrower ones, each stage is a short loop over a run of pixels,
and hands it on through the first-level cache.
"""

from collections.abc import Callable, Sequence
from typing import Any

from rtcolor.simd.lanes import Index, Vector
from rtcolor.simd.memory import Row, on_stack
from rtcolor.simd.target import FLOAT, target

Step = Callable[..., Any]
"""One step of a chain. It takes the vector's first column, then the vectors that the step before it returned."""

_RUN = 384
"""The number of pixels that each stage works through before it hands them to the next."""


def vector_width(*, half_size_chroma: bool = False) -> int:
    """Returns the number of lanes in a vector: two registers, or more if that lets subsampled chroma fill one."""
    return 32 if target().name == "avx512" or half_size_chroma else 16


def along_row(width: Index, stages: Sequence[Sequence[Step]], floats_a_pixel: int = 3) -> None:
    """Runs the stages over a row. Pixels that are left over go in a last, overlapping vector that ends at the edge.

    A stage may hand on `floats_a_pixel` vectors of floats, or twice as many of 16-bit numbers.
    """
    if target().name == "avx512":
        stages = [[step for stage in stages for step in stage]]
    lanes = width.trace.width
    whole = width - width % lanes
    runs = (whole + (_RUN - 1)) // _RUN + (width - whole).at_most(1)
    between = on_stack(width.trace, floats_a_pixel * _RUN)
    with runs.count_up() as run:
        first = run * _RUN
        start = first.choose(first < whole, width - lanes)
        length = (whole - first).at_most(_RUN).at_least(lanes)
        handed_on: Sequence[Vector] = []
        for stage in stages:
            with length.count_up(lanes) as offset:
                place = between + offset * floats_a_pixel
                vectors = _loaded(place, handed_on)
                for step in stage:
                    vectors = step(start + offset, *vectors)
                if stage is not stages[-1]:
                    _store(place, vectors)
                    handed_on = vectors


def _store(place: Row, vectors: Sequence[Vector]) -> None:
    for vector in vectors:
        place.store_vector(vector.value)
        place += _length_in_floats(vector)


def _loaded(place: Row, stored: Sequence[Vector]) -> Sequence[Vector]:
    """Loads vectors of the same kinds as were stored."""
    vectors = []
    for vector in stored:
        vectors.append(vector.wrap(place.load_vector(vector.value.type)))
        place += _length_in_floats(vector)
    return vectors


def _length_in_floats(vector: Vector) -> int:
    count: int = vector.value.type.count
    return count if vector.value.type.element == FLOAT else count // 2
