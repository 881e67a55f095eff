"""Uses the small install of docs/rigs.md as a rig would. tools/check/pythons.py runs it in such an install."""

import subprocess
import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

import rtcolor
from rtcolor import Calibration, Corrector, RtcolorError, Stream
from tools.helpers.arguments import parser_for

GREY_UNDER_A_LAMP = np.full((48, 64, 3), (90, 120, 150), np.uint8)


def check_what_works() -> None:
    with Corrector(backend="reference") as corrector:
        wanted = corrector.process(GREY_UNDER_A_LAMP).astype(int)
    assert np.ptp(wanted) < np.ptp(GREY_UNDER_A_LAMP)

    GREY_UNDER_A_LAMP.tofile("frames.bgr")
    for source in [GREY_UNDER_A_LAMP], "frames.bgr":
        with Stream(source, calibration="webcam", size=(64, 48), layout="bgr") as stream:
            (frame,) = stream
            assert np.abs(frame.pixels - wanted).max() <= 1
            assert (frame.original == GREY_UNDER_A_LAMP).all()
    rtcolor.cameras()
    assert "libGL" not in Path("/proc/self/maps").read_text()


def check_it_names(package: str, action: Callable[[], object]) -> None:
    try:
        action()
    except RtcolorError as error:
        assert f"pip install {package}" in str(error), error
    else:
        raise AssertionError(f"it worked without {package}")


def check_what_is_missing() -> None:
    Path("tuning.yaml").write_text("algorithms: []")
    check_it_names("PyYAML", lambda: Calibration.load("tuning.yaml"))
    check_it_names("opencv-python-headless", lambda: Corrector(faces=True))
    check_it_names("PyOpenGL", lambda: Corrector(backend="glsl"))
    check_it_names("scipy", lambda: import_module("rtcolor.fitting"))
    for name, package in ("clip.mp4", "av"), ("photo.jpg", "pillow"):
        Path(name).write_bytes(bytes(100))
        check_it_names(package, partial(Stream, name))

    command = subprocess.run([Path(sys.executable).with_name("rtcolor"), "run"], capture_output=True, text=True)
    assert command.returncode == 1
    assert command.stderr == "rtcolor: this needs the package typer, which is not installed; run: pip install typer\n"


def main() -> None:
    parser_for(__spec__, __doc__).parse_args()
    check_what_works()
    check_what_is_missing()


if __name__ == "__main__":
    main()
