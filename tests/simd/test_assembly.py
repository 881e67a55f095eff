import platform
import subprocess
import sys

import pytest

from tests import support


@pytest.mark.skipif(platform.machine() != "x86_64", reason="numba compiles for its own architecture only")
@pytest.mark.parametrize(("processor", "register"), [("haswell", "ymm"), ("icelake-server", "zmm")])
def test_the_kernel_is_vectorised(processor, register):
    environment = support.environment(NUMBA_CPU_NAME=processor, NUMBA_CPU_FEATURES="")
    command = [sys.executable, support.ROOT / "tools/kernel_assembly.py"]
    lines = subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout.splitlines()
    assert len(lines) == 4
    for line in lines:
        assert f"on {register}, 0 scalar" in line
