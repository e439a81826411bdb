"""The `[morris]` analysis: screen the inputs by their elementary effects (Morris 1991)."""

from functools import partial
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from uq.analysis.core.base import Analysis, Confidence, Evaluate, Outcome, Problem
from uq.analysis.core.intervals import t_quantile
from uq.analysis.core.ranking import RANDOM_INFLATION, Ranking
from uq.analysis.indices import messages
from uq.analysis.indices.failed_runs import CompleteBlocks
from uq.analysis.indices.groups import Groups
from uq.analysis.indices.table import IndexEstimate, TableLayout, ranks
from uq.arrays import Floats, Mask
from uq.errors import SettingError
from uq.inputs.distributions import Choice, Distribution, Integer, LogUniform, Uniform
from uq.inputs.space import Inputs
from uq.notes import NOT_CONVERGED, ZERO
from uq.words import joined, percent, truncated_list

MIN_TRAJECTORIES = 4

GROUPED = "mu and sigma are undefined for a group, whose inputs move in different directions"
STOCHASTIC_WARNING = (
    "The model draws random numbers, and Morris's method takes their effect for that of each "
    "input. Average several runs inside the model, or use [pawn] or [delta]."
)

_COLUMNS = ("mu", "mu_star", "sigma", "note", "mu_star_low", "mu_star_high", "rank", "n")
_MAX_RELATIVE_HALF_WIDTH = 0.3
"""A row has not converged if its half-width is above this fraction of the largest mu*."""


class Trajectories:
    """Morris's design: paths through the unit cube, on which each group that varies moves once."""

    def __init__(
        self, inputs: Inputs, groups: Groups, count: int, levels: int, rng: np.random.Generator
    ) -> None:
        from SALib.sample import morris

        k = len(inputs.names)
        # Groups are passed as numbers, because SALib would convert names to NumPy's text type.
        numbers = [str(groups.names.index(name)) for name in groups.of_input]
        cube = {"num_vars": k, "names": inputs.names, "bounds": [[0, 1]] * k, "groups": numbers}
        grid = morris.sample(cube, count, num_levels=levels, seed=rng)
        level = np.rint(grid * (levels - 1)).reshape(count, -1, k)
        members = groups.members[groups.varies]
        # A fixed input is drawn too, so that the others' paths are the same in every scenario.
        useful = np.diff(level, axis=1, prepend=-1)[..., members.any(axis=0)].any(axis=2)
        position = _jitter(level[useful].reshape(count, -1, k), levels, rng)
        unit, change = np.empty_like(position), np.diff(position, axis=1)
        for j, distribution in enumerate(inputs.random.values()):
            unit[..., j], scale = _quantiles(position[..., j], levels, distribution)
            change[..., j] *= scale
        self.unit = unit.reshape(-1, k)
        """The points, with the shape (trajectories * (groups + 1), inputs)."""
        sizes, distance = members.sum(axis=1), abs(change) @ members.T
        self._single = sizes == 1
        # For each trajectory and group: at which step it moves, and by what fraction of its range.
        self._move_index = distance.argmax(axis=1)
        signed = change.sum(axis=1) @ members.T
        self._step = np.where(self._single, signed, distance.sum(axis=1) / sizes)

    def estimate(self, kept: Mask, confidence: float, y: Floats, error: float) -> IndexEstimate:
        """Compute mu, mu* and sigma from `y`, the output along the `kept` trajectories."""
        n = int(kept.sum())
        change = np.take_along_axis(np.diff(y.reshape(n, -1)), self._move_index[kept], axis=1)
        scale = abs(change).max() or 1.0  # Unscaled squares could overflow or underflow.
        effects = change / scale / self._step[kept]
        mu_star = scale * abs(effects).mean(axis=0)
        sd = scale * abs(effects).std(axis=0, ddof=1)
        half_width = sd * t_quantile(confidence, n - 1) / n**0.5
        values = {
            "mu": np.where(self._single, scale * effects.mean(axis=0), np.nan),
            "mu_star": mu_star,
            "sigma": np.where(self._single, scale * effects.std(axis=0, ddof=1), np.nan),
            "mu_star_low": mu_star - half_width,
            "mu_star_high": mu_star + half_width,
            "rank": ranks(mu_star),
        }
        notes = {
            ZERO: (mu_star <= half_width) | (abs(change).max(axis=0) <= error),
            NOT_CONVERGED: half_width > _MAX_RELATIVE_HALF_WIDTH * mu_star.max(),
            GROUPED: ~self._single,
        }
        return IndexEstimate(values, notes)


