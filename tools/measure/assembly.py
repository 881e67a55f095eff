"""Compiles the NSRM kernel for the main layouts, without running it, and counts its multiply-adds.

NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES= python -m tools.measure.assembly
"""

import os
import re
import tempfile
from collections import Counter
from typing import Any

import numpy as np

from tools.helpers.arguments import parser_for

VECTOR_MULTIPLY_ADD = re.compile(r"(?:vfn?m(?:add|sub)\d+ps|fml[as])\s.*?([xyz]mm|4s)")
"""Matches a multiply-add of vectors on x86 or ARM. Its group is the kind of register."""

SCALAR_MULTIPLY_ADD = re.compile(r"vfn?m(?:add|sub)\d+ss|\sfn?m(?:add|sub)\s+s\d")
"""Matches a multiply-add of single numbers on x86 or ARM."""


def print_counts() -> None:
    # numba reads its environment as it is imported.
    from rtcolor.backends.cpu.kernel import KernelVariant, correction_kernel
    from rtcolor.color.pixel_format import PixelFormat
    from rtcolor.simd.frames import reading

    for layout in ("bgr", "yuyv", "nv12", "rggb"):
        source = reading(PixelFormat(layout), np.dtype("uint8"), "srgb", 0.0)
        kernel: Any = correction_kernel(KernelVariant(source.variant, nsrm=True))
        assembly = kernel.inspect_asm(kernel.signatures[0])
        register, vector_count = Counter(VECTOR_MULTIPLY_ADD.findall(assembly)).most_common(1)[0]
        scalar_count = len(SCALAR_MULTIPLY_ADD.findall(assembly))
        print(f"{layout}: {vector_count} multiply-adds on {register}, {scalar_count} scalar")


def main() -> None:
    parser_for(__spec__, __doc__).parse_args()
    with tempfile.TemporaryDirectory() as empty_cache:
        os.environ["NUMBA_CACHE_DIR"] = empty_cache  # a cached kernel has no assembly
        print_counts()


if __name__ == "__main__":
    main()
