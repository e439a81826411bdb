"""The charts of a PRCC analysis: a tornado, and ranked scatter plots."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from uq.notes import NOT_MONOTONE, SOLVER_NOISE
from uq.report import labels
from uq.report.chart import Chart, Panel, View, grid_columns, title_height
from uq.report.methods import MethodTraits, RankingSpec
from uq.report.plotting import bars
from uq.report.plotting.convergence import convergence_charts
from uq.report.plotting.facets import Slice, by_output, choose_slices, left_out
from uq.report.plotting.prcc_time_series import time_series_charts
from uq.report.style import BAND, INK, NEGATIVE, POSITIVE
from uq.words import joined, truncated_list

TRAITS = MethodTraits(
    fractions=("prcc", "dummy", "r_squared"),
    p_values=("p_value", "p_adjusted"),
    in_heading=("dummy", "r_squared"),
    ranking=RankingSpec(
        "prcc",
        "PRCC\n(size)",
        position=1,
        has_effect=lambda rows: rows["low"] * rows["high"] > 0,
        in_doubt=lambda rows: rows["note"].fillna("") != "",
    ),
)
_MAX_TORNADOES = 6

_FLAGS = (NOT_MONOTONE, SOLVER_NOISE)
"""The phrases of a row's note that go beside its bar. The first that is found counts."""


def charts(view: View) -> list[Chart]:
    """A tornado and scatter plots for each ranked output; for a course, lines against time too."""
    made = []
    for _, rows in by_output(view.tables["prcc"]):
        if rows["prcc"].notna().any():
            made.extend(time_series_charts(rows, view))
            made.append(_tornado(rows, view))
            made.extend(_scatter(rows, view))
    return made + convergence_charts(view, "prcc")


def _tornado(rows: pd.DataFrame, view: View) -> Chart:
    slices = choose_slices(rows[rows["prcc"].notna()], _MAX_TORNADOES)
    leaders = [piece.rows.sort_values("rank").head(bars.MAX_BARS) for piece in slices]
    panels = [
        Panel(partial(_draw_tornado, rows=shown), piece.title(view.time_unit))
        for piece, shown in zip(slices, leaders, strict=True)
    ]
    inputs = max(len(piece.rows) for piece in slices)
    everything = pd.concat([piece.select(rows) for piece in slices])
    unranked = list(everything["parameter"][everything["prcc"].isna()].unique())
    sentences = [
        f"Partial rank correlation (PRCC) of each input with {slices[0].output}. A bar to the "
        "right means that the output rises with the input. Lines are confidence intervals. An "
        "input with no effect seldom reaches beyond the grey band.",
        bars.rows_left_out(inputs),
        _unranked(unranked),
        left_out(rows, slices),
    ]
    size = bars.panel_size(
        [name for shown in leaders for name in shown["parameter"]],
        min(inputs, bars.MAX_BARS),
        panels,
    )
    columns = grid_columns(panels)
    return Chart("tornado", joined(*sentences), panels, slices[0].output, size, columns)


def _unranked(names: list[str]) -> str:
    if not names:
        return ""
    return f"No bar is drawn where the PRCC is undefined ({truncated_list(names)}); the table gives the cause."


def _draw_tornado(ax: Axes, rows: pd.DataFrame) -> None:
    values, dummy = rows["prcc"].to_numpy(), rows["dummy"].iloc[0]
    ax.axvspan(-dummy, dummy, color=BAND, linewidth=0, zorder=0)
    bars.draw_bars(ax, values, [_colour(value) for value in values], (rows["low"], rows["high"]))
    bars.label_rows(ax, list(rows["parameter"]))
    ax.set_xlim(-1.02, 1.02)
    ax.set_xticks(*labels.CORRELATION_TICKS)
    ax.set_xlabel("PRCC (grey: reach of an input with no effect)")
    for row, (value, note) in enumerate(zip(values, rows["note"], strict=True)):
        if flag := _flag(note):
            x, side = (-1, "left") if value > 0 else (1, "right")
            ax.text(x, row, flag, ha=side, va="center", size=8, style="italic", color=INK)


def _flag(note: object) -> str:
    """A few words for a note, which is NaN if it was empty in a CSV file."""
    if not isinstance(note, str) or not note:
        return ""
    return next((phrase for phrase in _FLAGS if phrase in note), "see note")


def _scatter(rows: pd.DataFrame, view: View) -> list[Chart]:
    """One chart, or none if no runs were kept for the times in view."""
    kept = view.tables.get("prcc_scatter")
    if kept is None or kept.empty:
        return []
    slices = choose_slices(kept[kept["output"] == rows["output"].iloc[0]], 1)
    if not slices:
        return []
    piece = slices[0]
    ranking = piece.select(rows).set_index("parameter")
    panels = [
        _scatter_panel(piece, points, ranking.loc[parameter], view.time_unit)
        for parameter, points in piece.rows.groupby("parameter", sort=False)
    ]
    sentences = [
        f"The rank of {piece.output}, less the trends of the other inputs, against the rank of "
        f"each leading input, in {len(piece.rows) // len(panels):,} of {ranking['n'].iloc[0]:,} "
        "runs. Ranks are percentiles. PRCC measures how closely the points follow a straight "
        "line, so it misses an arch or a U.",
        left_out(rows, slices),
    ]
    height = 2.5 + title_height(panels)
    width = max(3.1, 1.3 + labels.width(piece.rows["parameter"].unique()))
    return [Chart("scatter", joined(*sentences), panels, piece.output, (width, height))]


def _scatter_panel(piece: Slice, points: pd.DataFrame, row: pd.Series, time_unit: str) -> Panel:
    value = labels.signed(f"PRCC {row['prcc']:.2f}")
    summary = ", ".join(part for part in (value, _flag(row["note"])) if part)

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

    return Panel(draw, f"{piece.title(time_unit)}\n{summary}")


def _colour(prcc: float) -> str:
    return POSITIVE if prcc > 0 else NEGATIVE
