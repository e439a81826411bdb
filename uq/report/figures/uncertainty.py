"""The charts of an uncertainty analysis: fans, histograms, and scenarios side by side.

In all of them the outcomes are blue, and the mean with its confidence interval is vermilion.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from uq.report import labels
from uq.report.chart import Chart, Panel, View, grid_columns
from uq.report.plotting import bars, time_series
from uq.report.plotting.convergence import convergence_charts
from uq.report.plotting.facets import KEYS, by_output
from uq.report.style import BLUE, VERMILION
from uq.words import joined, percent

_OUTER, _INNER, _SURE = "#D3E6F2", "#92C2DF", "#EDB78D"

_TWO_INTERVALS = (
    "Blue shows where outcomes fall, and does not narrow with more samples. Orange is the mean "
    "with its confidence interval, which does narrow, and says nothing of a single outcome."
)
_PROBABILITY = "An output that is 0 or 1 is drawn as a probability, with its confidence interval."


def charts(view: View) -> list[Chart]:
    table = view.tables["uncertainty_bands"]
    # A state that stays at 0 in one scenario looks like an event there, but not in the others.
    table = table.assign(probability=table.groupby("output")["probability"].transform("all"))
    long = time_series.is_long(table)
    numbers = table[~long]
    return [
        *(_fan(subject, parts, table, view) for subject, parts in _lots(table[long], KEYS[:2])),
        *_histograms(numbers[~numbers["probability"]], view),
        *_intervals(numbers, view),
        *convergence_charts(view, "uncertainty", "half-width (relative for a mean)"),
    ]


def _lots(table: pd.DataFrame, keys: list[str]) -> Iterator[tuple[str, list[pd.DataFrame]]]:
    """Each chart's subject and its panels' rows. With one scenario, outputs share a chart."""
    if table["scenario"].nunique() == 1:
        yield from time_series.pages(time_series.split(table, keys))
        return
    for output, rows in by_output(table):
        parts = time_series.split(rows, keys)
        if "time" not in keys or len(parts) <= time_series.MAX_PANELS:
            yield output, parts[: time_series.MAX_PANELS]
            continue
        for own in time_series.split(rows, ["time"]):
            subject = f"{output} {own['time'].iloc[0]:g}" if own["time"].count() else output
            yield subject, time_series.split(own, keys)[: time_series.MAX_PANELS]


def _legend(rows: pd.DataFrame, quartiles: bool = True) -> dict[str, Artist]:
    level = percent(rows["confidence"].iloc[0])
    what = "probability" if rows["probability"].all() else "mean"
    outcomes = {
        f"{level} of outcomes": Patch(color=_OUTER),
        **({"50 % of outcomes": Patch(color=_INNER)} if quartiles else {}),
        "median": Line2D([], [], color=BLUE),
    }
    mean = {what: Line2D([], [], color=VERMILION), f"{level} CI of the {what}": Patch(color=_SURE)}
    return mean if what == "probability" else outcomes | mean


def _caption(opening: str, shown: pd.DataFrame, table: pd.DataFrame) -> str:
    sentences = [
        opening,
        _TWO_INTERVALS * (not shown["probability"].all()),
        _PROBABILITY * bool(shown["probability"].any()),
    ]
    count = shown["scenario"].nunique()
    left_out = (
        time_series.scenarios_left_out(table, count) if count >= time_series.MAX_PANELS else ""
    )
    return joined(*sentences, left_out)


def _fan(subject: str, parts: list[pd.DataFrame], table: pd.DataFrame, view: View) -> Chart:
    shown = pd.concat(parts)
    opening, limits = "Outcomes against time; each band holds at each time on its own.", None
    if shown["scenario"].nunique() > 1 and not shown["probability"].any():
        # One scale lets the eye compare scenarios, unless it would flatten one of them.
        low, high = _extent(shown)
        if min(np.ptp(_extent(part)) for part in parts) >= 0.1 * (high - low) > 0:
            limits = low - 0.04 * (high - low), high + 0.04 * (high - low)
        else:
            opening += " Each panel has its own scale."
    panels = [
        Panel(
            partial(_draw_fan, rows=part, limits=limits, view=view),
            time_series.title(*part[["output", "scenario"]].iloc[0]),
        )
        for part in parts
    ]
    caption = _caption(opening, shown, table)
    return Chart("fan", caption, panels, subject, *time_series.grid(panels), legend=_legend(shown))


def _extent(rows: pd.DataFrame) -> tuple[float, float]:
    ends = rows[["low", "high", "mean_low", "mean_high"]].to_numpy()
    return float(ends.min()), float(ends.max())


def _draw_fan(ax: Axes, rows: pd.DataFrame, limits: tuple[float, float] | None, view: View) -> None:
    times = rows["time"]
    if rows["probability"].iloc[0]:
        ax.set_ylabel("probability")
        limits = -0.03, 1.03
    else:
        ax.set_ylabel(view.axis(rows["output"].iloc[0]))
        ax.fill_between(times, rows["low"], rows["high"], color=_OUTER, linewidth=0)
        ax.fill_between(
            times, rows["lower_quartile"], rows["upper_quartile"], color=_INNER, linewidth=0
        )
        ax.plot(times, rows["median"], color=BLUE)
    ax.fill_between(times, rows["mean_low"], rows["mean_high"], color=_SURE, linewidth=0)
    ax.plot(times, rows["mean"], color=VERMILION, linewidth=1)
    ax.margins(x=0)
    ax.set_xlabel(labels.time_axis(view.time_unit))
    if limits:
        ax.set_ylim(limits)


def _histograms(table: pd.DataFrame, view: View) -> Iterator[Chart]:
    bins = view.tables["uncertainty_histogram"]
    if table.empty or bins.empty:
        return
    for subject, parts in _lots(table.merge(bins, on=KEYS), KEYS):
        panels = [
            Panel(
                partial(_draw_histogram, rows=part, view=view),
                time_series.moment_title(part, view.time_unit, scenario=True),
            )
            for part in parts
        ]
        shown = pd.concat(parts)
        opening = "The share of runs at each value."
        if (outside := 1 - min(part["share"].sum() for part in parts)) > 1e-9:
            opening += f" Up to {100 * outside:.2g} % of runs lie beyond the axis."
        yield Chart(
            *("histogram", _caption(opening, shown, table), panels, subject),
            *time_series.grid(panels),
            legend=_legend(shown, quartiles=False),
        )


def _draw_histogram(ax: Axes, rows: pd.DataFrame, view: View) -> None:
    row, edges = rows.iloc[0], np.append(rows["left"], rows["right"].iloc[-1])
    if row["logarithmic"]:
        ax.set_xscale("log")
        ax.locator_params(axis="x", numticks=4)
    else:
        ax.locator_params(axis="x", nbins=4)
    ax.stairs(rows["share"], edges, fill=True, color=_INNER, zorder=1)
    ax.margins(x=0.03)
    ax.set_xlim(ax.get_xlim())
    ax.axvspan(row["low"], row["high"], color=_OUTER, linewidth=0, zorder=0)
    sure = np.clip([row["mean_low"], row["mean_high"]], edges[0], edges[-1])
    ax.axvspan(sure[0], sure[1], color=_SURE, linewidth=0, alpha=0.8, zorder=1.5)
    ax.axvline(row["median"], color=BLUE)
    ax.axvline(row["mean"], color=VERMILION, linewidth=1)
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
    ax.set(xlabel=view.axis(row["output"]), ylabel="runs")


def _intervals(table: pd.DataFrame, view: View) -> Iterator[Chart]:
    """A row a scenario. With one scenario, only for what has no histogram to say the same."""
    scenarios = list(table["scenario"].unique()[: bars.MAX_BARS])
    shown = table[table["scenario"].isin(scenarios)]
    if len(scenarios) == 1:
        binned = shown["output"].isin(view.tables["uncertainty_histogram"]["output"])
        shown = shown[shown["probability"] | ~binned]
    for subject, page in time_series.pages(time_series.split(shown, KEYS[1:])):
        panels = [
            Panel(
                partial(_draw_intervals, rows=part, view=view),
                time_series.moment_title(part, view.time_unit, scenario=False),
            )
            for part in page
        ]
        rows = pd.concat(page)
        width, height = bars.panel_size(scenarios, len(scenarios))
        size = width - (1 if len(panels) > 1 else -0.5), height
        caption = _caption("Each output in each scenario.", rows, table)
        yield Chart(
            "intervals", caption, panels, subject, size, grid_columns(panels), _legend(rows)
        )


def _write_probabilities(ax: Axes, rows: pd.DataFrame) -> None:
    """On an axis from 0 to 1, a rare event cannot be told from none."""
    for place, (mean, low, high) in enumerate(rows[["mean", "mean_low", "mean_high"]].to_numpy()):
        digits = 3 if high - low > 1e-3 or mean < 0.5 else 6
        x, side = (high + 0.02, "left") if mean < 0.5 else (low - 0.02, "right")
        ax.text(x, place, f"{mean:.{digits}g}", ha=side, va="center", size=8)


def _draw_intervals(ax: Axes, rows: pd.DataFrame, view: View) -> None:
    places = np.arange(len(rows))
    bands = [("mean_low", "mean_high", _SURE, 0.3)]
    if rows["probability"].iloc[0]:
        ax.set_xlabel("probability")
        ax.set_xlim(-0.03, 1.03)
        _write_probabilities(ax, rows)
    else:
        ax.set_xlabel(view.axis(rows["output"].iloc[0]))
        bands[:0] = [
            ("low", "high", _OUTER, 0.6),
            ("lower_quartile", "upper_quartile", _INNER, 0.6),
        ]
        ax.vlines(rows["median"], places - 0.3, places + 0.3, color=BLUE, zorder=2)
    ax.use_sticky_edges = False
    for low, high, colour, height in bands:
        ax.barh(places, rows[high] - rows[low], height, rows[low], color=colour, linewidth=0)
    ax.vlines(rows["mean"], places - 0.2, places + 0.2, color=VERMILION, zorder=3)
    limits = ax.get_xlim()
    bars.label_rows(ax, list(rows["scenario"]))
    ax.set_xlim(limits)
    ax.locator_params(axis="x", nbins=4)
