"""Look up what the report must know about a method, in that method's own figure module.

The module `uq.report.figures.<method>` has a function `charts(view)` and may declare `TRAITS`.
If it has `indexed_charts(output)`, that draws the elements of an indexed output together.
It imports Matplotlib, which is slow, so it is loaded only when it is needed.
"""

import importlib
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from types import ModuleType

import pandas as pd

from uq.notes import ZERO, in_doubt, noted


@dataclass(frozen=True)
class RankingSpec:
    """How a method's ranking of the inputs is drawn beside the rankings of other methods."""

    column: str
    """The column of the main table by whose absolute value the inputs are ranked."""
    label: str
    """The heading in the chart. Its first line is the method's name."""
    position: float = math.inf
    """Methods are drawn from left to right in the order of this number."""
    has_effect: Callable[[pd.DataFrame], pd.Series] = lambda rows: ~noted(rows, ZERO)
    in_doubt: Callable[[pd.DataFrame], pd.Series] = in_doubt


@dataclass(frozen=True)
class MethodTraits:
    """How the report and the terminal show a method's results. Every field is optional."""

    fractions: tuple[str, ...] = ()
    """Columns between -1 and 1. They, their intervals and `dummy` are shown to three decimals."""
    p_values: tuple[str, ...] = ()
    precise: tuple[str, ...] = ()
    """Columns that are shown to six significant digits, where others get four."""
    in_heading: tuple[str, ...] = ()
    """Columns that describe a whole ranking and so go in its heading, as `n` and `dummy` do."""
    ranking: RankingSpec | None = None
    shows_baseline: bool = False
    """Whether the method's table already gives the outputs with no input varied."""


def figure_module(method: str) -> ModuleType:
    return importlib.import_module(f"uq.report.figures.{method}")


def method_traits(method: str) -> MethodTraits:
    return getattr(figure_module(method), "TRAITS", MethodTraits())


def any_shows_baseline(methods: Iterable[str]) -> bool:
    return any(method_traits(method).shows_baseline for method in methods)
