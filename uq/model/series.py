"""Read a model's `[series]`: known functions of time, each from a column of a table."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from uq.arrays import Floats
from uq.errors import SettingError, error_context, suggest
from uq.files.element_names import split_name
from uq.files.table import DataTable, TableKeys, long_form, read_table
from uq.files.table.dates.calendars import Dates
from uq.files.table.dates.model_time import Times, read_period
from uq.files.table.selection import matching
from uq.files.toml.validation import ONE_OR_MORE, check_table
from uq.model.data_files import DataFiles
from uq.model.element_entries import Entry, element_entries
from uq.model.expression import constant_value
from uq.model.groups import Indexing
from uq.model.piecewise import FAR, PiecewiseLinear
from uq.model.schema import ModelFile
from uq.model.symbols import Series
from uq.words import counted

MAX_ROWS = 1_000_000
"""The limit for all the series of a model together."""
MAX_SERIES = 500


class SeriesKeys(TableKeys):
    file: str
    time: Annotated[list[str], ONE_OR_MORE, Field(min_length=1, max_length=3)]
    column: str | None = None
    """If left out, it is the name of the series or, for an indexed one, of the element."""
    group: Annotated[list[str], ONE_OR_MORE] = Field(default_factory=list)
    """For an indexed series in a long table, the column that names the element of each index."""
    between: Literal["linear", "step"] = "linear"
    repeat: float | str | None = None
    outside: Literal["hold"] | float | None = None
    origin: Any = None
    """The date or number, on the time column's own scale, of the model's time 0."""
    unit: str = ""
    description: str = ""
    source: str = ""


def read_series(file: ModelFile, indexing: Indexing, data: DataFiles) -> dict[str, Series]:
    """Return each element's series. The key of a SettingError starts with the line."""
    entries = element_entries(file.series, indexing)
    if len(entries) > MAX_SERIES:
        raise SettingError(f"more series than the limit of {MAX_SERIES}")
    for name in (x for line in file.series for x in indexing.elements(split_name(line)[0])):
        if name not in entries:
            raise SettingError(f"{name} has no data", "Add a line for it.")
    series: dict[str, Series] = {}
    assumed: dict[str, bool] = {}
    for line, typed in file.series.items():
        with error_context(line):
            reader = _SeriesReader(line, check_table(SeriesKeys, typed), file.time_unit, data)
            own = {name: entry for name, entry in entries.items() if entry.line == line}
            series |= reader.read(own, indexing)
            if sum(len(each.table.values) for each in series.values()) > MAX_ROWS + 3 * len(series):
                raise SettingError(f"the series have more rows than the limit of {MAX_ROWS:,}")
            assumed[line] = reader.keys.origin is None
    _check_origins(data, assumed)
    return {name: series[name] for name in entries}


def _check_origins(data: DataFiles, assumed: dict[str, bool]) -> None:
    """Refuse tables that start on different dates, unless each says which date is time 0."""
    for line, origin in data.origins.items():
        for other, start in data.origins.items():
            if assumed[line] and origin != start:
                own, theirs = origin.date(), start.date()
                raise SettingError(
                    f"time 0 would be {own} for {line}, but {theirs} for {other}",
                    f'Give both the date of time 0, such as origin = "{max(own, theirs)}".',
                    (line,),
                )


def _as_number(label: str) -> list[float]:
    return [float(label)] if label.replace(".", "", 1).isdecimal() else []


