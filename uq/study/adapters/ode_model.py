"""The adapter that lets a study run a model file of parameters and differential equations."""

from collections.abc import Mapping
from contextlib import nullcontext, suppress
from pathlib import Path

from uq.arrays import Floats
from uq.errors import InputError, SettingError, suggest
from uq.execute.ode_evaluator import OdeEvaluator
from uq.files.text import normal_name, read_text
from uq.model.display import as_latex, as_text
from uq.model.outputs import parse_outputs
from uq.model.symbols import OVER_TIME, R0, At, PeakTime, symbol
from uq.model.system import Event, System
from uq.report.manifest import ModelRecord, ParameterRecord, Remark, remarks
from uq.solve.r0 import NextGeneration
from uq.solve.settings import SolverSettings, TimeSpan
from uq.study.adapters.base import Formulas, ModelAdapter, Values
from uq.study.adapters.outflow import outflow_ratio
from uq.symbolic.lambdify import parameter_values
from uq.words import listing

MAX_R0_WARNINGS = 6
"""A sweep may have a different warning about R0 in each of its scenarios."""

_R0_METHOD = (
    "The basic reproduction number was the spectral radius of the next-generation matrix at the "
    "disease-free state (van den Driessche and Watmough 2002)."
)
_R0_REFERENCE = (
    "van den Driessche P, Watmough J (2002). Reproduction numbers and sub-threshold endemic "
    "equilibria for compartmental models of disease transmission. "
    "Mathematical Biosciences 180, 29-48."
)
_SOLVER_METHOD = (
    "The equations were solved by the adaptive Runge-Kutta method DOP853 (Hairer, Nørsett and "
    "Wanner 1993) at a relative tolerance of {rtol:g}, and any stiff runs by SciPy's stiff solvers."
)
_SOLVER_REFERENCE = (
    "Hairer E, Nørsett SP, Wanner G (1993). Solving Ordinary Differential Equations I: "
    "Nonstiff Problems, 2nd edition. Springer."
)


class OdeModelAdapter(ModelAdapter):
    """A symbolic model. If it has a `path`, that file is read again when it changes."""

    system: System
    cheap_runs = True

    def __init__(self, system: System, path: Path | None = None) -> None:
        self.system, self.time_unit, self._path = system, system.time_unit, path
        self.derived = frozenset(name for name, p in system.parameters.items() if p.derived)

    def has_changed(self, single_worker: bool) -> bool:
        path = self._path
        return path is not None and path.is_file() and read_text(path) != self.system.document.text

    def parameter(self, text: str) -> str:
        name = normal_name(text)
        if name in self.system.parameters:
            return name
        if name in self.system.states:
            line = f'{name} = "{name}_start"'
            hint = f"To change where it starts, give the model a parameter: {line} under [initial]."
            raise SettingError(f'"{text}" is a state, not a parameter', hint, token=text)
        hint = suggest(name, self.system.parameters)
        raise SettingError(f'the model has no parameter "{text}"', hint, token=text)

    def values(self, given: Values) -> dict[str, float]:
        return {name: float(x[0]) for name, x in parameter_values(self.system, given, 1).items()}

    def default_outputs(self, span: TimeSpan | None) -> dict[str, str]:
        outputs = {name: name for name in self.system.states} if span else {}
        if self.system.infection is not None:
            # If R0 cannot be derived, that is an error only when there is no other output.
            with suppress(InputError) if outputs else nullcontext():
                NextGeneration(self.system)
                outputs = {"R0": "R0"} | outputs
        if not outputs:
            raise SettingError("the study has no outputs", 'Add [outputs], with name = "formula".')
        return outputs

    def evaluator(
        self, outputs: Formulas, wanted: list[str], span: TimeSpan | None, solver: SolverSettings
    ) -> OdeEvaluator:
        parsed = parse_outputs(self.system, outputs)
        for name in wanted:
            if span is None and (parsed[name].is_series or parsed[name].expr.has(*OVER_TIME)):
                hint = "Add a table [time], with end = 100, say."
                if "R0" in self.system.states and parsed[name].expr.has(symbol("R0")):
                    hint += " For the basic reproduction number, rename the state R0."
                message = f"the output {name} needs a time span, and the study has none"
                raise SettingError(message, hint, (name,))
            for when in (call.args[1] for call in parsed[name].expr.atoms(At)):
                if span and when.is_number and not span.start <= float(when) <= span.end:
                    outside = f"outside the study's {span.start:g} to {span.end:g}"
                    message = f"the output {name} is at time {float(when):g}, {outside}"
                    raise SettingError(message, "Widen `start` or `end` under [time].", (name,))
        return OdeEvaluator(self.system, {name: parsed[name] for name in wanted}, span, solver)

    def outflow_ratio(self, expression: str, given: Values, start: float, end: float) -> float:
        (output,) = parse_outputs(self.system, {"observed quantity": expression}).values()
        return outflow_ratio(self.system, output.expr, given, start, end)

    def peak_times(self, outputs: Formulas) -> list[str]:
        parsed = parse_outputs(self.system, outputs)
        return [name for name, output in parsed.items() if isinstance(output.expr, PeakTime)]

    def output_warnings(
        self, evaluator: OdeEvaluator, scenarios: Mapping[str, Mapping[str, Floats | float]]
    ) -> list[Remark]:
        found = remarks({name: evaluator.simulator.cautions(x) for name, x in scenarios.items()})
        if (more := len(found) - MAX_R0_WARNINGS) > 1:
            text = f"Other scenarios have {more:,} more warnings about R0."
            found[MAX_R0_WARNINGS:] = [Remark(text=text)]
        return found

    def methods(self, outputs: Formulas, solver: SolverSettings) -> dict[str, str]:
        parsed = parse_outputs(self.system, outputs).values()
        found = {}
        if any(output.expr.has(R0) for output in parsed):
            found[_R0_METHOD] = _R0_REFERENCE
        if any(output.is_series or output.expr.has(*OVER_TIME) for output in parsed):
            from uq.solve.ode.ensemble import RTOL

            found[_SOLVER_METHOD.format(rtol=solver.rtol or RTOL)] = _SOLVER_REFERENCE
        return found

    def record(self) -> tuple[ModelRecord, list[ParameterRecord]]:
        system = self.system
        lines = []
        for name, expr in system.written.items():
            left = as_latex(symbol(name))
            left = rf"\frac{{d {left}}}{{d t}}" if name in system.equations else left
            lines.append(f"{left} = {as_latex(expr)}")
        model = ModelRecord(
            name=system.name,
            source=system.source,
            time_unit=system.time_unit,
            text=system.document.text,
            equations=lines,
            conditions=_conditions(system),
        )
        return model, [
            ParameterRecord(
                name=name,
                formula=as_text(parameter.value) if parameter.derived else "",
                unit=parameter.unit,
                description=parameter.description,
                source=parameter.source,
            )
            for name, parameter in system.parameters.items()
        ]


def _conditions(system: System) -> list[str]:
    """Describe the initial values and the events in words."""
    starts = [f"{name} = {as_text(value)}" for name, value in system.initial.items() if value != 0]
    rest = "; the other states are 0" if len(starts) < len(system.initial) else ""
    lines = [f"Initial values: {', '.join(starts)}{rest}."] if starts else []
    return [*lines, *map(event_in_words, system.events)]


def event_in_words(event: Event) -> str:
    every = f", and then every {as_text(event.every)}" if event.every is not None else ""
    changes = ", ".join(f"{name} becomes {as_text(x)}" for name, x in event.changes.items())
    return f"At time {listing(map(as_text, event.at))}{every}: {changes}."
