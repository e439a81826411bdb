"""The Jupyter widgets of `Results.explore`, which pick a figure or narrow an input's range."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from uq.analysis.prcc.analysis import PRCC
from uq.analysis.prcc.outcome import prcc_outcome
from uq.analysis.registry import METHODS, method_name
from uq.errors import InputError, UQError
from uq.notes import SOLVER_NOISE, noted
from uq.report.compare import rankings
from uq.report.draw import COMPARE, as_png, draw
from uq.report.manifest import Manifest
from uq.report.plot import plot
from uq.report.plotting.narrowed_ranges import narrowed_chart
from uq.runs import OK, Runs, column_names, input_column

_PRCC = method_name(PRCC)
_NONE = "(none)"


class Explorer:
    """Holds the widgets in `box`, and redraws on a change. `runs` is `Results.runs`."""

    def __init__(
        self,
        manifest: Manifest,
        tables: Mapping[str, pd.DataFrame],
        runs: Callable[[str], pd.DataFrame],
    ) -> None:
        try:
            import ipywidgets as widgets
        except ImportError:
            raise InputError("explore() needs ipywidgets\nRun: %pip install ipywidgets") from None
        self._manifest, self._tables, self._runs = manifest, tables, cache(runs)
        self._primary = {name: tables[each.tables[0]] for name, each in manifest.analyses.items()}
        if not (compared := rankings(tables)).empty:
            self._primary[COMPARE] = compared
        first = _PRCC if _PRCC in self._primary else next(iter(self._primary))
        self.method = widgets.Dropdown(description="method", options=[*self._primary], value=first)
        self.choices = {
            name: widgets.Dropdown(description=name) for name in ("output", "scenario", "time")
        }
        self.input = widgets.Dropdown(description="narrow")
        self.range = widgets.SelectionRangeSlider(
            description="range", options=[0], continuous_update=False, layout={"width": "32em"}
        )
        self.image = widgets.Image(format="png", layout={"max_width": "100%"})
        self.text = widgets.HTML()
        rows = [[self.method, *self.choices.values()], [self.input, self.range]]
        boxes = [widgets.HBox(row, layout={"flex_flow": "row wrap"}) for row in rows]
        self.box = widgets.VBox([*boxes, self.text, self.image])
        self._busy, self._slider_for = False, ("", "", "")
        for control in (*rows[0], *rows[1]):
            control.observe(self._update, "value")
        self._update()

    def _update(self, change: object = None) -> None:
        if self._busy:  # Setting one control's options changes its value, and calls this again.
            return
        self._busy = True
        try:
            rows = self._primary[self.method.value]
            for name, control in self.choices.items():
                options = rows[name].dropna().unique().tolist() if name in rows else []
                _set_options(control, options, name)
                if control.value is not None:
                    rows = rows[rows[name] == control.value]
            figure, text = self._figure()
            self.image.value = as_png(figure, dpi=100)
        except UQError as error:
            self.image.value, text = b"", str(error)
        finally:
            self._busy = False
        _show(self.image, bool(self.image.value))
        self.text.value = f'<div class="mathjax_ignore tex2jax_ignore">{escape(text)}</div>'

    def _figure(self) -> tuple[Any, str]:
        """Return the figure for the current choices, and the text to show above it."""
        choice = {name: control.value for name, control in self.choices.items()}
        points, y = self._sample(choice)
        _set_options(self.input, [_NONE, *points.columns] if len(points.columns) else [], "input")
        name = self.input.value
        _show(self.range, name not in (None, _NONE))
        if name in (None, _NONE):
            return plot(self._manifest, self._tables, self.method.value, None, choice, None), ""
        if self._slider_for != (wanted := (name, choice["scenario"], self.method.value)):
            self._slider_for = wanted
            # The steps are quantiles, so that each holds as many runs, whatever the scale.
            steps = np.unique(points[name].quantile(np.linspace(0, 1, 21), interpolation="nearest"))
            self.range.options = [(f"{step:.4g}", float(step)) for step in steps]
            self.range.index = (0, len(steps) - 1)
        low, high = self.range.value
        kept = points[name].between(low, high).to_numpy()
        whole, part = (
            prcc_outcome(Runs.from_arrays(points[rows], {choice["output"]: y[rows]}))
            for rows in (np.ones(len(y), dtype=bool), kept)
        )
        text = (
            f"PRCC from the {kept.sum():,} of {len(y):,} runs with {name} from {low:.4g} to "
            f"{high:.4g}. No new run was made."
        )
        chart = narrowed_chart(whole.tables[_PRCC], part.tables[_PRCC], name)
        return draw(chart), " ".join([text, *part.warnings, *self._notes(choice)])

    def _notes(self, choice: Mapping[str, Any]) -> list[str]:
        """Return the study's note on solver noise, which the stored values alone do not show."""
        rows = self._tables.get(_PRCC, pd.DataFrame(columns=[*choice, "note"]))
        for column, value in choice.items():
            rows = rows if value is None else rows[rows[column] == value]
        return [f"Note: {note}." for note in rows["note"][noted(rows, SOLVER_NOISE)].head(1)]

    def _sample(self, choice: Mapping[str, Any]) -> tuple[pd.DataFrame, Any]:
        """Return sampled points and the chosen output's values, if an analysis has them."""
        time = np.array([np.nan if choice["time"] is None else choice["time"]])
        (column,) = column_names(str(choice["output"]), time)
        usable = [name for name, entry in METHODS.items() if entry.independent_draws]
        for analysis in dict.fromkeys((self.method.value, _PRCC, *usable)):
            if analysis in usable and analysis in self._manifest.analyses:
                runs = self._runs(analysis)
                if column in runs:
                    runs = runs[(runs["status"] == OK) & (runs["scenario"] == choice["scenario"])]
                    return self._inputs(runs), runs[column].to_numpy()
        return pd.DataFrame(), None

    def _inputs(self, runs: pd.DataFrame) -> pd.DataFrame:
        """Return the columns of the inputs that vary, under the inputs' own names."""
        outputs = {output.name for output in self._manifest.outputs}
        columns = {}
        for name in (parameter.name for parameter in self._manifest.parameters):
            marked = input_column(name, [name])
            column = marked if marked in runs or name in outputs else name
            if column in runs and runs[column].nunique() > 1:
                columns[name] = runs[column].to_numpy()
        return pd.DataFrame(columns)


def _set_options(control: Any, options: Iterable[Any], name: str) -> None:
    """Set a dropdown's options, and keep its value if possible. A time defaults to the last."""
    options, before = tuple(options), control.value
    if options != control.options:
        control.options = options
        fallback = options[-1 if name == "time" else 0] if options else None
        control.value = before if before in options else fallback
    _show(control, bool(options))


def _show(widget: Any, shown: bool) -> None:
    widget.layout.display = None if shown else "none"
