"""Turn the rows of a table into observed series on the model's time axis."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from uq.analysis.fit.data.reporting_periods import new_counts, period_bounds
from uq.analysis.fit.data.schema import DataKeys
from uq.arrays import Floats, Ints, Texts
from uq.errors import InputError, SettingError, error_context
from uq.files.table import DataTable, count_cases
from uq.files.table.dates.calendars import SECONDS, Dates, unit_of
from uq.runs import rounded_time
from uq.words import listing, truncated_list

MAX_OBSERVATIONS = 20_000
"""This limit holds for each group."""
_UNEVEN_TOTALS = (
    "The rows are unevenly spaced, so each running total was put at its row's time, which for a "
    "date is the start of that day. If it includes the day, set `period` to one day in the "
    'model\'s unit. If not, set time_marks = "end".'
)


@dataclass(frozen=True)
class ObservedSeries:
    """The observations of one group, column by column and in order of time."""

    group: str
    """This is empty if the data have no groups."""
    values: Floats
    column: Ints
    """For each observation, the index of its entry in `observe`."""
    time: Floats
    """The time of each observation, or the end of its period."""
    since: Floats
    """The beginning of each observation's period, or NaN for a value at one time."""
    directions: dict[str, int]
    """1 or -1 for a column of running totals that rise or fall, and 0 for a column known to hold
    none. The `values` of a total are the sizes of its changes."""
    warnings: list[str]

    @property
    def times(self) -> Floats:
        """Every time at which the model's outputs are needed."""
        return np.unique([*self.time, *self.since[~np.isnan(self.since)]])


Check = Callable[[ObservedSeries], None]


