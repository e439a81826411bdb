"""The layout of the memory that Python and the compiled kernel share.

The work array holds the runs in progress. It has a few groups. A group is a table of rows, and a
row has one double for each SIMD lane, even if it holds a flag or a count. The job array holds a
`Header`, the table of events and series, the inputs of every run, the output times and the results.
"""

from enum import IntEnum, auto
from itertools import count

from uq.solve.ode.expression_dag import walk
from uq.solve.ode.problem import OdeProblem

DEGREE = 7
"""The degree of the polynomial that gives the states inside a step."""

TINY = 1e-250
"""The default `atol`. It is so small that the error control is, in effect, purely relative."""


class Header(IntEnum):
    """The first cells of the job array. A name that ends in `_AT` is where a block starts."""

    RUNS = 0
    STARTED = auto()
    FINISHED = auto()
    GROUPS = auto()
    ROUNDS = auto()  # The kernel returns after this many steps, so Python can see Ctrl-C.
    RTOL = auto()
    ATOL = auto()
    STIFF_STEPS = auto()  # A stiff run ends as such if it would need more steps than this.
    TIMES = auto()
    INPUTS_AT = auto()  # Shape (inputs, runs).
    TIMES_AT = auto()  # Shape (times + 1,). The last time is infinite.
    NUMBERS_AT = auto()  # Shape (1 + 2 * numbers, runs): the status, each number and its error.
    SERIES_AT = auto()  # Shape (2 * series, runs, times): each time series and its error.
    SPARE = auto()  # Lanes with nothing to store write here, which saves a branch.


class MemoryLayout:
    """The row number of each quantity in a group. `rows` is the number of rows."""

    def __init__(self, problem: OdeProblem, stepper_blocks: int = 0) -> None:
        self.rows = 0
        self._allocate_scalars()
        self._allocate_states(problem.size, stepper_blocks)
        self._allocate_model(problem)
        self._allocate_results(problem)

    def _take(self, rows: int = 1) -> int:
        self.rows += rows
        return self.rows - rows

    def _allocate_scalars(self) -> None:
        self.run, self.status = self._take(), self._take()
        self.t, self.t_new, self.t_stage = self._take(), self._take(), self._take()
        self.h, self.h_wanted, self.h_max = self._take(), self._take(), self._take()  # step sizes
        self.error_norm = self._take()  # (the step's error / the error allowed) squared
        self.last_error = self._take()  # log2 of `error_norm` in the last accepted step
        self.error_scale = self._take()  # `error` times this estimates the local error
        self.kept_fraction = self._take()  # the part of the step before any threshold crossing
        self.t_stop = self._take()  # the time of the next event or switch, or the end
        self.accepted = self._take()
        self.halted = self._take()  # whether the run is at a stop or a crossing, or has ended
        self.steps, self.t_checked = self._take(), self._take()  # since the last progress check
        self.close_crossings = self._take()  # crossings in a row with almost no time between
        self.initial_atol = self._take()  # the absolute tolerance of a state that starts at 0
        self.state_scale = self._take()  # the largest initial state
        self.uses_initial_atol = self._take()  # whether any state may still have that tolerance
        self.min_margin = self._take()  # negative if the step leaves a state below its noise level
        self.any_below_noise = self._take()
        self.stepper = self._take(), self._take()  # for the stepper alone, and 0 in a new run

    def _allocate_states(self, n: int, stepper_blocks: int) -> None:
        """Allocate blocks that have one row for each state."""
        self.y, self.y_stage, self.y_new = self._take(n), self._take(n), self._take(n)
        self.error = self._take(n)  # the stepper's error estimate for the trial step
        self.weight = self._take(n)  # 1 / the error allowed
        self.atol = self._take(n)
        self.rounding = self._take(n)  # the error that cancellation may leave in the derivative
        self.global_error = self._take(n)
        self.stages = [self._take(n) for _ in range(stepper_blocks)]  # for the stepper alone
        self.polynomial = [self._take(n) for _ in range(DEGREE)]
        self.noise_floor = self._take(n)  # 0, or the noise level that the state has fallen below
        self.maybe_negative = self._take(n)  # whether it may be negative by solver error alone
        self.scratch, self.direction = self._take(n), self._take(n)

    def _allocate_model(self, problem: OdeProblem) -> None:
        self.inputs = self._take(problem.inputs)
        self.start, self.end = self.inputs, self.inputs + 1
        self.constants = {
            node: self._take()
            for node in walk(problem.nodes(), lambda node: node.varies)
            if not node.varies and node.op not in ("number", "input")
        }
        self.switches = {node: self._take() for node in problem.switches}
        self.guards = {node: self._take() for node, _ in problem.guards}
        self.pieces = {node: self._take() for table in problem.tables for node in table.nodes}
        self.table_position = [(self._take(), self._take()) for _ in problem.tables]  # piece, cycle
        self.stored_but_guards = {**self.constants, **self.switches, **self.pieces}
        self.stored = {**self.stored_but_guards, **self.guards}
        self.sliding = self._take()  # 0, or 1 + the index of the surface that the run slides on
        self.attracting = self._take()  # whether the flow on both sides points at that surface
        self.other_side = self._take(problem.size if problem.surfaces else 0)
        # Each time of each event records when it is next due, and how often it has happened.
        # A `StateEvent` has neither, but records whether its condition held at the last stop.
        # For an `EventList`, `repeats` is the cell of the job at which its next row starts.
        self.due = [[self._take() for _ in range(event.clocks)] for event in problem.events]
        self.repeats = [[self._take() for _ in range(event.clocks)] for event in problem.events]
        self.held = {e: self._take() for e, _ in problem.state_events}

    def _allocate_results(self, problem: OdeProblem) -> None:
        self.sample_before = self._take()  # outputs that are due before this time are recorded
        self.cursor, self.series_due = self._take(), self._take()  # the next output time
        self.samples = self._take(2 * len(problem.series))  # each time series and its error
        self.point_due = [self._take() for _ in problem.point_outputs]
        self.numbers = self._take(2 * problem.numbers)  # each is followed by its error
        pairs = count(self.numbers, 2)
        self.point_values = [[next(pairs) for _ in each.values] for each in problem.point_outputs]
        self.peak, self.peak_time = [], []
        for _ in problem.peaks:
            self.peak.append(next(pairs))
            self.peak_time.append(next(pairs))
        self.peak_time_value = [self._take() for _ in problem.peaks]
        self.last_slope = [self._take() for _ in problem.peaks]
