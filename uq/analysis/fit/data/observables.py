"""`observe`: what in the model each column of data measures."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from uq.errors import SettingError
from uq.files.text import NAME

_CALL = re.compile(r"(?<![\w.])increase\s*\(")
_FACTORS = re.compile(r"[\w.\s*/×·]*")


@dataclass(frozen=True)
class Observed:
    """An expression of the model: its value at each row's time, or its increase over a period."""

    expression: str
    increase: bool


def read_observed(text: str) -> tuple[Observed, list[str]]:
    """Also the names that multiply an `increase`, which must be parameters."""
    call = _CALL.search(text)
    if call is None:
        return Observed(text, increase=False), []
    depth, end = 1, call.end()
    while depth and end < len(text):
        depth += {"(": 1, ")": -1}.get(text[end], 0)
        end += 1
    before, inside, after = text[: call.start()], text[call.end() : end - 1], text[end:]
    if depth:
        raise SettingError('"increase(" is never closed', 'Add its ")".', token="increase")
    before, after = before.strip(), after.strip()
    multiplied = before[-1:] in "*×·" and after[:1] in "*×·/" and "**" not in before + after
    if not (multiplied and _FACTORS.fullmatch(before + after)) or _CALL.search(inside):
        raise _misplaced()
    expression = f"{before}({inside}){after}" if before or after else inside
    return Observed(expression, increase=True), NAME.findall(f"{before} {after}")


def check_factors(names: list[str], parameters: Collection[str]) -> None:
    """A factor that changes with time cannot be moved inside the increase."""
    if any(name not in parameters for name in names):
        raise _misplaced()


def _misplaced() -> SettingError:
    return SettingError(
        "increase() must be the whole expression, or be multiplied by parameters alone",
        "Move the rest inside, as in increase(rho*(A + B) + background*t).",
        token="increase",
    )
