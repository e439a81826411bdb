"""The groups of a model, and the rules by which an index picks an element."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import NamedTuple

from uq.errors import SettingError, error_context, suggest
from uq.files.element_names import element_name, normal_label, split_name
from uq.files.toml.validation import describe
from uq.model.schema import check_name
from uq.words import shorten

MAX_GROUP_SIZE = 2000
MAX_INDICES = 8

_RANGE = re.compile(r"(\w+) in (\w+)")
_NEIGHBOUR = re.compile(r"(\w+) ?([-+]) ?([0-9]{1,9})")
_NUMBER = re.compile(r"-?[0-9]{1,15}(\.[0-9]{1,15})?")


class Position(NamedTuple):
    """The element of a group that an index stands for."""

    group: str
    label: str


Bindings = Mapping[str, Position | None]
"""The position of each index. It is None for the `age` of "C[age, age]", which could be either."""


def shift(index: str, name: str) -> int:
    """Return -1 for the index "age - 1", whose name is "age"."""
    return int(index[len(name) :].replace(" ", "") or 0)


def read_groups(table: Mapping[str, object]) -> dict[str, tuple[str, ...]]:
    """Check `[groups]`, and return the labels of each group's elements."""
    groups = {}
    for name, value in table.items():
        with error_context(name):
            check_name(name)
            groups[name] = _labels(value, table)
    return groups


def _labels(value: object, groups: Mapping[str, object]) -> tuple[str, ...]:
    size = len(value) if isinstance(value, list) else value
    if not isinstance(size, int) or isinstance(size, bool) or size < 1:
        hint = 'Write a list such as ["child", "adult"], or a count such as 20.'
        raise SettingError(f"a group cannot be {describe(value) if value else 'empty'}", hint)
    if size > MAX_GROUP_SIZE:
        raise SettingError(f"a group has more elements than the limit of {MAX_GROUP_SIZE:,}")
    labels: dict[str, None] = {}
    for place, typed in enumerate(value if isinstance(value, list) else range(1, size + 1)):
        label = normal_label(str(typed))
        if type(typed) not in (str, int, float) or not re.fullmatch(r"[^\[\],@]+", label):
            hint = 'Write a name such as "0-4", with no comma, square bracket or @.'
            raise SettingError(f"{describe(typed)} cannot name an element", hint, (place,))
        if label in labels or label in groups:
            problem = "is listed twice" if label in labels else "is the name of a group too"
            raise SettingError(f'"{label}" {problem}', "Rename one of the two.", (place,))
        labels[label] = None
    return tuple(labels)


