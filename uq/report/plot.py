"""Draw the one figure that a user asks for with `Results.plot`."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uq.errors import InputError, suggest
from uq.files.element_names import base_name, spelt_as_in
from uq.report.chart import Chart
from uq.report.compare import rankings
from uq.report.draw import COMPARE, MODEL, charts_of, draw, draw_panel, required_diagram, view_of
from uq.report.manifest import Manifest


def plot(
    manifest: Manifest,
    tables: Mapping[str, pd.DataFrame],
    analysis: str,
    kind: str | None,
    choice: Mapping[str, Any],
    ax: Axes | None,
) -> Figure:
    """Draw one chart. `choice` gives the output, scenario and time to keep; None keeps all."""
    if analysis == MODEL:
        charts = [required_diagram(manifest.model.name, manifest.model.diagram)]
    else:
        charts = _chosen_charts(manifest, tables, analysis, choice)
    chart = next((chart for chart in charts if kind in (None, chart.kind)), None)
    if chart is None:
        hint = suggest(kind or "", dict.fromkeys(chart.kind for chart in charts))
        what = f'figure "{kind}"' if kind else "figure"
        raise InputError(f"{analysis} has no {what} here\n{hint or 'Its table says why.'}")
    if ax is None:
        return draw(chart)
    draw_panel(chart.panels[0], ax)
    if chart.legend:
        ax.legend(list(chart.legend.values()), list(chart.legend))
    return ax.figure.figure


def _chosen_charts(
    manifest: Manifest, tables: Mapping[str, pd.DataFrame], analysis: str, choice: Mapping[str, Any]
) -> list[Chart]:
    if analysis == COMPARE:
        main, tables = COMPARE, {**tables, COMPARE: rankings(tables)}
        if tables[main].empty:
            raise InputError(
                "there are no rankings to compare\n"
                "That takes two methods, such as [prcc] and [sobol], on the same output."
            )
    else:
        main = manifest.analyses[analysis].tables[0]
    for column, value in choice.items():
        if value is not None:
            if column == "output" and column in tables[main]:
                value = _outputs_named(value, tables[main], manifest) or value
            _check_choice(tables[main], column, value)
            tables = {name: _filtered(table, column, value) for name, table in tables.items()}
    return charts_of(analysis, view_of(manifest, tables))


def _filtered(table: pd.DataFrame, column: str, value: Any) -> pd.DataFrame:
    if column not in table:
        return table
    if column == "time":
        return table[np.isclose(table[column], value, rtol=1e-12, atol=0)]
    return table[table[column].isin(value if isinstance(value, list) else [value])]


def _outputs_named(text: Any, table: pd.DataFrame, manifest: Manifest) -> list[str]:
    """Return the output of this name, or else all the elements of "cases" or "cases[age]"."""
    known = dict.fromkeys(table["output"].unique())
    if (name := spelt_as_in(known, str(text))) in known:
        return [name]
    elements = {each.name for each in manifest.outputs if name and each.indexed == name}
    return [each for each in known if each in elements or base_name(each) == name]


def _check_choice(table: pd.DataFrame, column: str, value: Any) -> None:
    if column == "time" and not isinstance(value, Real):
        raise InputError(f"`time` must be a number, not {value!r}")
    if column in table and _filtered(table, column, value).empty:
        options = table[column].dropna().unique()
        if column == "time" and len(options):
            hint = f"The nearest is {options[np.abs(options - value).argmin()]:.15g}."
        else:
            hint = suggest(str(value), options)
        raise InputError(f"these results have no {column} {value!r}\n{hint}".rstrip())
