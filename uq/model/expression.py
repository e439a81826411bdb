"""Turn a parsed expression into SymPy. Only listed syntax, names and functions are allowed."""

import ast
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass

import sympy

from uq.errors import SettingError, error_context, suggest
from uq.files.expression_syntax import MAX_NESTING, Syntax, nesting_error, operands, parse_syntax
from uq.files.toml.validation import describe
from uq.model import algebra, symbols
from uq.model.algebra import ExpressionChecker, Uses
from uq.model.functions import FUNCTIONS, extreme
from uq.model.schema import derivative_hint
from uq.model.symbols import Equal, Expr, Less, LessEqual, Step
from uq.words import shorten

_CONSTANTS = {"t": symbols.TIME, "pi": sympy.pi, "π": sympy.pi}
SUMMARIES = {summary.__name__: summary for summary in symbols.SUMMARIES}
_SIGNATURES = {
    **{name: f"{name}(x)" for name in (*FUNCTIONS, *SUMMARIES)},
    "min": "min(a, b, ...)",
    "max": "max(a, b, ...)",
    "step": "step(t0)",
    "pulse": "pulse(t0, t1)",
    "at": "at(x, time)",
}
_OTHER_SPELLINGS = {
    "ln": "Write log(x) for the natural logarithm.",
    "pow": "Write x^y.",
    "e": "Write exp(x) for a power of e.",
    "π": 'This model calls it "pi".',
    "time": "Time is called t.",
    "R0": "The built-in R0 is for the outputs of a study.",
}
_OTHER_SUMMARIES = {
    **dict.fromkeys(("sum", "total", "cumsum"), "The total of a rate over time is integral(x)."),
    **dict.fromkeys(("mean", "average"), "Divide integral(x) by the length of the time span."),
    "argmax": "The time of the highest value is peak_time(x).",
}

Source = Syntax | Expr
"""An expression as a file gives it: parsed text, or a plain number."""


def built_ins(declared: Collection[str]) -> dict[str, Expr]:
    """Return the built-in values. If a model declares pi, then π must not mean 3.14 either."""
    return {name: _CONSTANTS[name] for name in (("t",) if "pi" in declared else _CONSTANTS)}


