"""What a chart's patches are, and how they lie."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from rtcolor import limits
from rtcolor.color import Floats, Pixels
from rtcolor.errors import InputError, naming
from rtcolor.files.text import read_text
from rtcolor.fitting.charts.cgats import is_cgats, parse_cgats
from rtcolor.fitting.spectra import colorimetry
from rtcolor.fitting.spectra.reading import read_reflectances

_BUILT_IN = {
    **dict.fromkeys(("classic", "mini", "passport"), ("ColorChecker Classic", "ColorChecker24")),
    "sg": ("ColorChecker SG", "ColorCheckerSG"),
}
_USUAL_SHAPES = {24: (4, 6), 140: (10, 14)}
_NEUTRAL_CHROMA = 6
_FEWEST_PATCHES = 18


@dataclass(frozen=True, eq=False)
class Chart:
    name: str
    shape: tuple[int, int]
    """(rows, columns), lying on its long side. Patches are in reading order."""
    labels: list[str]
    reflectances: Floats

    @cached_property
    def targets(self) -> Floats:
        """Linear sRGB under D65."""
        return colorimetry.true_srgb(self.reflectances)

    @cached_property
    def lab(self) -> Floats:
        return colorimetry.srgb_to_lab(self.targets)

    @cached_property
    def metrics(self) -> Floats:
        return colorimetry.delta_e_metrics(self.targets)

    @cached_property
    def neutral(self) -> Pixels:
        grey: Pixels = np.hypot(self.lab[:, 1], self.lab[:, 2]) < _NEUTRAL_CHROMA
        return grey

    @cached_property
    def cells(self) -> Floats:
        """Each patch's (column, row)."""
        return cells_of(self.shape)


def cells_of(shape: tuple[int, int]) -> Floats:
    return np.indices(shape, float)[::-1].reshape(2, -1).T


def load_chart(name_or_path: str) -> Chart:
    """`classic`, `mini`, `passport` or `sg`, each also with `-pre2014`; or a CGATS file or a CSV of spectra."""
    known = re.fullmatch(
        r"(?i)\s*(classic|mini|passport|sg)(?:[-_ ]?(pre|before|post|after)[-_ ]?2014)?\s*", name_or_path
    )
    if known:
        return _built_in(*_BUILT_IN[known[1].lower()], older=(known[2] or "").lower() in ("pre", "before"))
    path = Path(name_or_path)
    if not path.suffix and not path.exists():
        names = ", ".join(_BUILT_IN)
        raise InputError(
            f"unknown chart {name_or_path!r}; choose from {names}, each also with -pre2014, or give a file"
        )
    text = read_text(path)
    spectra = None if is_cgats(text) else read_reflectances(path)
    with naming(path):
        return (
            _from_cgats(path.name, text) if spectra is None else _arranged(path.name, [spectra.names], spectra.values)
        )


def _built_in(name: str, key: str, *, older: bool) -> Chart:
    when = "Before" if older else "After"
    patches = colorimetry.colour.CCS_COLOURCHECKERS[f"{key} - {when} November 2014"].data
    xyz = colorimetry.colour.xyY_to_XYZ(np.array(list(patches.values())))
    labels = [label.split(" (")[0] for label in patches]
    return Chart(f"{name}, {when.lower()} November 2014", _USUAL_SHAPES[len(xyz)], labels, _likely_spectra(xyz, "D50"))


def _from_cgats(name: str, text: str) -> Chart:
    file = parse_cgats(text)
    if file.reflectances is not None:
        return _arranged(name, file.names, file.reflectances)
    assert file.xyz is not None
    shape, labels, order = arrangement(file.names)
    return _checked(Chart(name, shape, labels, _likely_spectra(file.xyz[order], file.illuminant)))


def _arranged(name: str, names: list[list[str]], reflectances: Floats) -> Chart:
    shape, labels, order = arrangement(names)
    return _checked(Chart(name, shape, labels, reflectances[order]))


def _checked(chart: Chart) -> Chart:
    if not _FEWEST_PATCHES <= len(chart.labels) <= limits.PATCHES or min(chart.shape) < 3:
        raise InputError(f"a chart has {_FEWEST_PATCHES} to {limits.PATCHES} patches in 3 rows or more")
    if (chart.neutral & (chart.lab[:, 0] > 25)).sum() < 2 or np.linalg.cond(chart.targets) > 100:
        raise InputError("a chart needs at least two grey patches, and colours of all hues")
    return chart


def arrangement(name_columns: list[list[str]]) -> tuple[tuple[int, int], list[str], list[int]]:
    """The grid's shape, and its patches' labels and indices in reading order.

    In ids such as A1 the letter counts along the longer side if there are more letters than numbers.
    Patches with other ids, such as those of a Passport's second page, are left out.
    """
    for names in name_columns:
        ids = [re.fullmatch(r"([A-Z])0*(\d{1,2})", name.strip().upper()) for name in names]
        places = {(found[1], int(found[2])): index for index, found in enumerate(ids) if found}
        letters, numbers = (sorted({place[axis] for place in places}) for axis in (0, 1))
        if min(len(letters), len(numbers)) < 2:
            continue
        if len(places) != len(letters) * len(numbers) or len(places) != sum(map(bool, ids)):
            raise InputError(f"its ids, {letters[0]}{numbers[0]} to {letters[-1]}{numbers[-1]}, have a gap or a repeat")
        grid = np.array([[places[letter, number] for number in numbers] for letter in letters])  # type: ignore[index]
        grid = grid.T if len(letters) > len(numbers) else grid
        order = grid.ravel().tolist()
        return (len(grid), grid.shape[1]), [names[index].upper() for index in order], order
    names = name_columns[0]
    if len(names) not in _USUAL_SHAPES:
        raise InputError(f"the layout of its {len(names)} patches is unknown; give them ids such as A1, A2, B1")
    return _USUAL_SHAPES[len(names)], [name or str(at) for at, name in enumerate(names, 1)], list(range(len(names)))


def _likely_spectra(xyz: Floats, illuminant: str) -> Floats:
    """Spectra with exactly these colours: the least change to a first guess, as real surfaces vary.

    The guess is the measured Classic patch of nearly that colour, or else the mean surface.
    """
    surfaces, classic = colorimetry.training_reflectances(), colorimetry.classic_reflectances()
    to_xyz = colorimetry.responses(
        np.eye(surfaces.shape[1]), colorimetry.standard_spectrum(illuminant), colorimetry.observer()
    )
    lab, classic_lab = (colorimetry.xyz_to_lab(values, to_xyz.sum(axis=0)) for values in (xyz, classic @ to_xyz))
    distances = np.linalg.norm(lab[:, None] - classic_lab, axis=-1)
    like_classic = distances.min(axis=1, keepdims=True) < 8
    grey = np.hypot(lab[:, 1:2], lab[:, 2:]) < _NEUTRAL_CHROMA
    guess = np.where(
        like_classic, classic[distances.argmin(axis=1)], np.where(grey, 1, surfaces.mean(axis=0) * 3) * xyz[:, 1:2]
    )
    covariance = np.cov(surfaces.T)
    spectra: Floats = guess + (xyz - guess @ to_xyz) @ np.linalg.solve(
        to_xyz.T @ covariance @ to_xyz, to_xyz.T @ covariance
    )
    return spectra
