"""Values whose arithmetic emits instructions: a whole number, and a vector of float32."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from typing import Any, Protocol, Self, TypeVar

from llvmlite import ir
from numba.core import cgutils

from rtcolor.simd.target import FLOAT, INT, Value, call, constants, extreme, shuffle

# Lets a multiply and an add fuse. Full fastmath would also let the compiler assume that NaN never comes.
_FUSE = ("contract",)


class Vector(Protocol):
    """A vector of any kind of number."""

    @property
    def value(self) -> Value: ...

    def wrap(self, value: Value) -> Self: ...


_V = TypeVar("_V", bound=Vector)


@dataclass(frozen=True)
class Trace:
    """The context of traced code: LLVM's instruction builder, and the number of lanes in a vector."""

    builder: Any
    width: int

    def lanes(self, values: Iterable[float]) -> "Lanes":
        return Lanes(self, constants(FLOAT, map(float, values)))

    def splat(self, scalar: Value) -> "Lanes":
        single = self.builder.insert_element(constants(FLOAT, [0.0]), scalar, INT(0))
        return Lanes(self, shuffle(self.builder, single, [0] * self.width))


@dataclass(frozen=True)
class Index:
    """A whole number that is known only when the kernel runs."""

    trace: Trace
    value: Value

    def _emit(self, instruction: str, other: "Index | int") -> "Index":
        return Index(self.trace, getattr(self.trace.builder, instruction)(self.value, self.operand(other)))

    def operand(self, other: "Index | int") -> Value:
        return other.value if isinstance(other, Index) else self.value.type(other)

    def __add__(self, other: "Index | int") -> "Index":
        return self._emit("add", other)

    def __sub__(self, other: "Index | int") -> "Index":
        return self._emit("sub", other)

    def __mul__(self, other: "Index | int") -> "Index":
        return self._emit("mul", other)

    def __floordiv__(self, other: "Index | int") -> "Index":
        return self._emit("udiv", other)

    def __mod__(self, other: "Index | int") -> "Index":
        return self._emit("urem", other)

    def __lt__(self, other: "Index | int") -> "Condition":
        return Condition(self.trace, self.trace.builder.icmp_signed("<", self.value, self.operand(other)))

    def __abs__(self) -> "Index":
        return (self * -1).choose(self < 0, self)

    def at_least(self, other: "Index | int") -> "Index":
        return Index(self.trace, self.operand(other)).choose(self < other, self)

    def at_most(self, other: "Index | int") -> "Index":
        return self.choose(self < other, other)

    def choose(self, condition: "Condition", other: "Index | int") -> "Index":
        """Returns this number if `condition` holds, and else `other`."""
        return Index(self.trace, self.trace.builder.select(condition.value, self.value, self.operand(other)))

    def as_lanes(self) -> "Lanes":
        return self.trace.splat(self.trace.builder.sitofp(self.value, FLOAT))

    @contextmanager
    def count_up(self, step: int = 1) -> Iterator["Index"]:
        """Emits a loop over `range(0, self, step)`, whose body is the `with` block, and yields its counter."""
        start = self.operand(0)
        stride = self.operand(step)
        with cgutils.for_range_slice(self.trace.builder, start, self.value, stride) as (index, _):
            yield Index(self.trace, index)


@dataclass(frozen=True)
class Condition:
    """A truth value: one for the whole vector, or one in each lane."""

    trace: Trace
    value: Value

    def __and__(self, other: "Condition") -> "Condition":
        return Condition(self.trace, self.trace.builder.and_(self.value, other.value))

    def as_lanes(self) -> "Lanes":
        """Returns 1 in the lanes where the condition holds, and 0 in the others."""
        return self.select(self.trace.lanes([1] * self.trace.width), 0)

    def if_any(self, change: Callable[[], tuple[_V, _V, _V]], otherwise: tuple[_V, _V, _V]) -> tuple[_V, _V, _V]:
        """Emits a branch that gives `change()` if the condition holds in any lane, and else `otherwise`."""
        builder = self.trace.builder
        holds = self.value
        if isinstance(holds.type, ir.VectorType):
            bits = ir.IntType(holds.type.count)
            holds = builder.icmp_unsigned("!=", builder.bitcast(holds, bits), bits(0))
        before = builder.block
        with builder.if_then(holds):
            changed = change()
            within = builder.block
        first, second, third = merged = [it.wrap(builder.phi(it.value.type)) for it in otherwise]
        for result, yes, no in zip(merged, changed, otherwise, strict=True):
            result.value.add_incoming(yes.value, within)
            result.value.add_incoming(no.value, before)
        return first, second, third

    def select(self, yes: "Lanes", no: "Lanes | float") -> "Lanes":
        return yes.wrap(self.trace.builder.select(self.value, yes.value, yes.operand(no)))


