"""Check and apply the `groups` setting, by which several inputs share one sensitivity index."""

from collections.abc import Mapping, Sequence

import numpy as np

from uq.arrays import Mask
from uq.errors import SettingError, suggest
from uq.files.text import normal_name
from uq.inputs.space import Inputs
from uq.words import listing, truncated_list

MAX_LISTED = 12


class Groups:
    """A partition of the inputs. An input that is in no named group is a group of one.

    `SettingError` is raised if no input varies, or if `named` is not a partition.
    """

    def __init__(self, inputs: Inputs, named: Mapping[str, Sequence[str]] | None = None) -> None:
        inputs.require_varying("this analysis")
        group_of = _group_by_input(inputs.names, named or {})
        self._inputs = np.array(inputs.names)
        self.of_input = [group_of.get(name, name) for name in inputs.names]
        """The group of each input, whether or not it varies."""
        self.names = list(dict.fromkeys(self.of_input))
        belongs = np.equal.outer(np.array(self.names, object), np.array(self.of_input, object))
        self.members: Mask = belongs & np.isin(inputs.names, inputs.varying)
        """A (groups, inputs) mask of the members that vary. A scenario may fix a whole group."""
        self.varies: Mask = np.asarray(self.members.any(axis=1))
        self.count = int(self.varies.sum())
        self.sizes = dict(zip(self.names, self.members.sum(axis=1).tolist(), strict=True))
        """`count` is the number of groups that vary, and `sizes` counts the members that vary."""

    def describe(self) -> str:
        """Return a sentence on the groups for the methods text, or "" if there are none."""
        parts = [
            f"{name} ({_listed(self._inputs[row].tolist())})"
            for name, row in zip(self.names, self.members, strict=True)
            if row.sum() > 1
        ]
        return f"Inputs were moved together in the groups {listing(parts)}." if parts else ""


def _listed(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= MAX_LISTED else truncated_list(names)


def _group_by_input(inputs: list[str], named: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Check the named groups, and return the group of each input that is in one."""
    group_of: dict[str, str] = {}
    for group, typed in named.items():
        key = ("groups", group)
        if not typed or not group.strip():
            hint = 'Write, for example: groups = { spread = ["beta", "contacts"] }'
            raise SettingError("a group needs a name and at least one input", hint, key)
        for text in typed:
            name = normal_name(text)
            if name not in inputs:
                message = f'"{text}" in the group {group} is not a random input'
                raise SettingError(message, suggest(name, inputs), key, text)
            if group_of.setdefault(name, group) != group:
                message = f"{name} is in two groups, {group_of[name]} and {group}"
                raise SettingError(message, "Keep it in one.", key, text)
    for group in named:
        if group in inputs and group not in group_of:
            message = f"the group {group} has the name of an input that is not in it"
            raise SettingError(message, "Rename the group, or add the input.", ("groups", group))
    return group_of
