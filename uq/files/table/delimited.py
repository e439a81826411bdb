"""Text into rows of cells: the delimiter, quotes and aligned columns."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from uq.files.table.cells import MAX_COLUMNS, Grid, check_size, is_value, tidy
from uq.files.table.options import ReadLog

_GAP = "  "
"""Stands for columns set apart by two spaces or more, whose cells may hold single ones."""
_CANDIDATES = ("\t", ";", "|", ",", " ", _GAP)
_ALIGNED = {
    " ": re.compile(r'"((?:[^"\\]|\\.|"")*+)"(?!\S)|(\S+)'),
    _GAP: re.compile(r'"((?:[^"\\]|\\.|"")*+)"(?!\S)|(\S+(?: \S+)*)'),
}
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*', re.I)
_SAMPLE = 60


def split_text(text: str, reading: ReadLog) -> Grid:
    lines = text.split("\n")
    delimiter = reading.keys.delimiter
    if declared := _DECLARED.fullmatch(lines[0]):
        delimiter, lines[0] = delimiter or declared[1], ""
    delimiter = delimiter or _detect(lines[max((reading.keys.header_row or 0) - 1, 0) :])
    grid = Grid([], [], delimiter[0])
    widest = end = 0
    try:
        for last, row in _rows(lines, delimiter):
            first, end = end + 1, last
            if last > first:
                _check_quotes(row, lines[first:last], delimiter, first, reading)
            if any(map(str.strip, row)):
                grid.rows.append(row)
                grid.lines.append(first)
                widest = max(widest, len(row))
                check_size(len(grid.rows), widest, reading)
    except csv.Error:
        hint = 'Look for a quote (") that is never closed.'
        raise reading.error("a cell that starts here is too long", hint, end + 1) from None
    grid.quoted_start = bool(grid.lines) and lines[grid.lines[-1] - 1].startswith('"')
    return grid


def _rows(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, after the line on which it ends."""
    if pattern := _ALIGNED.get(delimiter):
        for number, line in enumerate(lines, 1):
            if delimiter == " " and '"' not in line:
                yield number, line.split()
            else:
                yield number, [quoted or bare for quoted, bare in pattern.findall(line)]
        return
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        yield reader.line_num, row


def _detect(lines: list[str]) -> str:
    filled = [line for line in lines if line.strip()]
    kept = [line for line in filled if not line.startswith("#")] or filled
    sample = [line[: MAX_COLUMNS * 4] for line in kept[:_SAMPLE]]
    scores = {delimiter: _score(sample, delimiter) for delimiter in _CANDIDATES}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > 0 else ","


def _score(sample: list[str], delimiter: str) -> float:
    """High where rows come out equally long, and their cells as numbers and dates."""
    try:
        rows = [row for _, row in _rows(sample, delimiter)]
    except csv.Error:
        return 0.0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    # A title may hold any mark, but the rows of a single column of numbers hold none.
    alone = sum(len(row) == 1 and is_value(tidy(row[0])) for row in rows)
    if widths.total() <= alone or (widths.total() < 2 and len(rows) > 1):
        return 0.0
    width, count = widths.most_common(1)[0]
    cells = [tidy(cell) for row in rows if len(row) == width for cell in row[:20] if cell.strip()]
    values = sum(map(is_value, cells)) / max(len(cells), 1)
    # Spaces also stand inside cells, so they must do clearly better than a mark.
    return count / len(rows) + values - (0.1 if delimiter in _ALIGNED else 0)


def _check_quotes(
    row: list[str], swallowed: list[str], delimiter: str, line: int, reading: ReadLog
) -> None:
    """A stray quote makes one cell of all the rows up to the next quote."""
    for text in swallowed:
        cells = [tidy(cell.replace('"', "")) for cell in text.split(delimiter)]
        inside = text.rpartition('"')[0] if '"' in text else text
        is_row = len(cells) >= max(len(row), 2) and any(map(is_value, cells))
        if is_row and (delimiter in inside or is_value(cells[0])):
            hint = 'Close the quote ("), or delete it.'
            raise reading.error("a quote opens here and takes in the rows below", hint, line)
