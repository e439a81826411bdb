"""Measure how often a fit warns of a running total, and what `cumulative` does for its intervals.

    python benchmarks/fit_running_totals.py [--repeats 20]

The data are Poisson counts from a synthetic SIR epidemic. Each series is fitted as it stands, by
least squares. A running total is fitted again as the warning advises. "Covered" is how often the
95 % interval of the recovery rate holds the truth, where an empty end excludes nothing.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from fit_coverage import SIR, outbreak

import uq

BETA, GAMMA, DAYS = 0.6, 0.25, 40
ADVICE = {"cumulative": {"y": True}, "loss": "negative_binomial"}


def daily_sir(contacts, gamma, times):
    """A Python model: the same epidemic in steps of one day."""
    states = [(762 + 0 * contacts, 1 + 0 * contacts)]
    for _ in range(DAYS):
        s, i = states[-1]
        new = -s * np.expm1(-contacts * i / 763)
        states.append((s - new, i * np.exp(-gamma) + new))
    s, i = np.array(states)[np.round(times).astype(int)].transpose(1, 2, 0)
    return {"S": s, "I": i}


def cases(model_file, rng):
    """Yield one data set of each case: its name, the model's keys, `observe`, days and values."""
    days = np.arange(DAYS + 1)
    stepped = daily_sir(np.array([BETA]), np.array([GAMMA]), days)
    for kind, keys, (s, i) in [
        ("model file", {"model": model_file}, outbreak(BETA, GAMMA, DAYS)),
        ("Python", {"model": daily_sir, "vectorized": True}, (stepped["S"][0], stepped["I"][0])),
    ]:
        for rows, corrections in [(4, 0), (10, 0), (40, 0), (40, 3)]:
            at = days[:: DAYS // rows]
            counts = rng.poisson(-np.diff(s[at]))
            totals = counts.cumsum()
            wrong = rng.choice(np.arange(10, 30), corrections, replace=False)
            totals[wrong] += counts[wrong + 1] + 5  # The next row corrects each of these.
            name = f"total, {rows} rows, {corrections} corrections"
            yield (kind, name), keys, "762 - S", at[1:], totals
        rising = days[2:17:2]
        yield (kind, "rising prevalence"), keys, "I", rising, rng.poisson(i[rising])
        new = rng.poisson(s[rising - 2] - s[rising])
        yield (kind, "rising incidence"), keys, "increase(-S)", rising, new


def fit(keys, observe, days, values, **options):
    """Return whether the fit warned of a running total, and whether it covered the truth."""
    table = {"data": {"day": days, "y": values}, "time": "day", "observe": {"y": observe}}
    table |= {"estimate": {"contacts": [0.1, 5], "gamma": [0.05, 2]}, "draws": 20, **options}
    results = uq.Study(**keys, fit=table).run(jobs=1, quiet=True)
    low, high = results["fit"].loc[1, ["low", "high"]]
    warned = any("looks like a running total" in text for text in results.warnings)
    return warned, not (low > GAMMA or high < GAMMA)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--repeats", type=int, default=20)
    repeats, rng, rows = parser.parse_args().repeats, np.random.default_rng(1), []
    warnings.simplefilter("ignore", uq.UQWarning)
    with tempfile.TemporaryDirectory() as folder:
        model_file = Path(folder) / "sir.toml"
        model_file.write_text(SIR, encoding="utf-8")
        for _ in range(repeats):
            for (model, name), *study in cases(model_file, rng):
                advised = fit(*study, **ADVICE)[1] if name.startswith("total") else np.nan
                rows.append((model, name, *fit(*study), float(advised)))
    columns = ["model", "data", "warned", "covered", "covered with `cumulative`"]
    counts = pd.DataFrame(rows, columns=columns).groupby(columns[:2], sort=False).sum(min_count=1)
    print(f"Of {repeats} data sets in each case:")
    print(counts.to_string(na_rep="", float_format="{:.0f}".format))


if __name__ == "__main__":
    main()
