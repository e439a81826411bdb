"""Combines the fits of all groups into tables, findings, warnings and calibrated scenarios."""

from collections.abc import Callable, Iterable, Iterator
from itertools import compress

import pandas as pd

from uq.analysis.core.base import CalibratedValues, Outcome, Problem
from uq.analysis.fit import tables
from uq.analysis.fit.bootstrap import too_narrow
from uq.analysis.fit.data.observations import FitData
from uq.analysis.fit.fit_one import GroupFit
from uq.analysis.fit.identifiability import EstimateIssue
from uq.analysis.fit.parameter_transform import MIN_WIDE_RATIO
from uq.analysis.fit.residuals import residual_warnings
from uq.analysis.fit.running_totals import running_total_warnings
from uq.analysis.fit.uncertain_inputs import input_warnings
from uq.runs import input_column
from uq.words import counted, listing, number, percent, truncated_list, where_each_holds

MIN_OBSERVATIONS_PER_PARAMETER = 3


def fit_outcome(fits: list[GroupFit], data: FitData, problem: Problem) -> Outcome:
    def stacked(table: Callable[[GroupFit], pd.DataFrame]) -> pd.DataFrame:
        parts = [_with_group(table(fit), fit.predictor.series.group) for fit in fits]
        return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)

    # The terminal shows only the first findings, so the note on how times were read goes second.
    findings = _by_group(fits, _findings)
    return Outcome(
        tables={
            "fit": stacked(tables.estimates),
            "fit_quality": stacked(tables.quality),
            "fit_columns": stacked(tables.columns),
            "fit_curve": stacked(tables.curve),
            "fit_draws": stacked(tables.draws),
        },
        figure_data={
            "fit_profiles": stacked(tables.profiles),
            "fit_smooth": stacked(tables.smooth),
            "fit_pairs": stacked(tables.pairs),
        },
        findings=findings[:1] + data.notes[:1] + findings[1:] + data.notes[1:],
        warnings=data.warnings + _by_group(fits, lambda fit: _warnings(fit, problem)),
        method=_method(fits),
        calibrated=[
            CalibratedValues(fit.predictor.series.group, fit.values, tables.draws(fit))
            for fit in fits
        ],
    )


def _with_group(table: pd.DataFrame, group: str) -> pd.DataFrame:
    if group:
        table = table.rename(columns={"group": input_column("group", ["group"])})
        table.insert(0, "group", group)
    return table


def _by_group(fits: list[GroupFit], messages: Callable[[GroupFit], Iterable[str]]) -> list[str]:
    """Return each message once, with the names of its groups unless it holds for all of them."""
    found = where_each_holds({fit.predictor.series.group: messages(fit) for fit in fits})
    return [f"[{'; '.join(names)}] {text}" if names else text for text, names in found.items()]


def _findings(fit: GroupFit) -> Iterator[str]:
    box, quality = fit.box, tables.quality(fit).iloc[0]
    if determined := truncated_list(
        f"{row.parameter} = {number(row.estimate)} ({number(row.low)} to {number(row.high)})"
        for row in fit.estimates
        if row.low <= row.high  # This is false if an end is missing.
    ):
        yield f"The data give {determined}."
    sse = "" if fit.loss.counts else f"SSE {quality['sse']:.6g}, "
    yield (
        f"{quality['observations']:,} observations: {sse}AIC {quality['aic']:.2f}. "
        f"{quality['starts_at_best']} of {quality['starts']} starts reached the best fit."
    )
    caps = (f"{name} = {cap:g}" for name, cap in zip(box.names, box.cap, strict=True))
    if cap := truncated_list(compress(caps, box.cap < box.largest)):
        yield f"No search started above {cap}, as larger values fitted no better in a first scan."


