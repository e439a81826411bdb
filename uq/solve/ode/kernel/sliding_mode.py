"""Runs that are pushed against a threshold from both sides.

A control that acts while `I > 100` may push I below 100, where it stops acting and I rises again.
In the limit I stays at 100, and the control acts for just the share of the time that holds it
there (Filippov 1988). One such surface at a time is followed.
"""

from functools import reduce
from operator import or_

from uq.solve.ode.codegen.simd_ir import GIVEN_ROW, Code, Flags, Row, Vec
from uq.solve.ode.expression_dag import Node
from uq.solve.ode.kernel.context import Builder

STALLS = 2
"""Crossings with next to no time between them, after which sliding is tried."""


def _on(b: Builder, c: Code, surface: int) -> Flags:
    return c[b.rows.sliding].equals(surface + 1)


def slides(b: Builder, c: Code, guard: Node) -> Flags:
    """Whether a run is sliding along the place where a guard changes."""
    for j, surface in enumerate(b.problem.surfaces):
        if guard in (*surface.below, *surface.above):
            return _on(b, c, j)
    return c.vec(0) > 0


def _take_side(b: Builder, c: Code, below: bool) -> None:
    for j, surface in enumerate(b.problem.surfaces):
        for guards, holds in ((surface.below, below), (surface.above, not below)):
            for guard in guards:
                c.update(_on(b, c, j), b.rows.guards[guard], float(holds))


def _approach(b: Builder, c: Code, slopes: Row) -> Vec:
    """The rate of change of the gap, if the states change as in the given rows."""
    r, rate = b.rows, c.vec(0)
    gaps = [surface.gap for surface in b.problem.surfaces]
    values = b.values(c, c[r.t_stage], r.y_stage)
    for j, each in enumerate(values.slopes(gaps, lambda i: c[i + slopes], c.vec(1))):
        rate = _on(b, c, j).choose(each, rate)
    return rate


def slopes(b: Builder, c: Code) -> None:
    """The equations; for a sliding run, the blend of both sides' that keeps the gap closed."""
    r = b.rows
    _take_side(b, c, below=False)
    c.call("equations", GIVEN_ROW)
    sliding = c[r.sliding] > 0
    with c.when(sliding):
        falls = -_approach(b, c, GIVEN_ROW)
        _take_side(b, c, below=True)
        c.call("equations", r.other_side)
        rises = _approach(b, c, r.other_side)
        c[r.pinned] = ((falls > 0) & (rises > 0)).number()
        # Once a side lets go, the run leaves on that side. The blend stays continuous.
        share = (falls > 0).choose((rises > 0).choose(falls / (falls + rises), 1), 0)
        for i in b.states(c):
            above = c[i + GIVEN_ROW]
            c.update(sliding, i + GIVEN_ROW, (c[r.other_side + i] - above).fma(share, above))


def _pinned(b: Builder, c: Code, time: int, states: int) -> Flags:
    r = b.rows
    c[r.t_stage] = c[time]
    for i in b.states(c):
        c[r.y_stage + i] = c[states + i]
    c.call("slopes", r.k[-1])
    return c[r.pinned] > 0


def enter(b: Builder, c: Code, here: Flags, before: dict[Node, Vec]) -> None:
    """At a halt: slide where a guard has just changed, yet again, from its value `before`."""
    r = b.rows
    c.update(here, r.sliding, 0)
    # At a stop, an event may have moved the states across.
    stalled = here & (c[r.stalls] >= STALLS) & (c[r.t] < c[r.stop])
    after = {guard: c[row] for guard, row in r.guards.items()}
    with c.when(stalled):
        for j, surface in enumerate(b.problem.surfaces):
            guards = (*surface.below, *surface.above)
            changed = reduce(or_, (after[guard].differs(before[guard]) for guard in guards))
            tried = stalled & c[r.sliding].equals(0) & changed
            c.update(tried, r.sliding, j + 1)
            c.update(tried & ~_pinned(b, c, r.t, r.y), r.sliding, 0)
            for guard in guards:
                c.update(tried, r.guards[guard], after[guard])


def leave(b: Builder, c: Code) -> None:
    """Halt the runs that the accepted step has taken off their surface."""
    r = b.rows
    sliding = (c[r.sliding] > 0) & (c[r.accepted] > 0)
    with c.when(sliding):
        c.update(sliding & ~_pinned(b, c, r.t_new, r.y_new), r.halted, 1)
