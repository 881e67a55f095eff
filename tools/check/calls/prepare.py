"""Puts in the current folder what the guest is too slow to make, or has no network to fetch."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

from rtcolor.faces import model
from tools.check.calls import desktop
from tools.helpers import standby
from tools.helpers.arguments import parser_for
from tools.helpers.pictures import read_bgr
from tools.helpers.ports import free_port
from tools.machine.guest_setup import PICTURE


def mirror_the_face_model() -> None:
    """Lays the file where the guest's `rtcolor setup` will download it from."""
    weights = model.face_model()
    Path(desktop.FACE_MODEL).write_bytes(weights)
    with mock.patch.dict(os.environ, HF_ENDPOINT=desktop.MODEL_MIRROR):
        mirrored = Path(model.address())
    mirrored.parent.mkdir(parents=True, exist_ok=True)
    mirrored.write_bytes(weights)


def compile_kernels() -> None:
    subprocess.run([sys.executable, "-m", "tools.machine.guest_setup"], check=True)
    subprocess.run([sys.executable, "-m", "rtcolor", "compile"], check=True)  # or `setup` would, in the guest
    for code in "YUYV", "MJPG":
        desk = standby.Desk(read_bgr(PICTURE), code)
        with standby.standing_by(desk, "node", free_port(), faces=True):
            print(f"compiled for {code}", flush=True)


def mirror_the_packages() -> None:
    """Makes a repository for apt, of the packages that this machine lacks."""
    repository = Path(desktop.PACKAGE_MIRROR).resolve()
    (repository / "partial").mkdir(parents=True, exist_ok=True)
    download = ["apt-get", "install", "-qq", "--yes", "--download-only", "--no-install-recommends"]
    download += ["-o", f"Dir::Cache::archives={repository}", "-o", "APT::Sandbox::User=root"]
    subprocess.run([*download, *desktop.PACKAGES, "v4l2loopback-dkms"], check=True)
    index = subprocess.run(["dpkg-scanpackages", "."], cwd=repository, check=True, capture_output=True).stdout
    (repository / "Packages").write_bytes(index)


def main() -> None:
    parser_for(__spec__, __doc__).parse_args()
    mirror_the_face_model()
    compile_kernels()
    mirror_the_packages()
    if shutil.which("gst-inspect-1.0"):  # it lists its plugins on its first run
        subprocess.run(["gst-inspect-1.0", "filesink"], check=True, stdout=subprocess.DEVNULL)


if __name__ == "__main__":
    main()
