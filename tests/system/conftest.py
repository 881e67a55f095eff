import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from rtcolor.faces import model
from rtcolor.system import host, setup
from rtcolor.system.probes import Outcome
from rtcolor.video.cameras import v4l2_camera

_STAND_IN = Path(__file__).with_name("stand_in.py")
_PACKAGE_PROGRAMS = {
    "apt": ("apt-get", "apt-cache", "dpkg", "dpkg-query"),
    "dnf": ("dnf", "rpm", "akmods"),
    "pacman": ("pacman",),
}


class Scratch:
    """A system in a folder. No program of the real one is on its PATH, but for three that handle files."""

    def __init__(self, folder):
        self.folder = folder
        self.root = folder / "root"
        self.home = folder / "home"
        self.unit = self.home / ".config/systemd/user/rtcolor.service"
        for name in "etc/modprobe.d", "dev", "packages", "sys/module", "sys/devices/virtual/video4linux":
            (self.root / name).mkdir(parents=True)
        self.home.mkdir()
        (folder / "bin").mkdir()
        (folder / "commands").touch()
        (folder / "stand-in").write_text(f"#!{sys.executable} -IS\n{_STAND_IN.read_text()}")
        (folder / "stand-in").chmod(0o755)
        self.write("packages/bash")
        self.add_programs("sudo", "modinfo", "modprobe", "systemctl")
        for name in "install", "rm", "rmdir":
            (folder / "bin" / name).symlink_to(shutil.which(name))

    def add_programs(self, *names):
        for name in names:
            (self.folder / "bin" / name).symlink_to(self.folder / "stand-in")

    def add_package_manager(self, name):
        self.add_programs(*_PACKAGE_PROGRAMS[name])

    def write(self, name, text=""):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text)

    def run(self, program, *arguments):
        subprocess.run([self.folder / "bin" / program, *arguments], check=True)

    @property
    def commands(self):
        return (self.folder / "commands").read_text().splitlines()

    def state(self):
        paths = [*self.root.rglob("*"), *self.home.rglob("*")]
        return {path: path.read_bytes() if path.is_file() else None for path in paths}


@pytest.fixture
def scratch(tmp_path, monkeypatch, config_folder):
    system = Scratch(tmp_path)
    monkeypatch.setattr(host, "ROOT", system.root)
    monkeypatch.setattr(host, "_ADMINISTRATORS_PATH", "")
    monkeypatch.setattr(host, "kernel_release", lambda: "6.1.0-18-amd64")
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(setup, "probe", lambda subject: Outcome(True, "5.0"))
    monkeypatch.setattr(setup, "is_compiled_for_calls", lambda: True)
    monkeypatch.setattr(v4l2_camera, "device_paths", list)
    for name in "XDG_RUNTIME_DIR", "XDG_CACHE_HOME", "XDG_STATE_HOME", "SUDO_USER", model.VARIABLE:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("SCRATCH", str(system.root))
    monkeypatch.setenv("HOME", str(system.home))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(system.home / ".config"))

    (tmp_path / "model.onnx").write_bytes(b"weights")
    monkeypatch.setattr(model, "address", (tmp_path / "model.onnx").as_uri)
    monkeypatch.setattr(model, "_SHA256", hashlib.sha256(b"weights").hexdigest())
    return system
