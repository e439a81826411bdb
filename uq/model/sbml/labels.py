"""Turn the names, notes and units of SBML elements into plain text."""

import html
import re

import libsbml

from uq.model.sbml.xml_file import Element
from uq.words import shorten

MAX_NOTES = 5000
_PREFIXES = {3: "kilo", 0: "", -2: "centi", -3: "milli", -6: "micro", -9: "nano", -12: "pico"}
SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}
SECONDS |= {"year": 31_557_600}
_TIMES = {size: name for name, size in SECONDS.items()} | {365 * 86_400: "year"}
_HIDDEN = re.compile(r"<(style|script|title)\b[^<]*</\1>|</?(?:a|b|i|em|strong|sub|sup)\b[^<>]*>")


def notes(element: Element) -> str:
    if not element.isSetNotes():
        return ""
    text = re.sub(r"<[^<>]*>", " ", _HIDDEN.sub("", element.getNotesString()))
    return shorten(" ".join(html.unescape(text).split()), MAX_NOTES)


def description(element: Element) -> str:
    """Return an element's name, unless that repeats its id, and its notes."""
    name = "" if element.getName() == element.getId() else " ".join(element.getName().split())
    return ": ".join(filter(None, (name, notes(element))))


def unit(model: Element, name: str) -> str:
    """Return the unit with this id in words. A unit that the file does not state is empty."""
    definition = model.getUnitDefinition(name) if name else None
    if definition is None:
        return name if libsbml.UnitKind_forName(name) != libsbml.UNIT_KIND_INVALID else ""
    units = list(definition.getListOfUnits())
    above = [_factor(each) for each in units if each.getExponentAsDouble() > 0]
    below = [_factor(each) for each in units if each.getExponentAsDouble() < 0]
    return "/".join(["*".join(above) or "1", *below]) if units else name


def model_unit(model: Element, kind: str) -> str:
    """Return the model's unit of "time", "substance", "volume", "area" or "length"."""
    stated = getattr(model, f"get{kind.title()}Units")()
    return unit(model, kind if model.getLevel() == 2 else stated)


def compartment_unit(model: Element, compartment: Element) -> str:
    kind = {1: "length", 2: "area"}.get(compartment.getSpatialDimensionsAsDouble(), "volume")
    return unit(model, compartment.getUnits()) or model_unit(model, kind)


def species_unit(model: Element, species: Element, is_concentration: bool) -> str:
    amount = unit(model, species.getSubstanceUnits()) or model_unit(model, "substance")
    if not (amount and is_concentration):
        return amount
    size = compartment_unit(model, model.getCompartment(species.getCompartment())) or "size"
    return f"{amount}/({size})" if set(size) & set("*/") else f"{amount}/{size}"


def _factor(each: Element) -> str:
    kind, scale = libsbml.UnitKind_toString(each.getKind()), each.getScale()
    size = each.getMultiplier() * float(f"1e{scale}")
    if kind == "second" and size in _TIMES:
        text = _TIMES[size]
    elif each.getMultiplier() == 1 and scale in _PREFIXES:
        text = _PREFIXES[scale] + kind
    else:
        text = f"({size:g} {kind})"
    power = abs(each.getExponentAsDouble())
    return text if power == 1 else f"{text}^{power:g}"
