"""Infer the flows of a diagram from `[equations]`, and draw the like flows of groups once."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import sympy

from uq.files.element_names import base_name, element_name, split_name
from uq.model.symbols import Expr, symbol
from uq.model.system import System
from uq.study.adapters.diagram.flow import MAX_CAUSES, BoxFlow, TooLargeError
from uq.symbolic.derivatives import symbols_in
from uq.symbolic.expand import collect_by_states
from uq.symbolic.flow_graph import FlowGraph
from uq.symbolic.flow_list import Flow, FlowKind, list_flows
from uq.symbolic.graphs import grouped
from uq.symbolic.monomials import numerator
from uq.symbolic.written_form import WrittenForm

MAX_STATE_USES = 2500
"""Inference is slow if the numbers of states that the equations use add up to more than this."""

_Ends = tuple[tuple[str, ...], tuple[str, ...], bool]
"""The sources and the targets of a flow, and whether it is production."""


class _ElementFlow(NamedTuple):
    sources: tuple[str, ...]
    targets: tuple[str, ...]
    rate: Expr
    is_production: bool = False


def inferred_flows(system: System) -> list[BoxFlow]:
    """Return the flows that the equations add to the declared ones."""
    own = _without_declared_flows(system)
    states = set(map(symbol, system.states))
    if sum(len(symbols_in(rate) & states) for rate in own.equations.values()) > MAX_STATE_USES:
        raise TooLargeError("its equations are too large to infer the flows from; use [flows]")
    found = grouped((_boxes(flow), flow) for flow in _element_flows(own) if flow.rate != 0)
    return [flow for flows in found.values() for flow in _collapsed(system, flows)]


def _without_declared_flows(system: System) -> System:
    parts = {name: [rate] for name, rate in system.equations.items()}
    for name, ends in system.flows.items():
        for sign, side in ((1, ends.sources), (-1, ends.targets)):
            for state, coefficient in side.items():
                parts[state].append(sign * coefficient * system.definitions[name])
    return replace(system, equations={name: sympy.Add(*each) for name, each in parts.items()})


def _element_flows(system: System) -> Iterator[_ElementFlow]:
    graph = FlowGraph(system, {})
    flows, written = list_flows(graph), WrittenForm(graph)
    # A counter repeats the rate of a transfer, and is drawn from that transfer's source.
    counted = {flow.rate: (flow.source.name,) for flow in flows if flow.source and flow.target}
    counted |= {system.definitions[name]: (*x.sources,) for name, x in system.flows.items()}
    rates: list[tuple[_Ends, Expr]] = []
    for flow in flows:
        sources, targets = (tuple(x.name for x in [end] if x) for end in flow[:2])
        if sources or flow.kind == FlowKind.BIRTH:
            rates.append(((sources, targets, False), flow.rate))
        else:
            parts = (
                {counted[flow.rate]: flow.rate} if flow.rate in counted else _causes(graph, flow)
            )
            rates += [((causes, targets, bool(causes)), rate) for causes, rate in parts.items()]
    for (sources, targets, is_production), each in grouped(rates).items():
        rate = written(sympy.Add(*each), targets if is_production else targets + sources)
        yield _ElementFlow(sources, targets, rate, is_production)


def _causes(graph: FlowGraph, flow: Flow) -> dict[tuple[str, ...], Expr]:
    """Split production, as in p*I + q*A, by the states that cause each part."""
    terms = graph.expand(flow.rate)
    used = [symbols_in(*numerator(term.states)) & graph.states for term in terms]
    common = frozenset.intersection(*map(frozenset, used))
    names = [tuple(sorted(x.name for x in common or each)) for each in used]
    causes = {name for each in names for name in each}
    if flow.target in map(symbol, causes) or len(set(map(base_name, causes))) > MAX_CAUSES:
        return {(): flow.rate}
    parts = grouped(zip(names, terms, strict=True))
    return {each: sympy.factor_terms(collect_by_states(part)) for each, part in parts.items()}


def _boxes(flow: _ElementFlow) -> _Ends:
    sources, targets = (tuple(map(base_name, side)) for side in flow[:2])
    return sources, targets, flow.is_production


def _collapsed(system: System, flows: list[_ElementFlow]) -> Iterator[BoxFlow]:
    """Yield one flow for all the flows of elements between the same boxes, or two if so written."""
    sources, targets, is_production = _boxes(flows[0])
    ends = dict.fromkeys(sources, sympy.S.One), dict.fromkeys(targets, sympy.S.One)
    forms = grouped((_indexed(system, flow), flow) for flow in flows)
    if len(forms) > 2:
        yield BoxFlow(*ends, flows[0].rate, is_production, f"e.g. {_ends_text(flows[0])}")
        return
    for form, like in forms.items():
        first = base_name((*sources, *targets)[0])
        count = sympy.prod(len(system.groups[group]) for group in system.shapes.get(first, ()))
        names = map(split_name, form.sources + form.targets)
        if len(like) == count and all(x == system.shapes.get(base, ()) for base, x in names):
            yield BoxFlow(*ends, form.rate, is_production)
        elif len(like) == 1:
            yield BoxFlow(*ends, like[0].rate, is_production, _ends_text(like[0]))
        else:
            some = "" if len(like) >= count - 1 and sources == targets else ", in some groups"
            yield BoxFlow(*ends, form.rate, is_production, _ends_text(form) + some)


def _ends_text(flow: _ElementFlow) -> str:
    return f"{' + '.join(flow.sources)} → {' + '.join(flow.targets)}".strip()


def _indexed(system: System, flow: _ElementFlow) -> _ElementFlow:
    """Write a flow with `age` for the label of its first end, and `age + 1` for the next label."""
    relative: dict[tuple[str, str], str] = {}
    for base, labels in map(split_name, reversed(flow.sources + flow.targets)):
        for group, label in zip(system.shapes.get(base, ()), labels, strict=True):
            every = system.groups[group]
            place = every.index(label)
            near = {-1: f"{group} - 1", 0: group, 1: f"{group} + 1"}
            relative |= {(group, x): near.get(k - place, x) for k, x in enumerate(every)}

    def rename(name: str) -> str:
        base, labels = split_name(name)
        pairs = zip(system.shapes.get(base, ()), labels, strict=True)
        return element_name(base, (relative.get(pair, pair[1]) for pair in pairs))

    rate = flow.rate.xreplace({x: symbol(rename(x.name)) for x in symbols_in(flow.rate)})
    sources, targets = (tuple(map(rename, side)) for side in flow[:2])
    return _ElementFlow(sources, targets, rate, flow.is_production)
