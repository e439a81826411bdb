"""Turn a parsed expression into SymPy. Only listed syntax, names and functions are allowed."""

import ast
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass

import sympy

from uq.errors import SettingError, error_context
from uq.files.element_names import element_name
from uq.files.expression_syntax import MAX_NESTING, Syntax, nesting_error, operands, parse_syntax
from uq.files.toml.validation import describe
from uq.model import algebra, rates, symbols
from uq.model.algebra import ExpressionChecker, Uses
from uq.model.built_in_names import (
    FOR_OUTPUTS,
    SIGNATURES,
    SUMMARIES,
    built_ins,
    function_names,
    unknown_function_hint,
    unknown_name_hint,
)
from uq.model.functions import FUNCTIONS, extreme
from uq.model.index_expansion import Element, Terms
from uq.model.symbols import Equal, Expr, If, Less, LessEqual, Step
from uq.words import shorten

_VARYING = ("step", "pulse", *FOR_OUTPUTS)

Source = Syntax | Expr
"""An expression as a file gives it: parsed text, or a plain number."""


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
    event_parameters: Collection[Expr] = ()
    """The parameters that events set. The checker takes them for states."""

    def build(self, source: Source) -> Expr:
        if not isinstance(source, Syntax):
            return source
        return _Builder(self, source).build(source.tree, 0)

    def constant(self, source: Source, hint: str = "") -> Expr:
        """Build an expression that may use only parameters. `hint` goes in the error otherwise."""
        if not isinstance(source, Syntax):
            return source
        return _Builder(self, source).constant(source.tree, 0, "", hint)


def constant_value(text: str) -> float:
    """Return the value of arithmetic that holds no name, such as "1/14"."""
    syntax = parse_syntax(text)
    for name in syntax.names:
        hint = 'Use numbers alone, such as "1/14". To tie parameters together, do it in the model.'
        raise SettingError(f'this value cannot hold the name "{shorten(name)}"', hint)
    expr = Scope({}, (), ExpressionChecker(())).constant(syntax)
    return int(expr) if expr.is_Integer else float(expr)


