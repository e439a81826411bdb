"""Join the inferred flows between the elements of grouped states, so that groups are drawn once."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy

from uq.files.element_names import base_name, element_name, split_name
from uq.model.symbols import Expr, symbol
from uq.model.system import System
from uq.study.adapters.diagram.flow import BoxFlow, ends_text
from uq.symbolic.derivatives import symbols_in
from uq.symbolic.graphs import grouped

MAX_FORMS = 2
"""If the flows between two boxes have more forms than this, one of them is shown as an example."""


class ElementFlow(NamedTuple):
    sources: tuple[str, ...]
    targets: tuple[str, ...]
    rate: Expr
    is_production: bool

    @property
    def note(self) -> str:
        return ends_text(self.sources, self.targets)


def collapsed(system: System, flows: list[ElementFlow]) -> list[BoxFlow]:
    """Return one flow for each form that the flows between the same boxes have."""
    boxes = ((_bases(x.sources), _bases(x.targets), x.is_production) for x in flows)
    found = []
    for (sources, targets, is_production), each in grouped(zip(boxes, flows, strict=True)).items():
        ends = dict.fromkeys(sources, sympy.S.One), dict.fromkeys(targets, sympy.S.One)
        found += [BoxFlow(*ends, rate, is_production, note) for rate, note in _forms(system, each)]
    return found


def _bases(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(base_name, names)))


def _forms(system: System, flows: list[ElementFlow]) -> Iterator[tuple[Expr, str]]:
    """Yield the rate and the note of each arrow."""
    forms = grouped((_indexed(system, flow), flow) for flow in flows)
    shapes = (system.shapes.get(x, ()) for x in _bases(flows[0].sources + flows[0].targets))
    count = max(map(system.indexing.size, shapes))
    names = (split_name(name) for form in forms for name in form.sources + form.targets)
    is_everywhere = len(flows) == count and all(x == system.shapes.get(b, ()) for b, x in names)
    if is_everywhere and len(forms) == 1:
        yield next(iter(forms)).rate, ""
    elif is_everywhere and (term := _indexed_term(system, flows)) is not None:
        yield term, ""
    elif len(forms) > MAX_FORMS:
        places = {name: place for place, name in enumerate(system.states)}
        first = min(flows, key=lambda flow: [places[x] for x in flow.sources + flow.targets])
        yield first.rate, f"e.g. {first.note}"
    else:
        for form, like in forms.items():
            is_shift = _bases(form.sources) == _bases(form.targets) and len(like) == count - 1
            some = "" if is_shift else ", in some groups"
            yield (like[0].rate, like[0].note) if len(like) == 1 else (form.rate, form.note + some)


def _indexed_term(system: System, flows: list[ElementFlow]) -> Expr | None:
    """Return the product in the target's indexed equation that is the rate of each of the flows.

    It is certain if each rate is a whole term, and only one product has all the rate's names.
    """
    targets = _bases(flows[0].targets)
    lines = [x for x in system.lines if x.table == "equations" and base_name(x.name) in targets]
    if len(lines) != 1 or lines[0].expr is None:
        return None
    if any(x.rate not in sympy.Add.make_args(system.written[x.targets[0]]) for x in flows):
        return None
    names = {base_name(x.name) for flow in flows for x in symbols_in(flow.rate)}
    terms = sympy.Add.make_args(lines[0].expr)
    found = [x for x in terms if names <= {base_name(each.name) for each in symbols_in(x)}]
    return found[0] if len(found) == 1 and found[0].as_coeff_Mul()[1].is_Mul else None


def _indexed(system: System, flow: ElementFlow) -> ElementFlow:
    """Write a flow with `age` for the label of its first end, and `age + 1` for the next label."""
    relative: dict[tuple[str, str], str] = {}
    for base, labels in map(split_name, reversed(flow.sources + flow.targets)):
        for group, label in zip(system.shapes.get(base, ()), labels, strict=True):
            every = system.groups[group]
            place = every.index(label)
            near = {place - 1: f"{group} - 1", place: group, place + 1: f"{group} + 1"}
            relative |= {(group, x): near.get(k, x) for k, x in enumerate(every)}

    def rename(name: str) -> str:
        base, labels = split_name(name)
        pairs = zip(system.shapes.get(base, ()), labels, strict=True)
        return element_name(base, (relative.get(pair, pair[1]) for pair in pairs))

    rate = flow.rate.xreplace({x: symbol(rename(x.name)) for x in symbols_in(flow.rate)})
    sources, targets = (tuple(map(rename, side)) for side in flow[:2])
    return ElementFlow(sources, targets, rate, flow.is_production)
