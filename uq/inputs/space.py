"""Hold the inputs of one scenario, and map points of the unit hypercube to their values."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from uq.arrays import Floats
from uq.errors import SettingError
from uq.inputs.distributions import Distribution
from uq.inputs.fuzzy import FuzzyInput

ADD_AN_INPUT = "Give a parameter a range under [inputs], such as beta = [0.1, 0.5]."


@dataclass(frozen=True)
class Inputs:
    """The uncertain parameters of one scenario, with their distributions or fuzzy numbers.

    An input that a scenario holds fixed stays in `random` as a `Constant`. It still takes up its
    column of a design, so the other inputs get the same draws in every scenario.
    """

    random: Mapping[str, Distribution] = field(default_factory=dict)
    fuzzy: Mapping[str, FuzzyInput] = field(default_factory=dict)
    """Fuzzy inputs are not sampled, so they have no column in a design."""
    correlations: Mapping[tuple[str, str], float] = field(default_factory=dict, kw_only=True)
    """Spearman's rank correlation of some pairs of random inputs. Other pairs have none."""

    @property
    def names(self) -> list[str]:
        """The names of the random inputs, in the order of a design's columns."""
        return list(self.random)

    @property
    def varying(self) -> list[str]:
        """The names of the random inputs that are not constant."""
        return [name for name, distribution in self.random.items() if not distribution.constant]

    @property
    def by_name(self) -> dict[str, Distribution | FuzzyInput]:
        """All inputs by name: first the random ones, and then the fuzzy ones."""
        return {**self.random, **self.fuzzy}

    @property
    def uncertain(self) -> list[str]:
        """The names of the inputs, random or fuzzy, that are not constant."""
        return [name for name, input_ in self.by_name.items() if not input_.constant]

    @property
    def correlated(self) -> dict[tuple[str, str], float]:
        """The correlations that have an effect: those not 0, between two inputs that vary."""
        varying = set(self.varying)
        return {pair: r for pair, r in self.correlations.items() if r and varying.issuperset(pair)}

    def require_varying(self, method_name: str) -> None:
        """Raise `SettingError` if no input varies at random."""
        if not self.varying:
            message = f"{method_name} needs at least one input that varies at random"
            raise SettingError(message, ADD_AN_INPUT)

    def require_independent(self, method_name: str) -> None:
        """Raise `SettingError` if any inputs are correlated, for a method that assumes none are."""
        for first, second in self.correlated:
            raise SettingError(
                f"{method_name} needs independent inputs, but {first} and {second} are correlated",
                "Its design moves each input apart from the others, so it would describe inputs "
                "that do not go together. Use [prcc], or remove [[correlations]].",
            )

    def points(self, unit: Floats) -> pd.DataFrame:
        """Map an (n, len(names)) array of probabilities to points, through each input's `ppf`."""
        values = np.empty(unit.shape, order="F")
        for column, u, distribution in zip(values.T, unit.T, self.random.values(), strict=True):
            column[:] = distribution.ppf(u)
        return pd.DataFrame(values, columns=self.names, copy=False)

    def negative_draws(self, points: pd.DataFrame) -> dict[str, int]:
        """Count the negative draws of each input with a positive median and no lower limit."""
        counts = {
            name: int((points[name].to_numpy() < 0).sum())
            for name, distribution in self.random.items()
            if name in points and not distribution.has_explicit_min and distribution.centre > 0
        }
        return {name: count for name, count in counts.items() if count}
