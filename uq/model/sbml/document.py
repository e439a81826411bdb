"""Read an SBML file as the `Document` of a model file, whose errors name the SBML element."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from uq.errors import InputError, Key
from uq.files.toml.document import Document
from uq.model.data_files import DataFiles
from uq.model.sbml import labels
from uq.model.sbml.contents import read_contents
from uq.model.sbml.events import event_tables
from uq.model.sbml.submodels import read_flat
from uq.model.sbml.translate import Translation
from uq.model.sbml.xml_file import Place
from uq.model.translated_document import TranslatedDocument


@dataclass(frozen=True)
class SbmlDocument(TranslatedDocument):
    places: Mapping[Key, Place] = field(default_factory=dict)

    def error(self, key: Key, message: str, hint: str = "", token: str = "") -> InputError:
        if key and key[0] in self.supplied:
            return super().error(key, message, hint, token)
        place = self.places.get(self.typed_key(key, token)[:2], Place(self.name, 0))
        how = "To see and edit the model as uq reads it, use `uq convert`."
        return place.error(message, f"{hint}\n{how}".strip())


def sbml_document(path: Path) -> Document:
    sbml, paths = read_flat(path)
    model = sbml.getModel()
    # With several files, a line number would not say which file it is in.
    contents = read_contents(model, str(path), has_lines=len(paths) == 1)
    try:
        translation = Translation(contents)
    except RecursionError:
        raise Place(str(path), 0).error("initial values are nested too deeply") from None
    events = event_tables(translation)
    if contents.uses_time and not translation.tables["initial"]:
        # A model needs a state to be solved over time.
        translation.tables["equations"][translation.new_name("elapsed_time")] = "1"
    data = {
        "name": " ".join(model.getName().split()) or model.getId(),
        "time_unit": labels.model_unit(model, "time"),
        "description": labels.notes(model) or labels.notes(sbml),
        **translation.tables,
        "events": events,
    }
    data = {key: value for key, value in data.items() if value}
    files = DataFiles(warnings=contents.warnings)
    for each in paths:
        files.remember(each)
    return SbmlDocument(str(path), _toml(data), data, files=files, places=translation.places)


def _toml(data: Mapping[str, Any]) -> str:
    """Write the tables as TOML. Every key is an SBML id, so none needs quotes."""
    lines = _entries({key: x for key, x in data.items() if isinstance(x, str)})
    for key, value in data.items():
        if isinstance(value, dict):
            lines += ["", f"[{key}]", *_entries(value)]
        for table in value if isinstance(value, list) else ():
            lines += ["", f"[[{key}]]", *_entries(table)]
    return "\n".join(lines).lstrip() + "\n"


def _entries(table: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {_inline(value)}" for key, value in table.items()]


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_entries(value))} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
