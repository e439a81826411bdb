"""Turn the keys of a table, such as "N[age]" and "N[child]", into one entry for each element."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from uq.errors import Key, SettingError, error_context
from uq.files.element_names import split_name
from uq.model.groups import Bindings, Indexing
from uq.words import counted

FileReader = Callable[[Mapping[str, Any], str, Sequence[tuple[str, str]]], Sequence[object]]
"""It takes the keys of `{ file = ... }`, a name and indices, and returns the values, rows first."""


class Entry(NamedTuple):
    """What a table gives one element."""

    line: str
    """The key as it was typed."""
    value: Any
    bindings: Bindings
    inside: Key = ()
    """The place of the value in a list."""


def element_entries(
    table: Mapping[str, Any],
    indexing: Indexing,
    outer: Bindings | None = None,
    lists: bool = True,
    read_file: FileReader | None = None,
) -> dict[str, Entry]:
    """Return the entry of each element, in the order of the names and then of their groups.

    Of two lines for an element, the one that stands for fewer elements wins. With `lists`, a list
    has a value for each element. `outer` holds the indices that already have a value.
    """
    lines: dict[str, list[dict[str, Entry]]] = {}
    for line, value in table.items():
        with error_context(line):
            entries = dict(_entries(line, value, indexing, outer or {}, lists, read_file))
        lines.setdefault(split_name(line)[0], []).append(entries)
    found: dict[str, Entry] = {}
    for base, each in lines.items():
        found |= each[0] if len(each) == 1 else _narrowest(each, indexing.elements(base))
    return found


def _entries(
    line: str, value: Any, indexing: Indexing, outer: Bindings, lists: bool, read: FileReader | None
) -> Iterator[tuple[str, Entry]]:
    base = split_name(line)[0]
    if base not in indexing.shapes:
        yield line, Entry(line, value, outer)
        return
    loops = indexing.loops(line, outer)
    groups = [group for _, group in loops]
    elements = list(indexing.expand_key(line, outer))
    values: Sequence[tuple[Key, object]] = [((), value)] * len(elements)
    if groups and lists and isinstance(value, list):
        values = list(_flattened(value, groups, indexing, ()))
    elif groups and read and isinstance(value, dict) and "file" in value:
        values = [((), number) for number in read(value, base, loops)]
    for (element, bindings), (inside, own) in zip(elements, values, strict=True):
        yield element, Entry(line, own, bindings, inside)


def _flattened(
    value: object, groups: Sequence[str], indexing: Indexing, inside: Key
) -> Iterator[tuple[Key, object]]:
    if not groups:
        if isinstance(value, list):
            hint = 'For a matrix, put both groups in the key: "C[age, age]".'
            raise SettingError("this list is nested deeper than the key has groups", hint, inside)
        yield inside, value
        return
    size = len(indexing.groups[groups[0]])
    if not isinstance(value, list) or len(value) != size:
        found = counted(len(value), "value") if isinstance(value, list) else "one value and no list"
        message = f"the group {groups[0]} has {counted(size, 'element')}, but this has {found}"
        hint = "Give one for each element. Write a matrix as a list of rows: [[1, 2], [3, 4]]."
        raise SettingError(message, hint, inside)
    for place, part in enumerate(value):
        yield from _flattened(part, groups[1:], indexing, (*inside, place))


def _narrowest(lines: list[dict[str, Entry]], order: list[str]) -> dict[str, Entry]:
    """Choose for each element the line that all its other lines contain."""
    having: dict[str, list[dict[str, Entry]]] = {}
    for line in sorted(lines, key=len):
        for element in line:
            having.setdefault(element, []).append(line)
    checked = set()
    for element, (best, *others) in having.items():
        for other in (line for line in others if (id(best), id(line)) not in checked):
            checked.add((id(best), id(other)))
            if not best.keys() < other.keys():
                first, second = best[element].line, other[element].line
                hint = f"Keep one of the two, or give {element} a line of its own."
                message = f'both "{first}" and "{second}" give {element}'
                raise SettingError(message, hint, (second,), second)
    return {element: having[element][0][element] for element in order if element in having}
