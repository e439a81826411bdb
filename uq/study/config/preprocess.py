"""Rewrite a study's data before validation, so that it holds only uq's own keys and numbers."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from uq.analysis.registry import METHODS
from uq.errors import Key
from uq.files.text import read_text, require_file, resolve_path
from uq.files.toml.document import MAX_BYTES, Document
from uq.inputs import salib
from uq.model.expression import constant_value

_NUMERIC_TABLES = ("fixed", "inputs", "scenarios", "sweep", "time")
"""The tables in which every value is a number, except for the name of a distribution."""


def convert_salib(document: Document, folder: Path) -> tuple[Document, list[str]]:
    """Rewrite `inputs` that are a SALib problem or parameter file, and return any warnings too.

    A relative path starts from `folder`. The manifest then holds the inputs, and not a file's name.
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


def with_plain_numbers(document: Document) -> Document:
    """Replace the arithmetic that a study may hold, such as "1/14", by its value."""
    return replace(document, data=_evaluated(document, document.data, ()))


def _evaluated(document: Document, value: Any, key: Key) -> Any:
    if isinstance(value, dict):
        return {name: _evaluated(document, item, (*key, name)) for name, item in value.items()}
    if isinstance(value, list):
        return [_evaluated(document, item, (*key, index)) for index, item in enumerate(value)]
    if not isinstance(value, str) or not _takes_number(key) or not any(map(str.isdigit, value)):
        return value
    with document.locating(*key):
        return constant_value(value)


def _takes_number(key: Key) -> bool:
    # As a whole input, "0.3-1" is meant as a range, and has its own error.
    if key[0] == "inputs" and (len(key) < 3 or key[2] == "dist"):
        return False
    if entry := METHODS.get(str(key[0])):
        return len(key) > 1 and key[1] in entry.numeric_keys
    return key[0] in _NUMERIC_TABLES
