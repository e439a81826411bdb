"""Decide which columns of a user's table of runs are inputs and outputs, for `uq analyze`."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from uq.arrays import Floats
from uq.errors import InputError, SettingError
from uq.files.table import DataTable
from uq.study.external.column_tests import dependent_columns, has_effect
from uq.words import truncated_list

_RUN_NUMBER = re.compile(
    r"(?:(?:run|sim|simulation|sample|iter|iteration|rep|replicate|trial|row|draw|experiment|lhs)"
    r"[ _.-]?(?:no\.?|nr\.?|num|number|id|index|#)?|(?:.*[ _.])?id|index|idx|no\.|nr\.?|#"
    r"|(?:random|rng)?[ _.]?seed|scenario|unnamed: \d+|\.\.\.1|__index_level_\d__)",
    re.I,
)
_AT_TIME = re.compile(r"(.+)@([-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")
_MIN_GROUP_SIZE = 5


@dataclass
class ColumnRoles:
    """The role of each column in a table of runs."""

    outputs: dict[str, dict[str, float]]
    """Each output's columns with their times. A scalar output has one column, with the time NaN."""
    inputs: dict[str, Floats] = field(default_factory=dict)
    scenario: str | None = None
    status: str | None = None
    left_out: dict[str, str] = field(default_factory=dict)
    """The reason why each unused column was left out."""
    warnings: list[str] = field(default_factory=list)


def assign_roles(
    table: DataTable, outputs: Sequence[str], inputs: Sequence[str], ignore: Sequence[str]
) -> ColumnRoles:
    """Assign a role to each column. If no `inputs` are named, any plausible column is one."""
    roles = ColumnRoles(dict(_find_columns(table, name) for name in _split_option(table, outputs)))
    chosen, ignored = (
        [column for name in _split_option(table, names) for column in _find_columns(table, name)[1]]
        for names in (inputs, ignore)
    )
    output_columns = [column for columns in roles.outputs.values() for column in columns]
    named = Counter([*set(output_columns), *set(chosen), *set(ignored)])
    if twice := [column for column, count in named.items() if count > 1]:
        raise InputError(
            f'"{twice[0]}" is given to more than one of --output, --input and --ignore\n'
            "A column is one of the three."
        )
    roles.left_out = dict.fromkeys(ignored, "by --ignore")
    free = [column for column in table.columns if column not in named]
    roles.scenario = next((column for column in free if _is_scenario(table, column)), None)
    roles.status = next((column for column in free if _is_status(table, column)), None)
    free = [column for column in free if column not in (roles.scenario, roles.status)]
    if chosen:
        roles.inputs = {column: table.numbers(column) for column in chosen}
        roles.left_out |= dict.fromkeys(free, "not named by --input")
    else:
        _find_inputs(table, free, roles)
        _check_inputs(table, output_columns, roles)
    return roles


def _split_option(table: DataTable, names: Sequence[str]) -> list[str]:
    """Split each option at its commas, unless the whole option is the name of a column."""
    return [
        part.strip()
        for name in names
        for part in ([name] if name in table.columns else name.split(","))
    ]


def _find_columns(table: DataTable, name: str) -> tuple[str, dict[str, float]]:
    """Find a column by name or number, or the columns `name@time`. Return them with their times."""
    if name not in table.columns:
        found = (match for column in table.columns if (match := _AT_TIME.fullmatch(column)))
        if series := sorted((float(match[2]), match[0]) for match in found if match[1] == name):
            return name, {column: time for time, column in series}
    try:
        column = table.column(name)
    except SettingError:
        if not (name.isdecimal() and 1 <= int(name) <= len(table.columns)):
            raise
        column = table.columns[int(name) - 1]
    return column, {column: np.nan}


def _is_scenario(table: DataTable, column: str) -> bool:
    """Return whether the column names groups of runs. Some people call each run a scenario."""
    if column.lower() != "scenario":
        return False
    return len(set(table.labels(column))) * _MIN_GROUP_SIZE <= len(table)


def _is_status(table: DataTable, column: str) -> bool:
    if column.lower() != "status":
        return False
    return table.kind(column) != "number" or _is_whole(table.numbers(column))


def _is_whole(values: Floats) -> bool:
    return not np.nansum(values % 1)


