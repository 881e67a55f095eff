import io
import os
import stat
import subprocess
import sys

import pytest

from rtcolor.cli.setup import setup as command
from rtcolor.errors import DeviceError, InputError
from rtcolor.live.web.token import token_path
from rtcolor.system import driver, service, setup
from rtcolor.system.driver import VirtualCamera
from rtcolor.system.probes import Outcome
from tests import support

OURS = VirtualCamera(10, "rtcolor", True)
OBS_OPTIONS = 'options v4l2loopback video_nr=10 exclusive_caps=1 card_label="OBS Virtual Camera"\n'
OBS = VirtualCamera(10, "OBS Virtual Camera", True)

TONE = "--remembered-first --auto-tone --denoise auto"


@pytest.fixture
def with_driver(scratch):
    scratch.write("packages/v4l2loopback-dkms")
    return scratch


def cameras_at_boot(scratch):
    return driver.configured_cameras(sorted(scratch.root.glob("etc/modprobe.d/*")))


@pytest.mark.parametrize(
    ("manager", "packages"),
    [
        ("apt", "v4l2loopback-dkms linux-headers-6.1.0-18-amd64 linux-headers-amd64"),
        ("dnf", "akmod-v4l2loopback v4l2loopback kernel-devel-6.1.0-18-amd64"),
        ("pacman", "v4l2loopback-dkms v4l2loopback-utils linux-headers"),
    ],
)
def test_setup_twice_and_undo_leave_the_system_as_it_was(cli, scratch, manager, packages):
    scratch.add_package_manager(manager)
    before = scratch.state()
    planned = cli("setup", "--dry-run").out
    assert scratch.state() == before
    assert packages in planned

    said = cli("setup", "--yes").out
    assert driver.present_cameras() == cameras_at_boot(scratch) == [OURS]
    assert driver.loads_at_boot()
    assert f" run --on-demand {TONE} --faces -o /dev/video10 --serve " in scratch.unit.read_text()
    assert service.is_enabled()
    assert service.is_running()
    assert 'choose the camera "rtcolor"' in said
    assert said.endswith(f"/#token={token_path().read_text()}")
    assert stat.S_IMODE(token_path().stat().st_mode) == 0o600
    assert not [line for line in scratch.commands if line.startswith("sudo") and str(scratch.home) in line]
    assert not [line for line in scratch.commands if line.startswith("sudo systemctl")]

    after = scratch.state()
    assert "nothing to do" in cli("setup").out
    cli("setup", "--undo", "--dry-run")
    assert scratch.state() == after

    cli("setup", "--undo", "--yes")
    assert scratch.state() == before
    assert "nothing to undo" in cli("setup", "--undo").out


@pytest.mark.parametrize("can_add", [False, True])
def test_another_programs_camera_and_file_are_left_alone(cli, with_driver, can_add):
    scratch = with_driver
    scratch.write("etc/modprobe.d/v4l2loopback.conf", OBS_OPTIONS)
    scratch.run("modprobe", "v4l2loopback")
    if can_add:
        scratch.write("dev/v4l2loopback")
        scratch.add_programs("v4l2loopback-ctl")
    before = scratch.state()

    said = cli("setup", "--yes").out
    ours = OURS._replace(number=11)
    assert cameras_at_boot(scratch) == [OBS, ours]
    assert "-o /dev/video11" in scratch.unit.read_text()
    assert (ours in driver.present_cameras()) == service.is_running() == can_add
    assert ("next restart" in said) != can_add
    assert "nothing to do" in cli("setup").out

    cli("setup", "--undo", "--yes")
    assert scratch.state() == before
    assert not [line for line in scratch.commands if "--remove" in line]


def test_obs_keeps_a_camera_though_it_has_no_file(cli, with_driver):
    with_driver.add_programs("obs")
    before = with_driver.state()
    cli("setup", "--yes")
    assert [camera.label for camera in driver.present_cameras()] == ["OBS Virtual Camera", "rtcolor"]
    cli("setup", "--undo", "--yes")
    assert with_driver.state() == before


def test_undo_leaves_the_driver_to_a_program_that_has_come_to_use_it(cli, scratch):
    scratch.add_package_manager("apt")
    scratch.add_programs("v4l2loopback-ctl")
    cli("setup", "--yes")
    scratch.run("v4l2loopback-ctl", "add", "Phone", "/dev/video20")
    assert "the packages stay" in cli("setup", "--undo", "--yes").err
    assert "Phone" in [camera.label for camera in driver.present_cameras()]
    assert driver.is_installed()


def test_what_the_user_made_by_hand_is_used_and_put_back(cli, with_driver):
    scratch = with_driver
    scratch.write(
        "etc/modprobe.d/rtcolor.conf", "options v4l2loopback video_nr=7 exclusive_caps=1 card_label=rtcolor\n"
    )
    scratch.write("etc/modules-load.d/rtcolor.conf", "v4l2loopback\n")
    scratch.run("modprobe", "v4l2loopback")
    scratch.unit.parent.mkdir(parents=True)
    port = support.free_port()
    scratch.unit.write_text(f"[Service]\nExecStart=%h/.local/bin/rtcolor run 2 -o /dev/video7 --serve {port}\n")
    scratch.run("systemctl", "enable")
    scratch.run("systemctl", "restart")
    before = scratch.state()

    cli("setup", "--yes")
    assert f"run 2 --on-demand {TONE} --faces -o /dev/video7 --serve {port}" in scratch.unit.read_text()
    assert not [line for line in scratch.commands if line.startswith("sudo")]
    cli("setup", "--undo", "--yes")
    assert scratch.state() == before


