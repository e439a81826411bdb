"""Parse a study's `[outputs]` table into expressions of the model."""

from collections.abc import Mapping

from uq.errors import SettingError
from uq.files.element_names import base_name, element_name, split_name
from uq.files.expression_syntax import Syntax
from uq.files.text import normal_name
from uq.model.algebra import ExpressionChecker, Uses
from uq.model.built_in_names import SUMMARIES, built_ins
from uq.model.declarations import MAX_NAMES, Use, infer_shapes, key_indices
from uq.model.element_entries import Entry, element_entries
from uq.model.expression import Scope, names_in, read_source, reading_context
from uq.model.expression_reader import MAX_EXPANDED
from uq.model.groups import Indexing
from uq.model.index_expansion import IndexExpander
from uq.model.order import dependency_order
from uq.model.rates import Rate, is_rate, unmarked
from uq.model.symbols import R0, DiseaseFree, Expr, Increase, RunningTotal, symbol
from uq.model.system import Output, System


def output_entries(system: System, texts: Mapping[str, str]) -> tuple[dict[str, Entry], Indexing]:
    """Return the entry of each output, and the shapes of the indexed ones.

    A name with brackets is an ordinary name, unless it has a group or an element in them.
    """
    groups = Indexing(system.groups)
    known = {*system.groups, *(label for labels in system.groups.values() for label in labels)}
    uses: dict[str, list[Use]] = {}
    for line in texts:
        uses.setdefault(base_name(line), []).append(((line,), key_indices(line, groups)))
    uses = {name: own for name, own in uses.items() if any(known & {*at} for _, at in own)}
    indexing = Indexing(system.groups, infer_shapes(uses, groups))
    if sum(map(indexing.size, indexing.shapes.values())) > MAX_NAMES:
        raise SettingError(
            f"more outputs than the limit of {MAX_NAMES:,}", "Add some up with sum()."
        )
    return element_entries(texts, indexing), indexing


def parse_outputs(system: System, texts: Mapping[str, str]) -> dict[str, Output]:
    """Parse each output, in the order given. A SettingError has the typed name as its key.

    An output may use another by name, unless the model or a built-in already has that name.
    """
    reader = _OutputReader(system, texts)
    outputs = {}
    for name, expr in reader.read().items():
        expr = unmarked(expr) if system.flows else expr
        _check_model_allows(system, name, reader.entries[name].line, expr)
        uses = reader.scope.checker.check(expr).uses
        outputs[name] = Output(expr, is_series=bool(uses & (Uses.STATE | Uses.TIME)))
    return outputs


def running_total_of(system: System, text: str) -> str:
    """Return the formula whose changes are `increase` of this one, which differs for a flow."""
    reader = _OutputReader(system, {"increase": text})
    (expr,) = reader.read().values()
    return f"running_total({text})" if is_rate(expr, reader.scope.checker) else text


class _OutputReader:
    def __init__(self, system: System, texts: Mapping[str, str]) -> None:
        self.entries, own = output_entries(system, texts)
        model = {name: symbol(name) for name in (*system.parameters, *system.states)}
        model |= {**system.series, **system.definitions, **_marked_rates(system)}
        declared = set(map(base_name, model))
        self.values = built_ins(declared) | {"R0": R0} | model
        taken = declared | self.values.keys() | system.groups.keys()
        names = {name: element_name(*split_name(normal_name(name))) for name in self.entries}
        self.usable = {x: name for name, x in names.items() if base_name(x) not in taken}
        shapes = {name: shape for name, shape in own.shapes.items() if name not in taken}
        self.indexing = Indexing(system.groups, {**system.shapes, **shapes})
        changing = system.event_parameters
        checker = ExpressionChecker([*system.states, *changing])
        self.scope = Scope(self.values, declared, checker, True, set(map(symbol, changing)))

    def read(self) -> dict[str, Expr]:
        """Return each output's expression, in which flows are marked as rates."""
        sources = self.sources()
        needs = {
            name: [self.usable[used] for used in names_in(source) if used in self.usable]
            for name, source in sources.items()
        }
        # Declare every output first, so that a misspelt name can be matched to a later output.
        self.values |= {name: symbol(name) for name in self.usable}
        as_used = {name: used for used, name in self.usable.items()}
        exprs = {}
        for name in dependency_order(needs, lambda name: (self.entries[name].line,)):
            with reading_context(f"the output {name}", self.entries[name].line):
                exprs[name] = self.scope.build(sources[name])
            if name in as_used:
                self.values[as_used[name]] = exprs[name]
        return {name: exprs[name] for name in self.entries}

    def sources(self) -> dict[str, Syntax]:
        expanders: dict[str, tuple[IndexExpander, int]] = {}
        total = 0
        for name, (line, text, bindings, _) in self.entries.items():
            with reading_context(f"the output {name}", line):
                if line not in expanders:
                    expander = IndexExpander(read_source(text), self.indexing, self.scope.declared)
                    expanders[line] = expander, expander.size(bindings)
                if (total := total + expanders[line][1]) > MAX_EXPANDED:
                    limit = f"{MAX_EXPANDED:,} symbols, with sums written out,"
                    raise SettingError(f"more than the limit of {limit}")
        sources = {}
        for name, (line, _, bindings, _) in self.entries.items():
            with reading_context(f"the output {name}", line):
                sources[name] = expanders[line][0](bindings)
        return sources


def _marked_rates(system: System) -> dict[str, Expr]:
    """Return the flows, and the definitions that use them, with each flow wrapped in `Rate`."""
    if not system.flows:
        return {}
    flows = set(map(base_name, system.flows))
    marked = {name: Rate(x) for name, x in system.definitions.items() if base_name(name) in flows}
    others = [name for name in system.definitions if name not in marked]
    needs = {name: [x.name for x in system.written[name].free_symbols] for name in others}
    for name in dependency_order(needs, lambda name: ()):
        if any(used in marked for used in needs[name]):
            defined = (used for used in needs[name] if used in system.definitions)
            values = {symbol(used): marked.get(used, system.definitions[used]) for used in defined}
            marked[name] = system.written[name].xreplace(values)
    return marked


def _check_model_allows(system: System, name: str, line: str, expr: Expr) -> None:
    if system.infection is None:
        for word, built_in in (("R0", R0), ("disease_free", DiseaseFree)):
            if expr.has(built_in):
                message = f"the output {name} uses {word}, but the model has no [r0] table"
                file = system.document.name
                hint = f'In {file} or the study, add [r0] with a list like infected = ["E", "I"].'
                raise SettingError(message, hint, (line,), word)
    if not system.equations:
        for summary in (*SUMMARIES.values(), Increase, RunningTotal):
            if expr.has(summary):
                word = summary.__name__
                message = f"the output {name} uses {word}(), but the model has no [equations]"
                raise SettingError(message, "Use an expression of parameters.", (line,), word)
