"""Generate the code for a model's `[[events]]`, which change states in an instant."""

import math
from functools import reduce
from operator import or_

from uq.solve.ode.codegen.simd_ir import Code, LaneMask, Variable, Vec
from uq.solve.ode.codegen.vector_math import floor
from uq.solve.ode.events import Assignments, EventList, StateEvent, TimeEvent
from uq.solve.ode.kernel.context import KernelContext, time_tolerance
from uq.solve.ode.layout import Header
from uq.solve.ode.status import MAX_REPEATS, Status

MAX_CASCADE = 100
"""Events may set each other off this many times in one instant."""


def schedule(ctx: KernelContext, c: Code, fresh: LaneMask) -> None:
    """Check the times of the new runs, and find when each event and output is first due."""
    r, values = ctx.rows, ctx.now(c)
    start, end = c[r.start], c[r.end]
    earliest, latest = start - time_tolerance(start), end + time_tolerance(end)
    ctx.finish(c, fresh & ~((start <= end) & ctx.duration(c).finite()), Status.BAD_TIME)
    for output, due in zip(ctx.problem.point_outputs, r.point_due, strict=True):
        time = values(output.time)
        ctx.finish(c, fresh & ~((earliest <= time) & (time <= latest)), Status.OUTSIDE)
        c.update(fresh, due, time)
    for time in (values(switch.args[0]) for switch in ctx.problem.switches):
        ctx.finish(c, fresh & time.differs(time), Status.BAD_TIME)
    for e, trigger in ctx.problem.state_events:
        c.update(fresh, r.held[e], 0 if trigger.at_start else math.nan)
    for event, dues, counts in zip(ctx.problem.events, r.due, r.repeats, strict=True):
        if isinstance(event, StateEvent):
            continue
        if isinstance(event, EventList):
            c.update(fresh, counts[0], len(Header) + event.first_cell)
            c.update(fresh, dues[0], c.gather(c[counts[0]]))
            continue
        for at, due, repeats in zip(map(values, event.at), dues, counts, strict=True):
            ctx.finish(c, fresh & at.differs(at), Status.BAD_TIME)
            if event.every is None:
                c.update(fresh, due, (at < earliest).choose(math.inf, at))
                continue
            every = values(event.every)
            ctx.finish(c, fresh & ~(every > 0), Status.BAD_EVERY)
            ctx.finish(c, fresh & (end - at > every * MAX_REPEATS), Status.TOO_MANY_REPEATS)
            missed = (-floor((at - (earliest - time_tolerance(at))) / every)).at_least(0)
            c.update(fresh, repeats, missed)
            c.update(fresh, due, (missed > 0).choose(missed.fma(every, at), at))


def apply_events(ctx: KernelContext, c: Code, here: LaneMask, now: Vec) -> None:
    """Apply the events that are due, in the order of the file, and then those that they set off."""
    if not ctx.problem.state_events:
        _apply_in_order(ctx, c, here, now, {})
        return
    rounds = Variable(c, 0)
    with c.repeat() as while_any:
        triggered = _triggered(ctx, c, here)
        going = reduce(or_, triggered.values(), here & rounds.value.equals(0))
        ctx.finish(c, going & (rounds.value > MAX_CASCADE), Status.EVENT_LOOP)
        while_any(going & ctx.running(c))
        _apply_in_order(ctx, c, here, now, triggered)
        rounds.value += 1


def _triggered(ctx: KernelContext, c: Code, here: LaneMask) -> dict[int, LaneMask]:
    """Return, for each event with a condition, the lanes in which it has just become true."""
    r, values, triggered = ctx.rows, ctx.now(c, frozen_guards=False), {}
    for e, event in ctx.problem.state_events:
        holds = values(event.condition)
        ctx.finish(c, here & holds.differs(holds), Status.BAD_EVENT)
        triggered[e] = here & (holds > 0) & c[r.held[e]].equals(0)
        c.update(here, r.held[e], holds)
    return triggered


def _apply_in_order(
    ctx: KernelContext, c: Code, here: LaneMask, now: Vec, triggered: dict[int, LaneMask]
) -> None:
    r = ctx.rows
    for e, event in enumerate(ctx.problem.events):
        if isinstance(event, StateEvent):
            _assign(ctx, c, event.assignments, triggered[e])
        elif isinstance(event, EventList):
            _apply_rows(ctx, c, event, r.due[e][0], r.repeats[e][0], here.choose(now, -math.inf))
        else:
            _apply_if_due(ctx, c, e, event, here, now)


def _apply_if_due(
    ctx: KernelContext, c: Code, e: int, event: TimeEvent, here: LaneMask, now: Vec
) -> None:
    """Apply event `e` where it is due. It happens once, even if two of its times fall now."""
    r = ctx.rows
    fires, values = here & ~here, ctx.now(c)
    for at, due, repeats in zip(event.at, r.due[e], r.repeats[e], strict=True):
        hit = here & (c[due] <= now)
        fires |= hit
        if event.every is None:
            c.update(hit, due, math.inf)
        else:
            c.update(hit, repeats, c[repeats] + 1)
            c.update(hit, due, c[repeats].fma(values(event.every), values(at)))
    _assign(ctx, c, event.assignments, fires)


def _apply_rows(
    ctx: KernelContext, c: Code, events: EventList, due: int, cursor: int, now: Vec
) -> None:
    """Apply in turn the rows of the table that are due. Those before the start are passed over."""
    start = c[ctx.rows.start]
    with c.repeat() as while_any:
        hit, cell = c[due] <= now, c[cursor]
        while_any(hit)
        fires, kind = hit & (c[due] >= start - time_tolerance(start)), c.gather(cell + 1)
        for k, assignments in enumerate(events.kinds):
            _assign(ctx, c, assignments, fires & kind.equals(k), cell + 2)
        c.update(hit, cursor, cell + events.row_length)
        c.update(hit, due, c.gather(c[cursor]))


def _assign(
    ctx: KernelContext,
    c: Code,
    assignments: Assignments,
    fires: LaneMask,
    coefficients: Vec | None = None,
) -> None:
    """Set the states, and carry their error estimates through the event's formulas."""
    r = ctx.rows
    with c.when(fires):
        c.update(fires, r.uses_initial_atol, 1)
        values = ctx.now(c, frozen_guards=False)
        values.coefficients = coefficients
        nodes = [node for _, node in assignments]
        changed = list(map(values, nodes))
        errors = values.errors(nodes, lambda i: c[r.global_error + i])
        noises = values.errors(nodes, lambda i: c[r.noise_floor + i])
        for (i, _), y, error, noise in zip(assignments, changed, errors, noises, strict=True):
            ctx.finish(c, fires & ~y.finite(), Status.BAD_EVENT)
            c.update(fires, r.y + i, y)
            c.update(fires, r.global_error + i, error)
            c.update(fires, r.noise_floor + i, (abs(y) < noise).choose(noise, 0))
            c.update(fires & y.equals(0), r.atol + i, c[r.initial_atol])
