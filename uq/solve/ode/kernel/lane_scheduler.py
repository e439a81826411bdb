"""What happens to a lane between steps: a run starts, meets an event or a switch, or ends."""

import math

from uq.solve.ode.codegen.simd_ir import Cell, Code, Flags, Vec
from uq.solve.ode.codegen.vector_math import floor
from uq.solve.ode.kernel import peaks
from uq.solve.ode.kernel import sliding_mode as sliding
from uq.solve.ode.kernel.context import Builder, slack
from uq.solve.ode.kernel.nonnegativity import NOISE
from uq.solve.ode.kernel.step_control import BIRTH
from uq.solve.ode.layout import Header
from uq.solve.ode.status import MAX_REPEATS, Status

FIRST_STEP = 1e-3
"""Share of the span. A rejected step costs less than a careful guess would."""
FORCED_STEP = 1 / 64
"""The longest step, as a share of the span, when `t` is in the equations."""


def service(b: Builder, c: Code) -> None:
    """Attend to the halted lanes, until each is running again or no run is left for it."""
    r = b.rows
    with c.repeat() as while_any:
        halted = (c[r.halted] > 0) & b.running(c)
        with c.when(halted):
            _arrive(b, c, halted)
        c[r.halted] = 0
        ended = c[r.status] > 0
        with c.when(ended):
            _retire(b, c, ended)
        fresh = _claim(b, c)
        while_any(fresh)
        _start(b, c, fresh)


def _retire(b: Builder, c: Code, ended: Flags) -> None:
    r = b.rows
    cell = Cell(c, ended.choose(c.header(Header.NUMBERS_AT) + c[r.run], Header.SPARE))
    stride = ended.choose(c.header(Header.RUNS), 0)
    c.scatter(cell.value, c[r.status])
    for j in c.each(2 * b.problem.numbers):
        cell.value += stride
        c.scatter(cell.value, c[r.numbers + j])
    c.update(ended, r.status, Status.IDLE)
    finished = c.header(Header.FINISHED)
    for lane in range(c.width):
        finished += c.across(ended & c.lane_numbers().equals(lane))
    c.set_header(Header.FINISHED, finished)


def _claim(b: Builder, c: Code) -> Flags:
    """Give each idle lane the next run, while there is one."""
    r = b.rows
    idle, runs = c[r.status].equals(Status.IDLE), c.header(Header.RUNS)
    run, started = c.vec(math.inf), c.header(Header.STARTED)
    for lane in range(c.width):
        here = idle & c.lane_numbers().equals(lane)
        run = here.choose(started, run)
        started += c.across(here)
    c.set_header(Header.STARTED, started.at_most(runs))
    c.update(run < runs, r.run, run)
    return run < runs


def _start(b: Builder, c: Code, fresh: Flags) -> None:
    r = b.rows
    # Inputs and constants are made anew in every lane: those in mid-run get the same again.
    cell = Cell(c, c.header(Header.INPUTS_AT) + c[r.run])
    for j in c.each(b.problem.inputs):
        c[r.inputs + j] = c.gather(cell.value)
        cell.value += c.header(Header.RUNS)
    values = b.now(c)
    values.stored = {}
    for node, row in r.constants.items():
        c[row] = values(node)
    for i, node in enumerate(b.problem.initial):
        c.update(fresh, r.y + i, values(node))
    for row in (r.status, r.steps, r.stalls, r.cursor, r.last_error):
        c.update(fresh, row, 0)
    for row in (r.t, r.t_checked):
        c.update(fresh, row, c[r.start])
    c.update(fresh, r.halted, 1)
    c.update(fresh, r.course_due, c.gather(c.header(Header.TIMES_AT)))
    c.update(fresh, r.h_wanted, b.span(c) * FIRST_STEP)
    longest = b.span(c) * (FORCED_STEP if b.problem.forced else 1)
    for frequency in b.problem.frequencies:
        longest = (math.pi / 2 / abs(values(frequency))).at_most(longest)
    c[r.h_max] = longest
    peaks.reset(b, c, fresh)
    _scale(b, c, fresh)
    _schedule(b, c, fresh)


def _scale(b: Builder, c: Code, fresh: Flags) -> None:
    """Set each state's absolute tolerance from the initial values."""
    r = b.rows
    atol = c.header(Header.ATOL)
    smallest, largest = Cell(c, math.inf), Cell(c, 0)
    for i in b.states(c):
        size = abs(c[r.y + i])
        smallest.value = (size > 0).choose(size.at_most(smallest.value), smallest.value)
        largest.value = size.finite().choose(size.at_least(largest.value), math.inf)
    b.finish(c, fresh & ~largest.value.finite(), Status.BAD_START)
    empty = largest.value.equals(0)
    birth = (empty.choose(1, smallest.value) * c.header(Header.RTOL) * BIRTH).at_least(atol)
    c.update(fresh, r.birth, birth)
    c.update(fresh, r.newborn, 1)
    c.update(fresh, r.size, empty.choose(1, largest.value))
    c.update(fresh, r.any_sunk, (smallest.value < atol * NOISE).number())
    for i in b.states(c):
        y = c[r.y + i]
        c.update(fresh, r.floor + i, y.equals(0).choose(birth, atol))
        c.update(fresh, r.sunk + i, ((y > 0) & (y < atol * NOISE)).choose(atol * NOISE, 0))
        c.update(fresh, r.drift + i, 0)


