"""Recognise a sweep among the scenarios, and draw an output against the swept parameter."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from uq.arrays import Floats
from uq.notes import SOLVER_NOISE, noted
from uq.report.chart import Chart, Panel, View
from uq.report.plotting.facets import pages, title_of
from uq.report.plotting.jumps import JUMP_CAPTION, broken_at_jumps, uses_equilibrium
from uq.report.plotting.line_styles import Styles, line_legend, line_styles, scenario_values
from uq.runs import BASE
from uq.words import joined

MIN_POINTS = 5
"""With fewer values, a line would invent a shape."""
_MAX_MARKERS = 150
"""With more points in a panel, the markers are made small so that they do not hide the lines."""


@dataclass(frozen=True)
class Sweep:
    """The scenarios as points on lines. Both series have a row for each scenario."""

    parameter: str
    x: pd.Series
    line: pd.Series
    """What is left of the scenario's name without the swept value, or `BASE` if nothing is."""

    def charts(self, kind: str, marks: str, parts: list[pd.DataFrame], view: View) -> list[Chart]:
        """Return a panel for each part, with its column `value` and any `low` and `high`.

        `marks` is a sentence for the caption that says what those columns hold.
        """
        styles = line_styles(list(self.line.unique()), view)
        legend, remark = line_legend(styles, "lines")
        opening = f"Each output against {self.parameter}, a point a scenario."
        draw, made = partial(self._draw, styles, view), []
        for suffix, page in pages(parts):
            panels = [Panel(partial(draw, x), title_of(x, view, with_scenario=False)) for x in page]
            curves = (x for rows in page for x, _ in self._curves(rows, view).values())
            jumps = JUMP_CAPTION if any(np.isnan(x).any() for x in curves) else ""
            caption = joined(opening, marks, remark, jumps)
            made.append(Chart(kind, caption, panels, suffix, legend=legend))
        return made

    def _curves(self, rows: pd.DataFrame, view: View) -> dict[str, tuple[Floats, Floats]]:
        """Return the points of each line for one output. An equilibrium has NaN in its jumps."""
        may_jump = uses_equilibrium(rows["output"].iloc[0], view.formulas)
        values = rows["value"].mask(noted(rows, SOLVER_NOISE) & may_jump, 0)
        y = values.set_axis(rows["scenario"])
        curves = {}
        for name, own in self.x.groupby(self.line, sort=False):
            x = own.sort_values()
            points = x.to_numpy(dtype=float), y.reindex(x.index).to_numpy(dtype=float)
            curves[str(name)] = broken_at_jumps(*points) if may_jump else points
        return curves

    def _draw(self, styles: Styles, view: View, rows: pd.DataFrame, ax: Axes) -> None:
        size = 3 if len(self.x) <= _MAX_MARKERS else 1.5
        for name, (x, y) in self._curves(rows, view).items():
            ax.plot(x, y, marker="o", markersize=size, **styles[name])
        if "low" in rows:
            colours = [styles[name]["color"] for name in self.line[rows["scenario"]]]
            ax.vlines(self.x[rows["scenario"]], rows["low"], rows["high"], colours, alpha=0.3)
        if self._is_logarithmic():
            ax.set_xscale("log")
        else:
            ax.locator_params(axis="x", nbins=4)
        ax.set(xlabel=view.axis(self.parameter), ylabel=view.axis(rows["output"].iloc[0]))

    def _is_logarithmic(self) -> bool:
        """Return whether the values have equal ratios, and span a factor of ten or more."""
        x = np.unique(self.x)
        return bool(0 < 10 * x[0] <= x[-1] and np.allclose(x[1:] / x[:-1], x[1] / x[0]))


def find_sweep(scenarios: list[str], view: View) -> Sweep | None:
    """Return the sweep over the parameter with the most values, or None if none has enough."""
    values = scenario_values(scenarios, view).select_dtypes("number")
    for parameter in values.nunique().sort_values(ascending=False, kind="stable").index:
        x = values[parameter]
        if values.shape[1] == 1 and x.nunique() == len(x):
            line = pd.Series(BASE, x.index)
        else:
            line = pd.Series([_without(name, parameter) for name in scenarios], x.index)
        counts = x.groupby(line).agg(["nunique", "size"])
        if (counts["nunique"] == counts["size"]).all() and counts["size"].min() >= MIN_POINTS:
            return Sweep(parameter, x, line)
    return None


def _without(scenario: str, parameter: str) -> str:
    """Remove a swept value from a scenario's name: "small, mu=0.01" becomes "small"."""
    rest = re.sub(rf"(^|, ){re.escape(parameter)}=[-+.\de]+(?=, |$)", "", scenario)
    return rest.removeprefix(", ") or BASE
