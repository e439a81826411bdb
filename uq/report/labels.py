"""Turn the user's names and units into labels that Matplotlib draws correctly.

Matplotlib reads text between two `$` signs as mathematics, so all of a user's text must reach a
figure through this module. Captions are plain text and do not need it.
"""

import math
import re
import textwrap
from collections.abc import Iterable

from uq.files.element_names import base_name
from uq.runs import BASE
from uq.words import GREEK, at_time

_SYMBOL = re.compile(
    rf"(?P<base>{'|'.join(GREEK)}|[^\W\d_])(?P<subscript>_?[0-9]+|_[A-Za-z0-9]{{1,4}})?"
)
_SUBSCRIPTS = str.maketrans("0123456789aehijklmnoprstuvx", "₀₁₂₃₄₅₆₇₈₉ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ")

MAX_NAME_LENGTH = 32
"""A name with more characters loses its middle, so that it leaves room for the plot."""


def plain(text: str) -> str:
    """Escape text so that it is drawn as it was typed."""
    return text.replace("$", r"\$")


def typed(text: str) -> str:
    """Return the label of text that is not a symbol, on one line and shortened if it is long."""
    return plain(_shortened(" ".join(text.split())))


def name(text: str) -> str:
    """Return a name's label: β₁ for `beta_1`, R₀ for `R0`, and `birth_rate` unchanged.

    The indices of an element stay as they were typed: β[p1] for `beta[p1]`.
    """
    start = base_name(text)
    symbol = _SYMBOL.fullmatch(start)
    if symbol is None or len(text) > MAX_NAME_LENGTH:
        return typed(text)
    if start != text:
        return name(start) + typed(text[text.index("[") :])
    base = GREEK.get(symbol["base"], symbol["base"])
    subscript = (symbol["subscript"] or "").removeprefix("_")
    if all(ord(character) in _SUBSCRIPTS for character in subscript):
        return base + subscript.translate(_SUBSCRIPTS)
    # Matplotlib's mathtext is slow, so it is used only for the subscripts that Unicode lacks.
    return rf"{base}$_\mathregular{{{subscript}}}$"


def names(texts: Iterable[str]) -> list[str]:
    """Return each name's label. Names that would look alike (`beta1`, `beta_1`) stay as typed."""
    drawn = [(text, name(text)) for text in texts]
    meanings: dict[str, set[str]] = {}
    for text, label in drawn:
        meanings.setdefault(label, set()).add(text)
    return [label if len(meanings[label]) == 1 else plain(text) for text, label in drawn]


def width(texts: Iterable[str]) -> float:
    """Estimate the width, in inches, of the longest of these names as a label."""
    return 0.08 * min(max(map(len, texts), default=0), MAX_NAME_LENGTH)


def axis(text: str, unit: str = "") -> str:
    """Return the label of an axis that shows a parameter or output, with its unit."""
    return name(text) + _bracketed(unit)


def time_axis(unit: str = "") -> str:
    return "time" + _bracketed(unit)


def title(output: str = "", scenario: str = "", time: float = math.nan, time_unit: str = "") -> str:
    """Return a panel's title, such as "I at time 50 (year)" above the name of the scenario."""
    what = at_time(name(output), time) + ("" if math.isnan(time) else _bracketed(time_unit))
    return f"{what}\n{wrapped(scenario) if scenario != BASE else ''}".strip()


def wrapped(text: str) -> str:
    """Break the name of a scenario or a group into lines that fit above a panel."""
    return plain(textwrap.fill(text, width=30, max_lines=3, placeholder=" …"))


def signed(text: str) -> str:
    """Replace the hyphens in a formatted number by minus signs."""
    return text.replace("-", "−")


def _bracketed(unit: str) -> str:
    return f" ({plain(_shortened(unit))})" if unit.strip() else ""


def _shortened(text: str) -> str:
    if len(text) <= MAX_NAME_LENGTH:
        return text
    half = MAX_NAME_LENGTH // 2
    return f"{text[:half]}…{text[1 - half :]}"
