"""Finds a line of `[equations]` that repeats a flow, which then counts twice."""

from collections.abc import Iterator

from uq.files.element_names import base_name
from uq.lint.diagnostic import Diagnostic
from uq.model.symbols import symbol
from uq.model.system import System
from uq.symbolic.expand import Expander, without_flows


def repeated_flows(system: System) -> Iterator[Diagnostic]:
    """Yield at most one warning for each state, whatever the number of its elements."""
    if not system.flows or not any(line.table == "equations" for line in system.lines):
        return
    own, seen = without_flows(system).equations, set()
    expand = Expander(list(map(symbol, system.states)), {})
    for name, ends in system.flows.items():
        for state in (x for x in ends.states if own[x] != 0 and base_name(x) not in seen):
            terms = set(expand(ends.change(state) * system.definitions[name]))
            if terms and terms.issubset(expand(own[state])):
                seen.add(base_name(state))
                yield Diagnostic(
                    f"repeated flow {name} in {state}",
                    ("equations", state),
                    f"the equation for {state} repeats the flow {name}, so it counts twice",
                    "A state's equation is added to its flows. Remove the term here.",
                )
