"""Generate one step of the explicit Runge-Kutta method DOP853.

The method, its error estimate and its dense output are those of Hairer, Nørsett and Wanner (1993),
section II.10. One term is added to the error estimate: see `LAST_STAGE_WEIGHT`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from uq.arrays import Floats
from uq.model.functions import FUNCTIONS
from uq.solve.ode.codegen.lower_dag import DagValues
from uq.solve.ode.codegen.simd_ir import Code, LaneMask, Row, Variable, Vec
from uq.solve.ode.codegen.vector_math import rough_inverse, rough_sqrt
from uq.solve.ode.expression_dag import walk
from uq.solve.ode.kernel.context import MAX_UNROLLED_STATES, KernelContext, Part
from uq.solve.ode.kernel.step_control import TrialSolution
from uq.solve.ode.kernel.tableau import dop853
from uq.solve.ode.layout import Header
from uq.solve.ode.status import Status

LAST_STAGE_WEIGHT = 0.2
"""The embedded estimate cannot see a mode that decays by e^-5.6 in one step, and that is where the
dense output is least accurate. The last stage is a second solution at the end of the step, so this
fraction of its distance from the first is added to the estimate."""

STIFFNESS_INTERVAL, STIFFNESS_SIGNS = 24, 2
"""Stiffness is tested once in this many steps, while the end is far away. It must show in this many
tests in a row."""
UNSTABLE_STEP, FAST_STEP, SLOW_CHANGE = 3.0, 0.8, 0.02
"""A step is stiff if h times the fastest rate is above the first (the method is stable up to 6), or
above the second while no state changes by the third fraction."""

MAX_INLINED_COST = 160
"""Equations of up to this many operations are copied into every stage, which saves a call."""
_COSTLY = {"pow", *FUNCTIONS} - {"sqrt", "abs"}


@dataclass(frozen=True)
class Dop853:
    """The `Stepper` for problems that are not stiff."""

    order: int = 8
    blocks: int = 16
    implicit: bool = False

    def trial_step(self) -> Sequence[Part]:
        stages = (partial(_stage, s=s) for s in range(dop853().stages))
        return [*stages, _compute_solution, _estimate_error]

    def interpolate(self, ctx: KernelContext, c: Code, states: Sequence[int]) -> None:
        r, table = ctx.rows, dop853()
        for s in range(table.stages, len(table.c)):
            _stage(ctx, c, s)
        h = c[r.h]
        chosen: Iterable[Row] = states if len(states) <= 4 else ctx.states(c)
        for i in chosen:
            change = c[r.y_new + i] - c[r.y + i]
            first, last = c[r.stages[0] + i], c[r.stages[table.stages] + i]
            terms = [change, h * first - change, 2 * change - h * (first + last)]
            terms += [_combine(ctx, c, weights, i) * h for weights in table.dense]
            for block, term in zip(r.polynomial, terms, strict=True):
                c[block + i] = term


def _combine(ctx: KernelContext, c: Code, weights: Floats, i: Row) -> Vec:
    """Return a weighted sum of one state's derivatives at the stages."""
    return c.total([(w, c[k + i]) for w, k in zip(weights, ctx.rows.stages, strict=False) if w])


def _is_inlined(ctx: KernelContext) -> bool:
    if ctx.problem.size > MAX_UNROLLED_STATES or ctx.problem.surfaces:
        return False
    nodes = [node for node in walk(ctx.problem.derivatives, lambda n: n.varies) if node.varies]
    return sum(30 if node.op in _COSTLY else 1 for node in nodes) <= MAX_INLINED_COST


