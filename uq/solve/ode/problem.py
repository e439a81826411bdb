"""Describe what the solver must compute for a model and its outputs, without names or values."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np
import sympy

from uq.arrays import Floats
from uq.model.garbage_collection import collector_paused
from uq.model.symbols import TIME, At, Expr, Final, Integral, Peak, PeakTime, symbol
from uq.model.system import System
from uq.solve.ode.events import AnyEvent, StateEvent, convert_events
from uq.solve.ode.expression_dag import COMPARISONS, ROUNDINGS, ExpressionDag, Node, walk
from uq.solve.ode.series import SeriesTable, convert_series

START, END = symbol("@start"), symbol("@end")
"""These are inputs of every problem, because each run has its own time span."""


@dataclass(frozen=True)
class PointOutput:
    """The expressions whose values are wanted at one time."""

    time: Node
    values: tuple[Node, ...]


@dataclass(frozen=True)
class Surface:
    """A switching surface, where `gap` is zero, and the guards that are true on each side."""

    gap: Node
    below: tuple[Node, ...]
    above: tuple[Node, ...]


@dataclass(frozen=True)
class OdeProblem:
    """An initial value problem. Its states are those of the model, then one for each integral."""

    inputs: int
    """How many numbers a run is given. The first two are its start and its end."""
    initial: tuple[Node, ...]
    derivatives: tuple[Node, ...]
    events: tuple[AnyEvent, ...]
    tables: tuple[SeriesTable, ...]
    data: Floats
    """The rows of the series and of the listed events. They are not part of the compiled code."""
    series: tuple[Node, ...]
    point_outputs: tuple[PointOutput, ...]
    peaks: tuple[Node, ...]
    switches: tuple[Node, ...]
    """The "step" nodes. The solver stops at each one's time."""
    guards: tuple[tuple[Node, Node], ...]
    """The comparisons and roundings that are frozen during a step. Each has a gap that is 0 where
    it changes."""
    surfaces: tuple[Surface, ...]
    """The switching surfaces that a run may slide along."""
    critical_times: tuple[Node, ...]
    """Times at which a forcing may have a narrow feature, such as the c of exp(-(t - c)^2)."""
    frequencies: tuple[Node, ...]
    """The w of each sin(w*t + c) and cos(w*t + c)."""
    forced: bool
    """Whether the equations, integrands or peaks depend on `t`."""

    @property
    def size(self) -> int:
        return len(self.derivatives)

    @property
    def numbers(self) -> int:
        """How many single numbers a run gives: the point outputs, then each peak and its time."""
        return sum(len(output.values) for output in self.point_outputs) + 2 * len(self.peaks)

    @property
    def state_events(self) -> list[tuple[int, StateEvent]]:
        return [(e, event) for e, event in enumerate(self.events) if isinstance(event, StateEvent)]

    def nodes(self) -> list[Node]:
        return [leaf for leaf in _leaves(self) if isinstance(leaf, Node)]

    def digest(self) -> str:
        parts = (leaf.key.hex() if isinstance(leaf, Node) else repr(leaf) for leaf in _leaves(self))
        return hashlib.sha256(" ".join(parts).encode()).hexdigest()


def _leaves(item: Any) -> Iterable[Any]:
    if is_dataclass(item) and not isinstance(item, Node):
        item = tuple(getattr(item, field.name) for field in fields(item))
    if isinstance(item, tuple):
        yield len(item)
        for part in item:
            yield from _leaves(part)
    elif not isinstance(item, np.ndarray | str):  # Data and names do not change the code.
        yield item


@collector_paused()
def build_problem(
    system: System, series: Sequence[Expr], summaries: Sequence[Expr], symbols: Sequence[Expr]
) -> tuple[OdeProblem, list[Expr], list[int]]:
    """Return the problem, the symbols that are its inputs, and the position of each summary.

    `symbols` lists, in a fixed order, all that the expressions may use besides states and time.
    """
    graph = ExpressionDag()
    states = {symbol(name): graph.node("state", value=i) for i, name in enumerate(system.states)}
    used = _parts_of(system, [*series, *summaries])
    inputs = [START, END, *(name for name in symbols if name in used)]
    graph.declare({name: graph.node("input", value=i) for i, name in enumerate(inputs)})
    graph.declare({TIME: graph.time, **states})
    tables, cells = convert_series(graph, [x for x in system.series.values() if x in used])

    derivatives = [graph.convert(expr) for expr in system.equations.values()]
    initial = [graph.convert(system.initial[name]) for name in system.states]
    integrands, point_outputs, peaks, slots = _summaries(graph, summaries, len(derivatives))
    events, event_table = convert_events(graph, system, sum(map(len, cells)))
    conditions = [event.condition for event in events if isinstance(event, StateEvent)]
    followed = [*derivatives, *integrands, *peaks, *conditions]
    sampled = [graph.convert(expr) for expr in series]
    others = [
        *sampled,
        *(value for output in point_outputs for value in output.values),
        *(leaf for leaf in _leaves(events) if isinstance(leaf, Node)),
    ]
    parts = [node for node in walk(followed) if node.varies]
    problem = OdeProblem(
        inputs=len(inputs),
        initial=(*initial, *[graph.zero] * len(integrands)),
        derivatives=(*derivatives, *integrands),
        events=events,
        tables=tables,
        data=np.concatenate([*cells, event_table]),
        series=tuple(sampled),
        point_outputs=point_outputs,
        peaks=peaks,
        switches=tuple(node for node in walk([*followed, *others]) if node.op == "step"),
        guards=tuple((x, _gap(graph, x)) for x in parts if x.op in (*COMPARISONS, *ROUNDINGS)),
        surfaces=_surfaces(graph, [*derivatives, *integrands], [*peaks, *others]),
        critical_times=_critical_times(graph, parts),
        frequencies=_frequencies(graph, parts),
        forced=graph.time in parts,
    )
    return problem, inputs, slots


