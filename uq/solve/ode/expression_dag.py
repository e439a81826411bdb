"""Convert SymPy expressions to a directed acyclic graph (DAG) of simple operations.

Equal parts become one node (hash-consing). The graph does not depend on the model's names or on
SymPy's order of terms, so renaming a parameter reuses the compiled code.
"""

import hashlib
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce

import sympy

from uq.errors import InputError
from uq.model.functions import function_name
from uq.model.symbols import Equal, Expr, If, Less, LessEqual, Mod, Step
from uq.symbolic.graphs import post_order

# A long sum is added in pieces of this many terms, which the processor can compute in parallel.
MAX_CHAIN = 6
MAX_MULTIPLIED_POWER = 64

COMPARISONS = ("less", "less_equal")
ROUNDINGS = ("floor", "ceil")
_TESTS = {Less: "less", LessEqual: "less_equal", Equal: "equal", If: "if"}


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """One operation. Equal nodes of one `ExpressionDag` are the same object."""

    op: str
    args: tuple["Node", ...]
    value: float
    """The value of a "number", or the position of an "input", "state", "coefficient" or "piece"."""
    key: bytes
    """A digest of the whole expression."""
    on_states: bool
    on_time: bool

    @property
    def varies(self) -> bool:
        """Whether it can change within a run. If not, it is computed once, at the start."""
        return self.on_states or self.on_time

    @property
    def index(self) -> int:
        return int(self.value)


def walk(roots: Iterable[Node], into: Callable[[Node], bool] = lambda _: True) -> list[Node]:
    """List each node once, after its arguments. `into` says whose arguments to visit."""
    return post_order(roots, lambda node: node.args if into(node) else ())


def _ordered(nodes: Iterable[Node]) -> list[Node]:
    return sorted(nodes, key=lambda node: node.key)


