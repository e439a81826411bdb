"""Where each key and value stands in a TOML text. The values themselves are tomllib's job."""

import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from uq.errors import Key
from uq.files.text import INVISIBLE, SUPERSCRIPTS, normal_name

MAX_DEPTH = 32

_SPACE = re.compile(rf"(?:[^\S\n]|[{INVISIBLE}])*+")
_BLANK = re.compile(rf"(?:[\s{INVISIBLE}]++|#[^\n]*+)*+")
_ODD_SPACE = re.compile(rf"[^\S \t\n]|[{INVISIBLE}]")
_QUOTED = r""""(?:[^"\\\n]++|\\.)*+"|'[^'\n]*+'"""
_KEY = re.compile(rf"{_QUOTED}|[\w\u0300-\u036f-]++")
_STRING = re.compile(
    rf'''"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{{3,5}}|\'\'\'[\s\S]*?\'{{3,5}}|{_QUOTED}'''
)
_BARE = re.compile(rf"[^\s,\]}}#{INVISIBLE}]++(?: \d\d:[^\s,\]}}#]*+)?")
_MINUS = str.maketrans("−–", "--")


class TextSpan(NamedTuple):
    start: int
    end: int


class Place(NamedTuple):
    """For a table with a header, and for an entry of a list, the two spans are the same."""

    key: TextSpan
    value: TextSpan


@dataclass(frozen=True)
class Scan:
    places: dict[Key, Place]
    standard: str
    """The text as TOML 1.0 wants it, with every line where it was."""
    too_deep: int | None
    """Where the nesting passes `MAX_DEPTH`, if it does."""
    stop: int
    """Where the last statement that was scanned begins."""


def normal_key(key: str) -> str:
    """A key that is a name, spelt as expressions spell it. Any other key stays as it is."""
    name = normal_name(key)
    return name if name.isidentifier() and not set(key) & set(SUPERSCRIPTS) else key


def scan(text: str) -> Scan:
    """Scan as far as the text is well formed; tomllib reports what is wrong past that."""
    scanner = _Scanner(text)
    with suppress(_Stop):
        scanner.document()
    pieces, done = [], 0
    for span, replacement in scanner.edits:
        pieces += [text[done : span.start], replacement]
        done = span.end
    standard = "".join([*pieces, text[done:]])
    return Scan(scanner.places, standard, scanner.too_deep, scanner.statement)


class _Stop(Exception):
    """The text is not well formed here."""


class _Scanner:
    def __init__(self, text: str) -> None:
        self.text = text
        self.at = 0
        self.statement = 0
        self.places: dict[Key, Place] = {}
        self.edits: list[tuple[TextSpan, str]] = []
        self.too_deep: int | None = None
        self.latest: dict[Key, int] = {}
        """Array of tables -> the index of its last table so far."""

    def document(self) -> None:
        table: Key = ()
        while self.skip(_BLANK) < len(self.text):
            self.statement = self.at
            if self.take("["):
                table = self.header()
            else:
                self.pair(table)

    def header(self) -> Key:
        repeats = self.take("[")
        key = self.key(())
        span = self.places[key].key
        if repeats:
            self.latest[key] = self.latest.get(key, -1) + 1
            key = (*key, self.latest[key])
            self.places[key] = Place(span, span)
        self.need("]]" if repeats else "]")
        return key

    def key(self, key: Key) -> Key:
        while True:
            self.skip(_SPACE)
            span = self.match(_KEY)
            key = (*key, self.name(span))
            self.check_depth(key)
            self.places.setdefault(key, Place(span, span))
            self.skip(_SPACE)
            if not self.take("."):
                self.places[key] = Place(span, span)
                return key
            if key in self.latest:
                key = (*key, self.latest[key])

    def name(self, span: TextSpan) -> str:
        typed = self.text[span.start : span.end]
        name = typed
        if typed[0] in "\"'":
            try:
                name = tomllib.loads(f"key = {typed}")["key"]
            except tomllib.TOMLDecodeError:
                raise _Stop from None
        normal = normal_key(name)
        if normal != name or (typed == name and not typed.isascii()):
            self.edits.append((span, f'"{normal}"'))
        return normal

    def pair(self, table: Key) -> None:
        key = self.key(table)
        self.need("=")
        self.skip(_SPACE)
        self.places[key] = Place(self.places[key].key, self.value(key))

    def value(self, key: Key) -> TextSpan:
        self.check_depth(key)
        start = self.at
        if self.take("["):
            index = 0
            while self.more("]"):
                span = self.value((*key, index))
                self.places[(*key, index)] = Place(span, span)
                index += 1
        elif self.take("{"):
            while self.more("}"):
                self.pair(key)
        elif self.text.startswith(("'", '"'), start):
            self.match(_STRING)
        else:
            span = self.match(_BARE)
            if not (typed := self.text[start : self.at]).isascii():
                self.edits.append((span, typed.translate(_MINUS)))
        return TextSpan(start, self.at)

    def more(self, closer: str) -> bool:
        """Move to the next entry of a list or inline table, or past its end."""
        self.skip(_BLANK)
        if self.take(","):
            self.skip(_BLANK)
        return not self.take(closer)

    def check_depth(self, key: Key) -> None:
        if len(key) > MAX_DEPTH:
            self.too_deep = self.at
            raise _Stop

    def skip(self, pattern: re.Pattern[str]) -> int:
        span = self.match(pattern)
        for odd in _ODD_SPACE.finditer(self.text, *span):
            self.edits.append((TextSpan(*odd.span()), " "))
        return self.at

    def match(self, pattern: re.Pattern[str]) -> TextSpan:
        found = pattern.match(self.text, self.at)
        if not found:
            raise _Stop
        self.at = found.end()
        return TextSpan(*found.span())

    def take(self, text: str) -> bool:
        found = self.text.startswith(text, self.at)
        self.at += len(text) * found
        return found

    def need(self, text: str) -> None:
        if not self.take(text):
            raise _Stop
