"""Generate the code that locates the times at which a comparison, such as `I > 100`, changes.

A step across a jump loses both its order and its error estimate. So each comparison, `floor` and
`ceil` (a "guard") is frozen during a step, and bisection on the dense output ends the step where
one would change.
"""

import math
from functools import reduce
from operator import or_

from uq.solve.ode.codegen.simd_ir import Code, LaneMask, Variable, Vec
from uq.solve.ode.expression_dag import Node
from uq.solve.ode.kernel.context import KernelContext
from uq.solve.ode.kernel.dense_output import SUBINTERVALS, Interpolant, bisect
from uq.solve.ode.kernel.sliding_mode import is_sliding
from uq.solve.ode.status import Status

MAX_CLOSE_CROSSINGS = 200
"""A run fails as chattering after this many crossings with almost no time between them."""


def _has_changed(ctx: KernelContext, c: Code, guard: Node, here: Interpolant) -> LaneMask:
    frozen = c[ctx.rows.guards[guard]]
    return (
        here.values.recompute(guard).differs(frozen) & frozen.finite() & ~is_sliding(ctx, c, guard)
    )


def _any_guard_changed(ctx: KernelContext, c: Code, here: Interpolant) -> LaneMask:
    return reduce(or_, (_has_changed(ctx, c, guard, here) for guard in ctx.rows.guards))


def end_step_at_crossing(ctx: KernelContext, c: Code) -> None:
    """End the accepted step just past its first crossing."""
    r = ctx.rows
    accepted = c[r.accepted] > 0
    low, high = _bracket(ctx, c, accepted)
    crosses = high <= 1
    immediate = Variable(c, 0)
    with c.when(crosses):
        theta = bisect(
            c,
            low,
            high.at_most(1),
            54,
            lambda x: _any_guard_changed(ctx, c, Interpolant(ctx, c, x)),
        )
        there = Interpolant(ctx, c, theta)
        for i in ctx.states(c):
            y, y_new = c[r.y + i], there.state(i)[0]
            # A state that falls while `x > 0` holds must end at 0, and not just below it.
            drained = (y > 0) & (y_new < 0) & (y_new > abs(c[r.polynomial[0] + i]) * -1e-13)
            c.update(crosses, r.y_new + i, drained.choose(0, y_new))
        c.update(crosses, r.t_new, there.time.at_most(c[r.t_new]))
        c.update(crosses, r.kept_fraction, theta)
        c.update(crosses, r.halted, 1)
        immediate.value = (crosses & (theta < 1e-6)).number()
    c.update(accepted, r.close_crossings, (c[r.close_crossings] + 1) * immediate.value)
    ctx.finish(c, c[r.close_crossings] > MAX_CLOSE_CROSSINGS, Status.CHATTER)


def _bracket(ctx: KernelContext, c: Code, accepted: LaneMask) -> tuple[Vec, Vec]:
    """Return the subinterval with the first crossing. Its end is infinite if there is none."""
    gaps = [gap for _, gap in ctx.problem.guards]
    origin = Interpolant(ctx, c, c.vec(0))
    derivatives = [Variable(c, origin.slope(gap)) for gap in gaps]
    theta, low, high = Variable(c, 0), Variable(c, 0), Variable(c, math.inf)
    with c.loop(SUBINTERVALS):
        left, right = theta.value, theta.value + 1 / SUBINTERVALS
        searching = accepted & (high.value > 1)
        here = Interpolant(ctx, c, right)
        found = Variable(c, _any_guard_changed(ctx, c, here).choose(right, math.inf))
        for (guard, gap), before in zip(ctx.problem.guards, derivatives, strict=True):
            slope = here.slope(gap)
            close = abs(here.values(gap)) * SUBINTERVALS <= abs(slope).at_least(abs(before.value))
            turns = searching & close & ((slope > 0) ^ (before.value > 0))
            with c.when(turns):
                turn = _turning_point(ctx, c, gap, left, right, slope > 0)
                grazes = turns & _has_changed(ctx, c, guard, Interpolant(ctx, c, turn))
                found.value = grazes.choose(turn.at_most(found.value), found.value)
            before.value = slope
        low.value = searching.choose(left, low.value)
        high.value = searching.choose(found.value, high.value)
        theta.value = right
    return low.value, high.value


def _turning_point(
    ctx: KernelContext, c: Code, gap: Node, left: Vec, right: Vec, rises: LaneMask
) -> Vec:
    """Find the extremum of a gap, which shows whether it crossed zero twice in one subinterval."""
    return bisect(c, left, right, 24, lambda x: ~((Interpolant(ctx, c, x).slope(gap) > 0) ^ rises))
