"""The public class `Results`, which gives the tables, runs and figures of a finished study."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

from uq.errors import InputError, suggest
from uq.execute.store import is_whole, read_rows
from uq.study.storage import serialize
from uq.study.storage.results_folder import ResultsFolder

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class UnknownNameError(InputError, KeyError):
    """The results have no such table or analysis. As a KeyError, it lets `in` and `get` work."""

    def __str__(self) -> str:
        return str(self.args[0])


class Results(Mapping[str, pd.DataFrame]):
    """Tables by name, as in `results["prcc"]`. Get one from `Study.run` or `load_results`."""

    def __init__(self, finished: serialize.FinishedStudy) -> None:
        self._manifest, self._tables, folder, self._chunks = finished
        self._folder = folder.resolve() if folder else None
        self._names = serialize.public_tables(self._manifest, self._tables)

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._tables[_require_name(name, self._names, "table")].copy()

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<uq.Results {self._manifest.title!r}: {', '.join(self)}>"

    def _repr_html_(self) -> str:
        from uq.report.html import part

        return part("results", manifest=self._manifest, names=self._names)

    @property
    def folder(self) -> Path | None:
        """Where the results are, if they were written."""
        return self._folder

    @property
    def findings(self) -> list[str]:
        """What the numbers say, in plain sentences."""
        analyses = self._manifest.analyses.values()
        return [str(finding) for analysis in analyses for finding in analysis.findings]

    @property
    def warnings(self) -> list[str]:
        return self._manifest.all_warnings()

    def runs(self, analysis: str) -> pd.DataFrame:
        """Every run of an analysis: `scenario`, the inputs, the outputs and `status`."""
        record = self._manifest.analyses[
            _require_name(analysis, self._manifest.analyses, "analysis")
        ]
        parts: list[Any] = [chunk.table() for chunk in self._chunks.get(analysis, ())]
        if self._folder is not None:
            files = {s.file: ResultsFolder(self._folder).inside(s.file) for s in record.stored}
            for file in files.values():
                if not is_whole(file):
                    raise serialize.damaged_file_error(file)
            parts = [read_rows(files[s.file], s.offset, s.rows) for s in record.stored]
        if not parts:
            return pd.DataFrame(columns=["scenario", "status"])
        table = pa.concat_tables(parts, promote_options="default").to_pandas()
        return table[[*table.columns.drop("status"), "status"]]

    def plot(
        self,
        analysis: str,
        *,
        kind: str | None = None,
        output: str | None = None,
        scenario: str | None = None,
        time: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """An analysis's main figure, or the one of `kind`; with `ax`, its first panel.

        "compare" sets the rankings of several methods side by side.
        """
        from uq.report.draw import COMPARE
        from uq.report.plot import plot

        _require_name(analysis, [*self._manifest.analyses, COMPARE], "analysis")
        choice = {"output": output, "scenario": scenario, "time": time}
        return plot(self._manifest, self._tables, analysis, kind, choice, ax)

    def explore(self) -> Any:
        """Jupyter widgets to pick a figure, and to narrow an input's range and rank again."""
        from uq.api.widgets import Explorer

        return Explorer(self._manifest, self._tables, self.runs).box


def load_results(path: str | os.PathLike[str]) -> Results:
    """Open a results folder."""
    return Results(serialize.load(ResultsFolder(path)))


def _require_name(name: str, names: Mapping[str, object] | list[str], what: str) -> str:
    if name not in names:
        raise UnknownNameError(f'the results have no {what} "{name}"\n{suggest(str(name), names)}')
    return name
