"""The public interface is what docs/library.md lists, no more and no less, and a type checker knows it."""

import inspect
import re
import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest

import rtcolor
import rtcolor.fitting
from rtcolor import Calibration, Corrector, Stream
from rtcolor.cli.play_options import PlayOptions
from rtcolor.controls import ARGUMENTS, Controls
from rtcolor.settings import Settings
from rtcolor.video.source import Request
from tests import support

MANUAL = (support.ROOT / "docs/library.md").read_text()
FRAME = np.full((4, 4, 3), 100, np.uint8)


def defaults_of(function):
    return {name: parameter.default for name, parameter in inspect.signature(function).parameters.items()}


def names_in(group):
    return {field.name for field in fields(group)}


def test_the_public_names():
    assert rtcolor.__all__ == ["Calibration", "Corrector", "Light", "RtcolorError", "Stream", "cameras"]
    assert sorted(rtcolor.fitting.__all__) == [
        "GaussianSensors",
        "Regression",
        "ShadedMatrix",
        "SpectralBasis",
        "als_dct",
        "als_diagonal",
        "fit_regression",
        "minimise_angles",
        "read_reflectances",
        "read_sensitivities",
    ]


def test_the_defaults():
    assert defaults_of(Corrector) == {
        "calibration": "webcam",
        "model": "nsrm",
        "backend": "numba",
        "estimator": None,
        "layout": "bgr",
        "bits": None,
        "ycbcr": "bt601",
        "full_range": False,
        "threads": None,
        "lens_shading": True,
        "sensor_crop": None,
        "demosaic": "bilinear",
        "exposure": 0,
        "packed": False,
        "width": None,
        "strength": 1,
        "warmth": 0,
        "tint": 0,
        "auto_tone": False,
        "shadows": 0,
        "contrast": 1,
        "denoise": 0,
        "saturation": 1,
        "lut": None,
        "faces": False,
        "fill": 0,
        "reference": None,
        "region": None,
        "output_layout": None,
        "output_dtype": "uint8",
        "output_encoding": "srgb",
        "black_level": None,
        "repair_defects": False,
    }


def test_every_member_and_argument_is_in_the_manual():
    listed = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", MANUAL))))
    with Stream([FRAME]) as stream:
        frame = next(stream)
        for thing in stream, stream.corrector, frame, frame.light, Calibration.load("video"):
            members = {name for name in dir(thing) if not name.startswith("_")}
            assert members <= listed, type(thing)
    assert defaults_of(Stream).keys() | defaults_of(Corrector).keys() <= listed


def test_every_option_reaches_the_library_and_the_command_line():
    options = (names_in(Settings) | names_in(Controls)) - {"format", "lock", "kept_skin", "bypass"}
    assert options <= defaults_of(Corrector).keys()
    assert options | names_in(Request) <= defaults_of(Stream).keys() & (names_in(PlayOptions) | ARGUMENTS.keys())


def test_flags_become_arguments():
    flags = PlayOptions(controls={"model": " Linear"}, size="720p", fps="30000/1001", threads=1, reconnect=False)
    wanted = {"model": "linear", "size": (1280, 720), "fps": 30000 / 1001, "threads": 1, "reconnect": False}
    assert wanted.items() <= flags.stream_options().items()


@pytest.mark.parametrize("kind", [Corrector, Stream])
def test_a_misspelt_option_is_refused(kind):
    with pytest.raises(TypeError, match="strenght"):
        kind(strenght=1)


USERS_FILE = """
from pathlib import Path
import numpy as np
import rtcolor
from rtcolor import Calibration, Corrector, Stream, cameras

picture = np.zeros((4, 4, 3), np.uint8)
corrector = Corrector(Calibration.load("video"), model="linear", exposure="auto", sensor_crop=(0, 0, 1, 1))
corrector.strength = 0.5
corrector.process(picture, time=0).mean()
Stream(cameras()[0].device, size=(640, 480), fps=25)
Stream([Path("a.png"), Path("b.png")], calibration=Path("mine.json"))
Stream((picture, n / 30) for n in range(3))
for frame in Stream([picture], live=True):
    kelvin: float = frame.light.kelvin
Corrector(strenght=1)  # wrong
Corrector(model="nrsm")  # wrong
Stream(0, size="big")  # wrong
Stream(0, backend="cuda")  # wrong
Stream(0).corrector.lock(kelvin="warm")  # wrong
next(Stream(0)).pixel  # wrong
rtcolor.Corector()  # wrong
"""


def test_mypy_finds_a_users_mistakes_and_nothing_else(here):
    (here / "users_file.py").write_text(USERS_FILE)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", here / "users_file.py"]
    said = subprocess.run(command, cwd=support.ROOT, capture_output=True, text=True).stdout
    rejected = {int(number) for number in re.findall(r"users_file.py:(\d+): error", said)}
    wrong = {number for number, line in enumerate(USERS_FILE.split("\n"), 1) if line.endswith("# wrong")}
    assert rejected == wrong, said
