"""Illuminants as users name them, and their spectra."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtcolor import limits
from rtcolor.color import Floats
from rtcolor.color.kelvin import NAMED_LIGHTS, light_name, parse_kelvin
from rtcolor.fitting.spectra.colorimetry import WAVELENGTHS, as_rows, colour, standard_spectrum


@dataclass(frozen=True)
class Illuminant:
    """A source of light: a standard one, or a blackbody or daylight at some colour temperature."""

    name: str
    kelvin: float
    standard: str | None = None
    """Its spectrum's name in colour-science. With none, it is a blackbody or daylight."""
    estimated: bool = False
    """Whether its temperature was estimated from a shot, and not named by the user."""

    @classmethod
    def at(cls, kelvin: float) -> "Illuminant":
        """Gives the blackbody or daylight of this colour temperature."""
        return cls(f"{kelvin:g} K", kelvin)

    @classmethod
    def estimated_at(cls, kelvin: float) -> "Illuminant":
        """Gives the illuminant of a shot that named none, and whose white suggests this colour temperature."""
        rounded = round(kelvin, -1)
        return cls(f"{rounded:g} K (estimated)", rounded, estimated=True)

    @classmethod
    def as_recorded(cls, name: str, kelvin: float) -> "Illuminant":
        """Gives the illuminant of a calibration's light."""
        named = _named(name)
        return cls(name, kelvin, named.standard if named else None)

    @property
    def is_natural(self) -> bool:
        """Whether it is a blackbody or daylight, with a smooth spectrum."""
        return self.standard is None or self.standard[0] in "AD"

    @property
    def spectrum(self) -> Floats:
        return standard_spectrum(self.standard) if self.standard else _natural_spectrum(self.kelvin)


def _natural_spectrum(kelvin: float) -> Floats:
    """Gives a blackbody below 4000 K and CIE daylight above 5000 K, blended between as in IES TM-30."""
    blackbody = colour.colorimetry.planck_law(WAVELENGTHS * 1e-9, kelvin)
    chromaticity = colour.temperature.CCT_to_xy_CIE_D(np.clip(kelvin, 4000, 25_000))
    daylight = as_rows(colour.sd_CIE_illuminant_D_series(chromaticity, M1_M2_rounding=False))[0]
    share = np.clip((kelvin - 4000) / 1000, 0, 1)
    spectrum: Floats = (1 - share) * blackbody / blackbody.mean() + share * daylight / daylight.mean()
    return spectrum


def _named(text: str) -> Illuminant | None:
    name = light_name(text)
    if name is None:
        return None
    kelvin, standard = NAMED_LIGHTS[name]
    return Illuminant(name, kelvin, standard)


def parse_illuminant(text: str) -> Illuminant:
    """Parses a name such as D65 or TL84, or a colour temperature."""
    return _named(text) or Illuminant.at(parse_kelvin(text))


def illuminant_in_file_name(path: Path) -> Illuminant | None:
    """Reads a name like `d65_5858k_1344l.dng`. A stated temperature wins over the illuminant's nominal one."""
    named = _illuminant_named_in(path.stem)
    kelvin = _kelvin_stated_in(path.stem)
    if kelvin is None:
        return named
    if named is None:
        return Illuminant.at(kelvin)
    if named.name[0] in "AD":
        # A booth's "D65" that measures 5858 K is nearer to daylight at 5858 K than to D65.
        return Illuminant(named.name, kelvin)
    return Illuminant(named.name, kelvin, named.standard)


def _illuminant_named_in(stem: str) -> Illuminant | None:
    """Gives the illuminant with the longest name among the words of a file's name."""
    words = re.split(r"[^A-Za-z0-9]+", stem)
    found = []
    for index, word in enumerate(words):
        # One letter, or F and a number, is as often a word or an aperture, so those count only at either end.
        is_ambiguous = re.fullmatch(r"(?i)[ah]|f\d+", word)
        at_an_end = index in (0, len(words) - 1)
        if word == "h" or (is_ambiguous and not at_an_end):
            continue
        if illuminant := _named(word):
            found.append(illuminant)
    return max(found, key=lambda illuminant: len(illuminant.name), default=None)


def _kelvin_stated_in(stem: str) -> float | None:
    stated = re.search(r"(?i)(?<!\d)(\d{4,5}) ?k(?![a-z])", stem)
    if stated is None:
        return None
    kelvin = float(stated[1])
    lowest, highest = limits.KELVIN
    return kelvin if lowest <= kelvin <= highest else None
