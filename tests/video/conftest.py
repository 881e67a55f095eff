import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from tests import support

_COMPILE = """
import numpy as np, rtcolor
from rtcolor.color.pixel_format import BGR, PixelFormat, Planar, Planes
YUYV, JPEG = PixelFormat("yuyv"), Planar(chroma_steps=(2, 1), centred=True)
cases = [("identity.json", PixelFormat(it), BGR) for it in "yuyv nv12 i420 rgb rggb bggr grbg gbrg".split()]
cases += [(name, YUYV, output) for name in ("identity.json", "video") for output in (BGR, YUYV)]
for name, format, output in [*cases, ("video", JPEG, BGR)]:
    frame = np.zeros(format.shape(64, 64), "u2" if format.layout in ("bggr", "grbg", "gbrg") else "u1")
    frame = Planes(frame[:64], frame[:64], frame[:64]) if format is JPEG else frame
    corrector = rtcolor.Corrector(name)
    corrector.render(frame, format, corrector.estimate(frame, format, 0), output)
"""


@pytest.fixture(scope="session")
def guest(tmp_path_factory, data):
    """What was seen beside the kernel's real camera drivers, in a virtual machine."""
    tool, folder = support.SHARED / "tools/with-v4l2", tmp_path_factory.mktemp("guest")
    if not tool.exists() or sys.platform != "linux" or os.geteuid() != 0:
        pytest.skip(f"needs {tool}, and root to set it up")
    support.identity_file(folder)
    # Kernels are compiled out here for the guest's processor, as it is many times slower.
    python = ["env", "NUMBA_CPU_NAME=haswell", "NUMBA_CPU_FEATURES=", f"NUMBA_CACHE_DIR={folder}"]
    python += [f"PYTHONPATH={support.ROOT}", f"XDG_CONFIG_HOME={folder}", "OPENBLAS_NUM_THREADS=1", sys.executable]
    subprocess.run([*python, "-c", _COMPILE], cwd=folder, check=True)
    photo = data / "photos/callers/053.jpg"
    command = ["bash", tool, *python, "-m", "tests.video.guest_main", photo]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    return SimpleNamespace(folder=folder, photo=photo, **json.loads(ended.stdout))
