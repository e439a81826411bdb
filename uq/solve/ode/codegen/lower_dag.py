"""Generate IR for the values of expressions, their derivatives and their error bounds."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial

from uq.model.functions import FUNCTIONS
from uq.model.symbols import symbol
from uq.solve.ode.codegen import vector_math
from uq.solve.ode.codegen.simd_ir import Code, LaneMask, Number, Vec
from uq.solve.ode.codegen.target import callback_symbol
from uq.solve.ode.expression_dag import ExpressionDag, Node, walk
from uq.solve.ode.layout import Header, MemoryLayout
from uq.solve.ode.sparsity import differentiated
from uq.symbolic.graphs import post_order

ByState = Callable[[int], Vec]

BASE_TOLERANCES = 100.0
"""Inside a step, a state may be wrong by this many absolute tolerances."""
EMPTY_FRACTION = 1e-200
"""A base below this fraction of its tolerance has reached 0, though the solver keeps it above."""


def _switch(holds: LaneMask, a: Vec, b: Vec) -> Vec:
    return a.either_nan(b).choose(math.nan, holds.number())


def _call(name: str, x: Vec) -> Vec:
    """Apply one of `FUNCTIONS`, in its SIMD version if there is one."""
    vectorized: Callable[[Vec], Vec] | None = getattr(vector_math, name, None)
    return vectorized(x) if vectorized else x.call_scalar(callback_symbol(name))


_RECIPROCALS = {"sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh", "csch": "sinh"}


def _reciprocal(name: str, x: Vec) -> Vec:
    return 1 / _call(name, x)


@cache
def _derivative(name: str) -> tuple[Node, Node, Node]:
    """Return a function's derivative from SymPy, and the nodes for its value and its argument."""
    dag, x = ExpressionDag(), symbol("x")
    call, value, argument = FUNCTIONS[name].symbolic(x), dag.node("value"), dag.node("argument")
    dag.declare({call: value, x: argument})
    return dag.convert(call.diff(x)), value, argument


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
    "pow": vector_math.power,
    "mod": vector_math.remainder,
    "floor": vector_math.tolerant_floor,
    "ceil": lambda a: 0 - vector_math.tolerant_floor(-a),
    "if": lambda test, a, b: test.differs(test).choose(test, test.equals(0).choose(b, a)),
    "tan": lambda a: vector_math.sin(a) / vector_math.cos(a),
    "cot": lambda a: vector_math.cos(a) / vector_math.sin(a),
    **{name: partial(_reciprocal, other) for name, other in _RECIPROCALS.items()},
}

_VALUES |= {name: partial(_call, name) for name in FUNCTIONS.keys() - _VALUES.keys()}

# Each takes a node's value and arguments, and gives its partial derivatives.
_PARTIALS: dict[str, Callable[..., tuple[Number, ...]]] = {
    "add": lambda v, a, b: (1, 1),
    "mul": lambda v, a, b: (b, a),
    "div": lambda v, a, b: (1 / b, -v / b),
    "fma": lambda v, a, b, c: (b, a, 1),
    "sqrt": lambda v, a: (0.5 / v,),
    "abs": lambda v, a: ((a < 0).choose(-1, 1),),
    "min": lambda v, a, b: ((a < b).number(), (a >= b).number()),
    "max": lambda v, a, b: ((a > b).number(), (a <= b).number()),
    "pow": lambda v, a, b: (b * vector_math.power(a, b - 1), v * vector_math.log(a)),
    "mod": lambda v, a, b, quotient: (1, -quotient, 0),
}
_SINGULAR = ("sqrt", "pow", "log", "asin", "acos", "acosh", "atanh")
"""These have a domain that ends, and an infinite slope there."""


