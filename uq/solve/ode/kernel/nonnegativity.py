"""Generate the code that keeps solver error from making a state negative, or from regrowing it.

A model does not say which states are populations, so the equations decide: a state may pass below
zero only if its derivative is negative when it is at zero.
"""

from uq.solve.ode.codegen.simd_ir import Code, LaneMask, Row, Variable
from uq.solve.ode.kernel.context import KernelContext
from uq.solve.ode.layout import TINY, Header
from uq.solve.ode.status import Status

NOISE_LEVEL = 1e3
"""A state below this many absolute tolerances has fewer than three correct digits."""
REGROWTH = 1e3
"""A state that climbs gradually to this multiple of its noise level has grown from solver error, so
its run fails. A state that other states refill gets there in one step."""
NEGLIGIBLE = 1e-60
"""Growth below this value is harmless, even if it began as solver error."""
TEST_BELOW_ZERO = 2
"""The mark of a state whose derivative has no value at zero, as with x/(exp(x) - 1). Its derivative
is tested at its new value. Any other state that may be negative has the mark 1."""


def keep_nonnegative(ctx: KernelContext, c: Code) -> None:
    r = ctx.rows
    # Only the lanes that need this are changed, so that a run does not depend on the other lanes.
    asked = (c[r.min_margin] < 0) | (c[r.any_below_noise] > 0)
    accepted = asked & (c[r.accepted] > 0)
    crossing = Variable(c, 0)
    for i in ctx.states(c):
        crossed = accepted & (c[r.y + i] >= 0) & (c[r.y_new + i] < 0)
        c[r.maybe_negative + i] = crossed.number()
        crossing.value = crossed.choose(1, crossing.value)
    with c.when(crossing.value > 0):
        _confirm_negative(ctx, c)
    _track_small_states(ctx, c, asked & (c[r.accepted] > 0))


def _confirm_negative(ctx: KernelContext, c: Code) -> None:
    """Unmark each state that the equations really drive below zero, until no more are found."""
    r = ctx.rows
    c[r.t_stage] = c[r.t_new]
    with c.repeat() as while_any:
        for i in ctx.states(c):
            c[r.y_stage + i] = c[r.maybe_negative + i].equals(1).choose(0, c[r.y_new + i])
        c.call("derivatives", r.scratch)
        any_changed = Variable(c, 0)
        for i in ctx.states(c):
            driven = (c[r.maybe_negative + i] > 0) & (
                c[r.scratch + i] < c[r.rounding + i] * -NOISE_LEVEL
            )
            c.update(driven, r.maybe_negative + i, 0)
            undefined = c[r.maybe_negative + i].equals(1) & ~c[r.scratch + i].finite()
            again = undefined & _is_far_below(ctx, c, i)
            c.update(again, r.maybe_negative + i, TEST_BELOW_ZERO)
            any_changed.value = (driven | again).choose(1, any_changed.value)
        while_any(any_changed.value > 0)
    # If a marked state is still far below zero, the step was too long, so it is rejected.
    for i in ctx.states(c):
        far = (c[r.maybe_negative + i] > 0) & _is_far_below(ctx, c, i)
        c.update(far, r.accepted, 0)
        c.update(far, r.error_norm, 1e4)


def _is_far_below(ctx: KernelContext, c: Code, i: Row) -> LaneMask:
    return c[ctx.rows.y_new + i] * c[ctx.rows.weight + i] < -2 * NOISE_LEVEL


def _track_small_states(ctx: KernelContext, c: Code, accepted: LaneMask) -> None:
    """Clamp the marked states, and fail a run in which a state grows back from solver noise."""
    r = ctx.rows
    atol = c.header(Header.ATOL)
    lost, any_below = Variable(c, 0), Variable(c, 0)
    for i in ctx.states(c):
        y, y_new, state_atol = c[r.y + i], c[r.y_new + i], c[r.atol + i]
        # The state is kept just above zero, because at zero it could not show that it would regrow.
        least = (atol / NOISE_LEVEL).at_most(y)
        clamped = (c[r.maybe_negative + i] > 0) | ((y_new >= 0) & (y_new < least))
        c[r.y_new + i] = y_new = (accepted & clamped).choose(least, y_new)
        noise, floor_level = c[r.rounding + i].fma(c[r.h], atol) * NOISE_LEVEL, c[r.noise_floor + i]
        falls_below = accepted & (y_new < y) & (y > 0) & (abs(y_new) < noise) & (state_atol <= atol)
        floor_level = falls_below.choose(noise, floor_level)
        level = (floor_level > TINY * NOISE_LEVEL**2).choose(floor_level, NEGLIGIBLE)
        regrown = accepted & (floor_level > 0) & (y_new > level * REGROWTH)
        lost.value = (regrown & (y_new < y * REGROWTH)).choose(1, lost.value)
        c[r.noise_floor + i] = floor_level = regrown.choose(0, floor_level)
        any_below.value = floor_level.at_least(any_below.value)
    c[r.any_below_noise] = any_below.value
    ctx.finish(c, lost.value > 0, Status.LOST)
