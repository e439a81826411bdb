"""Read and represent fuzzy inputs: triangular or trapezoidal numbers, alone or as named terms."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from uq.arrays import Floats
from uq.errors import Key, SettingError, error_context
from uq.inputs.validation import is_list, read_numbers, refuse_unknown_keys
from uq.runs import BASE

_SHAPES_HINT = "Write 3 numbers for a triangle, as in [5, 7.5, 10], or 4 for a trapezoid."


@dataclass(frozen=True)
class FuzzyNumber:
    """A trapezoid: membership is 0 at `low` and `high`, and 1 from `core_low` to `core_high`."""

    low: float
    core_low: float
    core_high: float
    high: float

    @property
    def corners(self) -> tuple[float, float, float, float]:
        return self.low, self.core_low, self.core_high, self.high

    def cuts(self, alphas: Floats) -> tuple[Floats, Floats]:
        """Return the lower and upper ends of the alpha-cuts, which stay nested despite rounding."""
        low = np.minimum(self.low + alphas * (self.core_low - self.low), self.core_low)
        high = np.maximum(self.high - alphas * (self.high - self.core_high), self.core_high)
        return np.where(alphas < 1, low, self.core_low), np.where(alphas < 1, high, self.core_high)

    def describe(self) -> str:
        triangle = self.core_low == self.core_high
        corners = (self.low, self.core_low, self.high) if triangle else self.corners
        return f"({', '.join(f'{corner:g}' for corner in corners)})"


@dataclass(frozen=True)
class FuzzyInput:
    """An input given as one fuzzy number, or as several linguistic terms such as "low"."""

    terms: Mapping[str, FuzzyNumber]
    """The fuzzy number of each term. An input without terms has one, under the empty name."""
    held: float | None = None
    """The value at which a scenario holds the input fixed, if it does."""

    @property
    def constant(self) -> bool:
        return self.held is not None

    @property
    def centre(self) -> float:
        """A typical value: the middle of the core, or of all the terms' cores."""
        numbers = self.terms.values()
        return min(x.core_low for x in numbers) / 2 + max(x.core_high for x in numbers) / 2

    def describe(self) -> str:
        if self.held is not None:
            return f"fixed at {self.held:g}"
        terms = (f"{name} {number.describe()}".lstrip() for name, number in self.terms.items())
        return f"fuzzy {', '.join(terms)}"


def combine_terms(inputs: Mapping[str, FuzzyInput]) -> dict[str, dict[str, FuzzyNumber]]:
    """Return each combination of the terms of the inputs that vary, as a fuzzy number per input.

    A combination is named after the term if one input has terms, and like "C=low, beta=high" if
    several have.
    """
    several = sum("" not in each.terms for each in inputs.values()) > 1
    free = {name: each.terms for name, each in inputs.items() if not each.constant}
    combined = {}
    for choice in itertools.product(*free.values()):
        chosen = dict(zip(free, choice, strict=True))
        labels = [f"{name}={term}" if several else term for name, term in chosen.items() if term]
        combined[", ".join(labels) or BASE] = {x: free[x][term] for x, term in chosen.items()}
    return combined


def is_fuzzy(spec: object) -> bool:
    """Return whether an entry of `[inputs]` is meant as a fuzzy input."""
    return isinstance(spec, Mapping) and ("fuzzy" in spec or spec.get("dist") == "fuzzy")


def parse_fuzzy(spec: Mapping[str, object]) -> FuzzyInput:
    """Read `{ fuzzy = ... }`. The caller adds the input's name to a `SettingError`."""
    if "dist" in spec:
        hint = "Write { fuzzy = [5, 7.5, 10] }, with no dist."
        raise SettingError("an input is fuzzy or has a distribution, not both", hint, ("dist",))
    refuse_unknown_keys(spec, "a fuzzy input", ("fuzzy",))
    entry = spec["fuzzy"]
    if not isinstance(entry, Mapping):
        return FuzzyInput({"": _parse_number(entry, ("fuzzy",))})
    if not entry or not all(str(name).strip() for name in entry):
        hint = "For example: { fuzzy = { low = [2, 2, 5, 7.5], high = [5, 7.5, 10, 10] } }"
        raise SettingError('"fuzzy" needs terms, each with a name', hint, ("fuzzy",))
    return FuzzyInput({str(name): _parse_number(x, ("fuzzy", name)) for name, x in entry.items()})


def _parse_number(entry: object, key: Key) -> FuzzyNumber:
    what = f'the term "{key[1]}"' if len(key) > 1 else "a fuzzy number"
    if not is_list(entry):
        raise SettingError(f"{what} must be a list of numbers", _SHAPES_HINT, key)
    with error_context(*key, before=f"in {what}, "):
        points = read_numbers(entry)
    if len(points) not in (3, 4):
        hint = _SHAPES_HINT
        if len(points) == 2:
            hint += " For a plain interval, write [min, min, max, max]."
        raise SettingError(f"{what} needs 3 or 4 points, not {len(points)}", hint, key)
    for before, after in itertools.pairwise(points):
        if after < before:
            message = f"the points of {what} must not fall, but {after:g} follows {before:g}"
            raise SettingError(message, "List them from the smallest to the largest.", key)
    if not math.isfinite(points[-1] - points[0]):
        raise SettingError(f"{what} is too wide to compute with", "Check the units.", key)
    return FuzzyNumber(points[0], points[1], points[-2], points[-1])
