"""The report's HTML. Every name passes through `escape`."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

import numpy as np

from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Floats
from rtcolor.color.transfer import ToneCurve, encode_srgb
from rtcolor.fitting.charts.targets import Chart
from rtcolor.fitting.charts.verifying import Verification
from rtcolor.fitting.fit.calibrating import ShotResult
from rtcolor.fitting.match.matching import Match
from rtcolor.fitting.report import figures

_STYLE = Path(__file__).with_name("style.css")

_VERDICTS = ((1.5, "excellent"), (2.5, "good"), (4.0, "fair"), (np.inf, "poor"))
"""The word for a fit's quality, by its mean ΔE00. It gets the first whose limit it is under."""


def report_html(calibration: CalibrationModel, results: list[ShotResult], match: Match | None = None) -> str:
    """Makes the whole page. `results` is empty for a calibration that was not made from shots of a chart."""
    return f"""{_head("calibration", calibration.name)}
<p class="quiet">{escape(_facts(calibration))}</p>
{_match(match) if match else ""}
<h2>The curve</h2>
<div class="pair curve">
{_image(figures.whites(calibration), "png", "The camera's whites in the G/R, G/B plane")}
<div>{_lights(calibration)}
<p class="quiet">ΔE00 is the mean / the worst, cross-validated: each surface is judged by a fit that left it out.
About 1 can just be seen side by side. A predicted light was not photographed, so it has no error to show.</p></div>
</div>
{_tone_curve(calibration)}{_lens_shading(calibration)}{"".join(map(_shot, results))}
</html>
"""


def verification_html(result: Verification) -> str:
    """Makes the page of `rtcolor verify`."""
    chart = result.shot.chart
    captions = [f"{error:.1f}" for error in result.delta_e]
    greys = np.flatnonzero(chart.neutral)
    noise = "".join(_row((chart.labels[grey], f"{result.snr_db[grey]:.1f}")) for grey in greys)
    return f"""{_head("verification", Path(result.shot.name).name)}
<p class="quiet">{escape(chart.name)}</p>
<p>{escape(result.describe())}</p>
{_advice(result.shot.advice)}
<div class="pair">
<figure>{_swatches(chart, (result.colours, chart.targets), captions)}
<figcaption>Each patch as corrected, above its target, with the ΔE00.</figcaption></figure>
<table>{_row(("Grey", "Signal to noise, dB"), "th")}{noise}</table>
</div>
</html>
"""


def _head(kind: str, name: str) -> str:
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>rtcolor {kind}: {escape(name)}</title>
<style>{_STYLE.read_text()}</style>
<h1>{_capitalised(kind)}: {escape(name)}</h1>"""


def _match(match: Match) -> str:
    turn = match.view.frame.orientation
    pictures = {
        "Before": figures.photo(turn.apply(match.preview())),
        "After": figures.photo(turn.apply(match.matched_preview())),
        "The reference": figures.photo(match.reference),
        f"The {len(match.pairs.bins)} places that were used": figures.places_of_match(match),
    }
    shown = "".join(
        f"<figure>{_image(jpeg, 'jpeg', caption)}<figcaption>{caption}</figcaption></figure>"
        for caption, jpeg in pictures.items()
    )
    counts = match.hue_counts
    return f"""
<h2>The match</h2>
<p>The mean ΔE00 from the reference goes from {match.delta_e_before:.1f} to <b>{match.delta_e:.1f}</b>, on colours that
were left out of the fit.</p>
{_advice(match.advice)}
<div class="pair">{shown}</div>
<table>{_row(("Hue", *counts), "th")}{_row(("Places", *map(str, counts.values())))}</table>"""


def _facts(calibration: CalibrationModel) -> str:
    made_from = calibration.made_from
    facts = [f"{key}: {made_from[key]}" for key in ("method", "chart", "shading") if key in made_from]
    facts.append(f"encoding: {calibration.encoding}")
    facts.append(f"black level: {calibration.black_level:.4g}")
    return " · ".join(facts)


def _image(data: bytes, kind: str, description: str) -> str:
    return f'<img alt="{escape(description)}" src="data:image/{kind};base64,{base64.b64encode(data).decode()}">'


def _capitalised(text: str) -> str:
    """Raises the first letter and, unlike `str.capitalize`, leaves the rest alone."""
    return text[0].upper() + text[1:]


def _row(texts: Iterable[str], tag: str = "td") -> str:
    cells = "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
    return f"<tr>{cells}</tr>"


def _lights(calibration: CalibrationModel) -> str:
    heads, *rows = calibration.table()
    header = _row(map(_capitalised, heads), "th")
    body = "".join(map(_row, rows))
    return f"<table>{header}{body}</table>"


def _tone_curve(calibration: CalibrationModel) -> str:
    if not isinstance(calibration.transfer, ToneCurve):
        return ""
    return f"""