class DagValues:
    """Evaluates expressions at one time and state. The code for a node is generated only once.

    A value from inside a branch or a loop cannot be used after it, so each needs its own instance.
    With `frozen_guards`, comparisons keep the values that they had at the start of the step.
    """

    def __init__(
        self, code: Code, rows: MemoryLayout, time: Vec, state: ByState, frozen_guards: bool = True
    ) -> None:
        self._code, self._rows, self._time, self._state = code, rows, time, state
        self.stored = rows.stored if frozen_guards else rows.stored_but_guards
        """The row of each node that is read from memory and not computed."""
        self._known: dict[Node, Vec] = {}
        self.coefficients: Vec | None = None
        """The cell of the job at which the coefficients of the current listed event start."""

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
            case "coefficient" if self.coefficients is not None:
                return self._code.gather(self.coefficients + node.index)
            case "time":
                return self._time
        return self.recompute(node)

    def recompute(self, node: Node) -> Vec:
        """Compute a node from its arguments, even if it is stored."""
        value = _VALUES[node.op](*map(self, node.args))
        if node.op in ("sqrt", "pow") and node.args[0].on_states:
            return self._zero_within_tolerance(node, value)
        if node.op == "if" and self._may_leave_its_domain(node):
            # A step that crosses the threshold still takes the branch of its start. Where that is
            # undefined, the other branch lets the step go on until the crossing is found.
            thawed = DagValues(self._code, self._rows, self._time, self._state, False)
            actual = _VALUES["if"](thawed(node.args[0]), *map(self, node.args[1:]))
            return value.differs(value).choose(actual, value)
        return value

    def _may_leave_its_domain(self, choice: Node) -> bool:
        if self.stored is not self._rows.stored or not choice.args[0].varies:
            return False
        return any(node.op in _SINGULAR for node in walk(choice.args[1:], lambda x: x.varies))

    def _zero_within_tolerance(self, node: Node, power: Vec) -> Vec:
        """Give 0 for a fractional power whose base is below 0 by solver error alone.

        A state that rises from 0 like t^8 is negative at some Runge-Kutta stage of every first
        step, however short. A base that is negative beyond the tolerances still gives NaN.
        """
        code, base = self._code, self(node.args[0])
        rtol = code.header(Header.RTOL)

        def tolerance(i: int) -> Vec:
            return abs(self._state(i)).fma(rtol, code[self._rows.atol + i] * BASE_TOLERANCES)

        (error,) = self.errors(node.args[:1], tolerance)
        excused = (power.differs(power) | (abs(base) < error * EMPTY_FRACTION)) & (base > -error)
        if node.op == "pow":
            excused &= self(node.args[1]) > 0
        return excused.choose(0, power)

    def tangents(self, roots: Iterable[Node], state: ByState, time: Number = 0) -> list[Vec]:
        """Return rates of change from those of the states and time, in forward mode."""
        return self._propagate(list(roots), state, time, _same)

    def errors(self, roots: Iterable[Node], state: ByState) -> list[Vec]:
        """Return first-order error bounds, given the error of each state."""
        return [bound.at_least(0) for bound in self._propagate(list(roots), state, 0, abs)]

    def _partials(self, node: Node) -> tuple[Number, ...]:
        values = self(node), *map(self, node.args)
        if node.op in _PARTIALS:
            return _PARTIALS[node.op](*values)
        derivative, *operands = _derivative(node.op)
        formula = DagValues(self._code, self._rows, self._time, self._state)
        formula._known = dict(zip(operands, values, strict=True))
        return (formula(derivative),)

    def gradients(self, roots: Sequence[Node]) -> list[dict[int, Vec]]:
        """Return each expression's derivative by each state that it depends on."""
        one = self._code.vec(1)
        found = self._forward(roots, lambda x: {x.index: one} if x.op == "state" else {}, _same)
        return [found[root] for root in roots]

    def _propagate(
        self, roots: list[Node], state: ByState, time: Number, transform: Callable[[Vec], Vec]
    ) -> list[Vec]:
        def seed(node: Node) -> dict[int, Vec]:
            if node.op == "state":
                return {0: state(node.index)}
            return {0: time} if node.op == "time" and isinstance(time, Vec) else {}

        found = self._forward(roots, seed, transform)
        return [found[root].get(0, self._code.vec(0)) for root in roots]

    def _forward(
        self,
        roots: Sequence[Node],
        seed: Callable[[Node], dict[int, Vec]],
        transform: Callable[[Vec], Vec],
    ) -> dict[Node, dict[int, Vec]]:
        """Differentiate in forward mode, in several directions. Those that give 0 are left out."""
        change: dict[Node, dict[int, Vec]] = {}
        for node in post_order(roots, differentiated):
            parts = [change[arg] for arg in differentiated(node)]
            change[node] = own = {} if parts else seed(node)
            if node.op == "if" and any(parts):
                (a, b), fails = parts, self(node.args[0]).equals(0)
                own |= {k: fails.choose(b.get(k, 0), a.get(k, 0)) for k in a | b}
            elif any(parts):
                for part, slope in zip(parts, self._partials(node), strict=True):
                    for k, inner in part.items():
                        term = inner if slope == 1 else transform(self._code.vec(slope)) * inner
                        if node.op in _SINGULAR:  # Infinity times no change counts as 0.
                            term = inner.equals(0).choose(0, term)
                        own[k] = own[k] + term if k in own else term
        return change


def _same(slope: Vec) -> Vec:
    return slope
