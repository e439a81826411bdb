"""The built-in names of expressions, and what to suggest for a name that is unknown."""

from collections.abc import Collection

import sympy

from uq.errors import suggest
from uq.model import symbols
from uq.model.functions import FUNCTIONS
from uq.model.schema import derivative_hint
from uq.model.symbols import Expr

_CONSTANTS = {"t": symbols.TIME, "pi": sympy.pi, "π": sympy.pi}
SUMMARIES = {summary.__name__: summary for summary in symbols.SUMMARIES}
FOR_OUTPUTS = (*SUMMARIES, "increase", "running_total")
SIGNATURES = {
    **{name: f"{name}(x)" for name in (*FUNCTIONS, *FOR_OUTPUTS, "not", "sum")},
    **{name: f"{name}(a, b, ...)" for name in ("min", "max", "and", "or")},
    "if": "if(condition, a, b)",
    "mod": "mod(a, b)",
    "step": "step(t0)",
    "pulse": "pulse(t0, t1)",
    "at": "at(x, time)",
}
_OTHER_SPELLINGS = {
    "ln": "Write log(x) for the natural logarithm.",
    "pow": "Write x^y.",
    "round": "Write floor(x + 0.5).",
    **dict.fromkeys(("ifelse", "where", "piecewise", "IF"), "Write if(condition, a, b)."),
    "e": "Write exp(x) for a power of e.",
    "π": 'This model calls it "pi".',
    "time": "Time is called t.",
    "R0": "The built-in R0 is for the outputs of a study.",
}
_OTHER_SUMMARIES = {
    "total": "The total of a rate over time is integral(x).",
    **dict.fromkeys(("cumsum", "cumulative"), "The total of a rate so far is running_total(x)."),
    **dict.fromkeys(("mean", "average"), "Divide integral(x) by the length of the time span."),
    "argmax": "The time of the highest value is peak_time(x).",
}


def built_ins(declared: Collection[str]) -> dict[str, Expr]:
    """Return the built-in values. If a model declares pi, then π must not mean 3.14 either."""
    return {name: _CONSTANTS[name] for name in (("t",) if "pi" in declared else _CONSTANTS)}


def function_names(in_outputs: bool) -> list[str]:
    return [name for name in SIGNATURES if in_outputs or name not in FOR_OUTPUTS]


def unknown_name_hint(name: str, known: Collection[str], declared: Collection[str]) -> str:
    """`known` has the names that may stand here, and `declared` all the names of the model."""
    if hint := derivative_hint(name, declared):
        return hint
    for cut in range(1, min(len(name), 40)):
        if name[:cut] in declared and name[cut:] in declared:
            return f'Did you mean "{name[:cut]}*{name[cut:]}"?'
    own = [each for each in known if each not in _CONSTANTS]
    hint = _OTHER_SPELLINGS.get(name) or suggest(name[:100], own)
    if hint.startswith("Choose"):
        return f"Add it to the model's [parameters] or [definitions], or c{hint[1:]}"
    return hint


def unknown_function_hint(name: str, in_outputs: bool) -> str:
    if name in FOR_OUTPUTS:
        return f"{SIGNATURES[name]} is for the outputs of a study."
    hint = _OTHER_SPELLINGS.get(name) or suggest(name[:100], function_names(in_outputs))
    return _OTHER_SUMMARIES.get(name, hint) if in_outputs else hint
