import platform
import subprocess
import sys

import pytest

from tests import support

# numba compiles only for its own architecture, but for any processor of that.
if platform.machine().lower() in ("aarch64", "arm64"):
    REGISTERS = {"cortex-a76": "4s"}
else:
    REGISTERS = {"haswell": "ymm", "icelake-server": "zmm"}


@pytest.mark.parametrize("processor", REGISTERS)
def test_the_kernel_is_vectorised(processor):
    environment = support.environment(NUMBA_CPU_NAME=processor, NUMBA_CPU_FEATURES="")
    command = [sys.executable, "-m", "tools.measure.assembly"]
    lines = subprocess.check_output(command, cwd=support.ROOT, env=environment, text=True).splitlines()
    assert len(lines) == 4
    for line in lines:
        assert f"on {REGISTERS[processor]}, 0 scalar" in line
