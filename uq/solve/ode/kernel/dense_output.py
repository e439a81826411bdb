"""The states inside a step, and the values that are taken there.

Steps never aim at an output time, so the times asked for cannot change any result.
"""

import math
from collections.abc import Callable, Iterable, Sequence

from uq.solve.ode.codegen.lower_dag import Values
from uq.solve.ode.codegen.simd_ir import Cell, Code, Flags, Row, Vec
from uq.solve.ode.expression_dag import Node, walk
from uq.solve.ode.kernel.context import Builder, slack
from uq.solve.ode.kernel.step_control import stage
from uq.solve.ode.layout import TINY, Header
from uq.solve.ode.problem import Probe

PIECES = 8
"""Parts of a step searched for a peak or a crossing: more than its polynomial has turns."""

MARGIN = 3.0
"""A state's error is taken as this many times the sum of its steps' estimates."""
BETWEEN = 100.0
"""Inside a step, this many times the step's own estimate is added."""


def at_end(probe: Probe) -> bool:
    return (probe.time.op, probe.time.value) == ("input", 1)


def needed(b: Builder) -> Sequence[int]:
    """The states that are wanted inside steps."""
    p = b.problem
    if p.guards:
        return range(p.size)
    probed = [value for probe in p.probes if not at_end(probe) for value in probe.values]
    return sorted(n.index for n in walk([*p.courses, *p.peaks, *probed]) if n.op == "state")


def interpolate(b: Builder, c: Code) -> None:
    """Find the step's polynomial, in the nested form of Hairer, Nørsett and Wanner (1993)."""
    r, table, states = b.rows, b.tableau, needed(b)
    if not states:
        return
    for s in range(table.stages, len(table.c)):
        stage(b, c, s)
    h = c[r.h]
    chosen: Iterable[Row] = states if len(states) <= 4 else b.states(c)
    for i in chosen:
        rise, first, last = c[r.y_new + i] - c[r.y + i], c[r.k[0] + i], c[r.k[table.stages] + i]
        terms = [rise, h * first - rise, 2 * rise - h * (first + last)]
        terms += [b.combine(c, weights, i) * h for weights in table.dense]
        for block, term in zip(r.polynomial, terms, strict=True):
            c[block + i] = term


class Inside:
    """The graph at the share `theta` of the step."""

    def __init__(self, b: Builder, c: Code, theta: Vec) -> None:
        self._b, self._c, self._theta = b, c, theta
        self.time = theta.fma(c[b.rows.h], c[b.rows.t])
        self.values = Values(c, b.rows, self.time, lambda i: self.state(i)[0], held=True)

    def state(self, i: Row) -> tuple[Vec, Vec]:
        """A state, and its derivative by theta."""
        c, r, theta = self._c, self._b.rows, self._theta
        *terms, last = r.polynomial
        value, slope = c[last + i], c.vec(0)
        for j, block in reversed(list(enumerate([r.y, *terms]))):
            factor, rate = (1 - theta, -value) if j % 2 else (theta, value)
            value, slope = value.fma(factor, c[block + i]), slope.fma(factor, rate)
        return value, slope

    def slope(self, node: Node) -> Vec:
        """A node's derivative by theta."""
        return self.values.slopes([node], lambda i: self.state(i)[1], self._c[self._b.rows.h])[0]


def bisect(c: Code, low: Vec, high: Vec, rounds: int, past: Callable[[Vec], Flags]) -> Vec:
    """The first point found at which `past` holds, given that it does at `high`."""
    below, above = Cell(c, low), Cell(c, high)
    with c.loop(rounds):
        middle = (below.value + above.value) * 0.5
        beyond = past(middle)
        below.value = beyond.choose(below.value, middle)
        above.value = beyond.choose(middle, above.value)
    return above.value


def state_error(b: Builder, c: Code, i: int) -> Vec:
    return c[b.rows.drift + i].fma(MARGIN, c[b.rows.sunk + i] * 1e-3)


def wanted(b: Builder, c: Code) -> Flags:
    """Whether anything is to be found inside the step just accepted."""
    r = b.rows
    accepted = c[r.accepted] > 0
    if b.problem.peaks or b.problem.guards:
        return accepted
    due = c[r.course_due]
    for row in r.probe_due:
        due = c[row].at_most(due)
    return accepted & (due < c[r.t_new] - slack(c[r.t_new]))


def _measure(
    b: Builder, c: Code, nodes: Sequence[Node], time: Vec, inside: bool = True
) -> list[Vec]:
    """Each node's value and error at a time from the start of the step on."""
    r = b.rows
    theta = (time - c[r.t]) / c[r.h]
    polynomial = Inside(b, c, theta)
    # A lane that has reached its end has no step, only its states.
    within = (theta > 0) & (c[r.reach] < math.inf)

    def state(i: int) -> Vec:
        y = c[r.y + i]
        if inside:
            value = polynomial.state(i)[0]
            stray = (y >= 0) & (c[r.y_new + i] >= 0) & (value * c[r.weight + i] > -100)
            y = within.choose((stray & (value < 0)).choose(0, value), y)
        return (abs(y) < TINY).choose(0, y)

    def error(i: int) -> Vec:
        between = within.choose(c[r.error + i] * c[r.share] * BETWEEN, 0)
        return state_error(b, c, i) + between

    values = Values(c, r, time, state, held=False)
    errors = values.errors(nodes, error)
    return [x for pair in zip(map(values, nodes), errors, strict=True) for x in pair]


def sample(b: Builder, c: Code) -> None:
    """Take the courses and probes that are due before `reach`."""
    r = b.rows
    reach = c[r.reach]
    for probe, due, rows in zip(b.problem.probes, r.probe_due, r.probed, strict=True):
        now = c[due] < reach
        with c.when(now):
            found = _measure(b, c, probe.values, c[due], inside=not at_end(probe))
            for row, value in enumerate(found, rows[0]):
                c.update(now, row, value)
            c.update(now, due, math.inf)
    if not b.problem.courses:
        return
    times = c.header(Header.TIMES)
    first, block = c[r.run].fma(times, c.header(Header.COURSES_AT)), c.header(Header.RUNS) * times
    with c.repeat() as while_any:
        now = c[r.course_due] < reach
        while_any(now)
        cell = now.choose(first + c[r.cursor], Header.SPARE)
        stride = now.choose(block, 0)
        for j, value in enumerate(_measure(b, c, b.problem.courses, c[r.course_due])):
            c.scatter(stride.fma(j, cell), value)
        c[r.cursor] = cursor = c[r.cursor] + now.number()
        c[r.course_due] = c.gather(c.header(Header.TIMES_AT) + cursor)
