"""Reads a chart's target colours from CxF3 (ISO 17972), the XML that a spectrophotometer's software saves."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from rtcolor.color import Floats
from rtcolor.errors import InputError
from rtcolor.files.table import parse_number
from rtcolor.fitting.charts.cgats import Patches, checked_lab, checked_xyz
from rtcolor.fitting.spectra import colorimetry
from rtcolor.fitting.spectra.reading import as_reflectances

_USUAL_STEP_NM = "10"


def is_xml(text: str) -> bool:
    return text.lstrip().startswith("<")


def parse_cxf(text: str) -> Patches:
    """Reads the patches' colours. Spectra are preferred to Lab, and Lab to XYZ."""
    root = _root_of(text)
    objects = root.findall(".//{*}Object")
    specifications = {element.get("Id"): element for element in root.findall(".//{*}ColorSpecification")}
    for kind in ("ReflectanceSpectrum", "ColorCIELab", "ColorCIEXYZ"):
        # An i1Profiler file also lists each patch as a target, which has no colour of these kinds.
        measured = [(patch, colour) for patch in objects if (colour := patch.find(f".//{{*}}{kind}")) is not None]
        if measured:
            break
    else:
        raise InputError("it has no Object with a ReflectanceSpectrum, ColorCIELab or ColorCIEXYZ")
    names = [[patch.get(key, "") for patch, _ in measured] for key in ("Name", "Id")]
    colours = [colour for _, colour in measured]
    specification = specifications.get(colours[0].get("ColorSpecification"), Element("none"))
    if kind == "ReflectanceSpectrum":
        return Patches(names, _reflectances(colours, specification), None, "")
    illuminant = _illuminant(specification)
    if kind == "ColorCIELab":
        return Patches(
            names, None, colorimetry.lab_to_xyz(checked_lab(_triples(colours, "LAB")), illuminant), illuminant
        )
    return Patches(names, None, checked_xyz(_triples(colours, "XYZ")), illuminant)


def _root_of(text: str) -> Element:
    if "<!DOCTYPE" in text:  # its entities could unfold to any size
        raise InputError("this XML has a document type, which no CxF3 file has")
    try:
        root = ElementTree.fromstring(text.strip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"this XML is cut off or damaged: {error}") from None
    if not root.tag.endswith("CxF"):
        raise InputError("this XML is not CxF3")
    return root


def _number(text: str | None, what: str) -> float:
    number = parse_number((text or "").strip())
    if number is None:
        raise InputError(f"{what} is {(text or '')[:20]!r}, which is not a number")
    return number


def _triples(colours: list[Element], axes: str) -> Floats:
    return np.array([[_number(colour.findtext(f"{{*}}{axis}"), axis) for axis in axes] for colour in colours])


def _illuminant(specification: Element) -> str:
    name = specification.findtext(".//{*}Illuminant", "D50").strip().upper()
    name = name.replace("F", "FL")  # as colour-science names the fluorescent ones
    if not colorimetry.is_standard(name):
        raise InputError(f"its colours are under the illuminant {name[:20]!r}; save them for D50 or D65, or as spectra")
    return name


def _reflectances(colours: list[Element], specification: Element) -> Floats:
    stated = specification.find(".//{*}WavelengthRange")
    wavelength_range = {} if stated is None else stated.attrib
    step_nm = _number(wavelength_range.get("Increment", _USUAL_STEP_NM), "Increment")
    starts_nm = {_number(colour.get("StartWL", wavelength_range.get("StartWL")), "StartWL") for colour in colours}
    spectra = [[_number(word, "a reflectance") for word in (colour.text or "").split()] for colour in colours]
    if len(starts_nm) > 1 or len(set(map(len, spectra))) > 1 or len(spectra[0]) < 2 or step_nm <= 0:
        raise InputError("its spectra must all have the same wavelengths, and those must rise")
    return as_reflectances(starts_nm.pop() + step_nm * np.arange(len(spectra[0])), np.array(spectra))
