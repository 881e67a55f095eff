"""numba's cache on disk, which processes share without a lock."""

import os
import shutil
import subprocess
import sys

import pytest

from tests import support

PROGRAM = """
import sys

import numpy as np

from rtcolor.simd.compile import array_type, compile_kernel


def filling_with(value):
    def fill(out):
        out[0] = value

    return compile_kernel(fill, array_type("int64", 1))


for value in sys.argv[1:]:
    out = np.zeros(1, np.int64)
    kernel = filling_with(int(value))
    kernel(out)
    print(out[0], "loaded" if kernel.stats.cache_hits else "compiled")
"""


@pytest.fixture
def run(tmp_path):
    program = tmp_path / "program.py"
    program.write_text(PROGRAM)

    def run(cache, *values, **variables):
        environment = support.environment(NUMBA_CACHE_DIR=str(tmp_path / cache), **variables)
        command = [sys.executable, program, *values]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout.splitlines()

    return run


def names_in(folder):
    return {path.name for path in folder.rglob("*.nb[ic]")}


def test_two_processes_that_compile_at_once_do_not_swap_kernels(run, tmp_path):
    # Each finds the cache empty. The first then writes its index last, and the second its code.
    assert run("first", "1") == ["1 compiled"]
    assert run("second", "2") == ["2 compiled"]
    shutil.copytree(tmp_path / "second", tmp_path / "shared")
    shutil.copytree(tmp_path / "first", tmp_path / "shared", dirs_exist_ok=True)
    only_code = shutil.ignore_patterns("*.nbi")
    shutil.copytree(tmp_path / "second", tmp_path / "shared", dirs_exist_ok=True, ignore=only_code)
    assert run("shared", "1", "2") == ["1 loaded", "2 loaded"]


def test_processors_that_share_a_cache_share_no_file(run, tmp_path):
    run("own", "1")
    run("generic", "1", NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")
    own = names_in(tmp_path / "own")
    assert own
    assert own.isdisjoint(names_in(tmp_path / "generic"))


def test_a_kernel_is_compiled_anew_when_traced_code_changes_and_only_then(run, tmp_path):
    package = tmp_path / "rtcolor"  # beside the program, which therefore imports this copy
    shutil.copytree(support.ROOT / "rtcolor", package, ignore=shutil.ignore_patterns("__pycache__"))
    nested = package / "backends/glsl/loader.py"
    assert run("cache", "1") == ["1 compiled"]

    nested.touch()
    assert run("cache", "1") == ["1 loaded"]

    before = nested.stat()
    nested.write_text(nested.read_text().replace('"""', '""" ', 1))
    os.utime(nested, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run("cache", "1") == ["1 compiled"]
