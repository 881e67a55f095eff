"""Runs a command, and every Python that it starts, on the kernels of another x86 processor.

    python -m tools.check.with_kernels avx512 python -m tests.backends.suite numba
    python -m tools.check.with_kernels generic pytest -m 'not guest'

The AVX-512 kernels are emulated, so they run on any processor, but slowly. A process that is given a NUMBA_CPU_NAME
of its own keeps to that.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from tools.helpers.arguments import parser_for

EMULATION_FOLDER = Path(__file__).resolve().parent / "avx512_emulation"
"""Python imports the `sitecustomize` module in here as it starts."""

NUMBA_CPU_NAMES = {"generic": "generic", "avx2": "haswell"}
"""The kernels that numba can be told to compile, and its name for a processor that has them."""


def environment_for(kernels: str) -> dict[str, str]:
    """This process's environment, changed so that rtcolor uses these kernels."""
    environment = dict(os.environ)
    if kernels in NUMBA_CPU_NAMES:
        environment["NUMBA_CPU_NAME"] = NUMBA_CPU_NAMES[kernels]
        environment["NUMBA_CPU_FEATURES"] = ""
        return environment
    environment.pop("NUMBA_CPU_NAME", None)
    environment.pop("NUMBA_CPU_FEATURES", None)
    environment["RTCOLOR_EMULATED_KERNELS"] = kernels
    folders = [str(EMULATION_FOLDER)]
    if environment.get("PYTHONPATH"):
        folders.append(environment["PYTHONPATH"])
    environment["PYTHONPATH"] = os.pathsep.join(folders)
    return environment


def main() -> int:
    parser = parser_for(__spec__, __doc__)
    parser.add_argument("kernels", choices=["generic", "avx2", "avx512", "avx512-vbmi"])
    parser.add_argument("program")
    parser.add_argument("arguments", nargs=argparse.REMAINDER)
    given = parser.parse_args()
    return subprocess.call([given.program, *given.arguments], env=environment_for(given.kernels))


if __name__ == "__main__":
    sys.exit(main())
