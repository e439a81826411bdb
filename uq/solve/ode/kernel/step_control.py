"""One Runge-Kutta step: its stages, its error, and the size of the next."""

import math
from collections.abc import Callable

from uq.solve.ode.codegen.lower_dag import Values
from uq.solve.ode.codegen.simd_ir import GIVEN_ROW, Cell, Code, Flags, Row, Vec
from uq.solve.ode.codegen.vector_math import rough_exp2, rough_inverse, rough_log2, rough_sqrt
from uq.solve.ode.kernel.context import EPS, Builder
from uq.solve.ode.kernel.nonnegativity import NOISE
from uq.solve.ode.layout import Header
from uq.solve.ode.status import Status

SAFETY = 0.85
LAST_STAGE = 0.2
"""The pair's own error estimate is blind to a mode that decays by e^-5.6 in a step, which is just
where the polynomial inside the step is worst. The last stage is another solution at the step's
end, and this share of its distance is added to the estimate."""
GAIN, MEMORY = 0.775, 0.3
MAX_SHRINK, MAX_GROWTH = 0.1, 6.0

STEP_BUDGET = 400_000
"""A run that is on course for more steps than this is left to the stiff solver."""
PACE_STEPS = 4000
"""Steps between two looks at a run's pace."""

ROUNDING = 128 * EPS
"""Of the terms in an equation. The error estimate magnifies their rounding many times over."""

BIRTH = 1e-6
"""A state that starts from 0 counts as this share of the smallest that does not."""

KINK = 1e-10
"""Share of the time below which a step that still fails is taken to be at a kink."""


def slopes(b: Builder, c: Code) -> None:
    """Put the equations' values, at the stage's time and states, into the rows given."""
    values = b.values(c, c[b.rows.t_stage], b.rows.y_stage)
    for i, node in enumerate(b.problem.slopes):
        c[i + GIVEN_ROW] = values(node)


def _evaluate(b: Builder, c: Code, s: int, time: Vec, state: Callable[[Row], Vec]) -> None:
    """Stage s: the equations at a time and states."""
    r = b.rows
    if b.inlined:
        states = [state(i) for i in range(b.problem.size)]
        values = Values(c, r, time, states.__getitem__, held=True)
        for i, node in enumerate(b.problem.slopes):
            c[r.k[s] + i] = values(node)
            if s == b.tableau.stages - 1:
                c[r.y_stage + i] = states[i]
    else:
        c[r.t_stage] = time
        for j in b.states(c, hot=True):
            c[r.y_stage + j] = state(j)
        c.call("slopes", r.k[s])


def begin(b: Builder, c: Code) -> None:
    """Choose the step, and find the slope at its start."""
    r = b.rows
    t, stop = c[r.t], c[r.stop]
    wanted = c[r.h_wanted].at_most(c[r.h_max])
    t_new = (wanted.fma(1.01, t) < stop).choose(t + wanted, stop)
    c[r.t_new], c[r.h] = t_new, t_new - t
    _evaluate(b, c, 0, t, lambda i: c[r.y + i])
    rounding(b, c)


def stage(b: Builder, c: Code, s: int) -> None:
    r, weights = b.rows, b.tableau.a[s]
    h = c[r.h]
    time = h.fma(b.tableau.c[s], c[r.t])
    _evaluate(b, c, s, time, lambda i: b.combine(c, weights, i).fma(h, c[r.y + i]))


def rounding(b: Builder, c: Code) -> None:
    r, equations = b.rows, b.cancelling
    errors = b.now(c).errors(equations.values(), lambda i: abs(c[r.y + i]))
    for i, error in zip(equations, errors, strict=True):
        c[r.rounding + i] = error.at_most(1e300) * ROUNDING


def _plus_rounding(b: Builder, c: Code, i: Row, error: Vec) -> Vec:
    """An error of a state, with what cancellation may add to it in the step."""
    cancels = i in b.cancelling if isinstance(i, int) else bool(b.cancelling)
    return c[b.rows.rounding + i].fma(c[b.rows.h], error) if cancels else error


def conclude(b: Builder, c: Code) -> None:
    """Find the step's result, the error that each state is allowed, and the coarse estimate."""
    r, table = b.rows, b.tableau
    h, rtol = c[r.h], c.header(Header.RTOL)
    coarse, lowest = Cell(c, 0), Cell(c, math.inf)
    for i in b.states(c, hot=True):
        y, slope = c[r.y + i], b.combine(c, table.a[table.stages], i)
        c[r.y_new + i] = y_new = slope.fma(h, y)
        floor = _plus_rounding(b, c, i, c[r.floor + i])
        c[r.weight + i] = weight = rough_inverse(abs(y).at_least(abs(y_new)).fma(rtol, floor))
        ratio = (slope - b.combine(c, table.coarse, i)) * h * weight
        coarse.value = ratio.fma(ratio, coarse.value)
        margin = y_new.equals(y).choose(math.inf, floor.fma(-NOISE, y_new))
        lowest.value = margin.at_most(lowest.value)
    c[r.norm], c[r.lowest] = coarse.value, lowest.value


