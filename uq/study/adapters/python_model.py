"""A Python model as the subject of a study."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import sympy

from uq.errors import SettingError, StudyError, suggest
from uq.execute.digest import digest
from uq.execute.function.caller import Caller
from uq.execute.function.calls import Call, Convention, Failure, signature_of
from uq.execute.function.code import FileCode, Function
from uq.execute.function.evaluator import FunctionEvaluator
from uq.files.text import normal_name
from uq.files.toml.document import Document
from uq.model.outputs import parse_outputs
from uq.model.symbols import SUMMARIES, symbol
from uq.model.system import Output, Parameter, System
from uq.report.manifest import ModelRecord, ParameterRecord
from uq.solve.settings import SolverSettings, TimeSpan
from uq.study.adapters.python_introspection import FunctionTraits
from uq.study.config.scenarios import OTHERS
from uq.study.config.schema import StudyKeys
from uq.words import listing


class PythonModelAdapter:
    """The `Subject` for a function. What it returns is unknown until `discover` has run it once."""

    time_unit = ""
    derived: frozenset[str] = frozenset()

    def __init__(
        self,
        origin: tuple[Path, str] | Function,
        document: Document,
        keys: StudyKeys,
        span: TimeSpan | None,
        alone: bool,
    ) -> None:
        origin = origin if callable(origin) else (origin[0].resolve(), origin[1])
        self._origin, self._document, self._timeout = origin, document, keys.failures.timeout
        self._caller = self._new_caller(alone)
        signature = signature_of(origin) if callable(origin) else self._caller.signature()
        self._named, whole = _parameters_in(document.data, keys.vectorized)
        times = [name for name in ("times", "t") if name in signature.names and span]
        times = [name for name in times if name not in self._named | set(signature.defaults)][:1]
        self._supplied = {"rng", *times}
        self._signature = signature
        self.stochastic = "rng" in signature.names
        self._how = Convention(
            keys.vectorized,
            "rng" in signature.names,
            whole,
            span.times if span else (),
            "".join(times),
        )
        self._habits: FunctionTraits | None = None

    def _new_caller(self, alone: bool) -> Caller:
        if callable(self._origin):
            return Caller.of(self._origin, alone, timed=self._timeout is not None)
        return Caller(FileCode.read(*self._origin))

    def stale(self, alone: bool) -> bool:
        now, then = self._new_caller(alone), self._caller
        changed = now.code != then.code or now.function is not then.function
        return changed or (self._habits is not None and self._habits.stale)

    def parameter(self, text: str) -> str:
        name = normal_name(text)
        names = [each for each in self._signature.names if each not in self._supplied]
        if name not in names and (not self._signature.open or name in self._supplied):
            message = f'{self._caller.code.name}() has no argument "{text}"'
            raise SettingError(message, suggest(name, names), token=text)
        self._named.add(name)  # Perhaps a column of points, which outputs may then use.
        return name

    def values(self, given: Mapping[str, float]) -> dict[str, float]:
        defaults = self._signature.defaults.items()
        return {name: x for name, x in defaults if name not in self._supplied} | dict(given)

    def check_arguments(self, given: set[str]) -> None:
        if missing := [x for x in self._signature.required if x not in given | self._supplied]:
            message = f"{self._caller.code.name}() needs {listing(missing)}, and gets no value"
            hint = "Give each under [inputs] or [fixed], or a default in the function."
            raise self._document.error(("model",), message, hint)

    def discover(self, points: pd.DataFrame, given: Mapping[str, float], memo: Path | None) -> None:
        """Try `points` until one succeeds. `memo` keeps the answer for the next time."""
        self.check_arguments({*points.columns, *given})
        code, how = self._caller.code, self._how
        key = digest(code.contents(), repr((how.times, how.vectorized, sorted(given.items()))))
        place = f"{Path.cwd()}, {getattr(code, 'folder', '')}"
        if (habits := FunctionTraits.recalled(memo, key, place)) is None:
            habits = self._trial(points, given)
            if memo:
                habits.keep(memo, key, place)
        self._habits, self.stochastic = habits, how.rng or habits.random

    @property
    def cautions(self) -> list[str]:
        """What trying the function has shown to be amiss."""
        if not self._habits or not self._habits.mixed:
            return []
        return [
            f"{self._caller.code.name}() gives another {listing(self._habits.mixed)} for the same "
            "point when other runs are in the call, so the results are probably wrong. Look for a "
            "sum, mean or max that needs an `axis`, or a random generator other than `rng`."
        ]

    def _trial(self, points: pd.DataFrame, given: Mapping[str, float]) -> FunctionTraits:
        call = Call({x: points[x].to_numpy() for x in points}, given, range(len(points)), 0)
        failures = []
        try:
            for row in call.rows:
                tried = self._caller.attempt(call.part(row, row + 1), self._how, self._timeout)
                if not isinstance(tried.returned, Failure):
                    return FunctionTraits.of(
                        tried, call, row, self._caller, self._how, self._timeout
                    )
                failures.append(tried.returned)
        finally:
            self._caller.close()
        name, first = self._caller.code.name, failures[0]
        if first.misuse:
            hint = "Return a number, an array over the study's times, or a dict of those."
            raise self._document.error(
                ("model",), f"in what {name}() returns, {first.reason}", hint
            )
        where = "the one point" if len(failures) == 1 else f"all {len(failures)} points"
        raise NothingWorksError(
            f"{name}() failed at {where} tried: {first.reason}\n{first.traceback}".rstrip(),
            points.assign(reason=[failure.reason for failure in failures]),
        )

    def default_outputs(self, span: TimeSpan | None) -> dict[str, str]:
        return {name: name for name in self._habits.returns} if self._habits else {}

    def evaluator(
        self,
        outputs: Mapping[str, str],
        wanted: list[str],
        span: TimeSpan | None,
        solver: SolverSettings,
    ) -> FunctionEvaluator:
        assert self._habits is not None
        times = span.times if span else ()
        if absent := [time for time in times if time not in self._how.times]:
            hint = "List every time that is needed under [time], with `at`."
            raise SettingError(f"the model returns no value for time {absent[0]:g}", hint)
        parsed = self._parse(outputs, self._habits.returns)
        return FunctionEvaluator(
            self._caller,
            self._how,
            self._habits.returns,
            self.values({}),
            {name: parsed[name] for name in wanted},
            times,
            solver.timeout,
            self._habits.files,
        )

    def _parse(self, texts: Mapping[str, str], returns: Mapping[str, bool]) -> dict[str, Output]:
        """As outputs of a model whose states are the courses returned, and parameters the rest."""
        zero = sympy.S.Zero
        states = {name: zero for name, course in returns.items() if course}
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
                raise SettingError(
                    f"the output {name} needs the model's equations, which a function hides",
                    "Work the value out in the function, and return it.",
                    (name,),
                )
        return parsed

    def outflow_ratio(
        self, expression: str, given: Mapping[str, float], start: float, end: float
    ) -> float:
        """Return NaN, because a function does not show its flows."""
        return float("nan")

    def record(self) -> tuple[ModelRecord, list[ParameterRecord]]:
        code = self._caller.code
        names = dict.fromkeys([*self._signature.names, *sorted(self._named)])
        known = {*self.values({}), *self._named}
        return (
            ModelRecord(name=code.name, source="a Python function", text=code.text),
            [ParameterRecord(name=name) for name in names if name in known],
        )


def _parameters_in(data: Mapping[str, Any], vectorized: bool) -> tuple[set[str], frozenset[str]]:
    """The parameters that a study names, and those of them that it gives only whole numbers.

    Arrays of integers overflow in silence, as in N**3 for N = 5000000. So a vectorized function
    gets them only for inputs that are drawn as whole numbers.
    """
    inputs = data.get("inputs")
    tables = [data.get("fixed", {}), data.get("sweep", {}), *data.get("scenarios", {}).values()]
    entries = [entry for table in tables for entry in table.items()]
    for name, spec in inputs.items() if isinstance(inputs, Mapping) else ():
        kind = spec.get("dist") if isinstance(spec, Mapping) else None
        entries.append((name, 1 if kind == "integer" else spec.get("values") if kind else None))
    named = {name for name, _ in entries} - {OTHERS}
    broken = {
        name
        for name, value in entries
        if not all(type(x) is int for x in (value if isinstance(value, list) else [value]))
    }
    drawn = set(inputs) if isinstance(inputs, Mapping) else set()
    return named, frozenset((named & drawn if vectorized else named) - broken)


class NothingWorksError(StudyError):
    """A Python model failed at every point tried. `failures` has the points, and `reason`."""

    def __init__(self, message: str, failures: pd.DataFrame) -> None:
        super().__init__(message)
        self.failures = failures