def _warnings(fit: GroupFit, problem: Problem) -> Iterator[str]:
    series, box = fit.predictor.series, fit.box
    yield from series.warnings
    yield from running_total_warnings(fit, problem)
    yield from input_warnings(fit, problem)
    yield from _search_warnings(fit)
    for i, row in enumerate(fit.estimates):
        # An estimate near 0, or one that the data leave open upward, says nothing about the scale.
        is_capped = box.cap[i] < box.largest[i]
        size = 0 if row.low < 0 < row.high else abs(row.estimate) if is_capped else row.high
        if (box.low[i] == 0 or is_capped) and 0 < size < box.largest[i] / MIN_WIDE_RATIO:
            yield (
                f"The estimate of {row.parameter} is many decades smaller than its bounds allow: "
                f"the bounds are [{box.low[i]:g}, {box.high[i]:g}]. Check its units, and narrow "
                "the bounds under `estimate` for a faster and surer search."
            )
    for issue in EstimateIssue:
        if names := [row.parameter for row in fit.estimates if row.issue is issue]:
            yield issue.value.format(listing(names))
    if len(series.values) < MIN_OBSERVATIONS_PER_PARAMETER * len(box):
        yield (
            f"There are only {len(series.values)} observations for "
            f"{counted(len(box), 'estimated parameter')}, so the intervals are rough, "
            "and a close fit says little."
        )
    yield from residual_warnings(fit.loss, fit.optimum, fit.predictor.columns)
    if problem.draws_wanted > len(fit.draws):
        yield (
            f"The fit made {len(fit.draws):,} draws, which a larger sample repeats, so the "
            "interval of a mean over it is too narrow. Set `draws` for more."
        )


def _search_warnings(fit: GroupFit) -> Iterator[str]:
    optimum, box, failures, runs = fit.optimum, fit.box, fit.predictor.failures, fit.predictor.runs
    if not optimum.converged:
        yield (
            "The fit did not converge, so its estimates, and all results at them, are in doubt. "
            "Raise `steps`, narrow the bounds, or estimate fewer parameters."
        )
        return
    if optimum.other_optima:
        values = zip(box.names, box.values(optimum.other_optima[0].unit), strict=True)
        yield (
            "The data allow several distinct optima. Besides the best, one is at "
            f"{', '.join(f'{name} = {value:.4g}' for name, value in values)}. The intervals and "
            "draws span them all; if only one makes sense, narrow the bounds to it."
        )
    if optimum.starts_at_best < 2:
        yield (
            "No two starts reached the best fit, so there may be a better one. Raise `starts`, "
            "or narrow the bounds."
        )
    if narrow := listing(compress(box.names, too_narrow(fit.draws, optimum, fit.confidence))):
        yield (
            f"The joint draws of {narrow} span much less than the profile allows, so the band "
            "and the intervals of [uncertainty] may be too narrow."
        )
    if failures.total() > 0.1 * runs:
        yield (
            f"The model failed at {percent(round(failures.total() / runs, 2))} of the points tried "
            f"({failures.most_common(1)[0][0]}), so a better fit may have been missed."
        )


def _method(fits: list[GroupFit]) -> str:
    first, box, loss = fits[0], fits[0].box, fits[0].loss
    bounds = listing(
        f"{name} ({low:g} to {high:g}{', on a log scale' if log else ''})"
        for name, low, high, log in zip(box.names, box.low, box.high, box.log, strict=True)
    )
    verb = "were" if len(box) > 1 else "was"
    each = ", for each group apart," if fits[0].predictor.series.group else ""
    return (
        f"{bounds} {verb} estimated{each} by {loss.description}, with a bounded "
        f"Levenberg-Marquardt search from {first.optimum.starts} starts, chosen from a Latin "
        f"hypercube and the model's own values ({sum(fit.predictor.runs for fit in fits):,} runs "
        "in all). Standard errors come from the Fisher information, and "
        f"{percent(first.confidence)} intervals from the profile likelihood (Raue et al. 2009). "
        f"{len(first.draws):,} joint draws came from a parametric bootstrap (Efron and Tibshirani "
        "1993), each refit being pulled weakly toward a random point within the bounds (after "
        "Oliver, He and Reynolds 1996), so that the draws spread over what the data leave open."
    )
