"""Read a model file, check it, and return it as a `System`."""

import os
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path

import sympy

from uq.errors import Key, SettingError, suggest
from uq.files.text import normal_name
from uq.files.toml.document import Document
from uq.model.algebra import MAX_SIZE, ExpressionChecker, too_large
from uq.model.expression import Scope, Source, built_ins, names_in, read_source, reading_context
from uq.model.order import dependency_order
from uq.model.schema import EventTable, InfectionTable, ModelFile, declared_names, derivative_hint
from uq.model.symbols import Expr, symbol
from uq.model.system import Event, Infection, Parameter, System

MAX_MODEL_SIZE = 5_000_000
_LABELS = {
    "parameters": "the value of",
    "definitions": "the definition of",
    "equations": "the equation for",
}


def load_system(path: str | os.PathLike[str]) -> System:
    return parse_system(Document.read(path))


def parse_system(document: Document) -> System:
    if "model" in document.data and "equations" not in document.data:
        hint = 'Give the file that its "model" key names.'
        raise document.error(("model",), "this is a study file, not a model file", hint, "model")
    if isinstance(document.data.get("events"), dict):
        hint = "Write [[events]] above each event."
        raise document.error(("events",), "events need double brackets", hint)
    file = document.validate(ModelFile)
    with document.locating():
        reader = _ModelReader(file)
        parameters = reader.parameters_and_definitions()
        equations = reader.equations()
        return System(
            name=file.name or Path(document.name).stem,
            source=file.source,
            time_unit=file.time_unit,
            parameters=parameters,
            initial=reader.initial(),
            equations=equations,
            definitions={name: reader.values[name] for name in file.definitions},
            written=reader.written,
            events=tuple(reader.event(table, index) for index, table in enumerate(file.events)),
            infection=reader.infection(file.r0) if file.r0 else None,
            document=document,
            ignored=tuple(table.warning for table in file.ignore),
        )


