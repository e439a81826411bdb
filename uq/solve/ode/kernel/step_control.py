"""Generate the adaptive step size control, which is the same for every stepping method.

It sets each state's tolerance, accepts or rejects a step, chooses the next step size with the PI
controller of Gustafsson (1991), and ends the runs that make no progress.
"""

import math

from uq.solve.ode.codegen.lower_dag import BASE_TOLERANCES, EMPTY_FRACTION
from uq.solve.ode.codegen.simd_ir import Code, LaneMask, Row, Variable, Vec
from uq.solve.ode.codegen.vector_math import rough_exp2, rough_inverse, rough_log2
from uq.solve.ode.kernel.context import EPS, KernelContext
from uq.solve.ode.kernel.nonnegativity import NOISE_LEVEL
from uq.solve.ode.layout import Header
from uq.solve.ode.status import Status

SAFETY = 0.85
ERROR_GAIN, LAST_ERROR_GAIN = 0.775, 0.3
MAX_SHRINK, MAX_GROWTH = 0.1, 6.0

MAX_STEPS = 400_000
"""A run that would need more steps than this, at its present rate, is left to another method."""
PROGRESS_STEPS = 4000
"""The number of steps between two checks of that rate."""
MIN_PROGRESS = 0.05
"""An implicit method goes on while those steps add this fraction to the time that was solved."""

ROUNDING = 128 * EPS
"""The relative rounding error of a term in an equation, as the error estimate magnifies it."""

INITIAL_ATOL_FRACTION = 1e-6
"""A state that starts at 0 has the tolerance of this fraction of the smallest other state."""

KINK_STEP = 1e-10
"""A step that is rejected although it is below this fraction of the time must be at a kink."""


def choose_step(ctx: KernelContext, c: Code) -> None:
    """Set the size of the next step, which must not pass the next stop."""
    r = ctx.rows
    t, stop = c[r.t], c[r.t_stop]
    wanted = c[r.h_wanted].at_most(c[r.h_max])
    t_new = (wanted.fma(1.01, t) < stop).choose(t + wanted, stop)
    c[r.t_new], c[r.h] = t_new, t_new - t
    estimate_rounding(ctx, c)


def estimate_rounding(ctx: KernelContext, c: Code) -> None:
    """Bound the rounding error of each derivative whose terms may cancel."""
    r, equations = ctx.rows, ctx.cancelling
    errors = ctx.now(c).errors(equations.values(), lambda i: abs(c[r.y + i]))
    for i, error in zip(equations, errors, strict=True):
        c[r.rounding + i] = error.at_most(1e300) * ROUNDING


def _plus_rounding(ctx: KernelContext, c: Code, i: Row, error: Vec) -> Vec:
    """Add to a state's error the rounding error that cancellation may cause in this step."""
    cancels = i in ctx.cancelling if isinstance(i, int) else bool(ctx.cancelling)
    return c[ctx.rows.rounding + i].fma(c[ctx.rows.h], error) if cancels else error


class TrialSolution:
    """Receives the new states from a stepper, one at a time, and works out their tolerances."""

    def __init__(self, ctx: KernelContext, c: Code) -> None:
        self._ctx, self._c = ctx, c
        self._rtol, self._min_margin = c.header(Header.RTOL), Variable(c, math.inf)

    def store(self, i: Row, y_new: Vec) -> Vec:
        """Store one new state, and return the inverse of the error that it is allowed."""
        c, r = self._c, self._ctx.rows
        y, atol = c[r.y + i], _plus_rounding(self._ctx, c, i, c[r.atol + i])
        weight = rough_inverse(abs(y).at_least(abs(y_new)).fma(self._rtol, atol))
        c[r.y_new + i], c[r.weight + i] = y_new, weight
        margin = y_new.equals(y).choose(math.inf, atol.fma(-NOISE_LEVEL, y_new))
        self._min_margin.value = margin.at_most(self._min_margin.value)
        return weight

    def finish(self) -> None:
        self._c[self._ctx.rows.min_margin] = self._min_margin.value


def accept_or_reject(ctx: KernelContext, c: Code, order: int) -> None:
    """Accept each step whose error is within the tolerance, and choose the next step size."""
    r = ctx.rows
    c[r.accepted] = ((c[r.error_norm] <= 1) & ctx.running(c)).number()
    with c.when((c[r.min_margin] < 0) | (c[r.any_below_noise] > 0)):
        c.call("keep_nonnegative")
    h, accepted = c[r.h], c[r.accepted] > 0
    # Most epidemic models end up at the edge of an explicit method's stability region. There, a
    # controller that ignores the previous error has one step in five rejected.
    log = rough_log2(c[r.error_norm].at_most(1e60)).at_least(-80)
    change = accepted.choose(c[r.last_error].fma(LAST_ERROR_GAIN, log * -ERROR_GAIN), -log)
    factor = rough_exp2(change * (0.5 / order)) * SAFETY
    factor = factor.at_least(MAX_SHRINK).at_most(MAX_GROWTH)
    c.update(accepted, r.last_error, log.at_least(-26))
    # A step that a stop made shorter is no reason to want shorter steps afterwards.
    short = accepted & c[r.t_new].equals(c[r.t_stop])
    wanted = short.choose((h * factor).at_least(c[r.h_wanted]), h * factor)
    c[r.h_wanted] = wanted
    c[r.steps] = steps = c[r.steps] + short.choose(0, 1)
    with c.when((_is_tiny(ctx, c, wanted) | (steps >= PROGRESS_STEPS)) & ctx.running(c)):
        c.call("diagnose_stall")


