"""Cameras, files and pipes that say more of themselves than most, or that are easily misread."""

import json
import os
import struct
from itertools import product
from pathlib import Path

import av
import cv2
import numpy as np
import pytest

from rtcolor import Corrector, RtcolorError, Stream
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color.pixel_format import PixelFormat, mosaic_of
from rtcolor.color.transfer import decode, encode_srgb
from rtcolor.live import meter
from rtcolor.live.player import Player
from rtcolor.video.decoding.fields import woven_in_sequence
from rtcolor.video.decoding.mjpg import MjpgDecoder
from rtcolor.video.pictures.reading import read_picture
from rtcolor.video.source import Request
from tests import support
from tests.calibration.test_raspberry_pi import made_algorithms, write_tuning
from tests.sensor.dng import write_dng

SMOOTH = cv2.resize(np.random.default_rng(0).uniform(0.1, 0.4, (4, 5, 3)), (80, 64), interpolation=cv2.INTER_CUBIC)
MOSAIC = mosaic_of(SMOOTH, "bggr")
TO_CAMERA = np.array([[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.204, 1.057]]) / 2


# Tunings


def test_a_tuning_without_bayes_is_balanced_by_grey_world(here):
    algorithms = made_algorithms()
    algorithms["rpi.awb"]["bayes"] = 0
    corrector = Corrector(write_tuning(here / "noir.json", algorithms), layout="rgb", lens_shading=False)
    grey = corrector.process(np.full((16, 16, 3), (0.45, 0.4, 0.38), np.float32))
    assert np.ptp(grey) <= 1


@pytest.mark.parametrize(("name", "level"), [("ov5640", 1024), ("my-IMX335", 3200), ("imx462", 3840), ("other", 4096)])
def test_a_yaml_tuning_with_no_black_level_has_its_sensors(cli, here, name, level):
    path = here / f"{name}.yaml"
    path.write_text("algorithms:\n  - Ccm:\n      ccms:\n        - {ct: 5000, ccm: [1, 0, 0, 0, 1, 0, 0, 0, 1]}\n")
    assert ("--black-level" in cli("show", path).err) == (name == "other")
    assert CalibrationModel.load(path).black_level == level / 65536


# DNG


def gains(rows, columns, channel):
    """A slope of gain, which bilinear interpolation gives exactly. The map reaches from edge to edge."""
    return 1 + (0.5 + 0.2 * channel) * rows[:, None] + 0.3 * columns


def gain_map(top, left, pitch, channels):
    maps = np.dstack([gains(np.linspace(0, 1, 3), np.linspace(0, 1, 5), channel) for channel in channels])
    area = top, left, 64, 80, 0, len(channels), pitch, pitch
    body = struct.pack(">10I4dI", *area, 3, 5, 1 / 2, 1 / 4, 0, 0, len(channels)) + maps.astype(">f4").tobytes()
    return struct.pack(">4I", 9, 0x01030000, 1, len(body)) + body


BY_SITE = b"".join(gain_map(row, column, 2, [2 - row - column]) for row, column in product((0, 1), repeat=2))
OTHER_OPCODE = struct.pack(">4I", 1, 0x01030000, 1, 8) + bytes(8)


@pytest.mark.parametrize(
    "opcodes",
    [
        (51009, struct.pack(">I", 4) + BY_SITE),
        (51022, struct.pack(">I", 2) + OTHER_OPCODE + gain_map(0, 0, 1, range(3))),
    ],
    ids=["on the mosaic", "after demosaicing"],
)
def test_a_dngs_gain_map_is_applied(here, opcodes):
    rows, columns = ((np.arange(side) + 0.5) / side for side in (64, 80))
    shading = mosaic_of(np.dstack([gains(rows, columns, channel) for channel in range(3)]), "bggr")
    path = write_dng(here / "a.dng", 4096 + 61439 * MOSAIC / shading, 4096, TO_CAMERA, opcodes=opcodes)
    assert read_picture(path).frame.pixels == pytest.approx(4096 + 61439 * MOSAIC, abs=4)
    with Stream(path) as corrected, Stream(path, lens_shading=False) as shaded:
        assert next(corrected).original.mean() > next(shaded).original.mean() + 10

    tag, data = opcodes
    write_dng(path, 65535 * MOSAIC, 0, TO_CAMERA, opcodes=(tag, data[:-6]))
    with pytest.raises(RtcolorError, match="--no-lens-shading"):
        read_picture(path)