def _stage(ctx: KernelContext, c: Code, s: int) -> None:
    """Store the derivatives at stage `s`. The last stage also leaves its states in `y_stage`."""
    r, table, h = ctx.rows, dop853(), c[ctx.rows.h]
    time = h.fma(table.c[s], c[r.t]) if s else c[r.t]

    def state(i: Row) -> Vec:
        return _combine(ctx, c, table.a[s], i).fma(h, c[r.y + i]) if s else c[r.y + i]

    if _is_inlined(ctx):
        states = [state(i) for i in range(ctx.problem.size)]
        values = DagValues(c, r, time, states.__getitem__)
        for i, node in enumerate(ctx.problem.derivatives):
            c[r.stages[s] + i] = values(node)
            if s == table.stages - 1:
                c[r.y_stage + i] = states[i]
    else:
        c[r.t_stage] = time
        for j in ctx.states(c, hot=True):
            c[r.y_stage + j] = state(j)
        c.call("derivatives", r.stages[s])


def _compute_solution(ctx: KernelContext, c: Code) -> None:
    """Find the new states, and leave the squared error of order 3 in `error_norm`."""
    r, table = ctx.rows, dop853()
    h, solution, coarse = c[r.h], TrialSolution(ctx, c), Variable(c, 0)
    for i in ctx.states(c, hot=True):
        slope = _combine(ctx, c, table.a[table.stages], i)
        weight = solution.store(i, slope.fma(h, c[r.y + i]))
        ratio = (slope - _combine(ctx, c, table.coarse, i)) * h * weight
        coarse.value = ratio.fma(ratio, coarse.value)
    solution.finish()
    c[r.error_norm] = coarse.value


def _estimate_error(ctx: KernelContext, c: Code) -> None:
    r = ctx.rows
    h, fine = c[r.h], Variable(c, 0)
    for i in ctx.states(c, hot=True):
        embedded = abs(_combine(ctx, c, dop853().error, i) * h)
        error = abs(c[r.y_new + i] - c[r.y_stage + i]).fma(LAST_STAGE_WEIGHT, embedded)
        c[r.error + i], ratio = error, error * c[r.weight + i]
        fine.value = ratio.fma(ratio, fine.value)
    # The error of order 8 is estimated as error5^2 / (0.1 * error3). Both are sums and not means,
    # so that many accurate states cannot hide the error of one.
    scale = fine.value * rough_inverse(c[r.error_norm].fma(0.01, fine.value + 1e-300))
    c[r.error_scale], c[r.error_norm] = rough_sqrt(scale), fine.value * scale
    waited = r.stepper[0]
    is_long = c[r.end] - c[r.t] > c[r.h_wanted] * c.header(Header.STIFF_STEPS)
    c[waited] = count = (is_long & ctx.running(c)).choose(c[waited] + 1, 0)
    with c.when(due := (count >= STIFFNESS_INTERVAL) & (c[r.error_norm] <= 1)):
        _detect_stiffness(ctx, c, due)


def _detect_stiffness(ctx: KernelContext, c: Code, due: LaneMask) -> None:
    """End a run whose many further steps would be limited by stability, and not by accuracy.

    The last stage and the solution are two points at one time, so the difference of their
    derivatives shows the fastest rate (Hairer and Wanner 1996, section IV.2).
    """
    r, (waited, signs) = ctx.rows, ctx.rows.stepper
    gap, rate, change = Variable(c, 0), Variable(c, 0), Variable(c, 0)
    c[r.t_stage] = c[r.t_new]
    for i in ctx.states(c):
        y_new, weight = c[r.y_new + i], c[r.weight + i]
        gap.value = (abs(y_new - c[r.y_stage + i]) * weight).at_least(gap.value)
        change.value = (abs(y_new - c[r.y + i]) * weight).at_least(change.value)
        c[r.y_stage + i] = y_new
    c.call("derivatives", r.scratch)
    for i in ctx.states(c):
        difference = c[r.scratch + i] - c[r.stages[dop853().stages - 1] + i]
        rate.value = (abs(difference) * c[r.weight + i]).at_least(rate.value)
    is_slow = change.value * c.header(Header.RTOL) < SLOW_CHANGE
    is_stiff = c[r.h] * rate.value > gap.value * is_slow.choose(FAST_STEP, UNSTABLE_STEP)
    c.update(due, waited, 0)
    c.update(due, signs, is_stiff.choose(c[signs] + 1, 0))
    ctx.finish(c, c[signs] >= STIFFNESS_SIGNS, Status.STIFF)
