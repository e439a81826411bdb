"""Warn when values within a study's ranges could make a population negative, or skip an event."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from uq.arrays import Floats
from uq.files.element_names import base_name
from uq.inputs.designs import latin_hypercube, unit_hypercube
from uq.lint.events import held_at_start
from uq.lint.positivity_sampled import PositivityCheck
from uq.model.system import System
from uq.solve.settings import TimeSpan
from uq.study.config.scenarios import Scenario
from uq.words import truncated_list

MIN_POINTS, MAX_POINTS = 20, 500
TOTAL_POINTS = 10_000
"""The scenarios share this many points, within the limits above for each."""


def range_warnings(
    system: System, fixed: Mapping[str, float], scenarios: Sequence[Scenario], span: TimeSpan | None
) -> dict[str, list[str]]:
    """Return the warnings by scenario. The check draws its own points, so it needs no runs."""
    check = PositivityCheck(system, fixed)
    n = _count(scenarios)
    found = {}
    for each in scenarios:
        points: dict[str, Floats | float] = {**each.given, **_draws(each, n)}
        found[each.name] = check.warnings(points, n)
        found[each.name] += held_at_start(system, points, span.start if span else 0.0)
        found[each.name] += _replaced_by_events(system, points)
    return found


def _replaced_by_events(system: System, given: Collection[str]) -> list[str]:
    """Warn of derived parameters that the study sets, but that an event works out again."""
    typed = {base_name(name) for event in system.written_events for name in event.changes}
    followers = (x for x in system.event_parameters if base_name(x) not in typed)
    if names := truncated_list(name for name in followers if name in given):
        return [f"The study sets {names} only until an event changes what it is derived from."]
    return []


def baselines_and_draws(scenarios: Sequence[Scenario]) -> dict[str, dict[str, Floats | float]]:
    """Return each scenario's values. An input has its baseline value first, and then some draws."""
    found: dict[str, dict[str, Floats | float]] = {}
    for each in scenarios:
        draws = _draws(each, _count(scenarios)).items()
        found[each.name] = {**each.given, **{x: np.append(each.values[x], v) for x, v in draws}}
    return found


def _count(scenarios: Sequence[Scenario]) -> int:
    return min(MAX_POINTS, max(MIN_POINTS, TOTAL_POINTS // len(scenarios)))


def _draws(scenario: Scenario, n: int) -> dict[str, Floats]:
    inputs, rng = scenario.inputs, np.random.default_rng(0)
    points = latin_hypercube(inputs, n, rng)
    draws = {name: points[name].to_numpy() for name in inputs.varying}
    # Negative draws get a warning of their own, so they are made positive here.
    draws |= {name: abs(draws[name]) for name in inputs.negative_draws(points) if name in draws}
    for name, fuzzy in inputs.fuzzy.items():
        if not fuzzy.constant:
            corners = [x for number in fuzzy.terms.values() for x in number.corners]
            draws[name] = min(corners) + np.ptp(corners) * unit_hypercube(n, 1, rng)[:, 0]
    return draws
