"""Parse a study's `[outputs]` table into expressions of the model."""

from collections.abc import Mapping

from uq.errors import SettingError
from uq.files.text import normal_name
from uq.model.algebra import ExpressionChecker, Uses
from uq.model.expression import SUMMARIES, Scope, built_ins, names_in, read_source, reading_context
from uq.model.order import dependency_order
from uq.model.symbols import R0, DiseaseFree, Expr, symbol
from uq.model.system import Output, System


def parse_outputs(system: System, texts: Mapping[str, str]) -> dict[str, Output]:
    """Parse each output, in the order given. A SettingError has the output's name as its key.

    An output may use another by name, unless the model or a built-in already has that name.
    """
    declared = {name: symbol(name) for name in (*system.parameters, *system.states)}
    declared |= system.definitions
    values = built_ins(declared) | {"R0": R0} | declared
    scope = Scope(values, declared, ExpressionChecker(system.states), summaries=True)
    usable = {normal_name(name): name for name in texts if normal_name(name) not in values}
    sources = {}
    for name, text in texts.items():
        with reading_context(f"the output {name}", name):
            sources[name] = read_source(text)
    needs = {
        name: [usable[used] for used in names_in(source) if used in usable]
        for name, source in sources.items()
    }
    # Declare every output first, so that a misspelt name can be matched to a later output.
    values |= {name: symbol(name) for name in usable}
    outputs = {}
    for name in dependency_order(needs, lambda name: (name,)):
        with reading_context(f"the output {name}", name):
            expr = scope.build(sources[name])
        _check_model_allows(system, name, expr)
        uses = scope.checker.check(expr).uses
        outputs[name] = Output(expr, is_series=bool(uses & (Uses.STATE | Uses.TIME)))
        if normal_name(name) in usable:
            values[normal_name(name)] = expr
    return {name: outputs[name] for name in texts}


def _check_model_allows(system: System, name: str, expr: Expr) -> None:
    if system.infection is None:
        for word, built_in in (("R0", R0), ("disease_free", DiseaseFree)):
            if expr.has(built_in):
                message = f"the output {name} uses {word}, but the model has no [r0] table"
                file = system.document.name
                hint = f'In {file}, add [r0] with a list like infected = ["E", "I"].'
                raise SettingError(message, hint, (name,), word)
    if not system.equations:
        for word, summary in SUMMARIES.items():
            if expr.has(summary):
                message = f"the output {name} uses {word}(), but the model has no [equations]"
                raise SettingError(message, "Use an expression of parameters.", (name,), word)
