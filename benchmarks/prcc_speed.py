"""Time `uq.prcc`, intervals and checks included, beside OpenTURNS' bare coefficients.

    python benchmarks/prcc_speed.py            100,000 runs of 24 inputs
    python benchmarks/prcc_speed.py --large    also a million runs by 101 times

Needs the `benchmark` extra. The data are synthetic. Times are CPU seconds, the best of several,
so set OMP_NUM_THREADS=1 to keep idle threads out of them.
"""

import argparse
import time
import tracemalloc

import numpy as np
import openturns as ot
import pandas as pd
from scipy.stats import rankdata

from uq.analysis.prcc.api import prcc
from uq.analysis.prcc.outcome import prcc_outcome
from uq.runs import Runs, all_ok

TARGET = 10


def best_of(repeats, work):
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), np.asarray(result)


def bare_inverse(X, y):
    precision = np.linalg.inv(np.corrcoef(rankdata(np.c_[X, y], axis=0), rowvar=False))
    return -precision[-1, :-1] / np.sqrt(np.diag(precision)[:-1] * precision[-1, -1])


def beside_openturns(rng):
    X = rng.random((100_000, 24))
    y = np.exp(X @ (-0.8) ** np.arange(24)) + X[:, 0] * X[:, 1]
    samples = ot.Sample(X), ot.Sample(y[:, None])
    theirs, expected = best_of(3, lambda: ot.CorrelationAnalysis(*samples).computePRCC())
    print(f"{'OpenTURNS ' + ot.__version__:28}{theirs:7.3f} s")
    ratios = {}
    for name, work in {
        "SciPy ranks and an inverse": lambda: bare_inverse(X, y),
        "uq.prcc": lambda: prcc(X, y)["prcc"],
    }.items():
        seconds, found = best_of(7, work)
        np.testing.assert_allclose(found, expected, atol=1e-9)
        ratios[name] = theirs / seconds
        print(f"{name:28}{seconds:7.3f} s  {ratios[name]:5.1f} times as fast")
    print(f"target, {TARGET} times: {'met' if ratios['uq.prcc'] >= TARGET else 'MISSED'}")


def large_time_series(rng, n=1_000_000, k=22):
    points = pd.DataFrame({f"x{j}": rng.random(n) for j in range(k)})
    early, late = (points.to_numpy() @ rng.normal(size=(k, 2))).T
    times = np.linspace(0, 5, 101)
    runs = Runs(points, all_ok(n), {"y": times}, lambda _, c: (early + times[c, None] * late).T)
    tracemalloc.start()
    seconds, _ = best_of(1, lambda: len(prcc_outcome(runs).tables["prcc"]))
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    print(f"{n:,} runs, {k} inputs, 101 times: {seconds:.1f} s, {peak:.0f} MB beyond the points")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--large", action="store_true")
    large = parser.parse_args().large
    beside_openturns(np.random.default_rng(0))
    if large:
        large_time_series(np.random.default_rng(0))
