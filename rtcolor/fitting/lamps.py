"""Lights as users name them, and their spectra."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtcolor import limits
from rtcolor.color import Floats
from rtcolor.color.kelvin import NAMED_LIGHTS, light_name, parse_kelvin
from rtcolor.fitting.colorimetry import WAVELENGTHS, colour, from_colour, illuminant


@dataclass(frozen=True)
class Lamp:
    name: str
    kelvin: float
    standard: str | None = None
    """Its spectrum's name in colour-science. With none, it is a black body or daylight."""
    estimated: bool = False

    @classmethod
    def at(cls, kelvin: float) -> "Lamp":
        return cls(f"{kelvin:g} K", kelvin)

    @property
    def is_natural(self) -> bool:
        """Whether it is a glowing body or daylight, with a smooth spectrum."""
        return self.standard is None or self.standard[0] in "AD"

    @property
    def spectrum(self) -> Floats:
        return illuminant(self.standard) if self.standard else natural_light(self.kelvin)


def natural_light(kelvin: float) -> Floats:
    """A black body below 4000 K and CIE daylight above 5000 K, blended between as in IES TM-30."""
    glow = colour.colorimetry.planck_law(WAVELENGTHS * 1e-9, kelvin)
    chromaticity = colour.temperature.CCT_to_xy_CIE_D(np.clip(kelvin, 4000, 25_000))
    daylight = from_colour(colour.sd_CIE_illuminant_D_series(chromaticity, M1_M2_rounding=False))[0]
    share = np.clip((kelvin - 4000) / 1000, 0, 1)
    spectrum: Floats = (1 - share) * glow / glow.mean() + share * daylight / daylight.mean()
    return spectrum


def _named(text: str) -> Lamp | None:
    name = light_name(text)
    return None if name is None else Lamp(name, *NAMED_LIGHTS[name])


def parse_lamp(text: str) -> Lamp:
    return _named(text) or Lamp.at(parse_kelvin(text))


def lamp_in_file_name(path: Path) -> Lamp | None:
    """From a name like `d65_5858k_1344l.dng`. A stated temperature wins over the lamp's nominal one."""
    words = re.split(r"[^A-Za-z0-9]+", path.stem)
    # One letter, or F and a number, is as often a word or an aperture, so those count only at either end.
    lamps = [
        lamp
        for index, word in enumerate(words)
        if (lamp := _named(word))
        and (not re.fullmatch(r"(?i)[ah]|f\d+", word) or (index in (0, len(words) - 1) and word != "h"))
    ]
    lamp = max(lamps, key=lambda found: len(found.name), default=None)
    stated = re.search(r"(?i)(?<!\d)(\d{4,5}) ?k(?![a-z])", path.stem)
    if stated is None or not limits.KELVIN[0] <= (kelvin := float(stated[1])) <= limits.KELVIN[1]:
        return lamp
    # A booth's "D65" that measures 5858 K is nearer to daylight at 5858 K than to D65.
    standard = lamp.standard if lamp and lamp.name[0] not in "AD" else None
    return Lamp(lamp.name if lamp else f"{kelvin:g} K", kelvin, standard)
