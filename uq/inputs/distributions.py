"""The distributions of inputs, each given by its quantile function.

These trust their arguments: `uq.inputs.parse` checks what users type.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from uq.arrays import Floats


class Distribution(ABC):
    """What is known about one input."""

    discrete: ClassVar[bool] = False

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The least and greatest value, either of which may be infinite."""

    @abstractmethod
    def _quantile(self, u: Floats) -> ArrayLike: ...

    @abstractmethod
    def describe(self) -> str:
        """A few words for a table, such as "uniform from 0.1 to 0.5"."""

    def ppf(self, u: ArrayLike) -> Floats:
        """The value below which a share `u` of draws lie. Rounding never leaves the support."""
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
        """A typical value: the median."""
        return float(self.ppf(0.5))

    @property
    def floor_chosen(self) -> bool:
        """Whether the user set the lower end, so that a negative draw is no surprise."""
        return math.isfinite(self.support[0])


@dataclass(frozen=True)
class Constant(Distribution):
    """An input that is held at one value."""

    value: float

    @property
    def support(self) -> tuple[float, float]:
        return self.value, self.value

    def _quantile(self, u: Floats) -> ArrayLike:
        return np.full_like(u, self.value)

    def describe(self) -> str:
        return f"fixed at {self.value:g}"


@dataclass(frozen=True)
class _Ranged(Distribution):
    low: float
    high: float

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def _stretch(self, share: Floats) -> Floats:
        return self.low * (1 - share) + self.high * share

    def _range(self) -> str:
        return f"from {self.low:g} to {self.high:g}"

    def _cuts(self, floor: float) -> str:
        """Words for the truncation of a distribution that would start at `floor`."""
        below = f", at least {self.low:g}" if self.low > floor else ""
        return below + (f", at most {self.high:g}" if self.high < math.inf else "")


@dataclass(frozen=True)
class Uniform(_Ranged):
    """Every value from `low` to `high` is equally likely."""

    def _quantile(self, u: Floats) -> ArrayLike:
        return self._stretch(u)

    def describe(self) -> str:
        return f"uniform {self._range()}"


@dataclass(frozen=True)
class Spread(Uniform):
    """A uniform range whose lower end was worked out from a value, not typed."""

    @property
    def floor_chosen(self) -> bool:
        return False


@dataclass(frozen=True)
class LogUniform(_Ranged):
    """The logarithm is uniform."""

    def _quantile(self, u: Floats) -> ArrayLike:
        return np.exp(math.log(self.low) * (1 - u) + math.log(self.high) * u)

    def describe(self) -> str:
        return f"log-uniform {self._range()}"


@dataclass(frozen=True)
class Integer(_Ranged):
    """Whole numbers, both ends included."""

    discrete: ClassVar[bool] = True

    def _quantile(self, u: Floats) -> ArrayLike:
        return self.low + _slot(u, self.high - self.low + 1)

    def describe(self) -> str:
        return f"whole numbers from {self.low:.0f} to {self.high:.0f}"


@dataclass(frozen=True)
class Choice(Distribution):
    """One of `values`, which are in rising order, each equally likely."""

    values: tuple[float, ...]
    discrete: ClassVar[bool] = True

    @property
    def support(self) -> tuple[float, float]:
        return self.values[0], self.values[-1]

    def _quantile(self, u: Floats) -> ArrayLike:
        return np.array(self.values)[_slot(u, len(self.values)).astype(np.intp)]

    def describe(self) -> str:
        if len(self.values) > 8:
            return f"one of {len(self.values)} values, {self.values[0]:g} to {self.values[-1]:g}"
        return f"one of {', '.join(f'{value:g}' for value in self.values)}"


def _slot(u: Floats, count: float) -> Floats:
    """Which of `count` equal parts of [0, 1] holds `u`, from 0."""
    return np.minimum(np.floor(u * count), count - 1)


@dataclass(frozen=True)
class Triangular(_Ranged):
    """The density rises in a straight line to `mode`, and falls likewise."""

    mode: float

    def _quantile(self, u: Floats) -> ArrayLike:
        peak = (self.mode - self.low) / (self.high - self.low)
        rising, falling = np.sqrt(u * peak), 1 - np.sqrt((1 - u) * (1 - peak))
        return self._stretch(np.where(u < peak, rising, falling))

    def describe(self) -> str:
        return f"triangular {self._range()}, mode {self.mode:g}"


