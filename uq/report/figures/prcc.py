"""The charts of PRCC: lines against time, a tornado plot, and scatter plots of ranks."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from uq.notes import NOT_MONOTONE, SOLVER_NOISE, has_note, noted
from uq.report import labels
from uq.report.chart import Chart, Panel, View, title_height
from uq.report.methods import MethodTraits, RankingSpec
from uq.report.plotting import bars, time_series
from uq.report.plotting.convergence import convergence_charts
from uq.report.plotting.element_rankings import Measure, ranking_charts
from uq.report.plotting.facets import Facet, by_output, choose_facets, facets_left_out
from uq.report.plotting.indexed import IndexedOutput
from uq.report.style import BAND, FAINT_LINE, INK, MUTED, NEGATIVE, POSITIVE
from uq.words import joined, truncated_list

_RANKING = RankingSpec(
    "prcc",
    "PRCC\n(size)",
    position=1,
    has_effect=lambda rows: rows["low"] * rows["high"] > 0,
    in_doubt=has_note,
)
TRAITS = MethodTraits(
    fractions=("prcc", "r_squared"),
    p_values=("p_value", "p_adjusted"),
    in_heading=("r_squared",),
    ranking=_RANKING,
)

_TICKS = [-1, -0.5, 0, 0.5, 1], ["−1", "−0.5", "0", "0.5", "1"]
_FLAGS = (NOT_MONOTONE, SOLVER_NOISE)
"""The first of these phrases that is in a row's note is written beside its bar."""


def charts(view: View) -> list[Chart]:
    made = []
    for _, rows in by_output(view.tables["prcc"]):
        if rows["prcc"].notna().any():
            if time_series.is_long(rows).any():
                made.append(_line_chart(rows, view))
            made.append(_tornado(rows, view))
            made.extend(_scatter(rows, view))
    return made + convergence_charts(view, "prcc")


def indexed_charts(output: IndexedOutput) -> list[Chart]:
    caption = (
        "Partial rank correlation (PRCC) of each input with {}. Red means that the output rises "
        "with the input, and blue that it falls."
    )
    measure = Measure(
        "prcc",
        "PRCC",
        caption,
        signed=True,
        limit=1,
        has_effect=_RANKING.has_effect,
        in_doubt=has_note,
    )
    return ranking_charts([measure], "tornado", output)


def _line_chart(rows: pd.DataFrame, view: View) -> Chart:
    shown = time_series.first_scenarios(rows, "prcc")
    sizes = shown["prcc"].abs().groupby(shown["parameter"], sort=False)
    # With peak plus mean, a briefly strong input gets a colour, but after one that stays strong.
    colours, legend = time_series.colour_largest(sizes.max() + sizes.mean(), "other inputs")
    legend["no effect"] = Patch(color=BAND)
    if noted(shown[shown["parameter"].isin(colours)], NOT_MONOTONE).any():
        legend[NOT_MONOTONE] = Line2D([], [], color=INK, linestyle=":")
    caption = (
        f"Partial rank correlation (PRCC) of each input with {rows['output'].iloc[0]}, against "
        "time. Shading shows confidence intervals, each for its own time. An input with no effect "
        "seldom leaves the grey band. A line breaks where the PRCC is undefined."
    )
    draw = partial(_draw_lines, colours, view)
    return time_series.scenario_chart(rows, shown, draw, caption, legend)


def _draw_lines(colours: dict[str, str], view: View, rows: pd.DataFrame, ax: Axes) -> None:
    dummy = rows["dummy"].max()
    ax.axhspan(-dummy, dummy, color=BAND, linewidth=0, zorder=0)
    ax.axhline(0, color=MUTED, linewidth=0.6, zorder=0.5)
    for name, own in rows.groupby("parameter", sort=False):
        times, prcc = own["time"], own["prcc"]
        if (colour := colours.get(name)) is None:
            ax.plot(times, prcc, zorder=1, **FAINT_LINE)
            continue
        ax.fill_between(times, own["low"], own["high"], color=colour, alpha=0.15, linewidth=0)
        solid = prcc.mask(not_monotone := noted(own, NOT_MONOTONE))
        isolated = solid.notna() & solid.shift(1).isna() & solid.shift(-1).isna()
        ax.plot(times, solid, color=colour, marker="o", markersize=2, markevery=list(isolated))
        if not_monotone.any():
            ax.plot(times, prcc, color=colour, linestyle=":")
    time_series.label_axes(ax, rows, view, "PRCC")
    ax.set_ylim(-1.04, 1.04)
    ax.set_yticks(*_TICKS)


