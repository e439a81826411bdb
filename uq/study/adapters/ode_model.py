"""The adapter that lets a study run a model file of parameters and differential equations."""

from collections.abc import Mapping
from contextlib import nullcontext, suppress
from pathlib import Path

from uq.arrays import Floats
from uq.errors import InputError, SettingError, suggest
from uq.execute.ode_evaluator import OdeEvaluator
from uq.files.element_names import base_name, element_name, spelt_as_in
from uq.files.text import read_text
from uq.model.outputs import output_entries, parse_outputs, running_total_of
from uq.model.symbols import OVER_TIME, R0, At, PeakTime, symbol
from uq.model.system import Output, System
from uq.report.manifest import ModelRecord, ParameterRecord, Remark, remarks
from uq.solve.r0 import NextGeneration
from uq.solve.settings import SolverSettings, TimeSpan
from uq.study.adapters.base import Formulas, ModelAdapter, Values
from uq.study.adapters.outflow import outflow_ratio
from uq.study.adapters.records import model_record, parameter_records
from uq.symbolic.lambdify import parameter_values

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
    "Wanner 1993) at a relative tolerance of {rtol:g}."
)
_STIFF_METHOD = (
    "Any stiff runs were solved by the Radau IIA method (Hairer and Wanner 1996), or failing that "
    "by SciPy's stiff solvers."
)
_STIFF_REFERENCE = (
    "Hairer E, Wanner G (1996). Solving Ordinary Differential Equations II: "
    "Stiff and Differential-Algebraic Problems, 2nd edition. Springer."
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
        self._parsed: dict[tuple[tuple[str, str], ...], dict[str, Output]] = {}

    def _outputs(self, outputs: Formulas) -> dict[str, Output]:
        key = tuple(outputs.items())
        if key not in self._parsed:
            self._parsed[key] = parse_outputs(self.system, outputs)
        return self._parsed[key]

    def output_keys(self, outputs: Formulas) -> dict[str, str]:
        return {name: x.line for name, x in output_entries(self.system, outputs)[0].items()}

    def running_total(self, expression: str) -> str:
        try:
            return running_total_of(self.system, expression)
        except SettingError as error:
            raise SettingError(error.message, error.hint, token=error.token) from None

    def has_changed(self, single_worker: bool) -> bool:
        path = self._path
        if path is None or not path.is_file():
            return False
        is_edited = self.system.is_typed and read_text(path) != self.system.document.text
        return is_edited or self.system.data.have_changed()

    def parameter(self, text: str) -> str:
        name = spelt_as_in(self.system.parameters, text)
        if name in self.system.parameters:
            return name
        if name in self.system.shapes:
            first = self.system.indexing.elements(name)[0]
            raise SettingError(
                f'"{text}" has several elements', f'Name one, such as "{first}".', token=text
            )
        if name in self.system.equations:
            key = f'"{name}"' if "[" in name else name
            line = f'{key} = "{base_name(name)}_start"'
            hint = f"To change where it starts, give the model a parameter: {line} under [initial]."
            if (start := self.system.initial[name]).is_Symbol:
                hint = f'To change where it starts, use the parameter "{start}".'
            raise SettingError(f'"{text}" is a state, not a parameter', hint, token=text)
        hint = suggest(name, self.system.parameters)
        raise SettingError(f'the model has no parameter "{text}"', hint, token=text)

    def values(self, given: Values) -> dict[str, float]:
        return {name: float(x[0]) for name, x in parameter_values(self.system, given, 1).items()}

    def default_outputs(self, span: TimeSpan | None) -> dict[str, str]:
        states = dict.fromkeys(map(base_name, self.system.states if span else ()))
        outputs = dict(map(self._whole_state, states))
        if self.system.infection is not None:
            # If R0 cannot be derived, that is an error only when there is no other output.
            with suppress(InputError) if outputs else nullcontext():
                NextGeneration(self.system)
                outputs = {"R0": "R0"} | outputs
        if not outputs:
            raise SettingError("the study has no outputs", 'Add [outputs], with name = "formula".')
        return outputs

    def _whole_state(self, name: str) -> tuple[str, str]:
        """Return the key and the formula of the output that has every element of a state."""
        shape = self.system.shapes.get(name, ())
        if len(set(shape)) == len(shape):
            return element_name(name, shape), element_name(name, shape)
        loops = {f"index_{k}": group for k, group in enumerate(shape, 1)}
        return element_name(name, map(" in ".join, loops.items())), element_name(name, loops)

    def evaluator(
        self, outputs: Formulas, wanted: list[str], span: TimeSpan | None, solver: SolverSettings
    ) -> OdeEvaluator:
        parsed, keys = self._outputs(outputs), self.output_keys(outputs)
        for name in wanted:
            if span is None and (parsed[name].is_series or parsed[name].expr.has(*OVER_TIME)):
                hint = "Add a table [time], with end = 100, say."
                if "R0" in self.system.states and parsed[name].expr.has(symbol("R0")):
                    hint += " For the basic reproduction number, rename the state R0."
                message = f"the output {name} needs a time span, and the study has none"
                raise SettingError(message, hint, (keys[name],))
            for when in (call.args[1] for call in parsed[name].expr.atoms(At)):
                if span and when.is_number and not span.start <= float(when) <= span.end:
                    outside = f"outside the study's {span.start:g} to {span.end:g}"
                    message = f"the output {name} is at time {float(when):g}, {outside}"
                    raise SettingError(
                        message, "Widen `start` or `end` under [time].", (keys[name],)
                    )
        return OdeEvaluator(self.system, {name: parsed[name] for name in wanted}, span, solver)

    def outflow_ratio(self, expression: str, given: Values, start: float, end: float) -> float:
        (output,) = parse_outputs(self.system, {"observed quantity": expression}).values()
        return outflow_ratio(self.system, output.expr, given, start, end)

    def peak_times(self, outputs: Formulas) -> list[str]:
        parsed = self._outputs(outputs)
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
        parsed = self._outputs(outputs).values()
        found = {}
        if any(output.expr.has(R0) for output in parsed):
            found[_R0_METHOD] = _R0_REFERENCE
        if any(output.is_series or output.expr.has(*OVER_TIME) for output in parsed):
            from uq.solve.ode.ensemble import RTOL

            found[_SOLVER_METHOD.format(rtol=solver.rtol or RTOL)] = _SOLVER_REFERENCE
            found[_STIFF_METHOD] = _STIFF_REFERENCE
        return found

    def record(self) -> tuple[ModelRecord, list[ParameterRecord]]:
        return model_record(self.system), parameter_records(self.system)
