"""The checked symbolic model. Plain, picklable data: `uq.solve` turns it into numbers."""

from collections.abc import Mapping
from dataclasses import dataclass

from uq.files.toml.document import Document
from uq.model.symbols import Expr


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
    """An instant change of states. Times are expressions of parameters."""

    at: tuple[Expr, ...]
    every: Expr | None
    changes: Mapping[str, Expr]
    """State -> its new value. Every right side reads the states from before the event."""


@dataclass(frozen=True)
class Infection:
    """The `[r0]` table."""

    infected: tuple[str, ...]
    new_infections: Mapping[str, Expr] | None
    disease_free: Mapping[str, Expr]
    """The states that the file gives, as expressions of parameters. May be empty."""


@dataclass(frozen=True)
class System:
    """A model. Expressions hold parameters, states and `TIME` alone: definitions are inlined."""

    name: str
    source: str
    time_unit: str
    parameters: Mapping[str, Parameter]
    """In file order, except that each comes after those it is derived from."""
    initial: Mapping[str, Expr]
    """Every state, in the order of `equations`, as an expression of parameters."""
    equations: Mapping[str, Expr]
    """State -> its time derivative. Empty for a model with algebraic outputs alone."""
    definitions: Mapping[str, Expr]
    written: Mapping[str, Expr]
    """The definitions and equations with definitions left as symbols, for display."""
    events: tuple[Event, ...]
    infection: Infection | None
    document: Document
    """The file, for errors that point to a line."""
    ignored: tuple[str, ...] = ()
    """The names of the model check's warnings that the file's `[[ignore]]` tables silence."""

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self.equations)


@dataclass(frozen=True)
class Output:
    """A parsed entry of a study's `[outputs]`."""

    expr: Expr
    """Of parameters, `R0` and `SUMMARIES`; in a time course also of states, `TIME` and `Step`."""
    is_series: bool
