"""The code for a graph's values, derivatives and error bounds."""

import math
from collections.abc import Callable, Iterable

from uq.solve.ode.codegen import vector_math as elementary
from uq.solve.ode.codegen.simd_ir import Code, Flags, Number, Vec
from uq.solve.ode.expression_dag import Node, walk
from uq.solve.ode.layout import Header, Layout

ByState = Callable[[int], Vec]

BASE_TOLERANCES = 100.0
"""Inside a step, a state may be wrong by this many absolute tolerances."""


def _switch(holds: Flags, a: Vec, b: Vec) -> Vec:
    return a.either_nan(b).choose(math.nan, holds.number())


_VALUES: dict[str, Callable[..., Vec]] = {
    "add": lambda a, b: a + b,
    "mul": lambda a, b: a * b,
    "div": lambda a, b: a / b,
    "fma": Vec.fma,
    "sqrt": Vec.sqrt,
    "abs": abs,
    "min": lambda a, b: a.either_nan(b).choose(math.nan, a.at_most(b)),
    "max": lambda a, b: a.either_nan(b).choose(math.nan, a.at_least(b)),
    "less": lambda a, b: _switch(a < b, a, b),
    "less_equal": lambda a, b: _switch(a <= b, a, b),
    "equal": lambda a, b: _switch(a.equals(b), a, b),
    "pow": elementary.power,
    "exp": elementary.exp,
    "log": elementary.log,
    "sin": elementary.sin,
    "cos": elementary.cos,
    "tanh": elementary.tanh,
}

# From a node's value and its arguments, its derivative by each argument. LLVM drops those unused.
_PARTIALS: dict[str, Callable[..., tuple[Number, ...]]] = {
    "add": lambda v, a, b: (1, 1),
    "mul": lambda v, a, b: (b, a),
    "div": lambda v, a, b: (1 / b, -v / b),
    "fma": lambda v, a, b, c: (b, a, 1),
    "sqrt": lambda v, a: (0.5 / v,),
    "abs": lambda v, a: ((a < 0).choose(-1, 1),),
    "min": lambda v, a, b: ((a < b).number(), (a >= b).number()),
    "max": lambda v, a, b: ((a > b).number(), (a <= b).number()),
    "pow": lambda v, a, b: (b * elementary.power(a, b - 1), v * elementary.log(a)),
    "exp": lambda v, a: (v,),
    "log": lambda v, a: (1 / a,),
    "sin": lambda v, a: (elementary.cos(a),),
    "cos": lambda v, a: (-elementary.sin(a),),
    "tanh": lambda v, a: (1 - v * v,),
}
_SINGULAR = ("sqrt", "pow", "log")


class Values:
    """A graph at one time and one set of states. Each node is printed once, when first asked for.

    What is printed in a branch or a loop is not there after it, so each needs its own `Values`.
    With `held`, the guards keep the values that they had at the start of the step.
    """

    def __init__(self, code: Code, rows: Layout, time: Vec, state: ByState, held: bool) -> None:
        self._code, self._rows, self._time, self._state = code, rows, time, state
        self.stored = {**rows.constants, **rows.switches, **(rows.guards if held else {})}
        """The nodes that are read from a row."""
        self._known: dict[Node, Vec] = {}

    def __call__(self, root: Node) -> Vec:
        for node in walk([root], lambda node: node not in self._known and node not in self.stored):
            if node not in self._known:
                self._known[node] = self._value(node)
        return self._known[root]

    def _value(self, node: Node) -> Vec:
        if node in self.stored:
            return self._code[self.stored[node]]
        match node.op:
            case "number":
                return self._code.vec(node.value)
            case "input":
                return self._code[self._rows.inputs + node.index]
            case "state":
                return self._state(node.index)
            case "time":
                return self._time
        return self.afresh(node)

    def afresh(self, node: Node) -> Vec:
        """The node worked out from its arguments, even if it is stored."""
        value = _VALUES[node.op](*map(self, node.args))
        if node.op in ("sqrt", "pow") and node.args[0].on_states:
            return self._zero_within_tolerance(node, value)
        return value

    def _zero_within_tolerance(self, node: Node, power: Vec) -> Vec:
        """Give 0 for a fractional power whose base is below 0 by solver error alone.

        A state that rises from 0 like t^8 is negative at some Runge-Kutta stage of every first
        step, however short. A base that is negative beyond the tolerances still gives NaN.
        """
        code, base = self._code, self(node.args[0])
        rtol = code.header(Header.RTOL)

        def tolerance(i: int) -> Vec:
            return abs(self._state(i)).fma(rtol, code[self._rows.floor + i] * BASE_TOLERANCES)

        (error,) = self.errors(node.args[:1], tolerance)
        excused = power.differs(power) & (base > -error)
        if node.op == "pow":
            excused &= self(node.args[1]) > 0
        return excused.choose(0, power)

    def slopes(self, roots: Iterable[Node], state: ByState, time: Number = 0) -> list[Vec]:
        """Rates of change, given those of the states and of time."""
        return self._propagate(list(roots), state, time, lambda partial: partial)

    def errors(self, roots: Iterable[Node], state: ByState) -> list[Vec]:
        """First-order bounds on the errors, given those of the states."""
        return [bound.at_least(0) for bound in self._propagate(list(roots), state, 0, abs)]

    def _propagate(
        self, roots: list[Node], state: ByState, time: Number, treat: Callable[[Vec], Vec]
    ) -> list[Vec]:
        code = self._code
        change: dict[Node, Vec] = {}
        for node in walk(roots, lambda node: node.varies and node.op in _PARTIALS):
            if node.op == "state":
                change[node] = state(node.index)
            elif node.op == "time" and isinstance(time, Vec):
                change[node] = time
            elif node.op in _PARTIALS and any(arg in change for arg in node.args):
                partials = _PARTIALS[node.op](self(node), *map(self, node.args))
                terms = []
                for arg, partial in zip(node.args, partials, strict=True):
                    if arg in change:
                        term = treat(code.vec(partial)) * change[arg]
                        if node.op in _SINGULAR:  # an infinite slope times no change is none
                            term = change[arg].equals(0).choose(0, term)
                        terms.append(term)
                change[node] = sum(terms[1:], terms[0])
        return [change.get(root, code.vec(0)) for root in roots]
