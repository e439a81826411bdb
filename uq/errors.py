"""The errors and the warning that uq raises, and the helpers that word them."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from uq.words import spelt_out

Key = tuple[str | int, ...]
"""The path to a value in a file, such as ("equations", "E") or ("events", 0, "at")."""


class UQError(Exception):
    """Base of every error that uq raises on purpose."""


class InputError(UQError):
    """Bad input. The message says where, what, and how to mend it. Exit status 2."""


class StudyError(UQError):
    """The input was valid, but no trustworthy result came of it. Exit status 1."""


class UQWarning(UserWarning):
    """A result stands, but must be read with care."""


class SettingError(InputError, ValueError):
    """A bad value, raised by code that does not know which file the value came from.

    `Document.locating` turns it into an error with the file and line. `key` is the path below the
    key being located, and `token` the text to underline. It is a ValueError so that pydantic
    records which key a validator raised it for.
    """

    def __init__(self, message: str, hint: str = "", key: Key = (), token: str = "") -> None:
        super().__init__(message, hint, key, token)
        self.message, self.hint, self.key, self.token = message, hint, key, token

    def __str__(self) -> str:
        return f"{self.message}\n{self.hint}".rstrip()


def suggest(word: str, options: Iterable[str]) -> str:
    """A hint for a misspelt word: the nearest option or, where none is near, a short list."""
    names = list(options)
    near = [name for name in names if _folded(name) == _folded(word)]
    near = near or difflib.get_close_matches(word, names, n=1)
    if near:
        return f'Did you mean "{near[0]}"?'
    if not names:
        return ""
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


@contextmanager
def error_context(*key: str | int, before: str = "", after: str = "") -> Iterator[None]:
    """Put a SettingError raised inside below `key`, with words `before` or `after` its message."""
    try:
        yield
    except SettingError as error:
        message = f"{before}{error.message}{after}"
        raise SettingError(message, error.hint, (*key, *error.key), error.token) from None


def _folded(name: str) -> str:
    return spelt_out(name).casefold().replace("_", "")
