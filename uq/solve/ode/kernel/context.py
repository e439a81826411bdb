"""What every part of the kernel needs while it is printed."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from uq.arrays import Floats
from uq.solve.ode.codegen.lower_dag import Values
from uq.solve.ode.codegen.simd_ir import Code, Flags, Number, Row, Vec
from uq.solve.ode.expression_dag import Node, walk
from uq.solve.ode.kernel.cancellation import cancels
from uq.solve.ode.kernel.tableau import Tableau
from uq.solve.ode.layout import Layout
from uq.solve.ode.problem import Problem
from uq.solve.ode.status import Status

EPS = sys.float_info.epsilon

# Up to these sizes, writing the work out in full is worth its compile time.
UNROLLED_STATES = 12
INLINED_NODES = 160


@dataclass(frozen=True)
class Builder:
    problem: Problem
    rows: Layout
    tableau: Tableau

    @cached_property
    def cancelling(self) -> dict[int, Node]:
        return {i: slope for i, slope in enumerate(self.problem.slopes) if cancels(slope, i)}

    @cached_property
    def inlined(self) -> bool:
        """Whether the equations are copied into every stage."""
        nodes = walk(self.problem.slopes, lambda node: node.varies)
        cost = sum(30 if node.op in _COSTLY else 1 for node in nodes if node.varies)
        small = self.problem.size <= UNROLLED_STATES and cost <= INLINED_NODES
        return small and not self.problem.surfaces

    def states(self, c: Code, hot: bool = False) -> Iterator[Row]:
        """Each state's position. `hot` marks code that runs in every step."""
        return c.each(self.problem.size, hot and self.problem.size <= UNROLLED_STATES)

    def values(self, c: Code, time: Vec, states: int, held: bool = True) -> Values:
        """The graph at the states in a block of rows."""
        return Values(c, self.rows, time, lambda i: c[states + i], held)

    def now(self, c: Code, held: bool = True) -> Values:
        return self.values(c, c[self.rows.t], self.rows.y, held)

    def combine(self, c: Code, weights: Floats, i: Row) -> Vec:
        """A weighted sum of one state's slopes at the stages."""
        return c.total([(w, c[k + i]) for w, k in zip(weights, self.rows.k, strict=False) if w])

    def running(self, c: Code) -> Flags:
        return c[self.rows.status].equals(Status.RUNNING)

    def finish(self, c: Code, where: Flags, status: Number) -> None:
        """End runs. A run keeps the first status that it is given."""
        where &= self.running(c)
        c.update(where, self.rows.status, status)
        c.update(where, self.rows.halted, 1)

    def span(self, c: Code) -> Vec:
        return c[self.rows.end] - c[self.rows.start]


_COSTLY = ("exp", "log", "pow", "sin", "cos", "tanh")


def slack(time: Vec) -> Vec:
    """Times this close are one time: an event due at 3 * 0.1 happens at 0.3."""
    return abs(time) * (4 * EPS)