class _ModelReader:
    """Reads the tables in turn. Definitions come first, since all the others may use them."""

    def __init__(self, file: ModelFile) -> None:
        self.file = file
        self.declared = declared_names(file)
        self.checker = ExpressionChecker(file.equations)
        self.values = built_ins(self.declared) | {name: symbol(name) for name in self.declared}
        self.as_written = Scope(dict(self.values), self.declared, self.checker)
        self.scope = Scope(self.values, self.declared, self.checker)
        self.written: dict[str, Expr] = dict.fromkeys([*file.definitions, *file.equations])
        given = {name: table.value for name, table in file.parameters.items()}
        self.cache: dict[tuple[str, bool], Expr] = {}
        """The expressions that `state_table` has built, because many events repeat them."""
        self.sources: dict[str, Source] = {}
        for name, value in (given | file.definitions | file.equations).items():
            with self.reading(name):
                self.sources[name] = read_source(value)
        self.uses = {name: names_in(source) for name, source in self.sources.items()}

    def parameters_and_definitions(self) -> dict[str, Parameter]:
        needs = {name: self.uses[name] for name in (*self.file.parameters, *self.file.definitions)}
        order = dependency_order(needs, self.key)
        self.check_size([*order, *self.file.equations])
        parameters = {}
        for name in order:
            with self.reading(name):
                if table := self.file.parameters.get(name):
                    hint = f"If {name} changes with time or the states, move it to [definitions]."
                    value = self.scope.constant(self.sources[name], hint)
                    parameters[name] = Parameter(value, table.unit, table.description, table.source)
                else:
                    self.values[name] = self.inlined(name)
        return parameters

    def check_size(self, order: list[str]) -> None:
        """Count from the text alone, so that a model too large is refused before SymPy starts."""
        sizes: dict[str, int] = {}
        total = 0
        for name in order:
            size = sum(sizes.get(used, 1) for used in self.uses[name])
            total += size
            if name in self.file.definitions:
                sizes[name] = size
            with self.reading(name):
                if size > MAX_SIZE:
                    raise too_large(f"{MAX_SIZE:,} symbols")
                if total > MAX_MODEL_SIZE:
                    raise too_large(f"{MAX_MODEL_SIZE:,} symbols for a whole model")

    def equations(self) -> dict[str, Expr]:
        equations = {}
        for name in self.file.equations:
            with self.reading(name):
                equations[name] = self.checker.with_steps(self.inlined(name))
        return equations

    def inlined(self, name: str) -> Expr:
        """Build a definition or an equation, and keep its written form for display."""
        expr = self.scope.build(self.sources[name])
        uses_definitions = any(used in self.file.definitions for used in self.uses[name])
        self.written[name] = self.as_written.build(self.sources[name]) if uses_definitions else expr
        return expr

    def initial(self) -> dict[str, Expr]:
        given = self.state_table(self.file.initial, "the initial value of", ("initial",), True)
        return {name: given.get(name, sympy.S.Zero) for name in self.file.equations}

    def event(self, table: EventTable, index: int) -> Event:
        key = ("events", index)
        times: dict[Expr, None] = {}
        for place, value in enumerate(table.at):
            with reading_context("the time of an event", *key, "at", place):
                time = self.scope.constant(read_source(value))
                if time in times:
                    raise SettingError("the same time twice", "Keep one of the two.")
                times[time] = None
        every = None
        if table.every is not None:
            with reading_context('"every"', *key, "every"):
                every = self.scope.constant(read_source(table.every))
            if every.is_number and every <= 0:
                hint = "Leave it out for an event that does not repeat."
                raise SettingError('"every" must be above 0', hint, (*key, "every"))
        changes = self.state_table(table.set, "the new value of", (*key, "set"), False)
        return Event(tuple(times), every, changes)

    def infection(self, table: InfectionTable) -> Infection:
        infected = tuple(normal_name(name.strip()) for name in table.infected)
        for place, name in enumerate(infected):
            key = ("r0", "infected", place)
            self.check_state(name, key)
            if name in infected[:place]:
                raise SettingError(f'"{name}" is listed twice', "Keep one of the two.", key)
        new_key, free_key = ("r0", "new_infections"), ("r0", "disease_free")
        new = self.state_table(table.new_infections or {}, "the new infections of", new_key, False)
        for name in new:
            if name not in infected:
                hint = 'Add it to "infected", or leave it out here.'
                message = f'"{name}" is not an infected state'
                raise SettingError(message, hint, (*new_key, name), name)
        free = self.state_table(table.disease_free, "the disease-free value of", free_key, True)
        for name in infected:
            if free.pop(name, 0) != 0:
                message = f'"{name}" is infected, so it is 0 at the disease-free state'
                raise SettingError(message, "Leave it out.", (*free_key, name))
        return Infection(infected, new or None, free)

    def state_table(
        self, table: Mapping[str, object], what: str, key: Key, constant: bool
    ) -> dict[str, Expr]:
        """Build the expression for each state in a table. A `constant` one uses only parameters."""
        build = self.scope.constant if constant else self.scope.build
        exprs = {}
        for name, value in table.items():
            self.check_state(name, (*key, name))
            with reading_context(f"{what} {name}", *key, name):
                if not isinstance(value, str):
                    exprs[name] = read_source(value)
                    continue
                if (value, constant) not in self.cache:
                    self.cache[value, constant] = build(read_source(value))
                exprs[name] = self.cache[value, constant]
        return exprs

    def check_state(self, name: str, key: Key) -> None:
        if name in (states := self.file.equations):
            return
        hint = "A state is a name that has a line under [equations]."
        if name in self.declared:
            hint = f"It is in [{self.declared[name]}]. {hint}"
        elif "," in name:
            hint = 'Give each state its own quotes: ["E", "I"].'
        else:
            hint = derivative_hint(name, states) or suggest(name, states) or hint
        raise SettingError(f'"{name}" is not a state', hint, key, name)

    def key(self, name: str) -> Key:
        table = self.declared[name]
        return (table, name, "value") if table == "parameters" else (table, name)

    def reading(self, name: str) -> AbstractContextManager[None]:
        return reading_context(f"{_LABELS[self.declared[name]]} {name}", *self.key(name))