def _find_inputs(table: DataTable, columns: list[str], roles: ColumnRoles) -> None:
    """Record each of the columns in `roles` as an input, or as left out with the reason."""
    scenarios = table.labels(roles.scenario) if roles.scenario else np.zeros(len(table))
    constant = "constant in each scenario" if len(set(scenarios)) > 1 else "constant"
    has_header = any(table.headings.values())
    for column in columns:
        kind, heading = table.kind(column), table.headings[column]
        if kind != "number":
            roles.left_out[column] = "dates" if kind == "date" else kind
            if kind == "text" and _may_be_input(table.labels(column).tolist()):
                roles.warnings.append(
                    f'The column "{column}" holds text, so it is not an input, and its runs were '
                    "pooled. Code it as numbers, or name it scenario for a ranking of each kind; "
                    f'--ignore "{column}" confirms that it plays no part.'
                )
        elif _AT_TIME.fullmatch(column):
            roles.left_out[column] = "a time of another output"
        else:
            values = table.numbers(column)
            is_index = has_header and not heading and column == table.columns[0]
            if (is_index or _RUN_NUMBER.fullmatch(heading)) and _is_whole(values):
                roles.left_out[column] = "numbers the runs"
            elif pd.Series(values).groupby(scenarios).nunique().max() <= 1:
                roles.left_out[column] = constant
            else:
                roles.inputs[column] = values


def _may_be_input(labels: list[str]) -> bool:
    """Return whether text looks like the levels of a factor, or like numbers with a unit."""
    filled = [label for label in labels if label]
    levels = set(filled)
    if 2 * len(filled) < len(labels) or len(levels) < 2:
        return False
    numeric = sum(bool(re.match(r"[-+<>~]?\d*[.,]?\d+(?: |$)", label)) for label in filled)
    return len(levels) * _MIN_GROUP_SIZE <= len(labels) or 5 * numeric > len(filled)


def _check_inputs(table: DataTable, output_columns: list[str], roles: ColumnRoles) -> None:
    """Drop or warn of the inputs that look like a run number or like another output."""
    results = [table.numbers(column, failures=True) for column in output_columns[-5:]]
    for column in [name for name, values in roles.inputs.items() if _counts_rows(values)]:
        if not any(has_effect(roles.inputs, column, values) for values in results):
            del roles.inputs[column]
            roles.left_out[column] = "counts the rows, and shows no effect"
        elif "numbers the runs" not in roles.left_out.values():
            roles.warnings.append(
                f'"{column}" counts the rows as a run number would, but the output follows it, so '
                f'it was taken for an input. If it is not one, add --ignore "{column}".'
            )
    suspects = dict.fromkeys(dependent_columns(roles.inputs), "the other inputs largely predict it")
    gaps = ~np.isfinite(results[-1])
    for column in _after_outputs(table.columns, output_columns, list(roles.inputs)):
        suspects.setdefault(column, "it stands among the outputs")
    for column, values in roles.inputs.items():
        if gaps.any() and np.array_equal(np.isnan(values), gaps):
            suspects.setdefault(column, "it is missing just where the output is")
    roles.warnings += [
        f'"{column}" was taken for an input, but looks like another output: {why}. If it is one, '
        f'every PRCC is distorted, so add --ignore "{column}". If not, list the inputs with '
        "--input."
        for column, why in suspects.items()
    ]


def _counts_rows(values: Floats) -> bool:
    """Return whether the values are distinct whole numbers with few gaps (for deleted runs)."""
    distinct = len(np.unique(values)) == len(values)
    return distinct and _is_whole(values) and bool(np.ptp(values) < 1.25 * len(values))


def _after_outputs(columns: list[str], outputs: list[str], inputs: list[str]) -> list[str]:
    """Return the inputs that stand right of an output, which is where people add results."""
    first = min(map(columns.index, outputs))
    after = [column for column in inputs if columns.index(column) > first]
    is_alphabetical = columns in (sorted(columns), sorted(columns, key=str.lower))
    return after if 2 * len(after) <= len(inputs) and not is_alphabetical else []


def describe_roles(roles: ColumnRoles) -> str:
    """Describe the roles of the columns, for the top of the report."""
    text = f"Inputs: {truncated_list(roles.inputs, 40)}."
    reasons: dict[str, list[str]] = {}
    for column, why in roles.left_out.items():
        reasons.setdefault(why, []).append(column)
    if roles.status:
        reasons["says how each run ended"] = [roles.status]
    if roles.scenario:
        reasons["names the scenarios"] = [roles.scenario]
    if reasons:
        parts = (f"{truncated_list(columns, 12)} ({why})" for why, columns in reasons.items())
        text += f" Not inputs: {'; '.join(parts)}."
    return text
