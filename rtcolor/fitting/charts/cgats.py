"""Reads a chart's target colours from CGATS text, as X-Rite and Argyll write it."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats
from rtcolor.errors import InputError
from rtcolor.files.table import parse_number
from rtcolor.fitting.spectra import colorimetry
from rtcolor.fitting.spectra.reading import as_reflectances

_NAME_FIELDS = ("SAMPLE_LOC", "SAMPLE_NAME", "SAMPLE_ID", "SAMPLEID")
_LAB_FIELDS = ("LAB_L", "LAB_A", "LAB_B")
_XYZ_FIELDS = ("XYZ_X", "XYZ_Y", "XYZ_Z")

_DEFAULT_ILLUMINANT = "D50"
"""The illuminant that is assumed unless a file states just one. CGATS.5 prescribes it."""

_Columns = dict[str, tuple[str, ...]]
"""Each field's text, with an entry for each patch."""


class Patches(NamedTuple):
    """A file's patches. It has either `reflectances` or `xyz`."""

    names: list[list[str]]
    """Each column that might hold the patches' ids."""
    reflectances: Floats | None
    xyz: Floats | None
    """The patches' colours, with the perfect white at Y = 1."""
    illuminant: str


def is_cgats(text: str) -> bool:
    return "BEGIN_DATA" in text.upper()


def parse_cgats(text: str) -> Patches:
    """Reads the patches' colours. Spectra are preferred to Lab, and Lab to XYZ."""
    text = re.sub(r'(?m)^[ \t"]*#.*', "", text)  # comments
    columns = _columns(text)
    names = _name_columns(columns)
    stated = _illuminants_in_header(text)
    illuminant = stated[0] if len(set(stated)) == 1 else _DEFAULT_ILLUMINANT

    reflectances = _reflectances(columns)
    if reflectances is not None:
        return Patches(names, reflectances, None, illuminant)
    if set(_LAB_FIELDS) <= set(columns):
        return Patches(
            names, None, colorimetry.lab_to_xyz(checked_lab(_numbers(columns, _LAB_FIELDS)), illuminant), illuminant
        )
    if set(_XYZ_FIELDS) <= set(columns):
        xyz = checked_xyz(_numbers(columns, _XYZ_FIELDS))
        if not stated:
            illuminant = _illuminant_of_white_patch(xyz)
        return Patches(names, None, xyz, illuminant)
    raise InputError("it has no LAB_L/A/B, XYZ_X/Y/Z or spectral fields")


def _columns(text: str) -> _Columns:
    fields = [field.upper() for line in _section(text, "DATA_FORMAT") for field in line]
    rows = _section(text, "DATA")
    for row in rows:
        if len(row) != len(fields):
            raise InputError(f"the row that starts with {row[0][:20]!r} has {len(row)} values, not {len(fields)}")
    declared = re.search(r'(?i)NUMBER_OF_SETS[\s";,]+(\d{1,9})', text)
    if declared and int(declared[1]) != len(rows):
        raise InputError(f"it declares {declared[1]} patches and holds {len(rows)}")
    return dict(zip(fields, zip(*rows, strict=True), strict=True))


def _section(text: str, name: str) -> list[list[str]]:
    """Gives the words of each line between BEGIN_`name` and END_`name`."""
    start = re.search(rf"(?i)\bBEGIN_{name}\b", text)
    end = re.search(rf"(?i)\bEND_{name}\b", text)
    if not start or not end:
        missing = "END" if start else "BEGIN"
        raise InputError(f"this CGATS file has no {missing}_{name}; is it cut off?")
    rows = []
    for line in text[start.end() : end.start()].split("\n"):
        words = re.findall(r'"[^"]+"|[^\s";]+', line)
        if words:
            rows.append([word.strip('"').strip() for word in words])
    if not rows:
        raise InputError(f"this CGATS file has nothing between BEGIN_{name} and END_{name}")
    return rows


def _name_columns(columns: _Columns) -> list[list[str]]:
    """Gives the columns that may hold ids, or else one column of empty names."""
    names = [list(columns[field]) for field in _NAME_FIELDS if field in columns]
    if names:
        return names
    any_column = next(iter(columns.values()))
    return [[""] * len(any_column)]


def _illuminants_in_header(text: str) -> list[str]:
    header = re.split(r"(?i)BEGIN_DATA\b", text)[0]
    return [f"D{digits}" for digits in re.findall(r"(?i)\bD(50|55|65|75)\b", header)]


def _reflectances(columns: _Columns) -> Floats | None:
    """Reads fields such as SPECTRAL_NM400 or R_400, if there are any."""
    field_at = {}
    for field in columns:
        if spectral := re.fullmatch(r"(?:SPEC\w*?|NM|R)_?(\d{3})", field):
            field_at[int(spectral[1])] = field
    if not field_at:
        return None
    wavelengths = sorted(field_at)
    values = _numbers(columns, [field_at[wavelength] for wavelength in wavelengths])
    return as_reflectances(np.array(wavelengths, float), values)


def checked_lab(lab: Floats) -> Floats:
    lightness = lab[:, 0]
    if lightness.min() < 0 or not 10 < lightness.max() < 110 or np.abs(lab[:, 1:]).max() > 200:
        raise InputError("its Lab values are out of range: L runs from 0 to 100")
    return lab


def checked_xyz(xyz: Floats) -> Floats:
    """Gives XYZ with the perfect white at Y = 1, whether or not it was in percent."""
    if xyz.min() < -0.01 or not 0.05 < xyz.max() < 150:
        raise InputError("its XYZ values are out of range: Y runs from 0 to 1, or to 100")
    in_percent = xyz.max() > 3
    return xyz / 100 if in_percent else xyz


def _numbers(columns: _Columns, fields: Iterable[str]) -> Floats:
    """Reads these fields as an array of patches × fields."""
    by_field = []
    for field in fields:
        numbers = [parse_number(text) for text in columns[field]]
        if None in numbers:
            text = columns[field][numbers.index(None)]
            raise InputError(f"{field} holds {text[:20]!r}, which is not a number")
        by_field.append(numbers)
    return np.array(by_field, float).T


def _illuminant_of_white_patch(xyz: Floats) -> str:
    """Tells D65 from D50 by the white patch, which is a third bluer under D65."""
    _, y, z = xyz[xyz.min(axis=1).argmax()]
    return "D65" if z > 0.95 * y else "D50"
