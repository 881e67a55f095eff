"""Vector loads and stores on the rows of a NumPy array. Nothing here checks bounds."""

from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from rtcolor.simd.lanes import Index, Lanes, Trace
from rtcolor.simd.target import BYTE, FLOAT, INT, Value, call, join, shuffle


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
        """Loads the float32 at this offset into every lane."""
        return self.trace.splat(self.trace.builder.load((self + offset).pointer, align=1))

    def index(self, offset: Index | int) -> Index:
        """Loads the whole number at this offset, which is stored as int64 or as float32."""
        builder = self.trace.builder
        value = builder.load((self + offset).pointer, align=1)
        return Index(self.trace, builder.fptosi(value, ir.IntType(64)) if self.element == FLOAT else value)

    def _pointer_to(self, vector: Any) -> Value:
        return self.trace.builder.bitcast(self.pointer, vector.as_pointer())

    def load(self, *, first: int = 0, step: int = 1, repeat: int = 1, count: int | None = None) -> Lanes:
        """Loads the samples `first`, `first + step`, ... as floats, each into `repeat` successive lanes."""
        builder = self.trace.builder
        count = count or self.trace.width
        samples = self.load_vector(ir.VectorType(self.element, count // repeat * step))
        picked = shuffle(builder, samples, [first + lane // repeat * step for lane in range(count)])
        if self.element != FLOAT:
            widened = builder.zext(picked, ir.VectorType(INT, count))
            picked = builder.sitofp(widened, ir.VectorType(FLOAT, count))
        return Lanes(self.trace, picked)

    def gather_fours(self, places: Lanes) -> list[Lanes]:
        """Loads four adjacent float32 from the offset in each lane. Returns four vectors: the firsts, the seconds, ...

        That is much quicker than four gather instructions, at least on AMD's processors.
        """
        builder = self.trace.builder
        indices = builder.fptosi(places.value, ir.VectorType(INT, len(places)))
        fours = []
        for lane in range(len(places)):
            place = builder.zext(builder.extract_element(indices, INT(lane)), ir.IntType(64))
            fours.append((self + Index(self.trace, place)).load_vector(ir.VectorType(FLOAT, 4)))
        return _transposed([places.wrap(join(builder, fours[first::4])) for first in range(4)])

    def prefetch(self) -> None:
        """Prefetches the start of this row into the cache. The address need not be valid."""
        address = self.trace.builder.bitcast(self.pointer, BYTE.as_pointer())
        call(self.trace.builder, "llvm.prefetch.p0", ir.VoidType(), address, INT(0), INT(3), INT(1))

    def store(self, lanes: Lanes) -> None:
        self.store_vector(lanes.value)

    def store_rounded(self, lanes: Lanes) -> None:
        """Stores numbers that are not negative, and that fit, as whole numbers of this row's type."""
        builder = self.trace.builder
        whole = builder.fptosi((lanes + 0.5).value, ir.VectorType(INT, len(lanes)))
        self.store_vector(builder.trunc(whole, ir.VectorType(self.element, len(lanes))))

    def load_vector(self, vector_type: Any) -> Value:
        return self.trace.builder.load(self._pointer_to(vector_type), align=1)

    def store_vector(self, vector: Value) -> None:
        self.trace.builder.store(vector, self._pointer_to(vector.type), align=1)


def _transposed(rows: list[Lanes]) -> list[Lanes]:
    """Transposes four vectors as 4×4 blocks, one for each group of four lanes. Such shuffles are cheap."""

    def mixed(first: Lanes, second: Lanes, picks: list[int]) -> Lanes:
        """Shuffles each group of four lanes alike: picks 0 to 3 are the first vector's, and 4 to 7 the second's."""
        lanes = [start + pick % 4 + pick // 4 * len(first) for start in range(0, len(first), 4) for pick in picks]
        return first.pick(lanes, second)

    columns = []
    for picks in [0, 4, 1, 5], [2, 6, 3, 7]:
        upper = mixed(rows[0], rows[1], picks)
        lower = mixed(rows[2], rows[3], picks)
        columns.append(mixed(upper, lower, [0, 1, 4, 5]))
        columns.append(mixed(upper, lower, [2, 3, 6, 7]))
    return columns


def on_stack(trace: Trace, count: int) -> Row:
    """Allocates `count` float32 on the kernel's stack, aligned to a cache line."""
    room = cgutils.alloca_once(trace.builder, ir.ArrayType(FLOAT, count))
    room.align = 64
    return Row(trace, trace.builder.bitcast(room, FLOAT.as_pointer()), FLOAT)


class Accumulator:
    """A sum that is carried round a traced loop. The compiler keeps it in registers."""

    def __init__(self, trace: Trace) -> None:
        self._place = on_stack(trace, trace.width)
        self._place.store(trace.lanes([0] * trace.width))

    def add(self, lanes: Lanes) -> None:
        self._place.store(self.value + lanes)

    @property
    def value(self) -> Lanes:
        return self._place.load()

    @property
    def total(self) -> Lanes:
        """The sum of all the accumulator's lanes, repeated in every lane."""
        folded = self.value
        width = self._place.trace.width
        for step in range(width.bit_length() - 1):
            folded = folded + folded.pick(lane ^ 2**step for lane in range(width))
        return folded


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
        builder = self.trace.builder
        start = self.first_row.pointer
        moved = builder.gep(builder.bitcast(start, BYTE.as_pointer()), [(self.row_bytes * row).value])
        return Row(self.trace, builder.bitcast(moved, start.type), self.first_row.element)

    def from_row(self, row: int) -> "Plane":
        return Plane(self[row], self.row_bytes, self.rows - row, self.columns)