def _gap(graph: ExpressionDag, guard: Node) -> Node:
    if guard.op in COMPARISONS:
        return graph.minus(*guard.args)
    rest = graph.node("abs", graph.minus(guard.args[0], guard))
    return graph.times(rest, graph.minus(graph.one, rest))


def _parts_of(system: System, wanted: Sequence[Expr]) -> set[Expr]:
    """Return every part of the expressions that the solver needs."""
    stack = [*wanted, *system.equations.values(), *system.initial.values()]
    for event in system.events:
        stack += [*event.at, *event.changes.values()]
        stack += [x for x in (event.every, event.when) if x is not None]
    # `free_symbols` would go through an inlined definition again wherever it is used.
    seen = set()
    while stack:
        expr = sympy.S(stack.pop())
        if expr not in seen:
            seen.add(expr)
            stack += expr.args
    return seen


def _summaries(
    graph: ExpressionDag, summaries: Sequence[Expr], states: int
) -> tuple[list[Node], tuple[PointOutput, ...], tuple[Node, ...], list[int]]:
    """Return the integrands, point outputs and peaks for the summaries, and their positions."""
    integrands: dict[Node, int] = {}
    at: dict[Node, dict[Node, None]] = {}
    peaks: dict[Node, None] = {}
    wanted: list[tuple[Any, Node]] = []
    for call in summaries:
        value = graph.convert(call.args[0])
        if call.func in (Peak, PeakTime):
            peaks[value] = None
            wanted.append((call.func, value))
            continue
        if call.func == Integral:
            position = integrands.setdefault(value, states + len(integrands))
            value = graph.node("state", value=position)
        time = graph.convert(END if call.func in (Final, Integral) else call.args[1])
        assert call.func in (At, Final, Integral)
        at.setdefault(time, {})[value] = None
        wanted.append((time, value))
    order: list[tuple[Any, Node]] = [(time, value) for time in at for value in at[time]]
    order += [(kind, value) for value in peaks for kind in (Peak, PeakTime)]
    slot: Mapping[tuple[Any, Node], int] = {pair: i for i, pair in enumerate(order)}
    point_outputs = tuple(PointOutput(time, tuple(values)) for time, values in at.items())
    return list(integrands), point_outputs, tuple(peaks), [slot[pair] for pair in wanted]


def _surfaces(
    graph: ExpressionDag, derivatives: Sequence[Node], seen: Sequence[Node]
) -> tuple[Surface, ...]:
    """Find the surfaces for sliding. A comparison that an output has `seen` has no value there."""
    sides: dict[frozenset[Node], list[Node]] = {}
    for node in walk(derivatives):
        if node.op in COMPARISONS and node.on_states:
            sides.setdefault(frozenset(node.args), []).append(node)
    for node in walk(seen):
        if node.op in COMPARISONS:
            sides.pop(frozenset(node.args), None)
    return tuple(
        Surface(
            graph.minus(*first.args),
            (first, *(guard for guard in rest if guard.args == first.args)),
            tuple(guard for guard in rest if guard.args != first.args),
        )
        for first, *rest in sides.values()
    )


def _critical_times(graph: ExpressionDag, parts: Sequence[Node]) -> tuple[Node, ...]:
    """Find the root of each a + b*t that is the argument of a nonlinear, non-periodic function."""
    found: dict[Node, None] = {}
    for node in parts:
        if (
            node.op in ("sin", "cos", "mod", *COMPARISONS, *ROUNDINGS)
            or graph.rate(node) is not None
        ):
            continue
        lines = (graph.minus(*node.args),) if node.op in ("min", "max") else node.args
        for line in lines:
            if (rate := graph.rate(line)) is not None and rate is not graph.zero:
                root = graph.node("div", graph.at_time_zero(line), rate)
                found[graph.minus(graph.zero, root)] = None
    return tuple(found)


def _frequencies(graph: ExpressionDag, parts: Sequence[Node]) -> tuple[Node, ...]:
    rates = (graph.rate(node.args[0]) for node in parts if node.op in ("sin", "cos"))
    return tuple(dict.fromkeys(rate for rate in rates if rate is not None))