@dataclass(frozen=True)
class Lanes:
    """A vector of float32. A plain number in an expression stands in every lane."""

    trace: Trace
    value: Value

    def wrap(self, value: Value) -> "Lanes":
        return Lanes(self.trace, value)

    def operand(self, other: "Lanes | float") -> Value:
        return other.value if isinstance(other, Lanes) else constants(FLOAT, [float(other)] * len(self))

    def _emit(self, instruction: str, left: "Lanes | float", right: "Lanes | float") -> "Lanes":
        emit = getattr(self.trace.builder, instruction)
        return self.wrap(emit(self.operand(left), self.operand(right), flags=_FUSE))

    def __len__(self) -> int:
        return int(self.value.type.count)

    def __add__(self, other: "Lanes | float") -> "Lanes":
        return self._emit("fadd", self, other)

    def __sub__(self, other: "Lanes | float") -> "Lanes":
        return self._emit("fsub", self, other)

    def __rsub__(self, other: float) -> "Lanes":
        return self._emit("fsub", other, self)

    def __mul__(self, other: "Lanes | float") -> "Lanes":
        return self._emit("fmul", self, other)

    def __truediv__(self, other: "Lanes | float") -> "Lanes":
        return self._emit("fdiv", self, other)

    def __rtruediv__(self, other: float) -> "Lanes":
        return self._emit("fdiv", other, self)

    def __lt__(self, other: "Lanes | float") -> Condition:
        return Condition(self.trace, self.trace.builder.fcmp_ordered("<", self.value, self.operand(other)))

    def __gt__(self, other: "Lanes | float") -> Condition:
        return Condition(self.trace, self.trace.builder.fcmp_ordered(">", self.value, self.operand(other)))

    def __abs__(self) -> "Lanes":
        return self.function("fabs")

    def squared(self) -> "Lanes":
        return self * self

    def function(self, name: str) -> "Lanes":
        """Applies one of LLVM's intrinsic functions, such as sqrt or floor, to each lane."""
        return self.wrap(call(self.trace.builder, f"llvm.{name}.v{len(self)}f32", self.value.type, self.value))

    def polynomial(self, coefficients: Iterable["Lanes"]) -> "Lanes":
        """Evaluates a polynomial at each lane. The coefficients are given with the highest power first."""
        return reduce(lambda result, coefficient: result * self + coefficient, coefficients)

    def at_most(self, other: "Lanes | float") -> "Lanes":
        return self.wrap(extreme(self.trace.builder, "min", self.value, self.operand(other)))

    def at_least(self, other: "Lanes | float") -> "Lanes":
        return self.wrap(extreme(self.trace.builder, "max", self.value, self.operand(other)))

    def clip(self, low: "Lanes | float", high: "Lanes | float") -> "Lanes":
        """Clips each lane to `low`..`high`. NaN becomes `low`."""
        return self.at_least(low).at_most(high)

    def pick(self, picks: Iterable[int], second: "Lanes | None" = None) -> "Lanes":
        """Returns the lanes whose indices are `picks`. The indices run through this vector and on through `second`."""
        return self.wrap(shuffle(self.trace.builder, self.value, picks, None if second is None else second.value))

    def high_bits(self, dropped: int) -> Value:
        """Returns each float's bit pattern as an integer, shifted right by `dropped` bits."""
        bits = self.trace.builder.bitcast(self.value, ir.VectorType(INT, len(self)))
        return self.trace.builder.lshr(bits, constants(INT, [dropped] * len(self)))

    def bit_field(self, mask: int) -> "Lanes":
        """Masks each lane's bit pattern, and converts that integer to a float. The field is not shifted down."""
        builder = self.trace.builder
        masked = builder.and_(self.high_bits(0), constants(INT, [mask] * len(self)))
        return self.wrap(builder.sitofp(masked, self.value.type))

    def log(self) -> "Lanes":
        """The natural logarithm of positive numbers, to within 1e-5."""
        builder = self.trace.builder
        exponent = self.wrap(builder.sitofp(self.high_bits(23), self.value.type))
        fraction = builder.and_(self.high_bits(0), constants(INT, [0x7FFFFF] * len(self)))
        x = self.wrap(builder.sitofp(fraction, self.value.type)) * 2.0**-23
        # Abramowitz and Stegun 4.1.43: log(1 + x) on 0..1.
        series = x * (x * (x * (x * (x * 0.03215845 - 0.13606275) + 0.28947478) - 0.49190896) + 0.99949556)
        return (exponent - 127) * 0.6931471805599453 + series


Triple = tuple[Lanes, Lanes, Lanes]


def totals(*vectors: Lanes) -> Lanes:
    """Sums the lanes of each of one, two or four vectors, and returns the sums as one short vector."""
    return _folded(vectors, Lanes.__add__)


def greatest(*vectors: Lanes) -> Lanes:
    """Returns a short vector of each vector's greatest lane."""
    return _folded(vectors, Lanes.at_least)


def halves(lanes: Lanes) -> tuple[Lanes, Lanes]:
    return lanes.pick(range(len(lanes) // 2)), lanes.pick(range(len(lanes) // 2, len(lanes)))


def _folded(vectors: Sequence[Lanes], combine: Callable[[Lanes, Lanes], Lanes]) -> Lanes:
    """Reduces each of one, two or four vectors to a number with `combine`, and returns those as one short vector."""

    def neighbours_combined(low: Lanes, high: Lanes) -> Lanes:
        return combine(low.pick([0, 2, 4, 6], high), low.pick([1, 3, 5, 7], high))

    # Halves come apart almost for nothing. Only the last four lanes need shuffles, which the vectors share.
    while len(vectors[0]) > 4:
        vectors = [combine(*halves(vector)) for vector in vectors]
    first, second, third, fourth = (vectors[place % len(vectors)] for place in range(4))
    folded = neighbours_combined(neighbours_combined(first, second), neighbours_combined(third, fourth))
    return folded.pick(range(len(vectors)))
