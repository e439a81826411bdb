"""The schema of `manifest.json`, which holds all that a report says apart from the tables.

Folders written by any release must still open. So a new field needs a default, and any other
change needs a new `FORMAT` and a migration.
"""

from collections.abc import Mapping
from itertools import accumulate
from typing import Any

from pydantic import BaseModel, ConfigDict

from uq.runs import BASE
from uq.words import where_each_holds

FORMAT = 1

MAX_SUMMARY_CHARACTERS = 1000


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Remark(_Record):
    """A finding or a warning, and the scenarios in which it holds."""

    text: str
    scenarios: list[str] = []
    """The list is empty if the remark holds in every scenario."""

    @property
    def where(self) -> str:
        more = f"; and {len(self.scenarios) - 4} more" if len(self.scenarios) > 4 else ""
        return "; ".join(self.scenarios[:4]) + more

    def __str__(self) -> str:
        return f"[{self.where}] {self.text}" if self.scenarios else self.text


def remarks(by_scenario: Mapping[str, list[str]]) -> list[Remark]:
    """Return each distinct sentence once, with the scenarios in which it holds."""
    found = where_each_holds(by_scenario)
    return [Remark(text=text, scenarios=names) for text, names in found.items()]


class ParameterRecord(_Record):
    name: str
    value: float | None = None
    """The value after `[fixed]` is applied. A scenario may change it."""
    by_scenario: bool = False
    """Whether any scenario changes the value."""
    formula: str = ""
    """The expression that defines a derived parameter."""
    input: str = ""
    """Its distribution or fuzzy number in words, if it is an input."""
    unit: str = ""
    description: str = ""
    source: str = ""
    fitted: bool = False
    """Whether it is estimated from data. `value` is None if each group has its own estimate."""
    indexed: str = ""
    """For an element, the indexed form of its name, such as "C[age, age]"."""


class BoxRecord(_Record):
    """A state in the compartment diagram. An indexed state is one box."""

    name: str
    infected: bool = False
    groups: list[str] = []
    """Each of its groups in words, such as "age (3)"."""
    junction: bool = False
    """Whether it is no state, but the dot at which the arrows of one flow meet."""


class ArrowRecord(_Record):
    """A flow in the compartment diagram. An end is empty if it is outside the model."""

    source: str
    target: str
    label: str = ""
    """The whole rate, in the syntax of a model file."""
    note: str = ""
    """The elements that it joins, unless it joins all like elements of its two boxes."""
    dashed: bool = False
    """Whether the source only causes the flow, and loses nothing by it."""


class DiagramRecord(_Record):
    boxes: list[BoxRecord] = []
    arrows: list[ArrowRecord] = []
    long_rates: list[str] = []
    """Lines such as "f_1 = ...", for the rates that are too long to stand at their arrows."""
    inferred: bool = False
    has_events: bool = False
    omitted: str = ""
    """If there are no boxes, this says why, such as "it has 50 states"."""


class ModelRecord(_Record):
    name: str
    source: str = ""
    time_unit: str = ""
    description: str = ""
    descriptions: dict[str, str] = {}
    """Words about states, definitions and flows."""
    text: str = ""
    """The text of the model file, or the Python source, that was run."""
    equations: list[str] = []
    """The definitions and then the derivatives, in LaTeX."""
    conditions: list[str] = []
    """The initial values and the events, in words."""
    diagram: DiagramRecord | None = None
    """It is None for a Python model, and for a model with no states."""


class OutputRecord(_Record):
    name: str
    formula: str = ""
    unit: str = ""
    baseline: dict[str, float | None] = {}
    """The value of a scalar output in each scenario, with no input varied."""
    indexed: str = ""
    """For an element, the key that it was typed under, such as "cases[age]"."""


class RunsRecord(_Record):
    """A range of rows in one file under `runs/`."""

    file: str
    offset: int
    rows: int


class AnalysisRecord(_Record):
    title: str
    tables: list[str]
    """The names of the analysis's tables. The first is the main one."""
    figure_data: list[str] = []
    findings: list[Remark] = []
    warnings: list[Remark] = []
    methods: list[Remark] = []
    references: list[str] = []
    runs: int = 0
    failed: int = 0
    stored: list[RunsRecord] = []

    def split_findings(self) -> tuple[list[Remark], list[Remark]]:
        """Split the findings into the first few, which are always shown, and the rest."""
        starts = accumulate((len(str(finding)) for finding in self.findings), initial=0)
        count = sum(start < MAX_SUMMARY_CHARACTERS for start in starts)
        return self.findings[:count], self.findings[count:]


class Manifest(_Record):
    format: int = FORMAT
    title: str
    description: str = ""
    seed: int | None
    """It is None for runs that were made outside uq."""
    study: dict[str, Any] = {}
    """The keys of the study that was run."""
    model: ModelRecord
    parameters: list[ParameterRecord] = []
    outputs: list[OutputRecord] = []
    scenarios: list[str] = [BASE]
    analyses: dict[str, AnalysisRecord]
    warnings: list[Remark] = []
    """The warnings that do not belong to a single analysis."""
    methods: list[str] = []
    """Sentences on how the model was run, to go before the analyses' own."""
    references: list[str] = []
    packages: dict[str, str] = {}
    files: list[str] = []
    """The files that uq wrote outside `runs/`. A later run may remove only these."""

    def all_warnings(self) -> list[str]:
        return [str(remark) for remark in self.warnings] + [
            f"{name}: {remark}"
            for name, analysis in self.analyses.items()
            for remark in analysis.warnings
        ]
