"""Measure how often the 95 % intervals of `[uncertainty]` hold the true mean or probability.

    python benchmarks/uncertainty_coverage.py [--repeats 1000]

Every case is synthetic, and has a closed form. At 1000 repeats a coverage has a standard error of
0.7 points.
"""

import argparse

import numpy as np
from scipy.special import ndtri

from uq.analysis.uncertainty.table import OutputStatistics
from uq.inputs.designs import latin_hypercube, random_design
from uq.inputs.distributions import Uniform
from uq.inputs.space import Inputs
from uq.runs import Runs

# Name -> (the output from two uniform inputs, its mean).
CASES = {
    "a + b": (lambda a, b: a + b, 1),
    "pure interaction": (lambda a, b: ndtri(a) * ndtri(b), 0),
    "lognormal, sdlog 1": (lambda a, b: np.exp((ndtri(a) + ndtri(b)) / 2**0.5), np.exp(0.5)),
    "lognormal, sdlog 2": (lambda a, b: np.exp((ndtri(a) + ndtri(b)) * 2**0.5), np.exp(2)),
    "Pareto, infinite variance": (lambda a, b: a ** (-2 / 3), 3),
    "event of probability 0.5": (lambda a, b: a > b, 0.5),
    "event of probability 0.002": (lambda a, b: (a < 0.04) & (b < 0.05), 0.002),
}


def measure(design, samples, repeats):
    inputs = Inputs({"a": Uniform(min=0, max=1), "b": Uniform(min=0, max=1)})
    rng = np.random.default_rng(0)
    drawn = [design(inputs, samples, rng) for _ in range(repeats)]
    a, b = (np.column_stack([points[name] for points in drawn]) for name in "ab")
    for name, (output, truth) in CASES.items():
        # Each repeat stands as one time of a time series.
        runs = Runs.from_arrays(drawn[0], {"y": output(a, b)}, np.arange(float(repeats)))
        rows = OutputStatistics(runs, 0.95).rows
        held = (rows["mean_low"] <= truth) & (truth <= rows["mean_high"])
        print(
            f"{name:28}{design.__name__:17}{samples:8}{held.mean():8.1%}"
            f"{rows['heavy'].mean():8.1%}{(~held & ~rows['heavy']).mean():18.1%}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=1000)
    repeats = parser.parse_args().repeats
    print(
        f"{'output':28}{'design':17}{'samples':>8}{'held':>8}{'warned':>8}{'missed unwarned':>18}"
    )
    for design in (random_design, latin_hypercube):
        for samples in (100, 1000):
            measure(design, samples, repeats)
