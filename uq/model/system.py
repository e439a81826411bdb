"""The checked symbolic model, as plain data that can be pickled. `uq.solve` evaluates it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from uq.files.toml.document import Document
from uq.model.data_files import DataFiles
from uq.model.groups import Indexing
from uq.model.symbols import Expr, Series
from uq.model.translated_document import TranslatedDocument


@dataclass(frozen=True)
class Parameter:
    """A number, or an expression of other parameters (a derived parameter)."""

    value: Expr
    unit: str = ""
    description: str = ""
    source: str = ""

    @property
    def derived(self) -> bool:
        return bool(self.value.free_symbols)


@dataclass(frozen=True)
class Event:
    """An instant change of states or parameters, at some times or when a condition turns true."""

    at: tuple[Expr, ...]
    """The times are expressions of parameters. There are none if the event has a condition."""
    every: Expr | None
    changes: Mapping[str, Expr]
    """The new value of each state or parameter, in terms of the values just before the event."""
    when: Expr | None = None
    once: bool = False
    at_start: bool | None = None
    """Whether a condition that holds at the start counts. None means no, with a warning."""
    index: int = 0
    """The position of its table in the file."""


@dataclass(frozen=True)
class Stoichiometry:
    """The states that a flow takes from and adds to, each with its coefficient, usually 1."""

    sources: Mapping[str, Expr]
    targets: Mapping[str, Expr]

    @property
    def states(self) -> list[str]:
        return list({**self.sources, **self.targets})

    def change(self, state: str) -> Expr:
        """Return what a state gains for each unit that flows."""
        return self.targets.get(state, 0) - self.sources.get(state, 0)


@dataclass(frozen=True)
class Line:
    """One line of a model file in its indexed form, for display.

    A name with indices is one symbol, such as `S[age + 1]`, and definitions are not inlined.
    """

    table: str
    """It is "parameters", "initial", "definitions", "flows" or "equations"."""
    name: str
    """The key, such as "infection[age]"."""
    expr: Expr | None
    """The value, or a flow's rate. It is None for a list of values or a file."""
    ends: Stoichiometry | None = None
    """The two ends of a flow."""


@dataclass(frozen=True)
class Infection:
    """The model's `[r0]` table: the infected states, and any choices that the user made for R0."""

    infected: tuple[str, ...]
    new_infections: Mapping[str, Expr] | None
    disease_free: Mapping[str, Expr]
    """The disease-free values that the file gives, if any, as expressions of parameters."""


@dataclass(frozen=True)
class System:
    """A model. Expressions hold parameters, states, series and `TIME`: definitions are inlined."""

    name: str
    source: str
    time_unit: str
    parameters: Mapping[str, Parameter]
    """They are in file order, except that each comes after those that it is derived from."""
    initial: Mapping[str, Expr]
    """The initial value of every state, in the order of `equations`. Each uses only parameters."""
    equations: Mapping[str, Expr]
    """The time derivative of each state. It is empty if the model is only algebraic."""
    definitions: Mapping[str, Expr]
    written: Mapping[str, Expr]
    """The definitions and equations with definitions left as symbols."""
    events: tuple[Event, ...]
    infection: Infection | None
    document: Document
    """The model file, kept so that an error can point to a line."""
    ignored: tuple[str, ...] = ()
    """The names of the model check's warnings that the file's `[[ignore]]` tables silence."""
    flows: Mapping[str, Stoichiometry] = field(default_factory=dict)
    """Each element of `[flows]`. Its rate is in `definitions`, and is part of `equations`."""
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The labels of each group's elements."""
    shapes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The groups of each indexed name, such as ("age", "age") for C."""
    lines: tuple[Line, ...] = ()
    written_events: tuple[Event, ...] = ()
    """One event for each table of the file, in the form of a `Line`."""
    series: Mapping[str, Series] = field(default_factory=dict)
    data: DataFiles = field(default_factory=DataFiles)
    description: str = ""
    descriptions: Mapping[str, str] = field(default_factory=dict)
    """Words about states, definitions and flows. A parameter holds its own."""

    @property
    def is_typed(self) -> bool:
        """Whether a person typed the model's formulas, so that they may hold typing errors."""
        return not isinstance(self.document, TranslatedDocument)

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self.equations)

    @cached_property
    def indexing(self) -> Indexing:
        return Indexing(self.groups, self.shapes)

    @property
    def event_parameters(self) -> list[str]:
        """The parameters that events change during a run."""
        changed = {name for event in self.events for name in event.changes} - self.equations.keys()
        return [name for name in self.parameters if name in changed] if changed else []


@dataclass(frozen=True)
class Output:
    """A parsed entry of a study's `[outputs]`."""

    expr: Expr
    """It uses parameters, `R0` and `SUMMARIES`. A time series adds states, `TIME` or `Step`."""
    is_series: bool
