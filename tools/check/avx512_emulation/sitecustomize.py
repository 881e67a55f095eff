"""Makes rtcolor build its AVX-512 kernels for a processor that lacks it. tools/check/with_kernels.py sets this up.

qemu does not emulate AVX-512. But only two of the kernels' instructions have no portable form in LLVM. Those are
spelt out here, and LLVM narrows all the rest.

Two modules are changed as they are imported, so that a process imports no more than it otherwise would.
"""

import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

KERNELS = os.environ.get("RTCOLOR_EMULATED_KERNELS")
"""Either "avx512" or "avx512-vbmi"."""


def emulate_instructions(simd: Any) -> None:
    """Changes `rtcolor.simd.target`, so that it names AVX-512 but emits none of its own instructions."""
    target = simd.Target("avx512", register_lanes=16, table_entries=32, permutes_bytes=KERNELS == "avx512-vbmi")
    call_intrinsic = simd.call

    def permute(builder: Any, first: Any, indices: Any, second: Any) -> Any:
        """Does what vpermi2ps and vpermi2b do, by a loop over the lanes in memory. Unrolled, it compiles slowly."""
        count = first.type.count

        def in_memory(vector: Any) -> Any:
            pointer = simd.cgutils.alloca_once_value(builder, vector)
            return builder.bitcast(pointer, vector.type.element.as_pointer())

        table = in_memory(simd.shuffle(builder, first, range(2 * count), second))
        places = in_memory(builder.and_(indices, simd.constants(indices.type.element, [2 * count - 1] * count)))
        found = in_memory(first)
        with simd.cgutils.for_range(builder, simd.INT(count)) as loop:
            place = builder.load(builder.gep(places, [loop.index]))
            entry = builder.load(builder.gep(table, [place]))
            builder.store(entry, builder.gep(found, [loop.index]))
        return builder.load(builder.bitcast(found, first.type.as_pointer()))

    def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
        if "vpermi2var" in name:
            return permute(builder, *arguments)
        return call_intrinsic(builder, name, result, *arguments)

    simd.target = lambda: target
    simd.opaque = lambda builder, register: register
    simd.call = call


def cache_apart(compiler: Any) -> None:
    """Changes `rtcolor.simd.cache_entry`, or the cache would take these kernels for the processor's own."""
    digest = f"{compiler._digest_of_traced_sources()}_{KERNELS}"
    compiler._digest_of_traced_sources = lambda: digest


CHANGES = {"rtcolor.simd.target": emulate_instructions, "rtcolor.simd.cache_entry": cache_apart}


class ChangingLoader(SourceFileLoader):
    """Changes a module before any other can import a name from it."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        CHANGES[module.__name__](module)


class ChangingFinder:
    """Hands the modules in `CHANGES` to `ChangingLoader`."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in CHANGES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and spec.origin:
            spec.loader = ChangingLoader(name, spec.origin)
        return spec


if KERNELS and "NUMBA_CPU_NAME" not in os.environ:
    sys.meta_path.insert(0, ChangingFinder())
