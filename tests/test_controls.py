"""All that follows from a control's declaration. Each test covers any control that is added."""

import json
import re

import pytest

from rtcolor import Corrector, RtcolorError, Stream
from rtcolor.controls import ARGUMENTS
from rtcolor.controls.kinds import Number
from rtcolor.live.web.widgets import page_html
from tests.live.test_control import ask, serving
from tests.video.fake_opencv import Hardware, System

pytestmark = pytest.mark.usefixtures("finder")
NUMBERS = [control for control in ARGUMENTS.values() if isinstance(control, Number)]
each_number = pytest.mark.parametrize("control", NUMBERS, ids=lambda control: control.name)


def unusual_value(control):
    return control.low + (control.high - control.low) / 8


@each_number
def test_the_library_takes_and_checks_it(control):
    value = unusual_value(control)
    corrector = Corrector(**{control.name: value})
    assert getattr(corrector, control.name) == value
    for wrong in control.high + 1, float("nan"), "1", None:
        with pytest.raises(RtcolorError, match=f"{control.name}.* from {control.low:g} to {control.high:g}"):
            setattr(corrector, control.name, wrong)
    assert getattr(corrector, control.name) == value
    assert getattr(Corrector(), control.name) == control.default


@each_number
def test_the_page_sets_and_shows_it(control):
    assert re.search(f'<input id="{control.name}" type="range" min="{control.low}" max="{control.high}"', page_html())
    with serving() as port:
        assert ask(port, "/status.json")[1][control.name] == control.default
        assert ask(port, "/control", {control.name: unusual_value(control)})[1][control.name] == unusual_value(control)
        status, answer = ask(port, "/control", {control.name: control.low - 1})
    assert status == 400
    assert control.name in answer["error"]


def test_every_number_is_a_flag_and_is_remembered(cli, monkeypatch):
    System("win32", Hardware(fps=300)).install(monkeypatch)
    values = {control.name: unusual_value(control) for control in NUMBERS}
    flags = [f"{control.flag}={values[control.name]}" for control in NUMBERS]
    cli("run", "--frames", 1, "--no-window", "--remember", *flags)
    (camera,) = json.loads(cli("cameras", "--json").out)
    assert values.items() <= camera["remembered"].items()
    with Stream(remembered=True) as stream:
        assert {name: getattr(stream.corrector, name) for name in values} == values
    for control in NUMBERS:
        assert control.flag in cli("run", f"{control.flag}={control.high + 1}", status=2).err
