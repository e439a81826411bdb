"""The charts of a fuzzy analysis: membership functions, alpha-cuts over time, and p-boxes."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from uq.report import labels
from uq.report.chart import Chart, Legend, Panel, Size, View
from uq.report.plotting.facets import MAX_PANELS, Facet, by_output, choose_facets, facets_left_out
from uq.report.plotting.indexed import IndexedOutput, element_panels
from uq.report.plotting.time_series import MIN_TIMES
from uq.report.style import MUTED, PALETTE
from uq.runs import BASE
from uq.words import joined

MAX_TERMS = 6
"""With more terms in one panel, a reader could not tell them apart."""

_SHADE = 0.16
"""The opacity of one band. Nested bands add up to a darker colour."""

Colours = Mapping[str, str]


def charts(view: View) -> list[Chart]:
    table = view.tables["fuzzy"]
    colours = dict(zip(table["term"].unique()[:MAX_TERMS], PALETTE, strict=False))
    cuts = [view.tables[name] for name in ("fuzzy_cuts", "fuzzy_finer")]
    made = []
    for output, rows in by_output(table[table["centroid"].notna()]):
        own = pd.concat([part[part["output"] == output] for part in cuts])
        made.append(_memberships(rows, own.sort_values("alpha", kind="stable"), colours, view))
        if rows["time"].nunique() >= MIN_TIMES:
            made.append(_bands(rows, cuts[0][cuts[0]["output"] == output], colours, view))
    if (boxes := view.tables.get("fuzzy_pbox")) is not None:
        made += [_probability_boxes(rows, colours, view) for _, rows in by_output(boxes)]
    return [*made, _inputs(view)]


def indexed_charts(output: IndexedOutput) -> list[Chart]:
    return element_panels(output, ["membership", "bands", "pbox"], (3.4, 2.5))


def _memberships(rows: pd.DataFrame, cuts: pd.DataFrame, colours: Colours, view: View) -> Chart:
    facets = choose_facets(rows, MAX_PANELS)
    output = facets[0].output
    # A true-or-false output that never changes in one scenario is recognised from the others.
    only_0_and_1 = cuts[["low", "high"]].isin([0, 1]).all(axis=None)
    condition = only_0_and_1 and rows["possibility"].notna().any()

    def draw(facet: Facet, ax: Axes) -> None:
        for term, row in _terms(facet.rows, colours):
            own = facet.select(cuts[cuts["term"] == term])
            if condition:
                _draw_condition(ax, own, term, colours)
            else:
                values = np.concatenate([own["low"], own["high"][::-1]])
                levels = np.concatenate([own["alpha"], own["alpha"][::-1]])
                _draw_membership(ax, values, levels, colours[term])
                ax.plot(row["centroid"], [0], "^", color=colours[term], clip_on=False, zorder=4)
        _membership_axes(ax, _statistic_prefix(rows) + view.axis(output))
        _mark_doubt(ax, facet.rows)

    quantity = _statistic_prefix(rows, "the ") + output
    caption = f"How possible each value of {quantity} is, from 0 (ruled out) to 1. "
    caption += "Only 0 and 1 occur." if condition else "Triangles mark the centroids."
    terms = [term for term, _ in _terms(rows, colours)]
    legend: Legend = {labels.plain(t): Patch(color=colours[t]) for t in terms if terms != [BASE]}
    if not condition:
        legend["centroid"] = Line2D([], [], color=MUTED, marker="^", linestyle="")
    panels = [Panel(partial(draw, facet), facet.title(view)) for facet in facets]
    times = sum(facet.scenario == facets[0].scenario for facet in facets)
    columns = times if times > 1 else None
    caption = _full_caption(caption, rows, facets, view)
    return Chart("membership", caption, panels, output, _size(panels), columns, legend)


def _draw_membership(ax: Axes, values: ArrayLike, levels: ArrayLike, colour: str) -> None:
    ax.fill_between(values, levels, color=colour, alpha=_SHADE, linewidth=0)
    ax.plot(values, levels, color=colour)


def _draw_condition(ax: Axes, cuts: pd.DataFrame, term: str, colours: Colours) -> None:
    """Draw how possible it is that a true-or-false output is false, and that it is true."""
    width = 0.6 / max(3, len(colours))
    at = np.array([0, 1]) + (list(colours).index(term) - (len(colours) - 1) / 2) * width
    heights = [(cuts["alpha"] * found).max() for found in (cuts["low"] == 0, cuts["high"] == 1)]
    ax.bar(at, heights, width, color=colours[term])
    ax.set_xticks([0, 1], ["0 (false)", "1 (true)"])
    ax.set_xlim(-0.5, 1.5)


def _membership_axes(ax: Axes, label: str) -> None:
    ax.set_ylim(0, 1.04)
    ax.set_yticks([0, 0.5, 1], ["0", "0.5", "1"])
    ax.set(xlabel=label, ylabel="membership")
    if not ax.containers:  # The bars of a true-or-false output have their own two ticks.
        ax.locator_params(axis="x", nbins=4)


def _mark_doubt(ax: Axes, rows: pd.DataFrame) -> None:
    """Mark a panel whose rows have a note, so that it does not look surer than the table."""
    if rows["note"].fillna("").astype(bool).any():
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0}
        text = "in doubt: see the table's note"
        ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", style="italic", bbox=box)


def _bands(rows: pd.DataFrame, cuts: pd.DataFrame, colours: Colours, view: View) -> Chart:
    alphas = np.unique(cuts["alpha"])
    shown = np.unique(alphas[[0, len(alphas) // 2, -1]])
    output = str(rows["output"].iloc[0])
    scenarios = rows["scenario"].unique()[: _max_facets(rows, colours)]
    facets = [Facet(output, name, np.nan, rows[rows["scenario"] == name]) for name in scenarios]

    def draw(facet: Facet, term: str, own: pd.DataFrame, ax: Axes) -> None:
        bands = cuts[(cuts["scenario"] == facet.scenario) & cuts["alpha"].isin(shown)]
        for _, band in bands[bands["term"] == term].groupby("alpha"):
            ends = band["time"], band["low"], band["high"]
            ax.fill_between(*ends, color=colours[term], alpha=_SHADE, linewidth=0)
        ax.plot(own["time"], own["centroid"], color=colours[term])
        ax.update_datalim([(0, bands["low"].min()), (0, bands["high"].max())], updatex=False)
        ax.margins(x=0)
        ax.set(xlabel=view.time_axis(), ylabel=_statistic_prefix(rows) + view.axis(output))
        _mark_doubt(ax, own)

    caption = (
        f"The cuts of {_statistic_prefix(rows, 'the ')}{output} over time, at alpha = "
        f"{_format_alphas(shown)} from light to dark. The line joins the centroids. Each time is "
        "bounded by itself, so no single run need follow an edge or the line."
    )
    caption = _full_caption(caption, rows, facets, view)
    chart = _by_term("bands", caption, facets, draw, colours, view)
    colour = MUTED if len(colours) > 1 else PALETTE[0]
    legend: Legend = {
        f"cut at α = {alpha:.2g}": Patch(color=colour, alpha=1 - (1 - _SHADE) ** depth, linewidth=0)
        for depth, alpha in enumerate(shown, start=1)
        if ((cuts["alpha"] == alpha) & (cuts["high"] > cuts["low"])).any()
    }
    return replace(chart, legend=legend | {"centroid": Line2D([], [], color=colour)})


def _probability_boxes(rows: pd.DataFrame, colours: Colours, view: View) -> Chart:
    facets = choose_facets(rows, _max_facets(rows, colours))

    def draw(facet: Facet, term: str, own: pd.DataFrame, ax: Axes) -> None:
        for alpha, box in own.groupby("alpha"):
            ends = box["probability"], box["low"], box["high"]
            ax.fill_betweenx(*ends, color=colours[term], alpha=_SHADE, linewidth=0)
            for end in ends[1:] if alpha == 1 else ():
                ax.plot(end, ends[0], color=colours[term])
        ax.update_datalim([(facet.rows["low"].min(), 0), (facet.rows["high"].max(), 1)])
        ax.set(ylim=(0, 1), xlabel=view.axis(facet.output), ylabel="cumulative probability")
        ax.locator_params(axis="x", nbins=4)
        summary = facet.select(view.tables["fuzzy"])
        _mark_doubt(ax, summary[summary["term"] == term])

    caption = (
        f"Probability boxes of {facets[0].output}. Its distribution over the random inputs "
        "stays inside a band while the fuzzy inputs stay inside a cut: alpha = "
        f"{_format_alphas(np.unique(rows['alpha']))} from light to dark, with lines for the core. "
        "A band's slant comes from the random inputs, and its width from the fuzzy ones."
    )
    return _by_term("pbox", _full_caption(caption, rows, facets, view), facets, draw, colours, view)


def _max_facets(rows: pd.DataFrame, colours: Colours) -> int:
    """Return how many facets fit in a chart when each needs a panel for every term."""
    return MAX_PANELS // max(1, len(_terms(rows, colours)))


def _by_term(
    kind: str,
    caption: str,
    facets: list[Facet],
    draw: Callable[[Facet, str, pd.DataFrame, Axes], None],
    colours: Colours,
    view: View,
) -> Chart:
    """Return a chart with a panel for each term, because the bands of neighbours overlap."""
    panels = []
    for facet in facets:
        for term, own in _terms(facet.rows, colours):
            lines = facet.title(view), labels.title(scenario=term)
            panels.append(Panel(partial(draw, facet, term, own), "\n".join(filter(None, lines))))
    columns = 2 if len(colours) in (2, 4) else 3
    return Chart(kind, caption, panels, facets[0].output, _size(panels), columns)


def _size(panels: list[Panel]) -> Size:
    return (3.6, 2.7) if len(panels) > 1 else (4.8, 3.2)


def _inputs(view: View) -> Chart:
    def draw(name: str, rows: pd.DataFrame, ax: Axes) -> None:
        for index, (term, own) in enumerate(rows.groupby("term", sort=False)):
            colour, corners = PALETTE[index % len(PALETTE)], own["value"].to_numpy()[:4]
            # The line starts and ends on the axis, so that a vertical side is drawn too.
            values = [corners[0], *corners, corners[-1]]
            _draw_membership(ax, values, [0, *own["membership"][:4], 0], colour)
            text = labels.plain(str(term)[: labels.MAX_NAME_LENGTH])
            ax.text(corners[1:3].mean(), 1.03, text, color=colour, ha="center", va="bottom")
        _membership_axes(ax, view.axis(name))
        ax.set_ylim(0, 1.16)

    inputs = view.tables["fuzzy_inputs"].groupby("parameter", sort=False)
    panels = [Panel(partial(draw, name, rows)) for name, rows in inputs]
    caption = "The membership functions of the fuzzy inputs."
    return Chart("inputs", caption, panels, panel_size=(3.9, 2.4), columns=3)


def _full_caption(caption: str, rows: pd.DataFrame, facets: list[Facet], view: View) -> str:
    """Add to a caption what the chart leaves out."""
    terms = view.tables["fuzzy"]["term"].nunique()
    some = f"Only the first {MAX_TERMS} of {terms} terms are drawn." if terms > MAX_TERMS else ""
    return joined(caption, some, facets_left_out(rows, facets))


def _terms(rows: pd.DataFrame, colours: Colours) -> list[tuple[str, pd.DataFrame]]:
    """Return the name and rows of each linguistic term that is drawn."""
    return [(term, own) for term in colours if len(own := rows[rows["term"] == term])]


def _statistic_prefix(rows: pd.DataFrame, article: str = "") -> str:
    """Return words such as "mean of " if there are random inputs too, or else nothing."""
    statistic = next(iter(rows.get("statistic", pd.Series()).dropna()), "")
    return f"{article}{statistic} of " if statistic else ""


def _format_alphas(alphas: Iterable[float]) -> str:
    return ", ".join(f"{alpha:.3g}" for alpha in alphas)
