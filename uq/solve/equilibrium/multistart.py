"""A model's equilibria that have no negative state, by Newton's method from many starts."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from uq.arrays import Floats, Mask
from uq.errors import InputError
from uq.model.symbols import Expr, symbol
from uq.model.system import System
from uq.runs import OK
from uq.solve.batched_linalg import CANCELLED, dependent_rows, diagonal, finite
from uq.solve.equilibrium.autonomous_subsystem import counters, lasting_equations, switch_times
from uq.solve.equilibrium.newton import TRACE, Root, conserved, newton_step, polish, spectrum
from uq.solve.r0 import NextGeneration
from uq.solve.settings import SolverSettings
from uq.solve.vector_field import NEUTRAL, ConservationLaws, Formulas, VectorField, uneven

if TYPE_CHECKING:
    from uq.solve.equilibrium.by_integration import SteadyStateSolver

MAX_STARTS, MIN_STARTS = 1200, 24
SEARCH_CELLS = 400_000
"""Starts times the entries of the Jacobian."""
SEARCH_STEPS = 60
SAME = 1e-6
"""Points that differ by less than this share of each state are one equilibrium."""
BALANCED, NEGLIGIBLE = 1e-9, 1e-30
"""A rate is 0 if it is below this share of its gross size, or below this absolute size."""
SINGULAR = 1e-11
"""Rows of a Jacobian are dependent if they cancel to this share of their gross size."""
KINDS = ("disease-free", "endemic", "interior", "boundary", "empty")


@dataclass(frozen=True)
class Equilibrium:
    states: dict[str, float]
    """A counter is infinite if it counts for ever, and NaN if its value depends on the path."""
    kind: str
    stability: str
    eigenvalues: tuple[complex, ...]
    """Largest real part first, without the zeros of totals and counters. Empty if undefined."""


def equilibria(system: System, parameters: Mapping[str, Floats]) -> list[Equilibrium]:
    """For one set of parameter values, each a (1,) array. Totals are those of `[initial]`."""
    if not system.equations:
        raise InputError(f"{system.document.name}: a model with no [equations] has no equilibria")
    with np.errstate(all="ignore"):
        found = _Survey(system, parameters).all()
    infected = system.infection.infected if system.infection else system.states
    return sorted(
        found, key=lambda e: (KINDS.index(e.kind), np.nansum([e.states[x] for x in infected]))
    )


class _Survey:
    def __init__(self, system: System, parameters: Mapping[str, Floats]) -> None:
        self.system, self.values = system, {symbol(name): x for name, x in parameters.items()}
        self.parameters = parameters
        equations = lasting_equations(system)
        counting = counters(equations)
        self.counters = {x: equations[x] for x in counting}
        self.flow = VectorField(
            {x: rate for x, rate in equations.items() if x not in self.counters}
        )
        self.known = np.array([self.values[x] for x in self.flow.knowns]).reshape(-1, 1)
        infected = system.infection.infected if system.infection else ()
        self.infected = np.isin([x.name for x in self.flow.states], infected)
        self.initial = Formulas({x: system.initial[x.name] for x in self.flow.states})(
            self.values, 1
        )
        if self.flow.states and switch_times(system):
            # Events and pulses may change the totals.
            after = self._settling.after_switches(parameters)[self._rows]
            self.initial = after if after.size else self.initial
        self.disease_free: dict[str, Floats] = {}
        with suppress(InputError):
            found = NextGeneration(system)(parameters)
            self.disease_free = found.disease_free if found.status[0] == OK else {}

    @cached_property
    def _settling(self) -> "SteadyStateSolver":
        from uq.solve.equilibrium.by_integration import SteadyStateSolver

        return SteadyStateSolver(self.system, self.flow.states, 0.0, SolverSettings())

    @property
    def _rows(self) -> list[int]:
        """The places of the flow's states in a run, which may also hold counters for events."""
        return [self._settling.states.index(x.name) for x in self.flow.states]

    def all(self) -> list[Equilibrium]:
        if not self.flow.states:
            return []
        anchor = self.initial * ~self.infected[:, None]
        if self.disease_free:
            anchor = np.nan_to_num([self.disease_free[x.name] for x in self.flow.states], posinf=0)
        size = max(abs(anchor).max(), abs(self.initial).max()) or abs(self.known).max(initial=1.0)
        starts = np.hstack([anchor, np.zeros_like(anchor), self._starts(anchor, size)])
        known = np.repeat(self.known, starts.shape[1], axis=1)
        totals = conserved(self.flow, self.initial, self.known).take(np.zeros(known.shape[1], int))
        root = self._search(starts, known, totals, size)
        # Newton's method slides along a continuum, so the first column is set by the model itself.
        first = self._at_rest(anchor, totals)
        own = first is not None and bool(self.disease_free or not self.initial[self.infected].any())
        continuum = self._in_continuum(root.near, known, totals) & root.balanced.all(axis=0)
        if not own and continuum.any():
            reached = self._at_rest(self._settling(self.parameters, 1).x[self._rows], totals)
            if reached is not None:
                first, self.disease_free = reached, {}
        if first is not None:
            root.x[:, :1], root.near[:, :1], root.balanced[:, 0] = first.x, first.near, True
        return self._distinct(root, known, totals, keep_first=first is not None)

    def _at_rest(self, x: Floats, totals: ConservationLaws) -> Root | None:
        """Return one point as a root if it is an equilibrium with the right totals as it stands."""
        near = np.where((x == 0) & ~self.infected[:, None], TRACE, x)
        rates, gross, _ = self.flow(near, self.known)
        balanced = abs(rates) <= BALANCED * gross + NEGLIGIBLE
        totals = totals.take(np.arange(1))
        held = (totals.kept(x) == totals.redundant).all()
        return Root(x, balanced, near) if balanced.all() and held else None

    def _in_continuum(self, x: Floats, known: Floats, totals: ConservationLaws) -> Mask:
        """Return where the Jacobian is singular, even with the totals held.

        Rounding can move a repeated eigenvalue of 0 by 1e-8, so the rank is the better test.
        """
        jacobian, gross = self.flow(x, known)[2], self.flow.gross_jacobian(x, known)
        totals.impose(jacobian, x, x)
        gross = SINGULAR / CANCELLED * np.maximum(gross, abs(jacobian))
        defined = finite(jacobian, gross)
        return np.asarray(defined & (dependent_rows(jacobian, gross)[0] < 0).any(axis=0))

    def _limits(self, x: Floats) -> tuple[bool, bool]:
        """Return whether the rates tend to 0 at a point, and whether they have a slope there.

        Where a rate is 0/0, the point is approached from two directions, which must agree.
        """
        if finite(*self.flow(x, self.known))[0]:
            return True, True
        traces = TRACE * uneven(2 * len(x)).reshape(-1, 2) ** 4 * [1, 1e-3]
        known = np.repeat(self.known, 2, axis=1)
        near = np.where(x == 0, traces, x)
        one, other = np.moveaxis(self.flow(near, known)[2], -1, 0)
        smooth = np.isclose(one, other, rtol=SAME, atol=NEGLIGIBLE).all()
        if not x[self.infected].any():
            near[self.infected] = 0
        rates, gross, _ = self.flow(near, known)
        return not (abs(rates) > BALANCED * gross + NEGLIGIBLE).any(), bool(smooth)

    def _starts(self, anchor: Floats, size: float) -> Floats:
        """Points over many orders of magnitude, some of them with states left empty."""
        m = len(anchor)
        n = int(np.clip(SEARCH_CELLS // m**2, MIN_STARTS, MAX_STARTS))
        rng = np.random.default_rng(0)
        base = np.where(anchor > 0, anchor, size)
        spread = rng.choice([0.3, 1.0, 3.0], n)
        level = np.where(anchor > 0, rng.uniform(-1, 1, n) * spread, rng.uniform(-7, 1, n))
        # The start says little of the size that a population may grow to.
        level += rng.uniform(-6, 12, n) * (rng.random(n) < 0.25)
        starts = base * 10 ** (level + spread * rng.uniform(-1, 0.3, (m, n)))
        optional = self.infected[:, None] if self.infected.any() else np.ones((m, 1), dtype=bool)
        chance = rng.choice([0, 0, 0, 0.5, 1], n)
        return np.where(optional & (rng.random((m, n)) < chance), 0.0, starts)

    def _search(self, x: Floats, known: Floats, totals: ConservationLaws, size: float) -> Root:
        # Rates for each head have no root at 0, which would otherwise draw most starts to it.
        turn = np.arange(x.shape[1]) % 3
        per_head = (turn == 2) | ((turn == 1) & self.infected[:, None])
        for _ in range(SEARCH_STEPS):
            rates, _, jacobian = self.flow(x, known)
            pace = 1e-14 * abs(np.nan_to_num(diagonal(jacobian), posinf=0, neginf=0)).max(axis=0)
            diagonal(jacobian)[:] -= np.where(per_head & (x > 0), rates / x, 0.0)
            step = newton_step(x, rates, jacobian, totals, pace + TRACE)
            new = np.clip(x + step, np.maximum(0.1 * x, TRACE * (x > 0)), 10 * (x + size))
            x = np.where(finite(new), new, x)
        scale = np.full(x.shape, size)
        root = polish(
            self.flow, x, known, totals, pace + TRACE, scale, np.zeros(len(pace), dtype=bool)
        )
        # A point that is still moving, or has left the totals, only looks balanced.
        steady = abs(root.x - x) <= SAME * np.where(root.x == 0, size, root.x)
        held = totals.kept(root.x) == totals.redundant
        return replace(root, balanced=root.balanced & steady & held)

    def _distinct(
        self, root: Root, known: Floats, totals: ConservationLaws, keep_first: bool
    ) -> list[Equilibrium]:
        """Describe each root once. Of a continuum, only the first can be kept."""
        found = []
        left = np.asarray((root.balanced & (root.x >= 0)).all(axis=0))
        roots = np.full(root.x.shape, np.nan, dtype=complex)
        nobody = np.zeros((len(root.x), int(left.sum())), dtype=bool)
        # Where nobody is left, a continuum is sought in the direction of no infection.
        near = np.where(root.x.any(axis=0), root.near, TRACE * ~self.infected[:, None])
        roots[:, left] = spectrum(
            self.flow, near[:, left], known[:, left], totals.take(left), nobody
        ).values
        # Of a continuum, only the member that the model's own start points to is of interest.
        flat = (roots == 0).any(axis=0) | self._in_continuum(near, known, totals)
        flat[0] &= not keep_first
        left &= ~flat
        while left.any():
            k = int(left.argmax())
            at_rest, smooth = self._limits(root.x[:, [k]])
            if at_rest:
                values = roots[:, k] if smooth else np.full(1, np.nan, dtype=complex)
                found.append(self._describe(root.x[:, k], values, is_anchor=k == 0))
            left &= ~(abs(root.x - root.x[:, [k]]) <= SAME * root.x[:, [k]]).all(axis=0)
        return found

    def _describe(self, x: Floats, roots: NDArray[np.complex128], is_anchor: bool) -> Equilibrium:
        states = {name.name: float(value) for name, value in zip(self.flow.states, x, strict=True)}
        if is_anchor and self.disease_free:
            states |= {y.name: float(self.disease_free[y.name][0]) for y in self.counters}
        else:
            states |= self._counted(dict(zip(self.flow.states, x[:, None], strict=True)))
        values = sorted(map(complex, roots[roots != -np.inf]), key=lambda z: (-z.real, -z.imag))
        top = values[0].real if values else -1.0
        stability = {1.0: "unstable", 0.0: "neutral", -1.0: "stable"}.get(np.sign(top), "undefined")
        values = [] if stability == "undefined" else values
        ordered = {name: states[name] for name in self.system.states}
        return Equilibrium(ordered, self._kind(x), stability, tuple(values))

    def _counted(self, at: Mapping[Expr, Floats]) -> dict[str, float]:
        unknown = dict.fromkeys(self.counters, np.full(1, np.nan))
        rates = Formulas(self.counters)({**self.values, **at, **unknown}, 1, NEUTRAL)
        return {x.name: float(r[0] * np.inf) for x, r in zip(self.counters, rates, strict=True)}

    def _kind(self, x: Floats) -> str:
        if not x.any() and not self.infected.all():
            return "empty"
        if self.system.infection is None:
            return "interior" if x.all() else "boundary"
        return "endemic" if x[self.infected].any() else "disease-free"