class ExpressionDag:
    """Builds nodes. Each sum is arranged as constant factors times varying parts."""

    def __init__(self) -> None:
        self._nodes: dict[bytes, Node] = {}
        self._converted: dict[Expr, Node] = {}
        self.zero, self.one, self.time = self.number(0), self.number(1), self.node("time")

    def node(self, op: str, *args: Node, value: float = 0) -> Node:
        text = f"{op} {float(value)!r} ".encode() + b"".join(arg.key for arg in args)
        key = hashlib.blake2b(text, digest_size=16).digest()
        on_states = op == "state" or any(arg.on_states for arg in args)
        on_time = op in ("time", "step", "coefficient", "piece") or any(arg.on_time for arg in args)
        return self._nodes.setdefault(key, Node(op, args, value, key, on_states, on_time))

    def number(self, value: float) -> Node:
        return self.node("number", value=value)

    def declare(self, symbols: Mapping[Expr, Node]) -> None:
        self._converted.update(symbols)

    def times(self, a: Node, b: Node) -> Node:
        if a.op == b.op == "number":
            return self.number(a.value * b.value)
        return b if a is self.one else a if b is self.one else self.node("mul", a, b)

    def minus(self, a: Node, b: Node) -> Node:
        return a if b is self.zero else self.node("fma", self.number(-1), b, a)

    def convert(self, expr: Expr) -> Node:
        expr = sympy.S(expr)
        if expr not in self._converted:
            self._converted[expr] = self._convert(expr)
        return self._converted[expr]

    def _convert(self, expr: Expr) -> Node:
        if expr.is_Atom and not expr.is_Symbol:
            return self.number(float(expr))
        if expr.is_Add:
            return self._sum(expr.args)
        if expr.is_Mul or _divides(expr):
            return self.times(*self._split(expr))
        if expr.is_Pow:
            return self._power(self.convert(expr.base), expr.exp)
        return self._function(expr, [self.convert(arg) for arg in expr.args])

    def _function(self, expr: Expr, args: list[Node]) -> Node:
        if op := _TESTS.get(expr.func) or function_name(expr):
            return self.node(op, *args)
        if expr.func in (sympy.Min, sympy.Max):
            return self._fold(expr.func.__name__.lower(), args)
        if expr.func == Mod:
            return self.node("mod", *args, self.node("floor", self.node("div", *args)))
        if expr.func == Step and args[0].varies:
            return self.node("less_equal", args[0], self.time)
        if expr.func == Step:
            return self.node("step", args[0])
        raise InputError(f"the solver cannot work out {expr}")

    def _fold(self, op: str, nodes: Iterable[Node]) -> Node:
        return reduce(lambda a, b: self.node(op, a, b), _ordered(nodes))

    def _split(self, term: Expr) -> tuple[Node, Node]:
        """Split a product into its constant factor and its varying factor."""
        parts: dict[tuple[bool, bool], list[Node]] = {}
        for factor in sympy.Mul.make_args(term):
            below = _divides(factor)
            node = (
                self._power(self.convert(factor.base), -factor.exp)
                if below
                else self.convert(factor)
            )
            parts.setdefault((node.varies, below), []).append(node)

        def quotient(varies: bool) -> Node:
            first, *rest = _ordered(parts.get((varies, False), [self.one]))
            # Dividing first keeps S*I/N right in a dying population, where S*I would underflow.
            if below := parts.get((varies, True)):
                first = self.node("div", first, reduce(self.times, _ordered(below)))
            return reduce(self.times, rest, first)

        return quotient(False), quotient(True)

    def _sum(self, terms: Iterable[Expr]) -> Node:
        factors: dict[Node, list[Node]] = {}
        for constant, varying in map(self._split, terms):
            factors.setdefault(varying, []).append(constant)
        pairs = [(self._fold("add", factors[part]), part) for part in _ordered(factors)]
        # A term that needs no product starts the chain, and saves an operation.
        pairs.sort(key=lambda pair: self.one not in pair)
        pieces = []
        for start in range(0, len(pairs), MAX_CHAIN):
            total = self.times(*pairs[start])
            for constant, part in pairs[start + 1 : start + MAX_CHAIN]:
                if self.one in (constant, part):
                    total = self.node("add", total, self.times(constant, part))
                else:
                    total = self.node("fma", constant, part, total)
            pieces.append(total)
        return self._fold("add", pieces)

    def _power(self, base: Node, exponent: Expr) -> Node:
        power = float(exponent) if exponent.is_Number else math.nan
        if power == 1:
            return base
        if power == 0.5:
            return self.node("sqrt", base)
        if power.is_integer() and 1 < power <= MAX_MULTIPLIED_POWER:
            half = self._power(base, sympy.Integer(int(power) // 2))
            return self.times(self.times(half, half), base if power % 2 else self.one)
        return self.node("pow", base, self.convert(exponent))

    def rate(self, node: Node) -> Node | None:
        """Return b if the node is a + b*t for constants a and b, and None otherwise.

        A rounding of time counts as a constant, because the solver stops at each of its jumps.
        """
        if node.op == "time":
            return self.one
        if not node.varies or _rounds_time(node):
            return self.zero
        if node.op == "mod" and not (node.on_states or node.args[1].varies):
            return self.rate(node.args[0])
        if node.on_states or node.op not in ("add", "mul", "fma"):
            return None
        a, b, *rest = node.args
        if node.op == "add":
            products = [(self.one, a), (self.one, b)]
        elif a.varies and b.varies:
            return None
        else:
            products = [(b, a) if a.varies else (a, b), *((self.one, c) for c in rest)]
        terms = []
        for constant, part in products:
            if (rate := self.rate(part)) is None:
                return None
            terms.append(self.times(constant, rate))
        return self._fold("add", terms)

    def at_time_zero(self, node: Node) -> Node:
        if node.op == "time":
            return self.zero
        if not node.varies or _rounds_time(node):
            return node
        return self.node(node.op, *map(self.at_time_zero, node.args))


def _rounds_time(node: Node) -> bool:
    return node.op in ROUNDINGS and not node.on_states


def _divides(expr: Expr) -> bool:
    return bool(expr.is_Pow and expr.exp.is_Number and expr.exp.is_negative)
