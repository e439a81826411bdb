"""Builds the result tables of one group's fit. docs/fit.md describes their columns."""

from contextlib import suppress
from dataclasses import asdict

import numpy as np
import pandas as pd

from uq.analysis.fit.bootstrap import simulate_data
from uq.analysis.fit.fit_one import GroupFit
from uq.analysis.fit.levenberg_marquardt import MAX_CELLS
from uq.analysis.fit.likelihoods import NegativeBinomial, Poisson
from uq.analysis.fit.residuals import overdispersion_test, pearson_residuals
from uq.arrays import Floats
from uq.errors import SettingError
from uq.runs import Runs

MAX_PLOTTED_DRAWS = 500
MAX_BAND_DRAWS = 400
MAX_SIMULATED_DATA_SETS = 2000
GRID_POINTS = 121
BAND_COLUMNS = ["low", "high", "data_low", "data_high"]


def estimates(fit: GroupFit) -> pd.DataFrame:
    return pd.DataFrame(map(asdict, fit.estimates)).drop(columns="issue")


def quality(fit: GroupFit) -> pd.DataFrame:
    optimum = fit.optimum
    parameters = len(optimum.unit) + len(fit.loss.dispersion_groups)
    row = {
        "observations": len(optimum.mean),
        "parameters": parameters,
        "sse": float(((fit.loss.observed - optimum.mean) ** 2).sum()),
        "log_likelihood": -optimum.deviance / 2,
        "aic": optimum.deviance + 2 * parameters,
        "converged": optimum.converged,
        "starts": optimum.starts,
        "starts_at_best": optimum.starts_at_best,
    }
    return pd.DataFrame([row])


def columns(fit: GroupFit) -> pd.DataFrame:
    """Return a row for each observed column, which says how widely it scatters about the fit."""
    optimum, loss, table = fit.optimum, fit.loss, []
    for name, rows in fit.predictor.columns.items():
        sse = float(((loss.observed - optimum.mean)[rows] ** 2).sum())
        row = {"output": name, "observations": int(rows.sum()), "sse": sse}
        if isinstance(loss, Poisson):
            row["dispersion"] = overdispersion_test(loss, optimum, rows)[0]
        elif isinstance(loss, NegativeBinomial):
            row["size"] = 1 / optimum.dispersion[rows][0]
        else:
            row["sd"] = np.sqrt(optimum.corrected_dispersion[rows][0])
        table.append(row)
    return pd.DataFrame(table)


def curve(fit: GroupFit) -> pd.DataFrame:
    """Return the fit and its bands at each observation. Only these runs of a fit are saved."""
    series = fit.predictor.series
    runs = _band_runs(fit, series.times, trial=False)
    table = {
        "output": np.array(list(fit.predictor.observed), dtype=object)[series.column],
        "time": series.time,
        "since": series.since,
        "observed": series.values,
        "fitted": fit.optimum.mean,
        **_bands(fit, fit.predictor.at_observations(runs)[runs.ok], fit.optimum.dispersion),
        "residual": pearson_residuals(fit.loss, fit.optimum),
    }
    return pd.DataFrame(table)


def smooth(fit: GroupFit) -> pd.DataFrame:
    """Return smooth curves for the columns with few times, except for counts per period."""
    series, parts = fit.predictor.series, []
    for column, rows in fit.predictor.columns.items():
        per_period = np.isfinite(series.since[rows]).any()
        if per_period or not 1 < len(np.unique(series.time[rows])) < GRID_POINTS / 2:
            continue
        times = np.linspace(series.time[rows].min(), series.time[rows].max(), GRID_POINTS)
        with suppress(SettingError):  # A Python model may give no times but those of the data.
            runs = _band_runs(fit, times, trial=True)
            means = np.broadcast_to(runs.values(column), (len(runs), len(times)))
            if runs.ok[0]:
                dispersion = np.full(len(times), fit.optimum.dispersion[rows][0])
                bands = _bands(fit, means[runs.ok], dispersion)
                parts.append(bands.assign(output=column, time=times, fitted=means[0]))
    empty = pd.DataFrame(columns=[*BAND_COLUMNS, "time", "fitted"], dtype=float)
    return pd.concat(parts, ignore_index=True) if parts else empty.assign(output="")


def _band_runs(fit: GroupFit, times: Floats, trial: bool) -> Runs:
    """Run the model at the best fit, and then at the first draws."""
    values = fit.box.values(np.vstack([fit.optimum.unit, fit.draws[:MAX_BAND_DRAWS]]))
    return fit.predictor.run(values, times, trial=trial)


def _bands(fit: GroupFit, means: Floats, dispersion: Floats) -> pd.DataFrame:
    """Return the confidence band of the curves in `means`, and the prediction band for new data."""
    count = min(MAX_SIMULATED_DATA_SETS, max(len(means), MAX_CELLS // len(dispersion)))
    repeated = np.resize(means, (count, len(dispersion)))
    new, _ = simulate_data(fit.loss, fit.optimum, repeated, dispersion, fit.rng)
    levels = [(1 - fit.confidence) / 2, (1 + fit.confidence) / 2]
    limits = np.vstack([np.quantile(each, levels, axis=0) for each in (means, new)])
    return pd.DataFrame(limits.T, columns=BAND_COLUMNS)


def draws(fit: GroupFit) -> pd.DataFrame:
    return pd.DataFrame(fit.box.values(fit.draws), columns=fit.box.names)


def pairs(fit: GroupFit) -> pd.DataFrame:
    """Return draws for the pair plot, in long form so that no parameter's name hides a column."""
    values = fit.box.values(fit.draws[:MAX_PLOTTED_DRAWS])
    names = np.repeat(np.array(fit.box.names, dtype=object), len(values))
    return pd.DataFrame({"parameter": names, "value": values.T.ravel()})


def profiles(fit: GroupFit) -> pd.DataFrame:
    """Return the points of each profile, with its cutoff, scale and bounds, for the figure."""
    box, rows = fit.box, []
    for branch in fit.optimum.branches:
        i = branch.index
        axes = branch.cutoff, box.log[i], box.low[i], box.high[i]
        finite = (point for point in branch.points if np.isfinite(point.delta_deviance))
        rows += [(box.names[i], box.values(p.unit)[i], p.delta_deviance, *axes) for p in finite]
    names = ["parameter", "value", "rise", "limit", "log", "lowest", "highest"]
    return pd.DataFrame(rows, columns=names).drop_duplicates(["parameter", "value"])