class _SeriesReader:
    """Reads one line of `[series]`."""

    def __init__(self, line: str, keys: SeriesKeys, time_unit: str, data: DataFiles) -> None:
        self.line, self.keys, self.time_unit, self.data = line, keys, time_unit, data
        if isinstance(keys.origin, bool) or not isinstance(
            keys.origin, str | date | float | int | None
        ):
            hint = 'Write it like "2006-01-31".'
            raise SettingError('"origin" must be a date or a number', hint, ("origin",))
        if keys.repeat is not None and keys.outside is not None:
            message = "a series that repeats has no outside"
            raise SettingError(message, "Keep `repeat` or `outside`.", ("outside",), "outside")
        with error_context("repeat"):
            self.period = (
                constant_value(keys.repeat) if isinstance(keys.repeat, str) else keys.repeat
            )

    def read(self, entries: dict[str, Entry], indexing: Indexing) -> dict[str, Series]:
        keys, loops = self.keys, [name for name, _ in indexing.loops(self.line, {})]
        if len(keys.group) not in (0, len(loops)):
            hint = (
                'Name a column for each group in the key, as in "rain[patch]" with group = "place".'
            )
            raise SettingError("`group` does not fit the indices of this series", hint, ("group",))
        labels = {
            x: [indexing.position(i, e.bindings).label for i in loops] for x, e in entries.items()
        }
        base = split_name(self.line)[0]
        columns = {
            x: keys.column or (not keys.group and ", ".join(labels[x])) or base for x in entries
        }
        whole = read_table(self.data.find(keys.file), keys)
        whole, time = long_form(
            whole, keys.time, [*dict.fromkeys(columns.values())], self.time_unit
        )
        with error_context("group"):
            rows = {x: self.rows_of(whole, labels[x]) for x in entries}
        owner = np.full(len(whole), "", dtype=object)
        for name, own in rows.items() if keys.group else ():
            owner[own] = name
        used = np.any([*rows.values()], axis=0)
        table = whole.take(used)
        axis = self.time_axis(table, time, owner[used])
        series = {}
        for name, own in rows.items():
            with error_context("column"):
                values = np.where(own[used], table.numbers(columns[name]), np.nan)
            series[name] = Series(name, self.function(table, axis, own[used], values, name))
        self.data.notes += [f"{self.line}: {self.description(table, axis)}", *table.info_notes]
        self.data.warnings += table.warnings
        return series

    def rows_of(self, table: DataTable, labels: list[str]) -> Any:
        rows = np.ones(len(table), dtype=bool)
        for column, label in zip(self.keys.group, labels, strict=False):
            if not (rows := rows & matching(table, column, [label, *_as_number(label)])).any():
                message = f'no row of {table.name} has "{label}" in the column "{column}"'
                raise SettingError(message, suggest(label, table.cells(column).distinct))
        return rows

    def time_axis(self, table: DataTable, column: str, owner: Any) -> Times:
        origin = self.keys.origin
        with error_context("origin"):
            axis = table.times(column, self.time_unit, origin, owner)
            if not axis.dated and not isinstance(origin, int | float | None):
                message = f'the origin is a date, but the column "{column}" holds plain numbers'
                raise SettingError(message, "Give the number that is the model's time 0.")
            if axis.first is not None:
                first: datetime = axis.first
                if origin is not None:
                    dates = table.dates(table.time_column(column, self.time_unit, origin, owner))
                    assert isinstance(dates, Dates)
                    first = read_period(origin, table.log, dates).start
                self.data.origins[self.line] = first
        shift = 0 if axis.dated else origin or 0
        return Times(axis.values - shift, axis.description, axis.dated, axis.first, axis.lengths)

    def function(
        self, table: DataTable, axis: Times, own: Any, values: Floats, name: str
    ) -> PiecewiseLinear:
        if (empty := own & np.isnan(values)).all(where=own):
            raise SettingError(f"{table.name} has no value for {name}")
        if empty.any():
            table.log.warn(
                f"{name} has no value in {table.places(empty)}. Such rows were left out, so the "
                f"rows around them {'were joined' if self.keys.between == 'linear' else 'go on'}. "
                "If they are 0, write 0."
            )
        rows = np.flatnonzero(own & ~empty)
        rows = rows[np.argsort(axis.values[rows], kind="stable")]
        times = axis.values[rows]
        for row in rows[1:][np.diff(times) <= 1e-13 * abs(times[1:])].tolist():
            hint = "Keep one row for each time. To choose one place or series, use `where`."
            raise table.error(row, f"{name} already has a value at this time", hint)
        if self.period is not None:
            return self.periodic(times, values[rows], self.period)
        length = None if axis.lengths is None else float(axis.lengths[rows[-1]])
        return self.bounded(times, values[rows], self.last_time(times, values[rows[-1]], length))

    def last_time(self, times: Floats, last: float, length: float | None) -> float:
        """Return the time until which the last row holds. `length` is that of a named period."""
        end, gaps, is_step = float(times[-1]), np.diff(times), self.keys.between == "step"
        if is_step and length is not None:
            return end + length
        if not isinstance(self.keys.outside, float) or self.keys.outside == last:
            return end
        if is_step and len(gaps) and np.allclose(gaps, gaps[-1], rtol=1e-3, atol=0):
            return end + float(gaps[-1])
        if is_step:
            self.data.warnings.append(
                f"The last value of the series {self.line}, {last:g}, holds for no time, since the "
                f"rows are unevenly spaced. Add a row of {self.keys.outside:g} where it ends."
            )
        return end + 1e-13 * float(abs(times).max())  # An output at that time gets the last value.

    def periodic(self, times: Floats, values: Floats, period: float) -> PiecewiseLinear:
        length = times[-1] - times[0]
        if period <= 0 or length > period * (1 + 1e-12):
            message = f"the table spans {length:g}, so it cannot repeat every {period:g}"
            hint = "Give the period in the model's unit of time, or choose one period with `where`."
            raise SettingError(message, hint, ("repeat",))
        if length < period * (1 - 1e-12):
            if len(times) > 2 and period - length > 3 * np.diff(times).max():
                self.data.warnings.append(
                    f"The series {self.line} repeats every {period:g}, but its rows span only "
                    f"{length:g}. Are both in the model's unit of time?"
                )
            times, values = np.append(times, times[0] + period), np.append(values, values[0])
        knots = np.append(times[:-1], times[0] + period)
        changes = np.diff(values) * (self.keys.between == "linear")
        return PiecewiseLinear(knots, values[:-1], changes, repeats=True)

    def bounded(self, times: Floats, values: Floats, end: float) -> PiecewiseLinear:
        outside = self.keys.outside
        before, after = (outside, outside) if isinstance(outside, float) else values[[0, -1]]
        changes = np.append(np.diff(values) * (self.keys.between == "linear"), 0.0)
        if end == times[-1]:
            times, values, changes = times[:-1], values[:-1], changes[:-1]
        knots = np.array([-FAR, *times, end, FAR])
        span = (float(knots[1]), float(end)) if outside is None else (-np.inf, np.inf)
        padded = np.array([before, *values, after]), np.array([0, *changes, 0])
        return PiecewiseLinear(knots, *padded, span=span)

    def description(self, table: DataTable, axis: Times) -> str:
        keys = self.keys
        labels = ", ".join(filter(None, (keys.description, keys.unit, keys.source)))
        how = "joined by straight lines" if keys.between == "linear" else "each held until the next"
        further = f", and repeated every {self.period:g}" if self.period else ""
        if keys.outside is not None:
            further = (
                ", and then held" if keys.outside == "hold" else f", and {keys.outside:g} outside"
            )
        origin = self.data.origins.get(self.line)
        return (
            f"{f'{labels}. ' if labels else ''}{counted(len(table), 'row')} of {keys.file}, at "
            f"times {axis.values.min():g} to {axis.values.max():g}, {how}{further}. "
            + axis.description
            + (f" Time 0 is {origin:%Y-%m-%d}." if origin else "")
        )
