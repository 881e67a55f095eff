"""The page's HTML, with a widget for each control, made from its declaration. page.js brings them to life."""

import json
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any, get_args

from rtcolor.controls import ARGUMENTS
from rtcolor.controls.kinds import Choice, Control, Group, Number, Rectangle, Switch
from rtcolor.controls.look_file import LookFile


def page_html() -> str:
    """Returns page.html, in which each comment that names a group has become that group's widgets."""
    html = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    for group in get_args(Group):
        widgets = [_widget(control) for control in ARGUMENTS.values() if control.group == group]
        html = html.replace(f"<!-- {group} -->", "\n".join(widgets))
    return html


def _widget(control: Control) -> str:
    if isinstance(control, Number):
        return _slider(control)
    if isinstance(control, Switch):
        return _radio_buttons(control, {False: "Off", True: control.on_label})
    if isinstance(control, Choice):
        return _radio_buttons(control, control.labels)
    if isinstance(control, LookFile):
        return _menu(control)
    if isinstance(control, Rectangle) and control.named:
        return _radio_buttons(control, {None: "The whole picture", **control.named})
    return ""  # a rectangle is drawn on the picture


def _slider(control: Number) -> str:
    name = control.name
    bounds = f'min="{control.low}" max="{control.high}" step="{control.step}"'
    unit = "%" if control.is_factor else control.unit
    slider = (
        f'<label class="slider" title="{escape(control.help)}">{control.label} <span id="{name}-text"></span>'
        f'<input id="{name}" type="range" {bounds} data-unit="{unit}" data-default="{control.default}"></label>'
    )
    if not control.offers_auto:
        return slider
    box = f'<input type="checkbox" id="{name}-auto" data-auto-of="{name}" aria-label="{control.label} automatically">'
    return f'<div class="with-auto">{slider}<label>{box} Auto</label></div>'


def _menu(control: LookFile) -> str:
    """Returns an empty menu, which page.js fills from the status."""
    title = f"{control.help} The choices are the .cube files in rtcolor's configuration folder."
    return f'<label class="menu" title="{escape(title)}">{control.label} <select id="{control.name}"></select></label>'


def _radio_buttons(control: Control, labels: Mapping[Any, str]) -> str:
    lines = [f'<fieldset class="choice" title="{escape(control.help)}"><legend>{control.label}</legend>']
    for value, label in labels.items():
        attributes = f'name="{control.name}" value="{str(value).lower()}" data-json="{escape(json.dumps(value))}"'
        lines.append(f'<label><input type="radio" {attributes}>{label}</label>')
    lines.append("</fieldset>")
    return "\n".join(lines)
