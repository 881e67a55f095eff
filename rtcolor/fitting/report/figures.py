"""Pictures and plots for the report, and for `evaluate spectral`."""

import io

import numpy as np
from matplotlib.figure import Figure

from rtcolor.calibration.lens_shading import LensShading
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Floats, Pixels
from rtcolor.color.transfer import ToneCurve, encode_srgb
from rtcolor.fitting.charts.grid import SQUARE
from rtcolor.fitting.charts.inspection import HALF_SPOT
from rtcolor.fitting.fit.calibrating import ShotResult
from rtcolor.fitting.match.matching import Match
from rtcolor.fitting.papers.spectral import BANDS, RECOVERIES, SpectralBasis, in_bands
from rtcolor.opencv import cv2

_INK = "#222222"
_ACCENT = "#c2571a"

_BLACK_BGR = (0, 0, 0)
_WHITE_BGR = (255, 255, 255)
_RED_BGR = (60, 60, 255)

_PHOTO_SIDE = 720
"""The longer side of the picture of a chart, in pixels."""

_SUBPIXEL_BITS = 4
"""OpenCV draws at whole numbers, of which this many bits are a fraction."""


def _saved(figure: Figure, file_format: str = "png") -> bytes:
    data = io.BytesIO()
    figure.savefig(data, format=file_format, dpi=144)
    return data.getvalue()


def chart_as_found(result: ShotResult) -> bytes:
    """Makes a JPEG of the shot near the chart, balanced, with the spots that were read. Those left out are red."""
    measurement = result.measurement
    shot = measurement.shot
    height, width = shot.preview.shape[:2]
    spots = shot.found.grid.points(shot.chart.cells[:, None] + HALF_SPOT * SQUARE)
    spots = (spots + 0.5) * width / shot.working_width - 0.5

    margin = 0.25 * np.ptp(spots, axis=(0, 1)).max()
    left, top = np.maximum(spots.min(axis=(0, 1)) - margin, 0).astype(int)
    right, bottom = np.minimum(spots.max(axis=(0, 1)) + margin + 1, (width, height)).astype(int)
    balanced = measurement.tone.light(shot.preview[top:bottom, left:right]) / measurement.white
    bgr = (255 * encode_srgb(0.9 * balanced[..., ::-1])).astype(np.uint8)
    zoom = _PHOTO_SIDE / max(bgr.shape)
    picture = cv2.resize(bgr, None, fx=zoom, fy=zoom)

    for corners, usable in zip((spots - (left, top) + 0.5) * zoom, shot.usable, strict=True):
        _outline(picture, corners, _BLACK_BGR, thickness=3)
        if usable:
            _outline(picture, corners, _WHITE_BGR, thickness=1)
        else:
            _outline(picture, corners, _RED_BGR, thickness=2)
    _, jpeg = cv2.imencode(".jpg", picture)
    return jpeg.tobytes()


def photo(signal: Floats) -> bytes:
    """Makes a JPEG of H×W×3 RGB in 0..1."""
    _, jpeg = cv2.imencode(".jpg", np.rint(255 * signal[..., ::-1].clip(0, 1)).astype(np.uint8))
    return jpeg.tobytes()


def places_of_match(match: Match) -> bytes:
    """Makes a JPEG of the matched picture, with a ring on each place that was used."""
    picture = np.rint(255 * match.matched_preview()).astype(np.uint8)
    for place in match.pairs.places * picture.shape[1::-1]:
        for colour, thickness in (_BLACK_BGR, 2), (_WHITE_BGR, 1):
            cv2.circle(picture, place.astype(int).tolist(), 4, colour, thickness, cv2.LINE_AA)
    return photo(match.view.frame.orientation.apply(picture) / 255)


def _outline(picture: Pixels, corners: Floats, colour: tuple[int, int, int], thickness: int) -> None:
    fixed_point = (corners * 2**_SUBPIXEL_BITS).astype(np.int32)
    cv2.polylines(picture, [fixed_point], True, colour, thickness, cv2.LINE_AA, _SUBPIXEL_BITS)


def shading_field(result: ShotResult) -> bytes:
    """Plots the light on each patch, as a share of the brightest."""
    field = result.measurement.shading.field.reshape(result.measurement.shot.chart.shape)
    figure = Figure((3.4, 2.1), layout="constrained")
    axes = figure.add_subplot(xticks=[], yticks=[])
    image = axes.imshow(field / field.max(), cmap="cividis", vmin=min(field.min() / field.max(), 0.7), vmax=1)
    figure.colorbar(image, shrink=0.9).ax.tick_params(labelsize=8)
    return _saved(figure)


def lens_shading(shading: LensShading) -> bytes:
    """Plots a row for each illuminant: green's gain, and red's and blue's over it."""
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
    """Plots a camera's tone curve beside a straight line."""
    figure = Figure((5.2, 3.6), layout="constrained")
    axes = figure.add_subplot(xlabel="the scene, as sRGB would encode it", ylabel="the camera's code value")
    signal = np.linspace(0, 1, 256)
    axes.plot([0, 255], [0, 255], ":", color=_INK, linewidth=1)
    axes.plot(255 * np.polyval(fitted.polynomial, signal), 255 * signal, color=_ACCENT)
    axes.spines[["top", "right"]].set_visible(False)
    return _saved(figure)


def whites(calibration: CalibrationModel) -> bytes:
    """Plots the calibrated curve: the camera's white under each illuminant."""
    figure = Figure((5.2, 4), layout="constrained")
    axes = figure.add_subplot(xlabel="G/R", ylabel="G/B")
    axes.plot(*np.transpose([light.white for light in calibration.lights]), color=_INK, linewidth=1)
    for source in dict.fromkeys(light.source for light in calibration.lights):
        points = np.transpose([light.white for light in calibration.lights if light.source == source])
        fill = "white" if source == "predicted" else _ACCENT
        axes.plot(*points, "o", markerfacecolor=fill, markeredgecolor=_ACCENT, label=source or "given")
    for light in calibration.lights:
        axes.annotate(light.name, light.white, (6, 3), textcoords="offset points", fontsize=8, parse_math=False)
    axes.margins(0.15)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    return _saved(figure)


def recovered_spectra(
    reflectances: Floats, sensors: Floats, illuminants: dict[str, Floats], k: int, file_format: str
) -> bytes:
    """Plots a column for each illuminant, and a row for each of three surfaces that differ widely."""
    surfaces = in_bands(reflectances)
    basis = SpectralBasis(reflectances)
    # The first vector is a surface's lightness, and the next two are its colour.
    second, third = (surfaces @ basis.vectors[1:3].T).T
    chosen = surfaces[[second.argmax(), second.argmin(), abs(third).argmax()]]
    figure = Figure((max(2.3 * len(illuminants), 5), 6), layout="constrained")
    grid = figure.subplots(len(chosen), len(illuminants), sharex=True, squeeze=False)
    for column, (name, spectrum) in zip(grid.T, illuminants.items(), strict=True):
        column[0].set_title(name, parse_math=False)
        illuminant = in_bands(spectrum)
        for axes, radiance in zip(column, chosen * illuminant / illuminant.max(), strict=True):
            axes.plot(BANDS, radiance, color=_INK, label="true")
            for method, style in zip(RECOVERIES, ("--", ":"), strict=True):
                recovered = basis.spectrum(in_bands(sensors) @ radiance, sensors, method, k)
                axes.plot(BANDS, recovered, style, label=method.replace("_", "-"))
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    figure.supxlabel("wavelength, nm")
    figure.supylabel("relative radiance")
    return _saved(figure, file_format)
