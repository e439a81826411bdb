"""The probability distributions of inputs, each defined by its quantile function (inverse CDF).

A distribution that users can name is also the pydantic schema of its keys in `[inputs]`. A field's
description is shown as the hint when its value is refused.

The formulas do not go through `scipy.stats` (measured with SciPy 1.17): importing it takes 0.9 s,
its truncated normal is 9 times as slow, its truncated gamma is infinite far in the tail, and it
rounds a quarter of the uniform draws differently, which would change the results of a seed.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, Field, field_validator, model_validator

from uq.arrays import Floats
from uq.errors import SettingError
from uq.files.toml.validation import ConfigSection
from uq.inputs.validation import NonNegative, Number, Positive

MAX_EXACT_INTEGER = 2**53
MAX_MEANLOG = 700
"""The exponential of a much larger number overflows."""


class Distribution(ABC):
    """The probability distribution of one input."""

    discrete: ClassVar[bool] = False
    wording: ClassVar[str]
    """The text of `describe`, in which the names in braces are the distribution's fields."""

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The least and the greatest value, either of which may be infinite."""

    @abstractmethod
    def _quantile(self, u: Floats) -> ArrayLike: ...

    def describe(self) -> str:
        """Return a few words for a table, such as "uniform from 0.1 to 0.5"."""
        return self.wording.format_map(vars(self))

    def ppf(self, u: ArrayLike) -> Floats:
        """Return the quantiles at the probabilities `u`. Rounding never leaves the support."""
        with np.errstate(divide="ignore", over="ignore"):
            values = self._quantile(np.asarray(u, dtype=float))
        return np.asarray(np.clip(values, *self.support), dtype=float)

    @property
    def constant(self) -> bool:
        """Whether every draw is the same."""
        low, high = self.support
        return low == high

    @property
    def centre(self) -> float:
        """The median, which serves as a typical value."""
        return float(self.ppf(0.5))

    @property
    def has_explicit_min(self) -> bool:
        """Whether the user set the lower limit, so that a negative draw needs no warning."""
        return math.isfinite(self.support[0])


@dataclass(frozen=True)
class Constant(Distribution):
    """An input that is held at one value."""

    wording = "fixed at {value:g}"
    value: float

    @property
    def support(self) -> tuple[float, float]:
        return self.value, self.value

    def _quantile(self, u: Floats) -> ArrayLike:
        return np.full_like(u, self.value)


class Limits(ConfigSection):
    """The keys `min` and `max`, which are optional unless a subclass requires them."""

    min: Number = -math.inf
    max: Number = math.inf

    @model_validator(mode="before")
    @classmethod
    def _drop_infinite_limits(cls, table: dict[str, Any]) -> dict[str, Any]:
        """Treat an optional `min = -inf` or `max = inf` as if it were left out."""
        infinite = {"min": -math.inf, "max": math.inf}
        return {
            key: value
            for key, value in table.items()
            if key not in infinite or value != infinite[key] or cls.model_fields[key].is_required()
        }

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min > self.max:
            message = f"min ({self.min:g}) is above max ({self.max:g})"
            raise SettingError(message, "Put the smaller one in min.")
        return self

    @property
    def support(self) -> tuple[float, float]:
        return self.min, self.max

    def _rescale(self, fraction: Floats) -> Floats:
        """Map [0, 1] linearly to [min, max]."""
        return self.min * (1 - fraction) + self.max * fraction

    def _describe_truncation(self, natural_min: float) -> str:
        below = f", at least {self.min:g}" if self.min > natural_min else ""
        return below + (f", at most {self.max:g}" if self.max < math.inf else "")


class _RequiredLimits(Limits, Distribution):
    min: Number
    max: Number


class _PositiveLimits(Limits, Distribution):
    max: Positive = Field(math.inf, description="This distribution has only positive values.")

    @property
    def support(self) -> tuple[float, float]:
        return max(self.min, 0), self.max


class Uniform(_RequiredLimits):
    wording: ClassVar[str] = "uniform from {min:g} to {max:g}"

    def _quantile(self, u: Floats) -> ArrayLike:
        return self._rescale(u)


class Spread(Uniform):
    """A uniform range whose lower limit was computed from `spread`, and not typed."""

    @property
    def has_explicit_min(self) -> bool:
        return False


class LogUniform(_RequiredLimits):
    wording: ClassVar[str] = "log-uniform from {min:g} to {max:g}"
    min: Positive = Field(
        description="A log-uniform range cannot reach 0: give the smallest value that matters."
    )

    def _quantile(self, u: Floats) -> ArrayLike:
        return np.exp(math.log(self.min) * (1 - u) + math.log(self.max) * u)


class Integer(_RequiredLimits):
    """The whole numbers from `min` to `max`, both included, are equally likely."""

    discrete: ClassVar[bool] = True
    wording: ClassVar[str] = "whole numbers from {min:.0f} to {max:.0f}"

    @field_validator("min", "max")
    @classmethod
    def _check_whole(cls, value: float) -> float:
        if not value.is_integer() or abs(value) > MAX_EXACT_INTEGER:
            raise SettingError(f"each limit must be a whole number of up to 15 digits, not {value}")
        return value

    def _quantile(self, u: Floats) -> ArrayLike:
        return self.min + bin_index(u, self.max - self.min + 1)


class Choice(ConfigSection, Distribution):
    """Each entry of `values` is equally likely."""

    discrete: ClassVar[bool] = True
    values: Annotated[list[Number], AfterValidator(sorted)] = Field(
        min_length=1, description="For example: values = [1, 2, 5]"
    )

    @property
    def support(self) -> tuple[float, float]:
        return self.values[0], self.values[-1]

    def _quantile(self, u: Floats) -> ArrayLike:
        return np.array(self.values)[bin_index(u, len(self.values)).astype(np.intp)]

    def describe(self) -> str:
        if len(self.values) > 8:
            return f"one of {len(self.values)} values, {self.values[0]:g} to {self.values[-1]:g}"
        return f"one of {', '.join(f'{value:g}' for value in self.values)}"


class Triangular(_RequiredLimits):
    wording: ClassVar[str] = "triangular from {min:g} to {max:g}, mode {mode:g}"
    mode: Number

    @model_validator(mode="after")
    def _check_mode(self) -> Self:
        if not self.min <= self.mode <= self.max:
            limits = f"min ({self.min:g}) and max ({self.max:g})"
            raise SettingError(f"mode ({self.mode:g}) must lie between {limits}", key=("mode",))
        return self

    def _quantile(self, u: Floats) -> ArrayLike:
        peak = (self.mode - self.min) / (self.max - self.min)
        rising, falling = np.sqrt(u * peak), 1 - np.sqrt((1 - u) * (1 - peak))
        return self._rescale(np.where(u < peak, rising, falling))


class Pert(Triangular):
    """The beta distribution with the keys of a triangle, and the mean (min + 4 mode + max) / 6."""

    wording: ClassVar[str] = "PERT from {min:g} to {max:g}, mode {mode:g}"

    def _quantile(self, u: Floats) -> ArrayLike:
        from scipy.special import betaincinv

        peak = (self.mode - self.min) / (self.max - self.min)
        return self._rescale(betaincinv(1 + 4 * peak, 5 - 4 * peak, u))


class Beta(Limits, Distribution):
    """A beta distribution, rescaled from [0, 1] to [min, max]."""

    a: Positive
    b: Positive
    min: Number = 0
    max: Number = 1

    def _quantile(self, u: Floats) -> ArrayLike:
        from scipy.special import betaincinv

        return self._rescale(betaincinv(self.a, self.b, u))

    def describe(self) -> str:
        limits = f", stretched to run from {self.min:g} to {self.max:g}"
        return f"beta, a {self.a:g}, b {self.b:g}{'' if self.support == (0, 1) else limits}"


class Normal(Limits, Distribution):
    """A normal distribution with `mean` and `sd`, which is then truncated to [min, max]."""

    mean: Number
    sd: NonNegative

    @property
    def support(self) -> tuple[float, float]:
        return super().support if self.sd else (self.mean, self.mean)

    def _quantile(self, u: Floats) -> ArrayLike:
        return _truncated_normal_quantile(u, self.mean, self.sd, self.min, self.max)

    def describe(self) -> str:
        return f"normal, mean {self.mean:g}, sd {self.sd:g}{self._describe_truncation(-math.inf)}"


class LogNormal(_PositiveLimits):
    """A lognormal distribution, which is then truncated to [min, max]."""

    mean: Positive | None = Field(
        None, description="For the mean of the logarithm, use meanlog and sdlog."
    )
    sd: NonNegative | None = None
    meanlog: Annotated[Number, Field(ge=-MAX_MEANLOG, le=MAX_MEANLOG)] | None = Field(
        None, description="For the mean of the values themselves, use mean and sd."
    )
    sdlog: NonNegative | None = None

    def _log_moments(self) -> tuple[float, float]:
        """Return the mean and sd of the logarithm, from whichever pair of keys was given."""
        match self.mean, self.sd, self.meanlog, self.sdlog:
            case float(mean), float(sd), None, None:
                variance = math.log1p((sd / mean) * (sd / mean))
                return math.log(mean) - variance / 2, math.sqrt(variance)
            case None, None, float(meanlog), float(sdlog):
                return meanlog, sdlog
        raise SettingError(
            "the lognormal distribution needs either mean and sd, or meanlog and sdlog",
            "mean and sd describe the values; meanlog and sdlog, their natural logarithms.",
        )

    @property
    def support(self) -> tuple[float, float]:
        meanlog, sdlog = self._log_moments()
        value = self.mean or math.exp(meanlog)
        return super().support if sdlog else (value, value)

    def _quantile(self, u: Floats) -> ArrayLike:
        low, high = np.log(self.support)
        logs = _truncated_normal_quantile(u, *self._log_moments(), low, high)
        return np.exp(np.clip(logs, low, high))

    def describe(self) -> str:
        meanlog, sdlog = self._log_moments()
        with np.errstate(over="ignore"):
            mean = np.exp(meanlog + np.square(sdlog) / 2)
            sd = mean * np.sqrt(np.expm1(np.square(sdlog)))
        return f"lognormal, mean {mean:g}, sd {sd:g}{self._describe_truncation(0)}"


class Gamma(_PositiveLimits):
    """A gamma distribution, which is then truncated to [min, max]."""

    shape: Positive
    scale: Positive

    def _quantile(self, u: Floats) -> ArrayLike:
        from scipy import special

        # Work from the nearer tail, because 1 minus a tiny probability has no digits left.
        mass, inverse = (
            (special.gammaincc, special.gammainccinv)
            if self.min > self.shape * self.scale
            else (special.gammainc, special.gammaincinv)
        )
        first, last = mass(self.shape, np.array(self.support) / self.scale)
        return np.asarray(self.scale * inverse(self.shape, first * (1 - u) + last * u))

    def describe(self) -> str:
        return f"gamma, shape {self.shape:g}, scale {self.scale:g}{self._describe_truncation(0)}"


class Weibull(ConfigSection, Distribution):
    shape: Positive
    scale: Positive
    shift: Number = 0.0

    @property
    def support(self) -> tuple[float, float]:
        return self.shift, math.inf

    def _quantile(self, u: Floats) -> ArrayLike:
        return np.asarray(self.shift + self.scale * (-np.log1p(-u)) ** (1 / self.shape))

    def describe(self) -> str:
        shifted = f", shifted by {self.shift:g}" if self.shift else ""
        return f"Weibull, shape {self.shape:g}, scale {self.scale:g}{shifted}"


def bin_index(u: Floats, count: float) -> Floats:
    """Return which of `count` equal parts of [0, 1] holds each `u`, counting from 0."""
    return np.minimum(np.floor(u * count), count - 1)


def _truncated_normal_quantile(
    u: Floats, mean: float, sd: float, low: float, high: float
) -> Floats:
    from scipy.special import log_ndtr, ndtri, ndtri_exp

    a, b = (low - mean) / sd, (high - mean) / sd
    if a == -math.inf and b == math.inf:
        return np.asarray(mean + sd * ndtri(u))
    # The logarithm of the nearer tail's probability keeps its digits where that itself underflows.
    side = -1 if a + b > 0 else 1
    log_mass = np.logaddexp(np.log1p(-u) + log_ndtr(side * a), np.log(u) + log_ndtr(side * b))
    return np.asarray(mean + side * sd * ndtri_exp(np.minimum(log_mass, 0)))
