"""Validate the tables that users type with pydantic, and reword its errors in plain language."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from uq.errors import Key, SettingError, suggest
from uq.words import shorten


class ConfigSection(BaseModel):
    """The base of every schema. It is frozen, and refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


Schema = TypeVar("Schema", bound=BaseModel)

ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
"""This annotates a list for which a single entry may be typed without brackets."""

_KEY_SYNONYMS = {
    **dict.fromkeys(("n", "runs", "size", "iterations", "simulations"), "samples"),
    **dict.fromkeys(("stop", "tmax", "t_max", "duration"), "end"),
    **dict.fromkeys(("initial_conditions", "initial_values"), "initial"),
}
"""These are other tools' names for our keys. They lead to a suggestion, but are not accepted."""

# What a value must be, looked up by the type of pydantic's error or by its first word.
_EXPECTED = {
    "float": "a number",
    "int": "a whole number",
    "int_parsing_size": "a smaller whole number",
    "finite_number": "a finite number",
    "bool": "true or false",
    "string": "text in quotes",
    "string_too_short": "text of at least {min_length} character(s)",
    "string_too_long": "text of at most {max_length} characters",
    "string_pattern_mismatch": "text that matches {pattern}",
    "path": "a path in quotes",
    **dict.fromkeys(("list", "tuple", "set"), "a list in [ ]"),
    **dict.fromkeys(("dict", "mapping", "model"), "a table"),
    "greater_than": "above {gt}",
    "greater_than_equal": "at least {ge}",
    "less_than": "below {lt}",
    "less_than_equal": "at most {le}",
    **dict.fromkeys(("literal_error", "enum"), "{expected}"),
}


def check_table(schema: type[Schema], data: object) -> Schema:
    """Validate `data`, or raise a SettingError whose key leads to the first problem."""
    data = to_builtin(data)
    try:
        table = schema.model_validate(data)
    except ValidationError as error:
        raise _explain(schema, data, error.errors(include_url=False)) from None
    for key, flag in _coerced_booleans(data, table, ()):
        raise SettingError(f"{_key_name(key)} must be a number, not {describe(flag)}", key=key)
    return table


def to_builtin(value: Any) -> Any:
    """Convert mappings, tuples and NumPy values to dicts, lists and built-in numbers."""
    if isinstance(value, Mapping):
        return {to_builtin(k) if isinstance(k, str) else k: to_builtin(x) for k, x in value.items()}
    if hasattr(type(value), "tolist"):
        return value.tolist()
    if type(value) in (list, tuple, range):
        return [to_builtin(item) for item in value]
    return value


def describe(value: object) -> str:
    """Return the words by which an error message refers to a value."""
    match value:
        case bool():
            return str(value).lower()
        case str():
            return f'the text "{shorten(value)}"'
        case int() if value.bit_length() > 128:
            return "a number this large"
        case int() | float():
            return str(value)
        case Mapping():
            return "a table"
        case list() | tuple():
            return "a list"
        case None:
            return "None"
    return f"a {type(value).__name__}"


def _explain(schema: type[BaseModel], data: object, problems: list[ErrorDetails]) -> SettingError:
    """Word one of pydantic's errors. Of a union's errors, the deepest is the closest match."""
    located = [(_key_of(problem, data), problem) for problem in problems]
    # A misspelt key is also a missing one, and the misspelling is the thing to fix.
    key, problem = next(
        (pair for pair in located if pair[1]["type"] == "extra_forbidden"), located[0]
    )
    key, problem = max(
        (pair for pair in located if pair[0][: len(key)] == key),
        key=lambda pair: (len(pair[0]), pair[1]["type"] in ("value_error", "extra_forbidden")),
    )
    context = problem.get("ctx", {})
    name = _key_name(key)
    match problem["type"]:
        case "value_error" | "assertion_error":
            cause = context.get("error", problem["msg"])
            if not isinstance(cause, SettingError):
                return SettingError(str(cause), key=key)
            below = () if cause.key == key[-1:] else cause.key
            return SettingError(cause.message, cause.hint, (*key, *below), cause.token)
        case "extra_forbidden":
            word = str(key[-1])
            known = _keys_at(schema, key[:-1])
            meant = _KEY_SYNONYMS.get(word.casefold(), "")
            hint = suggest(meant if meant in known else word, known)
            return SettingError(f'unknown key "{shorten(word)}"', hint, key, word)
        case "missing":
            hint = f"Add {key[-1]} = ..." if key and isinstance(key[-1], str) else ""
            return SettingError(f"{name} is missing", hint, key)
        case "too_short" | "too_long":
            side = "least" if "min_length" in context else "most"
            count = context.get("min_length", context.get("max_length"))
            entries = "entry" if count == 1 else "entries"
            return SettingError(f"{name} must have at {side} {count} {entries}", key=key)
    return _wrong_value(key, [other for place, other in located if place == key])


