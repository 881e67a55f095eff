"""Converts between pixels of three bytes and vectors of floats. Left to itself, LLVM moves such bytes singly."""

import numpy as np
from llvmlite import ir

from rtcolor.color import Floats
from rtcolor.simd.lanes import Lanes, Triple
from rtcolor.simd.memory import Plane, Row
from rtcolor.simd.target import BYTE, FLOAT, INT, Value, call, constants, join, opaque, shuffle, split, target

BYTE_BIAS = 2.0**15
"""Added to a value in 0..256, this leaves its whole part in the float's second byte, with no conversion."""
_FRACTION_BIAS = 2.0**7  # likewise, sixteen bits of a fraction are the two lowest bytes


def load_triples(row: Row, channels: int = 3) -> Triple:
    """Loads pixels of three or four interleaved samples, as one vector of floats for each of the first three."""
    if row.element != BYTE or target().name not in ("avx2", "avx512"):
        return row.load(step=channels), row.load(first=1, step=channels), row.load(first=2, step=channels)
    builder = row.trace.builder
    size = target().register_lanes

    def widened(start: Row) -> list[Value]:
        # x86 moves single bytes only within 128 bits, so each such part is loaded with its own four pixels.
        # The last starts early, or it would pass the end of the frame.
        early = [0] * (size // 4 - 1) + [16 - 4 * channels]
        parts = [
            (start + (4 * channels * part - back)).load_vector(ir.VectorType(BYTE, 16))
            for part, back in enumerate(early)
        ]
        loaded = opaque(builder, join(builder, parts))
        zeros = constants(BYTE, [0] * 4 * size)
        places = [at // 16 * 16 + at % 16 // 4 * channels + early[at // 16] for at in range(4 * size)]
        picks = ([4 * size if at % 4 else place + first for at, place in enumerate(places)] for first in range(3))
        words = (_as(builder, shuffle(builder, loaded, pick, zeros), INT) for pick in picks)
        return [builder.sitofp(word, ir.VectorType(FLOAT, size)) for word in words]

    return _joined(row, [widened(row + channels * at) for at in range(0, row.trace.width, size)])


def byte_table(values: Floats) -> Floats:
    """Packs 256 values in 0..1 for `ByteTable`: the low bytes of their 16 bits, then the high bytes, typed as
    float32."""
    fractions = np.minimum(np.rint(values * 2**16), 2**16 - 1).astype("<u2")
    return np.ascontiguousarray(fractions.view(np.uint8).reshape(256, 2).T).reshape(8, 64).view(np.float32)


class ByteTable:
    """A look-up table of 256 entries, held in eight registers. It looks up 64 bytes at once, and needs AVX-512 VBMI."""

    def __init__(self, table: Plane) -> None:
        self._registers = [_as(table.trace.builder, table[row].load(count=16).value, BYTE) for row in range(8)]

    def load_triples(self, row: Row, channels: int) -> Triple:
        builder = row.trace.builder

        def looked_up(start: Row) -> list[Value]:
            codes = _as(builder, _load_words(start, channels), BYTE)
            upper = builder.icmp_signed("<", codes, constants(BYTE, [0] * 64))
            halves = [_permute(builder, self._registers[at], self._registers[at + 1], codes) for at in range(0, 8, 2)]
            low = builder.select(upper, halves[1], halves[0])
            high = builder.select(upper, halves[3], halves[2])
            bias = np.float32(_FRACTION_BIAS).tobytes()
            from_table = constants(ir.IntType(1), [1, 1, 0, 0] * 16)
            floats = []
            for channel in range(3):
                # The indices hold the bias's bytes in their spare places, and a masked permute leaves those be.
                picks = [byte for at in range(channel, 16 * channels, channels) for byte in (at, 64 + at, *bias[2:])]
                indices = opaque(builder, constants(BYTE, picks))
                floats.append(
                    _as(builder, builder.select(from_table, _permute(builder, low, high, indices), indices), FLOAT)
                )
            return floats

        first, second, third = _joined(row, [looked_up(row + channels * at) for at in range(0, row.trace.width, 16)])
        return first - _FRACTION_BIAS, second - _FRACTION_BIAS, third - _FRACTION_BIAS


def store_triples(row: Row, channels: Triple) -> None:
    """Interleaves three vectors of values in 0..256 that have `BYTE_BIAS` added, rounding down."""
    builder = row.trace.builder
    count = row.trace.width
    size = target().register_lanes
    if target().name not in ("avx2", "avx512"):  # NEON has an interleaving store, which LLVM finds in this shape
        first, second, third = map(as_bytes, channels)
        picks = [channel * count + lane for lane in range(count) for channel in range(3)]
        both = shuffle(builder, first, range(2 * count), second)
        rest = shuffle(builder, third, range(2 * count))
        row.store_vector(shuffle(builder, both, picks, rest))
        return
    for index, registers in enumerate(zip(*(split(builder, channel.value) for channel in channels), strict=True)):
        pack = _pack_across if target().permutes_bytes else _pack_within
        words = _as(builder, pack(builder, *(_as(builder, r, BYTE) for r in registers)), INT)
        start = row + 3 * size * index
        if target().name == "avx2":
            # Each half is stored whole, and the next covers its spare word. The last must not pass the vector's end.
            start.store_vector(shuffle(builder, words, range(4)))
            (start + 12).store_vector(shuffle(builder, words, range(4, 8 - (size * (index + 1) == count))))
        else:
            full = [word for word in range(size) if target().permutes_bytes or word % 4 < 3]
            closed_up = opaque(builder, shuffle(builder, words, full + [0] * (size - len(full))))
            start.store_vector(shuffle(builder, closed_up, range(size * 3 // 4)))


def interleaved_bytes(*vectors: Lanes) -> Value:
    """Rounds four vectors that have `BYTE_BIAS` added down to bytes, and interleaves those.

    Each lane's four bytes make one 32-bit word, so no byte has to leave its lane.
    """
    builder = vectors[0].trace.builder
    count = len(vectors[0])
    words = constants(INT, [0] * count)
    for place, vector in enumerate(vectors):
        byte = builder.and_(vector.high_bits(8), constants(INT, [255] * count))
        words = builder.or_(words, builder.shl(byte, constants(INT, [8 * place] * count)))
    return _as(builder, words, BYTE)


def as_bytes(lanes: Lanes) -> Value:
    """Rounds values in 0..256 that have `BYTE_BIAS` added down to a vector of bytes."""
    return lanes.trace.builder.trunc(lanes.high_bits(8), ir.VectorType(BYTE, len(lanes)))


def _pack_across(builder: Value, first: Value, second: Value, third: Value) -> Value:
    both = shuffle(builder, first, [at // 3 % 16 * 4 + 1 + 64 * (at % 3 == 1) for at in range(64)], second)
    return shuffle(builder, both, [64 + at // 3 % 16 * 4 + 1 if at % 3 == 2 else at for at in range(64)], third)


def _pack_within(builder: Value, *channels: Value) -> Value:
    """Interleaves three channels within each 128 bits of a register: four pixels fill twelve of the sixteen bytes."""
    length = channels[0].type.count
    packed = zeros = constants(BYTE, [0] * length)
    for channel, register in enumerate(channels):
        picks = [
            at // 16 * 16 + at % 16 // 3 * 4 + 1 if at % 16 in range(channel, 12, 3) else length for at in range(length)
        ]
        packed = builder.or_(packed, opaque(builder, shuffle(builder, register, picks, zeros)))
    return packed


def _load_words(row: Row, quarters: int) -> Value:
    """Loads some quarters of a register as 32-bit words. A whole register could pass the end of the frame."""
    builder = row.trace.builder
    size = target().register_lanes
    words = ir.VectorType(INT, size)
    wanted = constants(ir.IntType(1), [4 * lane < quarters * size for lane in range(size)])
    arguments = builder.bitcast(row.pointer, words.as_pointer()), INT(1), wanted, words(None)
    return opaque(builder, call(builder, f"llvm.masked.load.v{size}i32.p0", words, *arguments))


def _permute(builder: Value, first: Value, second: Value, indices: Value) -> Value:
    return call(builder, "llvm.x86.avx512.vpermi2var.qi.512", first.type, first, indices, second)


def _as(builder: Value, register: Value, element: Value) -> Value:
    """Reinterprets a register's bits as a vector of `element`."""
    length = register.type.count * (1 if register.type.element == BYTE else 4)
    return builder.bitcast(register, ir.VectorType(element, length if element == BYTE else length // 4))


def _joined(row: Row, registers: list[list[Value]]) -> Triple:
    first, second, third = (
        Lanes(row.trace, join(row.trace.builder, list(parts))) for parts in zip(*registers, strict=True)
    )
    return first, second, third