@dataclass
class SeriesReader:
    """This puts the rows of a table in long form on the model's time axis."""

    keys: DataKeys
    table: DataTable
    time: str
    labels: Texts
    start: float
    unit: str
    counts: bool

    def __post_init__(self) -> None:
        keys, time, self.observed = self.keys, self.time, self.keys.observed()
        self.totals = [name for name in self.observed if keys.cumulative.get(name)]
        self.per_period = [n for n, each in self.observed.items() if each.increase] + self.totals
        """The columns whose values belong to a period, and not to one time."""
        self.directions = {name: int(is_total) for name, is_total in keys.cumulative.items()}
        if span := keys.count_by:
            self._check_counted_columns(span)
            self.table, self.labels, self.axis = count_cases(
                self.table, time, span, list(keys.observe), self.labels, self.unit, keys.origin
            )
        # The numbers come first, so that doubt about the dates does not hide a bad one.
        self.columns = {name: _numbers(self.table, name) for name in self.observed}
        if not keys.count_by:
            with error_context("origin"):
                self.axis = self.table.times(time, self.unit, keys.origin, self.labels)
        if not (self.axis.dated or isinstance(keys.origin, int | float | None)):
            raise SettingError(
                f'the origin is a date, but the column "{time}" holds plain numbers',
                "Give the number at which the model starts. If they are weeks or months of a "
                "year, set `first_year`.",
                ("origin",),
            )
        # Dates are already measured from the origin.
        origin = 0.0 if self.axis.dated else self.start if keys.origin is None else keys.origin
        self.times = _rounded(self.axis.values + (self.start - origin))
        self.directions |= {name: -1 for name in self.totals if self._counts_down(name)}
        self.period, self.marks = keys.period, self.times
        """`marks` are the starts of the rows' periods if `forward`, and otherwise their ends."""
        self.forward = keys.time_marks == "start" if keys.time_marks else self.axis.dated
        if keys.count_by or self.axis.lengths is not None:
            self._keep_named_periods()

    def _check_counted_columns(self, span: str) -> None:
        """Check that the counts of a line list are matched to an increase."""
        for name, observed in self.observed.items():
            is_summed = self.table.has(name) and self.table.kind(name) == "number"
            if name in self.totals and not is_summed:
                message = f'"{name}" counts the cases of each {span}, and is no total'
                hint = "Take it out of `cumulative`, and observe increase(...)."
                raise SettingError(message, hint, ("cumulative", name))
            if name not in self.per_period:
                self.table.log.warn(
                    f'"{name}" counts the cases of each {span}, but was matched to '
                    f"{observed.expression} at one time. Observe increase({observed.expression}), "
                    "or the increase of another quantity that adds up the cases."
                )
            if not is_summed or name not in self.per_period:
                self.directions[name] = 0

    def _counts_down(self, name: str) -> bool:
        """Tell whether a running total mostly falls in some group, and mostly rises in none."""
        table = pd.DataFrame({"y": self.columns[name], "group": self.labels}, self.times)
        by_group = table.dropna().sort_index(kind="stable").groupby("group")["y"]
        trend = by_group.agg(lambda values: np.sign(np.diff(values)).sum())
        return bool(trend.max() <= 0 and trend.min() < 0)

    def _keep_named_periods(self) -> None:
        """Ignore, with a warning, a key that would move the periods that the rows name."""
        keys, table, lengths = self.keys, self.table, self.axis.lengths
        lengths = np.diff(np.unique(self.times)) if lengths is None else lengths
        reason = f"`count_by` puts each case in the {keys.count_by} that holds its time"
        if keys.count_by:
            self.period = None
            if isinstance(keys.period, str) or not np.allclose(keys.period or lengths, lengths):
                table.log.warn(f"`period` was ignored, as {reason}. Leave it out.")
        if self.forward or not self.axis.dated:
            return
        if not keys.count_by:
            reason = "each row names its own period"
            dates = table.dates(table.time_column(self.time, self.unit, keys.origin, self.labels))
            if isinstance(dates, Dates) and dates.periods[0].span == "day":
                return  # The first day of a month may well be the end of the month before.
        if isinstance(self.period, float):
            self.marks = _rounded(self.times + lengths)  # It ends with the period that is named.
        else:
            self.forward = True
            table.log.warn(f'time_marks = "end" was ignored, as {reason}. Leave it out.')

    def series(self, check: Check) -> tuple[list[ObservedSeries], dict[str, InputError]]:
        """Return the series of the groups that can be used, and the error of each other group."""
        groups = []
        errors: dict[str, InputError] = {}
        for name in dict.fromkeys(self.labels):
            try:
                groups.append(self._series(name, np.flatnonzero(self.labels == name)))
                check(groups[-1])
            except InputError as error:
                errors[name] = error
        return groups, errors

    def origin(self) -> datetime | None:
        """Return the date of the model's time 0. It is approximate for months and years."""
        if self.axis.first is None:
            return None
        with suppress(OverflowError):
            seconds = SECONDS.get(unit_of(self.unit) or "", 0) * self.times.min()
            return self.axis.first - timedelta(seconds=seconds)
        return None

    def warnings(self) -> list[str]:
        """Return the table's own warnings, and say if `origin` or `time_marks` may be missing."""
        keys, warnings = self.keys, list(self.table.warnings)
        first, last = self.times.min(), self.times.max()
        if keys.origin is None and first - self.start > 10 * (last - first):
            warnings.append(
                f"The data run from time {first:g} to {last:g}, long after the model's start at "
                f"{self.start:g}. If its initial values hold at {first:g}, set origin = {first:g}."
            )
        name_says_end = re.search(r"(?<![a-z])(?:week|period|month)?end", self.time.lower())
        # A weekly total is often dated by the day on which it was reached.
        days = np.diff(np.unique(self.times)) * SECONDS.get(unit_of(self.unit) or "", 0) / 86_400
        is_weekly_total = self.totals and self.axis.lengths is None and (days > 1.5).all()
        in_doubt = name_says_end or is_weekly_total
        is_assumed = keys.time_marks is None and self.period != "since_previous"
        if in_doubt and is_assumed and self.per_period and self.forward and keys.origin:
            warnings.append(
                f'Each date in "{self.time}" was taken as the start of its period. If it is the '
                'end, set time_marks = "end"; if not, time_marks = "start".'
            )
        return warnings

    def _series(self, group: str, rows: Ints) -> ObservedSeries:
        for name, values in self.columns.items() if self.counts else ():
            for row in rows[(values[rows] < 0) | (values[rows] % 1 > 0)].tolist():
                raise self.table.error(
                    row,
                    f'{values[row]:.15g} in the column "{name}" is not a count',
                    "This loss is for whole numbers, 0 or more. For rates, shares or adjusted "
                    'counts, set loss = "least_squares".',
                )
        rows = rows[np.argsort(self.times[rows], kind="stable")]
        warnings, parts = [], []
        for index, (name, observed) in enumerate(self.observed.items()):
            since, time, doubt = self._periods(name, rows)
            present = ~np.isnan(self.columns[name][rows])
            early = present & ((time < self.start) | (since < self.start) | (since >= time))
            warnings += [doubt, *self._repeats(name, rows[present])]
            warnings.append(self._too_early(name, rows[early], time[early]))
            part = np.array([self.columns[name][rows], since, time])[:, present & ~early]
            if name in self.totals:
                totals, _, time = part[:, np.diff(part[2], append=np.inf) > 0]
                # The first total has no row before it, so it is matched to `observe` as written.
                first_since = self.start if observed.increase else np.nan
                sign = self.directions[name]
                part, corrections = new_counts(name, sign * totals, time, first_since)
                # The first value of a falling total is no count, and would outweigh the counts.
                part = part[:, 1:] if sign < 0 else part[:, part[2] > self.start]
                warnings.append(corrections)
            parts.append([*part, np.full(part.shape[1], index)])
        values, since, time, column = np.concatenate(parts, axis=1)
        if len(values) > MAX_OBSERVATIONS:
            message = f"a fit takes at most {MAX_OBSERVATIONS:,} observations, not {len(values):,}"
            raise SettingError(message, "Sum or thin the rows.", ("data",))
        warnings = list(dict.fromkeys(filter(None, warnings)))
        entry = column.astype(np.intp)
        return ObservedSeries(group, values, entry, time, since, self.directions, warnings)

    def _periods(self, name: str, rows: Ints) -> tuple[Floats, Floats, str]:
        """Return the `since` and `time` of some rows of a column, and a warning or ""."""
        never, is_total = np.full(len(rows), np.nan), name in self.totals
        if name not in self.per_period:
            return never, self.times[rows], ""
        marks, lengths = self.marks[rows], self.axis.lengths
        if is_total and not self.forward:
            return never, marks, ""
        lengths = None if lengths is None else lengths[rows]
        try:
            since, end, doubt = period_bounds(marks, lengths, self.period, self.forward, self.start)
        except SettingError:
            if is_total:
                return never, marks, _UNEVEN_TOTALS
            raise
        if is_total:  # It stands at the end of its period, whatever rows are missing.
            return never, _rounded(end), doubt if self.period else ""
        return _rounded(since), _rounded(end), doubt

    def _repeats(self, column: str, rows: Ints) -> list[str]:
        """Warn of rows that share a time, and name the columns in which they differ."""
        again = rows[1:][np.diff(self.times[rows]) == 0]
        if not len(again):
            return []
        same = self.table.take(rows[self.times[rows] == self.times[again[0]]])
        observed = [self.table.column(name) for name in self.observed]
        differ = [
            f'"{name}"'
            for name in sorted(same.columns, key=lambda name: same.kind(name) != "text")
            if name not in observed and len(set(same.cells(name).cells)) > 1
        ]
        quantity = f'"{column}"' if self.totals else "one quantity"
        used = f"Such rows were taken as separate observations of {quantity}, and not added up"
        if column in self.totals:
            used = f"Only the last such row was used for the running total {quantity}"
        return [
            f"A time is repeated in {self.table.places(np.unique(again))}. {used}. "
            + (f"They differ in {truncated_list(differ, 3)}. " if differ else "")
            + "If they are different places or series, name their column with `group`, or choose "
            "one with `where`. If the time needs two columns, name both, as in "
            'time = ["year", "week"]. If each row is a case, set `count_by`.'
        ]

    def _too_early(self, name: str, rows: Ints, ends: Floats) -> str:
        """Warn of counts whose period begins before the model does. Raise if it ends before."""
        if not len(rows):
            return ""
        hint = "To start the model earlier, set `origin`."
        if ends[0] < self.start:
            message = f"this row is at time {ends[0]:g}, before the model starts at {self.start:g}"
            raise self.table.error(rows[0], message, f"Delete the row. {hint}")
        if not self.forward and self.keys.period != "since_previous":
            hint += ' If a row\'s time is the start of its period, set time_marks = "start".'
        return (
            f'The count of "{name}" in {self.table.places(rows)} was left out, as its period is '
            f"not all after the model's start at time {self.start:g}. {hint}"
        )

    def notes(self) -> list[str]:
        """Say how the table was read, beginning with its times."""
        first, last = self.times.min(), self.times.max()
        notes = [f"{self.axis.description} In the model, these are times {first:g} to {last:g}."]
        if self.axis.first is not None:
            notes.append(f"The first date, {self.axis.first:%Y-%m-%d}, is model time {first:g}.")
        if self.per_period:
            edge = "starts" if self.forward else "ends"
            period = f"the period that {edge} at its row's time"
            if self.period == "since_previous":
                period = "the time since the row before"
            counts = f"Each count was matched to the increase over {period}."
            totals = f"Each running total was put at the end of {period}."
            notes += dict.fromkeys(totals if n in self.totals else counts for n in self.per_period)
        empty = sum(int(np.isnan(values).sum()) for values in self.columns.values())
        # In a wide table, each row holds only one of several observed series.
        if empty and not (self.keys.wide and len(self.columns) > 1):
            notes.append(f"Cells with no value, and so left out: {empty:,}.")
        notes += self.table.info_notes
        if names := listing(f'"{name}"' for name in self.totals):
            notes.append(f"The running totals in {names} were fitted as changes from row to row.")
        return notes


def _numbers(table: DataTable, name: str) -> Floats:
    with error_context("observe", name):
        values = table.numbers(name)
        if np.isnan(values).all():
            raise SettingError(f'the column "{name}" holds no value', token=name)
    return values


def _rounded(times: Floats) -> Floats:
    """Round times as `[time]` rounds its own, so that the two can be matched."""
    return np.array([rounded_time(time) for time in times.tolist()])
