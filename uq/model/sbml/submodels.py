"""Flatten a model that has submodels (the SBML package comp).

Models from other files are copied into the document first, so libSBML has no file to open.
"""

import os
from pathlib import Path
from urllib.parse import unquote

import libsbml

from uq.model.sbml.xml_file import Element, Place, raise_first_error, read_sbml
from uq.words import shorten

MAX_FILES = 50
MAX_LEVELS = 20
MAX_ELEMENTS = 20_000
"""The limit on the SBML elements of all submodels together, with each copy counted."""


def read_flat(path: Path) -> tuple[Element, list[Path]]:
    """Return the document of a file with its submodels written out, and the files that it uses."""
    document, place = read_sbml(path), Place(str(path), 0)
    if document.getModel() is None:
        raise place.error("the file has no <model>", "Export the model again.")
    if not _submodels(document.getModel()):
        return document, [path]
    collector = _Collector(path, document)
    collector.add(path, document.getModel(), ())
    plugin = document.getPlugin("comp")
    plugin.getListOfExternalModelDefinitions().clear()
    plugin.getListOfModelDefinitions().clear()
    for definition in collector.definitions:
        if plugin.getListOfModelDefinitions().append(definition):
            hint = "Save all the files in the same level and version, with the same packages."
            raise place.unsupported("a submodel in another version of SBML", hint)
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("performValidation", False)
    document.getErrorLog().clearLog()
    failed = document.convert(options)
    raise_first_error(document, str(path))
    if failed:
        raise place.error("libSBML cannot join the submodels", "Check the file with a validator.")
    return document, list(collector.documents)


def _submodels(model: Element) -> list[Element]:
    plugin = model.getPlugin("comp")
    return list(plugin.getListOfSubmodels()) if plugin else []


class _Collector:
    """Finds each model that a submodel refers to, and copies it under a new id."""

    def __init__(self, path: Path, document: Element) -> None:
        self.documents = {path: document}
        self.definitions: list[Element] = []
        self.found: dict[tuple[Path, str], tuple[str, int]] = {}
        """The new id and the size of each model."""

    def add(self, path: Path, model: Element, above: tuple[tuple[Path, str], ...]) -> int:
        """Point the submodels of a model to the copies, and return how many elements they have."""
        size = 0
        for submodel in _submodels(model):
            place = Place(str(path), submodel.getLine(), f'submodel "{submodel.getId()}"')
            file, inner = self.resolve(path, submodel.getModelRef(), place)
            if (key := (file, inner.getId())) in above or len(above) >= MAX_LEVELS:
                limit = f"is nested deeper than the limit of {MAX_LEVELS}"
                raise place.error(f"it contains itself, or {limit}")
            if key not in self.found:
                copy = libsbml.ModelDefinition(inner)
                own = copy.getListOfAllElements().getSize() + 1
                own += self.add(file, copy, (*above, key))
                copy.setId(f"uq_definition_{len(self.found)}")
                self.definitions.append(copy)
                self.found[key] = copy.getId(), own
            submodel.setModelRef(self.found[key][0])
            if (size := size + self.found[key][1]) > MAX_ELEMENTS:
                raise place.error(
                    f"submodels have more elements than the limit of {MAX_ELEMENTS:,}"
                )
        return size

    def resolve(self, path: Path, name: str, place: Place) -> tuple[Path, Element]:
        """Return the model of this name, and its file. An empty name is a file's main model."""
        for _ in range(MAX_LEVELS):
            main, plugin = self.documents[path].getModel(), self.documents[path].getPlugin("comp")
            if main is not None and name in ("", main.getId()):
                return path, main
            if plugin and plugin.getModelDefinition(name) is not None:
                return path, plugin.getModelDefinition(name)
            if not plugin or (external := plugin.getExternalModelDefinition(name)) is None:
                break
            path, name = self.read(path, external), external.getModelRef()
        raise place.error(f'there is no model "{name}" in {path.name}')

    def read(self, path: Path, external: Element) -> Path:
        place = Place(str(path), external.getLine(), f'external model "{external.getId()}"')
        source = unquote(external.getSource()).removeprefix("file:").removeprefix("./")
        file = path.parent / source
        hint = "Put its file in the same folder as this one, and give only that file's name."
        # The second test comes last, since on Windows it may open a network path.
        if set(source) & set("/\\:\0") or file.resolve().parent != path.parent.resolve():
            raise place.unsupported(f'a submodel outside the folder ("{shorten(source)}")', hint)
        if not os.path.isfile(file):  # noqa: PTH113 (Path.is_file raises for too long a name)
            raise place.error(f'there is no file "{shorten(source)}"', hint)
        if file not in self.documents:
            if len(self.documents) >= MAX_FILES:
                raise place.error(f"the model uses more files than the limit of {MAX_FILES}")
            self.documents[file] = read_sbml(file)
            # A copy of its model can join the main document only if it has the same packages.
            self.documents[file].enablePackage(libsbml.CompExtension.getXmlnsL3V1V1(), "comp", True)
        return file
