"""What the real drivers in test_v4l2.py and test_uvc.py cannot do."""

import ctypes
import errno
import json
import re
import subprocess
import sys
import threading
import time
from contextlib import closing

import numpy as np
import pytest

from rtcolor import RtcolorError, Stream
from rtcolor.backends.reference import camera_signal
from rtcolor.bench.frames import make_frames
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.stream.stream import loop_of
from rtcolor.video.cameras import linux, v4l2_camera
from rtcolor.video.cameras.planes import SeparatePlanes
from rtcolor.video.decoding.mjpg import MjpgDecoder
from rtcolor.video.feeds.feed import ThreadedFeed
from rtcolor.video.frame import Frame
from rtcolor.video.modes import Mode
from rtcolor.video.sinks.picture import encode_picture
from rtcolor.video.source import Request, Source
from rtcolor.video.v4l2 import abi, device
from tests import support
from tests.video.fake_opencv import Hardware, System
from tools.machine.commands import WITH_V4L2


def test_the_structures_match_the_kernels_header(here):
    numbers = {name: value for name, value in vars(abi).items() if isinstance(value, int)}
    requests = {name: number for name, number in numbers.items() if number >> 8 & 255 == ord("V")}
    values = {f"VIDIOC_{name}": number for name, number in requests.items()}
    values |= {
        "offsetof(struct v4l2_buffer, m)": abi.Buffer.offset.offset,
        "sizeof(struct v4l2_pix_format)": ctypes.sizeof(abi.Picture),
        "sizeof(struct v4l2_pix_format_mplane)": ctypes.sizeof(abi.MultiplanarPicture),
        "offsetof(struct v4l2_pix_format_mplane, quantization)": abi.MultiplanarPicture.range.offset,
        "sizeof(struct v4l2_plane)": ctypes.sizeof(abi.Plane),
        "offsetof(struct v4l2_plane, data_offset)": abi.Plane.data_offset.offset,
        "offsetof(struct v4l2_event, u)": abi.Event.payload.offset,
        "V4L2_CAP_VIDEO_OUTPUT_MPLANE": abi.CAN_OUTPUT_MPLANE,
        "V4L2_EVENT_PRIVATE_START": abi.PRIVATE_EVENTS,
        "V4L2_EVENT_SUB_FL_SEND_INITIAL": abi.SEND_INITIAL,
    }
    aliases = {"white_balance_automatic": "auto_white_balance", "exposure_dynamic_framerate": "exposure_auto_priority"}
    values |= {f"V4L2_CID_{aliases.get(name, name).upper()}": number for name, number in abi.CONTROLS.items()}
    values |= {"V4L2_CAP_IO_MC": abi.IO_MC}
    checks = "".join(f'_Static_assert({name} == {value}u, "{name}");' for name, value in values.items())
    source = f"#include <stddef.h>\n#include <linux/videodev2.h>\n{checks}"
    result = subprocess.run(
        [support.need("cc"), "-fsyntax-only", "-xc", "-"], input=source, capture_output=True, text=True
    )
    assert len(requests) == 17
    assert result.stderr == ""


def install_node_that_never_streams(folder, monkeypatch, driver, capabilities):
    """As a part of a pipeline does, it lists formats but does not stream until the rest is set up."""

    def ioctl(descriptor, request, argument):
        if request == abi.QUERYCAP:
            argument.driver = driver
            argument.device_capabilities = abi.CAN_STREAM | capabilities
        elif request == abi.ENUM_FMT and not argument.index:
            argument.fourcc = abi.fourcc("YUYV")
        elif request == abi.G_FMT:
            argument.picture.width, argument.picture.height = 640, 480
        elif request != abi.S_FMT:
            raise OSError(errno.EPIPE if request == abi.STREAMON else errno.EINVAL, "")

    (folder / "video0").touch()
    monkeypatch.setattr(device.fcntl, "ioctl", ioctl)
    monkeypatch.setattr(v4l2_camera, "device_paths", lambda: [folder / "video0"])


@pytest.mark.parametrize(
    ("driver", "capabilities"),
    [
        (b"rp1-cfe", abi.CAN_CAPTURE | abi.IO_MC),
        (b"bcm2835-isp", abi.CAN_CAPTURE),
        (b"rkisp1", abi.CAN_CAPTURE_MPLANE | abi.IO_MC),
        (b"pispbe", abi.CAN_CAPTURE_MPLANE),
    ],
)
def test_a_node_that_needs_libcamera_is_passed_over_and_named(cli, here, monkeypatch, driver, capabilities):
    install_node_that_never_streams(here, monkeypatch, driver, capabilities)
    listed = cli("cameras", "--json")
    assert json.loads(listed.out) == []
    assert "needs libcamera" in listed.err
    assert re.search("no camera found.*libcamera.*docs/rigs.md", cli("run", "--no-window", status=1).err)
    with pytest.raises(RtcolorError, match="libcamera"):
        linux.open_camera(str(here / "video0"), Request())


def test_a_multiplanar_codec_is_no_camera(cli, here, monkeypatch):
    install_node_that_never_streams(here, monkeypatch, b"codec", abi.CAN_CAPTURE_MPLANE | abi.CAN_OUTPUT_MPLANE)
    assert json.loads(cli("cameras", "--json").out) == []


