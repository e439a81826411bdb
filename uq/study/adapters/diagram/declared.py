"""Read the flows of a diagram from the lines of `[flows]`, without going through their elements."""

from collections.abc import Iterator, Mapping
from itertools import chain

import sympy

from uq.files.element_names import base_name, split_name
from uq.model.symbols import Expr
from uq.model.system import Line, System
from uq.study.adapters.diagram.flow import MAX_CAUSES, BoxFlow, ends_text
from uq.symbolic.graphs import grouped, post_order, reachable


def declared_flows(system: System) -> list[BoxFlow]:
    reader = _Reader(system)
    return [flow for line in system.lines if line.ends for flow in reader.flows(line)]


class _Reader:
    def __init__(self, system: System) -> None:
        self.system, self.states = system, dict.fromkeys(map(base_name, system.states))
        named = (line for line in system.lines if line.table in ("definitions", "flows"))
        self.lines = grouped((base_name(line.name), line) for line in named)
        ends = (_net_ends(line) for line in system.lines if line.ends)
        pairs = [(base_name(x), base_name(y)) for xs, ys in ends for x in xs for y in ys]
        self.neighbours = grouped([*pairs, *((y, x) for x, y in pairs)])

    def flows(self, line: Line) -> Iterator[BoxFlow]:
        """Yield one flow, or one for each target if a single source is shared among them."""
        sources, targets = _net_ends(line)
        is_shared = [*sources.values()] == [1] and sympy.expand(sum(targets.values())) == 1
        if (len(targets) > 1 and is_shared) or not sources:
            for target, share in targets.items():
                yield self.flow(line, sources, {target: sympy.S.One}, share)
        elif not targets:
            for source, share in sources.items():
                yield self.flow(line, {source: sympy.S.One}, {}, share)
        else:
            yield self.flow(line, sources, targets, sympy.S.One)

    def flow(
        self, line: Line, sources: Mapping[str, Expr], targets: Mapping[str, Expr], share: Expr
    ) -> BoxFlow:
        causes = [] if sources else self.causes(line, base_name(next(iter(targets))))
        return BoxFlow(
            _by_box(sources) or dict.fromkeys(causes, sympy.S.One),
            _by_box(targets),
            share * line.expr,
            is_production=bool(causes),
            note=self.note(line, sources, targets),
            name=line.name if share == 1 else "",
        )

    def note(self, line: Line, sources: Mapping[str, Expr], targets: Mapping[str, Expr]) -> str:
        """Name the ends of a flow, unless it joins all the like elements of its boxes."""
        labels = {label for group in self.system.groups.values() for label in group}
        used = {split_name(end)[1] for end in (*sources, *targets)} - {()}
        if len(used) > 1 or any(x in labels or not x.isidentifier() for x in chain(*used)):
            return ends_text(sources, targets)
        # The line of a single element replaces the line of its group.
        lines = self.lines[base_name(line.name)]
        others = [x.name for x in lines if labels.intersection(split_name(x.name)[1])]
        return f"except {', '.join(others)}" if others and line.name not in others else ""

    def causes(self, line: Line, target: str) -> list[str]:
        """Return the states that produce an inflow. Births have none, as parents are related."""
        found = {base_name(x) for x in post_order([line.expr], self.factors) if isinstance(x, str)}
        relatives = {target} | reachable([target], self.neighbours)
        causes = [name for name in self.states if name in found]
        return causes if relatives.isdisjoint(causes) and len(causes) <= MAX_CAUSES else []

    def factors(self, node: Expr) -> list[Expr]:
        """Return the parts that a rate grows with. A flow's name leads to the flow's sources."""
        if isinstance(node, str) or (node.is_Pow and node.exp.is_negative):
            return []
        if not node.is_Symbol:
            return list(node.args)
        parts = [node.name]
        for line in self.lines[base_name(node.name)]:
            parts += (line.ends and _net_ends(line)[0]) or [line.expr]
        return [part for part in parts if part is not None]


def _net_ends(line: Line) -> tuple[dict[str, Expr], dict[str, Expr]]:
    """Cancel a state that is at both ends, so that S + I -> 2*I becomes S -> I."""
    assert line.ends is not None
    sources, targets = dict(line.ends.sources), dict(line.ends.targets)
    for name in sources.keys() & targets.keys():
        if (gain := targets[name] - sources[name]).is_number:
            common = sources[name] if gain > 0 else targets[name]
            sources[name], targets[name] = sources[name] - common, targets[name] - common
    return _nonzero(sources), _nonzero(targets)


def _nonzero(ends: Mapping[str, Expr]) -> dict[str, Expr]:
    return {name: coefficient for name, coefficient in ends.items() if coefficient != 0}


def _by_box(ends: Mapping[str, Expr]) -> dict[str, Expr]:
    by_box = grouped((base_name(name), coefficient) for name, coefficient in ends.items())
    return {name: sympy.Add(*coefficients) for name, coefficients in by_box.items()}
