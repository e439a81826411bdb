"""The charts of an uncertainty analysis: fan charts, histograms, and intervals by scenario.

In all of them the outcomes are blue, and the mean with its confidence interval is vermilion.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from uq.arrays import Floats
from uq.report.chart import Chart, Legend, Panel, View
from uq.report.plotting import bars, facets, time_series
from uq.report.plotting.convergence import convergence_charts
from uq.report.plotting.element_values import scalar_chart, time_heat_maps
from uq.report.plotting.facets import KEYS, MAX_PANELS, by_output, pages, split, title_of
from uq.report.plotting.indexed import MAX_ELEMENT_PANELS, IndexedOutput, element_panels
from uq.report.plotting.sweeps import find_sweep
from uq.report.style import BLUE, VERMILION
from uq.words import joined, percent

_OUTER, _INNER, _CI = "#D3E6F2", "#92C2DF", "#EDB78D"
_OUTCOME_BANDS = (("low", "high", _OUTER), ("lower_quartile", "upper_quartile", _INNER))

_COLOURS_CAPTION = (
    "Blue shows where outcomes fall, and does not narrow with more samples. Orange is the mean "
    "with its confidence interval, which does narrow, and says nothing of a single outcome."
)
_EVENT_CAPTION = "An output that is 0 or 1 is drawn as a probability, with its confidence interval."


def charts(view: View) -> list[Chart]:
    table = view.tables["uncertainty_bands"]
    # A state that stays at 0 in one scenario looks like an event there, but not in the others.
    table = table.assign(probability=table.groupby("output")["probability"].transform("all"))
    long = time_series.is_long(table)
    series, scalars = _chart_groups(table[long], ["scenario", "output"]), table[~long]
    return [
        *(_fan_chart(suffix, parts, table, view) for suffix, parts in series),
        *_histograms(scalars[~scalars["probability"]], view),
        *(_long_sweep(scalars, view) or _intervals(scalars, view)),
        *convergence_charts(view, "uncertainty", "half-width (relative for a mean)"),
    ]


def indexed_charts(output: IndexedOutput) -> list[Chart]:
    rows = output.rows("uncertainty_bands")
    if rows.empty:
        return []
    level, event = percent(rows["confidence"].iloc[0]), rows["probability"].all()
    rows = rows.assign(probability=event, width=rows["high"] - rows["low"])
    columns = {"median": "the median", "width": f"the width of the {level} range of outcomes"}
    caption = (
        f"Outcomes of each element of {output.name}. A dot is the median, a box holds 50 % of "
        f"outcomes, and a line holds {level}. The table has the means."
    )
    if event:
        columns = {"mean": "the probability"}
        caption = (
            f"The probability that each element of {output.name} is true, with its {level} CI."
        )
    if not time_series.is_long(rows).all():
        return [scalar_chart(output, rows, columns, _draw_elements, caption)]
    if len(output.elements) * rows["scenario"].nunique() <= MAX_ELEMENT_PANELS:
        return element_panels(output, ["fan"])
    return [time_heat_maps(output, rows, columns)]


def _draw_elements(ax: Axes, rows: pd.DataFrame, x: Floats, width: float, colour: str) -> None:
    size = 4 if len(x) <= bars.MAX_BARS else 2
    centre, low, high = "median", "low", "high"
    if rows["probability"].all():
        centre, low, high = "mean", "mean_low", "mean_high"
        ax.set(ylabel="probability", ylim=(-0.03, 1.03))
    else:
        ax.use_sticky_edges = False
        bottom, top = rows["lower_quartile"], rows["upper_quartile"]
        ax.bar(x, top - bottom, 0.8 * width, bottom, color=colour, alpha=0.4, linewidth=0)
    ax.vlines(x, rows[low], rows[high], color=colour, linewidth=size / 4)
    ax.plot(x, rows[centre], "o", color=colour, markersize=size)


def _chart_groups(table: pd.DataFrame, keys: list[str]) -> Iterator[tuple[str, list[pd.DataFrame]]]:
    """Yield each chart's suffix and its panels' rows. With one scenario, outputs share a chart."""
    if table["scenario"].nunique() == 1:
        yield from pages(split(table, keys))
        return
    for output, rows in by_output(table):
        parts = split(rows, keys)
        if "time" not in keys or len(parts) <= MAX_PANELS:
            yield output, parts[:MAX_PANELS]
            continue
        for own in split(rows, ["time"]):
            suffix = f"{output} {own['time'].iloc[0]:g}" if own["time"].count() else output
            yield suffix, split(own, keys)[:MAX_PANELS]


def _legend(rows: pd.DataFrame, quartiles: bool = True) -> Legend:
    level = percent(rows["confidence"].iloc[0])
    what = "probability" if rows["probability"].all() else "mean"
    outcomes = {
        f"{level} of outcomes": Patch(color=_OUTER),
        **({"50 % of outcomes": Patch(color=_INNER)} if quartiles else {}),
        "median": Line2D([], [], color=BLUE),
    }
    mean = {what: Line2D([], [], color=VERMILION), f"{level} CI of the {what}": Patch(color=_CI)}
    return mean if what == "probability" else outcomes | mean


def _caption(opening: str, shown: pd.DataFrame, table: pd.DataFrame) -> str:
    count = shown["scenario"].nunique()
    return joined(
        opening,
        "" if shown["probability"].all() else _COLOURS_CAPTION,
        _EVENT_CAPTION if shown["probability"].any() else "",
        facets.scenarios_left_out(table, count) if count >= MAX_PANELS else "",
    )


def _fan_chart(suffix: str, parts: list[pd.DataFrame], table: pd.DataFrame, view: View) -> Chart:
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
            partial(_draw_fan, part, limits, view),
            time_series.title(*part[["output", "scenario"]].iloc[0]),
        )
        for part in parts
    ]
    caption = _caption(opening, shown, table)
    return Chart("fan", caption, panels, suffix, legend=_legend(shown))


def _extent(rows: pd.DataFrame) -> tuple[float, float]:
    ends = rows[["low", "high", "mean_low", "mean_high"]].to_numpy()
    return float(ends.min()), float(ends.max())


def _draw_fan(rows: pd.DataFrame, limits: tuple[float, float] | None, view: View, ax: Axes) -> None:
    times = rows["time"]
    if rows["probability"].iloc[0]:
        ax.set_ylabel("probability")
        limits = -0.03, 1.03
    else:
        ax.set_ylabel(view.axis(rows["output"].iloc[0]))
        for low, high, colour in _OUTCOME_BANDS:
            ax.fill_between(times, rows[low], rows[high], color=colour, linewidth=0)
        ax.plot(times, rows["median"], color=BLUE)
    ax.fill_between(times, rows["mean_low"], rows["mean_high"], color=_CI, linewidth=0)
    ax.plot(times, rows["mean"], color=VERMILION, linewidth=1)
    ax.margins(x=0)
    ax.set_xlabel(view.time_axis())
    if limits:
        ax.set_ylim(limits)


def _histograms(table: pd.DataFrame, view: View) -> Iterator[Chart]:
    bins = view.tables["uncertainty_histogram"]
    if table.empty or bins.empty:
        return
    for suffix, parts in _chart_groups(table.merge(bins, on=KEYS), KEYS):
        panels = [
            Panel(partial(_draw_histogram, part, view), title_of(part, view, with_scenario=True))
            for part in parts
        ]
        shown = pd.concat(parts)
        opening = "The share of runs at each value."
        if (outside := 1 - min(part["share"].sum() for part in parts)) > 1e-9:
            opening += f" Up to {100 * outside:.2g} % of runs lie beyond the axis."
        caption = _caption(opening, shown, table)
        yield Chart("histogram", caption, panels, suffix, legend=_legend(shown, quartiles=False))


def _draw_histogram(rows: pd.DataFrame, view: View, ax: Axes) -> None:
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
    mean_ci = np.clip([row["mean_low"], row["mean_high"]], edges[0], edges[-1])
    ax.axvspan(mean_ci[0], mean_ci[1], color=_CI, linewidth=0, alpha=0.8, zorder=1.5)
    ax.axvline(row["median"], color=BLUE)
    ax.axvline(row["mean"], color=VERMILION, linewidth=1)
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
    ax.set(xlabel=view.axis(row["output"]), ylabel="runs")


def _long_sweep(table: pd.DataFrame, view: View) -> list[Chart]:
    """Chart the intervals against a swept parameter, if there are too many for a row each."""
    scenarios = list(table["scenario"].unique())
    if len(scenarios) <= bars.MAX_BARS or not (sweep := find_sweep(scenarios, view)):
        return []
    event = table["probability"]
    rows = table.assign(
        value=table["median"].mask(event, table["mean"]),
        low=table["low"].mask(event, table["mean_low"]),
        high=table["high"].mask(event, table["mean_high"]),
        note="",
    )
    level = percent(table["confidence"].iloc[0])
    marks = joined(
        "" if event.all() else f"A point is the median, and its bar holds {level} of outcomes.",
        _EVENT_CAPTION if event.any() else "",
    )
    return sweep.charts("intervals", marks, split(rows, KEYS[1:]), view)


def _intervals(table: pd.DataFrame, view: View) -> Iterator[Chart]:
    """Yield charts with a row for each scenario. With only one, skip what a histogram shows."""
    scenarios = list(table["scenario"].unique()[: bars.MAX_BARS])
    shown = table[table["scenario"].isin(scenarios)]
    if len(scenarios) == 1:
        binned = shown["output"].isin(view.tables["uncertainty_histogram"]["output"])
        shown = shown[shown["probability"] | ~binned]
    for suffix, page in pages(split(shown, KEYS[1:])):
        panels = [
            Panel(partial(_draw_intervals, part, view), title_of(part, view, with_scenario=False))
            for part in page
        ]
        rows = pd.concat(page)
        width, height = bars.panel_size(scenarios, len(scenarios))
        size = width - (1 if len(panels) > 1 else -0.5), height
        caption = _caption("Each output in each scenario.", rows, table)
        yield Chart("intervals", caption, panels, suffix, size, legend=_legend(rows))


def _write_probabilities(ax: Axes, rows: pd.DataFrame) -> None:
    """Write each probability as text, because on the axis a rare event looks like none."""
    for y, (mean, low, high) in enumerate(rows[["mean", "mean_low", "mean_high"]].to_numpy()):
        digits = 3 if high - low > 1e-3 or mean < 0.5 else 6
        x, side = (high + 0.02, "left") if mean < 0.5 else (low - 0.02, "right")
        ax.text(x, y, f"{mean:.{digits}g}", ha=side, va="center", size=8)


def _draw_intervals(rows: pd.DataFrame, view: View, ax: Axes) -> None:
    y = np.arange(len(rows))
    bands = [("mean_low", "mean_high", _CI, 0.3)]
    if rows["probability"].iloc[0]:
        ax.set_xlabel("probability")
        ax.set_xlim(-0.03, 1.03)
        _write_probabilities(ax, rows)
    else:
        ax.set_xlabel(view.axis(rows["output"].iloc[0]))
        bands[:0] = [(*band, 0.6) for band in _OUTCOME_BANDS]
        ax.vlines(rows["median"], y - 0.3, y + 0.3, color=BLUE, zorder=2)
    ax.use_sticky_edges = False
    for low, high, colour, height in bands:
        ax.barh(y, rows[high] - rows[low], height, rows[low], color=colour, linewidth=0)
    ax.vlines(rows["mean"], y - 0.2, y + 0.2, color=VERMILION, zorder=3)
    limits = ax.get_xlim()
    bars.label_rows(ax, list(rows["scenario"]))
    ax.set_xlim(limits)
    ax.locator_params(axis="x", nbins=4)
