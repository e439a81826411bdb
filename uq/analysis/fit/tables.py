"""The fit of one group as tables."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from uq.analysis.fit.fit_one import GroupFit
from uq.analysis.fit.likelihoods import NegativeBinomial, Poisson
from uq.analysis.fit.multistart import SAME_FIT
from uq.analysis.fit.residuals import dispersion, pearson

SHOWN_DRAWS = 500


def estimates(fit: GroupFit) -> pd.DataFrame:
    return pd.DataFrame(map(asdict, fit.verdicts)).drop(columns="doubt")


def quality(fit: GroupFit) -> pd.DataFrame:
    optimum, loss = fit.optimum, fit.objective.loss
    parameters = len(optimum.unit) + len(loss.parts)
    row = {
        "observations": len(optimum.mean),
        "parameters": parameters,
        "sse": float(((loss.observed - optimum.mean) ** 2).sum()),
        "log_likelihood": -optimum.deviance / 2,
        "aic": optimum.deviance + 2 * parameters,
        "converged": optimum.converged,
        "starts": len(optimum.starts),
        "starts_at_best": int((optimum.starts < SAME_FIT).sum()),
    }
    return pd.DataFrame([row])


def columns(fit: GroupFit) -> pd.DataFrame:
    """How each observed column scatters about the fit."""
    optimum, loss, series = fit.optimum, fit.objective.loss, fit.curve.series
    rows = []
    for index in np.unique(series.column):
        own = series.column == index
        spread = optimum.spread[own][0]
        row = {
            "output": list(fit.curve.observed)[index],
            "observations": int(own.sum()),
            "sse": float(((loss.observed - optimum.mean)[own] ** 2).sum()),
        }
        if isinstance(loss, Poisson):
            row["dispersion"] = dispersion(loss, optimum, own)[0]
        elif isinstance(loss, NegativeBinomial):
            row["size"] = 1 / spread
        else:
            row["sd"] = np.sqrt(spread * len(own) / optimum.freedom)
        rows.append(row)
    return pd.DataFrame(rows)


def curve(fit: GroupFit) -> pd.DataFrame:
    series = fit.curve.series
    return pd.DataFrame(
        {
            "output": np.array(list(fit.curve.observed), dtype=object)[series.column],
            "time": series.time,
            "since": series.since,
            "observed": series.values,
            "fitted": fit.optimum.mean,
            **fit.band,
            "residual": pearson(fit.objective.loss, fit.optimum),
        }
    )


def draws(fit: GroupFit) -> pd.DataFrame:
    box = fit.objective.box
    return pd.DataFrame(box.values(fit.draws), columns=box.names)


def pairs(fit: GroupFit) -> pd.DataFrame:
    """Some draws in long form, so that no parameter's name can clash with a column's."""
    box = fit.objective.box
    values = box.values(fit.draws[:SHOWN_DRAWS])
    names = np.repeat(np.array(box.names, dtype=object), len(values))
    return pd.DataFrame({"parameter": names, "value": values.T.ravel()})


def profiles(fit: GroupFit) -> pd.DataFrame:
    box, optimum = fit.objective.box, fit.optimum
    rows = [
        (box.names[i], box.values(stop.unit)[i], stop.rise, optimum.limit, box.log[i], *bounds)
        for side in optimum.sides
        for i in [side.index]
        for bounds in [(box.low[i], box.high[i])]
        for stop in side.stops
        if np.isfinite(stop.rise)
    ]
    names = ["parameter", "value", "rise", "limit", "log", "lowest", "highest"]
    return pd.DataFrame(rows, columns=names).drop_duplicates(["parameter", "value"])
