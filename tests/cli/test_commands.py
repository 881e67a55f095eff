import os
import re
import subprocess
import sys
import zipfile

import cv2
import numpy as np
import pytest

from tests import support


def test_the_bare_command_points_to_the_demo(cli):
    assert "rtcolor demo" in cli().out


@pytest.mark.parametrize("command", ["", "run", "demo", "calibrate", "bench", "evaluate", "evaluate models"])
def test_flags_are_shown_with_no_value(cli, command):
    shown = cli(*command.split(), "--help").out
    assert ("--help" in shown, "bool" in shown.lower()) == (True, False)


def test_the_demo_with_no_display_writes_a_video_and_its_figures(cli, here):
    (here / "rtcolor-demo.mp4").write_text("precious")
    output = cli("demo", "--fps", 10).out
    assert "Wrote rtcolor-demo-2.mp4" in output
    assert support.ffprobe("rtcolor-demo-2.mp4")["streams"][0]["nb_frames"] == "170"
    rows = re.findall(r"(?m)^(\w[\w ]*?) +\d+ K +\d+ K +([\d.]+)° +([\d.]+) +([\d.]+)$", output)
    assert {"tungsten", "fluorescent", "dim lamp", "LED", "daylight"} <= {row[0] for row in rows}
    assert all(float(off) < 2.5 and float(after) < min(float(before), 3.5) for _, off, before, after in rows)


@pytest.mark.parametrize(
    "options",
    [["--layout", "grbg", "--bits", "10"], ["--backend", "glsl", "--size", "320x220"], ["--estimator", "BAND"]],
)
def test_the_demo_takes_runs_options(cli, options):
    cli("demo", *options, "--frames", 3, "-o", "out.png", "--log", "log")
    assert [line["kelvin"] for line in support.read_log("log")] == pytest.approx([5503] * 3, rel=0.1)


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["in.png"], 2, "-o out.mp4"),
        (["missing.mp4", "-o", "out.png"], 2, "missing.mp4: no such file"),
        (["empty.mp4", "-o", "out.png"], 2, "empty"),
        (["text.mp4", "-o", "out.png"], 2, "not a video"),
        (["text.png", "-o", "out.png"], 2, "not a picture"),
        ([".", "-o", "out.png"], 2, "folder"),
        (["63", "-o", "out.png"], 1, "no such camera"),
        (["in.png", "-o", "./in.png"], 2, "also an input"),
        (["in.png", "--log", "in.png"], 2, "also an input"),
        (["in.png", "-c", "identity.json", "--log", "identity.json"], 2, "also an input"),
        (["in.png", "-o", "out.png", "-o", "out.png"], 2, "another output"),
        (["in.png", "-o", "nowhere/out.png"], 2, "does not exist"),
        (["in.png", "-o", "out.doc"], 2, "unknown kind of output"),
        (["in.png", "-o", "/dev/video63"], 1, "v4l2loopback"),
        (["in.png", "-o", "out.png", "--kelvin", "warm"], 2, "unknown light"),
        (["in.png", "-o", "out.png", "--white", "1,nan"], 2, "--white"),
        (["in.png", "-o", "out.png", "--white", "0,1"], 2, "positive"),
        (["in.png", "-o", "out.png", "--white", "1,1", "--kelvin", "3000"], 2, "not both"),
        (["in.png", "-o", "out.png", "--size", "99999x99999"], 2, "too large"),
        (["in.png", "-o", "out.png", "--fps", "0"], 2, "--fps"),
        (["in.png", "-o", "out.png", "--layout", "rggb"], 2, "colour picture"),
        (["in.png", "--serve", "http"], 2, "--serve"),
        (["in.png", "--window"], 2, "no display"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_a_wrong_run_names_its_cause_and_changes_nothing(cli, here, arguments, status, cause):
    cv2.imwrite("in.png", np.full((8, 8, 3), (1, 2, 3), np.uint8))
    support.identity_file(here)
    for name, text in {"empty.mp4": "", "text.mp4": "words", "text.png": "words", "out.png": "precious"}.items():
        (here / name).write_text(text)
    before = {path: path.read_bytes() for path in here.iterdir()}
    assert cause in cli("run", *arguments, status=status).err
    assert {path: path.read_bytes() for path in here.iterdir()} == before


def test_a_missing_system_library_is_named(here):
    (here / "cv2.py").write_text("raise ImportError('libGL.so.1: cannot open shared object file')")
    assert "apt install libgl1" in support.rtcolor("demo", "-o", "out.png", status=1).stderr


def test_the_wheel_runs_where_nothing_can_be_written(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=support.ROOT, check=True
    )
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    # Root may write anywhere, so a file stands where each cache folder would go.
    for package in site.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    homeless = {"PYTHONPATH": str(site), **dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), os.devnull)}
    result = support.rtcolor("demo", "--frames", 2, "--backend", "glsl", "-o", "demo.png", cwd=tmp_path, env=homeless)
    assert result.stderr.count("cannot cache") == 1
    assert cv2.imread(str(tmp_path / "demo.png")).std() > 30
    assert {"page.html", "style.css", "py.typed", "video.json", "NOTICE"} <= {path.name for path in site.rglob("*")}
