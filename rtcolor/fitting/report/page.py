"""The report's HTML. Every name passes through `escape`."""

import base64
from collections.abc import Iterable
from html import escape
from pathlib import Path

import numpy as np

from rtcolor.calibration.model import Calibration
from rtcolor.color import Floats
from rtcolor.color.terms import nsrm_terms
from rtcolor.color.transfer import ToneCurve, encode_srgb
from rtcolor.fitting.fit.calibrating import ShotResult
from rtcolor.fitting.report import figures

_STYLE = Path(__file__).with_name("style.css")
_VERDICTS = ((1.5, "excellent"), (2.5, "good"), (4.0, "fair"), (np.inf, "poor"))


def report_html(calibration: Calibration, results: list[ShotResult]) -> str:
    made_from = calibration.made_from
    facts: dict[str, object] = {key: made_from[key] for key in ("method", "chart", "shading") if key in made_from}
    facts |= {"encoding": calibration.encoding, "black level": f"{calibration.black_level:.4g}"}
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>rtcolor calibration: {escape(calibration.name)}</title>
<style>{_STYLE.read_text()}</style>
<h1>Calibration: {escape(calibration.name)}</h1>
<p class="quiet">{escape(" · ".join(f"{key}: {value}" for key, value in facts.items()))}</p>
<h2>The curve</h2>
<div class="pair">
{_image(figures.curve(calibration), "png", "The camera's whites in the G/R, G/B plane")}
<div>{_lights(calibration)}
<p class="quiet">ΔE00 is the mean / the worst, cross-validated: each surface is judged by a fit that left it out.
About 1 can just be seen side by side. A predicted light was not photographed, so it has no error to show.</p></div>
</div>
{_tone_curve(calibration)}{_lens_shading(calibration)}{"".join(map(_shot, results))}
</html>
"""


def _image(data: bytes, kind: str, description: str) -> str:
    return f'<img alt="{escape(description)}" src="data:image/{kind};base64,{base64.b64encode(data).decode()}">'


def _row(cells: Iterable[str], tag: str = "td") -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"


def _lights(calibration: Calibration) -> str:
    heads, *rows = calibration.table()
    return f"<table>{_row((head[0].upper() + head[1:] for head in heads), 'th')}{''.join(map(_row, rows))}</table>"


def _tone_curve(calibration: Calibration) -> str:
    if not isinstance(calibration.transfer, ToneCurve):
        return ""
    return f"""
<h2>The tone curve</h2>
<div class="pair">{_image(figures.tone_curve(calibration.transfer), "png", "The camera's tone curve")}
<p>The camera adds contrast of its own, which is taken out: {escape(calibration.transfer.describe())}.
Black, mid grey and white stay as they were.</p></div>"""


def _lens_shading(calibration: Calibration) -> str:
    if calibration.lens_shading is None:
        return ""
    return f"""
<h2>Lens shading</h2>
<figure>{_image(figures.lens_shading(calibration.lens_shading), "png", "The lens shading correction's gains")}
<figcaption>{escape(calibration.lens_shading.describe())}. A lens gives smooth rings; a patch or a slope is more
likely the wall's, or the light's.</figcaption></figure>"""


def _shot(result: ShotResult) -> str:
    shot, field, illuminant = result.measurement.shot, result.measurement.shading.field, result.light.illuminant
    linear, nsrm = (result.delta_e[model].mean() for model in ("linear", "nsrm"))
    verdict = next(word for limit, word in _VERDICTS if min(linear, nsrm) < limit)
    advice = "".join(f"<li>{escape(line[0].upper() + line[1:])}.</li>" for line in shot.advice)
    return f"""
<h2>{escape(Path(shot.name).name)} <span class="quiet">under {escape(illuminant.name)}</span></h2>
<p>The fit is <b>{verdict}</b>: a mean ΔE00 of {nsrm:.2f} with NSRM, and {linear:.2f} with the linear model.</p>
{f'<ul class="advice">{advice}</ul>' if advice else ""}
<div class="pair">
<figure>{_image(figures.chart_as_found(result), "jpeg", "The chart as found")}
<figcaption>The chart as found, balanced. The squares were read; red ones were left out.</figcaption></figure>
<div><figure>{_patches(result)}
<figcaption>Each patch from the top: as shot, corrected, and its target, with the cross-validated ΔE00.</figcaption>
</figure>
<figure class="small">{_image(figures.shading_field(result), "png", "The shading field")}
<figcaption>Shading: the light varies {field.max() / field.min():.2f}:1 across the chart.</figcaption></figure></div>
</div>"""


def _css(linear_rgb: Floats) -> str:
    return "#" + bytes(np.rint(255 * encode_srgb(linear_rgb)).astype(np.uint8)).hex()


def _patches(result: ShotResult) -> str:
    measurement = result.measurement
    chart, usable = measurement.shot.found.chart, measurement.shot.usable
    before = measurement.even / measurement.white.max()
    after = nsrm_terms(measurement.balanced) @ result.light.response.fit.nsrm.T
    errors = dict(zip(np.flatnonzero(usable), result.delta_e["nsrm"], strict=True))
    cells = []
    for index, label in enumerate(chart.labels):
        bands = "".join(f'<i style="background:{_css(rgb[index])}"></i>' for rgb in (before, after, chart.targets))
        cells.append(f'<div title="{escape(label)}">{bands}{f"{errors[index]:.1f}" if usable[index] else "out"}</div>')
    return f'<div class="patches" style="grid-template-columns:repeat({chart.shape[1]},1fr)">{"".join(cells)}</div>'
