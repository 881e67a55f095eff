"""Runs the backend suite on the AVX-512 kernels where the processor lacks it. qemu does not emulate it.

The two instructions that have no portable form in LLVM are spelt out, and LLVM narrows all the rest.

python -m tools.check_avx512 [--vbmi] [--quick]
"""

import os
import runpy
import sys
import tempfile


def permuted(builder, first, indices, second):
    """vpermi2ps and vpermi2b."""
    count = first.type.count
    table, found = simd.shuffle(builder, first, range(2 * count), second), first
    indices = builder.and_(indices, simd.constants(indices.type.element, [2 * count - 1] * count))
    for lane in map(simd.INT, range(count)):
        entry = builder.extract_element(table, builder.extract_element(indices, lane))
        found = builder.insert_element(found, entry, lane)
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        from rtcolor.simd import target as simd

        call = simd.call
        simd.target = lambda: simd.Target("avx512", 16, 32, "--vbmi" in sys.argv)
        simd.opaque = lambda builder, register: register
        simd.call = lambda builder, name, result, *values: (
            permuted(builder, *values) if "vpermi2var" in name else call(builder, name, result, *values)
        )
        sys.argv.insert(1, "numba")
        runpy.run_module("tests.backends.suite", run_name="__main__")
