"""Build the scenarios of a study from `[fixed]`, `[scenarios]`, `[sweep]` and `[inputs]`."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import pandas as pd

from uq.errors import error_context
from uq.files.toml.document import Document
from uq.inputs.correlations import correlation_warnings, read_correlations
from uq.inputs.distributions import Constant, Distribution
from uq.inputs.fuzzy import is_fuzzy, parse_fuzzy
from uq.inputs.parse import parse_distribution
from uq.inputs.space import Inputs
from uq.runs import BASE, input_column
from uq.study.adapters.base import ModelAdapter
from uq.study.config.schema import MAX_SCENARIOS, StudyKeys
from uq.words import listing

OTHERS = "*"
"""The key of `[inputs]` that stands for every parameter that is not named."""

T = TypeVar("T")


@dataclass(frozen=True)
class Scenario:
    """One set of parameter values and inputs. Every analysis runs in each scenario."""

    name: str
    own: Mapping[str, float]
    """The values that the scenario and the sweep set."""
    given: Mapping[str, float]
    """All the values that replace the model's: `own`, `[fixed]` and any estimates."""
    values: Mapping[str, float]
    """The value of every parameter."""
    inputs: Inputs
    warnings: list[str]
    fitted: tuple[str, ...] = ()
    """The parameters whose values come from a fit."""
    joint: Inputs | None = None
    """After a fit, these are the inputs together with joint draws of the fitted parameters."""


class ScenarioReader:
    """Checks those tables against the model, and builds a scenario from any values."""

    def __init__(self, document: Document, keys: StudyKeys, adapter: ModelAdapter) -> None:
        self._document, self._keys, self._adapter = document, keys, adapter
        self.fixed = self._by_parameter(keys.fixed, "fixed")
        inputs = {} if keys.inputs is None else keys.inputs
        if not isinstance(inputs, Mapping):
            raise document.error(("inputs",), "`inputs` must be a table", "Start it with [inputs].")
        named = {key: key for key in inputs if key != OTHERS}
        self._input_keys = self._by_parameter(named, "inputs")
        self._specs: Mapping[str, Any] = inputs
        if OTHERS in inputs:
            taken = {*self._input_keys, *self.fixed, *adapter.derived}
            self._input_keys |= {name: OTHERS for name in adapter.values({}) if name not in taken}

    def scenarios(self) -> list[Scenario]:
        """Return each named scenario with each combination of the swept values."""
        named = {
            name: self._by_parameter(values, "scenarios", name)
            for name, values in self._keys.scenarios.items()
        }
        sweep = self._by_parameter(self._keys.sweep, "sweep")
        self._check_sweep(named, sweep)
        scenarios = []
        for name, own in (named or {"": {}}).items():
            if named and not name.strip():
                raise self._document.error(("scenarios", name), "a scenario needs a name")
            for combination in itertools.product(*sweep.values()):
                swept = dict(zip(sweep, combination, strict=True))
                parts = [name, *(f"{key}={value:.15g}" for key, value in swept.items())]
                scenarios.append(self.build(", ".join(filter(None, parts)) or BASE, own | swept))
        return scenarios

    def build(
        self, name: str, own: Mapping[str, float], base: Mapping[str, float] | None = None
    ) -> Scenario:
        """Build one scenario. `base` acts as `[fixed]` does, so a `spread` is centred on it."""
        given = {**self.fixed, **(base or {}), **own}
        values = self._adapter.values(given)
        random, fuzzy = {}, {}
        for item, key in self._input_keys.items():
            context = error_context("inputs", key, before=f"the input {item}: ")
            with self._document.locating(), context:
                if is_fuzzy(self._specs[key]):
                    fuzzy[item] = replace(parse_fuzzy(self._specs[key]), held=own.get(item))
                else:
                    random[item] = self._distribution(key, values.get(item), item in own)
        with self._document.locating("correlations"):
            pairs = read_correlations(self._keys.correlations, random, self._input_keys)
        inputs = Inputs(random, fuzzy, correlations=pairs)
        every = inputs.by_name
        # Where a Python model has no value of its own, the input's centre is used.
        given |= {key: input_.centre for key, input_ in every.items() if key not in values}
        held = [key for key, input_ in every.items() if input_.constant]
        by_scenario = [key for key in held if key in own and self._input_keys[key] != OTHERS]
        at_zero = [key for key in held if key not in own and self._input_keys[key] == OTHERS]
        warnings = []
        if by_scenario:
            warnings.append(f"Set by the scenario, and so not varied: {listing(by_scenario)}.")
        if names := listing(at_zero):
            warnings.append(f'Not varied by "*", since a spread around 0 is no range: {names}.')
        warnings += correlation_warnings(inputs)
        return Scenario(name, own, given, self._adapter.values(given), inputs, warnings)

    def _distribution(self, key: str, value: float | None, own: bool) -> Distribution:
        """Parse an input. A scenario's `own` value fixes it, or centres it if it is a `spread`."""
        spec = self._specs[key]
        spread = isinstance(spec, Mapping) and "spread" in spec
        held = spread and value == 0 and (own or key == OTHERS)
        distribution = parse_distribution(spec, 1.0 if held else value)
        if value is not None and (held or (own and (key == OTHERS or not spread))):
            return Constant(value)
        return distribution

    def _by_parameter(self, table: Mapping[str, T], *key: str) -> dict[str, T]:
        """Return the table at `key`, with its keys checked and spelt as the model spells them."""
        found: dict[str, T] = {}
        for text, entry in table.items():
            with self._document.locating(*key, text):
                name = self._adapter.parameter(str(text))
            if name in found:
                message = f"{name} is given twice"
                raise self._document.error((*key, text), message, "Keep one of the two.")
            found[name] = entry
        return found

    def _check_sweep(
        self, named: Mapping[str, Mapping[str, float]], sweep: Mapping[str, list[float]]
    ) -> None:
        count = max(1, len(named)) * math.prod(map(len, sweep.values()))
        if count > MAX_SCENARIOS:
            message = f"this makes {count:,} scenarios; the limit is {MAX_SCENARIOS:,}"
            hint = "Use fewer values, or make the parameters inputs."
            raise self._document.error(("sweep" if sweep else "scenarios",), message, hint)
        for parameter, values in sweep.items():
            key = ("sweep", parameter)
            if len({f"{value:.15g}" for value in values}) < len(values):
                raise self._document.error(key, f"{parameter} repeats a value", "List each once.")
            for name, own in named.items():
                if parameter in own:
                    message = f'{parameter} is swept, and also set by the scenario "{name}"'
                    raise self._document.error(key, message, "Keep it in one of the two.")


def scenario_table(scenarios: list[Scenario]) -> pd.DataFrame:
    """Return `scenarios.csv`, with a column for each parameter that any scenario sets."""
    names = list(dict.fromkeys(name for s in scenarios for name in (*s.fitted, *s.own)))
    fitted = [", ".join(scenario.fitted) for scenario in scenarios]
    first = {"scenario": [scenario.name for scenario in scenarios]}
    last = {"fitted": fitted} if any(fitted) else {}
    values = {
        input_column(name, first | last): [s.values.get(name, math.nan) for s in scenarios]
        for name in names
    }
    return pd.DataFrame({**first, **values, **last})
