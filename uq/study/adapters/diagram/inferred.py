"""Infer the flows of a diagram from `[equations]`."""

from collections.abc import Iterator

import sympy

from uq.files.element_names import base_name
from uq.model.symbols import Expr, symbol
from uq.model.system import System
from uq.study.adapters.diagram.elements import ElementFlow, collapsed
from uq.study.adapters.diagram.flow import MAX_CAUSES, BoxFlow, TooLargeError
from uq.symbolic.derivatives import symbols_in
from uq.symbolic.expand import collect_by_states, without_flows
from uq.symbolic.flow_graph import FlowGraph
from uq.symbolic.flow_list import Flow, FlowKind, list_flows
from uq.symbolic.graphs import grouped
from uq.symbolic.monomials import numerator
from uq.symbolic.written_form import WrittenForm

MAX_STATE_USES = 2500
"""Inference is slow if the numbers of states that the equations use add up to more than this."""


def inferred_flows(system: System) -> list[BoxFlow]:
    """Return the flows that the equations add to the declared ones."""
    own = without_flows(system) if system.flows else system
    states = set(map(symbol, system.states))
    if sum(len(symbols_in(rate) & states) for rate in own.equations.values()) > MAX_STATE_USES:
        raise TooLargeError("its equations are too large to infer the flows from; use [flows]")
    return collapsed(system, [flow for flow in _element_flows(own) if flow.rate != 0])


def _element_flows(system: System) -> Iterator[ElementFlow]:
    graph = FlowGraph(system, {})
    flows, written = list_flows(graph), WrittenForm(graph)
    # A counter repeats the rate of a transfer, and is drawn from that transfer's source.
    counted = {flow.rate: (flow.source.name,) for flow in flows if flow.source and flow.target}
    counted |= {system.definitions[name]: (*x.sources,) for name, x in system.flows.items()}
    rates: list[tuple[tuple[tuple[str, ...], tuple[str, ...], bool], Expr]] = []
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
        yield ElementFlow(sources, targets, rate, is_production)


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
