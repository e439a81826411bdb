"""Check PRCC's intervals and its monotonicity test on synthetic models whose shape is known.

    python benchmarks/prcc_synthetic.py [--repeats 400]

Each model has 6 inputs, of which it ignores some. Draws are Latin hypercubes.
"""

import argparse

import numpy as np
from scipy.special import ndtr, ndtri

from uq.analysis.prcc.api import prcc
from uq.inputs.designs import unit_hypercube


def independent(f):
    return lambda X: (X, f(*X.T[:4]))


def correlated(X):
    """The second input has no effect, but follows the first, which acts through a step."""
    X[:, 1] = ndtr(0.9 * ndtri(X[:, 0]) + 0.436 * ndtri(X[:, 1]))
    return X, 2.0 * (X[:, 0] > 0.45) + X[:, 2]


def tied_inputs(X):
    X[:, 0], X[:, 1], X[:, 2] = X[:, 0] > 0.5, np.floor(3 * X[:, 1]), X[:, 2] > 0.97
    return X, X[:, 0] + X[:, 1] / 2 + X[:, 2] + X[:, 3]


MONOTONE = {
    "steep": independent(lambda a, b, c, d: np.exp(12 * a) + 50 * b + c),
    "one input dominates": independent(lambda a, b, c, d: a + 0.02 * b),
    "product": independent(lambda a, b, c, d: a * b**3 * c / (0.01 + d)),
    "bottleneck": independent(lambda a, b, c, d: np.minimum(a, np.minimum(b, c))),
    "step": independent(lambda a, b, c, d: 5 * (a > 0.83) + b * c),
    "binary": independent(lambda a, b, c, d: a + b + c / 2 > 1.25),
    "rare event (2 %)": independent(lambda a, b, c, d: a + b > 1.8),
    "zero in 80 % of runs": independent(lambda a, b, c, d: np.maximum(a * b - 0.44, 0) * c),
    "tied inputs": tied_inputs,
    "correlated inputs": correlated,
}

NOT_MONOTONE = {
    "cosine": independent(lambda a, b, c, d: np.cos(2 * np.pi * a) + 0.2 * b),
    "U, 50 % of variance": independent(lambda a, b, c, d: 3.87 * (a - 0.5) ** 2 + b),
    "U, 10 % of variance": independent(lambda a, b, c, d: 1.29 * (a - 0.5) ** 2 + b),
    "U among interactions": independent(lambda a, b, c, d: (a - 0.5) ** 2 + b * c * (1 + d)),
    "peak at 0.75": independent(lambda a, b, c, d: -((a - 0.75) ** 2) + 0.2 * b),
    "binary window": independent(lambda a, b, c, d: abs(a - 0.5) < 0.3 * b),
}


def tables(model, n, repeats, rng):
    return [prcc(*model(unit_hypercube(n, 6, rng))) for _ in range(repeats)]


def flags(found):
    return np.array([table["note"].str.contains("not monotone") for table in found])


def alarms(found):
    return f"{flags(found).any(axis=1).sum()}/{len(found)} "


def main(repeats, rng):
    print("monotone models: least and greatest coverage of 95 % intervals, and false alarms")
    for name, model in MONOTONE.items():
        truth = tables(model, 1_000_000, 1, rng)[0]["prcc"]
        cells = []
        for n in (200, 1000):
            found = [t for t in tables(model, n, repeats, rng) if t["prcc"].notna().all()]
            held = np.mean([truth.between(t["low"], t["high"]) for t in found], axis=0)
            cells.append(f"n={n}: {held.min():.1%} to {held.max():6.1%}, {alarms(found)}")
        cells.append(f"n=20000: {alarms(tables(model, 20_000, 10, rng))}")
        print(f"  {name:22}", *cells)
    print("other models: share of designs in which the first input was flagged")
    for name, model in NOT_MONOTONE.items():
        power = {n: flags(tables(model, n, 100, rng))[:, 0].mean() for n in (100, 300, 1000)}
        print(f"  {name:22}", *(f"n={n}: {share:4.0%} " for n, share in power.items()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=400)
    main(parser.parse_args().repeats, np.random.default_rng(0))
