"""How often the 95 % intervals of the five index methods hold the true value.

python benchmarks/index_coverage.py [REPEATS] [METHOD ...]

Each line is one method on one function whose indices are known. It gives, for each input, the
share of seeds whose interval held the truth, then the mean estimate and the mean half-width.
"""

import sys

import numpy as np
import pandas as pd
from scipy import stats

from uq.analysis.core.base import Problem
from uq.analysis.registry import method
from uq.inputs.parse import parse_distribution
from uq.inputs.space import Inputs
from uq.runs import Runs

UNIT, ANGLE, NORMAL = [0, 1], [-np.pi, np.pi], {"dist": "normal", "mean": 0, "sd": 1}


def ishigami(x):
    return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2


def weighted(weights):
    return lambda x: np.dot(weights, x)


def variance_cases():
    """Name, inputs, function, and the truth by column."""
    v1, v2, v13 = 0.5 * (1 + 0.1 * np.pi**4 / 5) ** 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    parts = np.array([[v1, v2, 0], [v1 + v13, v2, v13]]) / (v1 + v2 + v13)
    yield "Ishigami", [ANGLE] * 3, ishigami, {"first": parts[0], "total": parts[1]}
    w = np.array([4, 3, 2, 1, 1, 0.5, 0.2, 0])
    both = dict.fromkeys(["first", "total"], w**2 / (w**2).sum())
    yield "linear, normal", [NORMAL] * 8, weighted(w), both
    truth = {"first": np.array([1, 1, 0]) / 3, "total": np.array([2, 2, 0]) / 3}
    yield "a + b > 1", [UNIT] * 3, lambda x: 1.0 * (x[0] + x[1] > 1), truth
    s = np.array([0.7, 0.4, 0])
    each, whole = np.expm1(s**2), np.expm1((s**2).sum())
    truth = {"first": each / whole, "total": 1 - np.expm1((s**2).sum() - s**2) / whole}
    yield "lognormal", [NORMAL] * 3, lambda x: np.exp(s @ x), truth


def morris_cases():
    """The true mu* is the mean of a million effects, with the step lengths of four levels."""
    rng, n = np.random.default_rng(0), 10**6
    step = rng.uniform(1 / 3, 1, n)
    lower, is_upper = rng.random((3, n)) * (1 - step), rng.random((3, n)) < 0.5
    for name, ends, f in [("Ishigami", ANGLE, ishigami), ("product", UNIT, lambda x: x.prod(0))]:
        truth = []
        for moved in np.eye(3, dtype=bool)[..., None]:
            before, after = (
                f(np.interp(lower + step * side, UNIT, ends))
                for side in (is_upper, is_upper ^ moved)
            )
            truth.append((abs(after - before) / step).mean())
        yield name, [ends] * 3, f, {"mu_star": np.array(truth)}


def normal_truth(r, name):
    """PAWN (10 slices) or delta, where input and output are normal with correlation r."""
    y, x = np.linspace(-7, 7, 1401), stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    given = stats.norm(r * x[:, None], np.sqrt(1 - r * r))
    if name == "delta":
        return np.trapezoid(abs(given.pdf(y) - stats.norm.pdf(y)), y).mean() / 2
    slices = given.cdf(y).reshape(10, -1, len(y)).mean(axis=1)
    return np.median(abs(slices - stats.norm.cdf(y)).max(axis=1))


def distance_cases(name):
    for w in (np.array([4, 3, 2, 1, 0.5, 0]), np.array([4, 1, 0])):
        truth = np.array([normal_truth(r, name) for r in w / np.linalg.norm(w)])
        yield f"linear, {len(w)} inputs", [NORMAL] * len(w), weighted(w), {"index": truth}
    truth = {"index": np.array([0.25, 0.25, 0])}
    yield "a + b > 1", [UNIT] * 3, lambda x: 1.0 * (x[0] + x[1] > 1), truth


def tables(name, specs, function, repeats):
    inputs = Inputs({f"x{j}": parse_distribution(spec, None) for j, spec in enumerate(specs)})
    problem = Problem(inputs, {}, frozenset(), {"y": np.array([np.nan])})

    def evaluate(points, part=0):
        return Runs.from_arrays(points, {"y": function(points.to_numpy().T)})

    outcomes = (
        method(name)().run(problem, np.random.default_rng(s), evaluate) for s in range(repeats)
    )
    return pd.concat(outcome.tables[name] for outcome in outcomes)


def main():
    repeats = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    np.set_printoptions(precision=3, suppress=True, floatmode="fixed", linewidth=120)
    for name in sys.argv[2:] or ["sobol", "efast", "morris", "pawn", "delta"]:
        cases = {"sobol": variance_cases, "efast": variance_cases, "morris": morris_cases}
        for case, specs, function, truths in (
            cases[name]() if name in cases else distance_cases(name)
        ):
            rows = tables(name, specs, function, repeats)
            for column, truth in truths.items():
                stem = "" if column == "index" else f"{column}_"
                value, low, high = (
                    rows[key].to_numpy().reshape(repeats, -1)
                    for key in (column, f"{stem}low", f"{stem}high")
                )
                held = (low - 1e-9 <= truth) & (truth <= high + 1e-9)
                print(f"{name}, {case}, {column}\n  covered    {held.mean(axis=0)}")
                print(f"  truth      {truth}\n  estimate   {value.mean(axis=0)}")
                print(f"  half-width {(high - low).mean(axis=0) / 2}")


if __name__ == "__main__":
    main()
