"""Parse an entry of `[flows]`, such as "A + 2*B -> C: k*A*B^2", into its ends and its rate."""

import ast
import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from uq.errors import SettingError
from uq.files.expression_syntax import Syntax, Token, operands, parse_syntax

_ARROW = re.compile(r"[-−–]+>|[→⟶]")
_COLON = re.compile(r"[:：](?![^\[\]]*\])")
_FORM = 'Write "S -> I: rate". Leave out the first state for births, and the second for deaths.'


class FlowEnd(NamedTuple):
    state: Token
    coefficient: Syntax | None
    """It is None for 1."""


@dataclass(frozen=True)
class TypedFlow:
    sources: list[FlowEnd]
    targets: list[FlowEnd]
    rate: str

    @property
    def ends(self) -> list[FlowEnd]:
        return [*self.sources, *self.targets]


def parse_flow(text: str) -> TypedFlow:
    if two_way := re.search(r"<[-=]+>|[↔⇌⇄]", text):
        hint = "Write one flow for each direction."
        raise SettingError("an arrow that points both ways", hint, token=two_way[0])
    ends, *rate = _COLON.split(text, maxsplit=1)
    sides = _ARROW.split(ends)
    if len(sides) != 2:
        hint = _FORM if len(sides) == 1 else "Write one flow for each arrow."
        raise SettingError('no "->"' if len(sides) == 1 else 'more than one "->"', hint)
    if not rate:
        raise SettingError('no ":" before the rate', _FORM)
    sources, targets = map(_side, sides)
    if not (sources or targets):
        raise SettingError("no state on either side of the arrow", _FORM)
    return TypedFlow(sources, targets, rate[0].strip())


def _side(text: str) -> list[FlowEnd]:
    if text.strip() in ("", "0", "∅"):
        return []
    syntax, ends = parse_syntax(text.strip()), []
    for term, is_subtracted in operands(syntax.tree, ast.Add, ast.Sub):
        state, coefficient = term, None
        if isinstance(term, ast.BinOp) and isinstance(term.op, ast.Mult):
            state = term.right
            coefficient = replace(syntax, tree=term.left)
        token = syntax.token(state)
        if is_subtracted or not isinstance(state, ast.Name) or token.kind != "name":
            hint = "Join states with +, each after its coefficient if it has one: A + 2*B."
            typed = syntax.typed(term)
            raise SettingError(f'"{typed}" is not a state', hint, token=typed)
        ends.append(FlowEnd(token, coefficient))
    return ends
