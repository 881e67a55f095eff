"""Makes the guest a Debian desktop: a writable system with apt and udev, and a user who has sudo and systemd."""

import os
import platform
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rtcolor.faces import model
from rtcolor.system import driver
from tools.helpers.paths import ROOT
from tools.helpers.processes import running
from tools.helpers.waiting import wait_for
from tools.machine import guest

FACE_MODEL = "face-model.onnx"
MODEL_MIRROR = "models"
PACKAGE_MIRROR = "packages"
PACKAGES = "sudo", "udev"
"""Every desktop has these, and the machine behind the guest may not."""

_USER = "caller"
_USER_ID = 1500
_HOME = Path("/home", _USER)
WIREPLUMBERS_STATE = _HOME / ".local/state/wireplumber"
"""WirePlumber writes here at each login."""
_RUNTIME_FOLDER = Path(f"/run/user/{_USER_ID}")
_CGROUP = Path("/sys/fs/cgroup", _USER)
_LAYERS = Path("/dev/shm/desktop")
_CHANGES = _LAYERS / "changes"
"""The overlay keeps here every file that is written, anywhere in the system."""
_ORIGINAL_ROOT = Path("/run/original")

_Content = Path | bytes | str | None
"""A link's target, a file's bytes, the words "a folder", or None where there is nothing."""


def run(*command: str | Path) -> str:
    ended = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert ended.returncode == 0, ended.stdout
    return ended.stdout


def enter(*, with_driver: bool) -> None:
    """Moves this process in for good. The driver is not loaded; `with_driver`, the newer one is installed."""
    assert guest.DEBIAN_LOOPBACK.exists(), "this runs only inside tools/machine/with-v4l2"
    folder = Path.cwd()
    run("rmmod", driver.MODULE)
    _enter_writable_root()
    _use_mirrors(folder)
    run("apt-get", "install", "--yes", "--no-install-recommends", *PACKAGES)
    if with_driver:
        shutil.copy(guest.NEW_LOOPBACK, Path("/lib/modules", platform.release(), f"{driver.MODULE}.ko"))
    run("depmod")
    _add_user(folder)


def _enter_writable_root() -> None:
    root = _LAYERS / "root"
    scratch = _LAYERS / "scratch"
    for folder in root, scratch, _CHANGES:
        folder.mkdir(parents=True)
    run("mount", "-n", "-t", "overlay", "-o", f"lowerdir=/,upperdir={_CHANGES},workdir={scratch}", "desktop", root)
    for name in "dev", "dev/shm", "proc", "sys":
        run("mount", "-n", "--bind", f"/{name}", root / name)
    run("mount", "-n", "-t", "tmpfs", "run", root / "run")
    original = root / _ORIGINAL_ROOT.relative_to("/")
    original.mkdir()
    run("mount", "-n", "--bind", "/", original)
    run("mount", "-n", "-t", "cgroup2", "cgroup", root / "sys/fs/cgroup")
    os.chroot(root)
    os.chdir("/")
    Path("/dev/fd").symlink_to("/proc/self/fd")
    Path("/dev/pts").mkdir()
    run("mount", "-n", "-t", "devpts", "devpts", "/dev/pts")
    os.environ["SYSTEMD_IGNORE_CHROOT"] = "1"
    os.environ["PYTHONFAULTHANDLER"] = "1"  # so that the journal says where the service crashed


def _use_mirrors(folder: Path) -> None:
    shutil.rmtree("/etc/apt/sources.list.d")
    Path("/etc/apt/sources.list").write_text(f"deb [trusted=yes] copy:{folder / PACKAGE_MIRROR} ./\n")
    run("apt-get", "update")
    # Many desktops still name a repository that has gone, for which every update fails.
    Path("/etc/apt/sources.list.d").mkdir()
    Path("/etc/apt/sources.list.d/gone.list").write_text("deb [trusted=yes] copy:/gone ./\n")
    Path("/var/lib/man-db/auto-update").unlink(missing_ok=True)  # indexing the manuals would take minutes
    del os.environ[model.VARIABLE]
    os.environ["HF_ENDPOINT"] = (folder / MODEL_MIRROR).as_uri()


