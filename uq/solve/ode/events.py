"""Convert a model's `[[events]]` to the form that the kernel generator reads.

The kernel has its own code for each time of each event, which is slow to compile for thousands.
So a long list of events at fixed times becomes a table, and events that differ only in their
numbers share their code.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from uq.model.symbols import Expr, Step, symbol
from uq.model.system import Event, System
from uq.solve.ode.expression_dag import ExpressionDag, Node

MIN_TABLE_ROWS = 16

Assignments = tuple[tuple[int, Node], ...]
"""The position of each state that an event sets, with the expression for its new value."""


@dataclass(frozen=True)
class TimeEvent:
    """An event whose times are expressions of parameters."""

    at: tuple[Node, ...]
    every: Node | None
    assignments: Assignments

    @property
    def clocks(self) -> int:
        """How many due times the kernel keeps for it."""
        return len(self.at)


@dataclass(frozen=True)
class StateEvent:
    """An event that happens each time that its condition becomes true."""

    condition: Node
    at_start: bool
    assignments: Assignments
    clocks: int = 0


@dataclass(frozen=True)
class EventList:
    """Events at fixed times, which the kernel reads from a table as it runs."""

    first_cell: int
    """Where its rows start in the table. A row is a time, a kind, and that kind's coefficients."""
    row_length: int
    kinds: tuple[Assignments, ...]
    clocks: int = 1


AnyEvent = TimeEvent | StateEvent | EventList


def convert_events(
    graph: ExpressionDag, system: System, first_cell: int
) -> tuple[tuple[AnyEvent, ...], list[float]]:
    """Return the events in the order of the file, and the cells of the table."""
    position = {name: i for i, name in enumerate(system.states)}

    def assignments(changes: Mapping[str, Expr]) -> Assignments:
        return tuple((position[name], graph.convert(new)) for name, new in changes.items())

    converted: list[AnyEvent] = []
    table: list[float] = []
    for fixed, group in groupby(system.events, _has_fixed_times):
        events = list(group)
        if fixed and sum(len(event.at) for event in events) >= MIN_TABLE_ROWS:
            kinds: dict[tuple[tuple[str, Expr], ...], int] = {}
            # Times that differ by rounding alone keep the order of the file.
            rows = sorted(_rows(graph, events, kinds), key=lambda row: float(f"{row[0]:.15g}"))
            length = max(map(len, rows))
            converted.append(
                EventList(
                    first_cell + len(table), length, (*(assignments(dict(k)) for k in kinds),)
                )
            )
            for row in [*rows, [float("inf")]]:
                table += row + [0.0] * (length - len(row))
            continue
        for event in events:
            if event.when is not None:
                condition, changes = graph.convert(event.when), assignments(event.changes)
                converted.append(StateEvent(condition, bool(event.at_start), changes))
                continue
            every = None if event.every is None else graph.convert(event.every)
            at = tuple(map(graph.convert, event.at))
            converted.append(TimeEvent(at, every, assignments(event.changes)))
    return tuple(converted), table


def _has_fixed_times(event: Event) -> bool:
    return event.every is event.when is None and all(time.is_Number for time in event.at)


def _rows(
    graph: ExpressionDag, events: Sequence[Event], kinds: dict[tuple[tuple[str, Expr], ...], int]
) -> Iterator[list[float]]:
    """Yield a row for each time of each event, and number each new form of event in `kinds`."""
    for event in events:
        numbers: list[float] = []
        form = tuple((name, _template(graph, new, numbers)) for name, new in event.changes.items())
        kind = kinds.setdefault(form, len(kinds))
        yield from ([time, kind, *numbers] for time in set(map(float, event.at)))


def _template(graph: ExpressionDag, expr: Expr, numbers: list[float]) -> Expr:
    """Move an expression's numbers, except exponents, to `numbers`, and leave a symbol for each."""
    if expr.is_Number:
        coefficient = symbol(f"@coefficient {len(numbers)}")
        graph.declare({coefficient: graph.node("coefficient", value=len(numbers))})
        numbers.append(float(expr))
        return coefficient
    if expr.is_Atom or expr.func == Step:
        return expr
    if expr.is_Pow:
        return _template(graph, expr.base, numbers) ** expr.exp
    parts = [_template(graph, part, numbers) for part in expr.args]
    return expr.func(*parts, evaluate=False)
