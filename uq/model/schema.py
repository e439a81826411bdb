"""The tables and keys of a model file, and the rules for the names that it declares."""

import re
from collections.abc import Collection
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from uq.errors import SettingError
from uq.files.toml.validation import ONE_OR_MORE, ConfigSection
from uq.words import shorten


def _as_table(value: object) -> object:
    if isinstance(value, dict) and "file" in value:
        labels = ("unit", "description", "source")
        options = {key: entry for key, entry in value.items() if key not in labels}
        return {"value": options} | {key: value[key] for key in labels if key in value}
    return value if isinstance(value, dict) else {"value": value}


class ParameterTable(ConfigSection):
    """The other keys of an entry with `file` say how to read that file."""

    value: Any
    unit: str = ""
    description: str = ""
    source: str = ""


class EventTable(ConfigSection):
    at: Annotated[list[Any], ONE_OR_MORE, Field(min_length=1)] | None = None
    every: Any = None
    when: Any = None
    once: bool | None = None
    at_start: bool | None = None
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
    description: str = ""
    descriptions: dict[str, str] = Field(default_factory=dict)
    groups: dict[str, Any] = Field(default_factory=dict)
    parameters: dict[str, Annotated[ParameterTable, BeforeValidator(_as_table)]] = Field(
        default_factory=dict
    )
    series: dict[str, dict[str, Any]] = Field(default_factory=dict)
    initial: dict[str, Any] = Field(default_factory=dict)
    definitions: dict[str, Any] = Field(default_factory=dict)
    flows: dict[str, str] = Field(default_factory=dict)
    equations: dict[str, Any] = Field(default_factory=dict)
    r0: InfectionTable | None = None
    events: list[EventTable] = Field(default_factory=list)
    ignore: Annotated[list[IgnoreTable], ONE_OR_MORE] = Field(default_factory=list)


def check_name(name: str) -> None:
    """Refuse a name that an expression could not hold."""
    if not name.isidentifier() or "·" in name:
        raise SettingError(f'"{shorten(name)}" cannot be a name', _naming_hint(name), token=name)


def derivative_hint(name: str, declared: Collection[str]) -> str:
    """Return a hint if an equation is named dS where S was meant, or else an empty string."""
    if any(form in declared for form in (f"d{name}", f"d{name}dt", f"d{name}_dt")):
        return f'Under [equations], name the state alone: {name} = "...".'
    return ""


def _naming_hint(name: str) -> str:
    if derivative := re.fullmatch(r"d\s*(\w+)\s*/\s*dt|(\w+)['’′]", name):
        return f'Name the state alone: {derivative[1] or derivative[2]} = "...".'
    if "[" in name:
        return 'Give all indices in one pair of brackets, at the end: "C[age, age]".'
    return "A name holds letters, digits and _, and does not start with a digit."
