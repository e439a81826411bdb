"""The disease-free state: which states decide R0, where they start, and where they end."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import sympy

from uq.arrays import Floats, Ints, Mask
from uq.model.symbols import TIME, Expr
from uq.solve.batched_linalg import finite
from uq.solve.equilibrium.steady_state import Rest, absent_states, settle
from uq.solve.r0.status import Reason, mark, no_reasons
from uq.solve.vector_field import NEUTRAL, Formulas, Values, VectorField, uneven
from uq.symbolic.derivatives import ZERO, reachable, symbols_in

TYPED = 1e-6
"""How far from balance a given state may be, since users type rounded numbers."""


class AtZero(Formulas):
    """Rates at zero infection that ought to be 0, but that SymPy could not show to be."""

    def __init__(self, rates: Mapping[Expr, Expr]) -> None:
        self.rates = {x: rate for x, rate in rates.items() if rate is not ZERO}
        super().__init__(self.rates)

    def nonzero(self, parameters: Values, n: int) -> Mask:
        """(states, runs) where each is not 0 in an arbitrary population."""
        states = sorted(set(self._symbols) - parameters.keys(), key=lambda x: x.name)
        anyone = {x: np.full(n, size) for x, size in zip(states, uneven(len(states)), strict=True)}
        with np.errstate(all="ignore"):
            return np.asarray(abs(self(parameters | anyone, n, NEUTRAL)) > 0)

    def offender(self, parameters: Values) -> Expr | None:
        """The first state whose rate is not 0 in a single run."""
        found = self.nonzero(parameters, 1).nonzero()[0]
        return self.states[found[0]] if len(found) else None


@dataclass(frozen=True)
class DiseaseFreeState:
    """The uninfected states of n runs, and how they were found."""

    states: Values
    reasons: Ints
    closed: Mask
    """The runs in which the start decides the size of the population."""
    held: dict[Expr, Mask]
    """For each state, the runs in which it was kept at its initial value of 0."""


class DiseaseFree:
    """Finds the uninfected states' values while the infected ones are held at 0.

    `equations` are theirs at zero infection, and `needed` the symbols that F and V hold. Only
    those states, and the ones that drive them, can make a run fail. `susceptible` are the states
    that new infections are proportional to, and `induced` those that the infected add to and that
    can multiply.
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
        def part(states: Iterable[Expr]) -> dict[Expr, Expr]:
            chosen = set(states)
            return {x: rate for x, rate in equations.items() if x in chosen}

        reads = {x: symbols_in(rate) for x, rate in equations.items()}
        self.deciding = list(part(reachable(needed, reads)))
        timed = {x for x in equations if any(TIME in reads[y] for y in reachable([x], reads))}
        moving = {x for x, rate in equations.items() if rate is not ZERO} - timed
        free = moving - given.keys()
        others = free.difference(self.deciding)
        counters = others.difference(*reads.values())
        self._timed = timed - given.keys()
        self._given = [x for x in self.deciding if x in given]
        self._start = Formulas({**start, **given})
        self._equations = part(free - others)
        self._core = VectorField(self._equations)
        self._flows = {tuple(self._core.states): self._core}
        hosts = reachable(susceptible, reads)
        bystanders = np.array([x not in hosts for x in self._core.states], dtype=bool)
        responses = np.array(
            [
                x in induced and (x not in hosts or reachable([x], reads).isdisjoint(susceptible))
                for x in self._core.states
            ],
            dtype=bool,
        )
        self._holds = responses, bystanders, np.ones_like(bystanders)
        self._balance = Formulas(part(moving.intersection(self._given)))
        self._unheld = VectorField(part(moving.intersection(self.deciding) if given else ()))
        self._others = VectorField(part(others - counters))
        self._counters = Formulas(part(counters))
        self._whole = VectorField(part(free if others else ()))

    def start(self, parameters: Values, n: int) -> Values:
        """Return the initial values of the uninfected states, with the infected put back."""
        return dict(zip(self._start.states, self._start(parameters, n), strict=True))

    def __call__(self, parameters: Values, n: int) -> DiseaseFreeState:
        start = self.start(parameters, n)
        begin = parameters | start
        core, held = self._settle_core(begin, n)
        values = begin | dict(zip(self._core.states, core.x, strict=True))
        reasons = core.reasons
        deciding = _stack(values, self.deciding, n)
        mark(reasons, ~finite(deciding), Reason.UNDEFINED)
        mark(reasons, np.asarray((deciding < 0).any(axis=0)), Reason.NEGATIVE)
        self._check_given(values, reasons)
        values |= self._follow_others(begin, values, n)
        values |= dict.fromkeys(self._timed, np.full(n, np.nan))
        idle = set(self.deciding).difference(self._core.states, self._given)
        return DiseaseFreeState(
            {x: values[x] for x in start},
            reasons,
            core.closed | bool(idle),
            dict(zip(self._core.states, held, strict=True)),
        )

    def _settle_core(self, values: Values, n: int) -> tuple[Rest, Mask]:
        """Settle the deciding states, and return which of them were held at 0.

        A response to infection, such as an antibody, is held if it starts and stays at 0. Other
        such states are made present if they can grow, unless that leaves no equilibrium. Then
        those that do not affect the hosts are held, and as a last resort all of them.
        """
        start, known = (_stack(values, xs, n) for xs in (self._core.states, self._core.knowns))
        held = absent_states(self._core, start, known, self._holds[0])
        rest = self._settle_without(held, values)
        for candidates in self._holds[1:]:
            failed = (rest.reasons == Reason.GROWS) | (rest.reasons == Reason.UNSTABLE)
            # Growth that may come from a negative death rate must stay a failure.
            runs = np.flatnonzero(failed & (known >= 0).all(axis=0))
            if not len(runs):
                break
            absent = absent_states(self._core, start[:, runs], known[:, runs], candidates)
            changed = (absent != held[:, runs]).any(axis=0)
            runs, absent = runs[changed], absent[:, changed]
            if len(runs):
                again = self._settle_without(absent, _take(values, runs))
                good = again.reasons == Reason.NONE
                runs = runs[good]
                rest.x[:, runs], held[:, runs] = again.x[:, good], absent[:, good]
                rest.reasons[runs], rest.closed[runs] = Reason.NONE, again.closed[good]
        return rest, held

    def _settle_without(self, held: Mask, values: Values) -> Rest:
        """Settle each run with its `held` states fixed at 0."""
        n = held.shape[1]
        if not held.any():
            return _settle(self._core, values, n)
        rest = Rest(np.zeros(held.shape), no_reasons(n), np.zeros(n, dtype=bool))
        pending = np.ones(n, dtype=bool)
        while pending.any():
            pattern = held[:, pending.argmax()]
            runs = np.flatnonzero((held == pattern[:, None]).all(axis=0))
            pending[runs] = False
            free = tuple(x for x, out in zip(self._core.states, pattern, strict=True) if not out)
            if free not in self._flows:
                self._flows[free] = VectorField({x: self._equations[x] for x in free})
            part = _settle(self._flows[free], _take(values, runs), len(runs))
            rest.x[np.ix_(~pattern, runs)] = part.x
            rest.reasons[runs], rest.closed[runs] = part.reasons, part.closed
        return rest

    def invaders(self, values: Values, held: Mapping[Expr, Mask]) -> list[Expr]:
        """Return the held states of a single run that would grow if they were present."""
        flow = self._core
        places = [i for i, x in enumerate(flow.states) if held[x][0]]
        jacobian = flow(_stack(values, flow.states, 1), _stack(values, flow.knowns, 1))[2][..., 0]
        roots, vectors = np.linalg.eig(np.nan_to_num(jacobian[np.ix_(places, places)]))
        growing = abs(vectors[:, roots.real > 0]).sum(axis=1) > NEUTRAL
        return [flow.states[i] for i, grows in zip(places, growing, strict=True) if grows]

    def introduced(self, start: Values, values: Values) -> list[Expr]:
        """Return the states of a single run that would stay at 0, but were made present."""
        flow = self._core
        begin, known = (_stack(values | start, xs, 1) for xs in (flow.states, flow.knowns))
        absent = absent_states(flow, begin, known, self._holds[-1])[:, 0]
        return [x for x, out in zip(flow.states, absent, strict=True) if out and values[x][0] > 0]

    def drifting(self, values: Values, n: int) -> dict[Expr, Mask]:
        """Return, for each given state, the runs in which it is not at rest."""
        moving = np.asarray(abs(self._balance(values, n, TYPED)) > 0)
        return dict(zip(self._balance.states, moving, strict=True))

    def _check_given(self, values: Values, reasons: Ints) -> None:
        """A given state must be at rest, unless it has no rest: it grows for ever, or dies out."""
        drifting = np.any([*self.drifting(values, len(reasons)).values()], axis=0)
        runs = (drifting & (reasons == Reason.NONE)).nonzero()[0]
        if len(runs):
            subset = _take(values, runs)
            rest = _settle(self._unheld, subset, len(runs))
            held = [i for i, x in enumerate(self._unheld.states) if x in self._given]
            before = _stack(subset, self._unheld.states, len(runs))
            lost = ((rest.x == 0) & (before > 0))[held].any(axis=0) & (rest.reasons == Reason.NONE)
            reasons[runs[~lost & (rest.reasons != Reason.GROWS)]] = Reason.NOT_AT_REST

    def _follow_others(self, begin: Values, values: Values, n: int) -> Values:
        """The states that R0 does not read: infinite if they count up, NaN if they find no rest."""
        rest = _settle(self._others, values, n)
        ends = np.where(rest.reasons == Reason.NONE, rest.x, np.nan)
        if rest.reasons.any():
            start, known = (
                _stack(values, xs, n) for xs in (self._others.states, self._others.knowns)
            )
            absent = absent_states(self._others, start, known, np.ones(len(start), dtype=bool))
            ends[absent & np.isnan(ends)] = 0
        found = dict(zip(self._others.states, ends, strict=True))
        rates = self._counters(values | found, n, NEUTRAL)
        found |= dict(zip(self._counters.states, rates * np.inf, strict=True))
        # What collects for a while and then stops depends on the whole path.
        runs = (rest.closed | (rates == 0).any(axis=0)).nonzero()[0]
        if len(runs):
            whole = _settle(self._whole, _take(begin, runs), len(runs))
            good = whole.reasons == Reason.NONE
            for x, end in zip(self._whole.states, whole.x, strict=True):
                if x in found:
                    found[x][runs[rest.closed[runs] & np.isfinite(found[x][runs])]] = np.nan
                    found[x][runs[good]] = end[good]
        return found


def returned_start(initial: Mapping[Expr, Expr], homes: Mapping[Expr, Expr], x: Expr) -> Expr:
    """An uninfected state's start, with the infected that came from it put back."""
    return sympy.Add(initial[x], *(initial[y] for y, home in homes.items() if home == x))


def _settle(flow: VectorField, values: Values, n: int) -> Rest:
    if not flow.states:
        return Rest(np.empty((0, n)), no_reasons(n), np.zeros(n, dtype=bool))
    return settle(flow, _stack(values, flow.states, n), _stack(values, flow.knowns, n))


def _stack(values: Values, symbols: Collection[Expr], n: int) -> Floats:
    return np.array([values[name] for name in symbols]).reshape(len(symbols), n)


def _take(values: Values, runs: Ints) -> Values:
    return {name: array[runs] for name, array in values.items()}
