"""Convert SALib's `problem` dict or parameter file to entries of `[inputs]`."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from uq.errors import InputError, SettingError, error_context, suggest
from uq.files.text import normal_name
from uq.inputs.parse import parse_distribution
from uq.words import shorten, truncated_list

_DISTRIBUTIONS: dict[str, tuple[str, list[tuple[str, ...]]]] = {
    "unif": ("uniform", [("min", "max")]),
    "logunif": ("loguniform", [("min", "max")]),
    "norm": ("normal", [("mean", "sd")]),
    "lognorm": ("lognormal", [("meanlog", "sdlog")]),
    "truncnorm": ("normal", [("min", "max", "mean", "sd")]),
    "triang": ("triangular", [("min", "max", "peak"), ("max", "peak")]),
    "weibull": ("weibull", [("shape", "scale"), ("shape", "scale", "shift")]),
}
"""Our name for each of SALib's distributions, and the possible meanings of its `bounds`.
`peak` is the mode, as a fraction of the range."""
_SALIB_NAMES = {ours: theirs for theirs, (ours, _) in reversed(_DISTRIBUTIONS.items())}

_PROBLEM_KEYS = ("names", "bounds", "num_vars", "groups", "dists", "outputs", "sample_scaled")
_LAYOUT = "A line holds a name, two numbers, and perhaps a group (NA for none) and a distribution."
_COMMENT = re.compile(r"""(?:^\s*["']?|(?<=[\s,;|]))#.*""")
_DELIMITER = re.compile(r"""\s*(?:"[^"]*"|[^\s,;|]+)\s*([,;|])""")
_is_number = re.compile(r"\s*[-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+−]?\d+)?\s*").fullmatch


@dataclass
class ImportedInputs:
    """The entries of `[inputs]`, and their groups, that were read from a SALib form."""

    entries: dict[str, dict[str, Any]] = field(default_factory=dict)
    groups: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def add(self, name: str, bounds: Sequence[float], group: str, dist: str) -> None:
        """Add one input, or raise a `SettingError` that names it."""
        name = normal_name(name)
        if name in self.entries:
            raise SettingError(f"{name} is given twice", "Keep one of the two.")
        with error_context(before=f"the input {name}: "):
            self.entries[name] = _to_entry(bounds, dist)
            parse_distribution(self.entries[name], None)
        self.groups.setdefault(normal_name(group) or name, []).append(name)

    @property
    def named_groups(self) -> dict[str, list[str]]:
        """The groups, except those that hold only the one input that they are named after."""
        return {group: names for group, names in self.groups.items() if names != [group]}


def _to_entry(bounds: Sequence[float], dist: str) -> dict[str, Any]:
    """Return the entry of `[inputs]` that means what these bounds mean in SALib."""
    if dist not in _DISTRIBUTIONS:
        hint = suggest(_SALIB_NAMES.get(dist.casefold(), dist), _DISTRIBUTIONS)
        raise SettingError(f'SALib has no distribution "{shorten(dist)}"', hint)
    name, meanings = _DISTRIBUTIONS[dist]
    keys = next((keys for keys in meanings if len(keys) == len(bounds)), None)
    if keys is None:
        wanted = meanings[0]
        message = f"{dist} takes {len(wanted)} numbers ({', '.join(wanted)}), not {len(bounds)}"
        hint = "A parameter file has room for two: write this input under [inputs] instead."
        raise SettingError(message, hint if len(wanted) > 2 else "")
    entry = dict(zip(keys, bounds, strict=True))
    if dist == "triang":
        low, peak = entry.setdefault("min", 0.0), entry.pop("peak")
        if not 0 <= peak <= 1:
            raise SettingError(
                f"the last number of triang is {peak:g}, and must be from 0 to 1",
                "SALib gives the peak as a share of the range. With two numbers, the range runs "
                "from 0 to the first.",
            )
        entry["mode"] = min(low + peak * (entry["max"] - low), entry["max"])
    return {"dist": name, **entry}


def is_problem(inputs: object) -> bool:
    """Return whether this is SALib's dict, and not a table with an input called `names`."""
    if not isinstance(inputs, Mapping):
        return False
    names = inputs.get("names")
    has_names = isinstance(names, list) and any(isinstance(name, str) for name in names)
    return has_names or ("bounds" in inputs and isinstance(inputs.get("num_vars"), int))


def from_problem(problem: Mapping[str, Any]) -> ImportedInputs:
    """Read SALib's `problem` dict. The key of a `SettingError` is a key of `problem`."""
    names = problem.get("names")
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise SettingError('a SALib problem needs "names", a list of texts', key=("names",))
    if problem.get("num_vars", len(names)) != len(names):
        message = f'"num_vars" is {problem["num_vars"]}, but there are {len(names)} names'
        raise SettingError(message, key=("num_vars",))
    bounds = _list_per_name(problem, "bounds", None)
    groups, dists = _list_per_name(problem, "groups", ""), _list_per_name(problem, "dists", "unif")
    imported = ImportedInputs()
    for name, numbers, group, dist in zip(names, bounds, groups, dists, strict=True):
        if not isinstance(numbers, list) or not all(map(_is_finite, numbers)):
            message = f"the bounds of {name} must be a list of finite numbers, such as [0, 1]"
            raise SettingError(message, key=("bounds",))
        imported.add(name, numbers, "" if group in (None, "NA") else str(group), str(dist))
    imported.warnings += [
        f'The key "{key}" of the SALib problem was not used. {suggest(str(key), _PROBLEM_KEYS[:5])}'
        for key in problem
        if key not in _PROBLEM_KEYS
    ]
    return imported


def _is_finite(number: object) -> bool:
    real = isinstance(number, int | float) and abs(number) < 1e308
    return real and not isinstance(number, bool)


def _list_per_name(problem: Mapping[str, Any], key: str, default: str | None) -> list[Any]:
    entries, count = problem.get(key), len(problem["names"])
    if default is not None and entries in (None, []):
        return [default] * count
    if not isinstance(entries, list) or len(entries) != count:
        message = f'"{key}" must be a list with one entry for each of the {count} names'
        raise SettingError(message, key=(key,))
    return entries


def from_parameter_file(text: str, file: str) -> ImportedInputs:
    """Read the text of a SALib parameter file. An `InputError` gives the file and the line."""
    imported, misplaced = ImportedInputs(), []
    for number, line in enumerate(text.split("\n"), start=1):
        if not (cells := _split_line(line)):
            continue
        try:
            name, bounds, group, dist = _parse_row(cells, first=not imported.entries)
            imported.add(name, bounds, group, dist or "unif")
        except SettingError as error:
            where = f"{file}:{number}: {error.message}\n    {shorten(line, 100)}"
            raise InputError(f"{where}\n{error.hint}".rstrip()) from None
        if not dist and group.casefold() in {*_DISTRIBUTIONS, *_SALIB_NAMES}:
            misplaced.append(f'{name} ("{group}", line {number})')
    if not imported.entries:
        raise InputError(f"{file}: the file lists no parameter\n{_LAYOUT}")
    if misplaced:
        imported.warnings.append(
            f"{file} has a distribution's name in the group column, for "
            f"{truncated_list(misplaced)}. As in SALib, it names a group, and the input is "
            "uniform. If a distribution was meant, put NA before it."
        )
    return imported


def _split_line(line: str) -> list[str]:
    """Return the cells of a line, without its comment and any empty cells at the end."""
    line = _COMMENT.sub("", line).strip().lstrip(",;|")
    if re.fullmatch(r"(?i)sep=.?|[\s,;|\"]*", line):
        return []
    tabbed = line.split("\t")
    if found := _DELIMITER.match(line):
        cells = _split_csv(line, found[1])
    elif len(tabbed) > 2 and all(map(_is_number, tabbed[1:3])):
        # Tabs allow spaces in a group's name, and an empty group. Any further tabs only align.
        cells = [cell for cell in _split_csv(line, "\t") if cell or len(tabbed) == 5]
    else:
        cells = _split_csv(" ".join(line.split()), " ")
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split_csv(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _parse_row(cells: list[str], first: bool) -> tuple[str, list[float], str, str]:
    """Return the name, bounds, group and distribution. The last two may be empty."""
    if first and len(cells) > 2 and not any(re.search(r"\d", cell) for cell in cells[1:]):
        hint = f"Put # before it. {_LAYOUT}"
        raise SettingError("this looks like a header, and the file takes none", hint)
    if not 3 <= len(cells) <= 5:
        message = f"a line needs 3 to 5 columns, and this has {len(cells)}"
        raise SettingError(message, f"{_LAYOUT} A comment starts with #.")
    for cell in cells[1:3]:
        if not _is_number(cell):
            hint = "Write 0.5 or 1500, with no comma." if "," in cell else _LAYOUT
            raise SettingError(f'"{shorten(cell)}" is not a number', hint)
    bounds = [float(cell.replace("−", "-")) for cell in cells[1:3]]
    group, dist = [*cells[3:], "", ""][:2]
    if _is_number(group) and (not group.isdigit() or _is_number(dist)):
        hint = f"Write decimals with a point. {_LAYOUT}"
        raise SettingError("this line has more than two numbers", hint)
    return cells[0], bounds, "" if group == "NA" else group, "" if dist == "NA" else dist
