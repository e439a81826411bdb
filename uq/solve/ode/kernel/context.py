"""What every part of the kernel generator shares, and the interface of a stepping method."""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from uq.solve.ode.codegen.lower_dag import DagValues
from uq.solve.ode.codegen.simd_ir import Code, LaneMask, Number, Row, Vec
from uq.solve.ode.expression_dag import Node, walk
from uq.solve.ode.kernel.cancellation import may_cancel
from uq.solve.ode.layout import MemoryLayout
from uq.solve.ode.problem import OdeProblem
from uq.solve.ode.status import Status

EPS = sys.float_info.epsilon

MAX_UNROLLED_STATES = 12
"""Up to this many states, unrolling the loops over them is worth the longer compilation."""


@dataclass(frozen=True)
class KernelContext:
    """The problem that a kernel is generated for, and the rows of memory that hold its runs."""

    problem: OdeProblem
    rows: MemoryLayout

    @cached_property
    def cancelling(self) -> dict[int, Node]:
        """The derivatives that may suffer catastrophic cancellation, by their state's position."""
        return {i: node for i, node in enumerate(self.problem.derivatives) if may_cancel(node, i)}

    @cached_property
    def has_fractional_power(self) -> bool:
        """Whether a state may reach 0 in a finite time, with a kink, as in y' = -sqrt(y)."""
        nodes = walk(self.problem.derivatives)
        return any(node.op in ("sqrt", "pow") and node.args[0].on_states for node in nodes)

    def states(self, c: Code, hot: bool = False) -> Iterator[Row]:
        """Loop over the positions of the states. `hot` marks code that runs in every step."""
        return c.each(self.problem.size, hot and self.problem.size <= MAX_UNROLLED_STATES)

    def at_stage(self, c: Code) -> DagValues:
        """Evaluate expressions at the time `t_stage` and the states `y_stage`."""
        return DagValues(c, self.rows, c[self.rows.t_stage], lambda i: c[self.rows.y_stage + i])

    def now(self, c: Code, frozen_guards: bool = True) -> DagValues:
        """Evaluate expressions at the start of the current step."""
        return DagValues(c, self.rows, c[self.rows.t], lambda i: c[self.rows.y + i], frozen_guards)

    def running(self, c: Code) -> LaneMask:
        return c[self.rows.status].equals(Status.RUNNING)

    def finish(self, c: Code, where: LaneMask, status: Number) -> None:
        """End the runs in some lanes. A run keeps the first status that it is given."""
        where &= self.running(c)
        c.update(where, self.rows.status, status)
        c.update(where, self.rows.halted, 1)

    def duration(self, c: Code) -> Vec:
        return c[self.rows.end] - c[self.rows.start]


Part = Callable[[KernelContext, Code], None]
"""A function that generates one piece of the kernel."""


class Stepper(Protocol):
    """A one-step method with an error estimate and dense output. Its `repr` is in the cache key."""

    @property
    def order(self) -> int:
        """The power of the step size that the error estimate is proportional to."""

    @property
    def implicit(self) -> bool:
        """Whether it suits stiff problems, whose steps may grow over many orders of magnitude."""

    @property
    def blocks(self) -> int:
        """How many blocks of rows it needs in `MemoryLayout.stages`, each with a row a state."""

    def trial_step(self) -> Sequence[Part]:
        """Return the phases of a step of size `h` from `t` and `y`, in order.

        They pass the new states to `step_control.TrialSolution`, and fill the rows `error`,
        `error_scale` and `error_norm`.
        """

    def interpolate(self, ctx: KernelContext, c: Code, states: Sequence[int]) -> None:
        """Fill the rows `polynomial` of at least these states, for the step just accepted."""


def time_tolerance(time: Vec) -> Vec:
    """Two times this close count as equal, so that an event due at 3 * 0.1 happens at 0.3."""
    return abs(time) * (4 * EPS)