def test_each_step_is_asked_for(cli, with_driver, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("y\n\nwhat?\nn\nno\n"))
    said = cli("setup").out
    assert driver.present_cameras() == [OURS]
    assert not with_driver.unit.exists()
    assert f"Before a call, start: rtcolor run --on-demand {TONE} -o /dev/video10" in said


def test_with_nobody_to_ask_nothing_is_done(scratch, with_driver, monkeypatch):
    before = scratch.state()
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    with pytest.raises(InputError, match="give --yes"):
        command()
    assert scratch.state() == before


def test_a_step_that_fails_is_explained_and_what_came_before_can_be_undone(cli, scratch, monkeypatch):
    scratch.add_package_manager("apt")
    before = scratch.state()
    monkeypatch.setenv("FAILING", "modprobe v4l2loopback")
    with pytest.raises(DeviceError, match=r"`sudo modprobe v4l2loopback` failed.*Secure Boot"):
        command(yes=True)
    cli("setup", "--undo", "--yes")
    assert scratch.state() == before


def test_a_repository_that_has_gone_does_not_stop_it(cli, scratch, monkeypatch):
    scratch.add_package_manager("apt")
    monkeypatch.setenv("FAILING", "apt-get update")
    assert "going on" in cli("setup", "--yes").err
    assert driver.present_cameras() == [OURS]


def test_with_no_network_it_goes_on_without_faces_and_adds_them_later(cli, with_driver):
    model = with_driver.folder / "model.onnx"
    model.rename(model.with_name("away"))
    assert "without faces" in cli("setup", "--yes").err
    assert "--faces" not in with_driver.unit.read_text()
    model.with_name("away").rename(model)
    cli("setup", "--yes")
    assert "--faces" in with_driver.unit.read_text()


def test_opencvs_libraries_are_installed_if_it_lacks_them(cli, with_driver, monkeypatch):
    with_driver.add_package_manager("apt")
    monkeypatch.setattr(setup, "probe", lambda subject: Outcome(False, "libGL.so.1: cannot open shared object file"))
    assert "libgl1 libglib2.0-0" in cli("setup", "--dry-run").out


def test_a_chosen_webcam_is_named_so_that_it_survives_a_restart(cli, with_driver):
    with_driver.write("dev/video4")
    link = with_driver.root / "dev/v4l/by-id/usb-Maker_Webcam-video-index0"
    link.parent.mkdir(parents=True)
    link.symlink_to("../../video4")
    assert "no such camera" in cli("setup", 3, status=2).err
    cli("setup", 4, "--yes")
    assert f"run /dev/v4l/by-id/{link.name} --on-demand" in with_driver.unit.read_text()
    assert "nothing to do" in cli("setup").out


def test_refusals(cli, scratch, monkeypatch):
    assert "apt, dnf and pacman" in cli("setup", "--yes", status=1).err
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    monkeypatch.setenv("SUDO_USER", "someone")
    assert "without sudo" in cli("setup", "--yes", status=2).err


@pytest.mark.parametrize(("platform", "words"), [("win32", "shell:startup"), ("darwin", "Login Items")])
def test_elsewhere_it_prints_the_steps(cli, scratch, monkeypatch, platform, words):
    monkeypatch.setattr(sys, "platform", platform)
    assert words in cli("setup").out
    assert not scratch.commands


@pytest.mark.parametrize(
    ("text", "cameras"),
    [
        ("# options v4l2loopback devices=3\noptions snd index=1\noptions v4l2loopback max_buffers=8", []),
        ("options v4l2loopback exclusive_caps=Y", [(-1, "Dummy video device (0x0000)", True)]),
        (
            'options v4l2loopback video_nr=5,6 \\\n card_label="A b","C"\n'
            "options v4l2loopback video-nr=9 exclusive_caps=0,1",
            [(9, "A b", False), (6, "C", True)],
        ),
    ],
)
def test_options_are_read_as_the_driver_reads_them(tmp_path, text, cameras):
    (tmp_path / "a.conf").write_text(text)
    assert driver.configured_cameras([tmp_path / "a.conf"]) == cameras


def test_the_unit_passes_systemds_own_check_from_an_awkward_folder(tmp_path, monkeypatch):
    analyze = support.need("systemd-analyze")
    program = tmp_path / "100% my files/rtcolor"
    program.parent.mkdir()
    program.touch(0o755)
    monkeypatch.setattr(sys, "executable", str(program.with_name("python")))
    monkeypatch.setenv("XDG_CACHE_HOME", str(program.parent))
    unit = tmp_path / "rtcolor.service"
    unit.write_text(service.Service("/dev/video10", 8080, True, None).unit())
    environment = support.environment(XDG_RUNTIME_DIR=str(tmp_path))
    result = subprocess.run([analyze, "--user", "verify", unit], env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "rtcolor" not in result.stderr