def _tornado(rows: pd.DataFrame, view: View) -> Chart:
    facets = choose_facets(rows.dropna(subset="prcc"))
    strongest = [facet.rows.sort_values("rank").head(bars.MAX_BARS) for facet in facets]
    panels = [
        Panel(partial(_draw_tornado, shown), facet.title(view))
        for facet, shown in zip(facets, strongest, strict=True)
    ]
    inputs = max(len(facet.rows) for facet in facets)
    everything = pd.concat([facet.select(rows) for facet in facets])
    unranked = truncated_list(everything["parameter"][everything["prcc"].isna()])
    no_bar = f"No bar is drawn where the PRCC is undefined ({unranked}); the table gives the cause."
    caption = joined(
        f"Partial rank correlation (PRCC) of each input with {facets[0].output}. A bar to the "
        "right means that the output rises with the input. Lines are confidence intervals. An "
        "input with no effect seldom reaches beyond the grey band.",
        bars.rows_left_out(inputs),
        no_bar if unranked else "",
        facets_left_out(rows, facets),
    )
    size = bars.panel_size(pd.concat(strongest)["parameter"], min(inputs, bars.MAX_BARS), panels)
    return Chart("tornado", caption, panels, facets[0].output, size)


def _draw_tornado(rows: pd.DataFrame, ax: Axes) -> None:
    values, dummy = rows["prcc"].to_numpy(), rows["dummy"].iloc[0]
    ax.axvspan(-dummy, dummy, color=BAND, linewidth=0, zorder=0)
    bars.draw_bars(ax, values, [_colour(value) for value in values], (rows["low"], rows["high"]))
    bars.label_rows(ax, list(rows["parameter"]))
    ax.set_xlim(-1.02, 1.02)
    ax.set_xticks(*_TICKS)
    ax.set_xlabel("PRCC (grey: reach of an input with no effect)")
    for row, (value, note) in enumerate(zip(values, rows["note"], strict=True)):
        if flag := _flag(note):
            x, side = (-1, "left") if value > 0 else (1, "right")
            ax.text(x, row, flag, ha=side, va="center", size=8, style="italic", color=INK)


def _flag(note: object) -> str:
    """Return a few words that stand for a note, which is NaN if it was empty in a CSV file."""
    if not isinstance(note, str) or not note:
        return ""
    return next((phrase for phrase in _FLAGS if phrase in note), "see note")


def _scatter(rows: pd.DataFrame, view: View) -> list[Chart]:
    """Return one chart of scatter plots, or none if no runs were kept for these times."""
    kept = view.tables.get("prcc_scatter")
    if kept is None or kept.empty or (kept := kept[kept["output"] == rows["output"].iloc[0]]).empty:
        return []
    (facet,) = choose_facets(kept, max_facets=1)
    ranking = facet.select(rows).set_index("parameter")
    panels = [
        _scatter_panel(facet, points, ranking.loc[parameter], view)
        for parameter, points in facet.rows.groupby("parameter", sort=False)
    ]
    caption = joined(
        f"The rank of {facet.output}, less the trends of the other inputs, against the rank of "
        f"each leading input, in {len(facet.rows) // len(panels):,} of {ranking['n'].iloc[0]:,} "
        "runs. Ranks are percentiles. PRCC measures how closely the points follow a straight "
        "line, so it misses an arch or a U.",
        facets_left_out(rows, [facet]),
    )
    height = 2.5 + title_height(panels)
    width = max(3.1, 1.3 + labels.width(facet.rows["parameter"].unique()))
    return [Chart("scatter", caption, panels, facet.output, (width, height), columns=3)]


def _scatter_panel(facet: Facet, points: pd.DataFrame, row: pd.Series, view: View) -> Panel:
    value = labels.signed(f"PRCC {row['prcc']:.2f}")
    summary = ", ".join(filter(None, (value, _flag(row["note"]))))

    def draw(ax: Axes) -> None:
        import seaborn

        ax.set_xlim(-3, 103)
        ax.set_xticks([0, 50, 100])
        ax.locator_params(axis="y", nbins=3)
        seaborn.scatterplot(
            x=points["input_rank"].to_numpy(),
            y=points["output_rank"].to_numpy(),
            color=_colour(row["prcc"]),
            s=9,
            alpha=0.55,
            linewidth=0,
            legend=False,
            rasterized=True,
            ax=ax,
        )
        ax.set_xlabel(f"{labels.name(str(row.name))} (rank)", visible=True)
        ax.set_ylabel("output (adjusted rank)", visible=True)

    return Panel(draw, f"{facet.title(view)}\n{summary}")


def _colour(prcc: float) -> str:
    return POSITIVE if prcc > 0 else NEGATIVE
