"""The charts of a fit: the fitted curve, residuals, profile likelihoods, and pair plots."""

from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullFormatter

from uq.report import labels
from uq.report.chart import Chart, Panel, View
from uq.report.methods import MethodTraits
from uq.report.plotting.facets import shown_for
from uq.report.style import BAND, BLUE, INK, MUTED, PALETTE, SKY
from uq.words import joined

TRAITS = MethodTraits(precise=("estimate",))
MAX_PANELS = 12
MAX_PAIRS = 6
MAX_GROUPS = 6
"""The most groups that share one panel, each in its own colour."""


def charts(view: View) -> list[Chart]:
    return [*_curve_and_residuals(view), _profile_chart(view), _pair_chart(view)]


def _groups(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Return the name and rows of each separately fitted group, or one unnamed group."""
    if "group" not in table:
        return [("", table)]
    return [(str(group), rows) for group, rows in table.groupby("group", sort=False)]


def _curve_and_residuals(view: View) -> list[Chart]:
    table = view.tables["fit_curve"]
    series = [
        (labels.wrapped(group), str(output), rows)
        for group, own in _groups(table)
        for output, rows in own.groupby("output", sort=False)
    ]
    remarks = joined(
        shown_for(series=(MAX_PANELS, len(series))),
        "A count stands at the end of its period." if table["since"].notna().any() else "",
    )
    outputs = table["output"].nunique()
    fits, residuals = [], []
    for title, output, rows in series[:MAX_PANELS]:
        fits.append(Panel(partial(_draw_curve, rows, output, view), title))
        residuals.append(Panel(partial(_draw_residuals, rows, output, view), title))
    columns = outputs if 1 < outputs <= 3 else 3
    legend = {
        "data": Line2D([], [], color=INK, marker="o", markersize=3, linestyle=""),
        "best fit": Line2D([], [], color=BLUE),
        "interval of the fit": Patch(color=SKY, alpha=0.7, linewidth=0),
        "interval of new data": Patch(color=BAND, linewidth=0),
    }
    curve = (
        "The data and the best fit. The inner band is the uncertainty of the fitted curve; the "
        "outer one is where new observations are expected."
    )
    residual = (
        "Data minus fit, in standard deviations of the assumed scatter. If the model and the loss "
        "are right, the points show no pattern, and about 95 % lie in the shaded range."
    )
    width = 5.6 if len(fits) == 1 else 4.2
    return [
        Chart("curve", joined(curve, remarks), fits, "", (width, width / 1.5), columns, legend),
        Chart("residuals", joined(residual, remarks), residuals, "", (width, 2.3), columns),
    ]


def _marker_size(rows: pd.DataFrame) -> float:
    return 4.0 if len(rows) < 50 else 2.2


def _draw_curve(rows: pd.DataFrame, output: str, view: View, ax: Axes) -> None:
    smooth = view.tables["fit_smooth"]
    for key in rows.columns.intersection(["group", "output"]):
        smooth = smooth[smooth[key] == rows[key].iloc[0]]
    line = smooth if len(smooth) else rows
    time = line["time"]
    ax.fill_between(time, line["data_low"], line["data_high"], color=BAND, linewidth=0)
    ax.fill_between(time, line["low"], line["high"], color=SKY, alpha=0.7, linewidth=0)
    ax.plot(time, line["fitted"], color=BLUE)
    size = _marker_size(rows)
    ax.plot(rows["time"], rows["observed"], "o", color=INK, markersize=size, markeredgewidth=0)
    ax.set(xlabel=view.time_axis(), ylabel=labels.axis(output))


def _draw_residuals(rows: pd.DataFrame, output: str, view: View, ax: Axes) -> None:
    ax.axhspan(-1.96, 1.96, color=BAND, alpha=0.6, linewidth=0)
    ax.axhline(0, color=MUTED, linewidth=0.8)
    ax.plot(rows["time"], rows["residual"], "o", color=BLUE, markersize=_marker_size(rows))
    ax.set(xlabel=view.time_axis(), ylabel=f"residual of {labels.name(output)}")


def _legend(table: pd.DataFrame) -> dict[str, Line2D]:
    groups = [group for group, _ in _groups(table) if group][:MAX_GROUPS]
    return {labels.plain(name): Line2D([], [], color=PALETTE[i]) for i, name in enumerate(groups)}


def _groups_left_out(table: pd.DataFrame) -> str:
    return shown_for(groups=(MAX_GROUPS, len(_groups(table))))


def _profile_chart(view: View) -> Chart:
    table = view.tables["fit_profiles"]
    names = list(table["parameter"].unique())
    panels = [
        Panel(partial(_draw_profile, table[table["parameter"] == name], name, view))
        for name in names[: 2 * MAX_PANELS]
    ]
    caption = joined(
        "Profile likelihoods: how much worse the fit gets when one parameter is moved and the "
        "others are fitted again. The interval is where the curve is under the dashed line. A "
        "curve that stays under it up to a bound (dotted) is a parameter that the data leave open.",
        _groups_left_out(table),
    )
    columns = 4 if len(panels) in (4, 7, 8) or len(panels) > 9 else 3
    return Chart("profiles", caption, panels, "", (2.9, 2.3), columns, _legend(table))


def _draw_profile(rows: pd.DataFrame, name: str, view: View, ax: Axes) -> None:
    for (_, own), colour in zip(_groups(rows), PALETTE[:MAX_GROUPS], strict=False):
        own = own.sort_values("value")
        ax.plot(own["value"], own["rise"], "o-", color=colour, markersize=2)
        ax.axhline(own["limit"].iloc[0], color=MUTED, linestyle="--", linewidth=0.8)
    for bound in rows[["lowest", "highest"]].iloc[0]:
        if (rows["value"] == bound).any():
            ax.axvline(bound, color=MUTED, linestyle=":", linewidth=1)
    top = 1.5 * rows["limit"].max()
    ax.set(xlabel=view.axis(name), ylabel="rise in deviance")
    ax.set_ylim(-0.04 * top, top)
    _set_scale(ax, "x", rows["value"], bool(rows["log"].iloc[0]))


def _set_scale(ax: Axes, which: str, values: pd.Series, log: bool) -> None:
    axis = getattr(ax, f"{which}axis")
    if log and 0 <= 30 * values.min() < values.max():
        ax.set(**{f"{which}scale": "log"})
        # The usual labels are set as mathematics, which is slow to draw.
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    else:
        axis.set_major_locator(MaxNLocator(4))


def _pair_chart(view: View) -> Chart:
    table = view.tables["fit_pairs"]
    by_group = [rows.groupby("parameter", sort=False)["value"] for _, rows in _groups(table)]
    draws = [pd.DataFrame({name: x.to_numpy() for name, x in own}) for own in by_group[:MAX_GROUPS]]
    strength = np.mean([each.corr("spearman").abs().fillna(0) for each in draws], axis=0)
    names = list(draws[0].columns)
    pairs = sorted(combinations(range(len(names)), 2), key=lambda pair: -strength[pair])
    panels = [
        Panel(partial(_draw_pair, draws, names[i], names[j], view)) for i, j in pairs[:MAX_PAIRS]
    ]
    caption = joined(
        "Joint draws of the fitted parameters, the most strongly correlated pairs first. Points "
        "along a line or a curve are values that stand in for one another.",
        _groups_left_out(table),
    )
    return Chart("pairs", caption, panels, "", (3.2, 2.8), columns=3, legend=_legend(table))


def _draw_pair(draws: list[pd.DataFrame], x: str, y: str, view: View, ax: Axes) -> None:
    for own, colour in zip(draws, PALETTE, strict=False):
        ax.plot(own[x], own[y], ".", color=colour, markersize=3, alpha=0.5, markeredgewidth=0)
    profiles = view.tables["fit_profiles"]
    for which, name in (("x", x), ("y", y)):
        ax.set(**{f"{which}label": view.axis(name)})
        log = profiles.loc[profiles["parameter"] == name, "log"].any()
        _set_scale(ax, which, pd.concat([own[name] for own in draws]), bool(log))
