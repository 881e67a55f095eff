"""Illuminants as users name them, and their spectra."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtcolor import limits
from rtcolor.color import Floats
from rtcolor.color.kelvin import NAMED_LIGHTS, light_name, parse_kelvin
from rtcolor.fitting.spectra.colorimetry import WAVELENGTHS, colour, from_colour, standard_spectrum


@dataclass(frozen=True)
class Illuminant:
    name: str
    kelvin: float
    standard: str | None = None
    """Its spectrum's name in colour-science. With none, it is a blackbody or daylight."""
    estimated: bool = False

    @classmethod
    def at(cls, kelvin: float) -> "Illuminant":
        return cls(f"{kelvin:g} K", kelvin)

    @property
    def is_natural(self) -> bool:
        """Whether it is a blackbody or daylight, with a smooth spectrum."""
        return self.standard is None or self.standard[0] in "AD"

    @property
    def spectrum(self) -> Floats:
        return standard_spectrum(self.standard) if self.standard else natural_light(self.kelvin)


def natural_light(kelvin: float) -> Floats:
    """A blackbody below 4000 K and CIE daylight above 5000 K, blended between as in IES TM-30."""
    planckian = colour.colorimetry.planck_law(WAVELENGTHS * 1e-9, kelvin)
    chromaticity = colour.temperature.CCT_to_xy_CIE_D(np.clip(kelvin, 4000, 25_000))
    daylight = from_colour(colour.sd_CIE_illuminant_D_series(chromaticity, M1_M2_rounding=False))[0]
    share = np.clip((kelvin - 4000) / 1000, 0, 1)
    spectrum: Floats = (1 - share) * planckian / planckian.mean() + share * daylight / daylight.mean()
    return spectrum


def _named(text: str) -> Illuminant | None:
    name = light_name(text)
    return None if name is None else Illuminant(name, *NAMED_LIGHTS[name])


def parse_illuminant(text: str) -> Illuminant:
    return _named(text) or Illuminant.at(parse_kelvin(text))


def illuminant_in_file_name(path: Path) -> Illuminant | None:
    """From a name like `d65_5858k_1344l.dng`. A stated temperature wins over the illuminant's nominal one."""
    words = re.split(r"[^A-Za-z0-9]+", path.stem)
    # One letter, or F and a number, is as often a word or an aperture, so those count only at either end.
    illuminants = [
        illuminant
        for index, word in enumerate(words)
        if (illuminant := _named(word))
        and (not re.fullmatch(r"(?i)[ah]|f\d+", word) or (index in (0, len(words) - 1) and word != "h"))
    ]
    illuminant = max(illuminants, key=lambda found: len(found.name), default=None)
    stated = re.search(r"(?i)(?<!\d)(\d{4,5}) ?k(?![a-z])", path.stem)
    if stated is None or not limits.KELVIN[0] <= (kelvin := float(stated[1])) <= limits.KELVIN[1]:
        return illuminant
    # A booth's "D65" that measures 5858 K is nearer to daylight at 5858 K than to D65.
    standard = illuminant.standard if illuminant and illuminant.name[0] not in "AD" else None
    return Illuminant(illuminant.name if illuminant else f"{kelvin:g} K", kelvin, standard)
