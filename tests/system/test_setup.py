import io
import os
import re
import stat
import subprocess
import sys
import time

import pytest

from rtcolor.cli.setup import setup as command
from rtcolor.errors import DeviceError, InputError
from rtcolor.live.web.token import token_path
from rtcolor.system import driver, service, setup, steps, webcam_name
from rtcolor.system.driver import VirtualCamera
from rtcolor.system.packages import Apt, Dnf
from rtcolor.system.probes import Outcome
from tests import support

OURS = VirtualCamera(10, "rtcolor", True)
OBS_OPTIONS = 'options v4l2loopback video_nr=10 exclusive_caps=1 card_label="OBS Virtual Camera"\n'
OBS = VirtualCamera(10, "OBS Virtual Camera", True)

HEADERS = "lib/modules/6.1.0-18-amd64/build/Makefile"
BUILD_LOG = "var/lib/dkms/v4l2loopback/0.12.7/build/make.log"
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
    assert (scratch.root / driver.OPTIONS_FILE[1:]).read_text().endswith("\noptions v4l2loopback max_buffers=16\n")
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


def test_of_two_cameras_in_one_device_neither_is_named_by_their_common_id(cli, with_driver):
    links = {
        "by-id/usb-Maker_Webcam-video-index0": 0,
        "by-path/pci-0000:00:14.0-usb-0:6:1.0-video-index0": 0,
        "by-path/pci-0000:00:14.0-usb-0:6:1.2-video-index0": 2,
        "by-id/usb-Other-video-index0": 4,
        "by-path/pci-0000:00:14.0-usb-0:1:1.0-video-index0": 4,
    }
    for name, number in links.items():
        with_driver.write(f"dev/video{number}")
        (with_driver.root / "dev/v4l" / name).parent.mkdir(parents=True, exist_ok=True)
        (with_driver.root / "dev/v4l" / name).symlink_to(f"../../video{number}")
    names = [f"/dev/v4l/{name}" for name in links]
    assert [webcam_name.lasting_name(number) for number in "024"] == names[1:4]
    assert webcam_name.renewed(names[0]) == names[1]


def test_a_releases_installation_is_brought_up_to_date(cli, with_driver):
    scratch = with_driver
    options = 'options v4l2loopback devices=1 video_nr=10 card_label="rtcolor" exclusive_caps=1'
    scratch.write(driver.OPTIONS_FILE[1:], f"{steps.MARK}\n{options}\n")
    scratch.run("modprobe", "v4l2loopback")
    scratch.unit.parent.mkdir(parents=True)
    port = support.free_port()
    scratch.unit.write_text(f"{steps.MARK}\n[Service]\nExecStart=/bin/rtcolor run 2 --on-demand --serve {port}\n")
    cli("setup", "--yes")
    assert re.search(
        f"(?s)Type=notify.*run 2 --on-demand {TONE}.*--serve {port}.*WatchdogSec", scratch.unit.read_text()
    )
    assert driver.configured_buffers([scratch.root / driver.OPTIONS_FILE[1:]]) == 16
    assert "systemctl --user restart rtcolor.service" in scratch.commands
    assert "nothing to do" in cli("setup").out


def test_a_service_that_is_older_than_the_installed_code_is_restarted(cli, with_driver, monkeypatch):
    cli("setup", "--yes")
    monkeypatch.setattr(service.host, "ask", lambda *words: str(os.getpid()))
    assert 0 < time.time() - service.start_time() < 3600
    monkeypatch.setattr(service, "start_time", lambda: 0)
    assert "restart rtcolor.service" in cli("setup", "--dry-run").out


@pytest.mark.parametrize("had_headers", [False, True])
def test_undo_on_fedora_after_a_kernel_update(cli, scratch, monkeypatch, had_headers):
    scratch.add_package_manager("dnf")
    scratch.add_programs("v4l2loopback-ctl")
    scratch.write("dev/v4l2loopback")
    if had_headers:
        scratch.write("packages/kernel-devel-6.0.0")
    packaged = scratch.root / "usr/lib/modprobe.d/98-v4l2loopback.conf"
    packaged.parent.mkdir(parents=True)
    monkeypatch.setenv("RPM_FUSION_OPTIONS", str(packaged))
    cli("setup", "--yes")
    assert [camera.label for camera in driver.present_cameras()] == ["OBS Virtual Camera", "rtcolor"]
    scratch.write("packages/kernel-devel-6.2.0")
    scratch.write("packages/kmod-v4l2loopback-6.2.0")

    assert "is undone" in cli("setup", "--undo", "--yes").out
    left = {"kernel-devel-6.0.0", "kernel-devel-6.2.0"} if had_headers else set()
    assert {path.name for path in scratch.root.glob("packages/*")} == {"bash", *left}
    assert not driver.is_loaded()


@pytest.mark.parametrize(
    ("manager", "files", "advice"),
    [
        (Apt, [], "headers of the running kernel.*apt full-upgrade.*restart"),
        (Apt, [HEADERS, "packages/v4l2loopback-dkms", BUILD_LOG], f"does not build.*{BUILD_LOG}.*newer"),
        (Dnf, [], "RPM Fusion"),
        (Dnf, ["packages/akmod-v4l2loopback"], "headers of the running kernel.*dnf upgrade"),
    ],
)
def test_the_advice_for_a_missing_driver_fits_its_cause(scratch, manager, files, advice):
    scratch.add_package_manager(manager.__name__.lower())
    for name in files:
        scratch.write(name)
    assert re.search(advice, manager().driver_advice("6.1.0-18-amd64"))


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


def test_setup_compiles_unless_that_is_done(cli, scratch, monkeypatch):
    scratch.add_package_manager("apt")
    compiled = []
    monkeypatch.setattr("rtcolor.system.setup.compile_in_a_process", lambda: compiled.append(True))
    monkeypatch.setattr("rtcolor.system.setup.is_compiled_for_calls", lambda: bool(compiled))
    assert "rtcolor compile" in cli("setup", "--yes").out
    assert "nothing to do" in cli("setup", "--yes").out
    assert len(compiled) == 1
