"""Vectors of 16-bit fixed-point numbers, for AVX2. A register holds twice as many of them as of floats.

A number in Q16 is a share of 2¹⁶, and one in Q15 a share of 2¹⁵. A vector is one register.
"""

from dataclasses import dataclass

from llvmlite import ir

from rtcolor.simd.lanes import Condition, Lanes, Trace
from rtcolor.simd.memory import Row
from rtcolor.simd.target import FLOAT, INT, Value, call, constants, join, opaque, shuffle, split

WORD = ir.IntType(16)
Q15 = 2**15
Q16 = 2**16

COUNT = 16
"""The number of 16-bit lanes in an AVX2 register."""
PIXEL_ORDER = (*range(4), *range(8, 12), *range(4, 8), *range(12, 16))
"""The pixel that each lane holds. From this order, AVX2 unpacks eight to floats with one instruction."""

WORDS = ir.VectorType(WORD, COUNT)
_INTS = ir.VectorType(INT, 8)
_FLOATS = ir.VectorType(FLOAT, 8)


@dataclass(frozen=True)
class Words:
    """A vector of 16-bit numbers, which are unsigned unless a method says otherwise. `+` and `-` wrap around."""

    trace: Trace
    value: Value

    @classmethod
    def all(cls, trace: Trace, number: int) -> "Words":
        return cls(trace, constants(WORD, [number] * COUNT))

    @classmethod
    def from_scalar(cls, row: Row, offset: int) -> "Words":
        """Puts one whole number, which is stored as float32, in every lane."""
        builder = row.trace.builder
        word = builder.trunc(row.index(offset).value, WORD)
        single = builder.insert_element(constants(WORD, [0]), word, INT(0))
        return cls(row.trace, shuffle(builder, single, [0] * COUNT))

    @classmethod
    def from_lanes(cls, lanes: Lanes, *, signed: bool = False) -> "Words":
        """Rounds floats to words. Values out of range saturate, and NaN gives the lowest word."""
        packing = "packssdw" if signed else "packusdw"
        builder = lanes.trace.builder
        low, high = (call(builder, "llvm.x86.avx.cvt.ps2dq.256", _INTS, part) for part in split(builder, lanes.value))
        return cls(lanes.trace, call(builder, f"llvm.x86.avx2.{packing}", WORDS, low, high))

    def wrap(self, value: Value) -> "Words":
        return Words(self.trace, value)

    def _operand(self, other: "Words | int") -> Value:
        if isinstance(other, Words):
            return other.value
        return Words.all(self.trace, other).value

    def _call(self, intrinsic: str, other: "Words | int") -> "Words":
        return self.wrap(call(self.trace.builder, f"llvm.{intrinsic}", WORDS, self.value, self._operand(other)))

    def __add__(self, other: "Words | int") -> "Words":
        return self.wrap(self.trace.builder.add(self.value, self._operand(other)))

    def __sub__(self, other: "Words | int") -> "Words":
        return self.wrap(self.trace.builder.sub(self.value, self._operand(other)))

    def __rsub__(self, other: int) -> "Words":
        return Words.all(self.trace, other) - self

    def __mul__(self, other: int) -> "Words":
        return self.wrap(self.trace.builder.mul(self.value, self._operand(other)))

    def __rshift__(self, bits: int) -> "Words":
        return self.wrap(self.trace.builder.lshr(self.value, self._operand(bits)))

    def __gt__(self, other: "Words | int") -> Condition:
        return Condition(self.trace, self.trace.builder.icmp_unsigned(">", self.value, self._operand(other)))

    def times_q16(self, other: "Words | int") -> "Words":
        """Multiplies by a number in Q16, and rounds down."""
        return self._call("x86.avx2.pmulhu.w", other)

    def signed_times_q15(self, other: "Words") -> "Words":
        """Multiplies by a number in Q15, and rounds to the nearest. Both are signed."""
        return self._call("x86.avx2.pmul.hr.sw", other)

    def mean_with(self, other: "Words") -> "Words":
        """Returns half the sum, rounded up. It cannot overflow."""
        return self._call("x86.avx2.pavg.w", other)

    def saturating_add(self, other: "Words") -> "Words":
        return self._call("uadd.sat.v16i16", other)

    def saturating_subtract(self, other: "Words | int") -> "Words":
        return self._call("usub.sat.v16i16", other)

    def signed_saturating_add(self, other: "Words") -> "Words":
        return self._call("sadd.sat.v16i16", other)

    def signed_at_least(self, other: "Words | int") -> "Words":
        return self._call("smax.v16i16", other)

    def at_most(self, other: "Words | int") -> "Words":
        return self._call("umin.v16i16", other)

    def at_least(self, other: "Words | int") -> "Words":
        return self._call("umax.v16i16", other)

    def as_lanes(self, unit: int, offset: float = 0.0) -> Lanes:
        """Returns `self / unit + offset` as floats, with the pixels in order. `unit` is a power of two."""
        builder = self.trace.builder
        # Under these high bits, a word is the end of the mantissa of a float that is `bias` more than it.
        bias = 2**23 // unit
        high_bits = Words.all(self.trace, (127 + bias.bit_length() - 1) << 7)
        registers = [builder.bitcast(pairs, _FLOATS) for pairs in _unpacked(self, high_bits)]
        return Lanes(self.trace, join(builder, registers)) - (bias - offset)

    def signed_as_lanes(self) -> Lanes:
        """Returns signed words as floats that are 2¹⁶ times as great, with the pixels in order."""
        builder = self.trace.builder
        registers = [builder.bitcast(pairs, _INTS) for pairs in _unpacked(Words.all(self.trace, 0), self)]
        return Lanes(self.trace, join(builder, [builder.sitofp(whole, _FLOATS) for whole in registers]))


WordTriple = tuple[Words, Words, Words]


def _unpacked(low: Words, high: Words) -> list[Value]:
    """Pairs each low word with a high one, in two registers of eight pixels each."""
    builder = low.trace.builder
    # Unless the high words are hidden, LLVM may follow each unpacking with a needless shuffle.
    high_words = opaque(builder, high.value)
    registers = []
    for pixels in (range(8), range(8, 16)):
        places = [PIXEL_ORDER.index(pixel) for pixel in pixels]
        picks = [place + side for place in places for side in (0, COUNT)]
        registers.append(opaque(builder, shuffle(builder, low.value, picks, high_words)))
    return registers
