"""Compiles the NSRM kernel for the main layouts, without running it, and counts its multiply-adds.

NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES= python tools/kernel_assembly.py
"""

import os
import re
import tempfile
from collections import Counter

import numpy as np

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder  # numba keeps no assembly of what it has cached
        from rtcolor.backends.kernel import Pass, correction_kernel
        from rtcolor.color.pixel_format import PixelFormat
        from rtcolor.simd.frames import reading

        for layout in ("bgr", "yuyv", "nv12", "rggb"):
            source = reading(PixelFormat(layout), np.dtype("uint8"), "srgb", 0.0)
            kernel = correction_kernel(Pass(source.variant, nsrm=True))
            assembly = kernel.inspect_asm(kernel.signatures[0])
            vectors = Counter(re.findall(r"(?:vfn?m(?:add|sub)\d+ps|fml[as])\s.*?([xyz]mm|4s)", assembly))
            scalar = len(re.findall(r"vfn?m(?:add|sub)\d+ss|\sfn?m(?:add|sub)\s+s\d", assembly))
            register, count = vectors.most_common(1)[0]
            print(f"{layout}: {count} multiply-adds on {register}, {scalar} scalar")
