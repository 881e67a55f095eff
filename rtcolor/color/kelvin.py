"""Colour temperatures, and illuminants as users type them."""

import re
from typing import NamedTuple

from rtcolor import limits
from rtcolor.errors import InputError

LOCKED_KELVIN = 4600
"""Where a camera's own white balance is held, as `webcam` expects: midway between tungsten and daylight."""

_FLUORESCENT_KELVINS = (6430, 4230, 3450, 2940, 6350, 4150, 6500, 5000, 4150, 5000, 4000, 3000)
"""The colour temperatures of the illuminants F1 to F12, from CIE 15."""

_LED_KELVINS = (2733, 2998, 4103, 5109, 6598)
"""The colour temperatures of the illuminants LED-B1 to LED-B5."""


class NamedLight(NamedTuple):
    """A standard illuminant."""

    kelvin: float
    """The illuminant's nominal colour temperature."""
    spectrum_name: str | None
    """The name of its spectrum in colour-science, if it has one there."""


NAMED_LIGHTS: dict[str, NamedLight] = {
    "A": NamedLight(2856, "A"),
    "HZ": NamedLight(2300, None),
    "D50": NamedLight(5003, "D50"),
    "D55": NamedLight(5503, "D55"),
    "D65": NamedLight(6504, "D65"),
    "D75": NamedLight(7504, "D75"),
    "CWF": NamedLight(4150, "FL2"),
    "TL84": NamedLight(4000, "FL11"),
    "TL83": NamedLight(3000, "FL12"),
    "U30": NamedLight(3000, "FL12"),
    "U35": NamedLight(3500, "F32T8/TL835 (Triphosphor)"),
    **{f"F{n}": NamedLight(kelvin, f"FL{n}") for n, kelvin in enumerate(_FLUORESCENT_KELVINS, 1)},
    **{f"LED-B{n}": NamedLight(kelvin, f"LED-B{n}") for n, kelvin in enumerate(_LED_KELVINS, 1)},
}

_ALIASES = {
    "HORIZON": "HZ",
    "H": "HZ",
    "TUNGSTEN": "A",
    "DAYLIGHT": "D65",
    **{f"FL{n}": f"F{n}" for n in range(1, 13)},
}


def mired(kelvin: float) -> float:
    """Converts kelvin to mired, or mired to kelvin. Equal steps in mired look equal; equal steps in kelvin do not."""
    return 1e6 / kelvin


def checked_kelvin(kelvin: float) -> float:
    """Returns a colour temperature as a float, and refuses what is no number or is out of range."""
    low, high = limits.KELVIN
    try:
        if low <= float(kelvin) <= high:
            return float(kelvin)
    except (TypeError, ValueError):
        pass
    raise InputError(f"a colour temperature is a number from {low:g} to {high:g} kelvin, not {kelvin!r}")


def light_name(text: str) -> str | None:
    """The key in `NAMED_LIGHTS` that `text` means, if any."""
    name = "".join(text.split()).upper().replace("TL-", "TL")
    name = _ALIASES.get(name, name)
    return name if name in NAMED_LIGHTS else None


def parse_kelvin(text: str) -> float:
    """Reads a colour temperature that is written as `3200`, `3200K`, `3200 k`, or a name such as `d65`."""
    if name := light_name(text):
        return NAMED_LIGHTS[name].kelvin
    if number := re.fullmatch(r"\s*([-+]?\d+(?:\.\d*)?)\s*°?\s*(?:k|kelvin)?\s*", text, re.IGNORECASE):
        return checked_kelvin(float(number[1]))
    raise InputError(
        f"unknown light {text!r}; give kelvin, such as 3200, or one of A, HZ, D50, D55, D65, D75, CWF, TL84, "
        "TL83, U30, U35, F1 to F12, LED-B1 to LED-B5"
    )
