"""The page's HTML, with a widget for each control, made from its declaration. The page's scripts bring them to life."""

import json
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any, get_args

from rtcolor.controls import ARGUMENTS
from rtcolor.controls.kinds import Choice, Control, Group, Number, Rectangle, Switch
from rtcolor.controls.look_file import LookFile

PAGE_FOLDER = Path(__file__).with_name("page")


def page_html() -> str:
    """Returns page.html, in which each comment that names a group, or the basics, has become those widgets."""
    html = (PAGE_FOLDER / "page.html").read_text(encoding="utf-8")
    html = html.replace("<!-- basics -->", "\n".join(_basics()))
    for group in get_args(Group):
        others = [control for control in ARGUMENTS.values() if control.group == group and not control.is_basic]
        html = html.replace(f"<!-- {group} -->", "\n".join(_row(control, _widget(control)) for control in others))
    return html


def _basics() -> list[str]:
    """Returns the switches and then the sliders that a caller needs."""
    switches = []
    sliders = []
    for control in ARGUMENTS.values():
        if isinstance(control, Number) and control.auto_label:
            switches.append(_row(control, _switch(control, control.auto_label, on="auto")))
        elif isinstance(control, Switch) and control.is_basic:
            switches.append(_row(control, _widget(control)))
        elif control.is_basic:
            sliders.append(_row(control, _widget(control)))
    return switches + sliders


def _row(control: Control, widget: str) -> str:
    """Puts a button that resets the control beside its widget, if it has one."""
    if not widget:
        return ""
    words = f"Reset “{control.label}”"
    reset = f'<button class="reset" data-resets="{control.name}" aria-label="{words}" title="{words}">↺</button>'
    return f'<div class="row" title="{escape(control.help)}">{widget}{reset}</div>'


def _widget(control: Control) -> str:
    if isinstance(control, Number):
        return _slider(control)
    if isinstance(control, Switch):
        return _switch(control, control.label, on=True)
    if isinstance(control, Choice):
        return _radio_buttons(control, control.labels)
    if isinstance(control, LookFile):
        return f'<label class="menu">{control.label} <select id="{control.name}"></select></label>'
    if isinstance(control, Rectangle) and control.named:
        return _radio_buttons(control, {None: "The whole picture", **control.named})
    return ""  # a rectangle is drawn on the picture


def _slider(control: Number) -> str:
    name = control.name
    bounds = f'min="{control.low}" max="{control.high}" step="{control.step}"'
    unit = "%" if control.is_factor else control.unit
    if control.is_basic:
        unit = ""  # a caller goes by the picture, and need not know mired or stops
    slider = f'<input id="{name}" type="range" {bounds} data-unit="{unit}" data-default="{control.default}">'
    text = f'<span id="{name}-text" aria-hidden="true"></span>'
    return f'<label class="slider">{control.label} {text}<span class="track">{slider}</span></label>'


def _switch(control: Control, label: str, *, on: object) -> str:
    values = f'data-on="{_json(on)}" data-off="{_json(control.default)}"'
    return f'<label class="switch">{label} <input type="checkbox" role="switch" name="{control.name}" {values}></label>'


def _radio_buttons(control: Control, labels: Mapping[Any, str]) -> str:
    lines = [f'<fieldset class="choice"><legend>{control.label}</legend>']
    for value, label in labels.items():
        attributes = f'name="{control.name}" value="{str(value).lower()}" data-json="{_json(value)}"'
        lines.append(f'<label><input type="radio" {attributes}>{label}</label>')
    lines.append("</fieldset>")
    return "\n".join(lines)


def _json(value: object) -> str:
    return escape(json.dumps(value))
