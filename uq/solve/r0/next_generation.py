"""Computes R0 by the next-generation matrix (van den Driessche and Watmough 2002)."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import sympy

from uq.arrays import Floats, Ints, Mask, Texts
from uq.model.garbage_collection import collector_paused
from uq.model.symbols import Expr, symbol
from uq.model.system import System
from uq.solve.batched_linalg import SparseArrayFunction, finite, slice_width
from uq.solve.failure_codes import Reason, as_status, mark
from uq.solve.r0 import errors, messages
from uq.solve.r0.disease_free import GIVEN_RTOL, DiseaseFreeSolver, DiseaseFreeState
from uq.solve.r0.fv_decomposition import decompose
from uq.solve.r0.spectral_radius import reproduction_number
from uq.solve.vector_field import ZERO_RTOL, StateExpressions, Values, generic_numbers
from uq.symbolic.derivatives import ZERO, ForwardDiff, UncancelledDiff, cancel_divisors, symbols_in
from uq.symbolic.flow_kinds import InfectedGains
from uq.symbolic.graphs import reachable
from uq.symbolic.lambdify import by_symbol, parameter_values

LOW_DENSITY = 1e-6
"""The fraction of the disease-free population at which crowding is taken to have no effect."""
MIN_R0_RATIO = 1e-4
"""An R0 below this fraction of its value at the start gets a warning, even if no state empties."""


@dataclass(frozen=True)
class Reproduction:
    """R0 for n runs. Every array is (n,), and NaN where the run failed."""

    value: Floats
    disease_free: dict[str, Floats]
    """The value of every state. A counter is infinite if it grows for ever."""
    status: Texts


class NextGeneration:
    """Computes R0 for many runs, as the spectral radius of F V^-1 at the disease-free state.

    Building it does the symbolic work, and raises `InputError` if the model has no R0. Call it
    with the result of `parameter_values`. A run's result does not depend on the other runs.
    """

    @collector_paused()
    def __init__(self, system: System) -> None:
        infection = errors.infection_of(system)
        self.system, self.infected = system, infection.infected
        self._given_split = infection.new_infections is not None
        self.given = by_symbol(infection.disease_free)
        baseline = by_symbol(parameter_values(system, {}, 1))
        equations, infected = by_symbol(system.equations), list(map(symbol, self.infected))
        kinds = InfectedGains(system)
        expand, limit = kinds.expand, kinds.expand.limit

        self._inflows = self._at_zero({x: equations[x] for x in infected}, limit)
        if found := _in_first(_nonzero(self._inflows, baseline, 1)):
            raise errors.changes_without_infection(system, found[0], self._inflows.exprs[found[0]])
        chosen = by_symbol(infection.new_infections or {})
        if found := _in_first(_nonzero(self._at_zero(chosen, limit), baseline, 1)):
            raise errors.not_an_infection(system, found[0])
        self.split = decompose(kinds, infected, chosen if self._given_split else None)
        self.new_infections: dict[str, Expr] = {x.name: e for x, e in self.split.new.items()}
        self._linearise(infected, limit)

        uninfected = {x: limit.value(g) for x, g in equations.items() if x not in limit.variables}
        initial = by_symbol(system.initial)
        start = {x: initial[x] for x in uninfected}
        for x, origin in self.split.origins.items():
            start[origin] += initial[x]
        given = {x: expr for x, expr in self.given.items() if x in uninfected}
        self._susceptible = symbols_in(*map(sympy.numer, set(self._f.flat))) & uninfected.keys()
        # The infected add to these states, which can also multiply, as antibodies do.
        induced = [
            x
            for x in uninfected
            if any(expand.sources(term) and expand.is_gain(term) for term in expand(equations[x]))
            and any(t.number > 0 and x in symbols_in(t.expr) for t in expand(uninfected[x]))
        ]
        self._disease_free = DiseaseFreeSolver(
            uninfected, start, given, self._symbols, self._susceptible, induced
        )
        self.uninfected = {x: uninfected[x] for x in self._disease_free.relevant}
        """The equations, at zero infection, of the states that decide R0."""
        self.start = {x: start[x] for x in self.uninfected}
        """The initial values of those states, with the infected returned to their origins."""
        errors.require_constant(system, self.uninfected)

    def _at_zero(self, exprs: Mapping[Expr, Expr], limit: ForwardDiff) -> StateExpressions:
        """Return the limits of some rates at zero infection, which must be constant and finite."""
        errors.require_constant(self.system, exprs)
        rates = {x: limit.value(expr) for x, expr in exprs.items()}
        for x, rate in rates.items():
            errors.require_smooth(self.system, x, [rate])
        return StateExpressions({x: rate for x, rate in rates.items() if rate is not ZERO})

    def _linearise(self, infected: list[Expr], limit: ForwardDiff) -> None:
        """Differentiate the new infections and the transfers, to get F and V."""
        new = [self.split.new.get(x, ZERO) for x in infected]
        self._f = f = UncancelledDiff(infected, at_zero=True).jacobian(new)
        self._v = v = -limit.jacobian(self.split.transfers.values())
        for i, x in enumerate(infected):
            errors.require_smooth(self.system, x, {*f[i], *v[i]})
        if not f.any():
            raise errors.no_new_infections(self.system)
        self._in_f, self._symbols = symbols_in(*{*f.flat}), list(symbols_in(*{*f.flat, *v.flat}))
        self._f_and_v = SparseArrayFunction([f, v], self._symbols)

        # A state that leads to no new infection, such as the dead, need not ever empty.
        sources = {i: np.flatnonzero(row).tolist() for i, row in enumerate(v)}
        self.active = sorted(reachable(np.nonzero(f)[1].tolist(), sources))
        """The indices of the infected states that lead to new infections."""
        self.entries = [k for k, i in enumerate(self.active) if f[i].any()]
        """The indices, within `active`, of the states that new infections enter."""
        if not self.entries:
            raise errors.no_cycle(self.system)

    @property
    def F(self) -> Expr:
        """The new infections in each infected state (row) per individual of each (column)."""
        return sympy.ImmutableMatrix(self._f).applyfunc(cancel_divisors)

    @property
    def V(self) -> Expr:
        """The transfers, with losses positive. F and V hold parameters and uninfected states."""
        return sympy.ImmutableMatrix(self._v)

    def __call__(self, values: Mapping[str, Floats]) -> Reproduction:
        solved = [self._solve(parameters, n) for parameters, n in self._slices(values)]
        reasons = np.concatenate([found.reasons for _, found in solved])
        states = {
            name: np.concatenate([found.states[symbol(name)] for _, found in solved])
            for name in self.system.states
        }
        good = reasons == Reason.NONE
        return Reproduction(
            np.where(good, np.concatenate([value for value, _ in solved]), np.nan),
            {name: np.where(good, x, np.nan) for name, x in states.items()},
            as_status(reasons, {x.name: states[x.name] for x in self.uninfected}),
        )

    def matrices(self, values: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        """Return F and V, each (n, infected, infected). With no disease-free state they are NaN."""
        parameters, n = by_symbol(values), max(map(len, values.values()), default=1)
        with np.errstate(all="ignore"):
            found = self._disease_free(parameters, n)
            pair = self._evaluate(parameters, found.states, n)
        f, v = np.moveaxis(np.where(found.reasons == Reason.NONE, pair, np.nan), -1, 1)
        return f, v

    def _slices(self, values: Mapping[str, Floats]) -> Iterator[tuple[Values, int]]:
        """Yield the runs in batches that fit in memory, each with its number of runs."""
        n = max(map(len, values.values()), default=1)
        side = max(len(self.infected), len(self.system.states) - len(self.infected))
        width = slice_width(side)
        arrays = {symbol(name): np.asarray(array, dtype=float) for name, array in values.items()}
        for first in range(0, max(n, 1), width):
            yield {x: a[first : first + width] for x, a in arrays.items()}, min(width, n - first)

    def _solve(self, parameters: Values, n: int) -> tuple[Floats, DiseaseFreeState]:
        with np.errstate(all="ignore"):
            found = self._disease_free(parameters, n)
            states, reasons = found.states, found.reasons
            value, faults = self._r0_at(parameters, states, n)
        mark(reasons, _in_any(_nonzero(self._inflows, parameters, n)), Reason.INFLOW)
        mark(reasons, faults != Reason.NONE, faults)
        for x, held in found.held.items():
            if x in self._susceptible:
                # Holding the hosts at 0 is no answer to their growing without limit.
                empty = held & (value == 0) & (reasons == Reason.NONE)
                reasons[empty], states[x] = Reason.GROWS, np.where(empty, np.inf, states[x])
        if all(start is ZERO for start in self.system.initial.values()) and not self.given:
            is_empty = found.closed & (value == 0) & self._no_susceptibles(states, n)
            mark(reasons, is_empty, Reason.EMPTY)
        states |= {symbol(name): np.zeros(n) for name in self.infected}
        return value, found

    def _r0_at(self, parameters: Values, states: Values, n: int) -> tuple[Floats, Ints]:
        """Return R0 at some values of the uninfected states, and why a run has none."""

        def active(at: Values) -> list[Floats]:
            pair = self._evaluate(parameters, at, n)
            whole = len(self.active) == len(self.infected)
            return pair if whole else [a[np.ix_(self.active, self.active)] for a in pair]

        def signs_without_crowding() -> Mask:
            f, v = active({x: LOW_DENSITY * value for x, value in states.items()})
            return np.array([f > 0, v < 0])

        f, v = active(states)
        return reproduction_number(f, v, self.entries, signs_without_crowding)

    def _no_susceptibles(self, states: Values, n: int) -> Mask:
        """Return the runs in which every uninfected state that occurs in F is 0."""
        filled = [array != 0 for x, array in states.items() if x in self._in_f]
        return ~np.asarray(np.any(filled, axis=0)) if filled else np.zeros(n, dtype=bool)

    def _evaluate(self, parameters: Values, states: Values, n: int) -> list[Floats]:
        values = parameters | states
        f, v = self._f_and_v([values[name] for name in self._symbols], n)
        if not finite(f, v).all():
            # S/N is undefined in a population that has died out, but nothing happens there.
            values |= {x: np.where(array == 0, 1.0, array) for x, array in states.items()}
            filled_f, filled_v = self._f_and_v([values[name] for name in self._symbols], n)
            f[~np.isfinite(f) & np.isfinite(filled_f)] = 0
            np.copyto(v, filled_v, where=~np.isfinite(v) & ~f.any(axis=0))
        return [f, v]

    def describe(self, values: Mapping[str, Floats]) -> messages.R0Description:
        """Say how R0 was reached in the first run. Any further runs are draws of a study's inputs.

        The draws get a warning of their own if the first run's warnings do not describe them.
        """
        (parameters, n), search = next(self._slices(values)), self._disease_free
        r0, found = self._solve(parameters, n)
        states, ok, point = found.states, found.reasons == Reason.NONE, parameters | found.states
        with np.errstate(all="ignore"):
            start = search.start(parameters, n)
            initial_r0, faults = self._r0_at(parameters, start, n)
            drifting, introduced = search.drifting(point, n), search.introduced(start, point, n)
            held = search.invaders(point, found.held, n) if ok[0] else []
            negative = (self._evaluate(parameters, states, n)[0] < -ZERO_RTOL * r0)[..., 0].any()
        initial_r0[faults != Reason.NONE] = 0
        lost = {x: (start[x] > 0) & (states[x] == 0) for x in self.uninfected}
        # Susceptibles with no equation, as in b*I*(1 - I - V), show their loss only in R0.
        fewer = _in_any(lost, self._susceptible) | (r0 <= MIN_R0_RATIO * initial_r0)
        lowered = fewer & (initial_r0 > r0 * (1 + GIVEN_RTOL))
        dies = lowered | ((r0 == 0) & (_in_any(lost) | self._no_susceptibles(states, n)))
        has_start = (initial_r0 > 0) | _in_any({x: start[x] > 0 for x in lost})

        notes = self._choices(found)
        cautions = messages.about_draws(messages.DRAWS_DIE_OUT, dies, ok, lost)
        present = has_start & _in_any(introduced)
        cautions += messages.about_draws(messages.DRAWS_INTRODUCED, present, ok, introduced)
        if not ok[0]:
            return messages.R0Description(notes, cautions)
        first = messages.about_states(messages.DRIFTING, _in_first(drifting))
        first += messages.about_states(messages.HELD, held)
        # Without any start, the state with a population is plainly the one that is meant.
        about_introduced = messages.about_states(messages.INTRODUCED, _in_first(introduced))
        (first if has_start[0] else notes).extend(about_introduced)
        at_start = float(initial_r0[0]) if lowered[0] else None
        if dies[0]:
            first.append(messages.dying_out_warning(_in_first(lost), r0[0], at_start))
        if negative:
            notes.append(messages.NEGATIVE_GAIN)
        return messages.R0Description(notes, first + cautions, at_start)

    def _choices(self, found: DiseaseFreeState) -> list[str]:
        """Say how the new infections and the disease-free state of the first run were chosen."""
        initial, given = self.system.initial, self.given
        returned = {x: y for x, y in self.split.origins.items() if initial[x.name] is not ZERO}
        solved, closed = not self.uninfected.keys() <= given.keys(), found.closed[0] and not given
        growing = [x for x, end in found.states.items() if np.isinf(end[0])]
        return [
            *messages.decomposition_notes(self.split, self._given_split),
            *messages.disease_free_notes(given, solved, returned if closed else None),
            *messages.about_states(messages.GROWING, () if found.reasons[0] else growing),
        ]


def _in_any(runs: Mapping[Expr, Mask], among: Collection[Expr] | None = None) -> Mask:
    """Return the runs that are marked for any state, or for any `among` some."""
    return np.asarray(np.any([runs[x] for x in runs if among is None or x in among], axis=0))


def _in_first(runs: Mapping[Expr, Mask]) -> list[Expr]:
    """Return the states for which the first run is marked."""
    return [x for x, marked in runs.items() if marked[0]]


def _nonzero(rates: StateExpressions, parameters: Values, n: int) -> dict[Expr, Mask]:
    """Return the runs in which each rate is not 0 in an arbitrary population."""
    states = sorted(symbols_in(*rates.exprs.values()) - parameters.keys(), key=str)
    point = dict(zip(states, np.outer(generic_numbers(len(states)), np.ones(n)), strict=True))
    with np.errstate(all="ignore"):
        return {x: abs(rate) > 0 for x, rate in rates(parameters | point, n, ZERO_RTOL).items()}
