"""What gets a row of indices: each input, or a group of inputs that move together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from uq.arrays import Mask
from uq.errors import SettingError, suggest
from uq.files.text import normal_name
from uq.inputs.space import Inputs
from uq.words import listing


@dataclass(frozen=True)
class Groups:
    """A partition of the inputs. An input that is in no named group is a group of one."""

    names: list[str]
    members: Mask
    """(groups, inputs) which inputs of each group vary. A scenario may hold them all fixed."""
    of_input: list[str]
    """The group of each input, whether or not it varies."""

    @classmethod
    def of(cls, inputs: Inputs, named: Mapping[str, Sequence[str]] | None = None) -> "Groups":
        """Raises `SettingError` if no input varies, or if `named` is not a partition."""
        inputs.require_varying("this analysis")
        owners = _owners(inputs.names, named or {})
        of_input = [owners.get(name, name) for name in inputs.names]
        names = list(dict.fromkeys(of_input))
        members = np.equal.outer(np.array(names, dtype=object), np.array(of_input, dtype=object))
        return cls(names, members & np.isin(inputs.names, inputs.varying), of_input)

    @property
    def varies(self) -> Mask:
        """(groups,)"""
        return np.asarray(self.members.any(axis=1))

    @property
    def count(self) -> int:
        """How many groups vary."""
        return int(self.varies.sum())

    @property
    def sizes(self) -> dict[str, int]:
        """The number of inputs that vary in each group."""
        return dict(zip(self.names, self.members.sum(axis=1).tolist(), strict=True))

    def describe(self, inputs: Inputs) -> str:
        """A sentence for a methods section; empty if every input stands alone."""
        parts = [
            f"{name} ({', '.join(np.array(inputs.names)[row])})"
            for name, row in zip(self.names, self.members, strict=True)
            if row.sum() > 1
        ]
        return f"Inputs were moved together in the groups {listing(parts)}." if parts else ""


def _owners(inputs: list[str], named: Mapping[str, Sequence[str]]) -> dict[str, str]:
    owners: dict[str, str] = {}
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
            if owners.setdefault(name, group) != group:
                message = f"{name} is in two groups, {owners[name]} and {group}"
                raise SettingError(message, "Keep it in one.", key, text)
    for group in named:
        if group in inputs and group not in owners:
            message = f"the group {group} has the name of an input that is not in it"
            raise SettingError(message, "Rename the group, or add the input.", ("groups", group))
    return owners
