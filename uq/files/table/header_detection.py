"""Which rows are the header and the data, and which a title, units, totals or footnotes."""

import math
import re
import string
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from uq.files.table.cells import SPREADSHEET_ERROR, Grid, is_missing, is_value, is_word, tidy
from uq.files.table.dates.date_cell import looks_like_date, time_heading
from uq.files.table.options import ReadLog
from uq.words import shorten

_LOOK = 100
"""The most rows above the header, and below the data."""
_RULE = re.compile(r"[-=_:+| ]*[-=_]{3}[-=_:+| ]*")
_UNIT = re.compile(
    r"[(\[].*[)\]]|%|-|.*/.*|per .*|units?|(?:day|week|month|year|hour|count)s|yyyy.*", re.I
)
_SUMMARY = re.compile(
    r"(?:grand |sub-?)?(?:totals?|totale|totaal|sum|summe|suma|somme|gesamt|jumlah|итого|合计|合計"
    r"|all|overall|mean|average|avg|median|sd|std|stdev|min|max|minimum|maximum|count)"
    r"(?:[ :.(].*)?",
    re.I,
)
_TOTAL = re.compile(r"\s*(?:grand |sub-?)?totals?\b", re.I)
_FAILURE = re.compile(r"(?:failed|error|timeout|crashed|diverged|unknown|pending)$", re.I)
_FOOTNOTE = re.compile(
    r"[*†‡©]|\(\d+ rows|(?:sources?|notes?|fuente|fonte|quelle|nota|generated|exported)\b", re.I
)


@dataclass(frozen=True)
class TableLayout:
    header: list[str]
    """Empty text for a column with no name."""
    columns: list[Sequence[str]]
    lines: list[int]


def lay_out(grid: Grid, reading: ReadLog) -> TableLayout:
    last = reading.keys.last_row or math.inf
    rows = {
        line: row
        for line, row in zip(grid.lines, grid.rows, strict=True)
        if line <= last and not _is_rule(row)
    }
    if not rows:
        raise reading.error("the table is empty")
    numeric = _numeric_columns(list(rows.values()))
    top = _header_line(rows, numeric, reading)
    header = _names(rows[top], grid) if top else []
    _skip_above(rows, top, reading)
    _skip_within(rows, header, numeric, reading)
    if reading.keys.last_row is None:
        _skip_below(rows, numeric, reading)
    if not rows:
        raise reading.error("there are no rows of data below the header", line=top or None)
    _doubt_totals(rows, reading)
    header = _square(rows, header, grid, reading)
    return TableLayout(header, list(zip(*rows.values(), strict=True)), list(rows))


def _is_rule(row: list[str]) -> bool:
    """A line of dashes, or the fence round text pasted from Markdown."""
    start = row[0].strip() or "".join(row[1:2]).strip()
    if start.startswith("```"):
        return True
    return len(start) > 2 and start[1] in "-=_" and bool(_RULE.fullmatch("".join(row)))


def _filled(row: list[str]) -> list[str]:
    return [text for text in map(tidy, row) if text]


def _quoted(row: list[str]) -> str:
    return f'"{shorten(", ".join(_filled(row)), 50)}"'


