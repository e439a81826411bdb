"""Validate an entry of `[inputs]` against a schema, and add the hints that suit distributions."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field, RootModel

from uq.errors import SettingError, suggest
from uq.files.toml.validation import Schema, check_table
from uq.words import listing

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
"""A finite number. Text such as "1", true and false are refused."""
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]

_SYNONYMS = {
    "gaussian": "normal", "norm": "normal", "truncnorm": "normal", "unif": "uniform",
    "logunif": "loguniform", "lognorm": "lognormal", "triang": "triangular", "int": "integer",
    "distribution": "dist", "type": "dist", "std": "sd", "stdev": "sd", "sigma": "sd", "mu": "mean",
    "low": "min", "lower": "min", "high": "max", "upper": "max", "peak": "mode", "alpha": "a",
    "beta": "b", "shape1": "a", "shape2": "b",
}  # fmt: skip
"""The names that other tools have for our keys and distributions: suggested, but not accepted."""


class _NumberList(RootModel[list[Number]]):
    """A list of finite numbers."""


def is_list(entry: object) -> bool:
    is_array = isinstance(entry, np.ndarray) and entry.ndim > 0
    return is_array or isinstance(entry, list | tuple | range)


def read_numbers(entries: object) -> list[float]:
    """Return a list of finite numbers, or raise a `SettingError` at the first other entry."""
    return _check_with_hints(_NumberList, entries).root


def read_table(schema: type[Schema], table: Mapping[str, object], what: str) -> Schema:
    """Validate `table`, which messages call `what`, as in "the normal distribution"."""
    refuse_unknown_keys(table, what, schema.model_fields)
    required = [key for key, field in schema.model_fields.items() if field.is_required()]
    if missing := [f'"{key}"' for key in required if key not in table]:
        raise SettingError(f"{what} needs {listing(missing)}", f"It takes {listing(required)}.")
    return _check_with_hints(schema, table)


def refuse_unknown_keys(table: Mapping[str, object], what: str, known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            hint = suggest_name(key, known)
            if key == "rate" and "scale" in known:
                hint = 'Give "scale", which is 1 / rate.'
            raise SettingError(f'unknown key "{key}" for {what}', hint, (key,), key)


def suggest_name(word: str, options: Collection[str]) -> str:
    """Return a hint for a word that is misspelt, or is another tool's name for an option."""
    synonym = _SYNONYMS.get(word.casefold(), "")
    return suggest(synonym if synonym in options else word, options)


def _check_with_hints(schema: type[Schema], data: Any) -> Schema:
    """Call `check_table`, and give the description of a refused field as the error's hint."""
    try:
        return check_table(schema, data)
    except SettingError as error:
        hint = error.hint
        for part in error.key:
            data = data[part]
            if field := schema.model_fields.get(str(part)):
                hint = field.description or hint
        if isinstance(data, str):
            hint = "Write plain numbers, without quotes."
        raise SettingError(error.message, hint, error.key) from None
