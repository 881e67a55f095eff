"""Chart references in CGATS text, as X-Rite and Argyll write them."""

import re
from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats
from rtcolor.errors import InputError
from rtcolor.files.table import parse_number
from rtcolor.fitting.spectra import colorimetry
from rtcolor.fitting.spectra.reading import as_reflectances

_NAME_FIELDS = ("SAMPLE_LOC", "SAMPLE_NAME", "SAMPLE_ID", "SAMPLEID")


class Cgats(NamedTuple):
    names: list[list[str]]
    """Each column that might hold the patches' ids."""
    reflectances: Floats | None
    xyz: Floats | None
    """With the perfect white at Y = 1."""
    illuminant: str


def is_cgats(text: str) -> bool:
    return "BEGIN_DATA" in text.upper()


def parse_cgats(text: str) -> Cgats:
    """Spectra are preferred to Lab, and Lab to XYZ."""
    text = re.sub(r'(?m)^[ \t"]*#.*', "", text)
    fields = [field.upper() for line in _section(text, "DATA_FORMAT") for field in line]
    rows = _section(text, "DATA")
    for row in rows:
        if len(row) != len(fields):
            raise InputError(f"the row that starts with {row[0][:20]!r} has {len(row)} values, not {len(fields)}")
    declared = re.search(r'(?i)NUMBER_OF_SETS[\s";,]+(\d{1,9})', text)
    if declared and int(declared[1]) != len(rows):
        raise InputError(f"it declares {declared[1]} patches and holds {len(rows)}")
    columns = dict(zip(fields, zip(*rows, strict=True), strict=True))
    names = [list(columns[field]) for field in _NAME_FIELDS if field in columns] or [[""] * len(rows)]

    header = re.split(r"(?i)BEGIN_DATA\b", text)[0]
    stated = re.findall(r"(?i)\bD(50|55|65|75)\b", header)
    illuminant = f"D{stated[0]}" if len(set(stated)) == 1 else "D50"  # which CGATS.5 prescribes
    bands = {int(found[1]): field for field in fields if (found := re.fullmatch(r"(?:SPEC\w*?|NM|R)_?(\d{3})", field))}
    if bands:
        values = _numbers(columns, [bands[wavelength] for wavelength in sorted(bands)])
        return Cgats(names, as_reflectances(np.array(sorted(bands), float), values), None, illuminant)
    if {"LAB_L", "LAB_A", "LAB_B"} <= set(fields):
        lab = _numbers(columns, ["LAB_L", "LAB_A", "LAB_B"])
        if lab[:, 0].min() < 0 or not 10 < lab[:, 0].max() < 110 or np.abs(lab[:, 1:]).max() > 200:
            raise InputError("its Lab values are out of range: L runs from 0 to 100")
        return Cgats(names, None, colorimetry.lab_to_xyz(lab, illuminant), illuminant)
    if {"XYZ_X", "XYZ_Y", "XYZ_Z"} <= set(fields):
        xyz = _numbers(columns, ["XYZ_X", "XYZ_Y", "XYZ_Z"])
        if xyz.min() < -0.01 or not 0.05 < xyz.max() < 150:
            raise InputError("its XYZ values are out of range: Y runs from 0 to 1, or to 100")
        xyz = xyz / 100 if xyz.max() > 3 else xyz
        return Cgats(names, None, xyz, illuminant if stated else _illuminant_of(xyz))
    raise InputError("it has no LAB_L/A/B, XYZ_X/Y/Z or spectral fields")


def _section(text: str, name: str) -> list[list[str]]:
    start, end = (re.search(rf"(?i)\b{edge}_{name}\b", text) for edge in ("BEGIN", "END"))
    if not start or not end:
        raise InputError(f"this CGATS file has no {'END' if start else 'BEGIN'}_{name}; is it cut off?")
    lines = (re.findall(r'"[^"]+"|[^\s";]+', line) for line in text[start.end() : end.start()].split("\n"))
    rows = [[word.strip('"').strip() for word in words] for words in lines if words]
    if not rows:
        raise InputError(f"this CGATS file has nothing between BEGIN_{name} and END_{name}")
    return rows


def _numbers(columns: dict[str, tuple[str, ...]], fields: list[str]) -> Floats:
    for field in fields:
        for text in columns[field]:
            if parse_number(text) is None:
                raise InputError(f"{field} holds {text[:20]!r}, which is not a number")
    return np.array([[parse_number(text) for text in columns[field]] for field in fields], float).T


def _illuminant_of(xyz: Floats) -> str:
    """Where a file does not say, its white patch does: D65's white is a third bluer than D50's."""
    _, y, z = xyz[xyz.min(axis=1).argmax()]
    return "D65" if z > 0.95 * y else "D50"
