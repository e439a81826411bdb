"""Turn the flows of a model into the boxes, arrows and labels of its diagram."""

import re
import textwrap
from collections.abc import Iterator
from itertools import count

import sympy

from uq.files.element_names import base_name
from uq.model.display import as_text
from uq.model.symbols import Expr
from uq.model.system import System
from uq.report.manifest import ArrowRecord, BoxRecord, DiagramRecord
from uq.study.adapters.diagram.declared import declared_flows
from uq.study.adapters.diagram.flow import BoxFlow, TooLargeError
from uq.study.adapters.diagram.inferred import inferred_flows
from uq.symbolic.graphs import grouped
from uq.words import GREEK

MAX_BOXES, MAX_ARROWS = 30, 100
MAX_LABEL_WIDTH, MAX_LONG_RATE_CHARACTERS = 24, 160
"""The width of a label is counted in letters of the full size."""


def diagram_record(system: System) -> DiagramRecord | None:
    """Return the diagram of a model, or a record of why it has none. It is None without states."""
    if not system.states:
        return None
    try:
        return _record(system)
    except TooLargeError as error:
        return DiagramRecord(omitted=str(error))
    except Exception as error:  # No result depends on the diagram, so it must not stop a study.
        return DiagramRecord(omitted=f"its flows could not be found ({error!r})")


def _record(system: System) -> DiagramRecord:
    boxes = _boxes(system)
    _check_count(len(boxes), MAX_BOXES, "boxes")
    has_equations = not system.flows or any(line.table == "equations" for line in system.lines)
    inferred = inferred_flows(system) if has_equations else []
    labels, arrows = _Labels(system), []
    for flow in _merged(declared_flows(system) + inferred):
        if len(flow.sources) < 2 and len(flow.targets) < 2 and _has_unit_coefficients(flow):
            source, target = (next(iter(side), "") for side in (flow.sources, flow.targets))
            arrows.append(_arrow(flow, source, target, labels(flow), flow.note))
        else:
            boxes.append(BoxRecord(name=f"@{len(boxes)}", junction=True))
            arrows += _through_junction(flow, boxes[-1].name, labels)
    _check_count(len(arrows), MAX_ARROWS, "arrows")
    return DiagramRecord(
        boxes=boxes,
        arrows=arrows,
        long_rates=labels.long_rates,
        inferred=bool(inferred),
        has_events=bool(system.events),
    )


def _check_count(number: int, most: int, noun: str) -> None:
    if number > most:
        raise TooLargeError(f"it would have {number:,} {noun}, and at most {most} can be drawn")


def _boxes(system: System) -> list[BoxRecord]:
    infected = set(map(base_name, system.infection.infected if system.infection else ()))
    return [
        BoxRecord(
            name=name,
            infected=name in infected,
            groups=[f"{x} ({len(system.groups[x])})" for x in system.shapes.get(name, ())],
        )
        for name in dict.fromkeys(map(base_name, system.states))
    ]


def _merged(flows: list[BoxFlow]) -> Iterator[BoxFlow]:
    """Add up the flows that have the same ends."""
    keys = ((*x.sources.items(), "->", *x.targets.items(), x.is_production, x.note) for x in flows)
    for first, *others in grouped(zip(keys, flows, strict=True)).values():
        total = sympy.Add(first.rate, *(flow.rate for flow in others))
        yield first._replace(rate=sympy.factor_terms(total), name="") if others else first


def _has_unit_coefficients(flow: BoxFlow) -> bool:
    return {*flow.sources.values(), *flow.targets.values()} == {sympy.S.One}


def _arrow(flow: BoxFlow, source: str, target: str, label: str, note: str) -> ArrowRecord:
    dashed = flow.is_production
    return ArrowRecord(source=source, target=target, label=label, note=note, dashed=dashed)