def _jitter(level: Floats, levels: int, rng: np.random.Generator) -> Floats:
    """Move (trajectories, points, inputs) levels of the grid to random positions from 0 to 1.

    A step of fixed length misses an effect with that period, wherever the step starts. So each
    trajectory draws its own length, from half to one and a half times the grid's. The lower of an
    input's two levels picks the part of the remaining range in which the step's lower end falls.
    """
    count, _, k = level.shape
    grid_step = levels / (2 * (levels - 1))
    step = rng.uniform(grid_step / 2, min(1.5 * grid_step, 1), (count, 1, 1))
    is_upper, lower = np.divmod(level, levels // 2)
    start = (lower + rng.random((count, 1, k))) / (levels // 2)
    return np.asarray(start * (1 - step) + is_upper * step)


def _quantiles(position: Floats, levels: int, distribution: Distribution) -> tuple[Floats, float]:
    """Return one input's quantiles at (trajectories, points) positions, and a factor for its steps.

    The ends of an input that is not uniform may be rare or infinite, so its grid is the middles
    of equally likely slices. The factor gives a linear model the mu* that it has on that grid.
    """
    if distribution.constant or isinstance(distribution, Uniform | LogUniform):
        return position, 1.0
    grid = (np.arange(levels) + 0.5) / levels
    discrete = isinstance(distribution, Integer | Choice)
    unit = position if discrete else grid[0] + position * (grid[-1] - grid[0])
    on_grid = 2 * np.ptp(distribution.ppf(grid).reshape(2, -1), axis=0).mean()
    sampled = (np.ptp(distribution.ppf(unit), axis=1) / np.ptp(position, axis=1)).mean()
    return unit, float(sampled / on_grid) if sampled and on_grid else 1.0


class Morris(Analysis):
    """Screen the inputs by moving one at a time, along each of `trajectories` paths."""

    title = "Morris screening"
    packages = ("SALib",)
    references = (
        "Campolongo F, Cariboni J, Saltelli A (2007). An effective screening design for "
        "sensitivity analysis of large models. Environmental Modelling & Software 22, 1509-1518.",
        "Herman J, Usher W (2017). SALib: an open-source Python library for sensitivity analysis. "
        "Journal of Open Source Software 2, 97.",
        "Morris MD (1991). Factorial sampling plans for preliminary computational experiments. "
        "Technometrics 33, 161-174.",
    )

    trajectories: Annotated[int, Field(ge=MIN_TRAJECTORIES)] = 100
    levels: Annotated[int, Field(ge=2, le=1000)] = 4
    groups: dict[str, list[str]] | None = None
    confidence: Confidence = 0.95

    def check(self, problem: Problem) -> None:
        problem.inputs.require_independent("Morris's method")
        Groups(problem.inputs, self.groups)
        if self.levels % 2:
            raise SettingError(
                f"`levels` must be even, not {self.levels}",
                "With an odd number, the steps would not visit all levels equally often.",
                ("levels",),
            )

    def planned_runs(self, problem: Problem) -> int:
        return self.trajectories * (Groups(problem.inputs, self.groups).count + 1)

    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        groups = Groups(problem.inputs, self.groups)
        design = Trajectories(problem.inputs, groups, self.trajectories, self.levels, rng)
        runs = evaluate(problem.inputs.points(design.unit))
        kept = CompleteBlocks(runs, groups.count + 1, "trajectories", MIN_TRAJECTORIES)
        layout = TableLayout({"parameter": groups.names}, groups.varies, _COLUMNS)
        table = layout.estimate(kept, partial(design.estimate, kept.complete, self.confidence))
        method = joined(
            f"Elementary effects (Morris 1991) were taken along {self.trajectories:,} random "
            f"trajectories ({len(runs):,} runs) on {self.levels} levels, drawn with SALib (Herman "
            "and Usher 2017). The points were then moved off the grid at random, with a step "
            "length drawn for each trajectory, so that no periodic effect could be missed. A "
            "uniform, log-uniform or discrete input covered its whole range; any other stayed "
            f"within its central {percent(1 - 1 / self.levels)}. Each effect was the change in the "
            "output divided by the change in the input's quantile. For an input that was neither "
            "uniform nor log-uniform, effects were scaled so that a linear model would have the "
            "same mean effect as on the middle quantiles of equally likely slices.",
            groups.describe(),
            kept.sentence,
            "Inputs were ranked by the mean absolute effect, mu* (Campolongo, Cariboni and "
            f"Saltelli 2007), with a {percent(self.confidence)} Student's t interval.",
        )
        known = kept.sentence, STOCHASTIC_WARNING if problem.stochastic else ""
        return Outcome(
            {"morris": table},
            findings=messages.findings(table, "mu_star", "Morris's mu*", _describe_nonlinear),
            warnings=messages.reliability_warnings(
                table, "Morris", "Raise `trajectories`.", *known
            ),
            method=method,
        )

    def ranking(self, problem: Problem, outcome: Outcome) -> Ranking:
        table = outcome.tables["morris"]
        return Ranking(
            "Morris",
            table,
            table["mu_star_low"],
            table["mu_star_high"],
            "Morris's few long steps can miss a narrow peak or a far tail, and so misjudge inputs.",
            inflation=RANDOM_INFLATION if problem.stochastic else "",
            group_sizes=Groups(problem.inputs, self.groups).sizes,
        )


def _describe_nonlinear(rows: pd.DataFrame) -> str:
    """Name the important inputs whose sigma exceeds mu*, a sign of nonlinearity or interaction."""
    notable = rows["mu_star"] > 0.1 * rows["mu_star"].max()
    names = truncated_list(rows["parameter"][notable & (rows["sigma"] > rows["mu_star"])])
    text = f"The effect of {names} is far from linear, or depends on other inputs."
    return text if names else ""
