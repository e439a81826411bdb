"""Warnings on the values that a study's scenarios and inputs give to a TOML model."""

from collections.abc import Mapping, Sequence

import numpy as np

from uq.arrays import Floats
from uq.inputs.designs import latin_hypercube, unit_hypercube
from uq.lint.positivity_sampled import PositivityCheck
from uq.model.system import System
from uq.study.config.scenarios import Scenario

POINTS = 500
POINTS_IN_ALL = 10_000
MIN_POINTS = 20


def range_warnings(
    system: System, fixed: Mapping[str, float], scenarios: Sequence[Scenario]
) -> dict[str, list[str]]:
    """By scenario. The draws are the check's own, so that it can be made before any run."""
    floors = PositivityCheck(system, fixed)
    n = min(POINTS, max(MIN_POINTS, POINTS_IN_ALL // len(scenarios)))
    return {each.name: floors.warnings({**each.given, **_draws(each, n)}, n) for each in scenarios}


def _draws(scenario: Scenario, n: int) -> dict[str, Floats]:
    inputs, rng = scenario.inputs, np.random.default_rng(0)
    points = latin_hypercube(inputs, n, rng)
    draws = {name: points[name].to_numpy() for name in inputs.varying}
    # Those draws get a warning of their own.
    draws |= {name: abs(draws[name]) for name in inputs.negative_draws(points) if name in draws}
    for name, vague in inputs.fuzzy.items():
        if not vague.constant:
            corners = [x for number in vague.terms.values() for x in number.corners]
            draws[name] = min(corners) + np.ptp(corners) * unit_hypercube(n, 1, rng)[:, 0]
    return draws
