"""Read one entry of a study's `[inputs]` table, and return its `Distribution`."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import cast

import numpy as np

from uq.errors import SettingError
from uq.files.toml.validation import ConfigSection
from uq.inputs import distributions, validation
from uq.inputs.distributions import Constant, Distribution, Gamma, Limits, LogNormal, Normal
from uq.words import percent

DISTRIBUTIONS: dict[str, type[ConfigSection]] = {
    "uniform": distributions.Uniform,
    "loguniform": distributions.LogUniform,
    "integer": distributions.Integer,
    "normal": Normal,
    "lognormal": LogNormal,
    "triangular": distributions.Triangular,
    "pert": distributions.Pert,
    "beta": distributions.Beta,
    "gamma": Gamma,
    "weibull": distributions.Weibull,
    "choice": distributions.Choice,
}
"""The class for each value of the key `dist`."""

MAX_SPREAD = 5
"""A spread of this or more was surely meant as a percentage."""

_FORMS_HINT = 'Write [min, max], { spread = 0.5 } or { dist = "normal", mean = 1, sd = 0.1 }.'


def parse_distribution(spec: object, value: float | None) -> Distribution:
    """Return the distribution that `spec` describes, or a `Constant` if it has no width.

    `value` is the parameter's own value, which `spread` needs. A `SettingError` does not name the
    input, because the caller adds the name.
    """
    distribution = _build(_as_table(spec), value)
    if distribution.constant:
        only = distribution.support[0]
        if isinstance(distribution, Limits) and not distribution.min <= only <= distribution.max:
            raise SettingError(f"with an sd of 0 the only value is {only:g}, outside min and max")
        return Constant(only)
    if isinstance(distribution, Normal | LogNormal | Gamma):
        with np.errstate(invalid="ignore"):
            first, last = distribution.ppf([1e-9, 1 - 1e-9])
        if not -math.inf < first < last < math.inf:
            raise SettingError(
                f"no usable values can be drawn from this ({distribution.describe()})",
                "It is too wide or too narrow, or min and max cut off all of it. Check the units.",
            )
    return distribution


def _as_table(spec: object) -> dict[str, object]:
    """Return the keys of an entry. A range `[a, b]` is short for `{ min = a, max = b }`."""
    if isinstance(spec, Mapping):
        return {str(key): entry for key, entry in spec.items()}
    if isinstance(spec, Real) and not isinstance(spec, bool):
        raise SettingError(
            "an input needs a range or a distribution, not one number",
            f"To hold it at {spec}, move it to [fixed]. To vary it, write [min, max].",
        )
    if not validation.is_list(spec):
        raise SettingError("this is not a range or a distribution", _FORMS_HINT)
    ends = validation.read_numbers(spec)
    if len(ends) != 2:
        raise SettingError(
            f"a range has two numbers, [min, max], not {len(ends)}",
            'For a list of values, write { dist = "choice", values = [...] }; for a likeliest '
            'value, { dist = "triangular", min = ..., mode = ..., max = ... }.',
        )
    return {"min": ends[0], "max": ends[1]}


def _build(table: dict[str, object], value: float | None) -> Distribution:
    """Validate the keys against the schema that they call for."""
    if "dist" not in table:
        if "spread" in table:
            return validation.read_table(_SpreadKeys, table, "a spread").around(value)
        if not table or set(table) - {"min", "max"}:
            known = sorted({key for each in DISTRIBUTIONS.values() for key in each.model_fields})
            validation.refuse_unknown_keys(table, "an input", ("dist", "spread", "fuzzy", *known))
            raise SettingError('"dist" is missing: say which distribution this is', _FORMS_HINT)
    name = str(table.pop("dist", "uniform"))
    if name not in DISTRIBUTIONS:
        hint = validation.suggest_name(name, DISTRIBUTIONS)
        raise SettingError(f'unknown distribution "{name}"', hint, ("dist",), name)
    what = f"the {name} distribution"
    return cast(Distribution, validation.read_table(DISTRIBUTIONS[name], table, what))


class _SpreadKeys(Limits):
    """The keys of a uniform range around the parameter's own value, as in `{ spread = 0.25 }`."""

    spread: validation.NonNegative

    def around(self, value: float | None) -> Distribution:
        spread, hint = self.spread, "Give a range, [min, max]."
        if spread >= MAX_SPREAD:
            message = f'"spread" is a share, so {spread:g} would be {percent(spread)}'
            hint = f"For {spread:g} %, write {spread / 100:g}."
            raise SettingError(
                message, f"{hint} For a very wide range, write [min, max].", ("spread",)
            )
        if value is None:
            message = '"spread" needs a value to spread around, and this parameter has none'
            raise SettingError(message, hint)
        if value == 0 or not math.isfinite(value * (1 + spread)):
            message = f'"spread" is a share of the parameter\'s value, which is {value:g}'
            raise SettingError(message, hint)
        low, high = sorted((value * (1 - spread), value * (1 + spread)))
        if self.min > high or self.max < low:
            raise SettingError(f"min and max leave nothing of the spread, {low:g} to {high:g}")
        family = distributions.Spread if self.min == -math.inf else distributions.Uniform
        return family(min=max(low, self.min), max=min(high, self.max))
