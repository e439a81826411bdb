"""Generate the dense output: the states inside a step, and the outputs that are recorded there.

The polynomial has the nested form of Hairer, Nørsett and Wanner (1993), section II.10. Steps never
aim at an output time, so the choice of output times cannot change any result.
"""

import math
from collections.abc import Callable, Sequence

from uq.solve.ode.codegen.lower_dag import DagValues
from uq.solve.ode.codegen.simd_ir import Code, LaneMask, Row, Variable, Vec
from uq.solve.ode.expression_dag import Node, walk
from uq.solve.ode.kernel.context import MAX_UNROLLED_STATES, KernelContext, Stepper, time_tolerance
from uq.solve.ode.layout import TINY, Header
from uq.solve.ode.problem import PointOutput

SUBINTERVALS = 8
"""A step is searched for peaks and crossings in this many parts, more than it can have extrema."""

ERROR_MARGIN = 3.0
"""The reported error of a state is this multiple of the sum of its local error estimates."""
INTERPOLATION_MARGIN = 100.0
"""For a value inside a step, this multiple of that step's error estimate is added."""


def _is_at_end(output: PointOutput) -> bool:
    return (output.time.op, output.time.value) == ("input", 1)


def interpolate(ctx: KernelContext, c: Code, stepper: Stepper) -> None:
    """Ask the stepper for the polynomial of each state that is needed inside the step."""
    p = ctx.problem
    points = [value for each in p.point_outputs if not _is_at_end(each) for value in each.values]
    used = sorted(n.index for n in walk([*p.series, *p.peaks, *points]) if n.op == "state")
    if states := range(p.size) if p.guards else used:
        stepper.interpolate(ctx, c, states)


class Interpolant:
    """Evaluates expressions at the fraction `theta` of the step, from 0 to 1."""

    def __init__(self, ctx: KernelContext, c: Code, theta: Vec) -> None:
        self._ctx, self._c, self._theta = ctx, c, theta
        self.time = theta.fma(c[ctx.rows.h], c[ctx.rows.t])
        self.values = DagValues(c, ctx.rows, self.time, lambda i: self.state(i)[0])

    def state(self, i: Row) -> tuple[Vec, Vec]:
        """Return a state and its derivative with respect to theta, by Horner's scheme."""
        c, r, theta = self._c, self._ctx.rows, self._theta
        *terms, last = r.polynomial
        value, slope = c[last + i], c.vec(0)
        for j, block in reversed(list(enumerate([r.y, *terms]))):
            factor, rate = (1 - theta, -value) if j % 2 else (theta, value)
            value, slope = value.fma(factor, c[block + i]), slope.fma(factor, rate)
        return value, slope

    def slope(self, node: Node) -> Vec:
        """Return the derivative of an expression with respect to theta."""
        return self.values.tangents([node], lambda i: self.state(i)[1], self._c[self._ctx.rows.h])[
            0
        ]


def bisect(c: Code, low: Vec, high: Vec, rounds: int, condition: Callable[[Vec], LaneMask]) -> Vec:
    """Find by bisection where a condition starts to hold. It must hold at `high`."""
    below, above = Variable(c, low), Variable(c, high)
    with c.loop(rounds):
        middle = (below.value + above.value) * 0.5
        holds = condition(middle)
        below.value = holds.choose(below.value, middle)
        above.value = holds.choose(middle, above.value)
    return above.value


def state_error(ctx: KernelContext, c: Code, i: Row) -> Vec:
    return c[ctx.rows.global_error + i].fma(ERROR_MARGIN, c[ctx.rows.noise_floor + i] * 1e-3)


def is_needed(ctx: KernelContext, c: Code) -> LaneMask:
    """Return the lanes whose accepted step may contain an output time, a peak or a crossing."""
    r = ctx.rows
    accepted = c[r.accepted] > 0
    if ctx.problem.peaks or ctx.problem.guards:
        return accepted
    due = c[r.series_due]
    for row in r.point_due:
        due = c[row].at_most(due)
    return accepted & (due < c[r.t_new] - time_tolerance(c[r.t_new]))


def _evaluate(
    ctx: KernelContext, c: Code, nodes: Sequence[Node], time: Vec, inside: bool = True
) -> list[Vec]:
    """Return the value and then the error of each expression, at a time in the current step."""
    r = ctx.rows
    theta = (time - c[r.t]) / c[r.h]
    polynomial = Interpolant(ctx, c, theta)
    # A run that has reached its end has no polynomial, so its states are used directly.
    within = (theta > 0) & (c[r.sample_before] < math.inf)

    def state(i: Row) -> Vec:
        y = c[r.y + i]
        if inside:
            value = polynomial.state(i)[0]
            nonnegative = (y >= 0) & (c[r.y_new + i] >= 0) & (value * c[r.weight + i] > -100)
            y = within.choose((nonnegative & (value < 0)).choose(0, value), y)
        return (abs(y) < TINY).choose(0, y)

    def error(i: Row) -> Vec:
        between = within.choose(c[r.error + i] * c[r.error_scale] * INTERPOLATION_MARGIN, 0)
        return state_error(ctx, c, i) + between

    values = DagValues(c, r, time, state, frozen_guards=False)
    if sum(node.op == "state" for node in walk(nodes)) <= MAX_UNROLLED_STATES:
        errors = values.errors(nodes, error)
    else:  # A loop over the states compiles much faster than code for each.
        for i in ctx.states(c):
            c[r.scratch + i], c[r.direction + i] = state(i), error(i)
        values = DagValues(c, r, time, lambda i: c[r.scratch + i], frozen_guards=False)
        errors = values.errors(nodes, lambda i: c[r.direction + i])
    return [x for pair in zip(map(values, nodes), errors, strict=True) for x in pair]


def record_outputs(ctx: KernelContext, c: Code) -> None:
    """Record the time series and point outputs that are due before `sample_before`."""
    r = ctx.rows
    before = c[r.sample_before]
    for output, due, rows in zip(
        ctx.problem.point_outputs, r.point_due, r.point_values, strict=True
    ):
        now = c[due] < before
        with c.when(now):
            found = _evaluate(ctx, c, output.values, c[due], inside=not _is_at_end(output))
            for row, value in enumerate(found, rows[0]):
                c.update(now, row, value)
            c.update(now, due, math.inf)
    if not ctx.problem.series:
        return
    times = c.header(Header.TIMES)
    first, block = c[r.run].fma(times, c.header(Header.SERIES_AT)), c.header(Header.RUNS) * times
    with c.repeat() as while_any:
        now = c[r.series_due] < before
        while_any(now)
        cell = Variable(c, now.choose(first + c[r.cursor], Header.SPARE))
        stride = now.choose(block, 0)
        found = _evaluate(ctx, c, ctx.problem.series, c[r.series_due])
        for row, value in enumerate(found, r.samples):
            c[row] = value
        for j in c.each(len(found), unrolled=len(found) <= 2 * MAX_UNROLLED_STATES):
            c.scatter(cell.value, c[r.samples + j])
            cell.value += stride
        c[r.cursor] = cursor = c[r.cursor] + now.number()
        c[r.series_due] = c.gather(c.header(Header.TIMES_AT) + cursor)
