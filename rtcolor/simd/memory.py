"""Vector loads and stores on the rows of a NumPy array. Nothing here checks bounds."""

from dataclasses import dataclass
from typing import Any

from llvmlite import ir

from rtcolor.simd.lanes import Index, Lanes, Trace, Triple
from rtcolor.simd.target import BYTE, FLOAT, INT, Value, constants, join, opaque, shuffle, split, target


@dataclass(frozen=True)
class Row:
    """Samples that lie side by side: uint8, uint16 or float32."""

    trace: Trace
    pointer: Value
    element: Any

    def __add__(self, offset: Index | int) -> "Row":
        steps = offset.value if isinstance(offset, Index) else ir.IntType(64)(offset)
        return Row(self.trace, self.trace.builder.gep(self.pointer, [steps]), self.element)

    def __getitem__(self, offset: Index | int) -> Lanes:
        """One float32, in every lane."""
        return self.trace.splat(self.trace.builder.load((self + offset).pointer, align=1))

    def index(self, offset: Index | int) -> Index:
        """One whole number, stored as int64 or as float32."""
        builder = self.trace.builder
        value = builder.load((self + offset).pointer, align=1)
        return Index(self.trace, builder.fptosi(value, ir.IntType(64)) if self.element == FLOAT else value)

    def _pointer_to(self, vector: Any) -> Value:
        return self.trace.builder.bitcast(self.pointer, vector.as_pointer())

    def load(self, *, first: int = 0, step: int = 1, repeat: int = 1, count: int | None = None) -> Lanes:
        """Samples `first`, `first + step`, ... as floats, each in `repeat` lanes."""
        builder, count = self.trace.builder, count or self.trace.width
        if self.element == BYTE and step == 3 and target().name in ("avx2", "avx512"):
            size = target().register_lanes
            words = join(builder, [(self + 3 * at)._every_third_byte(first) for at in range(0, count, size)])
            return Lanes(self.trace, builder.sitofp(words, ir.VectorType(FLOAT, count)))
        samples = builder.load(self._pointer_to(ir.VectorType(self.element, count // repeat * step)), align=1)
        picked = shuffle(builder, samples, [first + lane // repeat * step for lane in range(count)])
        if self.element != FLOAT:
            widened = builder.zext(picked, ir.VectorType(INT, count))
            picked = builder.sitofp(widened, ir.VectorType(FLOAT, count))
        return Lanes(self.trace, picked)

    def _every_third_byte(self, first: int) -> Value:
        """One register of them, widened. x86 moves whole words far and single bytes only within 128 bits."""
        builder, size = self.trace.builder, target().register_lanes
        words = builder.load(self._pointer_to(ir.VectorType(INT, size * 3 // 4)), align=1)
        spread = shuffle(builder, words, [lane // 4 * 3 + min(lane % 4, 2) for lane in range(size)])
        as_bytes, zero = builder.bitcast(spread, ir.VectorType(BYTE, 4 * size)), 4 * size
        picks = [zero if at % 4 else at // 16 * 16 + at % 16 // 4 * 3 + first for at in range(4 * size)]
        return builder.bitcast(shuffle(builder, as_bytes, picks, constants(BYTE, [0] * 4 * size)), spread.type)

    def store(self, lanes: Lanes) -> None:
        self.trace.builder.store(lanes.value, self._pointer_to(lanes.value.type), align=1)

    def store_bytes(self, channels: Triple) -> None:
        """Interleaves three vectors of values in 0..255, rounding down."""
        builder, count = self.trace.builder, self.trace.width
        first, second, third = (builder.fptosi(c.value, ir.VectorType(INT, count)) for c in channels)
        if target().name == "neon":  # has an interleaving store, which LLVM finds in this shape
            first, second, third = (builder.trunc(c, ir.VectorType(BYTE, count)) for c in (first, second, third))
            picks = [channel * count + lane for lane in range(count) for channel in range(3)]
            rest = shuffle(builder, third, range(2 * count))
            packed = shuffle(builder, shuffle(builder, first, range(2 * count), second), picks, rest)
            builder.store(packed, self._pointer_to(packed.type), align=1)
            return
        words = builder.or_(first, builder.shl(second, constants(INT, [8] * count)))
        words = builder.or_(words, builder.shl(third, constants(INT, [16] * count)))
        for index, part in enumerate(split(builder, words)):
            (self + 3 * target().register_lanes * index)._store_low_three_bytes(part)

    def _store_low_three_bytes(self, words: Value) -> None:
        builder, size = self.trace.builder, words.type.count
        picks = [at // 16 * 16 + min(at % 16 * 4 // 3, 15) for at in range(4 * size)]
        squeezed = opaque(builder, shuffle(builder, builder.bitcast(words, ir.VectorType(BYTE, 4 * size)), picks))
        full = [word for word in range(size) if word % 4 < 3]
        packed = opaque(builder, shuffle(builder, builder.bitcast(squeezed, words.type), full + [0] * (size // 4)))
        packed = shuffle(builder, packed, range(len(full)))
        builder.store(packed, self._pointer_to(packed.type), align=1)


@dataclass(frozen=True)
class Plane:
    """A two-dimensional array whose rows may lie any distance apart."""

    first_row: Row
    row_bytes: Index
    rows: Index
    columns: Index

    @property
    def trace(self) -> Trace:
        return self.first_row.trace

    def __getitem__(self, row: Index | int) -> Row:
        builder, start = self.trace.builder, self.first_row.pointer
        moved = builder.gep(builder.bitcast(start, BYTE.as_pointer()), [(self.row_bytes * row).value])
        return Row(self.trace, builder.bitcast(moved, start.type), self.first_row.element)