def _add_user(folder: Path) -> None:
    run("useradd", "--create-home", "--uid", str(_USER_ID), "--groups", "video", _USER)
    Path("/etc/sudoers.d", _USER).write_text(f"{_USER} ALL=(ALL) NOPASSWD: ALL\nDefaults !fqdn\n")
    for path in Path(sys.executable).resolve(), ROOT, folder:
        for parent in path.parents:
            parent.chmod(parent.stat().st_mode | 0o005)  # they may lie in root's home
    kernels = Path("/run/kernels")
    for cached in Path(os.environ["NUMBA_CACHE_DIR"]).glob("*/*.kernel"):
        copy = kernels / cached.parent.name / cached.name
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(cached, copy)
    for made in _RUNTIME_FOLDER, _CGROUP, Path("/run/systemd/system"):
        made.mkdir(parents=True)
    run("chown", "-R", _USER, kernels, _RUNTIME_FOLDER, _CGROUP)
    _RUNTIME_FOLDER.chmod(0o700)
    as_the_user("mkdir", "-p", WIREPLUMBERS_STATE)
    for name in "XDG_CONFIG_HOME", "XDG_CACHE_HOME":
        os.environ.pop(name, None)
    os.environ.update(HOME=str(_HOME), XDG_RUNTIME_DIR=str(_RUNTIME_FOLDER), NUMBA_CACHE_DIR=str(kernels))


def become_the_user() -> None:
    os.initgroups(_USER, _USER_ID)
    os.setgid(_USER_ID)
    os.setuid(_USER_ID)
    os.chdir(_HOME)


def as_the_user(*command: str | Path) -> tuple[int, str]:
    """Returns the command's exit status, and what it prints."""
    ended = subprocess.run(command, preexec_fn=become_the_user, capture_output=True, text=True)
    return ended.returncode, ended.stdout + ended.stderr


def succeeds(*command: str) -> bool:
    return subprocess.run(command, capture_output=True).returncode == 0


@contextmanager
def booted() -> Iterator[None]:
    """Does what a boot and a login do for the driver and the service, with systemd's own programs."""
    if driver.is_loaded():
        run("rmmod", driver.MODULE)
    with _journal(), _udev():
        run("/lib/systemd/systemd-modules-load")
        run("udevadm", "settle")
        with _logged_in():
            yield


@contextmanager
def _journal() -> Iterator[None]:
    """Prints its messages at the end."""
    with running(["/lib/systemd/systemd-journald"], stderr=subprocess.DEVNULL) as journal:
        try:
            yield
        finally:
            print(run("journalctl", "--output=cat", "--quiet", f"_UID={_USER_ID}"))
            journal.terminate()
            journal.wait()


@contextmanager
def _udev() -> Iterator[None]:
    """It gives cameras to the group `video`, and the names that last."""
    with running(["/lib/systemd/systemd-udevd"], stderr=subprocess.DEVNULL):
        wait_for(lambda: succeeds("udevadm", "control", "--ping"))
        run("udevadm", "trigger", "--settle", "--action=add", "--subsystem-match=video4linux", "--subsystem-match=mem")
        yield


@contextmanager
def _logged_in() -> Iterator[None]:
    def log_in() -> None:
        (_CGROUP / "cgroup.procs").write_text(str(os.getpid()))
        become_the_user()

    with subprocess.Popen(["/lib/systemd/systemd", "--user"], preexec_fn=log_in) as manager:
        try:
            wait_for(lambda: as_the_user("systemctl", "--user", "show-environment")[0] == 0, 200)
            yield
        finally:
            manager.terminate()


class Snapshot:
    """What every file in the system holds now."""

    def __init__(self) -> None:
        self._written = {path: _content_of(path) for path in _written_paths()}

    def changes(self) -> list[str]:
        """Returns the paths that hold something else by now, or have come or gone."""
        paths = self._written.keys() | _written_paths()
        return sorted(str(path) for path in paths if _content_of(path) != self._earlier_content_of(path))

    def _earlier_content_of(self, path: Path) -> _Content:
        if path in self._written:
            return self._written[path]
        return _content_of(_ORIGINAL_ROOT / path.relative_to("/"))


def _written_paths() -> set[Path]:
    return {"/" / change.relative_to(_CHANGES) for change in _CHANGES.rglob("*")}


def _content_of(path: Path) -> _Content:
    if path.is_symlink():
        return path.readlink()
    if path.is_file():
        return path.read_bytes()
    return "a folder" if path.is_dir() else None
