"""Lists, counts and numbers as every message and finding words them."""

import math
from collections.abc import Iterable, Mapping

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", strict=True))
_SPELT = {ord(letter): name for name, letter in GREEK.items()}


def spelt_out(text: str) -> str:
    """With each Greek letter replaced by its name."""
    return text.translate(_SPELT)


def listing(words: Iterable[str]) -> str:
    """Join words as in a sentence: "a, b and c"."""
    *rest, last = list(words) or [""]
    return f"{', '.join(rest)} and {last}" if rest else last


def truncated_list(words: Iterable[str], most: int = 6) -> str:
    """A `listing` of the distinct words, cut short if there are many: "a, b and 7 more"."""
    distinct = list(dict.fromkeys(words))
    extra = len(distinct) - most
    return listing([*distinct[:most], f"{extra:,} more"] if extra > 1 else distinct)


def counted(count: int, noun: str) -> str:
    """Such as "1 run" or "2,000 runs"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def joined(*sentences: str) -> str:
    """A paragraph of those that are not empty."""
    return " ".join(filter(None, sentences))


def shorten(text: str, width: int = 60) -> str:
    """Users' text on one line of a message."""
    line = " ".join(text.split())
    return line if len(line) <= width else f"{line[: width - 3]}..."


def at_time(subject: str, time: float) -> str:
    """Such as "I at time 5". A single number's time is NaN, and is not mentioned."""
    return subject if math.isnan(time) else f"{subject} at time {time:g}"


def percent(share: float) -> str:
    return f"{100 * share:g} %"


def number(value: float, digits: int = 4) -> str:
    """A number to `digits` significant digits; in full between 1,000 and 10,000,000."""
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e7 else f"{value:.{digits}g}"


def where_each_holds(by_case: Mapping[str, Iterable[str]]) -> dict[str, list[str]]:
    """Each sentence once, with the cases that it holds in; with none if it holds in all."""
    where: dict[str, list[str]] = {}
    for case, texts in by_case.items():
        for text in dict.fromkeys(filter(None, texts)):
            where.setdefault(text, []).append(case)
    return {text: cases if len(cases) < len(by_case) else [] for text, cases in where.items()}
