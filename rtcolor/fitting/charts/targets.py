"""A chart's target colours: built in, or from a user's file."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtcolor import limits
from rtcolor.color import Floats, Pixels
from rtcolor.errors import InputError, naming
from rtcolor.files.text import read_text
from rtcolor.fitting.charts.cgats import Patches, is_cgats, parse_cgats
from rtcolor.fitting.charts.cxf import is_xml, parse_cxf
from rtcolor.fitting.charts.layout import USUAL_SHAPES, Shape, arrangement, cells_of
from rtcolor.fitting.spectra import colorimetry
from rtcolor.fitting.spectra.reading import read_reflectances


class _Product(NamedTuple):
    name: str
    key: str
    """The start of the chart's name in colour-science."""


_CLASSIC = _Product("ColorChecker Classic", "ColorChecker24")
_BUILT_IN = {
    "classic": _CLASSIC,
    "mini": _CLASSIC,
    "passport": _CLASSIC,
    "sg": _Product("ColorChecker SG", "ColorCheckerSG"),
}
_BUILT_IN_NAME = re.compile(r"(?i)\s*(classic|mini|passport|sg)(?:[-_ ]?(pre|before|post|after)[-_ ]?2014)?\s*")

_NEUTRAL_CHROMA = 6
"""A patch with less chroma than this, in Lab, is grey."""

_LIKE_CLASSIC_DELTA_E = 8
"""A patch this near to one of the Classic's, in Lab, is taken to have a spectrum like it."""

_FEWEST_PATCHES = 18


@dataclass(frozen=True, eq=False)
class Chart:
    """A colour chart, lying on its long side, with its patches in reading order."""

    name: str
    shape: Shape
    labels: list[str]
    reflectances: Floats

    @cached_property
    def targets(self) -> Floats:
        """The patches' colours in linear sRGB, under D65."""
        return colorimetry.true_srgb(self.reflectances)

    @cached_property
    def lab(self) -> Floats:
        return colorimetry.srgb_to_lab(self.targets)

    @cached_property
    def metrics(self) -> Floats:
        """For each patch, the matrix that turns a small error in linear sRGB into ΔE00."""
        return colorimetry.delta_e_metrics(self.targets)

    @cached_property
    def neutral(self) -> Pixels:
        """Whether each patch is grey."""
        grey: Pixels = np.hypot(self.lab[:, 1], self.lab[:, 2]) < _NEUTRAL_CHROMA
        return grey

    @cached_property
    def cells(self) -> Floats:
        """Each patch's (column, row)."""
        return cells_of(self.shape)

    def half(self, side: int) -> "Chart":
        """Gives the left half (side 0) or the right one, as a chart of its own."""
        rows, columns = self.shape
        patches = np.arange(rows * columns).reshape(rows, 2, -1)[:, side].ravel()
        return Chart(self.name, (rows, columns // 2), [self.labels[it] for it in patches], self.reflectances[patches])


def load_chart(name_or_path: str) -> Chart:
    """Loads `classic`, `mini`, `passport` or `sg`, each also with `-pre2014`; or a file of CGATS, CxF3 or spectra."""
    if known := _BUILT_IN_NAME.fullmatch(name_or_path):
        product, period = known.groups(default="")
        return _built_in(_BUILT_IN[product.lower()], before_2014=period.lower() in ("pre", "before"))
    path = Path(name_or_path)
    if not path.suffix and not path.exists():
        names = ", ".join(_BUILT_IN)
        raise InputError(
            f"unknown chart {name_or_path!r}; choose from {names}, each also with -pre2014, or give a file"
        )
    text = read_text(path)
    if is_xml(text):
        with naming(path):
            return _from_patches(path.name, parse_cxf(text))
    if is_cgats(text):
        with naming(path):
            return _from_patches(path.name, parse_cgats(text))
    spectra = read_reflectances(path)
    with naming(path):
        return _from_spectra(path.name, [spectra.names], spectra.values)


def _built_in(product: _Product, *, before_2014: bool) -> Chart:
    when = "Before" if before_2014 else "After"
    patches = colorimetry.colour.CCS_COLOURCHECKERS[f"{product.key} - {when} November 2014"].data
    xyz = colorimetry.colour.xyY_to_XYZ(np.array(list(patches.values())))
    return Chart(
        name=f"{product.name}, {when.lower()} November 2014",
        shape=USUAL_SHAPES[len(xyz)],
        labels=[label.split(" (")[0] for label in patches],
        reflectances=_likely_spectra(xyz, "D50"),
    )


def _from_patches(name: str, file: Patches) -> Chart:
    if file.reflectances is not None:
        return _from_spectra(name, file.names, file.reflectances)
    assert file.xyz is not None
    shape, labels, order = arrangement(file.names)
    return _checked(Chart(name, shape, labels, _likely_spectra(file.xyz[order], file.illuminant)))


def _from_spectra(name: str, name_columns: list[list[str]], reflectances: Floats) -> Chart:
    shape, labels, order = arrangement(name_columns)
    return _checked(Chart(name, shape, labels, reflectances[order]))


def _checked(chart: Chart) -> Chart:
    if not _FEWEST_PATCHES <= len(chart.labels) <= limits.PATCHES or min(chart.shape) < 3:
        raise InputError(f"a chart has {_FEWEST_PATCHES} to {limits.PATCHES} patches in 3 rows or more")
    greys_above_black = chart.neutral & (chart.lab[:, 0] > 25)
    if greys_above_black.sum() < 2 or np.linalg.cond(chart.targets) > 100:
        raise InputError("a chart needs at least two grey patches, and colours of all hues")
    return chart


def _likely_spectra(xyz: Floats, illuminant: str) -> Floats:
    """Gives spectra with exactly these colours: the least change to a first guess, as real surfaces vary."""
    each_band = np.eye(len(colorimetry.WAVELENGTHS))
    to_xyz = colorimetry.responses(each_band, colorimetry.standard_spectrum(illuminant), colorimetry.observer())
    guess = _guessed_spectra(xyz, to_xyz)
    covariance = np.cov(colorimetry.training_reflectances().T)
    xyz_to_change = np.linalg.solve(to_xyz.T @ covariance @ to_xyz, to_xyz.T @ covariance)
    spectra: Floats = guess + (xyz - guess @ to_xyz) @ xyz_to_change
    return spectra


def _guessed_spectra(xyz: Floats, to_xyz: Floats) -> Floats:
    """Guesses the measured Classic patch of nearly that colour; or else a flat spectrum, or the mean surface."""
    white = to_xyz.sum(axis=0)
    lab = colorimetry.xyz_to_lab(xyz, white)
    is_grey = np.hypot(lab[:, 1:2], lab[:, 2:]) < _NEUTRAL_CHROMA
    mean_surface = colorimetry.training_reflectances().mean(axis=0)
    generic = np.where(is_grey, 1, mean_surface * 3) * xyz[:, 1:2]

    classic = colorimetry.classic_reflectances()
    classic_lab = colorimetry.xyz_to_lab(classic @ to_xyz, white)
    distances = np.linalg.norm(lab[:, None] - classic_lab, axis=-1)
    like_classic = distances.min(axis=1, keepdims=True) < _LIKE_CLASSIC_DELTA_E
    return np.where(like_classic, classic[distances.argmin(axis=1)], generic)
