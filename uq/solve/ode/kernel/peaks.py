"""Generate the code that finds the maximum of an expression over a run, and its first time."""

import math

from uq.solve.ode.codegen.lower_dag import DagValues
from uq.solve.ode.codegen.simd_ir import Code, LaneMask, Number, Variable, Vec
from uq.solve.ode.kernel.context import KernelContext
from uq.solve.ode.kernel.dense_output import SUBINTERVALS, Interpolant, bisect, state_error
from uq.solve.ode.layout import Header

SAME_PEAK = 1e-3
"""Two maxima that are closer than this fraction of the run belong to the same peak."""


def search(ctx: KernelContext, c: Code, p: int) -> None:
    """Locate by bisection each local maximum in the step that could be the highest so far."""
    r, node = ctx.rows, ctx.problem.peaks[p]
    accepted, piece = c[r.accepted] > 0, c[r.kept_fraction] / SUBINTERVALS
    # The first subinterval has no width. It finds a maximum that lies between two steps.
    low, high, before = Variable(c, 0), Variable(c, 0), Variable(c, math.inf)
    with c.loop(SUBINTERVALS + 1):
        here = Interpolant(ctx, c, high.value.at_most(c[r.kept_fraction]))
        value, slope, rising = here.values(node), here.slope(node), c[r.last_slope[p]]
        upper_bound = abs(slope).at_least(rising).fma(piece, value.at_least(before.value))
        turns = accepted & (rising > 0) & (slope <= 0)
        turns &= upper_bound >= c[r.peak[p]] - c[r.peak[p] + 1]
        with c.when(turns):
            theta = bisect(
                c, low.value, high.value, 40, lambda x: Interpolant(ctx, c, x).slope(node) <= 0
            )
            top = Interpolant(ctx, c, theta)
            _update(ctx, c, p, turns, top.values, top.time, c.header(Header.RTOL))
        c.update(accepted & value.differs(value), r.peak[p], math.nan)
        c.update(accepted, r.last_slope[p], slope)
        low.value, high.value, before.value = high.value, high.value + piece, value


def update_at_stop(ctx: KernelContext, c: Code, where: LaneMask) -> None:
    """Compare the current values with the peaks, at the ends of a run and around a jump."""
    values = ctx.now(c)
    for p in range(len(ctx.problem.peaks)):
        _update(ctx, c, p, where, values, c[ctx.rows.t], 0)
        c.update(where, ctx.rows.last_slope[p], 0)


def _update(
    ctx: KernelContext,
    c: Code,
    p: int,
    where: LaneMask,
    values: DagValues,
    time: Vec,
    time_rtol: Number,
) -> None:
    """Record a candidate if it is the highest. `time_rtol` is the relative error of its time."""
    r, node = ctx.rows, ctx.problem.peaks[p]
    peak, peak_time = r.peak[p], r.peak_time[p]
    value, (error,) = values(node), values.errors([node], lambda i: state_error(ctx, c, i))
    gain = value - c[r.peak_time_value[p]]
    distinct = abs(gain) > error.at_least(c[peak + 1])
    near = time - c[peak_time] < ctx.duration(c) * SAME_PEAK
    # If two peaks are equal within solver error, the first is kept and its time gets a large error.
    moves = where & (gain > 0) & (distinct | near)
    # An exactly constant value is not ambiguous, if its value or its first time has no error.
    level = gain.equals(0) & (c[peak_time + 1] * c[peak + 1]).equals(0)
    ambiguous = where & ~distinct & ~near & ~level & gain.finite()
    c.update(moves, r.peak_time_value[p], value)
    c.update(moves, peak_time, time)
    c.update(moves & distinct, peak_time + 1, abs(time) * time_rtol)
    c.update(ambiguous, peak_time + 1, 2 * abs(c[r.start]).at_least(abs(c[r.end])))
    higher = where & ((value > c[peak]) | value.differs(value))
    c.update(higher, peak, value)
    c.update(higher, peak + 1, error)


def reset(ctx: KernelContext, c: Code, where: LaneMask) -> None:
    r = ctx.rows
    for peak, peak_time, value_row in zip(r.peak, r.peak_time, r.peak_time_value, strict=True):
        for row, value in (
            (peak, -math.inf),
            (value_row, -math.inf),
            (peak + 1, 0),
            (peak_time + 1, 0),
        ):
            c.update(where, row, value)
        c.update(where, peak_time, c[r.start])


def finalize(ctx: KernelContext, c: Code, where: LaneMask) -> None:
    """Set the time of a peak to NaN where the peak itself is not a finite number."""
    for peak, peak_time in zip(ctx.rows.peak, ctx.rows.peak_time, strict=True):
        c.update(where & ~c[peak].finite(), peak_time, math.nan)
