"""What a user types for an input -> a checked `Distribution`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np

from uq.errors import Key, SettingError, suggest
from uq.inputs import distributions
from uq.inputs.distributions import Constant, Distribution
from uq.words import listing, percent

_FORMS = 'Write [min, max], { spread = 0.5 } or { dist = "normal", mean = 1, sd = 0.1 }.'
_ENDS = ("min", "max")
_MAX_WHOLE_NUMBER = 2**53
_PERCENTAGE = 5
"""A spread from here up was surely meant in per cent."""

_OTHER_WORDS = {
    "gaussian": "normal", "norm": "normal", "truncnorm": "normal", "unif": "uniform",
    "logunif": "loguniform", "lognorm": "lognormal", "triang": "triangular", "int": "integer",
    "distribution": "dist", "type": "dist", "std": "sd", "stdev": "sd", "sigma": "sd", "mu": "mean",
    "low": "min", "lower": "min", "high": "max", "upper": "max", "peak": "mode", "alpha": "a",
    "beta": "b", "shape1": "a", "shape2": "b",
}  # fmt: skip
"""What other tools call our keys and distributions. They are suggested, not accepted."""

_Numbers = Mapping[str, float]


def parse_distribution(spec: object, value: float | None) -> Distribution:
    """Read one entry of `[inputs]`. `value` is the parameter's own, which `spread` needs.

    The `SettingError` does not name the input: the caller knows it.
    """
    if is_list(spec):
        return _pair(read_numbers(spec, "each end of a range", ()))
    if isinstance(spec, Real) and not isinstance(spec, bool):
        raise SettingError(
            "an input needs a range or a distribution, not one number",
            f"To hold it at {spec}, move it to [fixed]. To vary it, write [min, max].",
        )
    if not isinstance(spec, Mapping):
        raise SettingError("this is not a range or a distribution", _FORMS)
    keys = {str(key): entry for key, entry in spec.items()}
    if "dist" in keys:
        return _named(keys.pop("dist"), keys)
    if "spread" in keys:
        return _spread(_read(keys, "a spread", ("spread",), _ENDS), value)
    if keys and set(keys) <= set(_ENDS):
        return _named("uniform", keys)
    known = {key for form in _NAMED.values() for key in form.required + form.optional}
    refuse_unknown(keys, "an input", ("dist", "spread", "fuzzy", *sorted(known), "values"))
    raise SettingError('"dist" is missing: say which distribution this is', _FORMS)


def is_list(entry: object) -> bool:
    return isinstance(entry, list | tuple | range) or (
        isinstance(entry, np.ndarray) and entry.ndim > 0
    )


def _number(entry: object, what: str, key: Key) -> float:
    if isinstance(entry, bool) or not isinstance(entry, Real):
        hint = "Write a plain number, without quotes." if isinstance(entry, str) else ""
        raise SettingError(f"{what} must be a number, not {entry!r:.40}", hint, key)
    try:
        return float(entry)
    except OverflowError:
        raise SettingError(f"{what} is too large a number", key=key) from None


def _finite(entry: object, what: str, key: Key) -> float:
    number = _number(entry, what, key)
    if not math.isfinite(number):
        raise SettingError(f"{what} must be a finite number, not {number}", key=key)
    return number


def read_numbers(entries: object, what: str, key: Key) -> list[float]:
    items = np.asarray(entries, dtype=object)
    return [_finite(entry, what, (*key, i)) for i, entry in enumerate(items)]


def _hint(word: str, options: tuple[str, ...]) -> str:
    meant = _OTHER_WORDS.get(word.casefold(), "")
    return suggest(meant if meant in options else word, options)


def refuse_unknown(keys: Mapping[str, object], what: str, known: tuple[str, ...]) -> None:
    for key in keys:
        if key not in known:
            hint = _hint(key, known)
            if key == "rate" and "scale" in known:
                hint = 'Give "scale", which is 1 / rate.'
            raise SettingError(f'unknown key "{key}" for {what}', hint, (key,), key)


def _read(
    keys: Mapping[str, object], what: str, required: tuple[str, ...], optional: tuple[str, ...]
) -> dict[str, float]:
    """The numbers of one form. An optional end at infinity is the same as none."""
    refuse_unknown(keys, what, required + optional)
    if missing := [f'"{key}"' for key in required if key not in keys]:
        raise SettingError(f"{what} needs {listing(missing)}", f"It takes {listing(required)}.")
    open_ends = {"min": -math.inf, "max": math.inf}
    numbers = {
        key: _finite(entry, f'"{key}"', (key,))
        for key, entry in keys.items()
        if key in required or _number(entry, f'"{key}"', (key,)) != open_ends.get(key)
    }
    _check_order(*_ends(numbers))
    return numbers


def _ends(given: _Numbers, low: float = -math.inf, high: float = math.inf) -> tuple[float, float]:
    return given.get("min", low), given.get("max", high)


def _check_order(low: float, high: float) -> None:
    if low > high:
        raise SettingError(f"min ({low:g}) is above max ({high:g})", "Put the smaller one in min.")


def _positive(given: _Numbers, key: str, hint: str = "") -> float:
    if given[key] <= 0:
        raise SettingError(f'"{key}" must be above 0, not {given[key]:g}', hint, (key,))
    return given[key]


def _not_negative(given: _Numbers, key: str) -> float:
    if given[key] < 0:
        raise SettingError(f'"{key}" must be 0 or more, not {given[key]:g}', key=(key,))
    return given[key]


def _pair(ends: list[float]) -> Distribution:
    if len(ends) != 2:
        raise SettingError(
            f"a range has two numbers, [min, max], not {len(ends)}",
            'For a list of values, write { dist = "choice", values = [...] }; for a likeliest '
            'value, { dist = "triangular", min = ..., mode = ..., max = ... }.',
        )
    return _named("uniform", dict(zip(_ENDS, ends, strict=True)))


def _spread(given: _Numbers, value: float | None) -> Distribution:
    share = _not_negative(given, "spread")
    if share >= _PERCENTAGE:
        raise SettingError(
            f'"spread" is a share, so {share:g} would be {percent(share)}',
            f"For {share:g} %, write {share / 100:g}. For a very wide range, write [min, max].",
            ("spread",),
        )
    if value is None:
        raise SettingError(
            '"spread" needs a value to spread around, and this parameter has none',
            "Give a range, [min, max].",
        )
    if value == 0 or not math.isfinite(value * (1 + share)):
        raise SettingError(
            f'"spread" is a share of the parameter\'s value, which is {value:g}',
            "Give a range, [min, max].",
        )
    low, high = sorted((value * (1 - share), value * (1 + share)))
    floor, ceiling = _ends(given)
    if floor > high or ceiling < low:
        raise SettingError(f"min and max leave nothing of the spread, {low:g} to {high:g}")
    family = distributions.Uniform if "min" in given else distributions.Spread
    return _settled(family(max(low, floor), min(high, ceiling)))


def _named(name: object, keys: Mapping[str, object]) -> Distribution:
    if name == "choice":
        return _choice(keys)
    if not isinstance(name, str) or name not in _NAMED:
        hint = _hint(str(name), (*_NAMED, "choice"))
        raise SettingError(f'unknown distribution "{name}"', hint, ("dist",), str(name))
    form = _NAMED[name]
    given = _read(keys, f"the {name} distribution", form.required, form.optional)
    return _settled(form.build(given))


def _settled(distribution: Distribution) -> Distribution:
    """A `Constant` if the ends meet. Refuses what floating point cannot draw from."""
    if distribution.constant:
        return Constant(distribution.support[0])
    if isinstance(
        distribution, distributions.Normal | distributions.LogNormal | distributions.Gamma
    ):
        with np.errstate(invalid="ignore"):
            first, last = distribution.ppf([1e-9, 1 - 1e-9])
        if not -math.inf < first < last < math.inf:
            raise SettingError(
                f"no usable values can be drawn from this ({distribution.describe()})",
                "It is too wide or too narrow, or min and max cut off all of it. Check the units.",
            )
    return distribution


def _choice(keys: Mapping[str, object]) -> Distribution:
    refuse_unknown(keys, "a choice", ("values",))
    entries = keys.get("values")
    values = read_numbers(entries, "each value", ("values",)) if is_list(entries) else []
    if not values:
        raise SettingError('a choice needs a list of "values"', "For example: values = [1, 2, 5]")
    return _settled(distributions.Choice(tuple(sorted(values))))


def _loguniform(given: _Numbers) -> Distribution:
    hint = "A log-uniform range cannot reach 0: give the smallest value that matters."
    return distributions.LogUniform(_positive(given, "min", hint), given["max"])


def _integer(given: _Numbers) -> Distribution:
    for key in _ENDS:
        if not given[key].is_integer() or abs(given[key]) > _MAX_WHOLE_NUMBER:
            message = f'"{key}" must be a whole number of up to 15 digits, not {given[key]}'
            raise SettingError(message, key=(key,))
    return distributions.Integer(*_ends(given))


def _with_mode(given: _Numbers) -> tuple[float, float, float]:
    low, high = _ends(given)
    if not low <= given["mode"] <= high:
        message = f"mode ({given['mode']:g}) must lie between min ({low:g}) and max ({high:g})"
        raise SettingError(message, key=("mode",))
    return low, high, given["mode"]


def _point(value: float, given: _Numbers) -> Distribution:
    """A distribution whose sd is 0."""
    low, high = _ends(given)
    if not low <= value <= high:
        raise SettingError(f"with an sd of 0 the only value is {value:g}, outside min and max")
    return Constant(value)


def _positive_ends(given: _Numbers) -> tuple[float, float]:
    if "max" in given:
        _positive(given, "max", "This distribution has only positive values.")
    low, high = _ends(given)
    return max(low, 0), high


def _normal(given: _Numbers) -> Distribution:
    if _not_negative(given, "sd") == 0:
        return _point(given["mean"], given)
    return distributions.Normal(*_ends(given), given["mean"], given["sd"])


def _lognormal(given: _Numbers) -> Distribution:
    keys = set(given) - set(_ENDS)
    if keys == {"mean", "sd"}:
        mean = _positive(given, "mean", "For the mean of the logarithm, use meanlog and sdlog.")
        ratio = _not_negative(given, "sd") / mean
        variance = math.log1p(ratio * ratio)
        meanlog, sdlog, only = math.log(mean) - variance / 2, math.sqrt(variance), mean
    elif keys == {"meanlog", "sdlog"}:
        meanlog, sdlog = given["meanlog"], _not_negative(given, "sdlog")
        if abs(meanlog) > 700:
            hint = "For the mean of the values themselves, use mean and sd."
            raise SettingError(f"exp({meanlog:g}) is out of range", hint, ("meanlog",))
        only = math.exp(meanlog)
    else:
        raise SettingError(
            "the lognormal distribution needs either mean and sd, or meanlog and sdlog",
            "mean and sd describe the values; meanlog and sdlog, their natural logarithms.",
        )
    if sdlog == 0:
        return _point(only, given)
    return distributions.LogNormal(*_positive_ends(given), meanlog, sdlog)


def _beta(given: _Numbers) -> Distribution:
    low, high = _ends(given, 0, 1)
    _check_order(low, high)
    return distributions.Beta(low, high, _positive(given, "a"), _positive(given, "b"))


def _gamma(given: _Numbers) -> Distribution:
    shape, scale = _positive(given, "shape"), _positive(given, "scale")
    return distributions.Gamma(*_positive_ends(given), shape, scale)


def _weibull(given: _Numbers) -> Distribution:
    shape, scale = _positive(given, "shape"), _positive(given, "scale")
    return distributions.Weibull(given.get("shift", 0.0), math.inf, shape, scale)


@dataclass(frozen=True)
class _Form:
    build: Callable[[_Numbers], Distribution]
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()


_NAMED = {
    "uniform": _Form(lambda given: distributions.Uniform(*_ends(given)), _ENDS),
    "loguniform": _Form(_loguniform, _ENDS),
    "integer": _Form(_integer, _ENDS),
    "normal": _Form(_normal, ("mean", "sd"), _ENDS),
    "lognormal": _Form(_lognormal, (), ("mean", "sd", "meanlog", "sdlog", *_ENDS)),
    "triangular": _Form(
        lambda given: distributions.Triangular(*_with_mode(given)), ("min", "mode", "max")
    ),
    "pert": _Form(lambda given: distributions.Pert(*_with_mode(given)), ("min", "mode", "max")),
    "beta": _Form(_beta, ("a", "b"), _ENDS),
    "gamma": _Form(_gamma, ("shape", "scale"), _ENDS),
    "weibull": _Form(_weibull, ("shape", "scale"), ("shift",)),
}
