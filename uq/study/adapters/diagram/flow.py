"""A flow between the boxes of a diagram, whether it was declared or inferred."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from uq.model.symbols import Expr

MAX_CAUSES = 3
"""Production by more states than this is drawn as an arrow from nowhere."""


class BoxFlow(NamedTuple):
    """Its ends are names without indices, each with its coefficient."""

    sources: Mapping[str, Expr]
    targets: Mapping[str, Expr]
    rate: Expr
    is_production: bool = False
    """Whether the sources only cause the flow, and lose nothing by it."""
    note: str = ""
    """The elements that it joins, unless it joins all like elements of its boxes."""
    name: str = ""
    """The name that the model file gives to the rate, if any."""


def ends_text(sources: Iterable[str], targets: Iterable[str]) -> str:
    return f"{' + '.join(sources)} → {' + '.join(targets)}".strip()


class TooLargeError(Exception):
    """A model is too large for a diagram. The message is a clause that says why."""
