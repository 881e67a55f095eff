"""The one kernel of the mattes: a sweep over a plane in each of the four directions."""

from functools import cache

from numba import types
from numba.extending import register_jitable

from rtcolor.color import Floats
from rtcolor.simd.compile import Kernel, array_type, compile_kernel


@register_jitable  # type: ignore[untyped-decorator]
def _passed_on(cell: float, neighbour: float, link: float, floods: bool) -> float:
    """Returns a cell's new value: the most that reaches it in a flood fill, and else a blend with its neighbour."""
    if floods:
        return max(cell, link * neighbour)
    return cell + link * (neighbour - cell)


@cache
def sweeping_kernel() -> Kernel:
    """Compiles the kernel, which changes its plane in place. A link, from 0 to 1, joins each two neighbours."""

    def sweep(plane: Floats, links_across: Floats, links_down: Floats, floods: bool) -> None:
        height, width = plane.shape
        # The inner loop always runs along the front of the sweep, whose cells do not wait for each other.
        for x in range(1, width):
            for y in range(height):
                plane[y, x] = _passed_on(plane[y, x], plane[y, x - 1], links_across[y, x - 1], floods)
        for x in range(width - 2, -1, -1):
            for y in range(height):
                plane[y, x] = _passed_on(plane[y, x], plane[y, x + 1], links_across[y, x], floods)
        for y in range(1, height):
            for x in range(width):
                plane[y, x] = _passed_on(plane[y, x], plane[y - 1, x], links_down[y - 1, x], floods)
        for y in range(height - 2, -1, -1):
            for x in range(width):
                plane[y, x] = _passed_on(plane[y, x], plane[y + 1, x], links_down[y, x], floods)

    plane = array_type("float32", 2)
    return compile_kernel(sweep, plane, plane, plane, types.boolean)
