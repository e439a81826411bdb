"""The errors and the warning that uq raises, and helpers for writing their messages."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from uq.words import spelt_out

Key = tuple[str | int, ...]
"""The path to a value in a file, such as ("equations", "E") or ("events", 0, "at")."""


class UQError(Exception):
    """The base class of every error that uq raises on purpose.

    Catch it to handle both `InputError` and `StudyError`. Its message is written for the user.

    Examples
    --------
    >>> import uq
    >>> try:
    ...     uq.load_study("missing.toml")
    ... except uq.UQError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(UQError):
    """A model, a study, a data file or an argument is not valid.

    The message says where the problem is, what it is, and how to fix it. The ``uq`` command
    prints it and exits with status 2.

    Examples
    --------
    >>> import uq
    >>> try:
    ...     uq.Study(model=lambda beta: 2 * beta, inputs={"betta": [0, 1]}, prcc={})
    ... except uq.InputError as error:
    ...     print(str(error).splitlines()[-1])
    Did you mean "beta"?
    """


class StudyError(UQError):
    """The input is valid, but the study gave no result that can be trusted.

    For example, too many runs failed, or the results could not be written. The ``uq`` command
    prints the message and exits with status 1.

    Examples
    --------
    >>> import uq
    >>> def model(x):
    ...     return x if x < 0.6 else float("nan")
    >>> study = uq.Study(model=model, inputs={"x": [0, 1]}, uncertainty={"samples": 100})
    >>> try:
    ...     study.run(jobs=1, quiet=True)
    ... except uq.StudyError:
    ...     print("Too many runs failed.")
    Too many runs failed.
    """


class UQWarning(UserWarning):
    """A result was computed, but it must be read with care.

    uq issues it through Python's `warnings` module. `Results.warnings` and the report keep the
    warnings of a study. A filter can hide them, or turn them into errors.

    Examples
    --------
    >>> import uq
    >>> import warnings
    >>> def model(x, y):
    ...     return (x - 0.5) ** 2 + y / 100  # It falls and then rises with x.
    >>> study = uq.Study(model=model, inputs={"x": [0, 1], "y": [0, 1]}, prcc={"samples": 200})
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", uq.UQWarning)
    ...     results = study.run(jobs=1, quiet=True)
    >>> any("not monotone" in str(warning.message) for warning in caught)
    True
    """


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
    """Return a hint for a misspelt word: the nearest option, or a list if none is near."""
    names = list(options)
    near = [name for name in names if _normalized(name) == _normalized(word)]
    near = near or difflib.get_close_matches(word, names, n=1)
    if near:
        return f'Did you mean "{near[0]}"?'
    if not names:
        return ""
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


@contextmanager
def error_context(*key: str | int, before: str = "", after: str = "") -> Iterator[None]:
    """Prefix `key` to the key of a `SettingError` raised inside, and add words to its message."""
    try:
        yield
    except SettingError as error:
        message = f"{before}{error.message}{after}"
        raise SettingError(message, error.hint, (*key, *error.key), error.token) from None


def _normalized(name: str) -> str:
    return spelt_out(name).casefold().replace("_", "")
