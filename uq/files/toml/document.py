"""Load a TOML file, or the same data from Python, and build errors that point to its lines."""

import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from uq.errors import InputError, Key, SettingError
from uq.files.element_names import base_name
from uq.files.text import MEGABYTE, is_legacy, normal_name, read_bytes, read_text
from uq.files.toml.error_hints import diagnose
from uq.files.toml.source_positions import MAX_DEPTH, EntryPosition, Scanner, TextSpan, normal_key
from uq.files.toml.validation import Schema, check_table, to_builtin

MAX_BYTES = 2 * MEGABYTE
_NEXT_STATEMENT = re.compile(r"""\s*(?:\[+[\w.]+\]+\s*$|[\w"'*.-]+\s*=(?!.*\[))""")
_MAX_EXCERPT = 110
"""An error shows at most this many characters of a line."""


@dataclass(frozen=True)
class Document:
    """The data of a model or study, with its source text. Names in keys are normalised."""

    name: str
    text: str
    """This is empty for data from Python."""
    data: dict[str, Any]
    aliases: Mapping[Key, Sequence[Key]] = field(default_factory=dict)
    """For a key that was not typed, such as that of one element, the keys that it came from."""
    supplied: Mapping[str | int, "Document"] = field(default_factory=dict)
    """For a table that another file supplies, that file."""

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Self:
        text = read_text(path, MAX_BYTES)
        try:
            return cls.parse(text, os.fspath(path))
        except InputError as error:
            # The second byte of a Japanese or Chinese letter may read as a backslash.
            if Path(path).is_file() and is_legacy(read_bytes(path, MAX_BYTES)):
                hint = "The file is not in UTF-8, which may be the cause. Save it as UTF-8."
                raise InputError(f"{error}\n{hint}") from None
            raise

    @classmethod
    def parse(cls, text: str, name: str) -> Self:
        text = text.replace("\r\n", "\n")
        unread = cls(name, text, {})
        scanned = Scanner(text)
        if scanned.too_deep:
            message = f"lists and tables are nested deeper than the limit of {MAX_DEPTH}"
            raise unread._error_at(TextSpan(scanned.at, scanned.at + 1), message, "")
        try:
            return cls(name, text, tomllib.loads(scanned.standard_text()))
        except tomllib.TOMLDecodeError as error:
            raise unread._syntax_error(str(error), scanned.statement) from None
        except ValueError:
            digits = re.search(r"[\d_]{640,}", text)
            span = TextSpan(*digits.span()) if digits else TextSpan(0, 1)
            raise unread._error_at(span, "this number has too many digits", "") from None

    @classmethod
    def from_mapping(cls, data: Mapping[str, Any], name: str) -> Self:
        """Wrap data from Python. Tuples and NumPy values become lists and built-in numbers."""
        with cls(name, "", {}).locating():
            return cls(name, "", _normal_keys(to_builtin(data), ()))

    def error(self, key: Key, message: str, hint: str = "", token: str = "") -> InputError:
        """Return an error that shows the line of `key` and underlines `token` or the value.

        If the file does not have the key, the error points to the nearest table around it.
        """
        if key and key[0] in self.supplied:
            return self.supplied[key[0]].error(key, message, hint, token)
        key = self.typed_key(key, token)
        if not self.text:
            where = f"{self.name}: {_dotted_path(key)}" if key else self.name
            return InputError(f"{where}: {message}\n{hint}".rstrip())
        positions = Scanner(self.text).positions
        key = tuple(normal_key(part) if isinstance(part, str) else part for part in key)
        for length in range(len(key), 0, -1):
            if position := positions.get(key[:length]):
                return self._error_at(self._find(token, position), message, hint)
        return InputError(f"{self.name}: {message}\n{hint}".rstrip())

    def typed_key(self, key: Key, token: str = "") -> Key:
        """Follow `aliases`. Of several keys, take the first whose value has the name `token`."""
        for length in range(len(key), 0, -1):
            if typed := self.aliases.get(key[:length]):
                word = re.compile(rf"(?<!\w){re.escape(base_name(token))}(?!\w)")
                holding = (
                    at for at in typed if token and typed[1:] and word.search(str(self._value(at)))
                )
                return (*next(holding, typed[0]), *key[length:])
        return key

    def _value(self, key: Key) -> Any:
        value: Any = self.data
        for part in key:
            value = value.get(part, {}) if isinstance(value, dict) else value[part]
        return value

    @contextmanager
    def locating(self, *key: str | int) -> Iterator[None]:
        """Add the file and line to a SettingError raised inside, whose key is relative to `key`."""
        try:
            yield
        except SettingError as error:
            raise self.error((*key, *error.key), error.message, error.hint, error.token) from None

    def validate(self, schema: type[Schema], *key: str | int, skip: Collection[str] = ()) -> Schema:
        """Validate the table at `key` without the keys in `skip`. An absent table is empty."""
        table = self._value(key)
        if isinstance(table, dict):
            table = {name: value for name, value in table.items() if name not in skip}
        with self.locating(*key):
            return check_table(schema, table)

    def _find(self, token: str, position: EntryPosition) -> TextSpan:
        """Locate `token` in the entry's value, or else as its key, or return the whole value."""
        if not token:
            return position.value
        before = r"(?<![\w.])" if re.match(r"\w", token) else ""
        after = r"(?![^\W⁰¹²³⁴-⁹])" if re.match(r"\w", token[-1]) else ""
        pattern = re.compile(before + re.escape(token) + after)
        is_key = normal_name(self.text[slice(*position.key)].strip("\"'")) == normal_name(token)
        found = pattern.search(self.text, *position.value)
        if found and not (is_key and self.text[position.value.start] == "{"):
            return TextSpan(*found.span())
        if not is_key and (base := base_name(token)) != token:
            return self._find(base, position)
        return position.key if is_key else position.value

    def _syntax_error(self, reason: str, stop: int) -> InputError:
        """Explain tomllib's error. One that it notices late is shown at the offset `stop`."""
        reason, _, where = reason.rpartition(" (at ")
        lines = self.text.split("\n")
        found = re.match(r"line (\d+), column (\d+)", where)
        # A list left open is noticed only at the next key or header.
        if found and not (
            reason == "Unclosed array" and _NEXT_STATEMENT.match(lines[int(found[1]) - 1])
        ):
            row, column = int(found[1]) - 1, int(found[2]) - 1
        else:
            row, column = self.text.count("\n", 0, stop), 0
        start = sum(len(line) + 1 for line in lines[:row])
        column = min(column, max(len(lines[row]) - 1, 0))
        message, hint, left, right = diagnose(lines[row], column, reason)
        return self._error_at(TextSpan(start + left, start + right), message, hint)

    def _error_at(self, span: TextSpan, message: str, hint: str) -> InputError:
        row = self.text.count("\n", 0, span.start) + 1
        begin = self.text.rfind("\n", 0, span.start) + 1
        line = self.text[begin:].partition("\n")[0]
        excerpt = _excerpt(line, span.start - begin, span.end - begin)
        return InputError(f"{self.name}:{row}: {message}\n{excerpt}\n{hint}".rstrip())


