"""The kernel's functions, put together as LLVM IR."""

import math
from collections.abc import Callable

from uq.solve.ode.codegen.simd_ir import GIVEN_ROW, Cell, Code, Module
from uq.solve.ode.kernel import dense_output as dense
from uq.solve.ode.kernel import event_location as crossings
from uq.solve.ode.kernel import lane_scheduler as stops
from uq.solve.ode.kernel import nonnegativity as signs
from uq.solve.ode.kernel import peaks
from uq.solve.ode.kernel import sliding_mode as sliding
from uq.solve.ode.kernel import step_control as stepping
from uq.solve.ode.kernel.context import Builder, slack
from uq.solve.ode.kernel.tableau import dop853
from uq.solve.ode.layout import Header, Layout
from uq.solve.ode.problem import Problem

Part = Callable[[Builder, Code], None]


def source(problem: Problem, width: int, stiff: bool) -> str:
    """The explicit solver or, with `stiff`, the pieces that SciPy's solvers are wrapped in."""
    b, module = Builder(problem, Layout(problem), dop853()), Module(width)
    parts: dict[str, Part] = {
        "slopes": stepping.slopes,
        "signs": signs.signs,
        "wean": stepping.wean,
        "sample": dense.sample,
        "observe": _observe,
        "service": stops.service,
    }
    if problem.surfaces:
        parts |= {"equations": stepping.slopes, "slopes": sliding.slopes}
    if stiff:
        parts |= {"rounding": stepping.rounding, "directional": _directional, "adopt": _adopt}
    else:
        parts |= {"trouble": stepping.trouble, "interpolate": dense.interpolate, "solve": _solve}
    for name, part in parts.items():
        with module.function(name, public=stiff or name == "solve") as code:
            part(b, code)
    return module.text()


def _solve(b: Builder, c: Code) -> None:
    """Step until every run has ended, or for `ROUNDS` steps.

    A stage must wait for the one before it. So each is done for all the groups in turn, and the
    processor works on one group while it waits for another.
    """
    r = b.rows
    groups, rounds = c.header(Header.GROUPS), Cell(c, c.header(Header.ROUNDS))
    with c.repeat() as while_any:
        with c.groups(groups, r.rows), c.when(c[r.halted] > 0):
            c.call("service")
        while_any((c.header(Header.FINISHED) < c.header(Header.RUNS)) & (rounds.value > 0))
        rounds.value -= 1
        with c.groups(groups, r.rows):
            stepping.begin(b, c)
        for s in range(1, b.tableau.stages):
            with c.groups(groups, r.rows):
                stepping.stage(b, c, s)
        for part in (stepping.conclude, stepping.judge, stepping.resize):
            with c.groups(groups, r.rows):
                part(b, c)
        with c.groups(groups, r.rows):
            stepping.account(b, c)
            with c.when(dense.wanted(b, c)):
                c.call("interpolate")
                c.call("observe")
            stepping.commit(b, c)


def _observe(b: Builder, c: Code) -> None:
    """Find all that lies inside the accepted step."""
    r = b.rows
    c[r.cut] = 1
    if b.problem.guards:
        crossings.cut(b, c)
    if b.problem.surfaces:
        sliding.leave(b, c)
    for p in range(len(b.problem.peaks)):
        peaks.search(b, c, p)
    # A value due at the very end of the step waits, as an event may be due then too.
    c[r.reach] = (c[r.accepted] > 0).choose(c[r.t_new] - slack(c[r.t_new]), -math.inf)
    c.call("sample")


def _adopt(b: Builder, c: Code) -> None:
    """Treat a step that another solver made, and its polynomial, as one of the kernel's own."""
    c[b.rows.accepted], c[b.rows.share] = b.running(c).number(), 1
    c[b.rows.lowest] = -1
    stepping.rounding(b, c)
    c.call("signs")
    stepping.account(b, c)
    c.call("observe")
    stepping.commit(b, c)


def _directional(b: Builder, c: Code) -> None:
    """The Jacobian at the stage, times the vector in the first stage's rows: exact."""
    r = b.rows
    values = b.values(c, c[r.t_stage], r.y_stage)
    for i, slope in enumerate(values.slopes(b.problem.slopes, lambda j: c[r.k[0] + j])):
        c[i + GIVEN_ROW] = slope
