"""Reads and demosaics Bayer frames. Traced."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

from llvmlite import ir

from rtcolor.color.correction import ROOT_PEDESTAL
from rtcolor.color.demosaic import TAPS, malvar_weights
from rtcolor.simd.lanes import Condition, Index, Lanes, Triple
from rtcolor.simd.memory import Plane, Row
from rtcolor.simd.target import BYTE, FLOAT, INT, Value, constants, join, opaque, shuffle

REACH = 2
"""The radius of the fine demosaicing filters, in pixels."""


@dataclass(frozen=True)
class _Sums:
    """A vector of whole numbers."""

    value: Value

    def wrap(self, value: Value) -> "_Sums":
        return _Sums(value)


class Mosaic:
    """Traced code that reads a Bayer frame, and demosaics it bilinearly.

    `packed_bits` is 10 or 12 for MIPI's packing, where a vector must start on a group of pixels.
    """

    def __init__(self, plane: Plane, layout: str, packed_bits: int | None) -> None:
        self._plane, self.layout, self._bits = plane, layout, packed_bits
        self.height, self.width = plane.rows, plane.columns * 8 // packed_bits if packed_bits else plane.columns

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
        return 1 if self._bits or self._plane.first_row.element == FLOAT else 4

    def bilinear(self, y: Index, x: Index) -> Triple:
        if self.bilinear_scale == 4:
            return self._bilinear_in_whole_numbers(y, x)
        on_green, red_row, own, sides, ends, diagonals = self._around(y, x)
        near, far = on_green.select(sides * 0.5, own), on_green.select(ends * 0.5, diagonals * 0.25)
        return red_row.select(near, far), on_green.select(own, (sides + ends) * 0.25), red_row.select(far, near)

    def _bilinear_in_whole_numbers(self, y: Index, x: Index) -> Triple:
        """Loads each neighbour from its own place, which is cheaper than moving floats between lanes."""
        builder = x.trace.builder
        count = x.trace.width
        element = self._plane.first_row.element
        sum_type = ir.IntType(2 * element.width)
        rows = [self._plane[row] for row in (abs(y - 1), y, self.mirrored(y + 1))]

        def own_and_ends(column: Index) -> tuple[Value, Value]:
            loaded = [(row + column).load_vector(ir.VectorType(element, count)) for row in rows]
            up, own, down = (builder.zext(samples, ir.VectorType(sum_type, count)) for samples in loaded)
            return own, builder.add(up, down)

        def times(sums: Value, factor: int) -> Value:
            return builder.mul(sums, constants(sum_type, [factor] * count))

        last = self.width - count
        own, ends = own_and_ends(x)
        left = own_and_ends((x - 1).at_least(0))
        right = own_and_ends((x + 1).at_most(last))

        def at_an_edge() -> tuple[_Sums, _Sums, _Sums]:
            mirrored = []
            for middle, before, after in zip((own, ends), left, right, strict=True):
                before = builder.select((x < 1).value, shuffle(builder, middle, [1, *range(count - 1)]), before)
                after = builder.select((x < last).value, after, shuffle(builder, middle, [*range(1, count), count - 2]))
                mirrored.append(_Sums(builder.add(before, after)))
            return mirrored[0], mirrored[1], _Sums(own)

        within = _Sums(builder.add(left[0], right[0])), _Sums(builder.add(left[1], right[1])), _Sums(own)
        sides, diagonals, _ = (it.value for it in (x.at_most(last - x) < 1).if_any(at_an_edge, otherwise=within))

        red_y, red_x = divmod(self.layout.index("r"), 2)
        odd_lanes = constants(ir.IntType(1), [lane % 2 for lane in range(count)])
        on_green = builder.select(((x + y + red_y + red_x) % 2 < 1).value, odd_lanes, builder.not_(odd_lanes))
        near = builder.select(on_green, times(sides, 2), times(own, 4))
        far = builder.select(on_green, times(ends, 2), diagonals)
        green = builder.select(on_green, times(own, 4), builder.add(sides, ends))
        red_row = ((y + red_y) % 2 < 1).value
        channels = builder.select(red_row, near, far), green, builder.select(red_row, far, near)
        widened = (builder.zext(channel, ir.VectorType(INT, count)) for channel in channels)
        red, green, blue = (Lanes(x.trace, builder.sitofp(it, ir.VectorType(FLOAT, count))) for it in widened)
        return red, green, blue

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
        width, own = x.trace.width, self.samples(y, x)
        at_left, before_right = x < 1, x + width < self.width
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
    builder, low_bits, part = start.trace.builder, bits - 8, min(count, 8)
    together = 8 // low_bits
    words, parts = ir.VectorType(ir.IntType(16), 8), []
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
        self._mosaic, self._roots, self._gains = mosaic, roots, gains
        self._inverses = 1 / gains[0], None, 1 / gains[1]

    def prepare(self, top: Index, rows: Index, to_light: Callable[[Lanes], Lanes]) -> None:
        mosaic, trace = self._mosaic, top.trace
        gain_of = {"r": self._gains[0], "g": trace.lanes([1] * trace.width), "b": self._gains[1]}
        with (rows + 2 * REACH).count_up() as row:
            y, roots = mosaic.mirrored(top + row - REACH), self._roots[row] + REACH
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
        trace, weights = x.trace, malvar_weights(self._mosaic.layout).reshape(4, 3, -1)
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
