"""Users' words, made ready for Matplotlib to draw.

Matplotlib reads what lies between two `$` as mathematics, so no text of a user's may reach a
figure except through here. Captions are plain text, and do not come through here.
"""

import math
import re
import textwrap
from collections.abc import Iterable

from uq.runs import BASE
from uq.words import GREEK, at_time

_SYMBOL = re.compile(
    rf"(?P<base>{'|'.join(GREEK)}|[^\W\d_])(?P<subscript>_?[0-9]+|_[A-Za-z0-9]{{1,4}})?"
)
_LOWERED = str.maketrans("0123456789aehijklmnoprstuvx", "₀₁₂₃₄₅₆₇₈₉ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ")

CORRELATION_TICKS = [-1, -0.5, 0, 0.5, 1], ["−1", "−0.5", "0", "0.5", "1"]

MAX_NAME_LENGTH = 32
"""Characters. A longer name loses its middle, so that it leaves room for the plot."""

_TITLE_WIDTH = 30
_TITLE_LINES = 3


def plain(text: str) -> str:
    """Text that is drawn as it was typed."""
    return text.replace("$", r"\$")


def name(text: str) -> str:
    """A parameter's or output's name: `beta_1` as β₁, `R0` as R₀, `birth_rate` as it is."""
    symbol = _SYMBOL.fullmatch(text)
    if symbol is None or len(text) > MAX_NAME_LENGTH:
        return plain(_shortened(" ".join(text.split())))
    base = GREEK.get(symbol["base"], symbol["base"])
    subscript = (symbol["subscript"] or "").removeprefix("_")
    if all(ord(character) in _LOWERED for character in subscript):
        return base + subscript.translate(_LOWERED)
    # Unicode lacks some subscripts, and only those are worth Matplotlib's slow mathematics.
    return rf"{base}$_\mathregular{{{subscript}}}$"


def names(texts: Iterable[str]) -> list[str]:
    """`name` of each, but as typed where two would look alike, as `beta1` and `beta_1` do."""
    drawn = [(text, name(text)) for text in texts]
    meanings: dict[str, set[str]] = {}
    for text, label in drawn:
        meanings.setdefault(label, set()).add(text)
    return [label if len(meanings[label]) == 1 else plain(text) for text, label in drawn]


def width(texts: Iterable[str]) -> float:
    """About how many inches the longest of these names takes as a label."""
    return 0.08 * min(max(map(len, texts), default=0), MAX_NAME_LENGTH)


def axis(text: str, unit: str = "") -> str:
    """The label of an axis that shows a parameter or output, with its unit if it has one."""
    return name(text) + _bracketed(unit)


def time_axis(unit: str = "") -> str:
    """The label of an axis that shows time."""
    return "time" + _bracketed(unit)


def title(output: str = "", scenario: str = "", time: float = math.nan, time_unit: str = "") -> str:
    """What a panel shows, such as "I at time 50 (year)" over the scenario, if it has a name."""
    what = at_time(name(output), time) + _bracketed(time_unit) * (not math.isnan(time))
    return f"{what}\n{wrapped(scenario) if scenario != BASE else ''}".strip()


def wrapped(text: str) -> str:
    """A scenario's or a group's name, in lines that fit above a panel."""
    return plain(textwrap.fill(text, _TITLE_WIDTH, max_lines=_TITLE_LINES, placeholder=" …"))


def signed(text: str) -> str:
    """A formatted number, with a true minus sign."""
    return text.replace("-", "−")


def _bracketed(unit: str) -> str:
    return f" ({plain(_shortened(unit))})" if unit.strip() else ""


def _shortened(text: str) -> str:
    if len(text) <= MAX_NAME_LENGTH:
        return text
    half = MAX_NAME_LENGTH // 2
    return f"{text[:half]}…{text[1 - half :]}"
