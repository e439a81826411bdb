"""Comparisons in the equations, such as `I > 100`.

A Runge-Kutta step across a jump has neither its order nor a true error estimate. So each
comparison is held at one value through a step, and the step is cut where it would change.
"""

import math

from uq.solve.ode.codegen.simd_ir import Cell, Code, Flags, Vec
from uq.solve.ode.expression_dag import Node
from uq.solve.ode.kernel.context import Builder
from uq.solve.ode.kernel.dense_output import PIECES, Inside, bisect
from uq.solve.ode.kernel.sliding_mode import slides
from uq.solve.ode.status import Status

MAX_STALLS = 200
"""Crossings in a row, with next to no time between them, after which a run is given up."""


def _changed(b: Builder, c: Code, here: Inside) -> Flags:
    changed = c.vec(0) > 0
    for guard, row in b.rows.guards.items():
        changed |= (
            here.values.afresh(guard).differs(c[row]) & c[row].finite() & ~slides(b, c, guard)
        )
    return changed


def cut(b: Builder, c: Code) -> None:
    """End the accepted step just past its first crossing."""
    r = b.rows
    accepted = c[r.accepted] > 0
    low, high = _bracket(b, c, accepted)
    crosses = high <= 1
    stalled = Cell(c, 0)
    with c.when(crosses):
        theta = bisect(c, low, high.at_most(1), 54, lambda x: _changed(b, c, Inside(b, c, x)))
        there = Inside(b, c, theta)
        for i in b.states(c):
            y, y_new = c[r.y + i], there.state(i)[0]
            # A tank that drains while `x > 0` ends at 0, not at the rounding error below it.
            drained = (y > 0) & (y_new < 0) & (y_new > abs(c[r.polynomial[0] + i]) * -1e-13)
            c.update(crosses, r.y_new + i, drained.choose(0, y_new))
        c.update(crosses, r.t_new, there.time.at_most(c[r.t_new]))
        c.update(crosses, r.cut, theta)
        c.update(crosses, r.halted, 1)
        stalled.value = (crosses & (theta < 1e-6)).number()
    c.update(accepted, r.stalls, (c[r.stalls] + 1) * stalled.value)
    b.finish(c, c[r.stalls] > MAX_STALLS, Status.CHATTER)


def _bracket(b: Builder, c: Code, accepted: Flags) -> tuple[Vec, Vec]:
    """The piece of the step that holds the first crossing. Its end is infinite if there is none."""
    gaps = [gap for _, gap in b.problem.guards]
    origin = Inside(b, c, c.vec(0))
    slopes = [Cell(c, origin.slope(gap)) for gap in gaps]
    theta, low, high = Cell(c, 0), Cell(c, 0), Cell(c, math.inf)
    with c.loop(PIECES):
        left, right = theta.value, theta.value + 1 / PIECES
        searching = accepted & (high.value > 1)
        here = Inside(b, c, right)
        found = Cell(c, _changed(b, c, here).choose(right, math.inf))
        for gap, before in zip(gaps, slopes, strict=True):
            slope = here.slope(gap)
            close = abs(here.values(gap)) * PIECES <= abs(slope).at_least(abs(before.value))
            turns = searching & close & ((slope > 0) ^ (before.value > 0))
            with c.when(turns):
                turn = _turning_point(b, c, gap, left, right, slope > 0)
                grazes = turns & _changed(b, c, Inside(b, c, turn))
                found.value = grazes.choose(turn.at_most(found.value), found.value)
            before.value = slope
        low.value = searching.choose(left, low.value)
        high.value = searching.choose(found.value, high.value)
        theta.value = right
    return low.value, high.value


def _turning_point(b: Builder, c: Code, gap: Node, left: Vec, right: Vec, rises: Flags) -> Vec:
    """A gap can close and open again within one piece. If it does, it is closed here."""
    return bisect(c, left, right, 24, lambda x: ~((Inside(b, c, x).slope(gap) > 0) ^ rises))
