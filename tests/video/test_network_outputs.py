"""Network outputs, with FFmpeg as the receiver."""

import signal
import socket
import subprocess
from contextlib import contextmanager

import av
import numpy as np
import pytest

from rtcolor import Stream
from rtcolor.cli.options import parse_bitrate
from rtcolor.stream.stream import loop_of
from rtcolor.video.sinks import open_sink
from tests import support
from tools.helpers.servers import SECRET, picture, refusing, serving

BGR = 40, 120, 200


@contextmanager
def sending(address, pixels, **options):
    """Gives a function that writes one more frame to the address."""
    with Stream([pixels], loop=True, strength=0) as stream:
        loop = loop_of(stream)
        sink = open_sink(address, loop.source, endless=True, stopping=lambda: False, **options)

        def write():
            frame = loop.poll(1)
            sink.write(frame.for_sink(sink), frame.source)

        try:
            yield write
        finally:
            sink.close("finished")


def receive(address, listening, write):
    """Returns the mean colour of a few frames."""
    reading = "-analyzeduration", 100_000, "-fpsprobesize", 0, *listening, "-i", address
    writing = "-frames:v", 3, "-s", "1x1", "-sws_flags", "area+accurate_rnd", "-pix_fmt", "bgr24", "-f", "rawvideo", "-"
    command = [support.need("ffmpeg"), "-v", "fatal", "-nostdin", *reading, *writing]
    with support.running(command, stdout=subprocess.PIPE) as receiver:

        def has_finished():
            write()
            write()
            return receiver.poll() is not None

        support.wait_for(has_finished)
        return list(receiver.stdout.read())


@pytest.mark.parametrize(
    ("scheme", "path", "query", "listening"),
    [
        ("rtsp", "/live", "", ["-rtsp_flags", "listen"]),
        ("rtmp", "/live/key", "", ["-listen", 1]),
        ("srt", "", "?mode=listener", []),
        ("udp", "", "?localaddr=127.0.0.1", []),
        ("tcp", "", "?listen", []),
    ],
)
def test_a_receiver_that_comes_late_and_another_after_it_get_true_colours(scheme, path, query, listening):
    address = f"{scheme}://127.0.0.1:{support.free_port()}{path}"
    with sending(address, np.full((95, 127, 3), BGR, np.uint8)) as write:
        write()
        for _ in range(2):
            assert receive(address + query, listening, write) == pytest.approx(BGR * 3, abs=4)


@pytest.mark.parametrize("scheme", ["rtsp", "rtmp", "tcp"])
def test_a_receiver_that_is_stuck_holds_up_no_frame(scheme):
    noise = np.random.default_rng(0).integers(256, size=(240, 320, 3), dtype=np.uint8)
    with (
        serving(lambda connection, request, stop: stop.wait()) as (host, requests),
        sending(f"{scheme}://{host}/a/b", noise) as write,
    ):
        support.wait_for(lambda: write() or requests)
        for _ in range(300):  # were each to wait for the sender's timeout, this would take a quarter of an hour
            write()


def test_an_rtsp_receiver_that_stalls_is_noticed(caplog):
    address = f"rtsp://127.0.0.1:{support.free_port()}/live"
    command = [
        support.need("ffmpeg"),
        "-v",
        "fatal",
        "-nostdin",
        "-rtsp_flags",
        "listen",
        "-i",
        address,
        "-f",
        "null",
        "-",
    ]
    noise = np.random.default_rng(0).integers(256, size=(240, 320, 3), dtype=np.uint8)
    caplog.set_level("INFO", "rtcolor")
    with support.running(command) as receiver, sending(address, noise, bits_per_second=4 * 10**6) as write:
        support.wait_for(lambda: write() or "sending H.264" in caplog.text)
        receiver.send_signal(signal.SIGSTOP)
        support.wait_for(lambda: write() or "has taken nothing for 3 s" in caplog.text)


def test_rtmp_has_a_silent_sound_track(here):
    address = f"rtmp://127.0.0.1:{support.free_port()}/live/key"
    command = [support.need("ffmpeg"), "-v", "fatal", "-nostdin", "-analyzeduration", 100_000, "-listen", 1]
    with (
        support.running([*command, "-i", address, "-t", 1, "-c", "copy", "got.flv"]) as receiver,
        sending(address, np.full((48, 64, 3), BGR, np.uint8)) as write,
    ):
        support.wait_for(lambda: write() or receiver.poll() is not None)
    with av.open("got.flv") as received:
        sound = np.hstack([frame.to_ndarray() for frame in received.decode(audio=0)])
    assert sound.shape[1] > 35_000
    assert not sound.any()


def test_an_absent_receiver_is_named_without_its_secret(cli, here):
    (here / "in.png").write_bytes(picture("PNG"))
    with refusing() as host:
        said = cli("run", "in.png", "-o", f"rtmp://cam:{SECRET}@{host}/live/{SECRET}")
    assert f"rtmp://{host}/…: nothing was sent" in said.err
    assert SECRET not in said.err + said.out


def test_a_file_is_sent_whole_at_the_bitrate(cli, here):
    noise = "-f", "lavfi", "-i", "testsrc2=s=160x120:r=25:d=1,noise=alls=60:allf=t"
    support.ffmpeg(*noise, "in.mkv")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        cli("run", "in.mkv", "-o", f"tcp://127.0.0.1:{listener.getsockname()[1]}", "--bitrate", "200k")
        listener.settimeout(30)
        with listener.accept()[0] as connection, connection.makefile("rb") as received:
            (here / "out.ts").write_bytes(received.read())
    probe = support.ffprobe("out.ts", "-show_packets")
    assert len(probe["packets"]) == 25
    assert 100e3 < 8 * sum(int(packet["size"]) for packet in probe["packets"]) < 320e3
    (video,) = probe["streams"]
    assert (video["codec_name"], video["has_b_frames"], video["color_space"]) == ("h264", 0, "bt709")


def test_bitrates_as_people_type_them(cli):
    assert {parse_bitrate(text) for text in ("2500k", "2.5M", "2,5 Mbit/s", "2500000", "2500kbps")} == {2_500_000}
    assert "from 10k" in cli("run", "in.mp4", "-o", "tcp://127.0.0.1:1", "--bitrate", "2500", status=2).err
    assert "for a network output" in cli("run", "in.mp4", "-o", "out.mp4", "--bitrate", "2M", status=2).err
