"""The adapter that lets a study run a Python function as its model."""

from collections.abc import Collection, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd
import sympy

from uq.errors import SettingError, suggest
from uq.execute.digest import digest
from uq.execute.function.caller import Caller
from uq.execute.function.calls import CallingConvention, signature_of
from uq.execute.function.code import FileCode, Function
from uq.execute.function.evaluator import FunctionEvaluator
from uq.execute.function.traits import FunctionTraits, find_traits
from uq.files.text import normal_name
from uq.files.toml.document import Document
from uq.model.outputs import parse_outputs
from uq.model.symbols import SUMMARIES, symbol
from uq.model.system import Output, Parameter, System
from uq.report.manifest import ModelRecord, ParameterRecord
from uq.solve.settings import SolverSettings, TimeSpan
from uq.study.adapters.base import Formulas, ModelAdapter, Values
from uq.study.config.scenarios import OTHERS
from uq.study.config.schema import RangeKeys, StudyKeys
from uq.words import listing

Origin = Function | tuple[Path, str]
"""A function, or the path of a Python file and the name of a function in it."""


class PythonModelAdapter(ModelAdapter):
    needs_trial_run = True

    def __init__(
        self, origin: Origin, study: Document, keys: StudyKeys, single_worker: bool
    ) -> None:
        self._origin, self._document, self._timeout = origin, study, keys.failures.timeout
        self._vectorized = keys.vectorized
        self._caller = self._new_caller(single_worker)
        self._traits: FunctionTraits | None = None

    def set_span(self, span: TimeSpan | None) -> None:
        """Read the function's signature, and decide which argument receives the times."""
        origin = self._origin
        self._signature = signature_of(origin) if callable(origin) else self._caller.signature()
        self._named, integers = _parameters_in(self._document.data, self._vectorized)
        free = {*self._signature.names} - self._named - {*self._signature.defaults}
        time_argument = next((name for name in ("times", "t") if span and name in free), "")
        self._supplied = {"rng", time_argument} - {""}
        self.stochastic = "rng" in self._signature.names
        times = span.times if span else ()
        self._how = CallingConvention(
            self._vectorized, self.stochastic, integers, times, time_argument, self._timeout
        )

    def _new_caller(self, single_worker: bool) -> Caller:
        if callable(self._origin):
            return Caller.for_function(self._origin, single_worker, timed=self._timeout is not None)
        return Caller(FileCode.read(*self._origin))

    def has_changed(self, single_worker: bool) -> bool:
        now, then = self._new_caller(single_worker), self._caller
        changed = now.code != then.code or now.function is not then.function
        return changed or (self._traits is not None and self._traits.files_changed)

    def parameter(self, text: str) -> str:
        name = normal_name(text)
        names = [each for each in self._signature.names if each not in self._supplied]
        if name not in names and (not self._signature.takes_any_keyword or name in self._supplied):
            message = f'{self._caller.code.name}() has no argument "{text}"'
            raise SettingError(message, suggest(name, names), token=text)
        self._named.add(name)  # It may be a column of points, which outputs can then use.
        return name

    def values(self, given: Values) -> dict[str, float]:
        defaults = self._signature.defaults.items()
        return {name: x for name, x in defaults if name not in self._supplied} | dict(given)

    def check_arguments(self, given: Collection[str]) -> None:
        known = {*given, *self._supplied}
        if missing := [name for name in self._signature.required if name not in known]:
            message = f"{self._caller.code.name}() needs {listing(missing)}, and gets no value"
            hint = "Give each under [inputs] or [fixed], or a default in the function."
            raise self._document.error(("model",), message, hint)

    def discover_outputs(self, points: pd.DataFrame, given: Values, cache: Path | None) -> None:
        self.check_arguments({*points.columns, *given})
        code, how = self._caller.code, self._how
        settings = how.times, how.vectorized, sorted(given.items())
        key = digest(code.contents(), repr(settings))
        place = f"{Path.cwd()}, {getattr(code, 'folder', '')}"
        if (traits := FunctionTraits.load(cache, key, place)) is None:
            with closing(self._caller), self._document.locating("model"):
                traits = find_traits(self._caller, how, points, given)
            if cache:
                traits.save(cache, key, place)
        self._traits, self.stochastic = traits, how.rng or traits.random

    def warnings(self) -> list[str]:
        if not self._traits or not self._traits.mixed:
            return self._caller.cautions
        return [
            f"{self._caller.code.name}() gives another {listing(self._traits.mixed)} for the same "
            "point when other runs are in the call, so the results are probably wrong. Look for a "
            "sum, mean or max that needs an `axis`, or a random generator other than `rng`.",
            *self._caller.cautions,
        ]

    def default_outputs(self, span: TimeSpan | None) -> dict[str, str]:
        return {name: name for name in self._traits.returns} if self._traits else {}

    def evaluator(
        self, outputs: Formulas, wanted: list[str], span: TimeSpan | None, solver: SolverSettings
    ) -> FunctionEvaluator:
        assert self._traits is not None
        times = span.times if span else ()
        if absent := [time for time in times if time not in self._how.times]:
            hint = "List every time that is needed under [time], with `at`."
            raise SettingError(f"the model returns no value for time {absent[0]:g}", hint)
        parsed = self._parse(outputs, self._traits.returns)
        chosen, defaults = {name: parsed[name] for name in wanted}, self.values({})
        return FunctionEvaluator(self._caller, self._how, self._traits, defaults, chosen, times)

    def _parse(self, texts: Formulas, returns: Mapping[str, bool]) -> dict[str, Output]:
        """Parse the outputs, taking returned time series for states and all else for parameters."""
        zero = sympy.S.Zero
        states = {name: zero for name, is_series in returns.items() if is_series}
        names = [x for x in (*self.values({}), *self._named, *returns) if x not in states]
        parameters = dict.fromkeys(names, Parameter(zero))
        system = System("", "", "", parameters, states, states, {}, {}, (), None, self._document)
        # A returned name stands for itself, even if it is no identifier.
        direct = {name: text for name, text in texts.items() if text in returns}
        formulas = {name: "0" if not text.isidentifier() else text for name, text in direct.items()}
        parsed = parse_outputs(system, {**texts, **formulas})
        parsed |= {name: Output(symbol(text), returns[text]) for name, text in direct.items()}
        for name, output in parsed.items():
            if output.expr.has(*SUMMARIES) or (output.is_series and not self._how.times):
                message = f"the output {name} needs the model's equations, which a function hides"
                hint = "Work the value out in the function, and return it."
                raise SettingError(message, hint, (name,))
        return parsed

    def record(self) -> tuple[ModelRecord, list[ParameterRecord]]:
        code = self._caller.code
        names = dict.fromkeys([*self._signature.names, *sorted(self._named)])
        known = {*self.values({}), *self._named}
        model = ModelRecord(name=code.name, source="a Python function", text=code.text)
        return model, [ParameterRecord(name=name) for name in names if name in known]


