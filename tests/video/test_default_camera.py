"""Which of a Linux machine's cameras is the default, with nodes that answer as their drivers do."""

import errno
import sys
from contextlib import closing
from pathlib import Path

import pytest

from rtcolor import Stream, cameras
from rtcolor.errors import DeviceError
from rtcolor.system import linux_cameras, service, webcam_name
from rtcolor.video.cameras import find_camera, linux, open_camera, v4l2_camera
from rtcolor.video.source import Request
from rtcolor.video.v4l2 import abi, device

INFRARED = b"uvcvideo", b"Integrated IR Camera", abi.CAN_CAPTURE
WEBCAM = b"uvcvideo", b"Integrated Camera: Integrated C", abi.CAN_CAPTURE
TRUNCATED = b"uvcvideo", b"Integrated Camera: Integrated I", abi.CAN_CAPTURE
IPU6 = b"isys", b"ipu6", abi.CAN_CAPTURE | abi.IO_MC
RELAY = b"v4l2 loopback", b"Intel MIPI Camera", abi.CAN_CAPTURE
OBS = b"v4l2 loopback", b"OBS Virtual Camera", abi.CAN_CAPTURE


@pytest.fixture
def attach(here, monkeypatch):
    monkeypatch.setenv("PATH", str(here))

    def attach(*nodes):
        def ioctl(descriptor, request, argument):
            number = int(Path(f"/proc/self/fd/{descriptor}").readlink().name.removeprefix("video"))
            if request == abi.QUERYCAP:
                argument.driver, argument.card, capabilities = nodes[number]
                argument.device_capabilities = abi.CAN_STREAM | capabilities
            elif request == abi.ENUM_FMT and not argument.index:
                argument.fourcc = abi.fourcc("YUYV")
            elif request != abi.G_FMT:
                raise OSError(errno.EINVAL, "")

        paths = [here / f"video{number}" for number in range(len(nodes))]
        for path in paths:
            path.touch()
        monkeypatch.setattr(device.fcntl, "ioctl", ioctl)
        monkeypatch.setattr(v4l2_camera, "device_paths", lambda: paths)
        return [str(path) for path in paths]

    return attach


@pytest.fixture
def cam(here):
    (here / "cam").write_text(f"#!{sys.executable} -IS\n{Path(__file__).with_name('cam_stand_in.py').read_text()}")
    (here / "cam").chmod(0o755)


def test_it_is_never_an_infrared_one(attach, here, monkeypatch):
    _, webcam = attach(INFRARED, WEBCAM)
    assert find_camera(None)[0] == webcam
    attach(INFRARED)
    with pytest.raises(DeviceError, match="infrared"):
        find_camera(None)

    _, webcam = attach(TRUNCATED, WEBCAM)
    (here / "cvideo0").write_text("I:1\nE:ID_INFRARED_CAMERA=1\n")
    monkeypatch.setattr(device, "_UDEV_RECORDS", here)
    monkeypatch.setattr(device.Device, "attribute", lambda node, name: node.path.name)
    assert find_camera(None)[0] == webcam


def test_a_relayed_camera_can_be_the_webcam_but_not_obss_or_the_output(attach, cam):
    _, _, output, relay = attach(IPU6, OBS, RELAY, RELAY)
    assert list(linux.webcams([Path(output)])) == [relay, "libcamera:1"]


def test_where_there_is_no_other_it_is_libcameras(attach, cam):
    attach(IPU6, IPU6)
    [listed] = cameras()
    assert (listed.device, listed.name, len(listed.modes)) == ("libcamera:1", "Internal front camera", 3)
    assert [finding.text for finding in linux_cameras._libcamera_cameras()] == [
        "libcamera:1: Internal front camera; through libcamera"
    ]
    with Stream(strength=0) as stream:
        frame = next(stream)
    assert frame.pixels.shape == (48, 66, 3)
    assert (frame.pixels == (60, 120, 180)).all()
    with closing(open_camera("libcamera:1", Request())) as camera:
        assert [camera.read().dropped_before for _ in range(3)] == [0, 1, 1]
    assert camera._capture._process.returncode is not None


def test_setup_stores_the_id_of_libcameras_camera(cam, attach, config_folder):
    name = webcam_name.lasting_name("libcamera:1")
    assert name == r"libcamera:\_SB_.PC00.LNK0"
    service.unit_path().parent.mkdir(parents=True)
    service.unit_path().write_text(service.Service("/dev/video10", 8080, False, name).unit())
    assert find_camera(service.installed_webcam())[0] == "libcamera:1"


def test_without_libcameras_program_its_package_is_named(attach, cli):
    attach(IPU6)
    assert linux_cameras.lacks_libcamera()
    for source in [], ["libcamera:0"]:
        assert "libcamera-tools" in cli("run", *source, "--no-window", status=1).err
