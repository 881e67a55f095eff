"""The life of a network output's own process: its crashes, and its end with rtcolor's."""

import socket
import subprocess
import sys
from pathlib import Path

import pytest

from rtcolor.video.address import Address
from rtcolor.video.sinks import network
from tests import support
from tools.helpers.servers import SECRET, picture, refusing

SABOTAGE = """
import os, signal, av

def sabotaged(url, *arguments, **options):
    {}

av.open = sabotaged
"""
"""Python runs this as the sender starts. It puts one statement in the place of connecting."""


@pytest.fixture
def start_sender_with(here, monkeypatch):
    """Gives a function that sets the code which the sender's Python runs first."""
    monkeypatch.setattr(network, "_RESTART_SECONDS", 0)
    (here / "in.png").write_bytes(picture("PNG"))
    (here / "site").mkdir()
    monkeypatch.syspath_prepend(here / "site")
    return (here / "site/sitecustomize.py").write_text


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import sys; sys.modules['av'] = None", "ModuleNotFoundError: import of av halted"),
        (SABOTAGE.format("raise KeyError(url)"), "KeyError"),
        (SABOTAGE.format("os.kill(os.getpid(), signal.SIGKILL)"), "Killed"),
    ],
    ids=["as it starts", "quoting the address", "by a signal"],
)
def test_each_crash_is_told_without_the_secret_and_the_third_ends_the_run(cli, start_sender_with, code, cause):
    start_sender_with(code)
    with refusing() as host:
        address = f"rtmp://cam:{SECRET}@{host}/live/{SECRET}"
        said = cli("run", "in.png", "--loop", "--frames", 600, "-o", address, status=1).err
    assert said.count(f"warning: rtmp://{host}/…: the sender crashed ({cause}") == 2
    assert said.splitlines()[-1].startswith(f"rtcolor: rtmp://{host}/…: the sender crashed 3 times ({cause}")
    assert SECRET not in said
    assert "check the address" not in said


def test_a_file_that_a_crash_cuts_short_is_an_error(cli, start_sender_with):
    start_sender_with(SABOTAGE.format("raise ValueError('no such codec')"))
    with refusing() as host:
        said = cli("run", "in.png", "-o", f"tcp://{host}", status=1).err
    assert "ValueError: no such codec" in said.splitlines()[-1]


def test_after_one_crash_the_stream_goes_on(cli, start_sender_with):
    start_sender_with("import os\nif not os.path.exists('crashed'):\n    os.mkdir('crashed')\n    os._exit(7)")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        support.ffmpeg("-f", "lavfi", "-i", "testsrc2=s=160x120:r=25:d=0.4", "in.mkv")
        said = cli("run", "in.mkv", "-o", f"tcp://127.0.0.1:{listener.getsockname()[1]}").err
    assert "the sender crashed (exit status 7)" in said
    assert "sending H.264" in said


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo tcp", "this ffmpeg was built without SRT"),
        ('case "$*" in *-protocols*) echo srt;; *) kill -s KILL $$;; esac', "ffmpeg: Killed"),
    ],
    ids=["lacks SRT", "crashes"],
)
def test_a_faulty_ffmpeg_is_not_taken_for_a_lost_receiver(cli, here, start_sender_with, monkeypatch, script, cause):
    (here / "ffmpeg").write_text(f"#!/bin/sh\n{script}\n")
    (here / "ffmpeg").chmod(0o755)
    monkeypatch.setenv("PATH", str(here))
    address = f"srt://127.0.0.1:{support.free_port()}"
    assert cause in cli("run", "in.png", "--loop", "--frames", 600, "-o", address, status=1).err.splitlines()[-1]


@pytest.mark.parametrize(
    ("text", "is_withheld"),
    [
        ("ValueError: no such codec", False),
        ("cannot reach camera:1935", False),
        ("bad password: p%C3%A4%2Fss", True),
        ("bad password: PÄ/SS", True),
        (r"bad password: b'p\xc3\xa4/ss'", True),
        ("bad key: '…-up-wo…'", True),
        ("no user bo", True),
    ],
)
def test_a_quotation_of_an_address_is_known_in_part_and_in_disguise(text, is_withheld):
    address = Address(f"rtmp://bo:p%C3%A4%2Fss@camera:1935/live?key={SECRET}")
    assert address.may_be_quoted_in(text) == is_withheld


def is_bound(protocol, port):
    """Reads the kernel's list, since a probe would be taken for a reader, or take the port."""
    return f" 0100007F:{port:04X} " in Path(f"/proc/net/{protocol}").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(("scheme", "query", "protocol"), [("tcp", "listen", "tcp"), ("srt", "mode=listener", "udp")])
def test_a_listening_sender_gives_up_its_port_when_rtcolor_is_killed(here, scheme, query, protocol):
    # Each frame of noise fills the pipe to SRT's relay, so the sender is stuck in a write.
    noise = "-f", "lavfi", "-i", "testsrc2=s=640x360:r=25:d=0.2,noise=alls=90:allf=t"
    support.ffmpeg(*noise, "-c:v", "ffv1", "in.mkv")
    port = support.free_port()
    address = f"{scheme}://127.0.0.1:{port}?{query}"
    command = [*support.RTCOLOR, "run", "in.mkv", "--loop", "--bitrate", "100M", "-o", address]
    with support.running(command, stderr=subprocess.DEVNULL) as rtcolor:
        support.wait_for(lambda: is_bound(protocol, port))
        rtcolor.kill()
    support.wait_for(lambda: not is_bound(protocol, port), 20)  # left alone, it would listen for a minute
