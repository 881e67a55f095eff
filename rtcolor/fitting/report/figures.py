"""Pictures and plots for the report, and for `evaluate spectral`."""

import io

import numpy as np
from matplotlib.figure import Figure

from rtcolor.calibration.lens_shading import LensShading
from rtcolor.calibration.model import Calibration
from rtcolor.color import Floats
from rtcolor.color.transfer import ToneCurve, encode_srgb
from rtcolor.fitting.charts.inspection import HALF_SPOT
from rtcolor.fitting.fit.calibrating import ShotResult
from rtcolor.fitting.papers.spectral import BANDS, RECOVERIES, SpectralBasis, in_bands
from rtcolor.video.opencv import cv2

_INK, _ACCENT = "#222222", "#c2571a"
_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
_SUBPIXEL_BITS = 4


def _saved(figure: Figure, format: str = "png") -> bytes:
    data = io.BytesIO()
    figure.savefig(data, format=format, dpi=144)
    return data.getvalue()


def chart_as_found(result: ShotResult) -> bytes:
    """A JPEG of the shot near the chart, balanced, with the spots that were read; those left out are red."""
    shot = result.measurement.shot
    found, (height, width, _) = shot.found, shot.preview.shape
    spots = found.grid.points(found.chart.cells[:, None] + HALF_SPOT * _SQUARE)
    spots = (spots + 0.5) * width / shot.working_width - 0.5
    margin = 0.25 * np.ptp(spots, axis=(0, 1)).max()
    low = np.maximum(spots.min(axis=(0, 1)) - margin, 0).astype(int)
    high = np.minimum(spots.max(axis=(0, 1)) + margin + 1, (width, height)).astype(int)
    crop = result.measurement.tone.light(shot.preview[low[1] : high[1], low[0] : high[0]]) / result.measurement.white
    zoom = 720 / max(crop.shape)
    picture = cv2.resize((255 * encode_srgb(0.9 * crop[..., ::-1])).astype(np.uint8), None, fx=zoom, fy=zoom)
    for spot, usable in zip(
        ((spots - low + 0.5) * zoom * 2**_SUBPIXEL_BITS).astype(np.int32), shot.usable, strict=True
    ):
        for colour, thickness in ((0, 0, 0), 3), ((255, 255, 255) if usable else (60, 60, 255), 1 if usable else 2):
            cv2.polylines(picture, [spot], True, colour, thickness, cv2.LINE_AA, _SUBPIXEL_BITS)
    return cv2.imencode(".jpg", picture)[1].tobytes()


def shading_field(result: ShotResult) -> bytes:
    field = result.measurement.shading.field.reshape(result.measurement.shot.found.chart.shape)
    figure = Figure((3.4, 2.1), layout="constrained")
    axes = figure.add_subplot(xticks=[], yticks=[])
    image = axes.imshow(field / field.max(), cmap="cividis", vmin=min(field.min() / field.max(), 0.7), vmax=1)
    figure.colorbar(image, shrink=0.9).ax.tick_params(labelsize=8)
    return _saved(figure)


def lens_shading(shading: LensShading) -> bytes:
    """A row for each light: green's gain, and red's and blue's over it."""
    figure = Figure((10, 2.3 * len(shading.kelvins)), layout="constrained")
    grid = figure.subplots(len(shading.kelvins), 3, squeeze=False, subplot_kw={"xticks": [], "yticks": []})
    for row, kelvin, gains in zip(grid, shading.kelvins, shading.grids, strict=True):
        red, green, blue = np.moveaxis(gains, -1, 0)
        row[0].set_ylabel(f"{kelvin:.0f} K")
        panels = (
            ("green", green, "cividis"),
            ("red / green", red / green, "Reds"),
            ("blue / green", blue / green, "Blues"),
        )
        for axes, (title, values, colours) in zip(row, panels, strict=True):
            axes.set_title(title, fontsize=9)
            top = max(values.max(), 1.05 * values.min())
            image = axes.imshow(values, cmap=colours, vmax=top, extent=(0, 4, 0, 3), interpolation="bilinear")
            figure.colorbar(image, shrink=0.9).ax.tick_params(labelsize=8)
    return _saved(figure)


def tone_curve(fitted: ToneCurve) -> bytes:
    figure = Figure((5.2, 3.6), layout="constrained")
    axes = figure.add_subplot(xlabel="the scene, as sRGB would encode it", ylabel="the camera's code value")
    signal = np.linspace(0, 1, 256)
    axes.plot([0, 255], [0, 255], ":", color=_INK, linewidth=1)
    axes.plot(255 * np.polyval(fitted.polynomial, signal), 255 * signal, color=_ACCENT)
    axes.spines[["top", "right"]].set_visible(False)
    return _saved(figure)


def curve(calibration: Calibration) -> bytes:
    figure = Figure((5.2, 4), layout="constrained")
    axes = figure.add_subplot(xlabel="G/R", ylabel="G/B")
    axes.plot(*np.transpose([light.white for light in calibration.lights]), color=_INK, linewidth=1)
    for source in dict.fromkeys(light.source for light in calibration.lights):
        whites = np.transpose([light.white for light in calibration.lights if light.source == source])
        fill = "white" if source == "predicted" else _ACCENT
        axes.plot(*whites, "o", markerfacecolor=fill, markeredgecolor=_ACCENT, label=source or "given")
    for light in calibration.lights:
        axes.annotate(light.name, light.white, (6, 3), textcoords="offset points", fontsize=8, parse_math=False)
    axes.margins(0.15)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    return _saved(figure)


def recovered_spectra(reflectances: Floats, sensors: Floats, lights: dict[str, Floats], k: int, format: str) -> bytes:
    """A column for each light, and a row for each of three surfaces that differ widely."""
    surfaces, basis = in_bands(reflectances), SpectralBasis(reflectances)
    slopes = surfaces @ basis.vectors[1:3].T
    chosen = surfaces[[slopes[:, 0].argmax(), slopes[:, 0].argmin(), abs(slopes[:, 1]).argmax()]]
    figure = Figure((max(2.3 * len(lights), 5), 6), layout="constrained")
    grid = figure.subplots(len(chosen), len(lights), sharex=True, squeeze=False)
    for column, (name, light) in zip(grid.T, lights.items(), strict=True):
        column[0].set_title(name, parse_math=False)
        for axes, radiance in zip(column, chosen * in_bands(light) / in_bands(light).max(), strict=True):
            axes.plot(BANDS, radiance, color=_INK, label="true")
            for method, style in zip(RECOVERIES, ("--", ":"), strict=True):
                recovered = basis.spectrum(in_bands(sensors) @ radiance, sensors, method, k)
                axes.plot(BANDS, recovered, style, label=method.replace("_", "-"))
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    figure.supxlabel("wavelength, nm")
    figure.supylabel("relative radiance")
    return _saved(figure, format)
