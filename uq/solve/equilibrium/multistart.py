"""List a model's non-negative equilibria, by Newton's method from many starting points."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from uq.arrays import Floats, Mask
from uq.errors import InputError
from uq.model.symbols import Expr, symbol
from uq.model.system import System
from uq.runs import OK
from uq.solve.auxiliary_states import current_value, with_auxiliary_states
from uq.solve.batched_linalg import (
    CANCELLATION_RTOL,
    Complexes,
    dependent_rows,
    diagonal,
    finite,
    matvec,
)
from uq.solve.equilibrium.autonomous_subsystem import autonomous_equations, counters, switch_times
from uq.solve.equilibrium.conservation import ConservationLaws, confirmed_laws
from uq.solve.equilibrium.newton import NEAR_ZERO, Root, newton_step, refine_root
from uq.solve.equilibrium.stability import reduced_spectrum
from uq.solve.r0 import NextGeneration
from uq.solve.settings import SolverSettings
from uq.solve.vector_field import ZERO_RTOL, StateExpressions, VectorField
from uq.symbolic.lambdify import by_symbol

MAX_STARTS, MIN_STARTS = 1200, 24
MAX_JACOBIAN_ENTRIES = 400_000
"""The limit on the entries of all starting points' Jacobians together."""
SEARCH_STEPS, APPROACH_DIRECTIONS = 60, 16
DUPLICATE_RTOL = 1e-6
"""Points that differ by less than this fraction of each state are one equilibrium."""
RATE_RTOL, RATE_ATOL = 1e-9, 1e-30
RANK_RTOL = 1e-11
"""Rows of a Jacobian are dependent if they cancel to this fraction of their magnitude."""
KINDS = ("disease-free", "endemic", "interior", "boundary", "empty")


@dataclass(frozen=True)
class Equilibrium:
    """One row of the table of equilibria."""

    states: dict[str, float]
    """A counter is infinite if it grows for ever, and NaN if its value depends on the path."""
    kind: str
    stability: str
    eigenvalues: tuple[complex, ...]
    """Largest real part first, without the zeros of totals and counters. Empty if undefined."""


def equilibria(system: System, parameters: Mapping[str, Floats]) -> list[Equilibrium]:
    """Return the equilibria with the totals of `[initial]`. Each parameter has shape (1,)."""
    if not system.equations:
        raise InputError(f"{system.document.name}: a model with no [equations] has no equilibria")
    with np.errstate(all="ignore"):
        found = _MultistartSearch(system, parameters).run()
    infected = system.infection.infected if system.infection else system.states
    return sorted(
        found, key=lambda e: (KINDS.index(e.kind), np.nansum([e.states[x] for x in infected]))
    )


