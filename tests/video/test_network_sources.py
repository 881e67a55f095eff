"""Network cameras as they really behave."""

import base64
import hashlib
import re
import socket
import subprocess
import sys
import time
from contextlib import closing
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest

from rtcolor import RtcolorError, Stream
from rtcolor.video.decoding.jpegs import split_jpegs
from rtcolor.video.source import Request
from rtcolor.video.sources import network, open_source, pace
from tests import support
from tools.helpers.servers import MULTIPART, SECRET, once, part, picture, refusing, repeating, serving, whole

JPEG = picture()
PATTERN = ["-f", "lavfi", "-i", "testsrc2=s=64x48:r=25", "-pix_fmt", "yuv420p", "-c:v", "libx264", "-g", 5]
UNTYPED = b"HTTP/1.0 200 OK\r\n\r\n"


def chunk(data):
    return b"%x\r\n%s\r\n" % (len(data), data)


def frames_of(source, count=3, **options):
    with Stream(source, reconnect=False, **options) as stream:
        return list(islice(stream, count))


# Motion JPEG


@pytest.mark.parametrize(
    ("head", "piece"),
    [
        (MULTIPART, part(JPEG)),
        (MULTIPART, part(JPEG).removeprefix(b"--next\r\n") + b"--next\r\n"),
        (MULTIPART, b"other\nContent-type: image/jpeg\n\n" + JPEG),
        (MULTIPART, b"--next\r\nContent-Length: 7\r\n\r\n" + JPEG + bytes(9)),
        (MULTIPART, part(JPEG[:200] + b"\xff\xd9") + part(JPEG)),
        (MULTIPART[:-2] + b"Transfer-Encoding: chunked\r\n\r\n", chunk(part(JPEG)[:99]) + chunk(part(JPEG)[99:])),
        (UNTYPED, part(JPEG)),
        (UNTYPED, JPEG),
    ],
    ids=["proper", "boundary last", "other boundary", "wrong length", "damaged", "chunked", "no type", "bare"],
)
def test_motion_jpeg_however_it_is_framed(head, piece):
    with serving(repeating(head, piece)) as (host, requests):
        frames = frames_of(f"http://{host}/stream")
    assert [frame.original.mean() for frame in frames] == pytest.approx([120] * 3, abs=2)
    assert len(requests) == 1


@pytest.mark.parametrize("step", [1, 7, 10_000])
def test_a_jpeg_ends_at_its_own_end_and_not_its_thumbnails(step):
    jpegs = [picture(comment=JPEG), picture(progressive=True), JPEG[:-30], picture(restart_marker_rows=1)]
    data = b"\xff\xd8between".join(jpegs[:3]) + jpegs[3]
    pieces = (data[start : start + step] for start in range(0, len(data), step))
    assert list(split_jpegs(lambda: next(pieces, b""))) == jpegs


def is_logged_in(request, scheme, password):
    if scheme == "Basic":
        return base64.b64encode(f"cam:{password}".encode()).decode() in request
    given = dict(re.findall(r'(\w+)="([^"]*)"', request))

    def md5(text):
        return hashlib.md5(text.encode()).hexdigest()

    return given.get("response") == md5(f"{md5(f'cam:r:{password}')}:n:{md5('GET:/a?b=1')}")


@pytest.mark.parametrize("scheme", ["Basic", "Digest"])
def test_a_login_is_sent_and_a_wrong_one_only_once(scheme):
    def answer(connection, request, stop):
        if is_logged_in(request, scheme, f"{SECRET}/"):
            connection.sendall(whole(JPEG, "image/jpeg"))
        else:
            connection.sendall(f'HTTP/1.0 401 No\r\nWWW-Authenticate: {scheme} realm="r", nonce="n"\r\n\r\n'.encode())

    with serving(answer) as (host, requests):
        assert len(frames_of(f"http://cam:{SECRET}%2F@{host}/a?b=1")) == 1
        with pytest.raises(RtcolorError, match="401 Unauthorized"):
            Stream(f"http://cam:wrong@{host}/a?b=1")
    assert len(requests) == 4


# Pace