def _numeric_columns(rows: list[list[str]]) -> set[int]:
    """The columns that mostly hold numbers or dates, by a sample of the rows that hold any."""
    sample = [[tidy(cell) for cell in row] for row in rows[:: max(len(rows) // 30, 1)]]
    votes: Counter[int] = Counter()
    for row in sample:
        if any(map(is_value, row)):
            for place, text in enumerate(row):
                votes[place] += is_value(text) - is_word(text)
    return {place for place, vote in votes.items() if vote > 0}


def _count(row: list[str], numeric: set[int]) -> tuple[int, int]:
    """How many words, and how many values, the row has where values belong."""
    cells = [tidy(cell) for place, cell in enumerate(row) if place in numeric]
    return sum(map(is_word, cells)), sum(map(is_value, cells))


def _is_units(row: list[str]) -> bool:
    cells = _filled(row)
    units = sum(bool(_UNIT.fullmatch(text)) for text in cells)
    return 2 * units >= len(cells) and not any(map(is_value, cells))


def _header_line(rows: dict[int, list[str]], numeric: set[int], reading: ReadLog) -> int:
    """The fullest row of words above the data, or 0."""
    given = reading.keys.header_row
    if given is not None:
        if given and given not in rows:
            raise reading.error(f"{reading.key('header_row', given)} names an empty {reading.unit}")
        return given
    lines = list(rows)[:_LOOK]
    if across := _times_across([(line, rows[line]) for line in lines], reading.keys.wide):
        return across
    if not numeric:
        return max(lines, key=lambda line: len(_filled(rows[line])))
    best = _fullest_words({line: rows[line] for line in lines}, numeric)
    if not best:
        reading.warn(
            'found no header, so the columns are named "column 1", "column 2" and so on. If '
            f"{reading.unit} {lines[0]} is the header, set {reading.key('header_row', lines[0])}; "
            f"if none is, {reading.key('header_row', 0)}."
        )
    elif any(map(is_value, _filled(rows[best]))):
        reading.warn(
            f"{reading.places([best])} was taken for the header, though it holds values: "
            f"{_quoted(rows[best])}. Confirm with {reading.key('header_row', best)}, or set "
            f"{reading.key('header_row', 0)} if there is none."
        )
    return best


def _times_across(rows: list[tuple[int, list[str]]], wide: bool) -> int:
    """Return the line of a header whose cells are mostly times, or 0 if there is none.

    Unless `wide` says that there is one, the times must be dates with no date below them.
    """
    widest = max(len(row) for _, row in rows)
    for index, (line, row) in enumerate(rows[:-1]):
        if 2 * len(_filled(row)) <= widest:
            continue
        if wide and sum(time_heading(text) is not None for text in _filled(row)) > 1:
            return line
        dated = [place for place, cell in enumerate(row) if looks_like_date(tidy(cell))]
        below = (tidy(other[at]) for _, other in rows[index + 1 :] for at in dated if other[at:])
        if len(dated) >= max(3, len(row) / 2) and not any(map(looks_like_date, below)):
            return line
        if len(_filled(row)) == widest if wide else any(map(is_value, _filled(row))):
            break
    return 0


def _fullest_words(rows: dict[int, list[str]], numeric: set[int]) -> int:
    width = Counter(len(_filled(row)) for row in rows.values()).most_common(1)[0][0]
    best = size = data = 0
    for line, row in rows.items():
        words, values = _count(row, numeric)
        filled = len(_filled(row))
        if values and not words:
            data += 2 * filled >= width
            # Above the header, a pair such as "Population, 763" passes for data.
            if data > 3 or (size >= width and filled >= width):
                break
        elif words and 2 * filled >= width:
            if data and (values or filled < width or line == max(rows)):
                continue
            # Below a row that would do as the header, these are signs of units or of data.
            lesser = values or _is_units(row) or any(map(_FAILURE.match, _filled(row)))
            if filled >= size and not (lesser and size >= min(filled, width - 1) and best):
                best, size = line, filled
    return best


def _names(row: list[str], grid: Grid) -> list[str]:
    names = [tidy(cell) for cell in row]
    # NumPy writes its header as a comment.
    if grid.delimiter == " " and names[0] in ("#", "%") and len(row) > len(grid.rows[-1]):
        return names[1:]
    if grid.delimiter and re.match(r"#\s*(?!of\b)\w", names[0]):
        names[0] = names[0][1:].strip()
    return names


def _skip_above(rows: dict[int, list[str]], top: int, reading: ReadLog) -> None:
    if not top:
        # With no header, a title is what stands above the first value.
        top = next((line for line, row in rows.items() if any(map(is_value, _filled(row)))), 0)
    else:
        del rows[top]
    title = {line: rows.pop(line) for line in [line for line in rows if line < top]}
    if not title or reading.keys.header_row:
        return
    first = next(iter(title.values()))
    text = f"skipped {reading.places(list(title))}, above the table: {_quoted(first)}."
    width = len(_filled(next(iter(rows.values()), [])))
    rival = _filled(title.get(top - 1, []))
    has_values = any(
        len(row) > 1 and any(map(is_value, row)) for row in map(_filled, title.values())
    )
    if has_values or (len(rival) >= width > 1 and all(text.count(" ") < 2 for text in rival)):
        reading.warn(f"{text} If the header is elsewhere, set {reading.key('header_row', 'N')}.")
    else:
        reading.note(text)


def _skip_within(
    rows: dict[int, list[str]], header: list[str], numeric: set[int], reading: ReadLog
) -> None:
    """Units under the header, the header again where files were joined, and comments."""
    first = next(iter(rows), 0)
    below = rows.get(first, [])
    has_units = _count(below, numeric)[0] or set(_filled(below)) == {"-"}
    if header and has_units and _is_units(below):
        reading.note(f"skipped the units on {reading.places([first])}: {_quoted(rows.pop(first))}.")
    again, comments = [], []
    for line, row in rows.items():
        if header and row[-1].strip() == header[-1] and list(map(tidy, row)) == header:
            again.append(line)
        elif row[0].startswith("#") and _is_comment(row, numeric):
            comments.append(line)
    if again:
        reading.note(f"skipped the header where it is repeated, on {reading.places(again)}.")
    if comments:
        reading.warn(f"skipped the comment (#) on {reading.places(comments)}.")
    for line in again + comments:
        del rows[line]


def _is_comment(row: list[str], numeric: set[int]) -> bool:
    start = tidy(row[0])
    if is_missing(start) or (SPREADSHEET_ERROR.fullmatch(start) and len(_filled(row)) > 1):
        return False
    return 0 in numeric or not _count(row, numeric)[1]


def _skip_below(rows: dict[int, list[str]], numeric: set[int], reading: ReadLog) -> None:
    skipped: dict[int, list[str]] = {}
    while len(rows) > 1 and len(skipped) < _LOOK and numeric:
        line = next(reversed(rows))
        if not (_is_footer(rows, line, numeric) or _is_bare_total(rows, line, numeric)):
            break
        skipped = {line: rows.pop(line), **skipped}
    if skipped:
        reading.warn(
            f"left out {reading.places(list(skipped))} as totals or footnotes: "
            f"{_quoted(next(iter(skipped.values())))}. If that is data, set "
            f"{reading.key('last_row', max(skipped))}; if not, "
            f"{reading.key('last_row', max(rows))}."
        )


def _is_footer(rows: dict[int, list[str]], line: int, numeric: set[int]) -> bool:
    cells = [tidy(cell) for cell in rows[line]]
    place, start = next(((at, text) for at, text in enumerate(cells) if text), (0, ""))
    if not is_word(start):
        return False
    # A group may be called "All" or "Source", but then other rows are labelled alike.
    others = (tidy(row[place]) for at, row in rows.items() if at != line and len(row) > place)
    stem = start.rstrip(string.digits)
    if place not in numeric and any(text.rstrip(string.digits) == stem for text in others):
        return False
    if _SUMMARY.fullmatch(start) or _FOOTNOTE.match(start):
        return True
    words, values = _count(cells, numeric)
    if values:
        return place in numeric and line - 1 not in rows and " " in start
    return bool(words) if place in numeric else " " in start and len(_filled(cells)) == 1


def _is_bare_total(rows: dict[int, list[str]], line: int, numeric: set[int]) -> bool:
    """A last row with no label, whose numbers are the sums of their columns."""
    cells = {at: text for at, cell in enumerate(rows[line]) if (text := tidy(cell))}
    above = [row for at, row in rows.items() if at != line]
    if len(above) < 3 or not cells or set(cells) - numeric:
        return False
    if len(cells) == 1 == len(_filled(above[-1])):
        return False
    return all(
        (total := _rough(text)) != 0
        and math.isclose(total, sum(_rough("".join(row[at : at + 1])) for row in above))
        for at, text in cells.items()
    )


def _rough(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return 0.0


def _doubt_totals(rows: dict[int, list[str]], reading: ReadLog) -> None:
    """Among the data, a total cannot be told from a group of that name, so it stays."""
    totals = [line for line, row in rows.items() if _TOTAL.match(row[0])]
    if totals and reading.keys.last_row is None:
        reading.warn(
            f"{_quoted(rows[totals[0]])} was kept as data, but looks like a total "
            f"({reading.places(totals)}). Delete it, or confirm with "
            f"{reading.key('last_row', max(rows))}."
        )


def _square(
    rows: dict[int, list[str]], header: list[str], grid: Grid, reading: ReadLog
) -> list[str]:
    """Make each row as long as the header, and return that."""
    widths = Counter(map(len, rows.values()))
    if not grid.delimiter:
        header = header + [""] * (max(widths) - len(header))
    elif not header:
        header = [""] * widths.most_common(1)[0][0]
    elif set(widths) == {len(header) + 1} and _has_row_names(rows, grid, reading):
        header = ["", *header]
    width = len(header)
    named = max((at + 1 for at, name in enumerate(header) if name), default=width)
    short = []
    for line, row in rows.items():
        if len(row) == width:
            continue
        if any(map(str.strip, row[width:])) or grid.delimiter == " ":
            message = f"this row has {len(row)} cells, but the table has {width} columns"
            raise reading.error(message, _ragged_hint(grid, reading), line)
        if len(row) < named and grid.delimiter:
            short.append(line)
        row[:] = row[:width] + [""] * (width - len(row))
    if short:
        reading.warn(
            f"too few cells on {reading.places(short)}; the last columns were taken as missing."
        )
    return header


def _has_row_names(rows: dict[int, list[str]], grid: Grid, reading: ReadLog) -> bool:
    """R's write.table starts each row with its name, and gives that column no header."""
    names = [row[0] for row in rows.values()]
    if len(set(names)) < len(names) or not any(row[-1].strip() for row in rows.values()):
        return False
    text = "the header is one cell short, so the first cell of each row was taken as its name."
    if grid.quoted_start:
        reading.note(text)
    elif all(name.strip().isdecimal() or is_word(tidy(name)) for name in names):
        reading.warn(f"{text} If it is not, give every column a name.")
    else:
        return False
    return True


def _ragged_hint(grid: Grid, reading: ReadLog) -> str:
    if grid.delimiter == " ":
        return "Where spaces divide the columns, write NA in an empty cell and quote text."
    return (
        f'Put quotes round a cell that holds "{grid.delimiter}". If another mark divides the '
        f"columns, or the header is elsewhere, set {reading.key('delimiter', ';')} or "
        f"{reading.key('header_row', 'N')}."
    )
