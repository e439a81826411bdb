"""The tables and keys of a model file, and the rules for the names that it declares."""

import re
from collections.abc import Collection
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from uq.errors import SettingError
from uq.files.toml.validation import ONE_OR_MORE, ConfigSection
from uq.words import shorten

MAX_STATES = 2000
MAX_NAMES = 50_000


def _as_table(value: object) -> object:
    return value if isinstance(value, dict) else {"value": value}


class ParameterTable(ConfigSection):
    value: Any
    unit: str = ""
    description: str = ""
    source: str = ""


class EventTable(ConfigSection):
    at: Annotated[list[Any], ONE_OR_MORE, Field(min_length=1)]
    every: Any = None
    set: dict[str, Any] = Field(min_length=1)


class InfectionTable(ConfigSection):
    infected: Annotated[list[str], ONE_OR_MORE, Field(min_length=1)]
    new_infections: dict[str, Any] | None = Field(None, min_length=1)
    disease_free: dict[str, Any] = Field(default_factory=dict)


class IgnoreTable(ConfigSection):
    warning: str
    reason: str = ""


class ModelFile(ConfigSection):
    name: str = ""
    source: str = ""
    time_unit: str = ""
    parameters: dict[str, Annotated[ParameterTable, BeforeValidator(_as_table)]] = Field(
        default_factory=dict
    )
    initial: dict[str, Any] = Field(default_factory=dict)
    definitions: dict[str, Any] = Field(default_factory=dict)
    equations: dict[str, Any] = Field(default_factory=dict)
    r0: InfectionTable | None = None
    events: list[EventTable] = Field(default_factory=list)
    ignore: Annotated[list[IgnoreTable], ONE_OR_MORE] = Field(default_factory=list)


def declared_names(file: ModelFile) -> dict[str, str]:
    """Check the declared names, and return the table that declares each one."""
    if len(file.equations) > MAX_STATES:
        raise SettingError(f"more states than the limit of {MAX_STATES:,}", key=("equations",))
    declared: dict[str, str] = {}
    for table in ("parameters", "definitions", "equations"):
        for name in getattr(file, table):
            if not name.isidentifier() or "·" in name:
                message = f'"{shorten(name)}" cannot be a name'
                raise SettingError(message, _naming_hint(name), (table, name), name)
            if name in declared:
                hint = "Rename one of them."
                if (declared[name], table) == ("parameters", "equations"):
                    hint += " A state's first value goes under [initial]."
                message = f'"{name}" is in both [{declared[name]}] and [{table}]'
                raise SettingError(message, hint, (table, name), name)
            declared[name] = table
    if len(declared) > MAX_NAMES:
        raise SettingError(f"more names than the limit of {MAX_NAMES:,}")
    if not declared:
        raise SettingError("the model is empty", "Add [parameters] and [equations].")
    return declared


def derivative_hint(name: str, declared: Collection[str]) -> str:
    """Return a hint if an equation is named dS where S was meant, or else an empty string."""
    if any(form in declared for form in (f"d{name}", f"d{name}dt", f"d{name}_dt")):
        return f'Under [equations], name the state alone: {name} = "...".'
    return ""


def _naming_hint(name: str) -> str:
    if derivative := re.fullmatch(r"d\s*(\w+)\s*/\s*dt|(\w+)['’′]", name):
        return f'Name the state alone: {derivative[1] or derivative[2]} = "...".'
    return "A name holds letters, digits and _, and does not start with a digit."