def read_source(value: object) -> Source:
    """Parse a value from a TOML file, which must be a number or an expression in quotes."""
    if isinstance(value, str):
        return parse_syntax(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return algebra.number(float(value) if isinstance(value, float) else value)
    message = f"expected a number or an expression in quotes, but found {describe(value)}"
    hint = "Give one value here. A range goes in the study file, under [inputs]."
    raise SettingError(message, hint if isinstance(value, list) else "")


def names_in(source: Source) -> list[str]:
    return source.names if isinstance(source, Syntax) else []


def reading_context(what: str, *key: str | int) -> AbstractContextManager[None]:
    """End the message of a SettingError with the thing that was being read, and set its key."""
    return error_context(*key, after=f" in {what}")


@dataclass(frozen=True)
class Scope:
    """The names that an expression may use. With `summaries`, it may call peak() and so on."""

    values: Mapping[str, Expr]
    declared: Collection[str]
    """The model's own names. They hide built-in functions of the same name."""
    checker: ExpressionChecker
    summaries: bool = False

    def build(self, source: Source) -> Expr:
        if not isinstance(source, Syntax):
            return source
        return _Builder(self, source).build(source.tree, 0)

    def constant(self, source: Source, hint: str = "") -> Expr:
        """Build an expression that may use only parameters. `hint` goes in the error otherwise."""
        if not isinstance(source, Syntax):
            return source
        return _Builder(self, source).constant(source.tree, 0, "", hint)


@dataclass(frozen=True)
class _Builder:
    """Walks one syntax tree, and reports each error at the text that caused it."""

    scope: Scope
    syntax: Syntax

    def build(self, node: ast.expr, depth: int) -> Expr:
        if depth > 3 * MAX_NESTING:
            raise nesting_error()
        try:
            expr = self.dispatch(node, depth + 1)
            self.scope.checker.check(expr)
        except SettingError as error:
            error.token = error.token or self.syntax.typed(node)
            raise
        return expr

    def dispatch(self, node: ast.expr, depth: int) -> Expr:
        match node:
            case ast.Name():
                return self.value(node)
            case ast.UnaryOp(op=ast.UAdd()):
                return self.build(node.operand, depth)
            case ast.UnaryOp(op=ast.USub()):
                return -self.build(node.operand, depth)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return self.sum(node, depth)
            case ast.BinOp(op=ast.Mult() | ast.Div()):
                return self.product(node, depth)
            case ast.BinOp(op=ast.Pow()):
                return algebra.power(self.build(node.left, depth), self.build(node.right, depth))
            case ast.Compare():
                return self.comparison(node, depth)
            case ast.Call(func=ast.Name() as name, keywords=[]):
                return self.call(name, node.args, depth)
            case ast.Tuple(elts=[_, *_]):
                hint = "Write decimals with a point, and thousands with no separator."
                raise SettingError("a comma outside a function", hint)
            case ast.Tuple():
                raise SettingError("empty brackets")
        raise SettingError("an operator with no value before it")

    def value(self, node: ast.Name) -> Expr:
        token = self.syntax.token(node)
        if token.kind == "number":
            return algebra.number(token.text)
        name = token.text
        if name in self.scope.values:
            return self.scope.values[name]
        if name in self.functions():
            raise SettingError(f'"{name}" without its argument', f"Write {_SIGNATURES[name]}.")
        raise SettingError(f'unknown name "{shorten(name)}"', self.unknown_name_hint(name))

    def unknown_name_hint(self, name: str) -> str:
        known = [known for known in self.scope.values if known not in _CONSTANTS]
        if hint := derivative_hint(name, self.scope.declared):
            return hint
        for cut in range(1, min(len(name), 40)):
            if name[:cut] in self.scope.declared and name[cut:] in self.scope.declared:
                return f'Did you mean "{name[:cut]}*{name[cut:]}"?'
        hint = _OTHER_SPELLINGS.get(name) or suggest(name[:100], known)
        if hint.startswith("Choose"):
            return f"Add it to the model's [parameters] or [definitions], or c{hint[1:]}"
        return hint

    def sum(self, node: ast.BinOp, depth: int) -> Expr:
        terms = [
            -self.build(term, depth) if subtracted else self.build(term, depth)
            for term, subtracted in operands(node, ast.Add, ast.Sub)
        ]
        return algebra.combine(sympy.Add, terms)

    def product(self, node: ast.BinOp, depth: int) -> Expr:
        factors = []
        for factor, divides in operands(node, ast.Mult, ast.Div):
            # Keep the sign of -(a + b)*x apart, or SymPy would multiply it into the bracket.
            if isinstance(factor, ast.UnaryOp) and isinstance(factor.op, ast.USub):
                factors.append(sympy.S.NegativeOne)
                factor = factor.operand
            expr = self.build(factor, depth)
            factors.append(algebra.power(expr, sympy.S.NegativeOne) if divides else expr)
        return algebra.combine(sympy.Mul, factors)

    def comparison(self, node: ast.Compare, depth: int) -> Expr:
        sides = [self.build(side, depth) for side in (node.left, *node.comparators)]
        tests = []
        for operator, left, right in zip(node.ops, sides, sides[1:], strict=False):
            if isinstance(operator, ast.Gt | ast.GtE):
                left, right = right, left
            switch = {ast.Lt: Less, ast.Gt: Less, ast.LtE: LessEqual, ast.GtE: LessEqual}
            test = algebra.compare(switch.get(type(operator), Equal), left, right)
            tests.append(1 - test if isinstance(operator, ast.NotEq) else test)
        return sympy.Mul(*tests)

    def functions(self) -> list[str]:
        return [name for name in _SIGNATURES if self.scope.summaries or name not in SUMMARIES]

    def call(self, callee: ast.Name, arguments: list[ast.expr], depth: int) -> Expr:
        name = self.function_name(callee, arguments)
        count = _SIGNATURES[name].count(",") + 1
        if len(arguments) < 2 if name in ("min", "max") else len(arguments) != count:
            hint = f"Write {_SIGNATURES[name]}."
            if name == "max" and self.scope.summaries:
                hint += " The highest value over time is peak(x)."
            raise SettingError(f'the wrong number of arguments to "{name}"', hint)
        if name in ("step", "pulse"):
            return _step_or_pulse(*(self.constant(time, depth, name) for time in arguments))
        if name in SUMMARIES:
            return self.summary(name, arguments, depth)
        parts = [self.build(argument, depth) for argument in arguments]
        if name in FUNCTIONS:
            return algebra.function(name, parts[0])
        return extreme(sympy.Min if name == "min" else sympy.Max, parts)

    def function_name(self, callee: ast.Name, arguments: list[ast.expr]) -> str:
        name, typed = self.syntax.token(callee).text, self.syntax.typed(callee)
        if name in self.functions() and name not in self.scope.declared:
            return name
        if name in self.scope.declared or name in self.scope.values:
            hint = f'Did you mean "{typed}*(...)"?'
            if name in _SIGNATURES:
                hint += f' The model\'s own "{name}" hides the function; rename it to use both.'
            elif [self.syntax.typed(argument) for argument in arguments] == ["t"]:
                hint = f'Write "{typed}" without "(t)".'
            elif self.scope.summaries:
                hint += f" Its value at one time is at({typed}, time)."
            raise SettingError(f'"{shorten(name)}" is used as a function', hint, token=f"{typed}(")
        hint = _OTHER_SPELLINGS.get(name) or suggest(name[:100], self.functions())
        if name in SUMMARIES:
            hint = f"{_SIGNATURES[name]} is for the outputs of a study."
        elif self.scope.summaries:
            hint = _OTHER_SUMMARIES.get(name, hint)
        raise SettingError(f'unknown function "{shorten(name)}"', hint, token=typed)

    def summary(self, name: str, arguments: list[ast.expr], depth: int) -> Expr:
        inner = self.build(arguments[0], depth)
        uses = self.scope.checker.check(inner).uses
        if uses & (Uses.SUMMARY | Uses.R0):
            found = "R0" if Uses.R0 in uses else "another summary"
            hint = "It is a single number already, so move it outside: peak(I) / final(S)."
            raise SettingError(f"{name}() cannot hold {found}", hint)
        summary = SUMMARIES[name]
        if summary not in symbols.OVER_TIME and Uses.TIME in uses:
            raise SettingError(f"{name}() cannot depend on t", "A steady state has no time.")
        # t > 30 and step(30) differ at the instant 30, but that cannot change these summaries.
        if summary in (symbols.Integral, symbols.Peak, symbols.PeakTime):
            inner = self.scope.checker.with_steps(inner)
        return summary(inner, *(self.constant(time, depth, name) for time in arguments[1:]))

    def constant(self, node: ast.expr, depth: int, function: str, hint: str = "") -> Expr:
        """Build an expression of parameters. `function` names the call whose time it is, if any."""
        expr = self.build(node, depth)
        check = self.scope.checker.check
        if not check(expr).uses:
            return expr
        names = [name for name in ast.walk(node) if isinstance(name, ast.Name)]
        values = self.scope.values
        offender = next(
            name
            for name in sorted(names, key=lambda name: name.lineno)
            if (text := self.syntax.token(name).text) in ("step", "pulse", *SUMMARIES)
            or (text in values and check(values[text]).uses)
        )
        typed = self.syntax.typed(offender)
        message = f'"{typed}" is not a parameter, so it cannot stand'
        if function:
            hint = (
                f"The time in {_SIGNATURES[function]} is a number or an expression of parameters."
            )
            raise SettingError(f"{message} as a time", hint)
        usual = "Use numbers and parameters. A parameter such as I0 can give a state's first value."
        raise SettingError(message, hint or usual, token=typed)


def _step_or_pulse(start: Expr, end: Expr | None = None) -> Expr:
    if end is None:
        return Step(start)
    if (end - start).is_number and end - start <= 0:
        hint = "The second argument is the time that it ends, not its length."
        raise SettingError("a pulse that does not end after it starts", hint)
    return Step(start) * (1 - Step(end))
