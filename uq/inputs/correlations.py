"""Read the rank correlations between inputs, and impose them on a sampling design.

The dependence is a Gaussian copula. Normal scores with the correlation 2 sin(pi rho / 6) have the
rank correlation rho. An increasing transform keeps it, so each input keeps its distribution.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from uq.arrays import Floats
from uq.errors import SettingError, suggest
from uq.files.element_names import spelt_as_in
from uq.files.text import normal_name
from uq.files.toml.validation import ConfigSection
from uq.inputs.space import Inputs
from uq.words import listing

Pairs = Mapping[tuple[str, str], float]

IMAN_CONOVER_REFERENCE = (
    "Iman RL, Conover WJ (1982). A distribution-free approach to inducing rank correlation among "
    "input variables. Communications in Statistics - Simulation and Computation 11, 311-334."
)

_MIN_EIGENVALUE = 1e-13
_MIN_DISTINCT_VALUES = 10
"""With this many equally likely values, ties weaken a rank correlation by only about 1 %."""


class Correlation(ConfigSection):
    """One `[[correlations]]` table."""

    between: list[str]
    rank: float


def read_correlations(
    entries: Sequence[Correlation], random: Collection[str], inputs: Collection[str]
) -> Pairs:
    """Return the rank correlation of each pair. `random` names the `inputs` that are not fuzzy."""
    pairs: dict[tuple[str, str], float] = {}
    for index, entry in enumerate(entries):
        key = (index, "between")
        if len(entry.between) != 2:
            message = f"`between` must name two inputs, not {len(entry.between)}"
            raise SettingError(message, "Give each pair a [[correlations]] table of its own.", key)
        first, second = (_find_input(text, random, inputs, key) for text in entry.between)
        if first == second:
            raise SettingError(f"`between` names {first} twice", "Name two different inputs.", key)
        if (first, second) in pairs or (second, first) in pairs:
            message = f"the correlation of {first} and {second} is given twice"
            raise SettingError(message, "Keep one of the two.", key)
        if abs(entry.rank) >= 1:
            raise SettingError(
                f"`rank` must lie strictly between -1 and 1, not {entry.rank:g}",
                "If one input fixes the other, write that one as a formula in the model.",
                (index, "rank"),
            )
        pairs[first, second] = entry.rank
    _check_positive_definite(pairs, list(random))
    return pairs


def _find_input(
    text: str, random: Collection[str], inputs: Collection[str], key: tuple[int, str]
) -> str:
    known = {normal_name(name): name for name in inputs}
    name = known.get(spelt_as_in(known, text))
    if name is None:
        hint = f"Only parameters under [inputs] can be correlated. {suggest(text, random)}"
        raise SettingError(f'the study has no input "{text}"', hint.strip(), key, text)
    if name not in random:
        message = f"{name} is a fuzzy number, so it has no draws to correlate"
        raise SettingError(message, "Give it a distribution, or remove this table.", key, text)
    return name


def _check_positive_definite(pairs: Pairs, names: Sequence[str]) -> None:
    """Raise `SettingError` if the correlations are possible one by one, but not together."""
    columns, ranks = rank_matrix(pairs, names)
    problems = (
        (ranks, "contradict one another: their matrix is not positive definite"),
        (_score_correlations(ranks), "are too near to contradicting one another to be drawn"),
    )
    for matrix, problem in problems if columns else ():
        values, vectors = np.linalg.eigh(matrix)
        if values[0] < _MIN_EIGENVALUE:
            # The eigenvector of the smallest eigenvalue shows which inputs are in conflict.
            weights = abs(vectors[:, 0])
            involved = [names[columns[j]] for j in np.flatnonzero(weights > 0.1 * weights.max())]
            last = max((i for i, pair in enumerate(pairs) if {*pair} <= {*involved}), default=0)
            raise SettingError(
                f"the correlations among {listing(involved)} {problem}",
                "A pair that is not listed counts as 0, yet two inputs that both follow a third "
                "closely must also follow each other. Add such pairs, or weaken the correlations.",
                (last, "rank"),
            )


def rank_matrix(pairs: Pairs, names: Sequence[str]) -> tuple[list[int], Floats]:
    """Return the positions in `names` of the correlated inputs, and their correlation matrix."""
    correlated = {name for pair, rank in pairs.items() if rank for name in pair}
    columns = [j for j, name in enumerate(names) if name in correlated]
    position = {names[j]: i for i, j in enumerate(columns)}
    matrix = np.eye(len(columns))
    for (first, second), rank in pairs.items():
        if rank:
            i, j = position[first], position[second]
            matrix[i, j] = matrix[j, i] = rank
    return columns, matrix


def _score_correlations(ranks: Floats) -> Floats:
    """Return the Pearson correlations of normal scores that have these rank correlations."""
    return np.asarray(2 * np.sin(np.pi / 6 * ranks))


def correlate(unit: Floats, inputs: Inputs, *, keep_strata: bool) -> Floats:
    """Correlate the independent uniform columns of `unit`, one for each input, in place.

    With `keep_strata`, each column is only reordered (Iman and Conover 1982), which SciPy does not
    offer. Without it, the rows stay independent of one another. An input that is held fixed takes
    part like any other, so that the rest get the same draws in every scenario.
    """
    columns, ranks = rank_matrix(inputs.correlations, inputs.names)
    if not columns:
        return unit
    from scipy.special import ndtr, ndtri

    scores = ndtri(unit[:, columns])
    mixing = np.linalg.cholesky(_score_correlations(ranks)).T
    if not keep_strata:
        unit[:, columns] = ndtr(scores @ mixing)
        return unit
    if len(unit) > 2 * len(columns):
        # First remove the columns' chance correlation, which takes enough rows to estimate.
        mixing = np.linalg.solve(np.linalg.cholesky(np.cov(scores.T)).T, mixing)
    for j, mixed in zip(columns, (scores @ mixing).T, strict=True):
        unit[np.argsort(mixed), j] = np.sort(unit[:, j])
    return unit


def correlation_method(inputs: Inputs, varied: Collection[str]) -> str:
    """Return a sentence for the methods text, or nothing if no two of `varied` are correlated."""
    pairs = [
        f"{rank:g} between {first} and {second}"
        for (first, second), rank in inputs.correlated.items()
        if first in varied and second in varied
    ]
    if not pairs:
        return ""
    return (
        f"The inputs were drawn with a rank correlation of {listing(pairs)}, imposed through "
        "normal scores so that each input kept its distribution (Iman and Conover 1982)."
    )


def correlation_warnings(inputs: Inputs) -> list[str]:
    """Return a warning for each pair whose draws will not have the correlation asked for."""
    warnings = []
    for pair, rank in inputs.correlations.items():
        start = f"The rank correlation of {listing(pair)}"
        held = [name for name in pair if name not in inputs.varying]
        if rank and len(held) == 1:
            (other,) = set(pair) - set(held)
            warnings.append(
                f"{start} has no effect, since {held[0]} is held fixed: {other} keeps its whole "
                "distribution."
            )
        elif rank and not held and (tied := [name for name in pair if _has_ties(inputs, name)]):
            warnings.append(
                f"{start} will be weaker than {rank:g}, because of tied values in {listing(tied)}."
            )
    return warnings


def _has_ties(inputs: Inputs, name: str) -> bool:
    distribution = inputs.random[name]
    grid = np.linspace(0.005, 0.995, 100)
    return distribution.discrete and len(np.unique(distribution.ppf(grid))) < _MIN_DISTINCT_VALUES
