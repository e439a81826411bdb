"""Read a model file, check it, and return it as a `System`."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import sympy

from uq.errors import Key, SettingError, error_context, suggest
from uq.files.element_names import base_name, element_name, split_name
from uq.files.text import normal_name
from uq.files.toml.document import Document
from uq.model.algebra import MAX_SIZE, combine, too_large
from uq.model.data_files import DataFiles
from uq.model.declarations import read_declarations
from uq.model.events import EventReader
from uq.model.expression import Source, indexed_form, names_in
from uq.model.expression_reader import ExpressionReader, Located
from uq.model.flows import FlowEnd
from uq.model.formats import read_document
from uq.model.garbage_collection import collector_paused
from uq.model.index_expansion import IndexExpander
from uq.model.order import dependency_order
from uq.model.schema import InfectionTable, ModelFile
from uq.model.symbols import Expr, Series, symbol
from uq.model.system import Infection, Line, Parameter, Stoichiometry, System
from uq.model.translated_document import TranslatedDocument

MAX_MODEL_SIZE = 5_000_000
_LABELS = {
    "parameters": "the value of",
    "definitions": "the definition of",
    "flows": "the flow",
    "equations": "the equation for",
}


def load_system(path: str | os.PathLike[str]) -> System:
    return parse_system(read_document(path))


def with_r0_table(system: System, study: Document) -> System:
    """Return the model with the `[r0]` table of a study in place of its own."""
    data = system.document.data | {"r0": study.data["r0"]}
    return parse_system(replace(system.document, data=data, aliases={}, supplied={"r0": study}))


@collector_paused()
def parse_system(document: Document) -> System:
    if "model" in document.data and not document.data.keys() & {"equations", "flows"}:
        hint = 'Give the file that its "model" key names.'
        raise document.error(("model",), "this is a study file, not a model file", hint, "model")
    if isinstance(document.data.get("events"), dict):
        hint = "Write [[events]] above each event."
        raise document.error(("events",), "events need double brackets", hint)
    file = document.validate(ModelFile)
    with document.locating():
        return _ModelReader(file, document).system()


class _ModelReader:
    """Reads the tables in turn. Definitions come first, since all the others may use them."""

    def __init__(self, file: ModelFile, document: Document) -> None:
        self.file, self.document = file, document
        self.names = read_declarations(file)
        self.indexing = self.names.indexing
        files = DataFiles(Path(document.name).parent)
        if isinstance(document, TranslatedDocument):
            files = document.files
        self.reader = reader = ExpressionReader(self.names, files)
        self.tables = {
            "parameters": {line: table.value for line, table in file.parameters.items()},
            "definitions": file.definitions,
            "flows": {line: flow.rate for line, flow in self.names.flows.items()},
            "equations": file.equations,
        }
        self.entries = {name: self.table_entries(name) for name in self.tables}
        self.flow_ends = self.flow_states()
        self.every = {name: x for table in self.entries.values() for name, x in table.items()}
        reader.reserve(self.every.values())
        self.sources = {name: reader.source(entry) for name, entry in self.every.items()}
        self.defined = [*self.names.elements("definitions"), *self.names.elements("flows")]
        self.written: dict[str, Expr] = dict.fromkeys(self.defined, sympy.S.Zero)
        # A flow that is left out has the rate 0.
        reader.values |= {name: sympy.S.Zero for name in self.defined if name not in self.every}

    def table_entries(self, table: str) -> dict[str, Located]:
        entries = self.reader.entries(self.tables[table], _LABELS[table], (table,))
        if table == "parameters":
            for name, entry in entries.items():
                if isinstance(typed := self.document.data[table][entry.key[1]], dict):
                    inside = ("value",) if "value" in typed else ()
                    entries[name] = entry._replace(key=(*entry.key[:2], *inside, *entry.key[2:]))
        for name in self.names.elements(table) if table in ("parameters", "definitions") else ():
            if name not in entries:
                line = next(x for x in self.tables[table] if base_name(x) == base_name(name))
                hint = f'Add a line for it, or for "{self.indexing.indexed_name(base_name(name))}".'
                raise SettingError(f"{name} has no value", hint, (table, line), line)
        return entries

    def flow_states(self) -> dict[str, list[str]]:
        """Return the state at each end of each flow, and drop the flows that lead nowhere."""
        found = {}
        for name, entry in list(self.entries["flows"].items()):
            flow = self.names.flows[str(entry.key[1])]
            with entry.reading():
                ends = [
                    self.indexing.element(x.text, x.indices, entry.bindings) for x, _ in flow.ends
                ]
                is_loop = len(flow.sources) == len(flow.targets) == 1 and ends[0] == ends[1]
                is_loop &= not any(coefficient for _, coefficient in flow.ends)
                if is_loop and flow.sources[0].state.indices == flow.targets[0].state.indices:
                    raise SettingError("the same state at both ends", "Name two different states.")
            if is_loop or None in ends:
                del self.entries["flows"][name]
            else:
                found[name] = list(filter(None, ends))
        return found

    def system(self) -> System:
        file, reader = self.file, self.reader
        series = self.series()
        as_written = dict(reader.values)
        needs = {x: names_in(self.sources[x]) for x in self.every if x not in reader.states}
        order = dependency_order(needs, lambda name: self.every[name].key)
        self.check_size([*order, *self.entries["equations"]])
        event_reader = EventReader(file.events, reader, {name: needs[name] for name in order})
        self.as_written = replace(reader.scope, values=as_written)
        parameters = self.parameters_and_definitions(order)
        flows = {name: self.stoichiometry(name) for name in self.flow_ends}
        equations = self.equations(flows)
        initial = reader.state_table(file.initial, "the initial value of", ("initial",), True)
        events = event_reader.events(parameters)
        return System(
            name=file.name or Path(self.document.name).stem,
            source=file.source,
            time_unit=file.time_unit,
            parameters=parameters,
            initial={name: initial.get(name, sympy.S.Zero) for name in equations},
            equations=equations,
            definitions={name: reader.values[name] for name in self.defined},
            written=self.written,
            events=events,
            infection=self.infection(file.r0) if file.r0 else None,
            document=replace(self.document, aliases=self.aliases()),
            ignored=tuple(table.warning for table in file.ignore),
            flows=flows,
            groups=self.indexing.groups,
            shapes=self.indexing.shapes,
            lines=tuple(self.lines()),
            written_events=event_reader.written(events),
            series=series,
            data=reader.data,
            description=file.description,
            descriptions=self.descriptions(),
        )

    def descriptions(self) -> dict[str, str]:
        for name in self.file.descriptions:
            if base_name(name) not in self.names.tables:
                hint, key = suggest(name, self.names.tables), ("descriptions", name)
                raise SettingError(f'the model has no name "{name}"', hint, key, name)
        return self.file.descriptions

    def series(self) -> dict[str, Series]:
        if not self.file.series:
            return {}
        from uq.model.series import read_series  # This imports pandas.

        with error_context("series"):
            series = read_series(self.file, self.indexing, self.reader.data)
        self.reader.values |= series
        return series

    def parameters_and_definitions(self, order: list[str]) -> dict[str, Parameter]:
        parameters = {}
        for name in order:
            entry, source = self.every[name], self.sources[name]
            with entry.reading():
                if name in self.entries["parameters"]:
                    hint = f"If {name} changes with time or the states, move it to [definitions]."
                    value = self.reader.start.constant(source, hint)
                    table = self.file.parameters[str(entry.key[1])]
                    parameters[name] = Parameter(value, table.unit, table.description, table.source)
                else:
                    self.reader.values[name] = self.inlined(name, source)
        return parameters

    def check_size(self, order: list[str]) -> None:
        """Count from the text alone, so that a model too large is refused before SymPy starts."""
        sizes: dict[str, int] = {}
        total = 0
        for name in order:
            size = sum(sizes.get(used, 1) for used in names_in(self.sources[name]))
            total += size * (1 + len(self.flow_ends.get(name, ())))
            if name in self.written:
                sizes[name] = size
            if size > MAX_SIZE or total > MAX_MODEL_SIZE:
                whole = f"{MAX_MODEL_SIZE:,} symbols for a whole model"
                with self.every[name].reading():
                    raise too_large(f"{MAX_SIZE:,} symbols" if size > MAX_SIZE else whole)

    def inlined(self, name: str, source: Source) -> Expr:
        """Build a definition or an equation, and keep its written form."""
        expr = self.reader.scope.build(source)
        values, symbols = self.reader.values, self.as_written.values
        uses_definitions = any(values.get(x) is not symbols.get(x) for x in names_in(source))
        self.written[name] = self.as_written.build(source) if uses_definitions else expr
        return expr

    def stoichiometry(self, name: str) -> Stoichiometry:
        entry = self.every[name]
        flow = self.names.flows[str(entry.key[1])]
        sources: dict[str, Expr] = {}
        targets: dict[str, Expr] = {}
        for place, (state, (_, typed)) in enumerate(
            zip(self.flow_ends[name], flow.ends, strict=True)
        ):
            value = sympy.S.One
            if typed:
                with entry.reading():
                    source = IndexExpander(typed, self.indexing, self.names.tables)(entry.bindings)
                    hint = "A coefficient is a number or an expression of parameters."
                    value = self.reader.start.constant(source, hint)
            side = sources if place < len(flow.sources) else targets
            side[state] = side.get(state, 0) + value
        return Stoichiometry(sources, targets)

    def equations(self, flows: dict[str, Stoichiometry]) -> dict[str, Expr]:
        """Add up each state's flows and its own equation."""
        shares: dict[str, list[tuple[Expr, str]]] = {state: [] for state in self.reader.states}
        for name, ends in flows.items():
            for state in ends.states:
                shares[state].append((ends.change(state), name))
        equations, checker = {}, self.reader.scope.checker
        for state, own in shares.items():
            terms = [share * self.reader.values[name] for share, name in own]
            written = [share * symbol(name) for share, name in own]
            if entry := self.entries["equations"].get(state):
                with entry.reading():
                    terms.append(self.inlined(state, self.sources[state]))
                written.append(self.written[state])
            elif own:
                entry = self.every[own[0][1]]
            self.written[state] = sympy.Add(*written)
            with entry.reading() if entry else error_context():
                equations[state] = checker.with_steps(combine(sympy.Add, terms))
        return equations

    def infection(self, table: InfectionTable) -> Infection:
        infected: dict[str, None] = {}
        for place, line in enumerate(normal_name(name.strip()) for name in table.infected):
            self.reader.check_state(line, key := ("r0", "infected", place))
            with error_context(*key):
                for name, _ in self.indexing.expand_key(line, {}):
                    if name in infected:
                        raise SettingError(f'"{name}" is listed twice', "Keep one of the two.")
                    infected[name] = None
        new_key, free_key = ("r0", "new_infections"), ("r0", "disease_free")
        read = self.reader.state_table
        new = read(table.new_infections or {}, "the new infections of", new_key, False)
        for name in new:
            if name not in infected:
                hint = 'Add it to "infected", or leave it out here.'
                message = f'"{name}" is not an infected state'
                raise SettingError(message, hint, (*new_key, name), name)
        free = read(table.disease_free, "the disease-free value of", free_key, True)
        for name in infected:
            if free.pop(name, 0) != 0:
                message = f'"{name}" is infected, so it is 0 at the disease-free state'
                raise SettingError(message, "Leave it out.", (*free_key, name))
        return Infection(tuple(infected), new or None, free)

    def aliases(self) -> dict[Key, list[Key]]:
        """Return the lines behind each element, and behind the equation of a state with flows."""
        found: dict[Key, dict[Key, None]] = {}
        initial = dict.fromkeys(self.file.initial, 0)
        tables = self.entries | {"initial": self.reader.entries(initial, "", ("initial",))}
        for table, entries in tables.items():
            for name, entry in entries.items():
                for each in (name, base_name(name)):
                    found.setdefault((table, each), {})[entry.key[:2]] = None
        for name, states in self.flow_ends.items():
            for state in states:
                found.setdefault(("equations", state), {})[self.every[name].key] = None
        found |= {("series", base_name(x)): {("series", x): None} for x in self.file.series}
        return {key: list(lines) for key, lines in found.items() if list(lines) != [key]}

    def lines(self) -> Iterator[Line]:
        for table, values in (self.tables | {"initial": self.file.initial}).items():
            for line, value in values.items():
                is_plain = (
                    line in self.written and table != "equations" and not self.indexing.groups
                )
                expr = self.written[line] if is_plain else self.reader.shown(value)
                ends = None
                if flow := self.names.flows.get(line) if table == "flows" else None:
                    ends = Stoichiometry(*map(self.shown_ends, (flow.sources, flow.targets)))
                yield Line(table, element_name(*split_name(line)), expr, ends)

    def shown_ends(self, ends: list[FlowEnd]) -> dict[str, Expr]:
        shown: dict[str, Expr] = {}
        for state, typed in ends:
            name = element_name(state.text, state.indices)
            value = indexed_form(typed, self.names.tables) if typed else sympy.S.One
            shown[name] = shown.get(name, 0) + value
        return shown
