"""Parse the entries of `observe`, which say what in the model each column of data measures."""

import ast
import re
from collections.abc import Collection
from dataclasses import dataclass

from uq.errors import SettingError
from uq.files.element_names import element_name
from uq.files.expression_syntax import parse_syntax


@dataclass(frozen=True)
class Observed:
    """An expression of the model that a column of data is compared with."""

    expression: str
    increase: bool
    """Whether the data measure its increase over a period, and not its value at one time."""
    factors: tuple[str, ...] = ()
    """The names that were moved inside `increase()`, which is right only if they are constant."""

    def check_factors(self, parameters: Collection[str]) -> None:
        """Raise unless all factors are parameters, since anything else may change with time."""
        if any(name not in parameters for name in self.factors):
            raise _misplaced_increase()


def read_observed(text: str) -> Observed:
    """Parse one entry. Factors move inside: `rho*increase(C)` is the increase of `rho*(C)`."""
    try:
        syntax = parse_syntax(text)
    except SettingError:
        # The output of a Python model may have a name that is no expression, such as "new cases".
        if whole := re.fullmatch(r"\s*increase\s*\((.*)\)\s*", text, re.S):
            return Observed(whole[1], increase=True)
        if re.search(r"(?<![\w.])increase\s*\(", text):
            raise
        return Observed(text, increase=False)
    calls = [node for node in ast.walk(syntax.tree) if isinstance(node, ast.Call)]
    increases = [call for call in calls if syntax.token(call).text == "increase"]
    if not increases:
        return Observed(text, increase=False)
    call = increases[0]
    factors = _factor_nodes(syntax.tree, call)
    if len(increases) > 1 or any(isinstance(node, ast.Call) for node in factors):
        raise _misplaced_increase()
    name, opening, *_, closing = syntax.tokens_of(call)
    before, after = text[: name.start].strip(), text[closing.end :].strip()
    inside = text[opening.end : closing.start]
    expression = f"{before}({inside}){after}" if before or after else inside
    tokens = [syntax.token(node) for node in factors if isinstance(node, ast.Name)]
    names = (element_name(each.text, each.indices) for each in tokens if each.kind == "name")
    return Observed(expression, True, tuple(names))


def _factor_nodes(node: ast.expr, call: ast.Call) -> list[ast.AST]:
    """Return the nodes of all that multiplies or divides `call`. Raise for any other operation."""
    nodes: list[ast.AST] = []
    while node is not call:
        match node:
            case ast.BinOp(left, ast.Mult(), right) if call in ast.walk(right):
                node, factor = right, left
            case ast.BinOp(left, ast.Mult() | ast.Div(), right):
                node, factor = left, right
            case _:
                raise _misplaced_increase()
        nodes += ast.walk(factor)
    return nodes


def _misplaced_increase() -> SettingError:
    return SettingError(
        "increase() must be the whole expression, or be multiplied by parameters alone",
        "Move the rest inside, as in increase(rho*(A + B) + background*t).",
        token="increase",
    )
