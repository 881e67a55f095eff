import cv2
import numpy as np
import pytest

from rtcolor import Calibration, Corrector
from tests import support


@pytest.mark.parametrize("model", ["nsrm", "linear"])
def test_ffmpeg_agrees_with_process(cli, model):
    colours = np.random.default_rng(0).integers(256, size=(18, 24, 3), dtype=np.uint8)
    picture = cv2.resize(colours, (192, 144))  # with gradients between them
    cv2.imwrite("in.png", picture)
    cli("export", "-c", "webcam", "--kelvin", "3200 k", "--model", model, "-o", "warm.cube")
    support.ffmpeg("-i", "in.png", "-vf", "lut3d=warm.cube", "out.png")
    corrector = Corrector("webcam", model=model)
    corrector.lock(kelvin=3200)
    assert np.abs(cv2.imread("out.png").astype(int) - corrector.process(picture)).mean() <= 0.5


def test_a_name_stays_one_line_of_text(cli, here):
    Calibration(support.calibration_data() | {"name": 'a"\nLUT_3D_SIZE 2\né'}).save("odd.json")
    cli("export", "-c", "odd.json", "--white", "1.5,2", "--points", 3, "-o", "odd.cube")
    title, size, *rows = (here / "odd.cube").read_text("ascii").splitlines()
    assert title.count('"') == 2
    assert size == "LUT_3D_SIZE 3"
    assert len(rows) == 27


def test_it_needs_a_light(cli):
    assert "--kelvin" in cli("export", "-o", "a.cube", status=2).err