@dataclass(frozen=True)
class Beta(_Ranged):
    """A beta distribution, stretched from [0, 1] to [low, high]."""

    a: float
    b: float

    def _quantile(self, u: Floats) -> ArrayLike:
        from scipy.special import betaincinv

        return self._stretch(betaincinv(self.a, self.b, u))

    def describe(self) -> str:
        stretched = "" if self.support == (0, 1) else f", stretched to run {self._range()}"
        return f"beta, a {self.a:g}, b {self.b:g}{stretched}"


@dataclass(frozen=True)
class Pert(_Ranged):
    """The beta distribution whose mean is (low + 4 mode + high) / 6."""

    mode: float

    def _quantile(self, u: Floats) -> ArrayLike:
        peak = (self.mode - self.low) / (self.high - self.low)
        return Beta(self.low, self.high, 1 + 4 * peak, 5 - 4 * peak).ppf(u)

    def describe(self) -> str:
        return f"PERT {self._range()}, mode {self.mode:g}"


@dataclass(frozen=True)
class Normal(_Ranged):
    """A normal distribution with `mean` and `sd`, then truncated to [low, high]."""

    mean: float
    sd: float

    def _quantile(self, u: Floats) -> ArrayLike:
        from scipy.special import log_ndtr, ndtri, ndtri_exp

        a, b = (self.low - self.mean) / self.sd, (self.high - self.mean) / self.sd
        if a == -math.inf and b == math.inf:
            return np.asarray(self.mean + self.sd * ndtri(u))
        # Logarithms of the nearer tail's mass keep their digits where the mass itself underflows.
        side = -1 if a + b > 0 else 1
        log_mass = np.logaddexp(np.log1p(-u) + log_ndtr(side * a), np.log(u) + log_ndtr(side * b))
        return np.asarray(self.mean + side * self.sd * ndtri_exp(np.minimum(log_mass, 0)))

    def describe(self) -> str:
        return f"normal, mean {self.mean:g}, sd {self.sd:g}{self._cuts(-math.inf)}"


@dataclass(frozen=True)
class LogNormal(_Ranged):
    """The logarithm is normal; then truncated to [low, high]."""

    meanlog: float
    sdlog: float

    def _quantile(self, u: Floats) -> ArrayLike:
        low, high = np.log(self.support)
        return np.exp(Normal(low, high, self.meanlog, self.sdlog).ppf(u))

    def describe(self) -> str:
        with np.errstate(over="ignore"):
            mean = np.exp(self.meanlog + np.square(self.sdlog) / 2)
            sd = mean * np.sqrt(np.expm1(np.square(self.sdlog)))
        return f"lognormal, mean {mean:g}, sd {sd:g}{self._cuts(0)}"


@dataclass(frozen=True)
class Gamma(_Ranged):
    """A gamma distribution, then truncated to [low, high]."""

    shape: float
    scale: float

    def _quantile(self, u: Floats) -> ArrayLike:
        from scipy import special

        # Work from the nearer tail: 1 minus a tiny mass has no digits left.
        mass, inverse = (
            (special.gammaincc, special.gammainccinv)
            if self.low > self.shape * self.scale
            else (special.gammainc, special.gammaincinv)
        )
        first, last = mass(self.shape, np.array(self.support) / self.scale)
        return np.asarray(self.scale * inverse(self.shape, first * (1 - u) + last * u))

    def describe(self) -> str:
        return f"gamma, shape {self.shape:g}, scale {self.scale:g}{self._cuts(0)}"


@dataclass(frozen=True)
class Weibull(_Ranged):
    """A Weibull distribution, shifted to start at `low`."""

    shape: float
    scale: float

    def _quantile(self, u: Floats) -> ArrayLike:
        return np.asarray(self.low + self.scale * (-np.log1p(-u)) ** (1 / self.shape))

    def describe(self) -> str:
        shifted = f", shifted by {self.low:g}" if self.low else ""
        return f"Weibull, shape {self.shape:g}, scale {self.scale:g}{shifted}"
