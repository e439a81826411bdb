"""Generate the code for sliding modes, where the flow on both sides points at a threshold.

A control that acts while `I > 100` may push I below 100, where it stops acting and I rises again.
In the limit I stays at 100, and the control acts for the fraction of the time that keeps it there
(Filippov 1988). A run can slide along one such surface at a time.
"""

from functools import reduce
from operator import or_

from uq.solve.ode.codegen.simd_ir import GIVEN_ROW, Code, LaneMask, Row, Vec
from uq.solve.ode.expression_dag import Node
from uq.solve.ode.kernel.context import KernelContext

MIN_CLOSE_CROSSINGS = 2
"""Sliding is tried after this many crossings with almost no time between them."""


def _on(ctx: KernelContext, c: Code, surface: int) -> LaneMask:
    return c[ctx.rows.sliding].equals(surface + 1)


def is_sliding(ctx: KernelContext, c: Code, guard: Node) -> LaneMask:
    """Return the lanes that slide along the surface on which this guard changes."""
    for j, surface in enumerate(ctx.problem.surfaces):
        if guard in (*surface.below, *surface.above):
            return _on(ctx, c, j)
    return c.vec(0) > 0


def _take_side(ctx: KernelContext, c: Code, below: bool) -> None:
    for j, surface in enumerate(ctx.problem.surfaces):
        for guards, holds in ((surface.below, below), (surface.above, not below)):
            for guard in guards:
                c.update(_on(ctx, c, j), ctx.rows.guards[guard], float(holds))


def _gap_rate(ctx: KernelContext, c: Code, derivatives: Row) -> Vec:
    """Return how fast the distance from the surface changes, for the derivatives in these rows."""
    rate = c.vec(0)
    gaps = [surface.gap for surface in ctx.problem.surfaces]
    values = ctx.at_stage(c)
    for j, each in enumerate(values.tangents(gaps, lambda i: c[i + derivatives], c.vec(1))):
        rate = _on(ctx, c, j).choose(each, rate)
    return rate


def derivatives(ctx: KernelContext, c: Code) -> None:
    """Store the derivatives. A sliding run gets Filippov's convex combination of both sides."""
    r = ctx.rows
    _take_side(ctx, c, below=False)
    c.call("one_side", GIVEN_ROW)
    sliding = c[r.sliding] > 0
    with c.when(sliding):
        falls = -_gap_rate(ctx, c, GIVEN_ROW)
        _take_side(ctx, c, below=True)
        c.call("one_side", r.other_side)
        rises = _gap_rate(ctx, c, r.other_side)
        c[r.attracting] = ((falls > 0) & (rises > 0)).number()
        # When one side no longer points at the surface, the run leaves continuously on that side.
        fraction = (falls > 0).choose((rises > 0).choose(falls / (falls + rises), 1), 0)
        for i in ctx.states(c):
            above = c[i + GIVEN_ROW]
            c.update(sliding, i + GIVEN_ROW, (c[r.other_side + i] - above).fma(fraction, above))


def _is_attracting(ctx: KernelContext, c: Code, time: int, states: int) -> LaneMask:
    r = ctx.rows
    c[r.t_stage] = c[time]
    for i in ctx.states(c):
        c[r.y_stage + i] = c[states + i]
    c.call("derivatives", r.scratch)
    return c[r.attracting] > 0


def enter(ctx: KernelContext, c: Code, here: LaneMask, before: dict[Node, Vec]) -> None:
    """Start sliding in the lanes where a guard keeps changing. `before` holds its last values."""
    r = ctx.rows
    c.update(here, r.sliding, 0)
    # A change at a stop does not count, because an event may have caused it.
    chattering = here & (c[r.close_crossings] >= MIN_CLOSE_CROSSINGS) & (c[r.t] < c[r.t_stop])
    after = {guard: c[row] for guard, row in r.guards.items()}
    with c.when(chattering):
        for j, surface in enumerate(ctx.problem.surfaces):
            guards = (*surface.below, *surface.above)
            changed = reduce(or_, (after[guard].differs(before[guard]) for guard in guards))
            tried = chattering & c[r.sliding].equals(0) & changed
            c.update(tried, r.sliding, j + 1)
            c.update(tried & ~_is_attracting(ctx, c, r.t, r.y), r.sliding, 0)
            for guard in guards:
                c.update(tried, r.guards[guard], after[guard])


def leave(ctx: KernelContext, c: Code) -> None:
    """Halt the runs that the accepted step has taken off their surface."""
    r = ctx.rows
    sliding = (c[r.sliding] > 0) & (c[r.accepted] > 0)
    with c.when(sliding):
        c.update(sliding & ~_is_attracting(ctx, c, r.t_new, r.y_new), r.halted, 1)
