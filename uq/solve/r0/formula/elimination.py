"""Algebra that stays readable: long results get names, and a numeric solution picks the branch."""

import itertools
import math
from collections import Counter
from collections.abc import Collection, Mapping

import sympy

from uq.model.symbols import Expr, symbol
from uq.symbolic.derivatives import ONE, ZERO, ForwardDiff, magnitude_bound, symbols_in
from uq.symbolic.lambdify import vectorize

SHORT = 16
"""Names and numbers in an expression that is written out in place."""
FACTORED = 90
"""Beyond this many, factoring takes too long."""
MAX_POLYNOMIAL_SIZE = 600
"""A sum is factored only if its terms, once multiplied out, times its symbols are no more."""


class NoFormulaError(Exception):
    """There is no closed form that these methods can find."""


def size(expr: Expr) -> int:
    """How many names and numbers a reader sees."""
    return sum(map(size, expr.args)) if expr.args else int(expr != -1)


class Eliminator:
    """`point` has a value for every symbol, at which all that is solved for is known."""

    def __init__(self, point: Mapping[Expr, float]) -> None:
        self.point = dict(point)
        self.named: dict[Expr, Expr] = {}
        """Each name's formula, after the names that it uses."""
        self.helpers: list[Expr] = []
        """The names that stand for nothing but a long expression."""
        self.fractions: dict[Expr, Expr] = {}
        """The model's fractions, by the symbols that stand for them during the algebra."""

    def protect(self, expr: Expr) -> Expr:
        """Put symbols in place of fractions, so that g + 0.14 does not become (50*g + 7)/50."""
        if expr.is_Rational and not expr.is_Integer:
            x = symbol(f"@fraction {abs(expr)}")
            self.point[x], self.fractions[x] = float(abs(expr)), abs(expr)
            return x if expr > 0 else -x
        if expr.is_Pow:
            return self.protect(expr.base) ** expr.exp
        return expr.func(*map(self.protect, expr.args)) if expr.is_Add or expr.is_Mul else expr

    def restore(self, expr: Expr) -> Expr:
        """Put the fractions back. A divisor such as 0.013 stays below the line, as it was typed."""
        if not expr.args:
            return self.fractions.get(expr, expr)
        parts = [self.restore(part) for part in expr.args]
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
            if (
                x.is_Pow
                and x.exp.is_Rational
                and not number.is_Rational
                and (number ** (1 / x.exp)).is_Rational
            ):
                rest[k], number = (
                    sympy.Pow(number ** (1 / x.exp) * x.base, x.exp, evaluate=False),
                    ONE,
                )
        return sympy.Mul(*(x for x in (number, *divisors, *rest) if x != 1), evaluate=False)

    def value(self, expr: Expr) -> float:
        needs = list(symbols_in(expr))
        return float(vectorize([expr], needs)(*(self.point[x] for x in needs))[0])

    def vanishes(self, expr: Expr) -> bool:
        return abs(self.value(expr)) <= 1e-9 * self.value(magnitude_bound(expr))

    def fresh(self, name: str) -> Expr:
        """A symbol that the model does not have."""
        return next(x for k in itertools.count() if (x := symbol(name + "x" * k)) not in self.point)

    def name(self, name: str, expr: Expr) -> Expr:
        x = self.fresh(name)
        self.point[x], self.named[x] = self.value(expr), expr
        return x

    def brief(self, expr: Expr) -> Expr:
        """The expression if it is short, or else a name for it."""
        expr = self.tidy(expr, thorough=False)
        stacked = expr.is_Add and any(sympy.denom(part) != 1 for part in expr.args)
        if size(expr) <= (SHORT // 3 if stacked else SHORT):
            return expr
        if self.value(expr) < 0:
            return -self.brief(-expr)
        if known := [x for x in self.helpers if self.named[x] == expr]:
            return known[0]
        self.helpers.append(self.name(f"@{len(self.helpers)}", expr))
        return self.helpers[-1]

    def written_out(self, expr: Expr) -> Expr:
        for x in reversed(self.named):
            expr = expr.xreplace({x: self.named[x]})
        return expr

    def tidy(self, expr: Expr, thorough: bool = True) -> Expr:
        """The shortest of a few forms, with each bracket turned so that it is positive."""
        if expr.func is sympy.Max:
            return sympy.Max(*(self.tidy(part, thorough) for part in expr.args), evaluate=False)
        if expr.is_Pow and not expr.exp.is_Integer:
            return sympy.Pow(self.tidy(expr.base, thorough), expr.exp)
        forms = [expr, sympy.factor_terms(expr)]
        if size(expr) <= FACTORED and not expr.has(sympy.Max, sympy.Min):
            forms.insert(0, sympy.factor_terms(sympy.together(expr)))
            if thorough:
                forms.insert(0, _grouped(_factored(forms[0])))
        if thorough and expr.is_Add and _too_large(forms[0]):
            forms.append(sympy.Add(*map(self.tidy, expr.args)))
        return min(map(self._positive, forms), key=lambda form: size(form) + 3 * _storeys(form))

    def _positive(self, expr: Expr) -> Expr:
        if expr.is_Add:
            return sympy.Add(*map(self._positive, expr.args))
        factors = []
        for factor in sympy.Mul.make_args(expr):
            base, power = factor.as_base_exp()
            if base.is_Add and power.is_Integer:
                sign = -1 if self.value(base) < 0 else 1
                factors += [sympy.S(sign) ** power, self._positive(sign * base) ** power]
            else:
                factors.append(factor)
        return sympy.Mul(*factors)

    def solve(self, equations: Mapping[Expr, Expr]) -> tuple[dict[Expr, Expr], bool]:
        """Eliminate the unknowns that are the keys, one by one. Each expression equals 0.

        Gives each unknown in terms of those before it, and whether a branch had to be chosen.
        """
        left, solved, branched = dict(equations), {}, False
        unknowns = set(equations)
        while left:
            key, x = self._pivot(left, unknowns)
            if x is None:
                left[key], branched = self._branch(left[key], unknowns), True
                x = (
                    key
                    if key in symbols_in(left[key]) & unknowns
                    else self._any(left[key], unknowns)
                )
            solved[x] = self._isolate(left.pop(key), x, unknowns)
            unknowns.remove(x)
            for other, equation in left.items():
                if x in symbols_in(equation):
                    left[other] = self._collect(equation.xreplace({x: solved[x]}), unknowns)
        return dict(reversed(solved.items())), branched

    def _pivot(self, left: Mapping[Expr, Expr], unknowns: set[Expr]) -> tuple[Expr, Expr | None]:
        """The simplest linear equation and an unknown in it; failing that, the simplest of all."""
        order = sorted(
            left, key=lambda key: (len(symbols_in(left[key]) & unknowns), size(left[key]))
        )
        for key in order:
            slopes = _linear(left[key], unknowns) or {}
            if usable := [x for x in slopes if not self.vanishes(slopes[x])]:
                return key, key if key in usable else min(usable, key=str)
        return order[0], None

    def _branch(self, equation: Expr, unknowns: set[Expr]) -> Expr:
        """The factor of a nonlinear equation that is 0 at the known solution."""
        if equation.has(sympy.Max, sympy.Min):
            raise NoFormulaError
        # Multiplying out would lose the brackets that the model was typed with.
        for factor in sympy.Mul.make_args(sympy.factor_terms(equation)):
            if _linear(factor, unknowns) and self.vanishes(factor):
                return factor
        top = sympy.numer(sympy.together(equation))
        factors = [part.as_base_exp()[0] for part in sympy.Mul.make_args(sympy.factor(top))]
        factors = [f for f in factors if unknowns & symbols_in(f) and self._solved_by(f)]
        if not factors:
            raise NoFormulaError
        return min(factors, key=size)

    def _solved_by(self, factor: Expr) -> bool:
        return self.vanishes(factor) or (
            factor.func is sympy.log and self.vanishes(factor.args[0] - 1)
        )

    @staticmethod
    def _any(equation: Expr, unknowns: set[Expr]) -> Expr:
        return min(symbols_in(equation) & unknowns, key=str)

    def _isolate(self, equation: Expr, x: Expr, unknowns: set[Expr]) -> Expr:
        if slopes := _linear(equation, [x]):
            return self._collect(-equation.xreplace({x: ZERO}) / slopes[x], unknowns - {x})
        try:
            roots = sympy.solve(
                equation, x, check=False, simplify=False, cubics=False, quartics=False
            )
            return next(root for root in roots if self.vanishes(root - x))
        except (NotImplementedError, StopIteration, ValueError) as error:
            raise NoFormulaError from error

    def _collect(self, expr: Expr, unknowns: Collection[Expr]) -> Expr:
        """A linear expression with one brief coefficient for each unknown."""
        slopes = _linear(expr, unknowns)
        if slopes is None:
            return expr
        rest = self.brief(expr.xreplace(dict.fromkeys(unknowns, ZERO)))
        return sympy.Add(rest, *(self.brief(slopes[x]) * x for x in sorted(slopes, key=str)))


def _linear(expr: Expr, unknowns: Collection[Expr]) -> dict[Expr, Expr] | None:
    """The coefficients of the unknowns, if the expression is linear in them."""
    slopes = ForwardDiff(unknowns).slopes(expr)
    return slopes if all(symbols_in(s).isdisjoint(unknowns) for s in slopes.values()) else None


def _term_count(expr: Expr) -> int:
    """Return an upper bound on the number of terms in an expression that is multiplied out."""
    if expr.is_Add or expr.is_Mul:
        return (sum if expr.is_Add else math.prod)(map(_term_count, expr.args))
    return (
        _term_count(expr.base) ** abs(int(expr.exp)) if expr.is_Pow and expr.exp.is_Integer else 1
    )


def _too_large(expr: Expr) -> bool:
    """Return whether a product has a factor that would take too long to factor further."""
    bases = (factor.as_base_exp()[0] for factor in sympy.Mul.make_args(expr))
    return any(_term_count(x) * len(symbols_in(x)) > MAX_POLYNOMIAL_SIZE for x in bases)


def _factored(expr: Expr) -> Expr:
    """Factor each part of a product that is small enough."""
    factors = sympy.Mul.make_args(expr)
    return sympy.Mul(*(x if _too_large(x) else sympy.factor(x) for x in factors))


def _grouped(expr: Expr) -> Expr:
    """A polynomial with common factors drawn out of some of its terms, where that is shorter."""
    if expr.is_Mul or expr.is_Pow:
        return expr.func(*map(_grouped, expr.args))
    if not expr.is_Add or len(expr.args) < 4 or _too_large(expr):
        return expr
    counts = Counter(x for term in expr.args for x in symbols_in(term))
    x = max(sorted(counts, key=str), key=counts.__getitem__)
    without, having = expr.as_independent(x, as_Add=True)
    if without == 0:
        return expr
    return min(expr, sum(_grouped(sympy.factor(part)) for part in (having, without)), key=size)


def _storeys(expr: Expr) -> int:
    """How many fractions stand inside a product or a divisor."""
    inner = (part for factor in sympy.Mul.make_args(expr) for part in factor.as_base_exp()[0].args)
    return 0 if expr.is_Add else sum(sympy.denom(part) != 1 for part in inner)
