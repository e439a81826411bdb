"""Warn of `increase` of a rate that is no flow, which gives the change of the rate itself."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

import sympy

from uq.errors import SettingError
from uq.model.outputs import parse_outputs
from uq.model.symbols import Increase
from uq.model.system import System


def increase_warnings(system: System, tables: Iterable[object]) -> list[str]:
    """Check the formulas of each table. A rate is a term of an equation, and more than a state."""
    found = []
    for table in (each for each in tables if isinstance(each, Mapping) and "increase" in str(each)):
        terms = {term for rate in system.equations.values() for term in sympy.Add.make_args(rate)}
        with suppress(SettingError):  # The table's own reader reports it.
            for name, output in parse_outputs(system, table).items():
                inner = (call.args[0] for call in output.expr.atoms(Increase))
                if any(x.is_Mul and not terms.isdisjoint([x, -x]) for x in inner):
                    found.append(
                        f"In {name}, increase() holds a rate, so it gives the change of that rate. "
                        "For the count in each period, type the rate under [flows], or write "
                        "increase(running_total(x))."
                    )
                    break
    return found
