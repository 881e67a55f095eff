"""A name cannot steer the terminal, wherever it is printed."""

import pytest

from tools.helpers.servers import picture

NAME = "a\x1b[2Jb\x9bc\rd\ne"


def assert_plain(text):
    assert "2Jb" in text
    assert "d\ne" not in text
    assert text.replace("\n", "").isprintable()


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", f"{NAME}.mp4", "-o", "out.mp4"],
        ["run", "in.png", "-o", f"{NAME}/missing/out.png"],
        ["show", NAME],
        ["calibrate", f"{NAME}.png", "-o", "out.json"],
        [NAME],
        [f"--{NAME}"],
        ["run", f"--{NAME}"],
        ["show", "webcam", NAME],
        ["evaluate", NAME],
    ],
    ids=range(9),
)
def test_in_an_error(cli, here, arguments):
    (here / "in.png").write_bytes(picture("PNG"))
    assert_plain(cli(*arguments, status=2).err)


def test_in_what_export_wrote(cli):
    assert_plain(cli("export", "--kelvin", 3200, "--points", 2, "-o", f"{NAME}.cube").out)


def test_in_what_the_demo_wrote(cli):
    assert_plain(cli("demo", "--frames", 2, "--size", "320x180", "-o", f"{NAME}.mp4").out)
