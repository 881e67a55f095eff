"""Awkward names in the service's unit, as systemd itself reads them, and in what setup and doctor print."""

import subprocess
import sys

import pytest

from rtcolor.errors import InputError
from rtcolor.faces import model
from rtcolor.system import service
from rtcolor.system.service import Service
from tests import support

NAMES = ["a\nExecStartPre=b", "a\rb\tc\x1b[2Jd\x9be", "o'brien", 'a"b\\', "100%h ${HOME} $USER", "é ;"]
REAL_ADDRESS = model.address
"""The scratch system puts a file in its place."""


def as_systemd_reads(unit_text, folder):
    """Returns systemd's own description of a unit, which it must accept without complaint."""
    unit = folder / "rtcolor.service"
    unit.write_text(unit_text)
    command = [support.need("systemd-analyze"), "verify", "--user", unit]
    environment = support.environment(XDG_RUNTIME_DIR=str(folder))
    verdict = subprocess.run(command, env=environment, capture_output=True)
    assert (verdict.returncode, verdict.stderr) == (0, b"")
    return subprocess.run(command, env=environment | {"SYSTEMD_LOG_LEVEL": "debug"}, capture_output=True).stdout


@pytest.mark.parametrize("name", NAMES)
def test_a_folder_reaches_the_service_as_it_is(tmp_path, monkeypatch, name):
    monkeypatch.setenv("XDG_CACHE_HOME", f"/{name}")
    description = as_systemd_reads(Service("/dev/video10", 8080, True, None).unit(), tmp_path)
    assert f"Environment: XDG_CACHE_HOME=/{name}\n".encode() in description


@pytest.mark.parametrize("name", NAMES)
def test_the_program_may_be_in_any_folder(tmp_path, monkeypatch, name):
    program = tmp_path / name / "rtcolor"
    program.parent.mkdir()
    program.touch(0o755)
    monkeypatch.setattr(sys, "executable", str(program.with_name("python")))
    as_systemd_reads(Service("/dev/video10", 8080, True, None).unit(), tmp_path)


def test_an_argument_is_not_taken_for_a_variable():
    assert '"/dev/$${HOME}"' in Service("/dev/video10", 8080, True, "/dev/${HOME}").unit()


@pytest.mark.parametrize("name", [*NAMES, "usb-Cam_#2-video-index0", r"My\x20Cam"])
def test_the_webcam_is_read_back_as_it_was_written(name):
    service.unit_path().parent.mkdir(parents=True)
    service.unit_path().write_text(Service("/dev/video10", 8080, True, f"/dev/{name}").unit())
    assert service.installed_webcam() == f"/dev/{name}"


def test_a_folder_that_systemd_would_ignore_is_refused(monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", "/caf\udce9")
    with pytest.raises(InputError, match=r"UTF-8.*XDG_CACHE_HOME"):
        Service("/dev/video10", 8080, True, None).unit()


def test_setup_and_its_undoing_print_no_control_character(cli, scratch, monkeypatch):
    scratch.write("packages/v4l2loopback-dkms")
    monkeypatch.setenv("XDG_CACHE_HOME", str(scratch.home / "a\x1b[2Jb\nc"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(scratch.home / "d\x1b[2Jb\nc"))
    for arguments in ["--yes"], ["--undo", "--yes"]:
        said = cli("setup", *arguments).out
        assert "a [2Jb c" in said
        assert "b\nc" not in said
        assert said.replace("\n", "").isprintable()


def test_setup_shows_no_login_of_a_mirror(cli, scratch, monkeypatch):
    scratch.write("packages/v4l2loopback-dkms")
    monkeypatch.setattr(model, "address", REAL_ADDRESS)
    monkeypatch.setenv("HF_ENDPOINT", "http://me:made-up-word@127.0.0.1:1")
    said = cli("setup", "--dry-run").out
    assert "download http://127.0.0.1:1/opencv/" in said
    assert "made-up-word" not in said
