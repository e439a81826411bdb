"""Compiles symbolic expressions to NumPy functions, and evaluates a model's parameters."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
import sympy

from uq.arrays import Floats
from uq.model.functions import FUNCTIONS, function_name, remainder
from uq.model.piecewise import PiecewiseLinear
from uq.model.symbols import TIME, Expr, Series, Step, symbol
from uq.model.system import System
from uq.symbolic.derivatives import magnitude_bound, symbols_in
from uq.symbolic.graphs import Item, post_order

# Python's compiler recurses once for each operator, so a statement holds only so many.
MAX_TERMS, MAX_DEPTH = 16, 6
ROUNDING = 1e-9
"""A sum counts as 0 if it is below this fraction of the sum of its terms' absolute values."""


def _switch(compare: np.ufunc) -> Callable[[Floats, Floats], Floats]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


NUMPY: dict[str, Any] = {
    # SymPy may write these as it simplifies or differentiates, although users cannot.
    "heaviside": np.heaviside,
    "atan2": np.arctan2,
    "arg": np.angle,
    **{name: function.numeric for name, function in FUNCTIONS.items()},
    "mod": remainder,
    "choose": lambda test, a, b: np.where(np.isnan(test), np.nan, np.where(test != 0, a, b)),
    "min": np.minimum,
    "max": np.maximum,
    # np.power takes shortcuts that depend on the arrays' sizes, which would change the last bit.
    "power": np.float_power,
    "less": _switch(np.less),
    "less_equal": _switch(np.less_equal),
    "equal": _switch(np.equal),
    "nan": math.nan,
    "inf": math.inf,
}
"""Every name that printed code uses, besides the variables."""

# SymPy writes these where it cannot prove a value real, or differentiates a switch.
_IDENTITY = (sympy.re, sympy.conjugate)
_ZERO = (sympy.im, sympy.DiracDelta, sympy.Derivative, sympy.Subs)


class _NumpyPrinter:
    """Turns expressions into Python statements that compute each shared part once.

    `names` gives the code for each symbol, such as "x0". A model's own names never reach the code.
    """

    def __init__(self, names: Mapping[Expr, str]) -> None:
        self._code = dict(names)
        self._lines: list[str] = []
        self.tables: list[PiecewiseLinear] = []
        """The data of each series that the code calls."""

    def emit(self, exprs: Iterable[Expr]) -> list[str]:
        """Return the statements of a function that returns a list with each expression's value."""
        roots = [sympy.S(expr) for expr in exprs]
        order = post_order(roots, self._parts)
        uses = Counter(chain(roots, *map(self._parts, order)))
        depth: dict[Expr, int] = {}
        for node in (each for each in order if each not in self._code):
            code = self._print(node)
            depth[node] = 1 + max((depth.get(part, 0) for part in self._parts(node)), default=-1)
            if depth[node] and (uses[node] > 1 or depth[node] >= MAX_DEPTH):
                code, depth[node] = self._store(code), 0
            self._code[node] = code
        return [*self._lines, f"return [{', '.join(self._code[root] for root in roots)}]"]

    def _store(self, code: str) -> str:
        """Assign code to a new variable, and return its name."""
        if code.isidentifier():
            return code
        name = f"v{len(self._lines)}"
        self._lines.append(f"{name} = {code}")
        return name

    def _power(self, base: str, exponent: Expr) -> str:
        """Return the code for `base` to a power that is not a negative number."""
        if exponent == 1:
            return base
        if exponent == sympy.S.Half:
            return f"sqrt({base})"
        if exponent.is_Integer and exponent <= 4:
            return f"({'*'.join([self._store(base)] * int(exponent))})"
        code = self._print(exponent) if exponent.is_Number else self._code[exponent]
        return f"power({base}, {code})"

    def _parts(self, node: Expr) -> Sequence[Expr]:
        if node.is_Mul:
            return [part.base if self._is_divisor(part) else part for part in node.args]
        if node.func == Step or isinstance(node, Series):
            return [*node.args, TIME]
        return () if isinstance(node, _ZERO) else node.args

    def _is_divisor(self, node: Expr) -> bool:
        return bool(node.is_Pow and node.exp.is_Number and node.exp < 0)

    def _print(self, node: Expr) -> str:
        if isinstance(node, Series):
            self.tables.append(node.table)
            return f"tables[{len(self.tables) - 1}]({self._code[TIME]})"
        if node.is_Symbol:
            raise ValueError(f"{node} is not among the symbols")
        if node.is_Atom:
            return f"({_as_float(node)!r})"
        if isinstance(node, _ZERO):
            return "0.0"
        if node.is_Mul or self._is_divisor(node):
            return self._product(sympy.Mul.make_args(node))
        arguments = [self._code[part] for part in node.args]
        if node.is_Add:
            return self._chain(arguments[0], [f" + {term}" for term in arguments[1:]])
        if node.is_Pow:
            return self._power(arguments[0], node.exp)
        return self._function(node, arguments)

    def _product(self, factors: Sequence[Expr]) -> str:
        above = [self._code[part] for part in factors if not self._is_divisor(part)] or ["1.0"]
        below = [self._power(self._code[x.base], -x.exp) for x in factors if self._is_divisor(x)]
        return self._chain(above[0], [f"*{f}" for f in above[1:]] + [f"/{f}" for f in below])

    def _chain(self, code: str, rest: Sequence[str]) -> str:
        for count, operation in enumerate(rest, 1):
            code += operation
            if count % MAX_TERMS == 0:
                code = self._store(code)
        return f"({code})"

    def _function(self, node: Expr, arguments: list[str]) -> str:
        name = function_name(node) or type(node).__name__.lower()
        if isinstance(node, _IDENTITY):
            return arguments[0]
        if node.func == Step:
            return f"less_equal({arguments[0]}, {self._code[TIME]})"
        if name in ("min", "max"):
            code = arguments[0]
            for argument in arguments[1:]:
                code = self._store(f"{name}({code}, {argument})")
            return code
        name = "choose" if name == "if" else name
        if name not in NUMPY:
            raise ValueError(f"{node.func} has no numeric form")
        return f"{name}({', '.join(arguments)})"


