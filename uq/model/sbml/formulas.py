"""Put together the text of expressions, with no more brackets than they need."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

LOGIC, TEST, SUM, PRODUCT, ATOM = 0, 1, 2, 3, 5
"""How tightly the outermost operator of a formula binds. A power lies between the last two."""

NAME = re.compile(r"(?<![\w.])[A-Za-z_]\w*(?![\w(])")
"""This matches a name that is not called as a function."""


@dataclass(frozen=True)
class Formula:
    text: str
    rank: int = ATOM

    def within(self, rank: int) -> str:
        """Return the text for a place that needs at least this rank."""
        return self.text if self.rank >= rank else f"({self.text})"

    def as_condition(self) -> "Formula":
        return self if self.rank <= TEST else Formula(f"{self.text} != 0", TEST)

    def __mul__(self, other: "Formula") -> "Formula":
        if ONE in (self, other):
            return other if self == ONE else self
        return Formula(f"{self.within(PRODUCT)}*{other.within(PRODUCT)}", PRODUCT)

    def __truediv__(self, other: "Formula") -> "Formula":
        if other == ONE:
            return self
        return Formula(f"{self.within(PRODUCT)}/{other.within(PRODUCT + 1)}", PRODUCT)


ONE = Formula("1")


def number(value: float) -> Formula:
    return Formula(repr(value + 0.0).removesuffix(".0"), SUM if value < 0 else ATOM)


def substituted(text: str, new: Mapping[str, str]) -> str:
    return NAME.sub(lambda name: new.get(name[0], name[0]), text)


def dependents(uses: Mapping[str, Iterable[str]], names: Iterable[str]) -> set[str]:
    """Return `names` and all that depend on them. `uses` has the names that each one uses."""
    users = defaultdict(list)
    for name, used in uses.items():
        for each in used:
            users[each].append(name)
    found = set(names)
    waiting = list(found)
    while waiting:
        waiting += (new := set(users[waiting.pop()]) - found)
        found |= new
    return found


def unused_name(wanted: str, taken: set[str]) -> str:
    """Return `wanted`, with underscores added until it is new, and add it to `taken`."""
    while wanted in taken:
        wanted += "_"
    taken.add(wanted)
    return wanted
