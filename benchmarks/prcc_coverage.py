"""Measure how often PRCC's 95 % intervals hold the truth on the pet study, and false alarms.

    python benchmarks/prcc_coverage.py [--repeats 2000]

The truth is the mean PRCC of two designs of 500,000 points. At 2000 repeats a coverage has a
standard error of 0.5 points, so 93 % is four standard errors from 95 %.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import uq
from uq.inputs.designs import latin_hypercube
from uq.inputs.parse import parse_distribution
from uq.inputs.space import Inputs

ROOT = Path(__file__).resolve().parents[1]
TARGET = 0.93
BATCH = 100_000


def pet_study():
    study = uq.load_study(ROOT / "studies" / "prcc_pet.toml")
    names = study.run(jobs=1, quiet=True)["prcc"]["parameter"].unique()
    values = uq.load_model(ROOT / "models" / "rabies_pet.toml").parameters
    return study, Inputs(
        {name: parse_distribution({"spread": 0.5}, values[name]) for name in names}
    )


def tables(study, inputs, n, repeats, rng):
    """The PRCC tables of independent designs, one below another."""
    found = []
    while len(found) < repeats:
        count = min(max(1, BATCH // n), repeats - len(found))
        designs = [latin_hypercube(inputs, n, rng) for _ in range(count)]
        outputs = study.evaluate(pd.concat(designs, ignore_index=True))[["R0", "R0_poster"]]
        for i, design in enumerate(designs):
            found.append(uq.prcc(design, outputs[i * n : (i + 1) * n].set_axis(design.index)))
    return pd.concat(found).set_index(["output", "parameter"])


def report_coverage(found, truth, n):
    expected = truth.reindex(found.index)
    held = (found["low"] <= expected) & (expected <= found["high"])
    coverage = held.groupby(level=["output", "parameter"]).mean()
    for output, shares in coverage.groupby(level="output"):
        print(
            f"{output} at {n:,} samples: coverage from {shares.min():.1%} ({shares.idxmin()[1]}) "
            f"to {shares.max():.1%} ({shares.idxmax()[1]}), mean {shares.mean():.1%}"
        )
    print(f"target, {TARGET:.0%} for each: {'met' if coverage.min() >= TARGET else 'MISSED'}")


def main(repeats, rng):
    study, inputs = pet_study()
    truth = tables(study, inputs, 500_000, 2, rng)["prcc"].groupby(level=[0, 1]).mean()
    for n, count in ((1000, repeats), (10_000, repeats // 20), (100_000, repeats // 200)):
        found = tables(study, inputs, n, max(count, 1), rng)
        if n == 1000:
            report_coverage(found, truth, n)
        alarms = found["note"].str.contains("not monotone").sum()
        print(f"{n:,} samples: {alarms} of {len(found):,} rows noted as not monotone")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=2000)
    main(parser.parse_args().repeats, np.random.default_rng(0))
