"""Reads and demosaics Bayer frames. Traced."""

from collections.abc import Callable
from functools import reduce

from llvmlite import ir

from rtcolor.color.correction import ROOT_PEDESTAL
from rtcolor.color.demosaic import TAPS, malvar_weights
from rtcolor.simd import integer_demosaic
from rtcolor.simd.lanes import Condition, Index, Lanes, Triple
from rtcolor.simd.memory import Plane, Row
from rtcolor.simd.target import BYTE, FLOAT, INT, constants, join, opaque, shuffle

REACH = 2
"""The radius of the fine demosaicing filters, in pixels."""


class Mosaic:
    """Traced code that reads a Bayer frame, and demosaics it bilinearly.

    `packed_bits` is 10 or 12 for MIPI's packing, where a vector must start on a group of pixels.
    """

    def __init__(self, plane: Plane, layout: str, packed_bits: int | None) -> None:
        self._plane = plane
        self.layout = layout
        self._bits = packed_bits
        self.height = plane.rows
        self.width = plane.columns * 8 // packed_bits if packed_bits else plane.columns

    def samples(self, y: Index, x: Index, count: int | None = None) -> Lanes:
        row = self._plane[y]
        if self._bits:
            return _unpack(row + x * self._bits // 8, self._bits, count or row.trace.width)
        samples = (row + x).load(count=count)
        return samples.clip(0, 1) if row.element == FLOAT else samples  # keeps a NaN from its neighbours

    def mirrored(self, y: Index) -> Index:
        last = self.height - 1
        return abs(last - abs(last - abs(y)))

    @property
    def bilinear_scale(self) -> int:
        """The factor by which `bilinear` scales the samples."""
        return 1 if self._bits or self._plane.first_row.element == FLOAT else integer_demosaic.SCALE

    def bilinear(self, y: Index, x: Index) -> Triple:
        if self.bilinear_scale == integer_demosaic.SCALE:
            return self._bilinear_in_integers(y, x)
        on_green, red_row, own, sides, ends, diagonals = self._around(y, x)
        near = on_green.select(sides * 0.5, own)
        far = on_green.select(ends * 0.5, diagonals * 0.25)
        return red_row.select(near, far), on_green.select(own, (sides + ends) * 0.25), red_row.select(far, near)

    def _bilinear_in_integers(self, y: Index, x: Index) -> Triple:
        plane = self._plane
        rows = integer_demosaic.Neighbourhood(plane[abs(y - 1)], plane[y], plane[self.mirrored(y + 1)], self.width)
        red_y, red_x = divmod(self.layout.index("r"), 2)
        starts_on_red_or_blue = (x + y + red_y + red_x) % 2 < 1
        is_red_row = (y + red_y) % 2 < 1
        return integer_demosaic.demosaic(rows, x, starts_on_red_or_blue, is_red_row)

    def by_rows(self, y: Index, x: Index) -> tuple[Lanes, ...]:
        """Interpolates four channels: red, the green of the rows that hold red, blue, and the green of blue's rows."""
        on_green, red_row, own, sides, ends, diagonals = self._around(y, x)
        near = on_green.select(sides * 0.5, own), on_green.select(own, sides * 0.5)
        far = on_green.select(ends * 0.5, diagonals * 0.25), on_green.select(diagonals * 0.25, ends * 0.5)
        return tuple(map(red_row.select, near + far, far + near))

    def _around(self, y: Index, x: Index) -> tuple[Condition, Condition, Lanes, Lanes, Lanes, Lanes]:
        """Returns whether each pixel is green, whether the row holds red, the samples, and three sums of neighbours.

        The sums are of those left and right, above and below, and on the diagonals. Callers name a row's colour other
        than green "near", and the one in the rows around it "far".
        """
        (up, up_sides), (own, sides), (down, down_sides) = (
            self._with_sides(row, x) for row in (abs(y - 1), y, self.mirrored(y + 1))
        )
        red_y, red_x = divmod(self.layout.index("r"), 2)
        odd_lanes = x.trace.lanes(lane % 2 for lane in range(x.trace.width))
        on_green = abs(((x + y + red_y + red_x) % 2).as_lanes() - odd_lanes) > 0.5
        return on_green, (y + red_y) % 2 < 1, own, sides, up + down, up_sides + down_sides

    def _with_sides(self, y: Index, x: Index) -> tuple[Lanes, Lanes]:
        """A vector of samples, and the sum of each one's left and right neighbours, mirrored at the edges."""
        width = x.trace.width
        own = self.samples(y, x)
        at_left = x < 1
        before_right = x + width < self.width
        if self._bits:
            count = 8 // (self._bits - 8)
            before = self.samples(y, x.choose(at_left, x - count), count).pick([count - 1] * width)
            after = self.samples(y, (x + width).choose(before_right, x), count).pick([0] * width)
            first = at_left.select(own.pick([1] * width), before)
            last = before_right.select(after, own.pick([width - 2] * width))
        else:
            places = (x + 1).choose(at_left, x - 1), (x + width).choose(before_right, x + width - 2)
            first, last = (self.samples(y, place, 1).pick([0] * width) for place in places)
        return own, own.pick([width, *range(width - 1)], first) + own.pick(range(1, width + 1), last)


def _unpack(start: Row, bits: int, count: int) -> Lanes:
    builder = start.trace.builder
    low_bits = bits - 8
    part = min(count, 8)
    together = 8 // low_bits
    words = ir.VectorType(ir.IntType(16), 8)
    parts = []
    for first in range(0, count, part):
        loaded = (start + first * bits // 8).load_vector(ir.VectorType(BYTE, part * bits // 8))
        # Each pixel's own byte goes over the one that its group shares.
        groups = [(at // together * (together + 1), at % together) for at in [*range(part), *[0] * (8 - part)]]
        picks = [byte for group, member in groups for byte in (group + together, group + member)]
        pairs = builder.bitcast(opaque(builder, shuffle(builder, loaded, picks)), words)
        # Multiplying is how x86 shifts each word by its own amount.
        raised = builder.mul(pairs, constants(words.element, [2 ** (8 - low_bits * (it + 1)) for _, it in groups]))
        high, low = (
            builder.and_(it, constants(words.element, [mask] * 8)) for it, mask in ((pairs, -256), (raised, 255))
        )
        samples = builder.lshr(builder.or_(high, low), constants(words.element, [16 - bits] * 8))
        parts.append(builder.sitofp(builder.zext(samples, ir.VectorType(INT, 8)), ir.VectorType(FLOAT, 8)))
    return Lanes(start.trace, shuffle(builder, join(builder, parts), range(count)))


class FineDemosaic:
    """Traced code that demosaics with the filters of Malvar, He and Cutler, on square roots of balanced light.

    Each sample serves 13 pixels, so `prepare` takes a band's roots once, into rows that stay in the cache.
    """

    def __init__(self, mosaic: Mosaic, roots: Plane, gains: tuple[Lanes, Lanes]) -> None:
        self._mosaic = mosaic
        self._roots = roots
        self._gains = gains
        self._inverses = 1 / gains[0], None, 1 / gains[1]

    def prepare(self, top: Index, rows: Index, to_light: Callable[[Lanes], Lanes]) -> None:
        mosaic = self._mosaic
        trace = top.trace
        gain_of = {"r": self._gains[0], "g": trace.lanes([1] * trace.width), "b": self._gains[1]}
        with (rows + 2 * REACH).count_up() as row:
            y = mosaic.mirrored(top + row - REACH)
            roots = self._roots[row] + REACH
            with mosaic.width.count_up(trace.width) as column:
                x = column.at_most(mosaic.width - trace.width)
                gains = _by_site(y, x, [gain_of[channel] for channel in mosaic.layout])
                balanced = (to_light(mosaic.samples(y, x)) * gains).at_most(1)
                (roots + x).store((balanced + ROOT_PEDESTAL).function("sqrt"))
            for edge, outward in (roots, -1), (roots + (mosaic.width - 1), 1):
                for step in outward, 2 * outward:
                    (edge + step).store((edge + -step).load(count=1))

    def read(self, row: Index, y: Index, x: Index) -> Triple:
        """Returns linear camera RGB from pixel `x` of the frame's row `y`, which is `row` of the prepared band."""
        trace = x.trace
        weights = malvar_weights(self._mosaic.layout).reshape(4, 3, -1)
        sums = [
            reduce(Lanes.__add__, ((self._roots[row + REACH + down] + (x + REACH + on)).load() for down, on in taps))
            for taps in TAPS
        ]
        channels = []
        for channel, inverse in enumerate(self._inverses):
            terms = (
                total * _by_site(y, x, [trace.lanes([weight] * trace.width) for weight in by_site])
                for total, by_site in zip(sums, weights[:, channel].T, strict=True)
                if by_site.any()
            )
            root = reduce(Lanes.__add__, terms).clip(ROOT_PEDESTAL**0.5, (1 + ROOT_PEDESTAL) ** 0.5)
            balanced = root * root - ROOT_PEDESTAL
            channels.append(balanced if inverse is None else balanced * inverse)
        return channels[0], channels[1], channels[2]


def _by_site(y: Index, x: Index, values: list[Lanes]) -> Lanes:
    """Gives each lane the value for its pixel's site in the Bayer 2×2. Each of the four `values` fills a vector."""
    lanes = len(values[0])
    pairs = [values[site].pick([0, lanes], values[site ^ 1]) for site in range(4)]
    upper, lower = ((x % 2 < 1).select(*pairs[row : row + 2]) for row in (0, 2))
    return (y % 2 < 1).select(upper, lower).pick([0, 1] * (lanes // 2))
