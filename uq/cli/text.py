"""Print plain text to the terminal. Names are never read as markup, and numbers never cut."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path


def print_paragraph(text: str, indent: str = "") -> None:
    """Print text wrapped on a terminal, but on one searchable line in a file or a pipe."""
    if sys.stdout.isatty():
        width, hanging = min(100, shutil.get_terminal_size().columns - 1), " " * len(indent)
        print(textwrap.fill(text, width, initial_indent=indent, subsequent_indent=hanging))
    else:
        print(indent + text)


def print_columns(rows: Sequence[Sequence[str]], right: Sequence[bool] = ()) -> None:
    """Print rows of cells in aligned columns. `right` says which are aligned to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            cell.rjust(width) if index < len(right) and right[index] else cell.ljust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        print(f"  {'  '.join(cells)}".rstrip())


def print_section(title: str, rows: Sequence[Sequence[str]]) -> None:
    """Print a title above aligned rows, or nothing if there are no rows."""
    if rows:
        print(f"\n{title}")
        print_columns(rows)


def print_warnings(texts: Iterable[str]) -> None:
    sys.stdout.flush()
    for text in texts:
        print(f"Warning: {text}", file=sys.stderr)


def typed_path(path: Path) -> str:
    """Return a path as it must be typed in a shell, for a command that the user will copy."""
    return f'"{path}"' if " " in str(path) else str(path)