@pytest.mark.parametrize(
    ("rate", "flags", "fps"), [((24000, 1001), (), 23.976), ((24, 1), ("--fps", 12), 12), ((1, 0), (), 30)]
)
def test_cinema_dng_has_its_rate_and_its_sound_is_named(cli, here, rate, flags, fps):
    (here / "take").mkdir()
    (here / "take/take.wav").write_bytes(b"RIFF")
    for number in range(4):
        write_dng(here / f"take/{number}.dng", 65535 * MOSAIC, 0, TO_CAMERA, rate=rate)
    assert "take.wav is not read" in cli("run", "take", *flags, "-o", "take.mp4").err
    with av.open("take.mp4") as video:
        assert float(video.streams.video[0].average_rate) == pytest.approx(fps, abs=0.005)


# Astronomy and machine vision


@pytest.mark.parametrize("bits", [8, 12])
def test_bayer_ser_is_read_once_its_layout_is_given(cli, here, bits):
    samples = np.rint(MOSAIC * (2**bits - 1)).astype("<u2" if bits > 8 else "u1")
    head = b"LUCAM-RECORDER" + struct.pack("<7i", 0, 11, 0, 80, 64, bits, 2) + bytes(136)
    Path("clip.ser").write_bytes(head + samples.tobytes() * 2)
    said = cli("run", "clip.ser", "-o", "out.png", status=2).err
    assert "SER" in said
    assert "--layout bggr" in said
    with Stream("clip.ser", layout="bggr", bits=bits) as video, Stream([samples], layout="bggr", bits=bits) as array:
        assert np.array_equal(next(video).pixels, next(array).pixels)


def test_fits_is_refused_by_name(cli):
    support.ffmpeg("-f", "lavfi", "-i", "testsrc=s=32x32", "-frames:v", 1, "-pix_fmt", "gray16be", "shot.fits")
    assert "FITS is not read" in cli("run", "shot.fits", "--layout", "rggb", "-o", "out.png", status=2).err


def low_bits_first(samples, bits):
    return np.packbits((samples[..., None] >> np.arange(bits) & 1).astype(np.uint8).ravel(), bitorder="little")


@pytest.mark.parametrize("level", [1, 0.05])
@pytest.mark.parametrize("packing", ["Bayer10p", "Bayer12p", "Bayer12Packed", "MIPI10", "MIPI12"])
def test_genicams_packings_are_told_from_mipis(here, packing, level):
    bits = 10 if "10" in packing else 12
    noise = np.random.default_rng(0).normal(0, 0.003, MOSAIC.shape)
    samples = np.rint((0.06 + level * MOSAIC + noise) * (2**bits - 1)).astype(np.uint16)
    data = PixelFormat("bggr", bits, packed=True).pack(samples)
    if packing.endswith("p"):
        data = low_bits_first(samples, bits)
    elif packing.endswith("Packed"):
        data = data.reshape(-1, 3)[:, [0, 2, 1]]
    Path("frame.raw").write_bytes(data.tobytes())
    with Stream("frame.raw", size=(80, 64), layout="bggr", bits=bits, packed=True) as stream:
        if packing.startswith("MIPI"):
            assert next(stream).pixels.shape == (64, 80, 3)
        else:
            with pytest.raises(RtcolorError, match=f"{packing},"):
                next(stream)


# Fields


@pytest.mark.parametrize("marks", [(1, 2), (2, 1), (0, 0)])
def test_two_jpeg_fields_in_one_buffer(marks):
    def field(mark, is_top):
        jpeg = cv2.imencode(".jpg", np.full((24, 64, 3), 200 if is_top else 50, np.uint8))[1].tobytes()
        return jpeg[:2] + b"\xff\xe0\0\x10AVI1" + bytes([mark]) + bytes(9) + jpeg[2:] + bytes(5)

    is_top_first = marks != (2, 1)
    buffer = field(marks[0], is_top_first) + field(marks[1], not is_top_first)
    frame = MjpgDecoder("camera", Request(), height=48).decode(buffer)
    assert frame.size == (64, 48)
    assert frame.pixels.luma[:, 0] == pytest.approx([200, 50] * 24, abs=2)
    assert MjpgDecoder("camera", Request(), height=48).decode(buffer[:-300]) is None