<h2>The tone curve</h2>
<div class="pair">{_image(figures.tone_curve(calibration.transfer), "png", "The camera's tone curve")}
<p>The camera adds contrast of its own, which is taken out: {escape(calibration.transfer.describe())}.
Black, mid grey and white stay as they were.</p></div>"""


def _lens_shading(calibration: CalibrationModel) -> str:
    if calibration.lens_shading is None:
        return ""
    return f"""
<h2>Lens shading</h2>
<figure>{_image(figures.lens_shading(calibration.lens_shading), "png", "The lens shading correction's gains")}
<figcaption>{escape(calibration.lens_shading.describe())}. A lens gives smooth rings; a patch or a slope is more
likely the wall's, or the light's.</figcaption></figure>"""


def _shot(result: ShotResult) -> str:
    shot = result.measurement.shot
    shading = result.measurement.shading
    illuminant = result.light.illuminant
    linear = result.delta_e["linear"].mean()
    nsrm = result.delta_e["nsrm"].mean()
    verdict = next(word for limit, word in _VERDICTS if min(linear, nsrm) < limit)
    return f"""
<h2>{escape(Path(shot.name).name)} <span class="quiet">under {escape(illuminant.name)}</span></h2>
<p>The fit is <b>{verdict}</b>: a mean ΔE00 of {nsrm:.2f} with NSRM, and {linear:.2f} with the linear model.</p>
{_advice(shot.advice)}
<div class="pair">
<figure>{_image(figures.chart_as_found(result), "jpeg", "The chart as found")}
<figcaption>The chart as found, balanced. The squares were read; red ones were left out.</figcaption></figure>
<div><figure>{_patches(result)}
<figcaption>Each patch from the top: as shot, corrected, and its target, with the cross-validated ΔE00.</figcaption>
</figure>
<figure class="small">{_image(figures.shading_field(result), "png", "The shading field")}
<figcaption>Shading: the light varies {shading.ratio:.2f}:1 across the chart.</figcaption></figure></div>
</div>"""


def _advice(lines: list[str]) -> str:
    if not lines:
        return ""
    items = "".join(f"<li>{escape(_capitalised(line))}.</li>" for line in lines)
    return f'<ul class="advice">{items}</ul>'


def _css_colour(linear_rgb: Floats) -> str:
    codes = np.rint(255 * encode_srgb(linear_rgb)).astype(np.uint8)
    return "#" + bytes(codes).hex()


def _patches(result: ShotResult) -> str:
    """Shows each patch as shot, as corrected and as it should be, over its error."""
    measurement = result.measurement
    chart = measurement.shot.chart
    before = measurement.even / measurement.white.max()
    errors = result.held_out_delta_e
    captions = [f"{errors[patch]:.1f}" if patch in errors else "out" for patch in range(len(before))]
    return _swatches(chart, (before, result.corrected, chart.targets), captions)


def _swatches(chart: Chart, versions: Sequence[Floats], captions: list[str]) -> str:
    """Shows each patch as a band of each version's linear sRGB, over its caption."""
    cells = []
    for patch, label in enumerate(chart.labels):
        bands = "".join(f'<i style="background:{_css_colour(colours[patch])}"></i>' for colours in versions)
        cells.append(f'<div title="{escape(label)}">{bands}{captions[patch]}</div>')
    _, columns = chart.shape
    return f'<div class="patches" style="grid-template-columns:repeat({columns},1fr)">{"".join(cells)}</div>'
