"""Split and spell the names of elements, such as `I[child]` and `C[child, adult]`."""

import re
from collections.abc import Container, Iterable

from uq.files.text import normal_name

_INDEXED = re.compile(r"\s*([^\[\]\s]+)\s*\[([^\[\]]*)\]\s*")
_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒", "-"))


def normal_label(text: str) -> str:
    """Return the text of one index with plain dashes and single spaces, and without quotes."""
    return " ".join(normal_name(text).translate(_DASHES).split()).strip("'\"")


def split_name(text: str) -> tuple[str, tuple[str, ...]]:
    """Return ("C", ("child", "adult")) for "C[child, adult]". A plain name has no indices."""
    found = _INDEXED.fullmatch(text) if "[" in text else None
    if not found:
        return text, ()
    return normal_name(found[1]), tuple(map(normal_label, found[2].split(",")))


def base_name(text: str) -> str:
    """Return a name without its indices."""
    return split_name(text)[0]


def element_name(base: str, indices: Iterable[str]) -> str:
    """Return the one spelling that an element has in every table, column and message."""
    listed = ", ".join(indices)
    return f"{base}[{listed}]" if listed else base


def spelt_as_in(known: Container[str], text: str) -> str:
    """Normalise a name that a user typed. The spaces in its indices are free."""
    name = normal_name(text)
    return name if name in known else element_name(*split_name(name))
