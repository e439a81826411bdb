"""The memory that Python and the compiled code share.

The *work* array holds the runs in progress. It has a few groups; a group is a table of rows; and a
row has one double for each SIMD lane. Flags and counts are doubles too. The *job* array holds a
`Header`, then the inputs of every run, the output times and the results.
"""

from enum import IntEnum, auto
from itertools import count

from uq.solve.ode.expression_dag import walk
from uq.solve.ode.problem import Problem

STAGES = 16
DEGREE = 7
"""Of the polynomial that gives the states inside a step."""

TINY = 1e-250
"""The default `atol`: in effect, the error of every state is relative to that state."""


class Header(IntEnum):
    """The first cells of the job array."""

    RUNS = 0
    STARTED = auto()
    FINISHED = auto()
    GROUPS = auto()
    ROUNDS = auto()
    """Steps after which the kernel returns, so that Python can see a timeout or Ctrl-C."""
    RTOL = auto()
    ATOL = auto()
    TIMES = auto()
    INPUTS_AT = auto()
    """(inputs, runs)"""
    TIMES_AT = auto()
    """(times + 1,) The last is infinite."""
    NUMBERS_AT = auto()
    """(1 + 2 * numbers, runs) The status, then each number and its error."""
    COURSES_AT = auto()
    """(2 * courses, runs, times) Each course and its error."""
    SPARE = auto()
    """Takes what lanes write when they have nothing to say, which saves a branch."""


class Layout:
    """The rows of a group. A plural name, or one of a state's property, starts a block of rows."""

    def __init__(self, problem: Problem) -> None:
        self.rows = 0
        self._clock()
        self._states(problem.size)
        self._model(problem)
        self._results(problem)

    def _take(self, rows: int = 1) -> int:
        self.rows += rows
        return self.rows - rows

    def _clock(self) -> None:
        self.run, self.status = self._take(), self._take()
        self.t, self.t_new, self.t_stage = self._take(), self._take(), self._take()
        self.h = self._take()  # the step being tried
        self.h_wanted, self.h_max = self._take(), self._take()
        self.norm = self._take()  # the square of the step's error over the error allowed
        self.last_error = self._take()  # log2 of the last accepted `norm`
        self.share = self._take()  # the step's error over that of the embedded solution
        self.cut = self._take()  # the share of the step that comes before any crossing
        self.stop = self._take()  # the next time at which something changes
        self.accepted = self._take()
        self.halted = self._take()  # the lane is at a stop or a crossing, or has failed
        self.steps, self.t_checked = self._take(), self._take()  # since the pace was last checked
        self.stalls = self._take()  # crossings in a row with next to no time between them
        self.birth = self._take()  # the `floor` of a state that starts from 0
        self.size = self._take()  # the largest initial state
        self.newborn = self._take()  # some state may still have that floor
        self.lowest = self._take()  # below 0 if the step leaves some state negative or sunk
        self.any_sunk = self._take()

    def _states(self, n: int) -> None:
        self.y, self.y_stage, self.y_new = self._take(n), self._take(n), self._take(n)
        self.error = self._take(n)  # of the step being tried
        self.weight = self._take(n)  # 1 / the error allowed
        self.floor = self._take(n)  # the absolute part of the error allowed
        self.rounding = self._take(n)  # what cancellation may leave in the derivative
        self.drift = self._take(n)  # the errors so far
        self.k = [self._take(n) for _ in range(STAGES)]
        self.polynomial = [self._take(n) for _ in range(DEGREE)]
        self.sunk = self._take(n)  # 0, or the level of noise that the state has fallen below
        self.suspect = self._take(n)  # it may be negative through solver error alone

    def _model(self, problem: Problem) -> None:
        self.inputs = self._take(problem.inputs)
        self.start, self.end = self.inputs, self.inputs + 1
        roots = problem.nodes()
        self.constants = {
            node: self._take()
            for node in walk(roots, lambda node: node.varies)
            if not node.varies and node.op not in ("number", "input")
        }
        self.switches = {node: self._take() for node in problem.switches}
        self.guards = {node: self._take() for node, _ in problem.guards}
        self.sliding = self._take()  # 0, or 1 + the surface that the run is sliding along
        self.pinned = self._take()  # both sides push against that surface
        self.other_side = self._take(problem.size if problem.surfaces else 0)
        # For each time of each event: when it is next due, and how often it has been.
        self.due = [[self._take() for _ in event.at] for event in problem.events]
        self.repeats = [[self._take() for _ in event.at] for event in problem.events]

    def _results(self, problem: Problem) -> None:
        self.reach = self._take()  # values are taken at times before this one
        self.cursor, self.course_due = self._take(), self._take()
        self.probe_due = [self._take() for _ in problem.probes]
        self.numbers = self._take(2 * problem.numbers)
        pairs = count(self.numbers, 2)
        self.probed = [[next(pairs) for _ in probe.values] for probe in problem.probes]
        self.peak, self.peak_time = [], []
        for _ in problem.peaks:
            self.peak.append(next(pairs))
            self.peak_time.append(next(pairs))
        self.held = [self._take() for _ in problem.peaks]  # the value at `peak_time`
        self.rising = [self._take() for _ in problem.peaks]  # the slope last seen
