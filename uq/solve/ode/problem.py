"""What the solver must do for one model and one set of outputs, with no names or values in it."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import sympy

from uq.model.symbols import TIME, At, Expr, Final, Integral, Peak, PeakTime, symbol
from uq.model.system import System
from uq.solve.ode.expression_dag import COMPARISONS, Graph, Node, walk

START, END = symbol("@start"), symbol("@end")
"""Inputs of every problem: each run has its own span."""


@dataclass(frozen=True)
class Change:
    """An event."""

    at: tuple[Node, ...]
    every: Node | None
    states: tuple[tuple[int, Node], ...]


@dataclass(frozen=True)
class Probe:
    """Values wanted at one time."""

    time: Node
    values: tuple[Node, ...]


@dataclass(frozen=True)
class Surface:
    """Where a gap is zero, and the guards that hold below and above there."""

    gap: Node
    below: tuple[Node, ...]
    above: tuple[Node, ...]


@dataclass(frozen=True)
class Problem:
    """States are the model's own, then one for each integral."""

    inputs: int
    """How many numbers a run is given. The first two are its start and its end."""
    initial: tuple[Node, ...]
    slopes: tuple[Node, ...]
    events: tuple[Change, ...]
    courses: tuple[Node, ...]
    probes: tuple[Probe, ...]
    peaks: tuple[Node, ...]
    switches: tuple[Node, ...]
    """The "step" nodes. The solver stops at each one's time."""
    guards: tuple[tuple[Node, Node], ...]
    """Comparisons that are held fixed within a step, each with the gap between its sides."""
    surfaces: tuple[Surface, ...]
    """Those that a run may slide along."""
    landmarks: tuple[Node, ...]
    """Times at which a forcing may have a narrow feature, such as the c of exp(-(t - c)^2)."""
    frequencies: tuple[Node, ...]
    """The w of each sin(w*t + c) and cos(w*t + c)."""
    forced: bool
    """Whether something that is followed between steps has `t` in it."""

    @property
    def size(self) -> int:
        return len(self.slopes)

    @property
    def numbers(self) -> int:
        """How many single numbers a run gives: each probed value, then each peak and its time."""
        return sum(len(probe.values) for probe in self.probes) + 2 * len(self.peaks)

    def nodes(self) -> list[Node]:
        return [leaf for leaf in _leaves(self) if isinstance(leaf, Node)]

    def digest(self) -> str:
        parts = (leaf.key.hex() if isinstance(leaf, Node) else repr(leaf) for leaf in _leaves(self))
        return hashlib.sha256(" ".join(parts).encode()).hexdigest()


def _leaves(item: Any) -> Iterable[Any]:
    if isinstance(item, Problem | Change | Probe | Surface):
        item = tuple(getattr(item, field.name) for field in fields(item))
    if isinstance(item, tuple):
        yield len(item)
        for part in item:
            yield from _leaves(part)
    else:
        yield item


def pose(
    system: System, courses: Sequence[Expr], summaries: Sequence[Expr], symbols: Sequence[Expr]
) -> tuple[Problem, list[Expr], list[int]]:
    """The problem, the symbols that are its inputs, and which of its numbers each summary is.

    `symbols` lists, in a fixed order, all that the expressions may hold besides states and time.
    """
    graph = Graph()
    states = {symbol(name): graph.node("state", value=i) for i, name in enumerate(system.states)}
    used = _symbols_in(system, [*courses, *summaries])
    inputs = [START, END, *(name for name in symbols if name in used)]
    graph.declare({name: graph.node("input", value=i) for i, name in enumerate(inputs)})
    graph.declare({TIME: graph.time, **states})

    slopes = [graph.convert(expr) for expr in system.equations.values()]
    initial = [graph.convert(system.initial[name]) for name in system.states]
    integrands, probes, peaks, slots = _summaries(graph, summaries, len(slopes))
    followed = [*slopes, *integrands, *peaks]
    changes = _changes(graph, system)
    sampled = [graph.convert(expr) for expr in courses]
    others = [
        *sampled,
        *(value for probe in probes for value in probe.values),
        *(value for change in changes for _, value in change.states),
    ]
    parts = [node for node in walk(followed) if node.varies]
    problem = Problem(
        inputs=len(inputs),
        initial=(*initial, *[graph.zero] * len(integrands)),
        slopes=(*slopes, *integrands),
        events=changes,
        courses=tuple(sampled),
        probes=probes,
        peaks=peaks,
        switches=tuple(node for node in walk([*followed, *others]) if node.op == "step"),
        guards=tuple((node, graph.minus(*node.args)) for node in parts if node.op in COMPARISONS),
        surfaces=_surfaces(graph, [*slopes, *integrands], [*peaks, *others]),
        landmarks=_landmarks(graph, parts),
        frequencies=_frequencies(graph, parts),
        forced=graph.time in parts,
    )
    return problem, inputs, slots


def _symbols_in(system: System, wanted: Sequence[Expr]) -> set[Expr]:
    stack = [*wanted, *system.equations.values(), *system.initial.values()]
    for event in system.events:
        stack += [*event.at, event.every or 0, *event.changes.values()]
    # `free_symbols` would go through an inlined definition again wherever it is used.
    seen = set()
    while stack:
        expr = sympy.S(stack.pop())
        if expr not in seen:
            seen.add(expr)
            stack += expr.args
    return seen


def _changes(graph: Graph, system: System) -> tuple[Change, ...]:
    position = {name: i for i, name in enumerate(system.states)}
    return tuple(
        Change(
            tuple(map(graph.convert, event.at)),
            None if event.every is None else graph.convert(event.every),
            tuple((position[name], graph.convert(new)) for name, new in event.changes.items()),
        )
        for event in system.events
    )


def _summaries(
    graph: Graph, summaries: Sequence[Expr], states: int
) -> tuple[list[Node], tuple[Probe, ...], tuple[Node, ...], list[int]]:
    """The integrands, probes and peaks that the summaries need, and each one's number."""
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
    probes = tuple(Probe(time, tuple(values)) for time, values in at.items())
    return list(integrands), probes, tuple(peaks), [slot[pair] for pair in wanted]


def _surfaces(graph: Graph, slopes: Sequence[Node], seen: Sequence[Node]) -> tuple[Surface, ...]:
    """On its surface a comparison is neither 1 nor 0, so one that is `seen` cannot slide."""
    sides: dict[frozenset[Node], list[Node]] = {}
    for node in walk(slopes):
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


def _landmarks(graph: Graph, parts: Sequence[Node]) -> tuple[Node, ...]:
    """Where each a + b*t that enters a curved, non-periodic function passes through zero."""
    found: dict[Node, None] = {}
    for node in parts:
        if node.op in ("sin", "cos", *COMPARISONS) or graph.rate(node) is not None:
            continue
        lines = (graph.minus(*node.args),) if node.op in ("min", "max") else node.args
        for line in lines:
            if line.varies and (rate := graph.rate(line)) is not None:
                root = graph.node("div", graph.at_time_zero(line), rate)
                found[graph.minus(graph.zero, root)] = None
    return tuple(found)


def _frequencies(graph: Graph, parts: Sequence[Node]) -> tuple[Node, ...]:
    rates = (graph.rate(node.args[0]) for node in parts if node.op in ("sin", "cos"))
    return tuple(dict.fromkeys(rate for rate in rates if rate is not None))
