"""Arithmetic in a study's numbers, such as "1/14" -> plain numbers."""

from dataclasses import replace
from typing import Any

from uq.errors import Key, SettingError, error_context
from uq.files.expression_syntax import parse_syntax
from uq.files.toml.document import Document
from uq.model.algebra import Algebra
from uq.model.expression import Scope
from uq.words import shorten

_NUMERIC = (
    *((table,) for table in ("fixed", "inputs", "scenarios", "sweep", "time")),
    *(("threshold", key) for key in ("vary", "equals")),
    *(("fit", key) for key in ("estimate", "groups")),
)
"""The keys under which all values are numbers, but for the name of a distribution."""


def with_plain_numbers(document: Document) -> Document:
    with document.locating():
        return replace(document, data=_worked_out(document.data, ()))


def _worked_out(value: Any, key: Key) -> Any:
    if isinstance(value, dict):
        return {name: _worked_out(item, (*key, name)) for name, item in value.items()}
    if isinstance(value, list):
        return [_worked_out(item, (*key, index)) for index, item in enumerate(value)]
    if not isinstance(value, str) or not _takes_number(key) or not any(map(str.isdigit, value)):
        return value
    with error_context(*key):
        return _number(value)


def _takes_number(key: Key) -> bool:
    # As a whole input, "0.3-1" is meant as a range, and has its own error.
    if key[0] == "inputs" and (len(key) < 3 or key[2] == "dist"):
        return False
    return any(key[: len(start)] == start for start in _NUMERIC)


def _number(text: str) -> float:
    syntax = parse_syntax(text)
    for name in syntax.names:
        hint = 'Use numbers alone, such as "1/14". To tie parameters together, do it in the model.'
        raise SettingError(f'a value in a study cannot hold the name "{shorten(name)}"', hint)
    expr = Scope({}, (), Algebra(())).constant(syntax)
    return int(expr) if expr.is_Integer else float(expr)
