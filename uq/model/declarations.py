"""Find the names that a model file declares, with their shapes, before anything is expanded."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from uq.errors import Key, SettingError, error_context, suggest
from uq.files.element_names import split_name
from uq.model.flows import TypedFlow, parse_flow
from uq.model.groups import MAX_INDICES, Indexing, read_groups
from uq.model.schema import ModelFile, check_name
from uq.words import listing, shorten

MAX_STATES = 2000
MAX_NAMES = 100_000

Use = tuple[Key, Sequence[str]]
"""A line that declares a name, and for each index there, the name of a group or of an element."""


@dataclass(frozen=True)
class Declarations:
    tables: dict[str, str]
    """The table that declares each name. For a state this is "equations", even if a flow does."""
    indexing: Indexing
    flows: dict[str, TypedFlow]
    """Each line of `[flows]`."""

    def elements(self, table: str) -> list[str]:
        names = (name for name, own in self.tables.items() if own == table)
        return [element for name in names for element in self.indexing.elements(name)]


def read_declarations(file: ModelFile) -> Declarations:
    """Check the declared names, and refuse a model that would have too many."""
    with error_context("groups"):
        groups = Indexing(read_groups(file.groups))
    flows = {}
    for line, text in file.flows.items():
        with error_context("flows", line, after=f" in the flow {line}"):
            flows[line] = parse_flow(text)
    tables: dict[str, str] = {}
    uses: dict[str, list[Use]] = {}
    for table, name, key, indices in _declaring_lines(file, flows, groups):
        with error_context(*key):
            check_name(name)
            first = "groups" if name in file.groups else tables.setdefault(name, table)
            if first != table:
                raise _declared_twice(name, first, table, str(key[0]))
        uses.setdefault(name, []).append((key, indices))
    if not tables:
        raise SettingError("the model is empty", "Add [parameters], and [flows] or [equations].")
    indexing = Indexing(groups.groups, infer_shapes(uses, groups))
    _check_limits(tables, indexing, uses)
    return Declarations(tables, indexing, flows)


def key_indices(line: str, groups: Indexing) -> list[str]:
    """Return the group or element of each index of a key."""
    return _groups_of(split_name(line)[1], line, groups)


def _groups_of(indices: Sequence[str], line: str, groups: Indexing) -> list[str]:
    loops = dict(filter(None, map(groups.loop_of, split_name(line)[1])))
    named = ((groups.loop_of(x) or ("", loops.get(groups.variable(x), x)))[1] for x in indices)
    return [groups.variable(x) if groups.variable(x) in groups.groups else x for x in named]


def _declaring_lines(
    file: ModelFile, flows: Mapping[str, TypedFlow], groups: Indexing
) -> Iterator[tuple[str, str, Key, list[str]]]:
    for table in ("parameters", "series", "definitions", "flows"):
        for line in getattr(file, table):
            yield table, split_name(line)[0], (table, line), key_indices(line, groups)
    for line, flow in flows.items():
        for state, _ in flow.ends:
            yield "equations", state.text, ("flows", line), _groups_of(state.indices, line, groups)
    for line in file.equations:
        yield "equations", split_name(line)[0], ("equations", line), key_indices(line, groups)


def _declared_twice(name: str, first: str, second: str, typed_in: str) -> SettingError:
    hint = "Rename one of them."
    if (first, second) == ("parameters", "equations"):
        hint += " A state's first value goes under [initial]."
    if second != typed_in:
        hint += " A coefficient comes before its state, as in p*I."
        return SettingError(f'"{name}" is in [{first}], so it is not a state', hint, token=name)
    return SettingError(f'"{name}" is in both [{first}] and [{second}]', hint, token=name)


def infer_shapes(uses: Mapping[str, list[Use]], groups: Indexing) -> dict[str, tuple[str, ...]]:
    """Return the groups of each indexed name, from all the lines that declare it."""
    shapes = {}
    for name, lines in uses.items():
        first_key, first = lines[0]
        for key, indices in lines:
            if len(indices) != len(first) or len(indices) > MAX_INDICES:
                message = f'"{name}" has another number of indices in "{first_key[-1]}"'
                if len(indices) > MAX_INDICES:
                    message = f'"{name}" has more indices than the limit of {MAX_INDICES}'
                raise SettingError(message, "Give it the same groups everywhere.", key, name)
        if first:
            axes = ([(key, indices[k]) for key, indices in lines] for k in range(len(first)))
            shapes[name] = tuple(_axis(name, axis, groups) for axis in axes)
    return shapes


def _axis(name: str, uses: list[tuple[Key, str]], groups: Indexing) -> str:
    """Return the group that contains all that stands at one index of a name."""
    named = [index for _, index in uses if index in groups.groups]
    candidates = list(dict.fromkeys([*named, *groups.groups]))
    for key, index in sorted(uses, key=lambda use: use[1] not in groups.groups):
        fitting = [
            group
            for group in candidates
            if (groups.can_index(index, group) if index in named else index in groups.places[group])
        ]
        if not fitting:
            raise _misfit(name, index, key, candidates[0] if named else "", groups)
        candidates = fitting
    if named and candidates[0] in named:
        return candidates[0]
    widest = max(candidates, key=lambda group: len(groups.groups[group]))
    if others := [group for group in candidates if not groups.can_index(group, widest)]:
        message = f'the index of "{name}" could be of {listing([widest, *others])}'
        raise SettingError(message, f'Add a line for "{name}[{widest}]".', uses[0][0], name)
    return widest


def _misfit(name: str, index: str, key: Key, axis: str, groups: Indexing) -> SettingError:
    if index in groups.groups:
        message = f'"{name}" is indexed by {index} here, and by {axis} elsewhere'
        return SettingError(message, "Give it the same groups, in the same order.", key, name)
    labels = groups.groups[axis] if axis else [x for each in groups.groups.values() for x in each]
    hint = suggest(index, [*groups.groups, *labels])
    if not groups.groups:
        hint = f'Add a table [groups], with a line such as {index} = ["a", "b"].'
    elif len(index) == 1 and index.isalpha():
        hint = (
            f'To name an index, write "{index} in {axis or next(iter(groups.groups))}" in the key.'
        )
    what = (
        f"an element of {axis}" if axis else "a group, or an element of the same group as the rest"
    )
    return SettingError(f'"{shorten(index)}" is not {what}', hint, key, index)


def _check_limits(tables: dict[str, str], indexing: Indexing, uses: dict[str, list[Use]]) -> None:
    states = names = 0
    for name, table in tables.items():
        size = indexing.size(indexing.shapes.get(name, ()))
        states, names = states + size * (table == "equations"), names + size
        if states > MAX_STATES or names > MAX_NAMES:
            what, limit = ("states", MAX_STATES) if states > MAX_STATES else ("names", MAX_NAMES)
            hint = "Each element counts as one. Use smaller groups." if indexing.groups else ""
            raise SettingError(f"more {what} than the limit of {limit:,}", hint, uses[name][0][0])
