"""The instruction set that numba compiles for, and the operations that depend on it."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import cgutils, codegen, config

Value = Any
"""An LLVM value."""

BYTE = ir.IntType(8)
INT = ir.IntType(32)
FLOAT = ir.FloatType()


@dataclass(frozen=True)
class Target:
    name: Literal["avx512", "avx2", "neon", "generic"]
    register_lanes: int
    """How many float32 one register holds."""
    table_entries: int
    """How many float32 one look-up instruction can choose from."""
    permutes_bytes: bool = False
    """Whether one instruction can move bytes anywhere in a register: AVX-512 VBMI."""


@cache
def target() -> Target:
    triple = llvm.get_process_triple()
    if triple.startswith(("aarch64", "arm64")):
        return Target("neon", 4, 8)
    # A processor's name implies features too, so the only sure way to know is to see what LLVM emits.
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.initialize_native_asmparser()
    machine = llvm.Target.from_triple(triple).create_target_machine(
        cpu=llvm.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME,
        features=codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES,
    )
    probe = "define <16 x i32> @probe(<16 x i32> %a) { %b = mul <16 x i32> %a, %a  ret <16 x i32> %b }"
    products = [line for line in machine.emit_assembly(llvm.parse_assembly(probe)).split("\n") if "mul" in line]
    if any("zmm" in line for line in products):
        places = ", ".join(f"i32 {at * 7 % 64}" for at in range(64))
        mix = f"%b = shufflevector <64 x i8> %a, <64 x i8> poison, <64 x i32> <{places}>"
        probe = f"define <64 x i8> @probe(<64 x i8> %a) {{ {mix}  ret <64 x i8> %b }}"
        return Target("avx512", 16, 32, "vpermb" in machine.emit_assembly(llvm.parse_assembly(probe)))
    if any("ymm" in line for line in products):
        return Target("avx2", 8, 8)
    return Target("generic", 4, 8)


def call(builder: Any, name: str, result: Any, *arguments: Value) -> Value:
    """Calls an LLVM intrinsic."""
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def constants(element: Any, values: Any) -> Value:
    values = list(values)
    return ir.Constant(ir.VectorType(element, len(values)), values)


def shuffle(builder: Any, first: Value, picks: Any, second: Value = None) -> Value:
    """Returns the lanes whose indices are `picks`. The indices run through `first` and on through `second`."""
    return builder.shuffle_vector(first, first if second is None else second, constants(INT, picks))


def opaque(builder: Any, register: Value) -> Value:
    """Returns the same value, hidden from LLVM's optimiser, which would merge the shuffles around it into slower
    ones."""
    if target().name not in ("avx2", "avx512"):
        return register
    return builder.asm(ir.FunctionType(register.type, [register.type]), "", "=v,0", [register], False)


def extreme(builder: Any, which: Literal["min", "max"], first: Value, second: Value) -> Value:
    """The lesser or greater of each pair of lanes, in one instruction. A NaN in `first` gives `second`."""
    if target().name == "neon":
        return call(builder, f"llvm.{which}num.v{first.type.count}f32", first.type, first, second)
    return builder.select(builder.fcmp_ordered("<" if which == "min" else ">", first, second), first, second)


def rough_inverse_root(builder: Any, vector: Value) -> Value:
    """Approximates 1/√x in each lane, to 12 bits. It needs AVX."""
    return join(builder, [call(builder, "llvm.x86.avx.rsqrt.ps.256", it.type, it) for it in split(builder, vector)])


def look_up(builder: Any, table: Value, indices: Value) -> Value:
    """`table[index % table_entries]` in each lane, without touching memory."""
    return join(builder, [_look_up_register(builder, table, part) for part in split(builder, indices)])


def split(builder: Any, vector: Value) -> list[Value]:
    """Splits a long vector into parts of one register each."""
    size = target().register_lanes
    return [shuffle(builder, vector, range(at, at + size)) for at in range(0, vector.type.count, size)]


def join(builder: Any, parts: list[Value]) -> Value:
    while len(parts) > 1:
        joined = range(2 * parts[0].type.count)
        parts = [shuffle(builder, low, joined, high) for low, high in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


def _look_up_register(builder: Any, table: Value, indices: Value) -> Value:
    lanes = indices.type.count
    entries = table.type.count
    result = ir.VectorType(FLOAT, lanes)
    if target().name == "avx2":
        return call(builder, "llvm.x86.avx2.permps", result, table, indices)
    low = shuffle(builder, table, range(entries // 2))
    high = shuffle(builder, table, range(entries // 2, entries))
    if target().name == "avx512":
        return call(builder, "llvm.x86.avx512.vpermi2var.ps.512", result, low, indices, high)
    indices = builder.and_(indices, constants(INT, [entries - 1] * lanes))
    if target().name == "neon":
        # NEON looks up bytes: index i becomes the four byte indices 4i .. 4i+3.
        spread = builder.mul(indices, constants(INT, [0x04040404] * lanes))
        spread = builder.add(spread, constants(INT, [0x03020100] * lanes))
        as_bytes = ir.VectorType(BYTE, 16)
        operands = (builder.bitcast(operand, as_bytes) for operand in (low, high, spread))
        return builder.bitcast(call(builder, "llvm.aarch64.neon.tbl2.v16i8", as_bytes, *operands), result)
    found = ir.Constant(result, None)
    for lane in map(INT, range(lanes)):
        entry = builder.extract_element(table, builder.extract_element(indices, lane))
        found = builder.insert_element(found, entry, lane)
    return found
