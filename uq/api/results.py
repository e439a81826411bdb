"""The public class `Results`, which gives the tables, runs and figures of a finished study."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

from uq.errors import InputError, suggest
from uq.execute.store import StoredChunk, is_intact, read_rows
from uq.report.manifest import Manifest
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
    """The tables, runs and figures of a finished study.

    It works like a dict of tables: ``results["prcc"]`` is a copy of that table as a DataFrame, and
    ``list(results)`` gives the names. Do not call this class: get results from `Study.run` or
    `load_results`.

    Examples
    --------
    >>> import uq
    >>> ranges = {"beta": [0.3, 0.9], "gamma": [0.1, 0.2]}
    >>> study = uq.Study(model=lambda beta, gamma: {"R0": beta / gamma}, inputs=ranges, prcc={})
    >>> results = study.run(jobs=1)
    >>> list(results)
    ['prcc', 'scenarios']
    >>> results["prcc"]["parameter"].tolist()
    ['beta', 'gamma']
    """

    def __init__(
        self,
        manifest: Manifest,
        tables: Mapping[str, pd.DataFrame],
        folder: Path | None,
        pieces: Mapping[str, list[StoredChunk]] | None = None,
    ) -> None:
        self._manifest, self._tables, self._chunks = manifest, tables, pieces or {}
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
        from uq.report.html import render_template

        return render_template("results", manifest=self._manifest, names=self._names)

    @property
    def folder(self) -> Path | None:
        """The folder that holds these results.

        Returns
        -------
        pathlib.Path or None
            The absolute path, or None if the study was run without `out`.

        Examples
        --------
        >>> import uq
        >>> study = uq.Study(model=lambda beta=0.5: {"R0": 4 * beta}, simulate={})
        >>> study.run("example_results", jobs=1).folder.name
        'example_results'
        """
        return self._folder

    @property
    def findings(self) -> list[str]:
        """What the numbers say, in plain sentences.

        Returns
        -------
        list of str
            The findings of all analyses. One that holds in only some scenarios names them first.

        Examples
        --------
        >>> import uq
        >>> study = uq.Study(model=lambda beta=0.5: {"R0": 4 * beta}, simulate={})
        >>> study.run(jobs=1).findings
        ['R0 is 2.']
        """
        analyses = self._manifest.analyses.values()
        return [str(finding) for analysis in analyses for finding in analysis.findings]

    @property
    def warnings(self) -> list[str]:
        """The reasons to read these results with care.

        Returns
        -------
        list of str
            The warnings about the study, and then those of each analysis.

        Examples
        --------
        >>> import uq
        >>> study = uq.Study(model=lambda beta=0.5: {"R0": 4 * beta}, simulate={})
        >>> study.run(jobs=1).warnings
        []
        """
        return self._manifest.all_warnings()

    def runs(self, analysis: str) -> pd.DataFrame:
        """Return every stored run of an analysis, in the order of its design.

        Parameters
        ----------
        analysis : str
            The name of an analysis of the study, such as "prcc".

        Returns
        -------
        pandas.DataFrame
            A row for each run. The columns are `scenario`, the inputs, the outputs and `status`.

        Raises
        ------
        InputError
            If the study has no such analysis, or a file of runs is missing or damaged.

        Examples
        --------
        >>> import uq
        >>> ranges = {"beta": [0.3, 0.9], "gamma": [0.1, 0.2]}
        >>> study = uq.Study(model=lambda beta, gamma: {"R0": beta / gamma}, inputs=ranges, prcc={})
        >>> runs = study.run(jobs=1).runs("prcc")
        >>> len(runs), list(runs)
        (1000, ['scenario', 'beta', 'gamma', 'R0', 'status'])
        """
        analyses = self._manifest.analyses
        record = analyses[_require_name(analysis, analyses, "analysis")]
        parts: list[Any] = [chunk.table() for chunk in self._chunks.get(analysis, ())]
        if self._folder is not None:
            files = {s.file: ResultsFolder(self._folder).inside(s.file) for s in record.stored}
            for file in files.values():
                if not is_intact(file):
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
        """Draw one figure of an analysis. It does not use pyplot, or change your Matplotlib style.

        Parameters
        ----------
        analysis : str
            The name of an analysis, "compare" to set several rankings side by side, or "model" for
            the compartment diagram.
        kind : str, optional
            The word after the analysis in a figure's file name, such as "scatter". The default is
            the analysis's main figure.
        output, scenario : str, optional
            The one output or scenario to show. For an indexed output, "cases[child]" shows one
            element, and "cases" shows them all.
        time : float, optional
            The one output time to show.
        ax : matplotlib.axes.Axes, optional
            Your own axes. The first panel of the figure is drawn on them.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            If the results have no such analysis, figure, output, scenario or time.

        Examples
        --------
        >>> import uq
        >>> ranges = {"beta": [0.3, 0.9], "gamma": [0.1, 0.2]}
        >>> study = uq.Study(model=lambda beta, gamma: {"R0": beta / gamma}, inputs=ranges, prcc={})
        >>> study.run(jobs=1).plot("prcc", kind="scatter").savefig("example_scatter.png")
        """
        from uq.report.draw import COMPARE, MODEL
        from uq.report.plot import plot

        _require_name(analysis, [*self._manifest.analyses, COMPARE, MODEL], "analysis")
        choice = {"output": output, "scenario": scenario, "time": time}
        return plot(self._manifest, self._tables, analysis, kind, choice, ax)

    def explore(self) -> Any:
        """Return Jupyter widgets that pick a figure, or narrow an input's range and rank again.

        They make no new runs.

        Returns
        -------
        ipywidgets.VBox
            Jupyter shows the widgets if this is the last value of a cell.

        Raises
        ------
        InputError
            If ipywidgets is not installed.

        Examples
        --------
        >>> import uq
        >>> ranges = {"beta": [0.3, 0.9], "gamma": [0.1, 0.2]}
        >>> study = uq.Study(model=lambda beta, gamma: {"R0": beta / gamma}, inputs=ranges, prcc={})
        >>> study.run(jobs=1).explore()
        VBox(...)
        """
        from uq.api.widgets import Explorer

        return Explorer(self._manifest, self._tables, self.runs).box


def load_results(path: str | os.PathLike[str]) -> Results:
    """Open a results folder. Neither the model nor the study file is needed.

    Parameters
    ----------
    path : str or path-like
        A folder that `Study.run`, ``uq run`` or ``uq analyze`` wrote.

    Returns
    -------
    Results

    Raises
    ------
    InputError
        If the folder holds no results, is damaged, or has a newer format than this uq reads.

    Examples
    --------
    >>> import uq
    >>> study = uq.Study(model=lambda beta=0.5: {"R0": 4 * beta}, simulate={})
    >>> _ = study.run("example_results", jobs=1)
    >>> uq.load_results("example_results")["simulate"]["value"].tolist()
    [2.0]
    """
    return Results(*serialize.load(ResultsFolder(path)))


def _require_name(name: str, names: Mapping[str, object] | list[str], what: str) -> str:
    if name not in names:
        raise UnknownNameError(f'the results have no {what} "{name}"\n{suggest(str(name), names)}')
    return name
