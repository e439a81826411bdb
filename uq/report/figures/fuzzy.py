"""The charts of a fuzzy analysis: membership functions, cuts over time, probability boxes."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from uq.report import labels
from uq.report.chart import Chart, Panel, View, grid_columns
from uq.report.plotting.facets import Slice, by_output, choose_slices, left_out
from uq.report.plotting.time_series import MAX_PANELS, MIN_TIMES
from uq.report.style import MUTED, PALETTE
from uq.runs import BASE
from uq.words import joined

MAX_TERMS = 6
"""In one panel. More could not be told apart."""

_SHADE = 0.16

Colours = Mapping[str, str]


def charts(view: View) -> list[Chart]:
    """For each output its membership functions, bands and probability boxes; then the inputs."""
    table = view.tables["fuzzy"]
    colours = dict(zip(table["term"].unique()[:MAX_TERMS], PALETTE, strict=False))
    cuts = [view.tables[name] for name in ("fuzzy_cuts", "fuzzy_finer")]
    made = []
    for output, rows in by_output(table[table["centroid"].notna()]):
        own = pd.concat([part[part["output"] == output] for part in cuts])
        made.append(_memberships(rows, own.sort_values("alpha", kind="stable"), colours, view))
        if rows["time"].nunique() >= MIN_TIMES:
            made.append(_bands(rows, cuts[0][cuts[0]["output"] == output], colours, view))
    for _, rows in by_output(view.tables["fuzzy_pbox"]) if "fuzzy_pbox" in view.tables else ():
        made.append(_boxes(rows, colours, view))
    return [*made, _inputs(view)]


def _memberships(rows: pd.DataFrame, cuts: pd.DataFrame, colours: Colours, view: View) -> Chart:
    slices = choose_slices(rows, MAX_PANELS)
    # In a scenario where a condition never changes, nothing shows it to be one.
    condition = rows["possibility"].notna().any() and cuts[["low", "high"]].isin([0, 1]).all(
        axis=None
    )

    def draw(piece: Slice, ax: Axes) -> None:
        for term, row in _terms(piece.rows, colours):
            own = piece.select(cuts[cuts["term"] == term])
            if condition:
                _draw_condition(ax, own, term, colours)
            else:
                values = np.concatenate([own["low"], own["high"][::-1]])
                levels = np.concatenate([own["alpha"], own["alpha"][::-1]])
                _draw_membership(ax, values, levels, colours[term])
                ax.plot(row["centroid"], [0], "^", color=colours[term], clip_on=False, zorder=4)
        _membership_axes(ax, _quantity(rows, view))
        _flag(ax, piece.rows)

    what = f"How possible each value of {_words(rows)} is, from 0 (ruled out) to 1. "
    caption = what + ("Only 0 and 1 occur." if condition else "Triangles mark the centroids.")
    legend = _legend(rows, colours)
    if not condition:
        legend["centroid"] = Line2D([], [], color=MUTED, marker="^", linestyle="")
    panels = [Panel(partial(draw, piece), piece.title(view.time_unit)) for piece in slices]
    times = sum(piece.scenario == slices[0].scenario for piece in slices)
    columns = times if times > 1 else grid_columns(panels)
    caption = _completed(caption, rows, slices, view)
    return Chart("membership", caption, panels, slices[0].output, _size(panels), columns, legend)


def _draw_membership(ax: Axes, values: ArrayLike, levels: ArrayLike, c: str) -> None:
    ax.fill_between(values, levels, color=c, alpha=_SHADE, linewidth=0)
    ax.plot(values, levels, color=c)


def _draw_condition(ax: Axes, cuts: pd.DataFrame, term: str, colours: Colours) -> None:
    width = 0.6 / max(3, len(colours))
    at = np.array([0, 1]) + (list(colours).index(term) - (len(colours) - 1) / 2) * width
    heights = [(cuts["alpha"] * found).max() for found in (cuts["low"] == 0, cuts["high"] == 1)]
    ax.bar(at, heights, width, color=colours[term])
    ax.set_xticks([0, 1], ["0 (false)", "1 (true)"])
    ax.set_xlim(-0.5, 1.5)


def _membership_axes(ax: Axes, label: str) -> None:
    ax.set_ylim(0, 1.04)
    ax.set_yticks([0, 0.5, 1], ["0", "0.5", "1"])
    ax.set_xlabel(label)
    ax.set_ylabel("membership")
    _few_ticks(ax)


def _few_ticks(ax: Axes) -> None:
    if not ax.containers:  # Bars have their own two.
        ax.locator_params(axis="x", nbins=4)


def _flag(ax: Axes, rows: pd.DataFrame) -> None:
    """A figure must not look surer than its table."""
    if rows["note"].fillna("").astype(bool).any():
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0}
        text = "in doubt: see the table's note"
        ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", style="italic", bbox=box)


def _bands(rows: pd.DataFrame, cuts: pd.DataFrame, colours: Colours, view: View) -> Chart:
    alphas = np.unique(cuts["alpha"])
    shown = np.unique(alphas[[0, len(alphas) // 2, -1]])
    output = str(rows["output"].iloc[0])
    scenarios = rows["scenario"].unique()[: _room(rows, colours)]
    slices = [Slice(output, name, np.nan, rows[rows["scenario"] == name]) for name in scenarios]

    def draw(piece: Slice, term: str, own: pd.DataFrame, ax: Axes) -> None:
        bands = cuts[(cuts["scenario"] == piece.scenario) & cuts["alpha"].isin(shown)]
        for _, band in bands[bands["term"] == term].groupby("alpha"):
            ends = band["time"], band["low"], band["high"]
            ax.fill_between(*ends, color=colours[term], alpha=_SHADE, linewidth=0)
        ax.plot(own["time"], own["centroid"], color=colours[term])
        ax.update_datalim([(0, bands["low"].min()), (0, bands["high"].max())], updatex=False)
        ax.margins(x=0)
        ax.set_xlabel(labels.time_axis(view.time_unit))
        ax.set_ylabel(_quantity(rows, view))
        _flag(ax, own)

    caption = (
        f"The cuts of {_words(rows)} over time, at alpha = {_listed(shown)} from light to dark. "
        "The line joins the centroids. Each time is bounded by itself, so no single run need "
        "follow an edge or the line."
    )
    chart = _by_term("bands", _completed(caption, rows, slices, view), slices, draw, colours, view)
    colour = MUTED if len(colours) > 1 else PALETTE[0]
    legend: dict[str, Artist] = {
        f"cut at α = {alpha:.2g}": Patch(color=colour, alpha=1 - (1 - _SHADE) ** depth, linewidth=0)
        for depth, alpha in enumerate(shown, start=1)
        if ((cuts["alpha"] == alpha) & (cuts["high"] > cuts["low"])).any()
    }
    return replace(chart, legend=legend | {"centroid": Line2D([], [], color=colour)})


def _boxes(rows: pd.DataFrame, colours: Colours, view: View) -> Chart:
    slices = choose_slices(rows, _room(rows, colours))

    def draw(piece: Slice, term: str, own: pd.DataFrame, ax: Axes) -> None:
        for alpha, box in own.groupby("alpha"):
            ends = box["probability"], box["low"], box["high"]
            ax.fill_betweenx(*ends, color=colours[term], alpha=_SHADE, linewidth=0)
            for end in ends[1:] if alpha == 1 else ():
                ax.plot(end, ends[0], color=colours[term])
        ax.update_datalim([(piece.rows["low"].min(), 0), (piece.rows["high"].max(), 1)])
        ax.set_ylim(0, 1)
        ax.set_xlabel(view.axis(piece.output))
        ax.set_ylabel("cumulative probability")
        _few_ticks(ax)
        summary = piece.select(view.tables["fuzzy"])
        _flag(ax, summary[summary["term"] == term])

    caption = (
        f"Probability boxes of {slices[0].output}. Its distribution over the random inputs "
        "stays inside a band while the fuzzy inputs stay inside a cut: alpha = "
        f"{_listed(np.unique(rows['alpha']))} from light to dark, with lines for the core. A "
        "band's slant comes from the random inputs, and its width from the fuzzy ones."
    )
    return _by_term("pbox", _completed(caption, rows, slices, view), slices, draw, colours, view)


def _room(rows: pd.DataFrame, colours: Colours) -> int:
    """For how many scenarios and times there is room, at a panel for each term."""
    return MAX_PANELS // max(1, len(_terms(rows, colours)))


def _by_term(
    kind: str,
    caption: str,
    slices: list[Slice],
    draw: Callable[[Slice, str, pd.DataFrame, Axes], None],
    colours: Colours,
    view: View,
) -> Chart:
    """A panel for each term, since the bands of neighbouring terms overlap."""
    panels = []
    for piece in slices:
        for term, own in _terms(piece.rows, colours):
            lines = piece.title(view.time_unit), labels.title(scenario=term)
            panels.append(Panel(partial(draw, piece, term, own), "\n".join(filter(None, lines))))
    columns = 2 if len(colours) in (2, 4) else 3
    return Chart(kind, caption, panels, slices[0].output, _size(panels), columns)


def _size(panels: list[Panel]) -> tuple[float, float]:
    return (3.6, 2.7) if len(panels) > 1 else (4.8, 3.2)


def _inputs(view: View) -> Chart:
    def draw(ax: Axes, name: str, rows: pd.DataFrame) -> None:
        for index, (term, own) in enumerate(rows.groupby("term", sort=False)):
            colour, corners = PALETTE[index % len(PALETTE)], own["value"].to_numpy()[:4]
            # The line starts and ends on the axis, so that a shoulder shows its edge.
            values = [corners[0], *corners, corners[-1]]
            _draw_membership(ax, values, [0, *own["membership"][:4], 0], colour)
            text = labels.plain(str(term)[: labels.MAX_NAME_LENGTH])
            ax.text(corners[1:3].mean(), 1.03, text, color=colour, ha="center", va="bottom")
        _membership_axes(ax, view.axis(name))
        ax.set_ylim(0, 1.16)

    panels = [
        Panel(partial(draw, name=str(name), rows=rows))
        for name, rows in view.tables["fuzzy_inputs"].groupby("parameter", sort=False)
    ]
    return Chart("inputs", "The membership functions of the fuzzy inputs.", panels, "", (3.9, 2.4))


def _completed(caption: str, rows: pd.DataFrame, slices: list[Slice], view: View) -> str:
    """The caption, and what the chart leaves out."""
    terms = view.tables["fuzzy"]["term"].nunique()
    some = f"Only the first {MAX_TERMS} of {terms} terms are drawn." * (terms > MAX_TERMS)
    return joined(caption, some, left_out(rows, slices))


def _terms(rows: pd.DataFrame, colours: Colours) -> list[tuple[str, pd.DataFrame]]:
    return [(term, own) for term in colours if len(own := rows[rows["term"] == term])]


def _legend(rows: pd.DataFrame, colours: Colours) -> dict[str, Artist]:
    terms = [term for term, _ in _terms(rows, colours)]
    return {labels.plain(term): Patch(color=colours[term]) for term in terms if terms != [BASE]}


def _statistic(rows: pd.DataFrame) -> str:
    """Empty where no scenario has a random input."""
    return str(next(iter(rows["statistic"].dropna()), "")) if "statistic" in rows else ""


def _words(rows: pd.DataFrame) -> str:
    statistic = _statistic(rows)
    return f"the {statistic} of " * bool(statistic) + str(rows["output"].iloc[0])


def _quantity(rows: pd.DataFrame, view: View) -> str:
    output, statistic = str(rows["output"].iloc[0]), _statistic(rows)
    return f"{statistic} of " * bool(statistic) + view.axis(output)


def _listed(alphas: Iterable[float]) -> str:
    return ", ".join(f"{alpha:.3g}" for alpha in alphas)
