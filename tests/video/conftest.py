import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from tests import support
from tools.machine.commands import HIDE_OTHER_USERS, WITH_V4L2, python_for_the_guest


@pytest.fixture(scope="session")
def guest(tmp_path_factory):
    """What was seen beside the kernel's real camera drivers, in a virtual machine."""
    if sys.platform != "linux" or os.geteuid() != 0:
        pytest.skip("needs Linux, and root to set up the virtual machine")
    folder = tmp_path_factory.mktemp("guest")
    python = python_for_the_guest(folder)
    # The kernels are compiled while the guest boots.
    machine_command = [WITH_V4L2, *HIDE_OTHER_USERS, *python, "-m", "tests.video.guest_main"]
    with subprocess.Popen(machine_command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as machine:
        setup = subprocess.run([*python, "-m", "tools.machine.guest_setup"], cwd=folder, capture_output=True, text=True)
        (folder / "setup-status").write_text(str(setup.returncode))
        seen, errors = machine.communicate()
    assert setup.returncode == 0, setup.stderr
    assert machine.returncode == 0, errors.decode()
    (folder / "seen.json").write_bytes(seen)  # for whoever looks into a failure
    return SimpleNamespace(folder=folder, **json.loads(seen))


@pytest.fixture(params=["debian", pytest.param("new", marks=pytest.mark.new_loopback)])
def loopback(request, guest):
    """What was seen under one version of v4l2loopback."""
    assert request.param in guest.loopbacks, f"there is no source of v4l2loopback in {support.DATA}"
    return guest.loopbacks[request.param]
