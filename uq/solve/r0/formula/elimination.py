"""Solve equations symbolically by elimination, and keep the formulas short enough to read."""

import itertools
import math
from collections import Counter
from collections.abc import Collection, Mapping

import sympy

from uq.model.symbols import Expr, symbol
from uq.symbolic.derivatives import ONE, ZERO, ForwardDiff, symbols_in
from uq.symbolic.lambdify import evaluate, sign_at

MAX_INLINE_SIZE = 16
"""A larger expression gets a name. Sizes count names and numbers, as `size` does."""
MAX_FACTORING_SIZE = 90
"""Factoring a larger expression takes too long."""
MAX_POLYNOMIAL_SIZE = 600
"""A sum is not factored if its expanded terms times its symbols number more than this."""


class NoFormulaError(Exception):
    """There is no closed form that these methods can find."""


def size(expr: Expr) -> int:
    """Return how many names and numbers a reader sees in an expression."""
    return sum(map(size, expr.args)) if expr.args else int(expr != -1)


class Eliminator:
    """Solves and simplifies, and gives names to long subexpressions.

    `point` is a numeric solution, with a value for every symbol. It decides which root of a
    nonlinear equation is meant, and which sign an expression has.
    """

    def __init__(self, point: Mapping[Expr, float]) -> None:
        self.point = dict(point)
        self.named: dict[Expr, Expr] = {}
        """The formula for each name. Each comes after the names that it uses."""
        self.abbreviations: list[Expr] = []
        """The names that stand for nothing but a long expression."""
        self.fractions: dict[Expr, Expr] = {}
        """The fraction that each symbol from `hide_fractions` stands for."""

    def hide_fractions(self, expr: Expr) -> Expr:
        """Put symbols in place of fractions, so that g + 0.14 does not become (50*g + 7)/50."""
        if expr.is_Rational and not expr.is_Integer:
            x = symbol(f"@fraction {abs(expr)}")
            self.point[x], self.fractions[x] = float(abs(expr)), abs(expr)
            return x if expr > 0 else -x
        if expr.is_Pow:
            return self.hide_fractions(expr.base) ** expr.exp
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(self.hide_fractions, expr.args))
        return expr

    def restore_fractions(self, expr: Expr) -> Expr:
        """Put the fractions back. A divisor such as 0.013 stays below the line, as it was typed."""
        if not expr.args:
            return self.fractions.get(expr, expr)
        parts = [self.restore_fractions(part) for part in expr.args]
        if expr.func is sympy.Max or (
            expr.is_Pow and parts[0].is_Rational and parts[0].p != 1 and parts[1] == -1
        ):
            return expr.func(*parts, evaluate=False)
        if not expr.is_Mul:
            return expr.func(*parts)
        divisors = [x for x in parts if x.is_Pow and x.base.is_Rational and x.exp == -1]
        number = sympy.Mul(*(x for x in parts if x.is_number and x not in divisors))
        rest = [x for x in parts if not x.is_number]
        for k, x in enumerate(rest):
            # SymPy writes sqrt(20*x) as 2*sqrt(5)*sqrt(x).
            if x.is_Pow and x.exp.is_Rational and not number.is_Rational:
                inside = number ** (1 / x.exp)
                if inside.is_Rational:
                    rest[k], number = sympy.Pow(inside * x.base, x.exp, evaluate=False), ONE
        return sympy.Mul(*(x for x in (number, *divisors, *rest) if x != 1), evaluate=False)

    def value(self, expr: Expr) -> float:
        return float(evaluate([expr], self.point)[0])

    def vanishes(self, expr: Expr) -> bool:
        return bool(sign_at(expr, self.point) == 0)

    def new_symbol(self, name: str) -> Expr:
        """Return a symbol like `name` that is not yet in use."""
        return next(x for k in itertools.count() if (x := symbol(name + "x" * k)) not in self.point)

    def name(self, name: str, expr: Expr) -> Expr:
        """Return a new symbol that stands for the expression."""
        x = self.new_symbol(name)
        self.point[x], self.named[x] = self.value(expr), expr
        return x

    def abbreviate(self, expr: Expr) -> Expr:
        """Return the expression if it is short, or else a name for it."""
        expr = self.simplify(expr, thorough=False)
        has_fractions = expr.is_Add and any(sympy.denom(part) != 1 for part in expr.args)
        if size(expr) <= (MAX_INLINE_SIZE // 3 if has_fractions else MAX_INLINE_SIZE):
            return expr
        if self.value(expr) < 0:
            return -self.abbreviate(-expr)
        if known := [x for x in self.abbreviations if self.named[x] == expr]:
            return known[0]
        self.abbreviations.append(self.name(f"@{len(self.abbreviations)}", expr))
        return self.abbreviations[-1]

    def substitute_names(self, expr: Expr) -> Expr:
        for x in reversed(self.named):
            expr = expr.xreplace({x: self.named[x]})
        return expr

    def simplify(self, expr: Expr, thorough: bool = True) -> Expr:
        """Return the shortest of a few equivalent forms, with each bracket made positive."""
        if expr.func is sympy.Max:
            return sympy.Max(*(self.simplify(part, thorough) for part in expr.args), evaluate=False)
        if expr.is_Pow and not expr.exp.is_Integer:
            return sympy.Pow(self.simplify(expr.base, thorough), expr.exp)
        forms = [expr, sympy.factor_terms(expr)]
        if size(expr) <= MAX_FACTORING_SIZE and not expr.has(sympy.Max, sympy.Min):
            forms.insert(0, sympy.factor_terms(sympy.together(expr)))
            if thorough:
                forms.insert(0, _factor_groups(_factored(forms[0])))
        if thorough and expr.is_Add and _too_large(forms[0]):
            forms.append(sympy.Add(*map(self.simplify, expr.args)))
        forms = list(map(self._normalise_signs, forms))
        return min(forms, key=lambda form: size(form) + 3 * _nested_fractions(form))

    def _normalise_signs(self, expr: Expr) -> Expr:
        if expr.is_Add:
            return sympy.Add(*map(self._normalise_signs, expr.args))
        factors = []
        for factor in sympy.Mul.make_args(expr):
            base, power = factor.as_base_exp()
            if base.is_Add and power.is_Integer:
                sign = -1 if self.value(base) < 0 else 1
                factors += [sympy.S(sign) ** power, self._normalise_signs(sign * base) ** power]
            else:
                factors.append(factor)
        return sympy.Mul(*factors)

    def solve(self, equations: Mapping[Expr, Expr]) -> tuple[dict[Expr, Expr], bool]:
        """Solve expressions that equal 0 for their keys, by eliminating one unknown at a time.

        Return each unknown in terms of those before it, and whether a root had to be chosen.
        """
        left, solved, branched = dict(equations), {}, False
        unknowns = set(equations)
        while left:
            key, x = self._pivot(left, unknowns)
            if x is None:
                left[key], branched = self._vanishing_factor(left[key], unknowns), True
                present = symbols_in(left[key]) & unknowns
                x = key if key in present else min(present, key=str)
            solved[x] = self._isolate(left.pop(key), x, unknowns)
            unknowns.remove(x)
            for other, equation in left.items():
                if x in symbols_in(equation):
                    left[other] = self._collect(equation.xreplace({x: solved[x]}), unknowns)
        return dict(reversed(solved.items())), branched

    def _pivot(self, left: Mapping[Expr, Expr], unknowns: set[Expr]) -> tuple[Expr, Expr | None]:
        """Choose the simplest linear equation and an unknown in it, or else the simplest of all."""
        order = sorted(left, key=lambda x: (len(symbols_in(left[x]) & unknowns), size(left[x])))
        for key in order:
            coefficients = _coefficients(left[key], unknowns) or {}
            if usable := [x for x in coefficients if not self.vanishes(coefficients[x])]:
                return key, key if key in usable else min(usable, key=str)
        return order[0], None

    def _vanishing_factor(self, equation: Expr, unknowns: set[Expr]) -> Expr:
        """Return the factor of a nonlinear equation that is 0 at the numeric solution."""
        if equation.has(sympy.Max, sympy.Min):
            raise NoFormulaError
        # Multiplying out would lose the brackets that the model was typed with.
        for factor in sympy.Mul.make_args(sympy.factor_terms(equation)):
            if _coefficients(factor, unknowns) and self.vanishes(factor):
                return factor
        numerator = sympy.numer(sympy.together(equation))
        factors = [part.as_base_exp()[0] for part in sympy.Mul.make_args(sympy.factor(numerator))]
        for f in sorted((f for f in factors if unknowns & symbols_in(f)), key=size):
            if self.vanishes(f) or (f.func is sympy.log and self.vanishes(f.args[0] - 1)):
                return f
        raise NoFormulaError

    def _isolate(self, equation: Expr, x: Expr, unknowns: set[Expr]) -> Expr:
        if coefficients := _coefficients(equation, [x]):
            return self._collect(-equation.xreplace({x: ZERO}) / coefficients[x], unknowns - {x})
        try:
            roots = sympy.solve(
                equation, x, check=False, simplify=False, cubics=False, quartics=False
            )
            return next(root for root in roots if self.vanishes(root - x))
        except (NotImplementedError, StopIteration, ValueError) as error:
            raise NoFormulaError from error

    def _collect(self, expr: Expr, unknowns: Collection[Expr]) -> Expr:
        """Rewrite a linear expression with one short coefficient for each unknown."""
        coefficients = _coefficients(expr, unknowns)
        if coefficients is None:
            return expr
        rest = self.abbreviate(expr.xreplace(dict.fromkeys(unknowns, ZERO)))
        terms = (self.abbreviate(coefficients[x]) * x for x in sorted(coefficients, key=str))
        return sympy.Add(rest, *terms)


def _coefficients(expr: Expr, unknowns: Collection[Expr]) -> dict[Expr, Expr] | None:
    """Return the coefficients of the unknowns, or None if the expression is not linear in them."""
    found = ForwardDiff(unknowns).gradient(expr)
    return found if all(symbols_in(each).isdisjoint(unknowns) for each in found.values()) else None


def _term_count(expr: Expr) -> int:
    """Return an upper bound on the number of terms in an expression that is multiplied out."""
    if expr.is_Add or expr.is_Mul:
        return (sum if expr.is_Add else math.prod)(map(_term_count, expr.args))
    if expr.is_Pow and expr.exp.is_Integer:
        return int(_term_count(expr.base) ** abs(int(expr.exp)))
    return 1


def _too_large(expr: Expr) -> bool:
    """Return whether a product has a factor that would take too long to factor further."""
    bases = (factor.as_base_exp()[0] for factor in sympy.Mul.make_args(expr))
    return any(_term_count(x) * len(symbols_in(x)) > MAX_POLYNOMIAL_SIZE for x in bases)


def _factored(expr: Expr) -> Expr:
    """Factor each part of a product that is small enough."""
    factors = sympy.Mul.make_args(expr)
    return sympy.Mul(*(x if _too_large(x) else sympy.factor(x) for x in factors))


def _factor_groups(expr: Expr) -> Expr:
    """Take common factors out of groups of a polynomial's terms, where that makes it shorter."""
    if expr.is_Mul or expr.is_Pow:
        return expr.func(*map(_factor_groups, expr.args))
    if not expr.is_Add or len(expr.args) < 4 or _too_large(expr):
        return expr
    counts = Counter(x for term in expr.args for x in symbols_in(term))
    x = max(sorted(counts, key=str), key=counts.__getitem__)
    without, having = expr.as_independent(x, as_Add=True)
    if without == 0:
        return expr
    grouped = sum(_factor_groups(sympy.factor(part)) for part in (having, without))
    return min(expr, grouped, key=size)


def _nested_fractions(expr: Expr) -> int:
    """Return how many fractions stand inside the factors of a product."""
    inner = (part for factor in sympy.Mul.make_args(expr) for part in factor.as_base_exp()[0].args)
    return 0 if expr.is_Add else sum(sympy.denom(part) != 1 for part in inner)
