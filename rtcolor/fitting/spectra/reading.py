"""Reads files of spectra: a column of wavelengths, and a column for each spectrum."""

import logging
import os
import re
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from rtcolor.color import Floats
from rtcolor.errors import InputError, naming
from rtcolor.files.json_text import parse_json
from rtcolor.files.table import Table, parse_number, read_table
from rtcolor.fitting.spectra.colorimetry import WAVELENGTHS, resample

_log = logging.getLogger(__name__)
_VISIBLE = 420, 680
_WIDEST_STEP = 25
_CHANNELS = ("red", "green", "blue")
_MOST_ALIKE = 50  # as a condition number; real sensors are under 5


class Spectra(NamedTuple):
    names: list[str]
    values: Floats
    """A row for each spectrum, from 380 to 780 nm by 5."""


class _SpectralData(msgspec.Struct):
    index: dict[str, list[str]]
    data: dict[str, dict[str, list[float]]]


class _Rawtoaces(msgspec.Struct):
    spectral_data: _SpectralData


def read_reflectances(path: str | os.PathLike[str]) -> Spectra:
    """Percentages become 0..1."""
    names, wavelengths, values = _read(Path(path))
    with naming(path):
        return Spectra(names, as_reflectances(wavelengths, values))


def as_reflectances(wavelengths: Floats, values: Floats) -> Floats:
    check_coverage(wavelengths)
    shares = values / 100 if values.max() > 3 else values  # a fluorescent surface can pass 1
    if shares.max() > 3 or shares.min() < -0.05 or shares.max() < 0.03:
        raise InputError(f"reflectances run from 0 to 1, or to 100, not from {values.min():g} to {values.max():g}")
    return resample(wavelengths, np.maximum(shares, 0))


def read_sensitivities(path: str | os.PathLike[str]) -> Floats:
    """Red, green and blue as rows, from 380 to 780 nm by 5, at a peak of 1."""
    names, wavelengths, values = _read(Path(path))
    with naming(path):
        check_coverage(wavelengths)
        channels = _in_rgb_order(names, wavelengths, values)
    infrared = channels[0, wavelengths >= min(720, wavelengths[-1])]
    if wavelengths[-1] >= 700 and infrared.max() > (0.25 if wavelengths[-1] >= 720 else 0.6) * channels[0].max():
        _log.warning(
            "%s: red stays at %.0f%% of its peak beyond 700 nm, so these curves lack an infrared (IR-cut) filter. "
            "If the camera has one, multiply them by its transmission, or the colours will be wrong",
            path,
            100 * infrared.max() / channels[0].max(),
        )
    sensors = resample(wavelengths, channels, outside=0.0)
    scaled: Floats = sensors / sensors.max()
    return scaled


def _read(path: Path) -> tuple[list[str], Floats, Floats]:
    """Names, rising wavelengths in nanometres, and a row for each spectrum."""
    heads, rows = read_table(path, _rawtoaces_table)
    table = np.array(rows)
    if np.abs(table).max() > 1e30:
        raise InputError(f"{path}: it holds a number too large to be a measurement")
    names = heads or ["", *map(str, range(1, table.shape[1]))]
    column = next((at for at, name in enumerate(names) if re.search(r"(?i)wave|lambda|λ|^nm$", name)), 0)
    if column == 0 and heads and not heads[0] and table[:, 0].min() in (0, 1) and table.shape[1] > 2:
        raise InputError(f"{path}: the first column numbers the rows; name the column that holds `wavelength`")
    wavelengths = table[:, column] * (1000 if table[:, column].max() < 3 else 1)  # micrometres
    # What stands before the wavelengths with no name is a row number.
    kept = [at for at in range(len(names)) if at > column or (at < column and names[at])]
    rows_once = np.unique(np.column_stack([wavelengths.round(6), table[:, kept]]), axis=0)
    if (repeated := rows_once[1:, 0][np.diff(rows_once[:, 0]) == 0]).size:
        raise InputError(f"{path}: the wavelength {repeated[0]:g} nm is repeated with different values; keep one row")
    if not kept:
        raise InputError(f"{path}: it holds wavelengths and no spectrum")
    return [names[at] for at in kept], rows_once[:, 0], rows_once[:, 1:].T


def _rawtoaces_table(text: str) -> Table:
    """rawtoaces' JSON, in which `index` names the columns and `data` has a row for each wavelength."""
    try:
        spectra = msgspec.convert(parse_json(text), _Rawtoaces).spectral_data
    except msgspec.ValidationError as error:
        raise InputError(f"this is not spectral data in rawtoaces' JSON: {error}") from None
    names, data = spectra.index.get("main", []), spectra.data.get("main", {})
    rows = [[parse_number(wavelength), *values] for wavelength, values in data.items()]
    if not rows or any(row[0] is None or len(row) != 1 + len(names) for row in rows):
        raise InputError("under `data` and `main`, each wavelength needs a number for every name in `index`")
    return Table(["wavelength", *names], rows)  # type: ignore[arg-type]


def check_coverage(wavelengths: Floats) -> None:
    low, high = _VISIBLE
    if wavelengths[0] > low or wavelengths[-1] < high or wavelengths[0] <= 0:
        raise InputError(
            f"its wavelengths run from {wavelengths[0]:g} to {wavelengths[-1]:g} nm, and must cover the visible, "
            f"at least {low} to {high} nm"
        )
    gaps = np.diff(wavelengths) * ((wavelengths[1:] > low) & (wavelengths[:-1] < high))
    if gaps.max() > _WIDEST_STEP:
        start = wavelengths[gaps.argmax()]
        raise InputError(
            f"too few wavelengths: there is none between {start:g} and {start + gaps.max():g} nm, "
            f"and steps must be at most {_WIDEST_STEP} nm"
        )


def _in_rgb_order(names: list[str], wavelengths: Floats, values: Floats) -> Floats:
    """By the columns' names, or where those say nothing by their wavelengths. Two greens are averaged."""
    patterns = [rf"(?i)(?<![a-z])({word}|{word[0]}{'[rb]?' * (word == 'green')})(?![a-z])" for word in _CHANNELS]
    named = [[at for at, name in enumerate(names) if re.search(pattern, name)] for pattern in patterns]
    if not all(named) and len(values) != 3:
        raise InputError(f"sensitivities are three columns after the wavelength, R, G and B, not {len(values)}")
    channels = np.array([values[columns].mean(axis=0) for columns in named]) if all(named) else values
    if channels.min() < -0.1 * channels.max():
        raise InputError("a sensor's sensitivities cannot be negative, and these are, by more than noise")
    channels = np.maximum(channels, 0)

    visible = resample(wavelengths, channels, outside=0.0)[:, (WAVELENGTHS >= 400) & (WAVELENGTHS <= 700)]
    if not visible.max(axis=1).min() > 0.01 * visible.max():
        raise InputError(
            "one of the three channels is zero, or nearly, across the visible; are the columns' scales alike?"
        )
    if np.linalg.cond(visible / np.linalg.norm(visible, axis=1, keepdims=True)) > _MOST_ALIKE:
        raise InputError(
            "the three channels are too alike to be told apart, as in a monochrome sensor or a copied column"
        )
    order = np.argsort(-(visible**2 @ np.arange(visible.shape[1])) / (visible**2).sum(axis=1))
    if all(named) and order.tolist() != [0, 1, 2]:
        raise InputError("the channels named R, G and B do not peak in the red, green and blue; are columns swapped?")
    ordered: Floats = channels[order]
    return ordered
