"""Equations as numbers for many runs, and the totals that they conserve."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from uq.arrays import Floats, Ints, Mask
from uq.model.symbols import Expr
from uq.solve.batched_linalg import SparseArrayFunction, column, dependent_rows, finite, times
from uq.symbolic.derivatives import SWITCHES, ForwardDiff, magnitude_bound, symbols_in

AT_REST = 1e-12
"""Net rate, as a share of the gross rate, from which one Newton step gives every digit."""
BOUNDLESS = 1e30
"""Growth, beyond the start and every parameter, that is taken to go on for ever."""
NEUTRAL = 1e-12
"""A growth rate this small, next to the rates that it is the balance of, is 0."""

Values = dict[Expr, Floats]
"""Symbol -> (runs,)"""


def uneven(count: int) -> Floats:
    """Numbers near 1 that have no special relation to each other, or to a model."""
    return np.asarray(0.5 + np.sqrt(np.arange(2, count + 2) * np.pi) % 1)


@dataclass(frozen=True)
class ConservationLaws:
    """Weighted sums of states that never change. Each makes one state's equation redundant."""

    redundant: Mask
    """(states, runs) the equations whose place a total takes."""
    weights: Floats
    """(states, states, runs), read only in the redundant rows."""
    values: Floats

    def take(self, runs: Ints | Mask) -> "ConservationLaws":
        redundant = self.redundant[:, runs]
        if not redundant.any():
            return ConservationLaws(redundant, np.empty(0), np.empty(0))
        return ConservationLaws(redundant, self.weights[..., runs], self.values[:, runs])

    def kept(self, x: Floats) -> Mask:
        """(states, runs) the totals that still have their values at x."""
        if not self.redundant.any():
            return self.redundant
        change = abs(times(self.weights, x) - self.values)
        return self.redundant & (change <= 1e-6 * times(abs(self.weights), abs(x)))

    def impose(self, matrix: Floats, rates: Floats, x: Floats) -> Floats:
        """Make a step from x keep the totals: change its matrix, and give its right side."""
        if not self.redundant.any():
            return rates
        np.copyto(matrix, self.weights, where=self.redundant[:, None])
        return np.where(self.redundant, self.values - times(self.weights, x), rates)


class VectorField:
    """x' = g(x) for some states. Every other symbol is a known: an array with a value a run."""

    def __init__(self, equations: Mapping[Expr, Expr]) -> None:
        self.states = list(equations)
        rates, tangent = list(equations.values()), ForwardDiff(equations)
        index = {x: i for i, x in enumerate(equations)}
        jacobian: dict[tuple[int, ...], Expr] = {
            (i, index[x]): slope
            for i, g in enumerate(rates)
            for x, slope in tangent.slopes(g).items()
        }
        used = frozenset().union(*map(symbols_in, rates))
        self.knowns = sorted(used - index.keys(), key=lambda known: known.name)
        switches = [switch for g in rates for switch in g.atoms(*SWITCHES)]
        self.linear = all(
            symbols_in(expr).isdisjoint(index) for expr in [*jacobian.values(), *switches]
        )
        square, symbols = (len(rates), len(rates)), [*self.states, *self.knowns]
        self._rates = SparseArrayFunction(
            [column(rates), column(map(magnitude_bound, rates)), (square, jacobian)], symbols
        )
        self._gross = SparseArrayFunction(
            [(square, {at: magnitude_bound(e) for at, e in jacobian.items()})], symbols
        )

    def __call__(self, x: Floats, known: Floats) -> list[Floats]:
        """The rates, their gross sizes and their Jacobian."""
        return self._rates([*x, *known], x.shape[-1])

    def gross_jacobian(self, x: Floats, known: Floats) -> Floats:
        return self._gross([*x, *known], x.shape[-1])[0]

    def totals(self, start: Floats, probe: Floats, known: Floats) -> tuple[ConservationLaws, Mask]:
        """What each run conserves, at its own parameter values, and where a total only drifts.

        A total is conserved if neither the rates at an arbitrary state, nor their derivatives
        there, move it.
        """
        rates, sizes, jacobian = self(probe, known)
        a = np.concatenate([jacobian, rates[:, None]], axis=1)
        bound = np.concatenate([self.gross_jacobian(probe, known), sizes[:, None]], axis=1)
        broken = ~finite(a, bound)
        a[..., broken] = bound[..., broken] = np.eye(*a.shape[:2])[..., None]
        pivots, weights = dependent_rows(a, bound)
        drifts = np.asarray((pivots == len(start)).any(axis=0))
        return ConservationLaws(pivots < 0, weights, times(weights, start)), drifts


class Formulas:
    """Expressions by state, evaluated from values by symbol."""

    def __init__(self, exprs: Mapping[Expr, Expr]) -> None:
        self.states = list(exprs)
        self._symbols = list(frozenset().union(*map(symbols_in, exprs.values())))
        arrays = [column(exprs.values()), column(map(magnitude_bound, exprs.values()))]
        self._table = SparseArrayFunction(arrays, self._symbols)

    def __call__(self, values: Values, n: int, zero: float = 0.0) -> Floats:
        """(states, runs). A value within the share `zero` of its terms' gross size is 0."""
        net, size = self._table([values[name] for name in self._symbols], n)
        return np.where(np.isfinite(net) & (abs(net) <= zero * size), 0.0, net)
