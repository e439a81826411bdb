"""Evaluate a model's rates and their Jacobian for many runs at once.

The last axis of every array is the run. The magnitude of a rate is the size that it would have if
none of its terms cancelled, so it is the scale of the rate's rounding error.
"""

from collections.abc import Mapping

import numpy as np

from uq.arrays import Floats
from uq.model.symbols import Expr
from uq.solve.batched_linalg import SparseArrayFunction
from uq.symbolic.derivatives import JUMPS, ForwardDiff, magnitude_bound, symbols_in

ZERO_RTOL = 1e-12
"""A rate or an eigenvalue counts as 0 if it is below this fraction of its magnitude."""

Values = dict[Expr, Floats]
"""The value of each symbol in each run."""

_magnitudes = np.vectorize(magnitude_bound, otypes=[object])


def generic_numbers(count: int) -> Floats:
    """Return fixed numbers near 1 that have no special relation to each other or to a model."""
    return np.asarray(0.5 + np.sqrt(np.arange(2, count + 2) * np.pi) % 1)


def typical_sizes(start: Floats, default: Floats | float) -> Floats:
    """Return the start, with the run's largest state (or `default`) where a state is empty."""
    largest = abs(start).max(axis=0)
    return np.where(start > 0, start, np.where(largest > 0, largest, default))


class VectorField:
    """The right side of x' = g(x). Every symbol but these states is one of its `constants`."""

    def __init__(self, equations: Mapping[Expr, Expr]) -> None:
        self.states, rates = list(equations), list(equations.values())
        jacobian = ForwardDiff(equations).jacobian(rates)
        self.constants = sorted(symbols_in(*rates) - equations.keys(), key=lambda x: x.name)
        slopes, switches = (
            set(jacobian.ravel().tolist()),
            [s for g in rates for s in g.atoms(*JUMPS)],
        )
        self.linear = symbols_in(*slopes, *switches).isdisjoint(equations)
        self.has_switches = bool(switches) or any(slope.has(*JUMPS) for slope in slopes)
        """Whether a rate may have a jump or a corner, from a comparison, min, max or abs."""
        symbols = [*self.states, *self.constants]
        self._rates = SparseArrayFunction([rates, _magnitudes(rates), jacobian], symbols)
        self._jacobian_magnitudes = SparseArrayFunction([_magnitudes(jacobian)], symbols)

    def __call__(self, x: Floats, constants: Floats) -> list[Floats]:
        """Return the rates, their magnitudes and the Jacobian."""
        return self._rates([*x, *constants], x.shape[-1])

    def arguments(self, values: Mapping[Expr, Floats | float], n: int) -> tuple[Floats, Floats]:
        """Return the states and the constants of n runs, as a call takes them."""
        x, constants = ([values[name] for name in names] for names in (self.states, self.constants))
        return np.array(x).reshape(len(x), n), np.array(constants).reshape(len(constants), n)

    def jacobian_magnitudes(self, x: Floats, constants: Floats) -> Floats:
        return self._jacobian_magnitudes([*x, *constants], x.shape[-1])[0]


class StateExpressions:
    """One expression for each of some states, such as its initial value or its rate."""

    def __init__(self, exprs: Mapping[Expr, Expr]) -> None:
        self.exprs, listed = exprs, list(exprs.values())
        self._symbols = list(symbols_in(*listed))
        self._function = SparseArrayFunction([listed, _magnitudes(listed)], self._symbols)

    def __call__(self, values: Values, n: int, rtol: float = 0.0) -> Values:
        """Return each state's value in n runs. One below `rtol` times its magnitude becomes 0."""
        net, magnitude = self._function([values[name] for name in self._symbols], n)
        net[np.isfinite(net) & (abs(net) <= rtol * magnitude)] = 0
        return dict(zip(self.exprs, net, strict=True))