def _wrong_value(key: Key, problems: list[ErrorDetails]) -> SettingError:
    """Return an error that lists what the value at `key` may be."""
    # A member of a union that took the type but not the value says more than the others do.
    problems = [f for f in problems if not f["type"].endswith(("_type", "_parsing"))] or problems
    expected = []
    for problem in problems:
        form = _EXPECTED.get(problem["type"]) or _EXPECTED.get(problem["type"].split("_")[0])
        if form:
            context = {
                name: f"{item:g}" if isinstance(item, float) else str(item).replace("'", '"')
                for name, item in problem.get("ctx", {}).items()
            }
            expected.append(form.format(**context))
    if not expected:
        return SettingError(f"{_key_name(key)} is not valid: {problems[0]['msg']}", key=key)
    choices = " or ".join(dict.fromkeys(expected))
    given = describe(problems[0]["input"])
    return SettingError(f"{_key_name(key)} must be {choices}, not {given}", key=key)


def _key_of(problem: ErrorDetails, data: Any) -> Key:
    """Return the path to a problem in the data, without pydantic's names of union members."""
    key: list[str | int] = []
    for part in problem["loc"]:
        if part in _entries(data):
            key.append(part)
            data = data[part]
    if problem["type"] in ("missing", "extra_forbidden") and tuple(key[-1:]) != problem["loc"][-1:]:
        key.append(problem["loc"][-1])
    return tuple(key)


def _key_name(key: Key) -> str:
    if not key:
        return "this value"
    if isinstance(key[-1], int):
        return f"entry {key[-1] + 1}" + (f" of {_key_name(key[:-1])}" if key[:-1] else "")
    return f'"{shorten(key[-1])}"'


def _fields(schema: type[BaseModel]) -> dict[str, str]:
    """Map each key, as users type it, to its attribute in the schema."""
    return {field.alias or name: name for name, field in schema.model_fields.items()}


def _schemas(annotation: object) -> list[type[BaseModel]]:
    """List the schemas that occur anywhere in a type annotation."""
    if arguments := get_args(annotation):
        return [schema for argument in arguments for schema in _schemas(argument)]
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return []


def _keys_at(schema: type[BaseModel], key: Key) -> list[str]:
    """List the keys that the table at `key` takes."""
    schemas = [schema]
    for part in key:
        schemas = [
            inner
            for outer in schemas
            if (name := _fields(outer).get(str(part)))
            for inner in _schemas(outer.model_fields[name].annotation)
        ] or schemas
    return list(dict.fromkeys(name for outer in schemas for name in _fields(outer)))


def _entries(value: object) -> dict[Any, object]:
    if isinstance(value, BaseModel):
        return {key: getattr(value, name) for key, name in _fields(type(value)).items()}
    if isinstance(value, Mapping):
        return dict(value)
    return dict(enumerate(value)) if isinstance(value, list | tuple) else {}


def _leaves(value: object) -> list[object]:
    return [leaf for item in _entries(value).values() for leaf in _leaves(item)] or [value]


def _coerced_booleans(given: object, kept: object, key: Key) -> Iterator[tuple[Key, bool]]:
    """Yield each true or false in `given` that pydantic converted to 1 or 0 in `kept`."""
    if isinstance(given, bool):
        leaves = _leaves(kept)
        if not any(leaf is given for leaf in leaves) and any(
            type(leaf) in (int, float) and leaf == given for leaf in leaves
        ):
            yield key, given
    elif isinstance(given, dict | list):
        entries = _entries(kept)
        for part, item in _entries(given).items():
            # Where a validator has reshaped the value, look for the flag in all of it.
            yield from _coerced_booleans(item, entries.get(part, kept), (*key, part))
