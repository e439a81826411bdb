"""Rewrite `inputs` that are a SALib problem or parameter file in uq's own keys."""

import os
from dataclasses import replace
from pathlib import Path

from uq.analysis.registry import METHODS
from uq.files.text import read_text, require_file, resolve_path
from uq.files.toml.document import MAX_BYTES, Document
from uq.inputs import salib


def convert_inputs(document: Document, folder: Path) -> tuple[Document, list[str]]:
    """Return the new document and any warnings. A relative path starts from `folder`.

    The manifest of the results then holds the inputs themselves, and not the name of a file.
    """
    inputs = document.data.get("inputs")
    if isinstance(inputs, str | os.PathLike):
        with document.locating("inputs"):
            path = require_file(resolve_path(folder, os.fspath(inputs)), os.fspath(inputs))
        imported = salib.from_parameter_file(read_text(path, MAX_BYTES), str(path))
    elif inputs is not None and salib.is_problem(inputs):
        with document.locating("inputs"):
            imported = salib.from_problem(inputs)
    else:
        return document, []
    data = {**document.data, "inputs": imported.entries}
    for name, entry in METHODS.items():
        if entry.takes_groups and imported.named_groups and isinstance(data.get(name), dict):
            data[name] = {"groups": imported.named_groups, **data[name]}
    return replace(document, data=data), imported.warnings