@pytest.mark.parametrize("is_bottom_first", [False, True])
@pytest.mark.parametrize("layout", ["yuyv", "bgr", "nv12", "i420"])
def test_sequential_fields(layout, is_bottom_first):
    format = PixelFormat(layout)
    frame = np.random.default_rng(0).integers(256, size=format.shape(8, 8), dtype=np.uint8)
    planes = {"nv12": (frame[:8], frame[8:]), "i420": format.planes_of(frame) if layout == "i420" else ()}
    order = (1, 0) if is_bottom_first else (0, 1)
    stored = np.concatenate([plane[row::2].ravel() for plane in planes.get(layout, [frame]) for row in order])
    assert np.array_equal(
        woven_in_sequence(stored.reshape(frame.shape), format, is_bottom_first=is_bottom_first), frame
    )


# A pipe that hangs, and a run that is killed


def test_a_pipe_whose_writer_hangs_is_reported_and_may_go_on(here, monkeypatch):
    monkeypatch.setattr("rtcolor.video.source.STALL_SECONDS", 0.2)
    monkeypatch.setattr(meter, "STALL_SECONDS", 0.2)
    os.mkfifo("frames.raw")
    with Path("frames.raw").open("r+b", buffering=0) as writer, Stream("frames.raw", size=(8, 8)) as stream:
        player = Player(stream)
        writer.write(bytes(192 * 5))
        for _ in range(5):
            player.meter.add(frame := player.loop.poll(60))
            frame.stamps.written = frame.stamps.balanced
        player.meter.settle(await_window=False)
        assert "gives no frames" in support.wait_for(lambda: player.publisher.trouble)
        support.wait_for(lambda: player.meter.recent().fps == 0)
        monkeypatch.undo()
        writer.write(bytes(192))
        assert player.loop.poll(60)
        support.wait_for(lambda: player.publisher.trouble is None)


def test_an_unfinished_trace_is_a_bare_array(here):
    with Stream([np.zeros((8, 8, 3), np.uint8)] * 3) as stream:
        player = Player(stream)
        player.trace_to("trace.json")
        so_far = []
        player.meter.observers.append(lambda record: so_far.append(Path("trace.json").read_text()))
        player.run()
    events = json.loads(so_far[-1] + "]")
    assert sum(event["name"] == "frame" for event in events) == 3
    assert json.loads(Path("trace.json").read_text())["traceEvents"][: len(events)] == events


# A cast that is left


def still_life(gains):
    from rtcolor.demo.scene import Scene, surfaces
    from rtcolor.fitting.spectra.colorimetry import true_srgb

    light = 0.6 * Scene().under(true_srgb(surfaces()), np.ones(3)) * gains
    return np.rint(255 * encode_srgb(cv2.resize(light, (160, 120), interpolation=cv2.INTER_AREA)))[..., ::-1]


def test_a_cast_that_is_left_is_named_with_its_flag(cli, here):
    Path("photos").mkdir()
    cv2.imwrite("photos/good.png", still_life((1, 1, 1)).astype(np.uint8))
    cv2.imwrite("photos/blue.png", still_life((0.82, 1, 1.18)).astype(np.uint8))
    assert "--remove-cast" not in cli("run", "photos/good.png", "-o", "good.png").err
    assert "1 of the 2 pictures" in cli("run", "photos", "-o", "out/").err
    assert "--remove-cast" in cli("run", "photos/blue.png", "-o", "left.png").err
    assert "--remove-cast" not in cli("run", "photos/blue.png", "--remove-cast", "-o", "removed.png").err

    def blueness(name):
        blue, _, red = decode(cv2.imread(name) / 255, "srgb").mean(axis=(0, 1))
        return np.log(blue / red)

    errors = [abs(blueness(name) - blueness("good.png")) for name in ("removed.png", "left.png")]
    assert errors[0] < 0.4 * errors[1]