@dataclass(frozen=True)
class Indexing:
    """The groups, and the shape of each indexed name: the group of each of its indices."""

    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    shapes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @cached_property
    def places(self) -> dict[str, dict[str, int]]:
        """For each group, the place of each label, from 0."""
        return {name: {x: k for k, x in enumerate(labels)} for name, labels in self.groups.items()}

    @cached_property
    def numbered(self) -> set[str]:
        """The groups whose labels are all numbers."""
        return {name for name, labels in self.groups.items() if all(map(_NUMBER.fullmatch, labels))}

    def size(self, groups: Sequence[str]) -> int:
        return math.prod(len(self.groups[group]) for group in groups)

    def elements(self, base: str) -> list[str]:
        """Return all the elements of a name, rows first. A plain name is its only element."""
        axes = (self.groups[group] for group in self.shapes.get(base, ()))
        return [element_name(base, labels) for labels in product(*axes)]

    def indexed_name(self, base: str) -> str:
        return element_name(base, self.shapes.get(base, ()))

    def can_index(self, group: str, axis: str) -> bool:
        """Return whether one group may pick from another, as a list of some of its elements may.

        A count may not, or `E[patch, stage]` would pass for `E[stage, patch]`.
        """
        labels = self.groups[group]
        is_count = (labels[0], labels[-1]) == ("1", str(len(labels))) and group in self.numbered
        return group == axis or (not is_count and self.places[axis].keys() >= set(labels))

    def variable(self, index: str) -> str:
        """Return the name in an index: `age` for "age" and for "age - 1"."""
        neighbour = _NEIGHBOUR.fullmatch(index)
        return neighbour[1] if neighbour and not neighbour[1].isdigit() else index

    def element(self, base: str, indices: Sequence[str], bindings: Bindings) -> str | None:
        """Return the element that some indices pick, or None if it is past the end of a group."""
        axes = zip(self.axes(base, indices), indices, strict=True)
        labels = [self._label(base, axis, index, bindings) for axis, index in axes]
        return None if "" in labels else element_name(base, labels)

    def axes(self, base: str, indices: Sequence[str]) -> tuple[str, ...]:
        """Return the shape of a name, or raise an error if it has another number of indices."""
        shape = self.shapes.get(base, ())
        if len(shape) == len(indices):
            return shape
        if not shape:
            hint = (
                f'Group with round brackets. To index it, declare "{base}[group]", with [groups].'
            )
            raise SettingError(f'"{base}" has no index', hint)
        hint = f"Write {self.indexed_name(base)}"
        if not indices:
            raise SettingError(f'"{base}" needs an index', f"{hint}, or sum({base}) for the total.")
        raise SettingError(f'"{base}" has the wrong number of indices', f"{hint}.")

    def _label(self, base: str, axis: str, index: str, bindings: Bindings) -> str:
        places = self.places[axis]
        if index in places and index not in bindings:
            return index
        name = self.variable(index)
        if name not in bindings:
            raise self._unknown_index(axis, index, name)
        group, label = self.position(name, bindings)
        if group != axis and not self.can_index(group, axis):
            hint = f"It is declared as {self.indexed_name(base)}."
            raise SettingError(f'"{name}" runs over {group}, but this index is of {axis}', hint)
        if name == index:
            return label
        place = places[label] + shift(index, name)
        return self.groups[axis][place] if 0 <= place < len(places) else ""

    def position(self, name: str, bindings: Bindings) -> Position:
        if (position := bindings[name]) is None:
            hint = f'Give each index of the key its own name, as in "C[i in {name}, j in {name}]".'
            raise SettingError(f'"{name}" could be either index of the key', hint)
        return position

    def _unknown_index(self, axis: str, index: str, name: str) -> SettingError:
        if name in self.groups:
            hint = f"Put [{name}] in the key, name one element, or add them up with sum()."
            return SettingError(f"nothing says which element of {name} is meant", hint)
        hint = suggest(index, [*self.groups[axis], axis])
        if len(name) == 1 and name.isalpha():
            hint = (
                f'To make {name} an index, write "{name} in {axis}" in the key or in a sum. {hint}'
            )
        return SettingError(f'the group {axis} has no element "{shorten(index)}"', hint)

    def loop_of(self, index: str) -> tuple[str, str] | None:
        """Return the name and group of a key's index such as "age" or "j in age", if it is one."""
        if index in self.groups:
            return index, index
        named = _RANGE.fullmatch(index)
        return (named[1], named[2]) if named and named[2] in self.groups else None

    def loops(self, key: str, outer: Bindings) -> list[tuple[str, str]]:
        """Return the indices that a key runs over. A bare name runs over all its groups."""
        base, indices = split_name(key)
        indices = indices or self.shapes.get(base, ())
        return [loop for x in indices if x not in outer and (loop := self.loop_of(x))]

    def expand_key(self, key: str, outer: Bindings) -> Iterator[tuple[str, Bindings]]:
        """Yield each element that a key stands for, rows first, with the value of its indices."""
        base, indices = split_name(key)
        indices = indices or self.shapes.get(base, ())
        loops = self.loops(key, outer)
        names = [name for name, _ in loops]
        # Each index gets a name that cannot be typed, so that the two of "C[age, age]" differ.
        unique = iter(f"@{k}" for k in range(len(loops)))
        picks = [next(unique) if x not in outer and self.loop_of(x) else x for x in indices]
        for labels in product(*(self.groups[group] for _, group in loops)):
            at = [Position(group, x) for (_, group), x in zip(loops, labels, strict=True)]
            own = {x: p if names.count(x) == 1 else None for x, p in zip(names, at, strict=True)}
            bindings = {**outer, **own}
            hidden = {f"@{k}": position for k, position in enumerate(at)}
            try:
                element = self.element(base, picks, bindings | hidden)
            except SettingError as error:
                message = re.sub(r"@(\d)", lambda found: names[int(found[1])], error.message)
                raise SettingError(message, error.hint, token=key) from None
            if element is not None:
                yield element, bindings