def _as_float(atom: Expr) -> float:
    try:
        return float(atom.p / atom.q if atom.is_Rational else atom)
    except OverflowError:
        return math.inf if atom.p > 0 else -math.inf
    except TypeError:  # The number is complex, or comes from a division by zero.
        return math.nan


class Vectorized:
    """A compiled list of expressions. It is pickled as its source text."""

    def __init__(self, source: str, tables: Sequence[PiecewiseLinear] = ()) -> None:
        self.source, self._tables, namespace = source, tables, {**NUMPY, "tables": tables}
        exec(compile(source, "<uq expressions>", "exec"), namespace)
        self.raw: Callable[..., list[Floats | float]] = namespace["function"]
        """The function itself. It neither broadcasts nor copies its results, and NumPy may warn."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Vectorized, (self.source, self._tables)

    def __call__(self, *values: Floats | float) -> list[Floats]:
        arrays = [np.asarray(value, dtype=float) for value in values]
        shape = np.broadcast_shapes(*{array.shape for array in arrays})
        with np.errstate(all="ignore"):
            return [np.full(shape, result, dtype=float) for result in self.raw(*arrays)]


def vectorize(exprs: Iterable[Expr], symbols: Iterable[Expr]) -> Vectorized:
    """Return a function that takes a value for each symbol, and gives one for each expression.

    The results are new arrays of the arguments' common shape. An undefined value is NaN or
    infinite, with no warning.
    """
    listed = list(symbols)
    arguments = [f"x{index}" for index in range(len(listed))]
    printer = _NumpyPrinter(dict(zip(listed, arguments, strict=True)))
    lines = [f"def function({', '.join(arguments)}):", *printer.emit(exprs)]
    return Vectorized("\n    ".join(lines), printer.tables)


def evaluate(exprs: Iterable[Expr], values: Mapping[Expr, Floats | float]) -> list[Floats]:
    """Return the value of each expression. The compiled code is kept for the next call."""
    needs, function = _compiled(*exprs)
    return function(*(values[x] for x in needs))


@lru_cache(maxsize=16_384)
def _compiled(*exprs: Expr) -> tuple[list[Expr], Vectorized]:
    needs = list(symbols_in(*exprs))
    return needs, vectorize(exprs, needs)


def sign_at(expr: Expr, values: Mapping[Expr, Floats | float]) -> Floats:
    """Return the sign of an expression, which is 0 where its terms cancel apart from rounding."""
    net, gross = evaluate([expr, magnitude_bound(expr)], values)
    return np.where(abs(net) <= ROUNDING * gross, 0.0, np.sign(net))


def parameter_values(
    system: System, given: Mapping[str, Floats | float], n: int
) -> dict[str, Floats]:
    """Return each parameter as an (n,) array. A derived one that is not given is computed."""
    values = dict(zip(system.parameters, np.empty((len(system.parameters), n)), strict=True))
    for name, parameter in system.parameters.items():
        if name in given:
            values[name][:] = given[name]
        elif (expr := parameter.value).is_Number:
            values[name].fill(_as_float(expr))
        else:
            (values[name][:],) = evaluate([expr], {x: values[x.name] for x in symbols_in(expr)})
    return values


def by_symbol(named: Mapping[str, Item]) -> dict[Expr, Item]:
    return {symbol(name): value for name, value in named.items()}
