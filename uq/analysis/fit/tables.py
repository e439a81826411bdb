"""Builds the result tables of one group's fit. docs/fit.md describes their columns."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from uq.analysis.fit.fit_one import GroupFit
from uq.analysis.fit.likelihoods import NegativeBinomial, Poisson
from uq.analysis.fit.residuals import overdispersion_test, pearson_residuals

MAX_PLOTTED_DRAWS = 500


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
    series = fit.predictor.series
    table = {
        "output": np.array(list(fit.predictor.observed), dtype=object)[series.column],
        "time": series.time,
        "since": series.since,
        "observed": series.values,
        "fitted": fit.optimum.mean,
        **fit.bands,
        "residual": pearson_residuals(fit.loss, fit.optimum),
    }
    return pd.DataFrame(table)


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
