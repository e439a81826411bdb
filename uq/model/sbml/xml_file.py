"""Read one SBML file. libSBML gets only text that was checked first, and never a path."""

import re
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers import expat

import libsbml

from uq.errors import InputError
from uq.files.text import MEGABYTE, read_text
from uq.words import shorten

MAX_BYTES = 20 * MEGABYTE
MAX_DEPTH = 250
MAX_OPERANDS = 1000
"""The limit on the operands of an operator, together with those of the operators around it."""

Element = Any
"""An object of libSBML, which has no types."""

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
_DRAWING_ERROR = re.compile(r"\b[Pp]ackage '?(layout|render)")
_LABEL_ERRORS = (range(10307, 10313), range(10400, 10500), range(10700, 10900))
"""libSBML's errors about units, annotations and notes, none of which can change a number."""


class Place(NamedTuple):
    """An element of an SBML file, for an error."""

    file: str
    line: int
    what: str = ""

    def error(self, message: str, hint: str = "") -> InputError:
        line = f":{self.line}" if self.line else ""
        what = f"{self.what}: " if self.what else ""
        return InputError(f"{self.file}{line}: {what}{message}\n{hint}".rstrip())

    def unsupported(self, feature: str, hint: str = "") -> InputError:
        usual = "Remove it from the model, or run another simulator from a Python model."
        return self.error(f"uq does not support {feature}", hint or usual)


def read_sbml(path: Path) -> Element:
    """Return the SBML document of a file, or refuse it."""
    text = read_text(path, MAX_BYTES)
    # The text is decoded already, so its own declaration may name the wrong encoding.
    text = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)
    text = f'<?xml version="1.0" encoding="UTF-8"?>{text}'
    _XmlCheck(str(path)).run(text)
    document = libsbml.readSBMLFromString(text)
    if document.getLevel() == 1:
        raise Place(str(path), 0).unsupported("SBML Level 1", "Save it as Level 2 or 3.")
    raise_first_error(document, str(path))
    return document


def raise_first_error(document: Element, file: str) -> None:
    for error in map(document.getError, range(document.getNumErrors())):
        is_harmless = (
            error.getPackage() in ("layout", "render", "groups")
            or _DRAWING_ERROR.search(error.getMessage())
            or any(error.getErrorId() in numbers for numbers in _LABEL_ERRORS)
        )
        if (error.isError() or error.isFatal()) and not is_harmless:
            detail = " ".join(error.getMessage().strip().rpartition("\n")[2].split())
            message = f"this is not valid SBML: {error.getShortMessage()}"
            raise Place(file, error.getLine()).error(message, shorten(detail, 400))


class _XmlCheck:
    """Refuses XML that could name another file, exhaust the stack, or need an SBML package."""

    def __init__(self, file: str) -> None:
        self.file, self.parser = file, expat.ParserCreate(namespace_separator=" ")
        self.children: list[list[int]] = []
        """For each open element, how many levels libSBML needs for each of its children so far."""

    def run(self, text: str) -> None:
        self.parser.StartDoctypeDeclHandler = self.doctype
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        try:
            self.parser.Parse(text, True)
        except expat.ExpatError as error:
            message = f"this is not valid XML: {expat.ErrorString(error.code)}"
            hint = "Download or export the file again."
            raise Place(self.file, error.lineno).error(message, hint) from None

    def place(self) -> Place:
        return Place(self.file, self.parser.CurrentLineNumber)

    def doctype(self, *_: object) -> None:
        hint = "It could make uq read other files, and SBML does not need it. Remove it."
        raise self.place().unsupported("a DOCTYPE declaration", hint)

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if not self.children:
            self.check_root(name.rpartition(" ")[2], attributes)
        self.children.append([])
        if len(self.children) > MAX_DEPTH:
            raise self.place().error(f"elements are nested deeper than the limit of {MAX_DEPTH}")

    def end(self, name: str) -> None:
        inner = self.children.pop()
        levels = max(inner, default=0) + len(inner) if "MathML" in name else 0
        if levels > MAX_OPERANDS:
            raise self.place().error(f"more operands than the limit of {MAX_OPERANDS:,}")
        if self.children:
            self.children[-1].append(levels)

    def check_root(self, name: str, attributes: dict[str, str]) -> None:
        if name != "sbml":
            message = f"this is not an SBML file: it starts with <{shorten(name)}>, not <sbml>"
            raise self.place().error(message, "Export the model as SBML Level 2 or 3.")
        for key, value in attributes.items():
            found = re.fullmatch(r".*?([^/]+)(?:/version\d+)? required", key)
            if found and found[1] != "comp" and value.strip() in ("true", "1"):
                raise self.place().unsupported(f'the SBML package "{shorten(found[1])}"')
