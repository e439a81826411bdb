"""Compute a model's outputs at many points at once, with whichever solvers the outputs need."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from uq.arrays import Floats
from uq.model.symbols import R0, DiseaseFree, Equilibrium, Expr, symbol
from uq.model.system import Output, System
from uq.runs import OK, Batch, all_ok, fail
from uq.solve.auxiliary_states import with_auxiliary_states
from uq.solve.output_expressions import OutputFormula, SolverQuantities, record_noise
from uq.solve.r0 import NextGeneration
from uq.solve.series_coverage import check_coverage
from uq.solve.settings import SolverSettings, TimeSpan
from uq.symbolic.lambdify import parameter_values

if TYPE_CHECKING:
    from uq.solve.ode.ensemble import Ensemble, Solution


class Simulator:
    """Evaluates a fixed set of outputs. It can be pickled and shared by threads."""

    def __init__(
        self,
        system: System,
        outputs: Mapping[str, Output],
        span: TimeSpan | None,
        solver: SolverSettings,
    ) -> None:
        self._system = system
        self._span = span
        self._grid = np.array(span.times if span else (), dtype=float)
        self.times = {
            name: self._grid if output.is_series else np.array([np.nan])
            for name, output in outputs.items()
        }
        solved, exprs = with_auxiliary_states(system, {k: x.expr for k, x in outputs.items()})
        at_disease_free = _replacements(solved, exprs, DiseaseFree)
        at_equilibrium = _replacements(solved, exprs, Equilibrium)
        self._quantities = quantities = SolverQuantities(solved)
        steady = at_disease_free | at_equilibrium
        exprs = {name: quantities.extract(expr.xreplace(steady)) for name, expr in exprs.items()}
        self._parameters = [symbol(name) for name in system.parameters]
        self._solved = quantities.symbols
        self._formulas = {name: OutputFormula(expr, quantities) for name, expr in exprs.items()}
        self._r0 = None
        if at_disease_free or any(expr.has(R0) for expr in exprs.values()):
            self._r0 = NextGeneration(system)
        self._ensemble, self._unmet_series = None, []
        if self._solved:
            from uq.solve.ode.ensemble import Ensemble

            self._ensemble = Ensemble(solved, [*quantities.series], [*quantities.summaries], solver)
            if span:
                self._unmet_series = check_coverage(system, self._ensemble.series, span)
        self._steady_state = None
        used = {x for call in at_equilibrium for x in call.free_symbols}
        if wanted := used.difference(self._parameters):
            from uq.solve.equilibrium.by_integration import SteadyStateSolver

            start = span.start if span else 0.0
            self._steady_state = SteadyStateSolver(solved, wanted, start, solver)

    def cautions(self, given: Mapping[str, Floats | float]) -> list[str]:
        """Return the warnings about these outputs. An array is a baseline value, then draws."""
        if self._r0 is None:
            return self._unmet_series
        n = max(map(np.size, given.values()), default=1)
        found = self._r0.describe(parameter_values(self._system, given, n)).cautions
        return self._unmet_series + found

    @property
    def needs_equilibrium(self) -> bool:
        """Whether an output needs runs to be integrated to an equilibrium."""
        return self._steady_state is not None

    def prepare(self) -> None:
        """Compile the solvers now, so that the first call does not have to."""
        for solver in (self._ensemble, self._steady_state):
            if solver is not None:
                solver.prepare()

    def __call__(self, given: Mapping[str, Floats | float], n: int) -> Batch:
        parameters = parameter_values(self._system, given, n)
        status = all_ok(n)
        if not np.isfinite(list(parameters.values())).all():
            for name, values in parameters.items():
                fail(status, ~np.isfinite(values), f"the parameter {name} is not a finite number")
        known = dict(zip(self._parameters, parameters.values(), strict=True))
        if self._r0 is not None:
            found = self._r0(parameters)
            fail(status, found.status != OK, found.status)
            known[R0] = found.value
            known |= {_symbol_at(DiseaseFree, name): x for name, x in found.disease_free.items()}
        errors: dict[Expr, Floats] = {}
        rtol = seconds = 0.0
        if self._steady_state is not None:
            reached = self._steady_state(parameters, n)
            fail(status, reached.status != OK, reached.status)
            names = [_symbol_at(Equilibrium, name) for name in self._steady_state.states]
            known |= zip(names, reached.x, strict=True)
            errors |= zip(names, reached.error, strict=True)
            rtol, seconds = self._steady_state.rtol, reached.python_seconds
        if self._ensemble is not None:
            solution = self._solve(self._ensemble, known, errors, n)
            fail(status, solution.failed, solution.status)
            rtol, seconds = self._ensemble.rtol, seconds + solution.python_seconds
        outputs = {name: formula(known, n) for name, formula in self._formulas.items()}
        batch = Batch.checked(outputs, status)
        for name, formula in self._formulas.items():
            if (error := formula.error(known, errors)) is not None:
                record_noise(batch, name, error, rtol)
        batch.python_seconds = seconds
        return batch

    def _solve(
        self, ensemble: "Ensemble", known: dict[Expr, Floats], errors: dict[Expr, Floats], n: int
    ) -> "Solution":
        """Solve the equations, and add the solver's quantities to `known` and `errors`."""
        assert self._span is not None
        start, increases = self._span.start, self._quantities.increases
        grid = np.append(start, self._grid) if increases else self._grid
        solution = ensemble(known, n, start, self._span.end, grid)
        known |= zip(self._solved, solution.values, strict=True)
        errors |= zip(self._solved, solution.errors, strict=True)
        for total, increase in increases.items():
            known[increase] = np.diff(known[total])
            errors[increase] = errors[total][:, 1:] + errors[total][:, :-1]
        for each in self._quantities.series.values() if increases else ():
            known[each], errors[each] = known[each][:, 1:], errors[each][:, 1:]
        return solution


def _symbol_at(summary: Expr, state: str) -> Expr:
    return symbol(f"@{summary.__name__} {state}")


def _replacements(system: System, outputs: Mapping[str, Expr], summary: Expr) -> dict[Expr, Expr]:
    """Map each call of `disease_free` or `equilibrium` to a formula of the states there."""
    renamed = {symbol(name): _symbol_at(summary, name) for name in system.states}
    calls = {call for expr in outputs.values() for call in expr.atoms(summary)}
    return {call: call.args[0].xreplace(renamed) for call in calls}
