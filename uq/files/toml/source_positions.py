"""Find the position of each key and value in TOML text, which tomllib does not report.

The same pass rewrites Greek keys, pasted spaces and pasted minus signs, which tomllib refuses.
"""

import re
import tomllib
from contextlib import suppress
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


class EntryPosition(NamedTuple):
    """Where a key and its value stand. The two are equal for a header and for a list's entry."""

    key: TextSpan
    value: TextSpan


def normal_key(key: str) -> str:
    """Normalise a key that is a name, as expressions do. Return any other key unchanged."""
    name = normal_name(key)
    return name if name.isidentifier() and not set(key) & set(SUPERSCRIPTS) else key


class _MalformedError(Exception):
    """The text is not well formed here."""


class Scanner:
    """A recursive-descent scanner. Methods such as `header` consume the element they name."""

    def __init__(self, text: str) -> None:
        """Scan as far as the text is well formed; tomllib reports what is wrong past that."""
        self.text = text
        self.at = 0
        self.statement = 0
        """The offset at which the last scanned statement begins."""
        self.positions: dict[Key, EntryPosition] = {}
        self.edits: list[tuple[TextSpan, str]] = []
        self.too_deep = False
        """Whether the scan stopped because the nesting passed `MAX_DEPTH`."""
        self.last_index: dict[Key, int] = {}
        """For each array of tables, the index of its last table so far."""
        with suppress(_MalformedError):
            self.document()

    def standard_text(self) -> str:
        """Return the text rewritten as standard TOML 1.0, with the same line numbers."""
        parts, done = [], 0
        for span, replacement in self.edits:
            parts += [self.text[done : span.start], replacement]
            done = span.end
        return "".join([*parts, self.text[done:]])

    def document(self) -> None:
        table: Key = ()
        while self.skip(_BLANK) < len(self.text):
            self.statement = self.at
            if self.accept("["):
                table = self.header()
            else:
                self.pair(table)

    def header(self) -> Key:
        repeats = self.accept("[")
        key = self.key(())
        span = self.positions[key].key
        if repeats:
            self.last_index[key] = self.last_index.get(key, -1) + 1
            key = (*key, self.last_index[key])
            self.positions[key] = EntryPosition(span, span)
        self.expect("]]" if repeats else "]")
        return key

    def key(self, key: Key) -> Key:
        while True:
            self.skip(_SPACE)
            span = self.match(_KEY)
            key = (*key, self.name(span))
            self.check_depth(key)
            self.positions.setdefault(key, EntryPosition(span, span))
            self.skip(_SPACE)
            if not self.accept("."):
                self.positions[key] = EntryPosition(span, span)
                return key
            if key in self.last_index:
                key = (*key, self.last_index[key])

    def name(self, span: TextSpan) -> str:
        name = typed = self.text[span.start : span.end]
        if typed[0] in "\"'":
            try:
                name = tomllib.loads(f"key = {typed}")["key"]
            except tomllib.TOMLDecodeError:
                raise _MalformedError from None
        normal = normal_key(name)
        if normal != name or (typed == name and not typed.isascii()):
            self.edits.append((span, f'"{normal}"'))
        return normal

    def pair(self, table: Key) -> None:
        key = self.key(table)
        self.expect("=")
        self.skip(_SPACE)
        self.positions[key] = EntryPosition(self.positions[key].key, self.value(key))

    def value(self, key: Key) -> TextSpan:
        self.check_depth(key)
        start = self.at
        if self.accept("["):
            index = 0
            while self.next_entry("]"):
                span = self.value((*key, index))
                self.positions[(*key, index)] = EntryPosition(span, span)
                index += 1
        elif self.accept("{"):
            while self.next_entry("}"):
                self.pair(key)
        elif self.text.startswith(("'", '"'), start):
            self.match(_STRING)
        else:
            span = self.match(_BARE)
            if not (typed := self.text[start : self.at]).isascii():
                self.edits.append((span, typed.translate(_MINUS)))
        return TextSpan(start, self.at)

    def next_entry(self, closer: str) -> bool:
        """Move to the next entry of a list or inline table, or past its end."""
        self.skip(_BLANK)
        if self.accept(","):
            self.skip(_BLANK)
        return not self.accept(closer)

    def check_depth(self, key: Key) -> None:
        if len(key) > MAX_DEPTH:
            self.too_deep = True
            raise _MalformedError

    def skip(self, pattern: re.Pattern[str]) -> int:
        span = self.match(pattern)
        for odd in _ODD_SPACE.finditer(self.text, *span):
            self.edits.append((TextSpan(*odd.span()), " "))
        return self.at

    def match(self, pattern: re.Pattern[str]) -> TextSpan:
        found = pattern.match(self.text, self.at)
        if not found:
            raise _MalformedError
        self.at = found.end()
        return TextSpan(*found.span())

    def accept(self, text: str) -> bool:
        """Consume `text` if it comes next, and tell whether it did."""
        found = self.text.startswith(text, self.at)
        self.at += len(text) if found else 0
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise _MalformedError
