"""A TOML file, or the same data from Python, that can point at any of its values in an error."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from uq.errors import InputError, Key, SettingError
from uq.files.text import MEGABYTE, is_legacy, normal_name, read_bytes, read_text
from uq.files.toml.error_hints import diagnose
from uq.files.toml.source_positions import MAX_DEPTH, Place, TextSpan, normal_key, scan
from uq.files.toml.validation import Schema, check_table, plain

MAX_BYTES = 2 * MEGABYTE
_NEXT = re.compile(r"""\s*(?:\[+[\w.]+\]+\s*$|[\w"'*.-]+\s*=(?!.*\[))""")
_WIDTH = 110
"""The most of a line that an error shows."""


@dataclass(frozen=True)
class Document:
    """Keys that are names are held as `normal_name` spells them."""

    name: str
    text: str
    """Empty for data from Python."""
    data: dict[str, Any]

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
        scanned = scan(text)
        if scanned.too_deep is not None:
            message = f"lists and tables are nested deeper than the limit of {MAX_DEPTH}"
            raise unread._error_at(TextSpan(scanned.too_deep, scanned.too_deep + 1), message, "")
        try:
            return cls(name, text, tomllib.loads(scanned.standard))
        except tomllib.TOMLDecodeError as error:
            raise unread._syntax_error(str(error), scanned.stop) from None
        except ValueError:
            digits = re.search(r"[\d_]{640,}", text)
            span = TextSpan(*digits.span()) if digits else TextSpan(0, 1)
            raise unread._error_at(span, "this number has too many digits", "") from None

    @classmethod
    def from_mapping(cls, data: Mapping[str, Any], name: str) -> Self:
        """Tuples and NumPy values become lists and plain numbers; other objects stay as given."""
        with cls(name, "", {}).locating():
            return cls(name, "", _normal_keys(plain(data), ()))

    def error(self, key: Key, message: str, hint: str = "", token: str = "") -> InputError:
        """An error at `key`, or the nearest key around it, with `token` or the value underlined."""
        if not self.text:
            where = f"{self.name}: {_path(key)}" if key else self.name
            return InputError(f"{where}: {message}\n{hint}".rstrip())
        places = scan(self.text).places
        key = tuple(normal_key(part) if isinstance(part, str) else part for part in key)
        for length in range(len(key), 0, -1):
            if place := places.get(key[:length]):
                return self._error_at(self._find(token, place), message, hint)
        return InputError(f"{self.name}: {message}\n{hint}".rstrip())

    @contextmanager
    def locating(self, *key: str | int) -> Iterator[None]:
        """Give a SettingError raised inside its file and line. Its key is taken below `key`."""
        try:
            yield
        except SettingError as error:
            raise self.error((*key, *error.key), error.message, error.hint, error.token) from None

    def validate(self, schema: type[Schema], *key: str | int, skip: Collection[str] = ()) -> Schema:
        """Check the table at `key`, less the keys in `skip`. A table left out counts as empty."""
        table: Any = self.data
        for part in key:
            table = table.get(part, {}) if isinstance(table, dict) else table[part]
        if isinstance(table, dict):
            table = {name: value for name, value in table.items() if name not in skip}
        with self.locating(*key):
            return check_table(schema, table)

    def _find(self, token: str, place: Place) -> TextSpan:
        """The token in the value or, failing that, as the key; else the whole value."""
        if not token:
            return place.value
        before = r"(?<![\w.])" if re.match(r"\w", token) else ""
        after = r"(?![^\W⁰¹²³⁴-⁹])" if re.match(r"\w", token[-1]) else ""
        pattern = re.compile(before + re.escape(token) + after)
        is_key = normal_name(self.text[slice(*place.key)].strip("\"'")) == normal_name(token)
        found = pattern.search(self.text, *place.value)
        if found and not (is_key and self.text[place.value.start] == "{"):
            return TextSpan(*found.span())
        return place.key if is_key else place.value

    def _syntax_error(self, reason: str, stop: int) -> InputError:
        """`stop` is where the last statement began, for an error that is noticed late."""
        reason, _, where = reason.rpartition(" (at ")
        lines = self.text.split("\n")
        found = re.match(r"line (\d+), column (\d+)", where)
        # A list left open is noticed only at the next key or header.
        if found and not (reason == "Unclosed array" and _NEXT.match(lines[int(found[1]) - 1])):
            row, column = int(found[1]) - 1, int(found[2]) - 1
        else:
            row, column = self.text.count("\n", 0, stop), 0
        start = sum(len(line) + 1 for line in lines[:row])
        last = max(len(lines[row]) - 1, 0)
        fault = diagnose(lines[row], min(column, last), reason)
        span = TextSpan(start + fault.start, start + fault.end)
        return self._error_at(span, fault.message, fault.hint)

    def _error_at(self, span: TextSpan, message: str, hint: str) -> InputError:
        row = self.text.count("\n", 0, span.start) + 1
        begin = self.text.rfind("\n", 0, span.start) + 1
        line = self.text[begin:].partition("\n")[0]
        excerpt = _excerpt(line, span.start - begin, span.end - begin)
        return InputError(f"{self.name}:{row}: {message}\n{excerpt}\n{hint}".rstrip())


def _excerpt(line: str, start: int, end: int) -> str:
    """The line, cut to a window if it is long, above carets from `start` to `end`."""
    first = start - _WIDTH // 3 if len(line) > _WIDTH and start > _WIDTH // 2 else 0
    last = first + _WIDTH
    end = min(end, last)
    before = ("..." if first else "") + line[first:start]
    after = line[end:last] + ("..." if last < len(line) else "")
    before, marked, after = (
        "".join(letter if letter.isprintable() else " " for letter in piece)
        for piece in (before.lstrip(), line[start:end], after)
    )
    carets = " " * _columns(before) + "^" * max(_columns(marked), 1)
    return f"    {(before + marked + after).rstrip()}\n    {carets}"


def _columns(text: str) -> int:
    """How wide a terminal draws the text."""
    return sum(
        1 + (unicodedata.east_asian_width(letter) in "WF")
        for letter in text
        if not unicodedata.combining(letter)
    )


def _path(key: Key) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")


def _normal_keys(value: Any, key: Key) -> Any:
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
