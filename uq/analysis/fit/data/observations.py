"""Read the table of a fit, divide it into groups, and leave out the groups that have bad rows."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uq.analysis.fit.data.observed_series import Check, ObservedSeries, SeriesReader
from uq.analysis.fit.data.schema import DataKeys
from uq.arrays import Texts
from uq.errors import InputError, SettingError, error_context
from uq.files.table import CellError, DataTable, long_form, read_table
from uq.files.table.dates.calendars import unit_of
from uq.files.table.line_list import refuse_line_list
from uq.files.text import require_file, resolve_path

MAX_GROUPS = 200


@dataclass(frozen=True)
class FitData:
    """The observations of all groups, with the notes and warnings from reading them."""

    groups: list[ObservedSeries]
    notes: list[str]
    """How the table was read. The first note says how its times were read."""
    warnings: list[str]
    left_out: list[str]
    """The groups that could not be used. A warning gives the reason for each."""
    origin: datetime | None
    """The date of the model's time 0, if the data have dates."""


def read_data(
    keys: DataKeys, counts: bool, folder: Path, start: float, time_unit: str, check: Check
) -> FitData:
    """Read the observations of each group. A group with bad rows is left out, with a warning.

    `counts` is whether the values must be whole numbers, 0 or more. A group for which `check`
    raises an error is also left out. If no group is left, the first error is raised.
    """
    with error_context("data"):
        table = read_table(_data_source(keys.data, folder), keys)
    unit = _time_unit(keys.time_unit, time_unit)
    table, time = long_form(table, keys.time, list(keys.observe), unit)
    if keys.count_by is None:
        refuse_line_list(table, time, list(keys.observe))
    table, labels = _group_labels(table, keys)
    names = list(dict.fromkeys(labels))

    def reader(groups: list[str]) -> SeriesReader:
        rows = pd.Index(labels).isin(groups)
        return SeriesReader(keys, table.take(rows), time, labels[rows], start, unit, counts)

    errors: dict[str, InputError] = {}
    while kept := [name for name in names if name not in errors]:
        try:
            whole = reader(kept)
        except CellError:
            found = _bad_cells(kept, reader) if len(kept) > 1 or errors else {}
            if not found:
                raise
        else:
            groups, found = whole.series(check)
            if not found:
                warnings = [_left_out(name, error) for name, error in errors.items()]
                warnings += whole.warnings()
                return FitData(groups, whole.notes(), warnings, list(errors), whole.origin())
        errors |= found
    raise next(iter(errors.values()))


def _bad_cells(groups: list[str], reader: Callable[[list[str]], object]) -> dict[str, InputError]:
    """Read each group alone, and return the error of each that has a cell that cannot be used."""
    errors: dict[str, InputError] = {}
    for group in groups:
        try:
            reader([group])
        except CellError as error:
            errors[group] = error
        except InputError:
            continue  # The other groups may settle what one group alone leaves in doubt.
    return errors


def _left_out(group: str, error: InputError) -> str:
    reason = str(error).replace("\n", ". ", 1).removesuffix(".")
    return f'The group "{group}" was left out, and has no fit. The reason is: {reason}.'


def _group_labels(table: DataTable, keys: DataKeys) -> tuple[DataTable, Texts]:
    """Return the rows that have a group, and the name of each one's group."""
    if keys.group is None:
        return table, np.full(len(table), "", dtype=object)
    with error_context("group"):
        rows = list(zip(*(table.labels(column) for column in keys.group), strict=True))
        names = {row: ", ".join(filter(None, row)) for row in set(rows)}
        if len(set(names.values())) < len(names):
            names = {row: ", ".join(row) if any(row) else "" for row in names}
        if len(names) > MAX_GROUPS:
            raise SettingError(
                f"this makes {len(names):,} groups; the limit is {MAX_GROUPS}",
                "Name the column that says which series a row is in, or choose rows with `where`.",
            )
    labels = np.array([names[row] for row in rows], dtype=object)
    blank, column = np.flatnonzero(labels == ""), keys.group[0]
    if not len(blank):
        return table, labels
    if keys.count_by is None or len(blank) == len(table):
        raise table.error(
            blank[0],
            f'this row has no group in the column "{column}"',
            "Write the group's name in every row, or leave such rows out with "
            f'where = {{ "{column}" = {{ not = "" }} }}.',
        )
    table.log.warn(
        f"{len(blank):,} of {len(table):,} cases have no group, and were not counted "
        f"({table.places(blank)})."
    )
    return table.take(labels != ""), labels[labels != ""]


def _data_source(data: Any, folder: Path) -> Any:
    """Return the DataFrame or the path that the key `data` gives."""
    if isinstance(data, dict):
        try:
            return pd.DataFrame(data)
        except ValueError:
            raise SettingError("the columns of the data must be lists of one length") from None
    if isinstance(data, pd.DataFrame):
        return data
    if not isinstance(data, str | os.PathLike):
        raise SettingError('"data" must be the path of a table', 'Write data = "data/cases.csv".')
    path = resolve_path(folder, os.fspath(data))
    # Messages name the file, and a report should not carry the whole path of someone's disk.
    return require_file(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _time_unit(given: str | None, own: str) -> str:
    """Return the unit of time: the key `time_unit`, which must agree with the model's `own`."""
    if given is not None and (unit_of(given) is None or unit_of(own) not in (None, unit_of(given))):
        hint = "Leave it out." if unit_of(own) else 'Choose "day", "week", "month" or "year".'
        message = f'"{given}" cannot be the model\'s unit of time'
        raise SettingError(message, hint, ("time_unit",))
    return given or own
