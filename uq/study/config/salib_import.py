"""A study whose `inputs` are in one of SALib's forms -> the same study in uq's own keys."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from uq.files.text import read_text
from uq.files.toml.document import MAX_BYTES, Document
from uq.inputs import salib

GROUPED = ("sobol", "morris")
"""The analyses that take `groups`."""


def with_own_inputs(document: Document, find: Callable[[str], Path]) -> tuple[Document, list[str]]:
    """The document, and any warnings. `find` gives the path of a file that the study names.

    The results' manifest then holds the inputs themselves, and not a file's name.
    """
    inputs = document.data.get("inputs")
    if isinstance(inputs, str | os.PathLike):
        path = find(os.fspath(inputs))
        imported = salib.from_parameter_file(read_text(path, MAX_BYTES), str(path))
    elif inputs is not None and salib.is_problem(inputs):
        with document.locating("inputs"):
            imported = salib.from_problem(inputs)
    else:
        return document, []
    data = {**document.data, "inputs": imported.entries}
    for name in GROUPED:
        if imported.named_groups and isinstance(data.get(name), dict):
            data[name] = {"groups": imported.named_groups, **data[name]}
    return replace(document, data=data), imported.warnings