def judge(b: Builder, c: Code) -> None:
    """Find the step's error, and accept or reject it."""
    r = b.rows
    h, fine = c[r.h], Cell(c, 0)
    for i in b.states(c, hot=True):
        embedded = abs(b.combine(c, b.tableau.error, i) * h)
        c[r.error + i] = error = abs(c[r.y_new + i] - c[r.y_stage + i]).fma(LAST_STAGE, embedded)
        ratio = error * c[r.weight + i]
        fine.value = ratio.fma(ratio, fine.value)
    # The error of order 8 is estimated as error5^2 / (0.1 * error3). Both are sums, not means, so
    # that many quiet states cannot hide the error of one.
    share = fine.value * rough_inverse(c[r.norm].fma(0.01, fine.value + 1e-300))
    c[r.share], c[r.norm] = rough_sqrt(share), fine.value * share
    c[r.accepted] = ((c[r.norm] <= 1) & b.running(c)).number()


def account(b: Builder, c: Code) -> None:
    """Add an accepted step's error to each state's drift."""
    r = b.rows
    accepted, rtol, share = c[r.accepted] > 0, c.header(Header.RTOL), c[r.share]
    for i in b.states(c, hot=True):
        size = abs(c[r.y_new + i])
        # Old errors shrink with a state that shrinks, so a small state is not taken for noise.
        allowed = size.fma(rtol * 1.003, _plus_rounding(b, c, i, c[r.floor + i]))
        kept = (allowed * c[r.weight + i]).at_most(1)
        added = c[r.error + i].fma(share, _plus_rounding(b, c, i, size * EPS))
        c.update(accepted, r.drift + i, c[r.drift + i].fma(kept, added))
    with c.when(c[r.newborn] > 0):
        c.call("wean")


def wean(b: Builder, c: Code) -> None:
    """Take its absolute tolerance from each state that can now do without.

    A state that rises from 0 like t^9 has the same relative error in any first step.
    """
    r = b.rows
    accepted, rtol, atol = c[r.accepted] > 0, c.header(Header.RTOL), c.header(Header.ATOL)
    highest = Cell(c, 0)
    for i in b.states(c):
        resolved = c[r.error + i] * c[r.share] < abs(c[r.y_new + i]).fma(rtol, c[r.sunk + i])
        c.update(accepted & resolved, r.floor + i, atol)
        highest.value = c[r.floor + i].at_least(highest.value)
    c[r.newborn] = (highest.value > atol).number()


def resize(b: Builder, c: Code) -> None:
    """Choose the next step's size, and end the runs that are getting nowhere."""
    r = b.rows
    with c.when((c[r.lowest] < 0) | (c[r.any_sunk] > 0)):
        c.call("signs")
    h, accepted = c[r.h], c[r.accepted] > 0
    # Gustafsson's (1991) PI control. Most epidemic models end up at the edge of the method's
    # stability, where a rule that forgets the last error has one step in five rejected.
    log = rough_log2(c[r.norm].at_most(1e60)).at_least(-80)
    change = accepted.choose(c[r.last_error].fma(MEMORY, log * -GAIN), -log)
    factor = rough_exp2(change * (0.5 / b.tableau.order)) * SAFETY
    factor = factor.at_least(MAX_SHRINK).at_most(MAX_GROWTH)
    c.update(accepted, r.last_error, log.at_least(-26))
    # A step that was cut short by a stop says nothing against the size that was wanted.
    short = accepted & c[r.t_new].equals(c[r.stop])
    wanted = short.choose((h * factor).at_least(c[r.h_wanted]), h * factor)
    c[r.h_wanted] = wanted
    c[r.steps] = steps = c[r.steps] + short.choose(0, 1)
    with c.when((_tiny(b, c, wanted) | (steps >= PACE_STEPS)) & b.running(c)):
        c.call("trouble")


def _tiny(b: Builder, c: Code, step: Vec) -> Flags:
    return step < abs(c[b.rows.t]).at_least(b.span(c) * KINK) * KINK


def trouble(b: Builder, c: Code) -> None:
    """Look at the lanes whose steps are tiny or many."""
    r = b.rows
    t, wanted, span = c[r.t], c[r.h_wanted], b.span(c)
    rejected = c[r.accepted].equals(0)
    kink = rejected & _tiny(b, c, wanted)
    # A state near 0 has no relative accuracy across a kink. If the floor that suits the smallest
    # state is still too low when steps near their limit, the one that suits the largest is taken.
    lenient = (c[r.size] * c.header(Header.RTOL) * BIRTH).at_least(c[r.birth])
    floor = (wanted < abs(t) * 1e-13).choose(lenient, c[r.birth])
    largest = Cell(c, 0)
    for i in b.states(c):
        c.update(kink, r.floor + i, floor)
        largest.value = abs(c[r.y + i]).at_least(largest.value)
    c.update(kink, r.newborn, 1)
    stuck = wanted <= (abs(t) * (4 * EPS)).at_least(span * 1e-40)
    checked = c[r.steps] >= PACE_STEPS
    slow = checked & (t - c[r.t_checked] < span * (PACE_STEPS / STEP_BUDGET))
    b.finish(c, stuck & (largest.value > c[r.size] * 1e4), Status.UNBOUNDED)
    b.finish(c, stuck & ~c[r.norm].finite(), Status.NOT_FINITE)
    b.finish(c, stuck, Status.SINGULAR)
    b.finish(c, slow, Status.SLOW)
    c.update(checked, r.steps, 0)
    c.update(checked, r.t_checked, t)


def commit(b: Builder, c: Code) -> None:
    """Move the lanes whose step was accepted to its end."""
    r = b.rows
    accepted = c[r.accepted] > 0
    for i in b.states(c, hot=True):
        c.update(accepted, r.y + i, c[r.y_new + i])
    c.update(accepted, r.t, c[r.t_new])
    c.update(accepted & (c[r.t_new] >= c[r.stop]), r.halted, 1)