@pytest.mark.parametrize(
    ("fps", "gaps", "seconds"),
    [(None, [0.04] * 20, 1.5), (None, [5] * 9, 15), (None, [0.01] * 12, 30), (None, [0.04, 2] * 5, 6), (0.02, [], 150)],
)
def test_patience_follows_the_pace(fps, gaps, seconds):
    learnt = pace.Pace(fps)
    for arrival in np.cumsum([0, *gaps]):
        learnt.note_frame(arrival)
    assert learnt.patience_seconds == pytest.approx(seconds)


def test_a_slow_camera_is_not_taken_for_dead():
    with serving(repeating(MULTIPART, part(JPEG), period=2)) as (host, requests):
        assert len(frames_of(f"http://{host}/", count=2)) == 2
    assert len(requests) == 1


def test_bursts_are_spread_out_by_their_timestamps(monkeypatch):
    clock = SimpleNamespace(now=100.0)
    monkeypatch.setattr(pace, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    playout = pace.Playout()
    given = []
    for number in range(60):
        clock.now += {10: 0.3, 30: 2}.get(number, 0)  # a segment is slow to load, and another very slow
        clock.now += playout.seconds_until(number / 10 + (1000 if number >= 50 else 0))
        given.append(clock.now)
    assert given[29] - given[0] == pytest.approx(2.9)
    assert np.diff(given[:50]).min() == pytest.approx(0.08)
    assert given[-1] - given[30] == pytest.approx(2.8)


# Snapshots and files


@pytest.mark.parametrize(
    "reply",
    [whole(JPEG, "image/jpeg"), whole(JPEG), UNTYPED + JPEG, whole(picture("PNG")), whole(picture("BMP"), "image/bmp")],
    ids=["jpeg", "no type", "no length", "png", "bmp"],
)
def test_a_snapshot_is_a_picture_and_with_fps_a_camera(cli, here, reply):
    with serving(once(reply)) as (host, requests):
        assert "warning" not in cli("run", f"http://{host}/capture", "-o", "out.png").err
        assert len(requests) == 1
        assert (here / "out.png").exists()
        frames = frames_of(f"http://{host}/capture", fps=20)
    assert len(requests) >= 4
    assert frames[-1].original.mean() == pytest.approx(120, abs=2)


def test_a_download_gives_every_frame_and_a_stream_takes_one_connection(here):
    support.ffmpeg(*PATTERN, "-t", 1, "in.mkv", *PATTERN[4:], "-t", 1, "in.ts")
    for name in "in.mkv", "in.ts":
        with serving(once(whole((here / name).read_bytes()))) as (host, _):
            assert len(frames_of(f"http://{host}/clip", count=99)) == 25
    with serving(repeating(UNTYPED, (here / "in.ts").read_bytes(), 0.1)) as (host, requests):
        assert len(frames_of(f"http://{host}/live")) == 3
    assert len(requests) == 1


# Playlists


def playlist(*names, ended=True):
    text = "#EXTM3U\n#EXT-X-TARGETDURATION:1\n" + "".join(f"#EXTINF:1,\n{name}\n" for name in names)
    return (text + "#EXT-X-ENDLIST\n" if ended else text).encode()


def test_live_hls_is_never_ahead_of_its_timestamps(here):
    support.ffmpeg(*PATTERN, "-t", 2, "a.ts")

    def answer(connection, request, stop):
        connection.sendall(whole((here / "a.ts").read_bytes() if "a.ts" in request else playlist("a.ts", ended=False)))

    with serving(answer) as (host, _), closing(open_source(f"http://{host}/live.m3u8", Request())) as source:
        captured = [source.read().captured for _ in range(15)]
    assert source.live
    assert captured[-1] - captured[0] > 0.3


def test_no_playlist_or_description_opens_a_local_file(cli, here):
    support.ffmpeg(*PATTERN, "-t", 1, "private.ts")
    listings = {
        "a.m3u8": playlist("private.ts"),
        "b.mp4": b"ffconcat version 1.0\nfile private.ts\n",
        "c.sdp": b"ffconcat version 1.0\nfile private.ts\n",
        "d.m3u8": b"ID3\4\0\0\0\0\0\x10" + bytes(16) + playlist("private.ts"),
    }
    for name, content in listings.items():
        (here / name).write_bytes(content)
        cli("run", name, "-o", "out.png", status=2)
    assert "playlist may not open local files" in cli("run", f"file://{here}/a.m3u8", "--no-window", status=2).err
    for content in playlist(f"file://{here}/private.ts"), listings["b.mp4"]:
        with serving(once(whole(content))) as (host, _):
            cli("run", f"http://{host}/a.m3u8", "-o", "out.png", status=1)
    assert not (here / "out.png").exists()


# RTP


def sending_rtp(port):
    target = f"rtp://127.0.0.1:{port}?localaddr=127.0.0.1"
    options = "-tune", "zerolatency", "-payload_type", 96, "-f", "rtp", target
    return support.running(
        [support.need("ffmpeg"), "-v", "quiet", "-nostdin", "-re", *PATTERN, *options], stdout=subprocess.DEVNULL
    )


def description(port):
    return f"v=0\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nm=video {port} RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\n"


@pytest.mark.parametrize("refusal", ["461 Unsupported Transport", "400 Bad Request"])
def test_an_rtsp_server_that_offers_only_udp(refusal):
    def answer(connection, request, stop):
        while request:
            status = refusal if "RTP/AVP/TCP" in request else "200 OK"
            body = description(0) if request.startswith("DESCRIBE") else ""
            head = f"RTSP/1.0 {status}\r\n{re.search(r'CSeq: [0-9]+', request)[0]}\r\nSession: 1\r\n"
            if ports := re.search(r"client_port=(\d+)-\d+", request):
                head += f"Transport: RTP/AVP;unicast;{ports[0]}\r\n"
                port = ports[1]
            connection.sendall(f"{head}Content-Length: {len(body)}\r\n\r\n{body}".encode())
            if request.startswith("PLAY"):
                with sending_rtp(port):
                    stop.wait()
                return
            request = connection.recv(8192).decode()

    with serving(answer) as (host, _):
        assert frames_of(f"rtsp://{host}/cam")[-1].pixels.shape == (48, 64, 3)


def test_an_sdp_file(cli, here, monkeypatch):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    (here / "drone.sdp").write_text(description(port).replace("\n", "  \n  "), encoding="utf-16")
    with sending_rtp(port):
        assert len(frames_of("drone.sdp")) == 3
    monkeypatch.setattr(network, "START_SECONDS", 0.5)
    assert "no RTP came" in cli("run", "drone.sdp", "--no-window", status=1).err


# Endings


@pytest.mark.parametrize("scheme", ["http", "rtsp", "rtmp", "tcp"])
def test_a_server_that_says_nothing_is_given_up(monkeypatch, scheme):
    monkeypatch.setattr(network, "START_SECONDS", 0.2)
    with (
        serving(lambda connection, request, stop: stop.wait()) as (host, _),
        pytest.raises(RtcolorError, match="cannot open the stream"),
    ):
        Stream(f"{scheme}://{host}/a/b")
    with refusing() as host, pytest.raises(RtcolorError, match="refused"):
        Stream(f"{scheme}://{host}/a/b")


SLOW_EXIT = """
import ctypes, runpy
libc = ctypes.CDLL(None)
libc["__cxa_atexit"](libc.usleep, ctypes.c_void_p(400_000), None)
runpy.run_module("rtcolor", run_name="__main__")
"""
"""The command, with a pause after Python has shut down, in which a thread within FFmpeg wakes several times."""


def test_sigterm_while_a_lost_stream_is_being_opened(here):
    clip = support.ffmpeg(*PATTERN, "-t", 1, "-f", "mpegts", "-")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(90)
        address = f"tcp://127.0.0.1:{listener.getsockname()[1]}"
        command = [sys.executable, "-c", SLOW_EXIT, "run", address, "--log", "log", "-o", "out.mkv"]
        with support.running(command, stderr=subprocess.DEVNULL) as process:
            with listener.accept()[0] as first:
                while not support.read_log("log"):
                    first.sendall(clip)
                    time.sleep(0.2)
            with listener.accept()[0]:
                process.terminate()
                assert process.wait(30) == 0
    assert support.ffprobe("out.mkv")["streams"]
