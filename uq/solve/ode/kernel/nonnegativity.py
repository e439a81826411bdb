"""States near zero: keep solver error from making one negative, or from seeding its return.

Nothing says which states are populations. The equations do: a state can only pass below zero if
its derivative is negative when it is at zero.
"""

from uq.solve.ode.codegen.simd_ir import Cell, Code, Flags
from uq.solve.ode.kernel.context import Builder
from uq.solve.ode.layout import TINY, Header
from uq.solve.ode.status import Status

NOISE = 1e3
"""A state below this many absolute tolerances has fewer than three good digits: it has sunk."""
BACK = 1e3
"""A sunk state that climbs to this multiple of its noise, step by step, has grown out of that
noise. One that is refilled from elsewhere gets there in one leap."""
MATERIAL = 1e-60
"""Growth is harmless below this, however it began."""


def signs(b: Builder, c: Code) -> None:
    r = b.rows
    # Only the lanes that asked, so that a run does not depend on its neighbours.
    asked = (c[r.lowest] < 0) | (c[r.any_sunk] > 0)
    accepted = asked & (c[r.accepted] > 0)
    crossing = Cell(c, 0)
    for i in b.states(c):
        suspect = accepted & (c[r.y + i] >= 0) & (c[r.y_new + i] < 0)
        c[r.suspect + i] = suspect.number()
        crossing.value = suspect.choose(1, crossing.value)
    with c.when(crossing.value > 0):
        _acquit(b, c)
    _follow(b, c, asked & (c[r.accepted] > 0))


def _acquit(b: Builder, c: Code) -> None:
    """Clear the states that the equations drive below zero, and those that these then drive."""
    r = b.rows
    slope = r.k[b.tableau.stages]
    c[r.t_stage] = c[r.t_new]
    with c.repeat() as while_any:
        for i in b.states(c):
            c[r.y_stage + i] = (c[r.suspect + i] > 0).choose(0, c[r.y_new + i])
        c.call("slopes", slope)
        cleared = Cell(c, 0)
        for i in b.states(c):
            driven = (c[r.suspect + i] > 0) & (c[slope + i] < c[r.rounding + i] * -NOISE)
            c.update(driven, r.suspect + i, 0)
            cleared.value = driven.choose(1, cleared.value)
        while_any(cleared.value > 0)
    # One that is left, and is far below zero, has dipped and turned within the step: halve it.
    for i in b.states(c):
        far = (c[r.suspect + i] > 0) & (c[r.y_new + i] * c[r.weight + i] < -2 * NOISE)
        c.update(far, r.accepted, 0)
        c.update(far, r.norm, 1e4)


def _follow(b: Builder, c: Code, accepted: Flags) -> None:
    r = b.rows
    atol = c.header(Header.ATOL)
    lost, any_sunk = Cell(c, 0), Cell(c, 0)
    for i in b.states(c):
        y, y_new, floor = c[r.y + i], c[r.y_new + i], c[r.floor + i]
        # A sunk state is held just above zero. At zero it could never show that it would return.
        least = (atol / NOISE).at_most(y)
        held = (c[r.suspect + i] > 0) | ((y_new >= 0) & (y_new < least))
        c[r.y_new + i] = y_new = (accepted & held).choose(least, y_new)
        noise, sunk = c[r.rounding + i].fma(c[r.h], atol) * NOISE, c[r.sunk + i]
        sinks = accepted & (y_new < y) & (y > 0) & (abs(y_new) < noise) & (floor <= atol)
        sunk = sinks.choose(noise, sunk)
        level = (sunk > TINY * NOISE**2).choose(sunk, MATERIAL)
        back = accepted & (sunk > 0) & (y_new > level * BACK)
        lost.value = (back & (y_new < y * BACK)).choose(1, lost.value)
        c[r.sunk + i] = sunk = back.choose(0, sunk)
        any_sunk.value = sunk.at_least(any_sunk.value)
    c[r.any_sunk] = any_sunk.value
    b.finish(c, lost.value > 0, Status.LOST)