def _as_list(swept: Any) -> Any:
    """Return a sweep's values. A range between two integers gives its whole values as integers."""
    if not isinstance(swept, Mapping):
        return swept
    whole = type(swept["from"]) is type(swept["to"]) is int
    values = RangeKeys.model_validate(swept).values()
    return [int(value) if whole and value.is_integer() else value for value in values]


def _parameters_in(data: Mapping[str, Any], vectorized: bool) -> tuple[set[str], frozenset[str]]:
    """Return the parameters that a study names, and those of them that are passed as integers.

    Arrays of integers overflow with no error, as in N**3 for N = 5000000. So a vectorized function
    gets them only for inputs that are drawn as whole numbers.
    """
    inputs = data.get("inputs")
    sweep = {name: _as_list(entry) for name, entry in data.get("sweep", {}).items()}
    tables = [data.get("fixed", {}), sweep, *data.get("scenarios", {}).values()]
    entries = [entry for table in tables for entry in table.items()]
    for name, spec in inputs.items() if isinstance(inputs, Mapping) else ():
        kind = spec.get("dist") if isinstance(spec, Mapping) else None
        entries.append((name, 1 if kind == "integer" else spec.get("values") if kind else None))
    named = {name for name, _ in entries} - {OTHERS}
    fractional = {
        name
        for name, value in entries
        if not all(type(x) is int for x in (value if isinstance(value, list) else [value]))
    }
    drawn = set(inputs) if isinstance(inputs, Mapping) else set()
    return named, frozenset((named & drawn if vectorized else named) - fractional)
