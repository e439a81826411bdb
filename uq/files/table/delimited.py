"""Split delimited or space-aligned text into rows of cells, and detect its delimiter."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from uq.files.table.cells import MAX_COLUMNS, Rows, check_size, clean, is_value
from uq.files.table.options import ReadLog

_GAP = "  "
"""This delimiter stands for two spaces or more, so that cells may hold single spaces."""
_CANDIDATES = ("\t", ";", "|", ",", " ", _GAP)
_ALIGNED = {
    " ": re.compile(r'"((?:[^"\\]|\\.|"")*+)"(?!\S)|(\S+)'),
    _GAP: re.compile(r'"((?:[^"\\]|\\.|"")*+)"(?!\S)|(\S+(?: \S+)*)'),
}
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*', re.I)
_SAMPLE_LINES = 60


def split_text(text: str, log: ReadLog) -> Rows:
    lines = text.split("\n")
    delimiter = log.keys.delimiter
    if declared := _DECLARED.fullmatch(lines[0]):
        delimiter, lines[0] = delimiter or declared[1], ""
    delimiter = delimiter or _detect_delimiter(lines[max((log.keys.header_row or 0) - 1, 0) :])
    log.delimiter = delimiter[0]
    rows: Rows = {}
    widest = end = 0
    try:
        for last, row in _rows(lines, delimiter):
            first, end = end + 1, last
            if last > first:
                _check_quotes(row, lines[first:last], delimiter, first, log)
            if any(map(str.strip, row)):
                rows[first] = row
                widest = max(widest, len(row))
                check_size(len(rows), widest, log)
    except csv.Error:
        hint = 'Look for a quote (") that is never closed.'
        raise log.error("a cell that starts here is too long", hint, end + 1) from None
    log.quoted_start = bool(rows) and lines[max(rows) - 1].startswith('"')
    return rows


def _rows(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number of the line on which each row ends, and the row's cells."""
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


def _detect_delimiter(lines: list[str]) -> str:
    filled = [line for line in lines if line.strip()]
    kept = [line for line in filled if not line.startswith("#")] or filled
    sample = [line[: MAX_COLUMNS * 4] for line in kept[:_SAMPLE_LINES]]
    scores = {delimiter: _score(sample, delimiter) for delimiter in _CANDIDATES}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > 0 else ","


def _score(sample: list[str], delimiter: str) -> float:
    """Score a delimiter: high if the rows come out equally long and hold numbers or dates."""
    try:
        rows = [row for _, row in _rows(sample, delimiter)]
    except csv.Error:
        return 0.0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    # A title may hold any mark, but the rows of a single column of numbers hold none.
    alone = sum(len(row) == 1 and is_value(clean(row[0])) for row in rows)
    if widths.total() <= alone or (widths.total() < 2 and len(rows) > 1):
        return 0.0
    width, count = widths.most_common(1)[0]
    cells = [clean(cell) for row in rows if len(row) == width for cell in row[:20] if cell.strip()]
    values = sum(map(is_value, cells)) / max(len(cells), 1)
    # Spaces also stand inside cells, so they must do clearly better than a mark.
    return count / len(rows) + values - (0.1 if delimiter in _ALIGNED else 0)


def _check_quotes(
    row: list[str], later_lines: list[str], delimiter: str, line: int, log: ReadLog
) -> None:
    """Raise if a stray quote has made one cell of all the rows up to the next quote."""
    for text in later_lines:
        cells = [clean(cell.replace('"', "")) for cell in text.split(delimiter)]
        inside = text.rpartition('"')[0] if '"' in text else text
        is_row = len(cells) >= max(len(row), 2) and any(map(is_value, cells))
        if is_row and (delimiter in inside or is_value(cells[0])):
            hint = 'Close the quote ("), or delete it.'
            raise log.error("a quote opens here and takes in the rows below", hint, line)
