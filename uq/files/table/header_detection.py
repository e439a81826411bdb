"""Find a table's header and data among titles, rows of units, totals and footnotes."""

import math
import re
import string
from collections import Counter

from uq.files.table.cells import SPREADSHEET_ERROR, Rows, clean, is_missing, is_value, is_word
from uq.files.table.dates.date_cell import looks_like_date, time_heading
from uq.files.table.options import CellError, ReadLog
from uq.words import shorten

MAX_MARGIN_ROWS = 100
"""This many rows are searched for the header at the top, and for footnotes at the bottom."""
_RULE = re.compile(r"[-=_:+| ]*[-=_]{3}[-=_:+| ]*")
_UNIT = re.compile(
    r"[(\[].*[)\]]|%|-|.*/.*|per .*|units?|(?:day|week|month|year|hour|count)s|yyyy.*", re.I
)
SUMMARY = re.compile(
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


def split_header(grid: Rows, log: ReadLog) -> tuple[list[str], Rows]:
    """Return the header, with "" for a column with no name, and the rows of data by line."""
    last = log.keys.last_row or math.inf
    rows = {line: row for line, row in grid.items() if line <= last and not _is_rule(row)}
    if not rows:
        raise log.error("the table is empty")
    numeric = _numeric_columns(list(rows.values()))
    top = _header_line(rows, numeric, log)
    header = _column_names(rows[top], grid[max(grid)], log) if top else []
    _skip_above(rows, top, log)
    _skip_within(rows, header, numeric, log)
    if log.keys.last_row is None:
        _skip_below(rows, numeric, log)
    if not rows:
        raise log.error("there are no rows of data below the header", line=top or None)
    if not header or header[0].lower() not in map(str.lower, log.keys.where):
        _warn_of_totals(rows, log)
    return _equalise_widths(rows, header, log), rows


def _is_rule(row: list[str]) -> bool:
    """Tell whether a row is a line of dashes, or the fence around text pasted from Markdown."""
    start = row[0].strip() or "".join(row[1:2]).strip()
    if start.startswith("```"):
        return True
    return len(start) > 2 and start[1] in "-=_" and bool(_RULE.fullmatch("".join(row)))


def _filled(row: list[str]) -> list[str]:
    return [text for text in map(clean, row) if text]


def _has_values(row: list[str]) -> bool:
    return any(map(is_value, _filled(row)))


def _quoted(row: list[str]) -> str:
    return f'"{shorten(", ".join(_filled(row)), 50)}"'


def _numeric_columns(rows: list[list[str]]) -> set[int]:
    """Return the columns that hold mostly numbers or dates, judged by a sample of the rows."""
    votes: Counter[int] = Counter()
    for row in filter(_has_values, rows[:: max(len(rows) // 30, 1)]):
        for place, text in enumerate(map(clean, row)):
            votes[place] += is_value(text) - is_word(text)
    return {place for place, vote in votes.items() if vote > 0}


def _count_cells(row: list[str], numeric: set[int]) -> tuple[int, int]:
    """Count the words, and the values, that a row has in the numeric columns."""
    cells = [clean(cell) for place, cell in enumerate(row) if place in numeric]
    return sum(map(is_word, cells)), sum(map(is_value, cells))


def _is_units(row: list[str]) -> bool:
    units = sum(bool(_UNIT.fullmatch(text)) for text in _filled(row))
    return 2 * units >= len(_filled(row)) and not _has_values(row)


def _header_line(rows: Rows, numeric: set[int], log: ReadLog) -> int:
    """Return the line of the header, or 0 if the table has none."""
    if (given := log.keys.header_row) is not None:
        if given and given not in rows:
            raise log.error(f"{log.key('header_row', given)} names an empty {log.unit}")
        return given
    lines = list(rows)[:MAX_MARGIN_ROWS]
    if across := _header_of_times([(line, rows[line]) for line in lines], log.keys.wide):
        return across
    if not numeric:
        return max(lines, key=lambda line: len(_filled(rows[line])))
    best = _fullest_row_of_words({line: rows[line] for line in lines}, numeric)
    if not best:
        log.warn(
            'found no header, so the columns are named "column 1", "column 2" and so on. If '
            f"{log.unit} {lines[0]} is the header, set {log.key('header_row', lines[0])}; "
            f"if none is, {log.key('header_row', 0)}."
        )
    elif _has_values(rows[best]):
        log.warn(
            f"{log.places([best])} was taken for the header, though it holds values: "
            f"{_quoted(rows[best])}. Confirm with {log.key('header_row', best)}, or set "
            f"{log.key('header_row', 0)} if there is none."
        )
    return best


def _header_of_times(rows: list[tuple[int, list[str]]], wide: bool) -> int:
    """Return the line of a header whose cells are mostly times, or 0 if there is none.

    Unless `wide` says that there is one, the times must be dates with no date below them.
    """
    widest = max(len(row) for _, row in rows)
    for index, (line, row) in enumerate(rows[:-1]):
        if 2 * len(_filled(row)) <= widest:
            continue
        if wide and sum(bool(time_heading(text)) or text[0] == "=" for text in _filled(row)) > 1:
            return line
        dated = [place for place, cell in enumerate(row) if looks_like_date(clean(cell))]
        below = (clean(other[at]) for _, other in rows[index + 1 :] for at in dated if other[at:])
        if len(dated) >= max(3, len(row) / 2) and not any(map(looks_like_date, below)):
            return line
        if len(_filled(row)) == widest if wide else _has_values(row):
            break
    return 0


def _fullest_row_of_words(rows: Rows, numeric: set[int]) -> int:
    """Return the line of the fullest row above the data with words in numeric columns, or 0."""
    width = Counter(len(_filled(row)) for row in rows.values()).most_common(1)[0][0]
    best = size = data = 0
    for line, row in rows.items():
        words, values = _count_cells(row, numeric)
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
            is_doubtful = values or _is_units(row) or any(map(_FAILURE.match, _filled(row)))
            if filled >= size and not (is_doubtful and size >= min(filled, width - 1) and best):
                best, size = line, filled
    return best


def _column_names(row: list[str], last_row: list[str], log: ReadLog) -> list[str]:
    names = [clean(cell) for cell in row]
    # NumPy writes its header as a comment.
    if log.delimiter == " " and names[0] in ("#", "%") and len(row) > len(last_row):
        return names[1:]
    if log.delimiter and re.match(r"#\s*(?!of\b)\w", names[0]):
        names[0] = names[0][1:].strip()
    return names


def _skip_above(rows: Rows, top: int, log: ReadLog) -> None:
    """Remove the header and the title above it, and warn if the title may be part of the table."""
    rows.pop(top, None)
    # With no header, a title is what stands above the first value.
    top = top or next((line for line, row in rows.items() if _has_values(row)), 0)
    title = {line: rows.pop(line) for line in [line for line in rows if line < top]}
    if not title or log.keys.header_row:
        return
    first = next(iter(title.values()))
    text = f"skipped {log.places(list(title))}, above the table: {_quoted(first)}."
    width = len(_filled(next(iter(rows.values()), [])))
    above = _filled(title.get(top - 1, []))
    has_values = any(len(_filled(row)) > 1 and _has_values(row) for row in title.values())
    if has_values or (len(above) >= width > 1 and all(text.count(" ") < 2 for text in above)):
        log.warn(f"{text} If the header is elsewhere, set {log.key('header_row', 'N')}.")
    else:
        log.note(text)


def _skip_within(rows: Rows, header: list[str], numeric: set[int], log: ReadLog) -> None:
    """Remove a row of units, comments, and copies of the header where files were joined."""
    first = next(iter(rows), 0)
    below = rows.get(first, [])
    has_units = _count_cells(below, numeric)[0] or set(_filled(below)) == {"-"}
    if header and has_units and _is_units(below):
        log.note(f"skipped the units on {log.places([first])}: {_quoted(rows.pop(first))}.")
    ends_alike = (line for line, row in rows.items() if [row[-1].strip()] == header[-1:])
    if again := [line for line in ends_alike if list(map(clean, rows[line])) == header]:
        log.note(f"skipped the header where it is repeated, on {log.places(again)}.")
    marked = (line for line, row in rows.items() if row[0].startswith("#") and line not in again)
    if comments := [line for line in marked if _is_comment(rows[line], numeric)]:
        log.warn(f"skipped the comment (#) on {log.places(comments)}.")
    for line in again + comments:
        del rows[line]


def _is_comment(row: list[str], numeric: set[int]) -> bool:
    start = clean(row[0])
    if is_missing(start) or (SPREADSHEET_ERROR.fullmatch(start) and len(_filled(row)) > 1):
        return False
    return 0 in numeric or not _count_cells(row, numeric)[1]


def _skip_below(rows: Rows, numeric: set[int], log: ReadLog) -> None:
    """Remove totals and footnotes from the end of the table, with a warning."""
    skipped: Rows = {}
    while len(rows) > 1 and len(skipped) < MAX_MARGIN_ROWS and numeric:
        line = next(reversed(rows))
        if not (_is_footer(rows, line, numeric) or _is_bare_total(rows, line, numeric)):
            break
        skipped = {line: rows.pop(line), **skipped}
    if skipped:
        log.warn(
            f"left out {log.places(list(skipped))} as totals or footnotes: "
            f"{_quoted(next(iter(skipped.values())))}. If that is data, set "
            f"{log.key('last_row', max(skipped))}; if not, "
            f"{log.key('last_row', max(rows))}."
        )


def _is_footer(rows: Rows, line: int, numeric: set[int]) -> bool:
    cells = [clean(cell) for cell in rows[line]]
    place, start = next(((at, text) for at, text in enumerate(cells) if text), (0, ""))
    if not is_word(start):
        return False
    # A group may be called "All" or "Source", but then other rows are labelled alike.
    others = (clean(row[place]) for at, row in rows.items() if at != line and len(row) > place)
    stem = start.rstrip(string.digits)
    if place not in numeric and any(text.rstrip(string.digits) == stem for text in others):
        return False
    if SUMMARY.fullmatch(start) or _FOOTNOTE.match(start):
        return True
    words, values = _count_cells(cells, numeric)
    if values:
        return place in numeric and line - 1 not in rows and " " in start
    return bool(words) if place in numeric else " " in start and len(_filled(cells)) == 1


def _is_bare_total(rows: Rows, line: int, numeric: set[int]) -> bool:
    """Tell whether a row has no label, and its numbers are the sums of their columns."""
    cells = {at: text for at, cell in enumerate(rows[line]) if (text := clean(cell))}
    above = [row for at, row in rows.items() if at != line]
    if len(above) < 3 or not cells or set(cells) - numeric:
        return False
    if len(cells) == 1 == len(_filled(above[-1])):
        return False
    return all(
        (total := _number_or_zero(text)) != 0
        and math.isclose(total, sum(_number_or_zero("".join(row[at : at + 1])) for row in above))
        for at, text in cells.items()
    )


def _number_or_zero(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return 0.0


def _warn_of_totals(rows: Rows, log: ReadLog) -> None:
    """Warn of a total among the data. It is kept, since a group could have that name."""
    totals = [line for line, row in rows.items() if _TOTAL.match(row[0])]
    if totals and log.keys.last_row is None:
        log.warn(
            f"{_quoted(rows[totals[0]])} was kept as data, but looks like a total "
            f"({log.places(totals)}). Delete it, or confirm with "
            f"{log.key('last_row', max(rows))}."
        )


def _equalise_widths(rows: Rows, header: list[str], log: ReadLog) -> list[str]:
    """Pad or trim each row to the width of the header, and return the header."""
    widths = Counter(map(len, rows.values()))
    if not log.delimiter:
        header = header + [""] * (max(widths) - len(header))
    elif not header:
        header = [""] * widths.most_common(1)[0][0]
    elif set(widths) == {len(header) + 1} and _has_row_names(rows, log):
        header = ["", *header]
    width = len(header)
    named = max((at + 1 for at, name in enumerate(header) if name), default=width)
    short = []
    for line, row in rows.items():
        if len(row) == width:
            continue
        if any(map(str.strip, row[width:])) or log.delimiter == " ":
            message = f"this row has {len(row)} cells, but the table has {width} columns"
            log.ragged[line] = CellError(str(log.error(message, _ragged_hint(log), line)))
        elif len(row) < named and log.delimiter:
            short.append(line)
        row[:] = row[:width] + [""] * (width - len(row))
    if 2 * len(log.ragged) > len(rows):
        raise next(iter(log.ragged.values()))
    if log.ragged:
        log.warn(f"the cells on {log.places(list(log.ragged))} do not fit the columns.")
    if short:
        log.warn(f"too few cells on {log.places(short)}; the last columns were taken as missing.")
    return header


def _has_row_names(rows: Rows, log: ReadLog) -> bool:
    """Tell whether the rows start with names that have no header, as R's write.table gives."""
    names = [row[0] for row in rows.values()]
    if len(set(names)) < len(names) or not any(row[-1].strip() for row in rows.values()):
        return False
    text = "the header is one cell short, so the first cell of each row was taken as its name."
    if log.quoted_start:
        log.note(text)
    elif all(name.strip().isdecimal() or is_word(clean(name)) for name in names):
        log.warn(f"{text} If it is not, give every column a name.")
    else:
        return False
    return True


def _ragged_hint(log: ReadLog) -> str:
    if log.delimiter == " ":
        return "Where spaces divide the columns, write NA in an empty cell and quote text."
    return (
        f'Put quotes round a cell that holds "{log.delimiter}". If another mark divides the '
        f"columns, or the header is elsewhere, set {log.key('delimiter', ';')} or "
        f"{log.key('header_row', 'N')}."
    )
