"""The next-generation matrix of a model, and R0 for many runs at once."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import sympy

from uq.arrays import Floats, Ints, Mask, Texts
from uq.model.symbols import Expr, symbol
from uq.model.system import System
from uq.solve.batched_linalg import SparseArrayFunction, finite, slice_width
from uq.solve.r0 import errors, messages
from uq.solve.r0.disease_free import TYPED, AtZero, DiseaseFree, DiseaseFreeState, returned_start
from uq.solve.r0.fv_decomposition import split
from uq.solve.r0.spectral_radius import reproduction_number
from uq.solve.r0.status import Reason, as_status, mark
from uq.solve.vector_field import NEUTRAL, Values
from uq.symbolic.derivatives import ZERO, ForwardDiff, Uncancelled, cancelled, reachable, symbols_in
from uq.symbolic.lambdify import parameter_values
from uq.symbolic.signed_terms import Terms

Cells = dict[tuple[int, ...], Expr]

SPARSE = 1e-6
"""The share of the disease-free population at which crowding is taken to have no effect."""


@dataclass(frozen=True)
class Reproduction:
    """R0 for n runs. Every array is (n,), and NaN where the run failed."""

    value: Floats
    disease_free: dict[str, Floats]
    """Every state. One that R0 does not depend on is infinite if it counts up for ever."""
    status: Texts


class NextGeneration:
    """R0 as the spectral radius of F V^-1 at the disease-free state.

    Building it does the symbolic work, and raises `InputError` if the model has no R0. Call it
    with the result of `parameter_values`. A run's result does not depend on the other runs.
    """

    def __init__(self, system: System) -> None:
        infection = errors.infection_of(system)
        self.system, self.infected = system, infection.infected
        self._given_split = infection.new_infections is not None
        self._given = _by_symbol(infection.disease_free)
        self._baseline = _by_symbol(parameter_values(system, {}, 1))
        equations, infected = _by_symbol(system.equations), list(map(symbol, self.infected))
        limit = ForwardDiff(infected, at_zero=True)

        self._inflows = self._at_zero({x: equations[x] for x in infected}, limit)
        if x := self._inflows.offender(self._baseline):
            raise errors.inflow(system, x, self._inflows.rates[x])
        chosen = _by_symbol(infection.new_infections or {})
        if x := self._at_zero(chosen, limit).offender(self._baseline):
            raise errors.not_an_infection(system, x)
        terms = Terms(system, limit)
        self._split = split(equations, infected, chosen if self._given_split else None, terms)
        self.new_infections: dict[str, Expr] = {x.name: e for x, e in self._split.new.items()}
        self._linearise(infected, limit)

        uninfected = {x: limit.value(g) for x, g in equations.items() if x not in limit.variables}
        initial = _by_symbol(system.initial)
        start = {x: returned_start(initial, self._split.homes, x) for x in uninfected}
        given = {x: expr for x, expr in self._given.items() if x in uninfected}
        above = (symbols_in(sympy.numer(cell)) for cell in self._f.values())
        self._susceptible = frozenset().union(*above).intersection(uninfected)
        induced = [
            x
            for x in uninfected
            if any(terms.sources(term) and terms.is_gain(term) for term in terms(equations[x]))
            and any(term.number > 0 and x in symbols_in(term.expr) for term in terms(uninfected[x]))
        ]
        self._disease_free = DiseaseFree(
            uninfected, start, given, self._symbols, self._susceptible, induced
        )
        self.uninfected = {x: uninfected[x] for x in self._disease_free.deciding}
        """The equations, at zero infection, of the states that decide R0."""
        self.start = {x: start[x] for x in self.uninfected}
        """Where those states start, with the infected put back."""
        errors.require_constant(system, self.uninfected)

    def _at_zero(self, exprs: Mapping[Expr, Expr], limit: ForwardDiff) -> AtZero:
        errors.require_constant(self.system, exprs)
        rates = {x: limit.value(expr) for x, expr in exprs.items()}
        for x, rate in rates.items():
            errors.require_smooth(self.system, x, [rate])
        return AtZero(rates)

    def _linearise(self, infected: list[Expr], limit: ForwardDiff) -> None:
        index = {x: i for i, x in enumerate(infected)}
        uncancelled = Uncancelled(infected, at_zero=True)
        self._f: Cells = {}
        self._v: Cells = {}
        for x, i in index.items():
            new = uncancelled.slopes(self._split.new.get(x, ZERO))
            transfers = limit.slopes(self._split.transfers[x])
            errors.require_smooth(self.system, x, {*new.values(), *transfers.values()})
            self._f |= {(i, index[y]): slope for y, slope in new.items()}
            self._v |= {(i, index[y]): -slope for y, slope in transfers.items()}
        if not self._f:
            raise errors.no_new_infections(self.system)
        self._in_f = frozenset().union(*map(symbols_in, self._f.values()))
        self._symbols = list(self._in_f.union(*map(symbols_in, self._v.values())))
        square = (len(index), len(index))
        self._table = SparseArrayFunction([(square, self._f), (square, self._v)], self._symbols)

        # A state that leads to no new infection, such as the dead, need not ever empty.
        feeders: dict[int, list[int]] = {i: [] for i in index.values()}
        for i, j in self._v:
            feeders[i].append(j)
        self.active = sorted(reachable({j for _, j in self._f}, feeders))
        """The places of the infected states that lead to new infections."""
        receiving = {i for i, _ in self._f}
        self.entries = [k for k, i in enumerate(self.active) if i in receiving]
        """The places, among those, of the states that new infections enter."""
        if not self.entries:
            raise errors.no_cycle(self.system)

    @property
    def F(self) -> Expr:
        """New infections in each infected state (row) from one individual of each (column)."""
        return self._symbolic({at: cancelled(cell) for at, cell in self._f.items()})

    @property
    def V(self) -> Expr:
        """Transfers, with losses positive. F and V hold parameters and uninfected states."""
        return self._symbolic(self._v)

    def _symbolic(self, cells: Cells) -> Expr:
        size = range(len(self.infected))
        return sympy.ImmutableMatrix([[cells.get((i, j), ZERO) for j in size] for i in size])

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
        """F and V, each (n, infected, infected). NaN where there is no disease-free state."""
        parts = []
        for parameters, n in self._slices(values):
            with np.errstate(all="ignore"):
                found = self._disease_free(parameters, n)
                pair = self._evaluate(parameters, found.states, n)
            parts.append(np.where(found.reasons == Reason.NONE, pair, np.nan))
        f, v = np.moveaxis(np.concatenate(parts, axis=-1), -1, 1)
        return f, v

    def _slices(self, values: Mapping[str, Floats]) -> Iterator[tuple[Values, int]]:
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
        mark(reasons, np.asarray(self._inflows.nonzero(parameters, n).any(axis=0)), Reason.INFLOW)
        mark(reasons, faults != Reason.NONE, faults)
        for x, held in found.held.items():
            if x in self._susceptible:
                # Holding the hosts at 0 is no answer to their growing without limit.
                empty = held & (value == 0) & (reasons == Reason.NONE)
                reasons[empty], states[x] = Reason.GROWS, np.where(empty, np.inf, states[x])
        if all(start is ZERO for start in self.system.initial.values()) and not self._given:
            mark(reasons, found.closed & (value == 0) & self._empty(states, n), Reason.EMPTY)
        states |= {symbol(name): np.zeros(n) for name in self.infected}
        return value, found

    def _r0_at(self, parameters: Values, states: Values, n: int) -> tuple[Floats, Ints]:
        """Return R0 at some values of the uninfected states, and why a run has none."""

        def active(at: Values) -> list[Floats]:
            pair = self._evaluate(parameters, at, n)
            whole = len(self.active) == len(self.infected)
            return pair if whole else [a[np.ix_(self.active, self.active)] for a in pair]

        def crowded() -> Mask:
            f, v = active({x: SPARSE * value for x, value in states.items()})
            return np.array([f > 0, v < 0])

        f, v = active(states)
        return reproduction_number(f, v, self.entries, crowded)

    def _empty(self, states: Values, n: int) -> Mask:
        """Where no uninfected state that F holds has anyone in it."""
        filled = [array != 0 for x, array in states.items() if x in self._in_f]
        return ~np.asarray(np.any(filled, axis=0)) if filled else np.zeros(n, dtype=bool)

    def _evaluate(self, parameters: Values, states: Values, n: int) -> list[Floats]:
        values = parameters | states
        f, v = self._table([values[name] for name in self._symbols], n)
        if not finite(f, v).all():
            # S/N is undefined in a population that has died out, but nothing happens there.
            values |= {x: np.where(array == 0, 1.0, array) for x, array in states.items()}
            peopled_f, peopled_v = self._table([values[name] for name in self._symbols], n)
            f[~np.isfinite(f) & np.isfinite(peopled_f)] = 0
            np.copyto(v, peopled_v, where=~np.isfinite(v) & ~f.any(axis=0))
        return [f, v]

    def describe(self, values: Mapping[str, Floats]) -> messages.Description:
        """Say how R0 was reached for one set of parameter values, each a (1,) array."""
        parameters, search = _by_symbol(values), self._disease_free
        (r0,), found = self._solve(parameters, 1)
        states, initial = found.states, self.system.initial
        ok, there = found.reasons[0] == Reason.NONE, parameters | states
        returned = {x: y for x, y in self._split.homes.items() if initial[x.name] is not ZERO}
        lines = messages.on_split(self._split, self._given_split) + messages.on_state(
            given=[x.name for x in self._given],
            found=any(x not in self._given for x in search.deciding),
            returned=returned if found.closed[0] and not self._given else None,
            growing=[x.name for x, value in states.items() if ok and np.isinf(value[0])],
        )
        if not ok:
            return messages.Description(lines, [])
        with np.errstate(all="ignore"):
            start = search.start(parameters, 1)
            (first,), (fault,) = self._r0_at(parameters, start, 1)
            drifting = [x for x, moves in search.drifting(there, 1).items() if moves[0]]
            invaders, introduced = (
                search.invaders(there, found.held),
                search.introduced(start, there),
            )
            negative = (self._evaluate(parameters, states, 1)[0] < -NEUTRAL * r0).any()
        first = first if fault == Reason.NONE else 0.0
        lost = [x for x in self.uninfected if start[x][0] > 0 and states[x][0] == 0]
        lowered = first > r0 * (1 + TYPED) and not self._susceptible.isdisjoint(lost)
        nobody = r0 == 0 and (bool(lost) or self._empty(states, 1)[0])
        at_start = float(first) if lowered or (nobody and first > 0) else None
        cautions = messages.naming(messages.DRIFTING, drifting) + messages.naming(
            messages.HELD, invaders
        )
        # Without any start, the state with a population is plainly the one that is meant.
        (cautions if first > 0 else lines).extend(messages.naming(messages.INTRODUCED, introduced))
        if nobody or lowered:
            cautions.append(messages.on_dying_out(lost, float(r0), at_start))
        if negative:
            lines.append(messages.NEGATIVE_GAIN)
        return messages.Description(lines, cautions, at_start)

    @property
    def notes(self) -> list[str]:
        """How the split and the disease-free state were chosen, at the model's own values."""
        description = self.describe(parameter_values(self.system, {}, 1))
        return description.notes + description.cautions

    @property
    def cautions(self) -> list[str]:
        """The warnings that go with R0 at the model's own values. Most models have none."""
        return self.describe(parameter_values(self.system, {}, 1)).cautions


def _by_symbol(named: Mapping[str, Expr]) -> dict[Expr, Expr]:
    return {symbol(name): value for name, value in named.items()}
