"""No login and no stream key is ever shown."""

import json
import traceback
from pathlib import Path

import pytest

from rtcolor import RtcolorError, Stream
from rtcolor.live.player import Player
from rtcolor.live.web.views import Views
from rtcolor.video.address import Address
from rtcolor.video.names import Series
from tools.helpers.servers import MULTIPART, SECRET, once, part, picture, refusing, repeating, serving


@pytest.mark.parametrize(
    ("url", "text"),
    [
        ("tcp://cam:554", "tcp://cam:554"),
        ("RTSP://me:word@cam:554/live", "rtsp://cam:554/…"),
        ("rtsp://me:wo@rd@[::1]:554/", "rtsp://[::1]:554"),
        ("http://cam?pwd=word", "http://cam/…"),
        ("rtmp://cam/app/key", "rtmp://cam/…"),
        ("rtsp://me:wo/rd@cam/live", "rtsp://cam/…"),
        ("rtsp://me:wo#rd@cam/live", "rtsp://cam/…"),
        ("rtsp://me:123/rd@cam/live", "rtsp://…"),
        ("rtsp://me:w@o/rd@cam/live", "rtsp://…"),
        ("http://cam/video?pwd=wo@rd", "http://…"),
        ("http://192.0.2.1/video?pwd=wo@rd", "http://192.0.2.1/…"),
        ("rtsp://me:word", "rtsp://…"),
        ("http://cam&pwd=word", "http://…"),
    ],
)
def test_an_address_shows_only_what_cannot_be_a_secret(url, text):
    assert str(Address(url)) == text
    assert repr(Address(url)) == f"<address {text}>"


@pytest.mark.parametrize(
    "call",
    [
        "run http://{host}/flv?user=cam&password={secret}",
        "run https://cam:{secret}@{host}/",
        "run rtsp://{host}/user=cam&password={secret}&channel=1",
        "run rtsp://{host}/{secret}@{host}/live",
        "run rtmp://{host}/live/{secret}",
        "run odd://cam:{secret}@{host}/",
        "run rtsp:/cam:{secret}@{host}/live",
        "run cam:{secret}@{host}/live",
        "run {host}/video.cgi?pwd={secret}",
        "run in.png rtsp://cam:{secret}@{host}/a",
        "run rtsp://cam:{secret}@{host}/a --packed",
        "run in.png -o http://cam:{secret}@{host}/a.mp4",
        "run in.png -o rtmp:/{host}/live/{secret}",
        "run in.png --log rtsp://cam:{secret}@{host}/a",
        "run in.png -c http://cam:{secret}@{host}/a.json",
        "run in.png --frames=rtsp://cam:{secret}@{host}/a",
        "rtsp://cam:{secret}@{host}/a",
        "demo rtsp://cam:{secret}@{host}/a",
        "bench rtsp://cam:{secret}@{host}/a --jobs",
        "calibrate http://cam:{secret}@{host}/chart.jpg -o out.json",
        "show http://cam:{secret}@{host}/a.json",
    ],
)
def test_no_refusal_repeats_a_secret(cli, here, call):
    (here / "in.png").write_bytes(picture("PNG"))
    reaches_the_network = call.startswith(("run http", "run rtsp://", "run rtmp")) and "--packed" not in call
    with refusing() as host:
        said = cli(*call.format(host=host, secret=SECRET).split(), status=1 if reaches_the_network else 2).err
    assert said
    assert SECRET not in said


@pytest.mark.parametrize("kind", [str, Path, str.encode])
def test_nor_does_a_traceback(kind):
    with (
        serving(once(f"HTTP/1.1 404 no {SECRET}\r\n\r\n".encode())) as (host, _),
        pytest.raises(RtcolorError) as raised,
    ):
        Stream(kind(f"http://a:{SECRET}@{host}/{SECRET}"))
    assert SECRET[:4] not in "".join(traceback.format_exception(raised.value))


def test_nor_does_anything_that_a_run_shows_or_writes(cli, here):
    with serving(repeating(MULTIPART, part(picture()))) as (host, _):
        url = f"http://{host}/{SECRET}.cgi?pwd={SECRET}"
        said = cli("run", url, "--frames", 2, "-o", "out/", "-o", "out.mkv", "--log", "log").err
        with Stream(url) as stream:
            player = Player(stream)
            status = Views(player.publisher, player.meter, can_remember=False).status()
    assert status["source"] == player.loop.source.short_name == f"http://{host}/…"
    assert (here / "out/frame_000002.png").exists()
    written = [path.read_bytes().decode("latin-1") for path in here.rglob("*") if path.is_file()]
    assert SECRET not in "".join([said, json.dumps(status), *written])


@pytest.mark.parametrize("name", ["%d.png", "a_%04d.png", "a%3d.png", "50%_%02d.png", "a%20b_%03dx.png"])
def test_names_that_are_patterns(name):
    series = Series.of(name)
    assert series.includes(series.name(7))


@pytest.mark.parametrize(
    "name", ["my%20dog.png", "50%discount.png", "a%20d.png", "%d0%b0.png", "a%20b%3d.png", "a%2db.png"]
)
def test_names_that_are_not(cli, here, name):
    (here / "in.png").write_bytes(picture("PNG"))
    assert cli("run", name, "--no-window", status=2).err.endswith("no such file\n")
    cli("run", "in.png", "-o", name)
    assert {path.name for path in here.iterdir()} == {"in.png", name}
