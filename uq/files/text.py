"""Find the files that users name, read them, and decode their text whatever its encoding."""

import hashlib
import os
import re
import unicodedata
import warnings
from contextlib import suppress
from pathlib import Path

from uq.errors import InputError, SettingError, UQWarning, suggest

MEGABYTE = 1_000_000
MAX_BYTES = 1000 * MEGABYTE
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
# Text pasted from a PDF or a web page brings no-break and zero-width spaces with it.
INVISIBLE = "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"
NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
"""This matches a name in the text of an expression."""

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_SAMPLE_SIZE = 4096
_INVALID_BYTES = re.compile(r"[\udc80-\udcff]+")
_NON_WESTERN_WORD = re.compile(r"[^\x00-\x7f\xa0–—]{4,20}")
_RESAVE = "Save the file as plain text, in UTF-8."
_NOT_TEXT = f"this is not a text file, or its encoding is damaged\n{_RESAVE}"


def normal_name(text: str) -> str:
    """Return a name's Unicode NFKC form, in which the micro sign and Greek mu are one letter."""
    return unicodedata.normalize("NFKC", text)


def expand_home(path: str | os.PathLike[str]) -> Path:
    """Replace a leading `~` or `~user` by that home folder, if there is one.

    Other names that start with `~`, such as "~old.csv", are ordinary file names.
    """
    first, *rest = re.split(r"[/\\]+", os.fspath(path), maxsplit=1)
    if first.startswith("~"):
        with suppress(RuntimeError, OSError, ValueError):
            home = Path(first).expanduser()
            if first == "~" or home.is_dir():
                return home.joinpath(*rest)
    return Path(path)


def resolve_path(folder: Path, text: str) -> Path:
    """Resolve a path that a study in `folder` gives. Backslashes work on every system."""
    return Path(os.path.normpath(folder / expand_home(text.strip().replace("\\", "/"))))


def require_file(path: Path, token: str = "") -> Path:
    """Return `path`, or raise a SettingError that underlines `token` if there is no such file."""
    # The methods of Path raise for too long a name.
    if not os.path.isfile(path):  # noqa: PTH113
        names = sorted(os.listdir(path.parent)) if os.path.isdir(path.parent) else []  # noqa: PTH112, PTH208
        near = [name for name in names if path.suffix in name] or names
        hint = f"The path starts from the study's own folder. {suggest(path.name, near)}"
        raise SettingError(f"there is no file {path}", hint.strip(), token=token)
    return path


def read_text(path: str | os.PathLike[str], limit: int = MAX_BYTES) -> str:
    """Return the decoded text of a file of at most `limit` bytes."""
    data = read_bytes(path, limit)
    try:
        return decode(data)
    except InputError as error:
        raise InputError(f"{Path(path)}: {error}") from None


def read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    file = expand_home(path)
    try:
        if file.is_dir():
            raise InputError(f"{file}: this is a folder, not a file\nName a file inside it.")
        too_big = file.stat().st_size > limit
        with file.open("rb") as stream:
            # A pipe reports no size, so the read has its own bound.
            data = b"" if too_big else stream.read(-1 if file.is_file() else limit + 1)
    except (OSError, ValueError) as error:
        if not os.path.exists(file):  # noqa: PTH110 (Path.exists raises for some bad names)
            shown = "".join(map(printable, str(file)))
            raise InputError(f"{shown}: no such file\n{_missing_file_hint(file)}") from None
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{file}: cannot read the file: {reason}") from None
    if too_big or len(data) > limit:
        raise InputError(f"{file}: the file is larger than the limit of {limit / MEGABYTE:g} MB")
    return data


def decode(data: bytes, encoding: str | None = None) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, and end each line with "\\n".

    `encoding` names another encoding. It is used only if the bytes do not show their own.
    """
    encoding = _detect_encoding(data) or encoding
    try:
        text = data.decode(encoding) if encoding else _decode_unmarked(data)
    except UnicodeError:
        raise InputError(_NOT_TEXT) from None
    # Old Windows tools end a file with Ctrl-Z; a file saved twice may have two marks.
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text or _CONTROL.search(text, 0, _SAMPLE_SIZE):
        raise InputError(_NOT_TEXT)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def is_legacy(data: bytes) -> bool:
    """Tell whether the text is in a legacy code page, such as Windows-1252, and not in Unicode."""
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return _detect_encoding(data) is None
    return False


def _detect_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark or the pattern of zero bytes shows, or None."""
    # UTF-32 comes first: its little-endian mark begins with that of UTF-16.
    for encoding in ("utf-8", "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if data.startswith("\ufeff".encode(encoding)):
            return encoding
    # In UTF-16 and UTF-32, each ASCII letter has zero bytes at fixed positions.
    head = data[:_SAMPLE_SIZE]
    zeros = [head[place::4].count(0) for place in range(4)]
    if sum(zeros) < max(2, len(head) // 10):
        return None
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if max(zeros[0], zeros[3]) > 4 * min(zeros[0], zeros[3]):
        return "utf-32-le" if zeros[3] > zeros[0] else "utf-32-be"
    return None


def _decode_unmarked(data: bytes) -> str:
    """Decode bytes that do not show their encoding, as UTF-8 or else as Windows-1252."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        mixed = data.decode("utf-8", "surrogateescape")
    # An older editor may have added a few Windows-1252 letters to a file that is otherwise UTF-8.
    valid = mixed.encode("utf-8", "ignore").decode("utf-8")
    invalid = len(mixed) - len(valid)
    if len(valid) - len(valid.encode("ascii", "ignore")) >= invalid:
        return _INVALID_BYTES.sub(
            lambda run: run[0].encode("ascii", "surrogateescape").decode("cp1252"), mixed
        )
    text = data.decode("cp1252")
    # Western words seldom hold four accented letters in a row; words of other alphabets do.
    if (run := _NON_WESTERN_WORD.search(text)) and "\x00" not in text:
        message = f'text such as "{run[0]}" may be garbled: it was read as Windows-1252. {_RESAVE}'
        warnings.warn(message, UQWarning, stacklevel=3)
    return text


def printable(letter: str) -> str:
    """Return a character itself or, if it cannot be shown, its escape sequence."""
    return letter if letter.isprintable() else repr(letter)[1:-1]


def _missing_file_hint(file: Path) -> str:
    """Suggest a file of a similar name, or say which folder was searched."""
    if not str(file).isprintable():
        return 'In double quotes, "\\r" and "\\t" are control characters. Write the path with "/".'
    try:
        names = sorted(entry.name for entry in file.parent.iterdir())
    except OSError:
        return f'There is no folder "{file.parent.absolute()}".'
    # Notepad adds ".txt", and Explorer hides it.
    longer = [name for name in names if name.startswith(f"{file.name}.")]
    hint = suggest(longer[0] if longer else file.name, names)
    return hint if hint.startswith("Did") else f'Looked in "{file.parent.absolute()}".'


def file_digest(path: str | os.PathLike[str]) -> str:
    """Return the SHA-256 hash of a file, or an empty text if it cannot be read."""
    with suppress(OSError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""