def _excerpt(line: str, start: int, end: int) -> str:
    """Return the line, shortened if it is long, above carets from `start` to `end`."""
    from rich.cells import cell_len

    is_far_right = len(line) > _MAX_EXCERPT and start > _MAX_EXCERPT // 2
    first = start - _MAX_EXCERPT // 3 if is_far_right else 0
    last = first + _MAX_EXCERPT
    end = min(end, last)
    before = ("..." if first else "") + line[first:start]
    after = line[end:last] + ("..." if last < len(line) else "")
    before, marked, after = (
        "".join(letter if letter.isprintable() else " " for letter in part)
        for part in (before.lstrip(), line[start:end], after)
    )
    carets = " " * cell_len(before) + "^" * max(cell_len(marked), 1)
    return f"    {(before + marked + after).rstrip()}\n    {carets}"


def _dotted_path(key: Key) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")


def _normal_keys(value: Any, key: Key) -> Any:
    """Normalise every key in nested data, and refuse two spellings of one name."""
    if isinstance(value, list):
        return [_normal_keys(item, (*key, index)) for index, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    table = {}
    for typed, item in value.items():
        name = normal_key(typed) if isinstance(typed, str) else typed
        if name in table:
            raise SettingError(f"{name} is given twice", "Keep one of the two.", key)
        table[name] = _normal_keys(item, (*key, name))
    return table
