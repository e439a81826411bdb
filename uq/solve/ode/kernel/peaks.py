"""The highest value of an expression over a run, and when it is first reached."""

import math

from uq.solve.ode.codegen.lower_dag import Values
from uq.solve.ode.codegen.simd_ir import Cell, Code, Flags, Number, Vec
from uq.solve.ode.kernel.context import Builder
from uq.solve.ode.kernel.dense_output import PIECES, Inside, bisect, state_error
from uq.solve.ode.layout import Header

SAME_PEAK = 1e-3
"""Two high points less than this share of the span apart are on one peak."""


def search(b: Builder, c: Code, p: int) -> None:
    """Offer each local maximum in the step that could be the highest."""
    r, node = b.rows, b.problem.peaks[p]
    accepted, piece = c[r.accepted] > 0, c[r.cut] / PIECES
    # The first piece has no width. It finds a turn that lies just between two steps.
    low, high, before = Cell(c, 0), Cell(c, 0), Cell(c, math.inf)
    with c.loop(PIECES + 1):
        here = Inside(b, c, high.value.at_most(c[r.cut]))
        value, slope, rising = here.values(node), here.slope(node), c[r.rising[p]]
        ceiling = abs(slope).at_least(rising).fma(piece, value.at_least(before.value))
        turns = accepted & (rising > 0) & (slope <= 0)
        turns &= ceiling >= c[r.peak[p]] - c[r.peak[p] + 1]
        with c.when(turns):
            theta = bisect(c, low.value, high.value, 40, lambda x: Inside(b, c, x).slope(node) <= 0)
            top = Inside(b, c, theta)
            _offer(b, c, p, turns, top.values, top.time, c.header(Header.RTOL))
        c.update(accepted & value.differs(value), r.peak[p], math.nan)
        c.update(accepted, r.rising[p], slope)
        low.value, high.value, before.value = high.value, high.value + piece, value


def offer_now(b: Builder, c: Code, where: Flags) -> None:
    """Offer the present values: at either end of a run, and on each side of a jump."""
    values = b.now(c)
    for p in range(len(b.problem.peaks)):
        _offer(b, c, p, where, values, c[b.rows.t], 0)
        c.update(where, b.rows.rising[p], 0)


def _offer(
    b: Builder, c: Code, p: int, where: Flags, values: Values, time: Vec, blur: Number
) -> None:
    """`blur` is the relative error of the time, if the peak proves to stand alone."""
    r, node = b.rows, b.problem.peaks[p]
    peak, peak_time = r.peak[p], r.peak_time[p]
    value, (error,) = values(node), values.errors([node], lambda i: state_error(b, c, i))
    gain = value - c[r.held[p]]
    clear = abs(gain) > error.at_least(c[peak + 1])
    near = time - c[peak_time] < b.span(c) * SAME_PEAK
    # Of two peaks that the solver cannot tell apart the first is kept, and its time is in doubt.
    moves = where & (gain > 0) & (clear | near)
    # A level that is held exactly, from an exact time or at an exact value, raises no doubt.
    level = gain.equals(0) & (c[peak_time + 1] * c[peak + 1]).equals(0)
    doubt = where & ~clear & ~near & ~level & gain.finite()
    c.update(moves, r.held[p], value)
    c.update(moves, peak_time, time)
    c.update(moves & clear, peak_time + 1, abs(time) * blur)
    c.update(doubt, peak_time + 1, 2 * abs(c[r.start]).at_least(abs(c[r.end])))
    higher = where & ((value > c[peak]) | value.differs(value))
    c.update(higher, peak, value)
    c.update(higher, peak + 1, error)


def reset(b: Builder, c: Code, where: Flags) -> None:
    r = b.rows
    for peak, peak_time, held in zip(r.peak, r.peak_time, r.held, strict=True):
        for row, value in ((peak, -math.inf), (held, -math.inf), (peak + 1, 0), (peak_time + 1, 0)):
            c.update(where, row, value)
        c.update(where, peak_time, c[r.start])


def settle(b: Builder, c: Code, where: Flags) -> None:
    """At the end of a run: a peak that is not a number has no time."""
    for peak, peak_time in zip(b.rows.peak, b.rows.peak_time, strict=True):
        c.update(where & ~c[peak].finite(), peak_time, math.nan)