def indexed_form(source: Source, declared: Collection[str]) -> Expr:
    """Build an expression for display, with its indices and sums as they were typed."""
    if not isinstance(source, Syntax):
        return source
    values = {name: x for name, x in built_ins(declared).items() if name not in declared}
    scope = Scope(values, declared, ExpressionChecker(()))
    return _DisplayBuilder(scope, source).build(source.tree, 0)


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
            case Element():
                return self.scope.values[node.name]
            case Terms():
                terms = (
                    self.choice(x, depth) if x[1:] else self.build(x[0], depth) for x in node.parts
                )
                return algebra.combine(sympy.Add, list(terms))
            case ast.Constant(value=float() | int() as value):
                return algebra.number(value)
            case ast.BoolOp():
                return self.logic(
                    "and" if isinstance(node.op, ast.And) else "or", node.values, depth
                )
            case ast.UnaryOp(op=ast.Not()):
                return self.logic("not", [node.operand], depth)
            case ast.GeneratorExp():
                raise SettingError('"for" outside a sum', "Write sum(x[j] for j in group).")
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
        name = element_name(token.text, token.indices)
        if name in self.scope.values:
            return self.scope.values[name]
        if name in function_names(self.scope.summaries):
            raise SettingError(f'"{name}" without its argument', f"Write {SIGNATURES[name]}.")
        hint = unknown_name_hint(name, self.scope.values, self.scope.declared)
        raise SettingError(f'unknown name "{shorten(name)}"', hint)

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
            if isinstance(operator, ast.In):
                raise SettingError('"in" outside the range of a sum', "To compare, write ==.")
            if isinstance(operator, ast.Gt | ast.GtE):
                left, right = right, left
            switch = {ast.Lt: Less, ast.Gt: Less, ast.LtE: LessEqual, ast.GtE: LessEqual}
            test = algebra.compare(switch.get(type(operator), Equal), left, right)
            tests.append(1 - test if isinstance(operator, ast.NotEq) else test)
        return sympy.Mul(*tests)

    def logic(self, word: str, operands: list[ast.expr], depth: int) -> Expr:
        """Build `and`, `or` or `not`. A later operand may be undefined where it is not needed."""
        if word == "not" and isinstance(operands[0], ast.BinOp):
            hint = "Put the whole condition in the brackets: not(a + b > c)."
            raise SettingError('"not" is applied to arithmetic', hint)
        result, *rest = (algebra.truth(self.build(operand, depth)) for operand in operands)
        for other in rest:
            result = If(result, other, 0) if word == "and" else If(result, 1, other)
        return If(result, 0, 1) if word == "not" else result

    def choice(self, arguments: list[ast.expr], depth: int) -> Expr:
        condition = algebra.truth(self.build(arguments[0], depth))
        if condition.is_Number:
            # The other branch may be undefined, as in if(i == j, 0, 1/(i - j)).
            self.check_names(arguments[2 if condition else 1])
            return self.build(arguments[1 if condition else 2], depth)
        return If(condition, *(self.build(branch, depth) for branch in arguments[1:]))

    def check_names(self, tree: ast.expr) -> None:
        called = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
        for node in ast.walk(tree):
            if isinstance(node, ast.Name) and node not in called:
                self.build(node, 0)

    def call(self, callee: ast.Name, arguments: list[ast.expr], depth: int) -> Expr:
        name = self.function_name(callee, arguments)
        count = SIGNATURES[name].count(",") + 1
        if len(arguments) < 2 if "..." in SIGNATURES[name] else len(arguments) != count:
            hint = f"Write {SIGNATURES[name]}."
            if name == "max" and self.scope.summaries:
                hint += " The highest value over time is peak(x)."
            raise SettingError(f'the wrong number of arguments to "{name}"', hint)
        if name in ("step", "pulse"):
            return self.step_or_pulse(name, arguments, depth)
        if name in FOR_OUTPUTS:
            return self.summary(name, arguments, depth)
        if name in ("and", "or", "not"):
            return self.logic(name, arguments, depth)
        if name == "if":
            return self.choice(arguments, depth)
        parts = [self.build(argument, depth) for argument in arguments]
        if name in FUNCTIONS:
            return algebra.function(name, parts[0])
        if name == "mod":
            return symbols.Mod(*parts)
        if name == "sum":
            raise SettingError("sum() has no groups to add up")
        return extreme(sympy.Min if name == "min" else sympy.Max, parts)

    def step_or_pulse(self, name: str, arguments: list[ast.expr], depth: int) -> Expr:
        switches = []
        for argument in arguments:
            time = self.build(argument, depth)
            at_start = time.xreplace({x: sympy.Dummy() for x in self.scope.event_parameters})
            if at_start != time and not self.scope.checker.check(at_start).uses:
                switches.append(LessEqual(time, symbols.TIME))
            else:
                switches.append(Step(self.constant(argument, depth, name)))
        if name == "step":
            return switches[0]
        if (length := switches[1].args[0] - switches[0].args[0]).is_number and length <= 0:
            hint = "The second argument is the time that it ends, not its length."
            raise SettingError("a pulse that does not end after it starts", hint)
        return switches[0] * (1 - switches[1])

    def function_name(self, callee: ast.Name, arguments: list[ast.expr]) -> str:
        name, typed = self.syntax.token(callee).text, self.syntax.typed(callee)
        if name in function_names(self.scope.summaries) and name not in self.scope.declared:
            return name
        if name in self.scope.declared or name in self.scope.values:
            hint = f'Did you mean "{typed}*(...)"?'
            if name in SIGNATURES:
                hint += f' The model\'s own "{name}" hides the function; rename it to use both.'
            elif [self.syntax.typed(argument) for argument in arguments] == ["t"]:
                hint = f'Write "{typed}" without "(t)".'
            elif isinstance(self.scope.values.get(name), symbols.Series):
                hint = "A series is read at time t. For a lag, add a copy with an earlier `origin`."
            elif self.scope.summaries:
                hint += f" Its value at one time is at({typed}, time)."
            raise SettingError(f'"{shorten(name)}" is used as a function', hint, token=f"{typed}(")
        hint = unknown_function_hint(name, self.scope.summaries)
        raise SettingError(f'unknown function "{shorten(name)}"', hint, token=typed)

    def summary(self, name: str, arguments: list[ast.expr], depth: int) -> Expr:
        inner = self.build(arguments[0], depth)
        uses = self.scope.checker.check(inner).uses
        if uses & (Uses.SUMMARY | Uses.R0):
            found = "R0" if Uses.R0 in uses else "another summary"
            hint = "It is a single number already, so move it outside: peak(I) / final(S)."
            raise SettingError(f"{name}() cannot hold {found}", hint)
        if Uses.INCREASE in uses:
            hint = (
                "It is known only at the output times. Use the rate itself, as in peak(infection)."
            )
            raise SettingError(f"{name}() cannot hold increase()", hint)
        if name == "running_total":
            return symbols.RunningTotal(self.scope.checker.with_steps(rates.unmarked(inner)))
        if name == "increase":
            if not rates.is_rate(inner, self.scope.checker):
                return symbols.Increase(inner)
            return symbols.Increase(self.summary("running_total", arguments, depth))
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
        names = [name for name in ast.walk(node) if isinstance(name, ast.Name | Element)]
        values = self.scope.values
        offender = next(
            name
            for name in sorted(names, key=lambda name: name.lineno)
            if (text := getattr(name, "name", "") or self.syntax.token(name).text) in _VARYING
            or (text in values and check(values[text]).uses)
        )
        typed = self.syntax.typed(offender)
        message = f'"{typed}" is not a parameter, so it cannot stand'
        if values.get(text) in self.scope.event_parameters:
            message = f'an event changes "{typed}", so it cannot stand'
            hint = f'To act when that time comes, write when = "t >= {typed}".'
        if function:
            hint = f"The time in {SIGNATURES[function]} is a number or an expression of parameters."
            raise SettingError(f"{message} as a time", hint)
        usual = "Use numbers and parameters. A parameter such as I0 can give a state's first value."
        raise SettingError(message, hint or usual, token=typed)


class _DisplayBuilder(_Builder):
    """Builds an expression that was already checked. Every name is a symbol, and sums stay."""

    def value(self, node: ast.Name) -> Expr:
        token = self.syntax.token(node)
        if token.kind == "number" or token.text in self.scope.values:
            return super().value(node)
        return symbols.symbol(element_name(token.text, token.indices))

    def call(self, callee: ast.Name, arguments: list[ast.expr], depth: int) -> Expr:
        if self.syntax.token(callee).text != "sum":
            return super().call(callee, arguments, depth)
        if not isinstance(loop := arguments[0], ast.GeneratorExp):
            return symbols.Sum(self.build(loop, depth))
        ranges = [
            " ".join(self.syntax.text[slice(*self.span(each))].split()) for each in loop.generators
        ]
        return symbols.Sum(self.build(loop.elt, depth), *map(symbols.symbol, ranges))

    def span(self, loop: ast.comprehension) -> tuple[int, int]:
        """Return where a range such as `j in age if j != age` stands in the text."""
        last = self.syntax.tokens_of([loop.iter, *loop.ifs][-1])[-1]
        return self.syntax.token(loop.target).start, last.end