def test_without_pyav_a_camera_is_asked_for_uncompressed_frames(here, monkeypatch):
    install_node_that_never_streams(here, monkeypatch, b"uvcvideo", abi.CAN_CAPTURE)
    modes = [Mode("MJPG", (1280, 720), (30,)), Mode("YUYV", (1280, 720), (10,))]
    monkeypatch.setattr(device.Device, "modes", lambda *_: modes)
    monkeypatch.setattr(v4l2_camera.BufferQueue, "start", lambda _: None)

    def granted():
        with closing(linux.open_camera(None, Request())) as camera:
            return camera.granted

    assert "MJPG" in granted()
    monkeypatch.setitem(sys.modules, "av", None)
    monkeypatch.delitem(sys.modules, "rtcolor.video.decoding.mjpg")
    assert "YUYV" in granted()
    modes.pop()
    with pytest.raises(RtcolorError, match="pip install av"):
        granted()


@pytest.mark.parametrize(("layout", "strides"), [("nv12", (16, 32)), ("i420", (16, 4, 8))])
def test_separate_planes_lose_their_padding(layout, strides):
    """Boards' drivers pad each plane's rows in their own way, which vivid does not."""
    frame = np.arange(48, dtype=np.uint8)
    if layout == "nv12":
        planes = [frame[:32].reshape(4, 8), frame[32:].reshape(2, 8)]
    else:
        planes = [frame[:32].reshape(4, 8), *frame[32:].reshape(2, 2, 4)]
    buffers = []
    for plane, stride in zip(planes, strides, strict=True):
        buffers.append(np.pad(plane, [(0, 1), (0, stride - plane.shape[1])], constant_values=255).ravel())
    separate = SeparatePlanes("camera", layout, (8, 4), strides)
    assert separate.joined(buffers).tolist() == frame.tolist()
    assert len(separate.joined([*buffers[:-1], buffers[-1][:5]])) < len(frame)
    with pytest.raises(RtcolorError, match="stride of 6 bytes for rows of 8"):
        SeparatePlanes("camera", layout, (8, 4), (6, *strides[1:]))


def test_the_virtual_machine_names_the_driver_source_that_it_lacks(here):
    environment = support.environment(V4L2_NEW_LOOPBACK="1", RTCOLOR_TEST_DATA=str(here))
    ended = subprocess.run([WITH_V4L2, "true"], env=environment, capture_output=True, text=True)
    assert ended.returncode == 2
    assert f"needs the source of v4l2loopback in {here}/v4l2loopback" in ended.stderr


def jpeg(picture, **options):
    return encode_picture(picture, "JPEG", **{"subsampling": 1} | options)


def without_huffman_tables(data):
    while (at := data.find(b"\xff\xc4", 0, data.find(b"\xff\xda"))) > 0:
        data = data[:at] + data[at + 2 + int.from_bytes(data[at + 2 : at + 4]) :]
    return data


@pytest.mark.parametrize("options", [{}, {"restart_marker_rows": 1}, {"subsampling": 2}, {"subsampling": 0}], ids=str)
def test_spare_bytes_in_mjpg_are_ordinary_and_lost_ones_are_not(capfd, options):
    picture = make_frames("bgr", (640, 480))[0]
    decoder = MjpgDecoder("webcam", Request())
    data = jpeg(picture, **options)
    padded = re.sub(rb"(?=\xff[\xd0-\xd7\xd9])", bytes(range(1, 40)), data)
    for harmless in data, padded, data + bytes(500), without_huffman_tables(data):
        for damaged in harmless[:9000] + harmless[10_000:], harmless[:9000], b"", b"not a picture":
            assert decoder.decode(np.frombuffer(damaged, np.uint8)) is None
        frame = decoder.decode(np.frombuffer(harmless, np.uint8))
        assert np.abs(255 * camera_signal(frame.pixels, frame.format)[..., ::-1] - picture).mean() < 2
    assert capfd.readouterr().err == ""


def test_a_pause_drops_nothing(monkeypatch):
    System("win32", Hardware()).install(monkeypatch)
    with Stream() as stream:
        for _ in range(2):
            next(stream)
        loop_of(stream).idle(0.5)
        assert next(stream).dropped == 0
        time.sleep(0.5)
        assert next(stream).dropped > 5


class Sticking(Source):
    """Gives one frame, and then never returns."""

    name = "sticking"
    live = True
    restored = False

    def __init__(self):
        self.given = False

    def read(self):
        if self.given:
            threading.Event().wait()
        self.given = True
        return Frame(np.zeros((2, 2, 3), np.uint8), PixelFormat(), captured=time.perf_counter())

    def reopen(self):
        return Sticking()

    def restore(self):
        self.restored = True


def test_a_stuck_read_is_abandoned_for_a_new_connection():
    feed = ThreadedFeed(Sticking)
    first, second = (support.wait_for(lambda: feed.peek(0.05) and feed.take()) for _ in range(2))
    feed.close()
    assert second.time > first.time


def test_a_stuck_read_does_not_hold_up_the_exit():
    feed = ThreadedFeed(Sticking, reconnect=False)
    support.wait_for(lambda: feed.peek(0.05) and feed.take())
    with pytest.raises(RtcolorError, match="frozen"):
        support.wait_for(lambda: feed.peek(0.05) and feed.take())
    feed.close()
    assert feed.source.restored