class _MultistartSearch:
    """The search at one set of parameter values. Each starting point is a column, like a run.

    The first column is the reference point: the disease-free state if the model has one, or else
    the initial values without the infected.
    """

    def __init__(self, system: System, parameters: Mapping[str, Floats]) -> None:
        self.system, self.parameters = system, parameters
        self.values = by_symbol(parameters)
        equations = autonomous_equations(system)
        self.counters = {x: equations.pop(x) for x in counters(equations)}
        self.field = VectorField(equations)
        initial = StateExpressions(by_symbol(system.initial))(self.values, 1)
        if changing := system.event_parameters:
            last = self._integrate([current_value(name) for name in changing], to_equilibrium=False)
            if not last.size:
                raise InputError(f"{system.document.name}: the run fails before its last event")
            self.values |= by_symbol(dict(zip(changing, last, strict=True)))
        self.initial, self.constants = self.field.arguments(self.values | initial, 1)
        infected = system.infection.infected if system.infection else ()
        self.infected = np.isin([x.name for x in equations], infected)
        if equations and switch_times(system):
            # Events and pulses may change the totals.
            after = self._integrate(self.field.states, to_equilibrium=False)
            self.initial = after if after.size else self.initial
        self.disease_free: dict[str, Floats] = {}
        self.has_implicit_hosts = self.infected.all()
        """Whether the susceptibles have no equation, as in b*I*(1 - I - R)."""
        with suppress(InputError):
            generation = NextGeneration(system)
            found = generation(parameters)
            self.disease_free = found.disease_free if found.status[0] == OK else {}
            self.has_implicit_hosts |= found.value[0] > 0 and not generation.split.origins

    def _integrate(self, states: list[Expr], to_equilibrium: bool) -> Floats:
        """Return the states at the equilibrium that the model reaches, or after its last event."""
        # Most searches never integrate, and so need not import the ODE compiler.
        from uq.solve.equilibrium.by_integration import SteadyStateSolver

        solve = SteadyStateSolver(
            with_auxiliary_states(self.system, {})[0], states, 0.0, SolverSettings()
        )
        x = solve(self.parameters, 1).x if to_equilibrium else solve.after_switches(self.parameters)
        # The solver also keeps the counters that events read.
        return x[[solve.states.index(state.name) for state in states]]

    def run(self) -> list[Equilibrium]:
        if not self.field.states:
            return []
        reference = self.initial * ~self.infected[:, None]
        if known := self.disease_free:
            reference = np.nan_to_num([known[x.name] for x in self.field.states], posinf=0)
        size = max(abs(reference).max(), abs(self.initial).max())
        size = size or abs(self.constants).max(initial=1.0)
        starts = np.hstack([reference, np.zeros_like(reference), self._starts(reference, size)])
        first_laws = confirmed_laws(self.field, self.initial, self.constants)
        laws = first_laws.take(np.zeros(starts.shape[1], int))
        root = self._newton(starts, laws, size)
        # Newton's method slides along a continuum, so the model itself sets the first column.
        first = self._as_root(reference, first_laws)
        needs_path = first is None or (not self.disease_free and self.initial[self.infected].any())
        continuum = self._in_continuum(root.x, root.interior, laws) & root.balanced.all(axis=0)
        if needs_path and continuum.any():
            reached = self._as_root(
                self._integrate(self.field.states, to_equilibrium=True), first_laws
            )
            if reached is not None:
                first, self.disease_free = reached, {}
        if first is not None:
            root.x[:, :1], root.interior[:, :1], root.balanced[:, 0] = first.x, first.interior, True
        return self._distinct(root, laws, keep_first=first is not None)

    def _as_root(self, x: Floats, laws: ConservationLaws) -> Root | None:
        """Return one point as a root, if it is already an equilibrium with the right totals."""
        interior = np.where((x == 0) & ~self.infected[:, None], NEAR_ZERO, x)
        rates, magnitudes, _ = self.field(interior, self.constants)
        balanced = abs(rates) <= RATE_RTOL * magnitudes + RATE_ATOL
        conserved = (laws.hold_at(x) == laws.redundant).all()
        return Root(x, balanced, interior) if balanced.all() and conserved else None

    def _in_continuum(self, roots: Floats, interior: Floats, laws: ConservationLaws) -> Mask:
        """Return where the Jacobian is singular, even with the totals fixed.

        Rounding can move a repeated eigenvalue of 0 by 1e-8, so the rank is the better test.
        """
        # An absent state whose derivatives are infinite, as those of sqrt(x) are, is held at 0.
        held = np.isinf(self.field(roots, self.constants)[2]).any(axis=0) & (roots == 0)
        x, unit = np.where(held.any(axis=0), roots, interior), np.eye(len(roots))[..., None]
        jacobian = np.where(held, unit, self.field(x, self.constants)[2])
        bounds = np.where(held, unit, self.field.jacobian_magnitudes(x, self.constants))
        laws.impose(jacobian, x, x)
        bounds = RANK_RTOL / CANCELLATION_RTOL * np.maximum(bounds, abs(jacobian))
        defined = finite(jacobian, bounds)
        return np.asarray(defined & (dependent_rows(jacobian, bounds)[0] < 0).any(axis=0))

    def _limits(self, x: Floats) -> tuple[bool, bool]:
        """Return whether the rates tend to 0 at a point, and whether they are differentiable there.

        Where a rate may be 0/0 or have a corner or a jump, the point is approached from several
        directions, which must agree.
        """
        defined = bool(finite(*self.field(x, self.constants))[0])
        if defined and not self.field.has_switches:
            return True, True
        offsets = np.random.default_rng(0).uniform(-1, 1, (len(x), APPROACH_DIRECTIONS))
        near = np.where(x == 0, NEAR_ZERO * 100**offsets, x * (1 + 0.01 * RATE_RTOL * offsets))
        rates, magnitudes, slopes = self.field(near, self.constants)
        noise = RATE_RTOL * (magnitudes + matvec(abs(slopes), near)) + RATE_ATOL
        spread, size = np.ptp(slopes, axis=2).max(axis=1), abs(slopes).max(axis=(1, 2))
        smooth = (abs(rates) <= noise).all() and (spread <= DUPLICATE_RTOL * size + RATE_ATOL).all()
        if not x[self.infected].any():
            rates = self.field(near * ~self.infected[:, None], self.constants)[0]
        return defined or not (abs(rates) > noise).any(), bool(smooth)

    def _starts(self, reference: Floats, size: float) -> Floats:
        """Return random points over many orders of magnitude, some of them with empty states."""
        m = len(reference)
        n = int(np.clip(MAX_JACOBIAN_ENTRIES // m**2, MIN_STARTS, MAX_STARTS))
        rng = np.random.default_rng(0)
        base = np.where(reference > 0, reference, size)
        spread = rng.choice([0.3, 1.0, 3.0], n)
        level = np.where(reference > 0, rng.uniform(-1, 1, n) * spread, rng.uniform(-7, 1, n))
        # The initial values say little about the size that a population may grow to.
        level += rng.uniform(-6, 12, n) * (rng.random(n) < 0.25)
        starts = base * 10 ** (level + spread * rng.uniform(-1, 0.3, (m, n)))
        optional = self.infected[:, None] if self.infected.any() else True
        chance = rng.choice([0, 0, 0, 0.5, 1], n)
        return np.where(optional & (rng.random((m, n)) < chance), 0.0, starts)

    def _newton(self, x: Floats, laws: ConservationLaws, size: float) -> Root:
        """Take Newton steps from every start, limited so that the states stay positive."""
        # Per capita rates have no root at 0, which would otherwise attract most starts.
        group = np.arange(x.shape[1]) % 3
        per_capita = (group == 2) | ((group == 1) & self.infected[:, None])
        for _ in range(SEARCH_STEPS):
            rates, _, jacobian = self.field(x, self.constants)
            # The derivative of sqrt(x) at 0 is infinite, but an absent state has no effect.
            jacobian[~np.isfinite(jacobian) & (x == 0)] = 0
            speed = abs(np.nan_to_num(diagonal(jacobian), posinf=0, neginf=0)).max(axis=0)
            inverse_dt = 1e-14 * speed + NEAR_ZERO
            diagonal(jacobian)[:] -= np.where(per_capita & (x > 0), rates / x, 0.0)
            step, _ = newton_step(-jacobian, rates, x, laws, inverse_dt)
            new = np.clip(x + step, np.maximum(0.1 * x, NEAR_ZERO * (x > 0)), 10 * (x + size))
            x = np.where(finite(new), new, x)
        scale, slow = np.full(x.shape, size), np.zeros(len(group), dtype=bool)
        root = refine_root(self.field, x, self.constants, laws, inverse_dt, scale, slow)
        # A point that is still moving, or that has other totals, only looks balanced.
        converged = abs(root.x - x) <= DUPLICATE_RTOL * np.where(root.x == 0, size, root.x)
        conserved = laws.hold_at(root.x) == laws.redundant
        return replace(root, balanced=root.balanced & converged & conserved)

    def _distinct(self, root: Root, laws: ConservationLaws, keep_first: bool) -> list[Equilibrium]:
        """Describe each root once. Of a continuum, only the reference point can be kept."""
        found = []
        left = np.asarray((root.balanced & (root.x >= 0)).all(axis=0))
        spectra = np.full(root.x.shape, np.nan, dtype=complex)
        # At the empty state, look for a continuum in the direction of no infection.
        interior = np.where(root.x.any(axis=0), root.interior, NEAR_ZERO * ~self.infected[:, None])
        # The slope of I*(I > 0) is that just above 0.
        at = np.maximum(interior[:, left], NEAR_ZERO * self.field.has_switches)
        spectra[:, left] = reduced_spectrum(
            self.field, at, self.constants, laws.take(left), fixed=False
        )
        continuum = (spectra == 0).any(axis=0) | self._in_continuum(root.x, interior, laws)
        continuum[0] &= not keep_first
        left &= ~continuum
        while left.any():
            k = int(left.argmax())
            x = root.x[:, [k]]
            is_equilibrium, smooth = self._limits(x)
            if is_equilibrium:
                values = spectra[:, k] if smooth else np.full(1, np.nan, dtype=complex)
                found.append(self._describe(x, values, is_reference=k == 0))
            left &= ~(abs(root.x - x) <= DUPLICATE_RTOL * x).all(axis=0)
        return found

    def _describe(self, x: Floats, spectrum: Complexes, is_reference: bool) -> Equilibrium:
        at = dict(zip(self.field.states, x, strict=True))
        if is_reference and self.disease_free:
            at |= {y: self.disease_free[y.name] for y in self.counters}
        else:
            unknown = dict.fromkeys(self.counters, np.full(1, np.nan))
            rates = StateExpressions(self.counters)(self.values | at | unknown, 1, ZERO_RTOL)
            at |= {y: rate * np.inf for y, rate in rates.items()}
        states = {name: float(at[symbol(name)][0]) for name in self.system.states}
        kept = spectrum[spectrum != -np.inf]
        values = tuple(sorted(map(complex, kept), key=lambda z: (-z.real, -z.imag)))
        sign = np.sign(values[0].real) if values else -1.0
        stability = {1.0: "unstable", 0.0: "neutral", -1.0: "stable"}.get(sign, "undefined")
        kind = self._kind(x, states)
        return Equilibrium(states, kind, stability, () if np.isnan(sign) else values)

    def _kind(self, x: Floats, states: dict[str, float]) -> str:
        if not (x.any() or self.has_implicit_hosts or any(0 < v < np.inf for v in states.values())):
            return "empty"
        if self.system.infection is None:
            return "interior" if x.all() else "boundary"
        return "endemic" if x[self.infected].any() else "disease-free"