def _schedule(b: Builder, c: Code, fresh: Flags) -> None:
    """Check the run's times, and find the first at which each event is due."""
    r, values = b.rows, b.now(c)
    start, end = c[r.start], c[r.end]
    earliest, latest = start - slack(start), end + slack(end)
    b.finish(c, fresh & ~((start <= end) & b.span(c).finite()), Status.BAD_TIME)
    for probe, due in zip(b.problem.probes, r.probe_due, strict=True):
        time = values(probe.time)
        b.finish(c, fresh & ~((earliest <= time) & (time <= latest)), Status.OUTSIDE)
        c.update(fresh, due, time)
    times = [switch.args[0] for switch in b.problem.switches]
    for time in map(values, [*times, *(at for event in b.problem.events for at in event.at)]):
        b.finish(c, fresh & time.differs(time), Status.BAD_TIME)
    for event, dues, counts in zip(b.problem.events, r.due, r.repeats, strict=True):
        for at, due, repeats in zip(map(values, event.at), dues, counts, strict=True):
            if event.every is None:
                c.update(fresh, due, (at < earliest).choose(math.inf, at))
                continue
            every = values(event.every)
            b.finish(c, fresh & ~(every > 0), Status.BAD_EVERY)
            b.finish(c, fresh & (end - at > every * MAX_REPEATS), Status.TOO_MANY_REPEATS)
            missed = (-floor((at - (earliest - slack(at))) / every)).at_least(0)
            c.update(fresh, repeats, missed)
            c.update(fresh, due, (missed > 0).choose(missed.fma(every, at), at))


def _arrive(b: Builder, c: Code, here: Flags) -> None:
    r = b.rows
    t, end = c[r.t], c[r.end]
    now = t + slack(t)
    peaks.offer_now(b, c, here & (t > c[r.start]))
    values = b.now(c)
    for switch, row in r.switches.items():
        c.update(here, row, (values(switch.args[0]) <= now).number())
    for e in range(len(b.problem.events)):
        _fire(b, c, e, here, now)
    values = b.now(c, held=False)
    before = {guard: c[row] for guard, row in r.guards.items()}
    for guard, row in r.guards.items():
        c.update(here, row, values(guard))
    if b.problem.surfaces:
        sliding.enter(b, c, here, before)
    peaks.offer_now(b, c, here)

    stop = end
    marks = [*(switch.args[0] for switch in r.switches), *b.problem.landmarks]
    for time in [*map(values, marks), *(c[due] for dues in r.due for due in dues)]:
        stop = (time > now).choose(time.at_most(stop), stop)
    c.update(here, r.stop, stop)
    done = here & (now >= end)
    with c.when(done):
        c[r.reach] = done.choose(math.inf, -math.inf)
        c.call("sample")
        peaks.settle(b, c, done)
        b.finish(c, done, Status.DONE)


def _fire(b: Builder, c: Code, e: int, here: Flags, now: Vec) -> None:
    """Apply one event where it is due, once however many of its times fall now."""
    r, event = b.rows, b.problem.events[e]
    fires, values = here & ~here, b.now(c)
    for at, due, repeats in zip(event.at, r.due[e], r.repeats[e], strict=True):
        hit = here & (c[due] <= now)
        fires |= hit
        if event.every is None:
            c.update(hit, due, math.inf)
        else:
            c.update(hit, repeats, c[repeats] + 1)
            c.update(hit, due, c[repeats].fma(values(event.every), values(at)))
    with c.when(fires):
        c.update(fires, r.newborn, 1)
        values = b.now(c, held=False)
        nodes = [node for _, node in event.states]
        changed = list(map(values, nodes))
        drifts = values.errors(nodes, lambda i: c[r.drift + i])
        noises = values.errors(nodes, lambda i: c[r.sunk + i])
        for (i, _), y, drift, noise in zip(event.states, changed, drifts, noises, strict=True):
            b.finish(c, fires & ~y.finite(), Status.BAD_EVENT)
            c.update(fires, r.y + i, y)
            c.update(fires, r.drift + i, drift)
            c.update(fires, r.sunk + i, (abs(y) < noise).choose(noise, 0))
            c.update(fires & y.equals(0), r.floor + i, c[r.birth])
