"""Write the trigger of an event so that it turns true when SBML says it does.

In uq, an event with `t > 5` happens at 5, and in SBML it happens just after 5. That decides
whether `t > 0` is true at the start, and whether `t == 5` ever holds. So a trigger reads a time
just before t wherever the two would differ.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from uq.model.sbml.formulas import NAME, SUM, TEST, Formula, substituted
from uq.model.sbml.mathml import MathWriter
from uq.model.sbml.xml_file import Element

JUST_BEFORE = "(1 - 1e-13)*t - 1e-30"
"""A time that the solver can only just tell from t."""
JUST_AFTER = "((1 + 3e-14)*t)"
"""A time that is nearer to t than `JUST_BEFORE` is, but on the other side."""


@dataclass
class TriggerWriter(MathWriter):
    time_before: str = ""
    """The name of the definition that holds `JUST_BEFORE`."""
    rules_of_time: Mapping[str, Element] = field(default_factory=dict)
    """The MathML of each assignment rule that depends on the time. These are written out."""

    def name(self, name: str) -> Formula:
        rule = self.rules_of_time.get(name)
        return super().name(name) if rule is None else self.write(rule, {})

    def comparison(self, operator: str, left: Formula, right: Formula) -> Formula:
        now = super().comparison(operator, left, right)
        if "t" not in self.built_ins or re.search("[<>]", left.text + right.text):
            return now  # There is no time, or an inner comparison has dealt with it.
        if operator in ("==", "!="):
            if not (_rises_with_time(left, right) or _rises_with_time(right, left)):
                return now
            word, pair = ("and", ("<=", ">=")) if operator == "==" else ("or", ("<", ">"))
            return self.chain(word, [self.comparison(each, left, right) for each in pair])
        before = Formula(substituted(now.text, {"t": self.time_before}), TEST)
        is_strict = "=" not in operator
        lesser, greater = (left, right) if "<" in operator else (right, left)
        if _rises_with_time(greater, lesser):
            return before if is_strict else now
        if _rises_with_time(lesser, greater):
            return now if is_strict else before
        return now if before == now else self.chain("and" if is_strict else "or", [now, before])


def _rises_with_time(side: Formula, other: Formula) -> bool:
    """Return whether a side is t plus or minus other terms, and t stands nowhere else."""
    is_sum = side.rank >= SUM and re.fullmatch(r"t( [-+] .*)?", side.text) is not None
    return is_sum and NAME.findall(f"{side.text} {other.text}").count("t") == 1