def _is_tiny(ctx: KernelContext, c: Code, step: Vec) -> LaneMask:
    return step < abs(c[ctx.rows.t]).at_least(ctx.duration(c) * KINK_STEP) * KINK_STEP


def diagnose_stall(ctx: KernelContext, c: Code, implicit: bool) -> None:
    """Help a run with tiny steps across a kink, or end it and record why it cannot go on."""
    r = ctx.rows
    t, wanted, duration = c[r.t], c[r.h_wanted], ctx.duration(c)
    kink = _is_tiny(ctx, c, wanted)
    if not ctx.has_fractional_power:  # Steps towards its kink shrink even if none is rejected.
        kink &= c[r.accepted].equals(0)
    # A state near 0 has no relative accuracy across a kink, so it gets an absolute tolerance again.
    # That is scaled to the smallest state at first, and to the largest if the steps still shrink.
    lenient = c[r.state_scale] * c.header(Header.RTOL) * INITIAL_ATOL_FRACTION
    atol = (wanted < abs(t) * 1e-13).choose(lenient.at_least(c[r.initial_atol]), c[r.initial_atol])
    largest = Variable(c, 0)
    for i in ctx.states(c):
        c.update(kink, r.atol + i, atol)
        largest.value = abs(c[r.y + i]).at_least(largest.value)
    c.update(kink, r.uses_initial_atol, 1)
    stuck = wanted <= (abs(t) * (4 * EPS)).at_least(duration * 1e-40)
    checked = c[r.steps] >= PROGRESS_STEPS
    slow = checked & (t - c[r.t_checked] < duration * (PROGRESS_STEPS / MAX_STEPS))
    if implicit:
        slow &= t - c[r.t_checked] < (t - c[r.start]) * MIN_PROGRESS
    ctx.finish(c, stuck & (largest.value > c[r.state_scale] * 1e4), Status.UNBOUNDED)
    ctx.finish(c, stuck & ~c[r.error_norm].finite(), Status.NOT_FINITE)
    ctx.finish(c, stuck, Status.SINGULAR)
    ctx.finish(c, slow, Status.SLOW)
    c.update(checked, r.steps, 0)
    c.update(checked, r.t_checked, t)


def accumulate_error(ctx: KernelContext, c: Code) -> None:
    """Add the local error of an accepted step to the estimate of each state's global error."""
    r = ctx.rows
    accepted, rtol, scale = c[r.accepted] > 0, c.header(Header.RTOL), c[r.error_scale]
    for i in ctx.states(c, hot=True):
        size = abs(c[r.y_new + i])
        # Earlier errors shrink with the state, so that a small state is not mistaken for noise.
        allowed = size.fma(rtol * 1.003, _plus_rounding(ctx, c, i, c[r.atol + i]))
        kept = (allowed * c[r.weight + i]).at_most(1)
        added = c[r.error + i].fma(scale, _plus_rounding(ctx, c, i, size * EPS))
        c.update(accepted, r.global_error + i, c[r.global_error + i].fma(kept, added))
    with c.when(c[r.uses_initial_atol] > 0):
        c.call("drop_initial_atol")


def drop_initial_atol(ctx: KernelContext, c: Code) -> None:
    """Switch a state to relative error control once it has risen from zero.

    It needs an absolute tolerance until then, because a state that rises like t^9 has the same
    relative error in any first step, however short.
    """
    r = ctx.rows
    accepted, rtol, atol = c[r.accepted] > 0, c.header(Header.RTOL), c.header(Header.ATOL)
    if ctx.has_fractional_power:  # A run with tiny steps may not have passed the kink yet.
        accepted &= ~_is_tiny(ctx, c, c[r.h])
    highest = Variable(c, 0)
    for i in ctx.states(c):
        allowed = abs(c[r.y_new + i]).fma(rtol, c[r.noise_floor + i])
        has_risen = accepted & (c[r.error + i] * c[r.error_scale] < allowed)
        if ctx.has_fractional_power:
            has_risen &= abs(c[r.y_new + i]) > c[r.atol + i] * (BASE_TOLERANCES * EMPTY_FRACTION)
        c.update(has_risen, r.atol + i, atol)
        highest.value = c[r.atol + i].at_least(highest.value)
    c[r.uses_initial_atol] = (highest.value > atol).number()


def advance(ctx: KernelContext, c: Code) -> None:
    """Move each run whose step was accepted to the end of that step."""
    r = ctx.rows
    accepted = c[r.accepted] > 0
    for i in ctx.states(c, hot=True):
        c.update(accepted, r.y + i, c[r.y_new + i])
    c.update(accepted, r.t, c[r.t_new])
    c.update(accepted & (c[r.t_new] >= c[r.t_stop]), r.halted, 1)