def _through_junction(flow: BoxFlow, junction: str, labels: "_Labels") -> Iterator[ArrowRecord]:
    """Yield an arrow for each end. Of those with the coefficient 1, only the last has a label."""
    ends = [(x, junction, share) for x, share in flow.sources.items()]
    ends += [(junction, y, share) for y, share in flow.targets.items()]
    main = max(range(len(ends)), key=lambda place: (ends[place][2] == 1, place))
    for place, (source, target, share) in enumerate(ends):
        label = labels(flow, share) if place == main or share != 1 else ""
        yield _arrow(flow, source, target, label, flow.note if place == main else "")


class _Labels:
    """Writes rates. A rate that is too long gets a name, which is explained under the diagram."""

    def __init__(self, system: System) -> None:
        self.states = set(map(base_name, system.states))
        self.variables = self.states | set(map(base_name, system.definitions))
        taken = self.variables | set(map(base_name, system.parameters))
        self.free_names = (f"f_{k}" for k in count(1) if not {f"f_{k}", f"f{k}"} & taken)
        self.names: dict[Expr, str] = {}
        self.long_rates: list[str] = []

    def __call__(self, flow: BoxFlow, share: Expr = sympy.S.One) -> str:
        text = self.text(flow.rate, flow)
        if _width(text) <= MAX_LABEL_WIDTH:
            return self.text(share * flow.rate, flow)
        if flow.rate not in self.names:
            self.names[flow.rate] = flow.name or next(self.free_names)
            spaced = textwrap.shorten(text, MAX_LONG_RATE_CHARACTERS, placeholder=" …")
            self.long_rates.append(f"{self.names[flow.rate]} = {spaced}")
        return self.text(share * sympy.Symbol(self.names[flow.rate]), flow)

    def text(self, rate: Expr, flow: BoxFlow) -> str:
        """Write a product in the order of papers: parameters, the source, and the other states."""
        if not rate.is_Mul or rate.could_extract_minus_sign():
            return as_text(rate)
        below = [x for x in rate.args if _is_divisor(x)]
        above = [x for x in rate.args if x not in below]
        constant = sympy.Mul(*(x for x in above if not _names(x) & self.variables), evaluate=False)
        variable = sorted((x for x in above if _names(x) & self.variables), key=as_text)
        variable.sort(key=lambda x: self.rank(x, flow))
        is_plain = constant.is_Mul and "/" not in as_text(constant.args[0])
        first = as_text(constant) if is_plain else _factor_text(constant)
        texts = [*([] if constant == 1 and variable else [first]), *map(_factor_text, variable)]
        return "*".join(texts) + as_text(sympy.Mul(*below)).removeprefix("1")

    def rank(self, factor: Expr, flow: BoxFlow) -> tuple[bool, ...]:
        states = _names(factor) & self.states
        return factor.is_Add, bool(states), states.isdisjoint(flow.sources)


def _names(expr: Expr) -> set[str]:
    return {base_name(x.name) for x in expr.free_symbols}


def _is_divisor(factor: Expr) -> bool:
    is_power = factor.is_Pow and factor.exp.is_Integer and factor.exp < 0
    return bool(is_power or (factor.is_Rational and as_text(factor).startswith("1/")))


def _factor_text(factor: Expr) -> str:
    """Write one factor of a product, in brackets unless it is a name, a number or a call."""
    if factor.is_Function:  # The printer knows which functions are written as operators.
        return as_text(sympy.Mul(2, factor, evaluate=False)).removeprefix("2*")
    text = as_text(factor)
    is_closed = factor.is_Symbol or ((factor.is_Pow or factor.is_Number) and "/" not in text)
    return text if is_closed else f"({text})"


def _width(text: str) -> float:
    """Estimate the width of a rate as it is drawn, with Greek letters and small subscripts."""
    drawn = re.sub(r"[^\W\d_]+", lambda word: GREEK.get(word[0], word[0]), text)
    small = sum(len(part) - 1 for part in re.findall(r"\[[^\]]*|_\w+", drawn))
    return len(re.sub(r"[\s*_\[\]]", "", drawn)) - 0.4 * small
