"""The cache of machine code, and `rtcolor compile`, which fills it."""

import os
import platform
import shutil
import subprocess
import sys

import numpy as np
import pytest

from rtcolor.simd import cache, cores, postponed, scalar
from rtcolor.simd.compile import array_type, compile_kernel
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


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache for this process."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache/rtcolor-kernels"


def is_loaded(value=1):
    """Asks for a kernel, checks what it does, and tells whether the cache had it."""

    def fill(out):
        out[0] = value

    out = np.zeros(1, np.int64)
    kernel = compile_kernel(fill, array_type("int64", 1))
    kernel(out)
    assert out[0] == value
    return bool(kernel.stats.cache_hits)


DAMAGES = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeros": lambda data: bytes(len(data)),
    "one bit": lambda data: data[:-900] + bytes([data[-900] ^ 1]) + data[-899:],
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_entry_is_never_run_and_is_repaired(folder, damage):
    assert not is_loaded()
    (entry,) = folder.iterdir()
    entry.write_bytes(DAMAGES[damage](entry.read_bytes()))
    assert cache.survey("")[0].damaged_count == 1
    assert not is_loaded()
    assert is_loaded()


def test_one_kernels_code_under_anothers_name_is_not_run(folder):
    is_loaded(1)
    is_loaded(2)
    first, second = folder.iterdir()
    second.write_bytes(first.read_bytes())
    assert sorted([is_loaded(1), is_loaded(2)]) == [False, True]


def test_a_cache_that_cannot_be_written_is_read(folder, monkeypatch):
    is_loaded()
    monkeypatch.setattr(os, "access", lambda *arguments: False)  # root may write anywhere
    assert not cache.survey("")[0].is_writable
    assert is_loaded()


def test_a_write_that_fails_leaves_nothing(folder, monkeypatch):
    def fail(descriptor):
        raise OSError

    monkeypatch.setattr(os, "fsync", fail)
    assert not is_loaded()
    assert not list(folder.iterdir())


def test_python_runs_a_scalar_kernel_until_it_is_compiled(folder):
    def double(values):
        return 2 * values[0]

    kernel = scalar.ScalarKernel(double, array_type("int64", 1))
    assert kernel.run is double
    postponed.compile_postponed_kernels(wait=False)
    assert kernel.run(np.array([4])) == 8
    support.wait_for(lambda: kernel.run is not double)
    assert kernel.run(np.array([5])) == 10


def test_a_run_finds_all_that_was_compiled_for_its_flags_and_its_processors_name(here):
    flags = "--layout", "yuyv", "--output-layout", "yuyv", "--estimator", "grey-world"
    environment = {"NUMBA_CACHE_DIR": str(here / "cache"), "NUMBA_CPU_NAME": "generic"}
    if platform.machine() == "x86_64":
        environment |= {"NUMBA_CPU_NAME": "x86-64-v2", "NUMBA_CPU_FEATURES": "+sse4.2"}
    made = support.rtcolor("compile", *flags, "--cpu", environment["NUMBA_CPU_NAME"], env=environment)
    assert "kernels for" in made.stdout
    (here / "in.raw").write_bytes(np.random.default_rng(0).bytes(3 * 64 * 64 * 2))
    said = support.rtcolor("run", "in.raw", "--size", "64x64", *flags, "-o", "out.raw", env=environment).stderr
    assert "compiling" not in said


def test_an_unknown_processor_is_refused(cli):
    assert "no processor" in cli("compile", "--cpu", "pentium9", status=2).err


@pytest.mark.parametrize(
    ("own", "files", "count"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("0::/a", {"a/cpu.max": "10000 100000"}, 1),
        ("3:cpu,cpuacct:/docker/a", {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 4),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
    ],
)
def test_threads_follow_a_containers_quota(tmp_path, monkeypatch, own, files, count):
    for name, text in {"own": own, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(cores, "_CGROUPS", tmp_path)
    monkeypatch.setattr(cores, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: set(range(16)))
    assert cores.usable_cores() == count


def test_a_kernel_is_compiled_anew_when_traced_code_changes_and_only_then(run, tmp_path):
    package = tmp_path / "rtcolor"  # beside the program, which therefore imports this copy
    shutil.copytree(support.ROOT / "rtcolor", package, ignore=shutil.ignore_patterns("__pycache__"))
    nested = package / "backends/glsl/loader.py"
    assert run("cache", "1") == ["1 compiled"]

    nested.touch()
    (tmp_path / "cache").rename(tmp_path / "moved")
    assert run("moved", "1") == ["1 loaded"]

    before = nested.stat()
    nested.write_text(nested.read_text().replace('"""', '""" ', 1))
    os.utime(nested, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run("moved", "1") == ["1 compiled"]
