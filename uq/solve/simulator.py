"""A model's outputs at many points at once."""

from collections.abc import Mapping

import numpy as np

from uq.arrays import Floats, Texts
from uq.model.symbols import R0, DiseaseFree, Equilibrium, Expr, symbol
from uq.model.system import Output, System
from uq.runs import OK, Batch, all_ok, fail
from uq.solve.output_expressions import Formula, Parts, note_noise
from uq.solve.r0 import NextGeneration
from uq.solve.settings import SolverSettings, TimeSpan
from uq.symbolic.lambdify import parameter_values


class Simulator:
    """Builds outputs from parameters, R0 and solved runs. Picklable; threads may share it."""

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
        at_disease_free = _calls(system, outputs, DiseaseFree)
        at_equilibrium = _calls(system, outputs, Equilibrium)
        parts = Parts(system)
        exprs = {
            name: parts.extract(output.expr.xreplace(at_disease_free | at_equilibrium))
            for name, output in outputs.items()
        }
        self._parameters = [symbol(name) for name in system.parameters]
        self._solved = parts.symbols
        self._formulas = {name: Formula(expr, parts) for name, expr in exprs.items()}
        self._r0 = None
        if at_disease_free or any(expr.has(R0) for expr in exprs.values()):
            self._r0 = NextGeneration(system)
        self._ensemble = None
        if self._solved:
            from uq.solve.ode.ensemble import Ensemble

            self._ensemble = Ensemble(system, [*parts.courses], [*parts.summaries], solver)
        self._settling = None
        if wanted := {x for call in at_equilibrium for x in call.free_symbols} - {
            *self._parameters
        }:
            from uq.solve.equilibrium.by_integration import SteadyStateSolver

            self._settling = SteadyStateSolver(system, wanted, span.start if span else 0.0, solver)

    def cautions(self, given: Mapping[str, float]) -> list[str]:
        """Return the warnings that go with these outputs when `given` replace the parameters."""
        if self._r0 is None:
            return []
        return self._r0.describe(parameter_values(self._system, given, 1)).cautions

    @property
    def settles(self) -> bool:
        """Whether runs are followed to an equilibrium."""
        return self._settling is not None

    def prepare(self) -> None:
        """Do the one-off work now, not in the first call."""
        for solver in (self._ensemble, self._settling):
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
            known |= {_at(DiseaseFree, name): x for name, x in found.disease_free.items()}
        errors: dict[Expr, Floats] = {}
        rtol = seconds = 0.0
        if self._settling is not None:
            reached = self._settling(parameters, n)
            fail(status, reached.status != OK, reached.status)
            names = [_at(Equilibrium, name) for name in self._settling.states]
            known |= zip(names, reached.x, strict=True)
            errors |= zip(names, reached.error, strict=True)
            rtol, seconds = self._settling.rtol, reached.python_seconds
        if self._ensemble is not None:
            assert self._span is not None
            solution = self._ensemble(known, n, self._span.start, self._span.end, self._grid)
            fail(status, solution.failed, solution.status)
            known |= zip(self._solved, solution.values, strict=True)
            errors |= zip(self._solved, solution.errors, strict=True)
            rtol, seconds = self._ensemble.rtol, seconds + solution.python_seconds
        batch = self._batch(known, status)
        for name, formula in self._formulas.items():
            if (error := formula.error(known, errors)) is not None:
                note_noise(batch, name, error, rtol)
        batch.python_seconds = seconds
        return batch

    def _batch(self, known: Mapping[Expr, Floats], status: Texts) -> Batch:
        values = {name: formula(known, len(status)) for name, formula in self._formulas.items()}
        return Batch.checked(values, status)


def _at(summary: Expr, state: str) -> Expr:
    return symbol(f"@{summary.__name__} {state}")


def _calls(system: System, outputs: Mapping[str, Output], summary: Expr) -> dict[Expr, Expr]:
    """Each call of `disease_free` or `equilibrium`, in terms of the states' values there."""
    there = {symbol(name): _at(summary, name) for name in system.states}
    calls = {call for output in outputs.values() for call in output.expr.atoms(summary)}
    return {call: call.args[0].xreplace(there) for call in calls}
