"""Find the disease-free state: where the uninfected states settle while the infected ones are 0."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np

from uq.arrays import Ints, Mask
from uq.model.symbols import TIME, Expr
from uq.solve.batched_linalg import finite
from uq.solve.equilibrium.by_continuation import SteadyState, absent_states, find_steady_state
from uq.solve.failure_codes import Reason, mark, no_reasons
from uq.solve.vector_field import ZERO_RTOL, StateExpressions, Values, VectorField
from uq.symbolic.derivatives import ZERO, symbols_in
from uq.symbolic.graphs import reachable

GIVEN_RTOL = 1e-6
"""How far from balance a state given in `[r0]` may be, because users type rounded numbers."""


@dataclass(frozen=True)
class DiseaseFreeState:
    """The uninfected states of n runs, and how they were found."""

    states: Values
    reasons: Ints
    closed: Mask
    """True for each run in which the start decides the size of the population."""
    held: dict[Expr, Mask]
    """For each state, the runs in which it was kept at its initial value of 0."""


class DiseaseFreeSolver:
    """Solves for the disease-free state of many runs.

    `equations` are those of the uninfected states without infection. `needed` are the symbols in F
    and V. Only these states, and the states that drive them, are relevant: they decide R0 and can
    make a run fail. The core is the relevant states that can change and are not `given`.
    New infections are proportional to the `susceptible` states. The `induced` states are produced
    by the infected and can multiply, as immune cells do.
    """

    def __init__(
        self,
        equations: Mapping[Expr, Expr],
        start: Mapping[Expr, Expr],
        given: Mapping[Expr, Expr],
        needed: Collection[Expr],
        susceptible: Collection[Expr],
        induced: Collection[Expr],
    ) -> None:
        def subset(states: Iterable[Expr]) -> dict[Expr, Expr]:
            chosen = set(states)
            return {x: rate for x, rate in equations.items() if x in chosen}

        reads = {x: symbols_in(rate) for x, rate in equations.items()}
        self.relevant = list(subset(reachable(needed, reads)))
        timed = {x for x in equations if any(TIME in reads[y] for y in reachable([x], reads))}
        moving = {x for x, rate in equations.items() if rate is not ZERO} - timed
        free = moving - given.keys()
        others = free.difference(self.relevant)
        counters = others.difference(*reads.values())
        self._time_dependent = timed - given.keys()
        self._given = [x for x in self.relevant if x in given]
        self.start = StateExpressions({**start, **given})
        """The initial values of the uninfected states, with the infected put back."""
        self._core_equations = core = subset(free - others)
        self._core = VectorField(core)
        self._fields = {tuple(core): self._core}
        hosts = reachable(susceptible, reads)
        self._is_non_host = np.array([x not in hosts for x in core], dtype=bool)[:, None]
        responses = [
            x for x in induced if x not in hosts or reachable([x], reads).isdisjoint(susceptible)
        ]
        self._is_response = np.array([x in responses for x in core], dtype=bool)[:, None]
        self._given_rates = StateExpressions(subset(moving.intersection(self._given)))
        self._with_given = VectorField(subset(moving.intersection(self.relevant) if given else ()))
        self._others = VectorField(subset(others - counters))
        self._counters = StateExpressions(subset(counters))
        self._all_free = VectorField(subset(free if others else ()))

    def __call__(self, parameters: Values, n: int) -> DiseaseFreeState:
        start = self.start(parameters, n)
        initial = parameters | start
        core, held = self._solve_core(initial, n)
        values, reasons = initial | dict(zip(self._core.states, core.x, strict=True)), core.reasons
        x = np.array([values[y] for y in self.relevant]).reshape(len(self.relevant), n)
        mark(reasons, ~finite(x), Reason.UNDEFINED)
        mark(reasons, np.asarray((x < 0).any(axis=0)), Reason.NEGATIVE)
        self._check_given(values, reasons)
        values |= self._solve_others(initial, values, n)
        values |= dict.fromkeys(self._time_dependent, np.full(n, np.nan))
        constant_states = set(self.relevant).difference(self._core.states, self._given)
        return DiseaseFreeState(
            {x: values[x] for x in start},
            reasons,
            core.closed | bool(constant_states),
            dict(zip(self._core.states, held, strict=True)),
        )

    def _solve_core(self, values: Values, n: int) -> tuple[SteadyState, Mask]:
        """Return the steady state of the core, and which of its states were held at 0.

        A response to infection, such as an antibody, is held if it starts and stays at 0. Other
        absent states are introduced if they can grow, unless that leaves no equilibrium. Then
        those that do not affect the hosts are held, and as a last resort all of them.
        """
        held = absent_states(self._core, values, n, self._is_response)
        found = self._solve_without(held, values)
        for candidates in (self._is_non_host, True):
            failed = np.isin(found.reasons, (Reason.GROWS, Reason.UNSTABLE, Reason.NOT_UNIQUE))
            # Growth that may come from a negative death rate must stay a failure.
            failed &= np.all([values[x] >= 0 for x in self._core.constants], axis=0)
            if not len(runs := np.flatnonzero(failed)):
                break
            absent = absent_states(self._core, _take(values, runs), len(runs), candidates)
            changed = (absent != held[:, runs]).any(axis=0)
            runs, absent = runs[changed], absent[:, changed]
            if len(runs):
                again = self._solve_without(absent, _take(values, runs))
                ok = again.reasons == Reason.NONE
                runs = runs[ok]
                found.x[:, runs], held[:, runs] = again.x[:, ok], absent[:, ok]
                found.reasons[runs], found.closed[runs] = Reason.NONE, again.closed[ok]
        return found, held

    def _solve_without(self, held: Mask, values: Values) -> SteadyState:
        """Return the steady state of the core, with each run's `held` states fixed at 0."""
        n = held.shape[1]
        if not held.any():
            return find_steady_state(self._core, values, n)
        found = SteadyState(np.zeros(held.shape), no_reasons(n), np.zeros(n, dtype=bool))
        pending = np.ones(n, dtype=bool)
        while pending.any():
            pattern = held[:, pending.argmax()]
            runs = np.flatnonzero((held == pattern[:, None]).all(axis=0))
            pending[runs] = False
            free = tuple(compress(self._core.states, ~pattern))
            if free not in self._fields:
                self._fields[free] = VectorField({x: self._core_equations[x] for x in free})
            part = find_steady_state(self._fields[free], _take(values, runs), len(runs))
            found.x[np.ix_(~pattern, runs)] = part.x
            found.reasons[runs], found.closed[runs] = part.reasons, part.closed
        return found

    def invaders(self, values: Values, held: Mapping[Expr, Mask], n: int) -> list[Expr]:
        """Return the held states of the first run that would grow if they were present."""
        rows = [i for i, x in enumerate(self._core.states) if held[x][0]]
        jacobian = self._core(*self._core.arguments(values, n))[2][..., 0]
        roots, vectors = np.linalg.eig(np.nan_to_num(jacobian[np.ix_(rows, rows)]))
        growing = abs(vectors[:, roots.real > 0]).sum(axis=1) > ZERO_RTOL
        return [self._core.states[i] for i in compress(rows, growing)]

    def introduced(self, start: Values, values: Values, n: int) -> dict[Expr, Mask]:
        """Return, for each state, the runs in which it would stay at 0, but was made present."""
        absent = zip(self._core.states, absent_states(self._core, values | start, n), strict=True)
        return {x: runs & (values[x] > 0) for x, runs in absent}

    def drifting(self, values: Values, n: int) -> dict[Expr, Mask]:
        """Return, for each given state, the runs in which its rate is not 0."""
        return {x: abs(rate) > 0 for x, rate in self._given_rates(values, n, GIVEN_RTOL).items()}

    def _check_given(self, values: Values, reasons: Ints) -> None:
        """Fail a run whose given state is not steady, unless it grows for ever or dies out."""
        drifting = np.any([*self.drifting(values, len(reasons)).values()], axis=0)
        if len(runs := (drifting & (reasons == Reason.NONE)).nonzero()[0]):
            field, start = self._with_given, _take(values, runs)
            end = find_steady_state(field, start, len(runs))
            ends = zip(field.states, end.x, strict=True)
            emptied = [(x == 0) & (start[y] > 0) for y, x in ends if y in self._given]
            dies = np.any(emptied, axis=0) & (end.reasons == Reason.NONE)
            reasons[runs[~dies & (end.reasons != Reason.GROWS)]] = Reason.NOT_AT_REST

    def _solve_others(self, initial: Values, values: Values, n: int) -> Values:
        """Return the states that R0 does not need: infinite if they count up, NaN if unsteady."""
        others = find_steady_state(self._others, values, n)
        ends = np.where(others.reasons == Reason.NONE, others.x, np.nan)
        if others.reasons.any():
            ends[absent_states(self._others, values, n) & np.isnan(ends)] = 0
        found = dict(zip(self._others.states, ends, strict=True))
        rates = self._counters(values | found, n, ZERO_RTOL)
        found |= {x: rate * np.inf for x, rate in rates.items()}
        # A state that accumulates for a while and then stops depends on the whole path.
        if len(runs := (others.closed | ~np.all([*rates.values()], axis=0)).nonzero()[0]):
            whole = find_steady_state(self._all_free, _take(initial, runs), len(runs))
            ok = whole.reasons == Reason.NONE
            for x, end in zip(self._all_free.states, whole.x, strict=True):
                if x in found:
                    found[x][runs[others.closed[runs] & np.isfinite(found[x][runs])]] = np.nan
                    found[x][runs[ok]] = end[ok]
        return found


def _take(values: Values, runs: Ints) -> Values:
    return {name: array[runs] for name, array in values.items()}
