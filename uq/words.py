"""Format lists, counts and numbers for the text of messages and findings."""

import math
from collections.abc import Iterable, Mapping, Sequence

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", strict=True))
_SPELT = {ord(letter): name for name, letter in GREEK.items()}


def spelt_out(text: str) -> str:
    """Replace each Greek letter by its name."""
    return text.translate(_SPELT)


def listing(words: Iterable[str]) -> str:
    """Join words as in a sentence: "a, b and c"."""
    *rest, last = list(words) or [""]
    return f"{', '.join(rest)} and {last}" if rest else last


def truncated_list(words: Iterable[str], most: int = 6) -> str:
    """Join the distinct words, and cut the list short if it is long: "a, b and 7 more"."""
    distinct = list(dict.fromkeys(words))
    extra = len(distinct) - most
    return listing([*distinct[:most], f"{extra:,} more"] if extra > 1 else distinct)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 run" or "2,000 runs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def joined(*sentences: str) -> str:
    """Join the sentences that are not empty into a paragraph."""
    return " ".join(filter(None, sentences))


def shorten(text: str, width: int = 60) -> str:
    """Shorten a user's text so that it fits on one line of a message."""
    line = " ".join(text.split())
    return line if len(line) <= width else f"{line[: width - 3]}..."


def at_time(name: str, time: float) -> str:
    """Return words such as "I at time 5". A scalar output has the time NaN, which is left out."""
    return name if math.isnan(time) else f"{name} at time {time:g}"


def percent(fraction: float) -> str:
    return f"{100 * fraction:g} %"


def number(value: float, digits: int = 4) -> str:
    """Format a value to `digits` significant digits, but in full from 1,000 to 10,000,000."""
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e7 else f"{value:.{digits}g}"


def values_in_brief(values: Sequence[float], digits: int = 4) -> str:
    """Describe the values of a name's elements: each one if they are few, or else their range."""
    texts = [f"{value:.{digits}g}" for value in values]
    if len(set(texts)) == 1:
        return texts[0] if len(texts) == 1 else f"{texts[0]} each"
    if len(texts) <= 6:
        return ", ".join(texts)
    return f"{min(values):.{digits}g} to {max(values):.{digits}g} ({len(texts):,} values)"


def where_each_holds(by_case: Mapping[str, Iterable[str]]) -> dict[str, list[str]]:
    """Map each distinct sentence to the cases that have it, or to [] if all cases do."""
    where: dict[str, list[str]] = {}
    for case, texts in by_case.items():
        for text in dict.fromkeys(filter(None, texts)):
            where.setdefault(text, []).append(case)
    return {text: cases if len(cases) < len(by_case) else [] for text, cases in where.items()}
