"""Generate the code that runs between steps: it starts runs, handles their stops and ends them.

Each SIMD lane solves one run at a time, and takes the next run of the job when its own has ended.
"""

import math

from uq.solve.ode.codegen.simd_ir import Code, LaneMask, Variable
from uq.solve.ode.kernel import peaks, series_pieces, sliding_mode
from uq.solve.ode.kernel.context import KernelContext, time_tolerance
from uq.solve.ode.kernel.events import apply_events, schedule
from uq.solve.ode.kernel.nonnegativity import NOISE_LEVEL
from uq.solve.ode.kernel.step_control import INITIAL_ATOL_FRACTION
from uq.solve.ode.layout import Header
from uq.solve.ode.status import Status

FIRST_STEP = 1e-3
"""The first step as a fraction of the run. A rejected step costs less than a careful guess."""
MAX_FORCED_STEP = 1 / 64
"""The longest step as a fraction of the run, when the equations depend on `t`."""


def service_lanes(ctx: KernelContext, c: Code) -> None:
    """Handle the halted lanes, until each is running again or no run is left for it."""
    r = ctx.rows
    with c.repeat() as while_any:
        halted = (c[r.halted] > 0) & ctx.running(c)
        with c.when(halted):
            _handle_stop(ctx, c, halted)
        c[r.halted] = 0
        ended = c[r.status] > 0
        with c.when(ended):
            _store_results(ctx, c, ended)
        fresh = _assign_runs(ctx, c)
        while_any(fresh)
        _start_runs(ctx, c, fresh)


def _store_results(ctx: KernelContext, c: Code, ended: LaneMask) -> None:
    r = ctx.rows
    cell = Variable(c, ended.choose(c.header(Header.NUMBERS_AT) + c[r.run], Header.SPARE))
    stride = ended.choose(c.header(Header.RUNS), 0)
    c.scatter(cell.value, c[r.status])
    for j in c.each(2 * ctx.problem.numbers):
        cell.value += stride
        c.scatter(cell.value, c[r.numbers + j])
    c.update(ended, r.status, Status.IDLE)
    finished = c.header(Header.FINISHED)
    for lane in range(c.width):
        finished += c.any_lane(ended & c.lane_numbers().equals(lane))
    c.set_header(Header.FINISHED, finished)


def _assign_runs(ctx: KernelContext, c: Code) -> LaneMask:
    """Give each idle lane the next run of the job, and return the lanes that got one."""
    r = ctx.rows
    idle, runs = c[r.status].equals(Status.IDLE), c.header(Header.RUNS)
    run, started = c.vec(math.inf), c.header(Header.STARTED)
    for lane in range(c.width):
        here = idle & c.lane_numbers().equals(lane)
        run = here.choose(started, run)
        started += c.any_lane(here)
    c.set_header(Header.STARTED, started.at_most(runs))
    c.update(run < runs, r.run, run)
    return run < runs


def _start_runs(ctx: KernelContext, c: Code, fresh: LaneMask) -> None:
    r = ctx.rows
    # Every lane reloads its inputs and constants. A lane in mid-run gets the same values again.
    cell = Variable(c, c.header(Header.INPUTS_AT) + c[r.run])
    for j in c.each(ctx.problem.inputs):
        c[r.inputs + j] = c.gather(cell.value)
        cell.value += c.header(Header.RUNS)
    values = ctx.now(c)
    values.stored = {}
    for node, row in r.constants.items():
        c[row] = values(node)
    for i, node in enumerate(ctx.problem.initial):
        c.update(fresh, r.y + i, values(node))
    for row in (r.status, r.steps, r.close_crossings, r.cursor, r.last_error, *r.stepper):
        c.update(fresh, row, 0)
    for row in (r.t, r.t_checked):
        c.update(fresh, row, c[r.start])
    c.update(fresh, r.halted, 1)
    c.update(fresh, r.series_due, c.gather(c.header(Header.TIMES_AT)))
    c.update(fresh, r.h_wanted, ctx.duration(c) * FIRST_STEP)
    longest = ctx.duration(c) * (MAX_FORCED_STEP if ctx.problem.forced else 1)
    for frequency in ctx.problem.frequencies:
        longest = (math.pi / 2 / abs(values(frequency))).at_most(longest)
    c[r.h_max] = longest
    peaks.reset(ctx, c, fresh)
    _set_tolerances(ctx, c, fresh)
    schedule(ctx, c, fresh)
    series_pieces.find_first_pieces(ctx, c, fresh)


def _set_tolerances(ctx: KernelContext, c: Code, fresh: LaneMask) -> None:
    """Set each state's absolute tolerance from the initial values."""
    r = ctx.rows
    atol = c.header(Header.ATOL)
    smallest, largest = Variable(c, math.inf), Variable(c, 0)
    for i in ctx.states(c):
        size = abs(c[r.y + i])
        smallest.value = (size > 0).choose(size.at_most(smallest.value), smallest.value)
        largest.value = size.finite().choose(size.at_least(largest.value), math.inf)
    ctx.finish(c, fresh & ~largest.value.finite(), Status.BAD_START)
    empty = largest.value.equals(0)
    initial_atol = (
        empty.choose(1, smallest.value) * c.header(Header.RTOL) * INITIAL_ATOL_FRACTION
    ).at_least(atol)
    c.update(fresh, r.initial_atol, initial_atol)
    c.update(fresh, r.uses_initial_atol, 1)
    c.update(fresh, r.state_scale, empty.choose(1, largest.value))
    c.update(fresh, r.any_below_noise, (smallest.value < atol * NOISE_LEVEL).number())
    for i in ctx.states(c):
        y = c[r.y + i]
        c.update(fresh, r.atol + i, y.equals(0).choose(initial_atol, atol))
        c.update(
            fresh,
            r.noise_floor + i,
            ((y > 0) & (y < atol * NOISE_LEVEL)).choose(atol * NOISE_LEVEL, 0),
        )
        c.update(fresh, r.global_error + i, 0)


def _handle_stop(ctx: KernelContext, c: Code, here: LaneMask) -> None:
    """Apply the switches and events that are due now, and find the time of the next stop."""
    r = ctx.rows
    t, end = c[r.t], c[r.end]
    now = t + time_tolerance(t)
    peaks.update_at_stop(ctx, c, here & (t > c[r.start]))
    values = ctx.now(c)
    for switch, row in r.switches.items():
        c.update(here, row, (values(switch.args[0]) <= now).number())
    series_pieces.advance(ctx, c, here, now)
    apply_events(ctx, c, here, now)
    values = ctx.now(c, frozen_guards=False)
    before = {guard: c[row] for guard, row in r.guards.items()}
    for guard, row in r.guards.items():
        c.update(here, row, values(guard))
    if ctx.problem.surfaces:
        sliding_mode.enter(ctx, c, here, before)
    peaks.update_at_stop(ctx, c, here)

    stop = end
    marks = [*(switch.args[0] for switch in r.switches), *ctx.problem.critical_times]
    marks += [table.end for table in ctx.problem.tables]
    for time in [*map(values, marks), *(c[due] for dues in r.due for due in dues)]:
        stop = (time > now).choose(time.at_most(stop), stop)
    c.update(here, r.t_stop, stop)
    done = here & (now >= end)
    with c.when(done):
        c[r.sample_before] = done.choose(math.inf, -math.inf)
        c.call("record_outputs")
        peaks.finalize(ctx, c, done)
        ctx.finish(c, done, Status.DONE)
