"""Read a model's `[[events]]`. A table with an index in `when` or `at` is one event for each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

from uq.errors import Key, SettingError, error_context
from uq.files.element_names import base_name, split_name
from uq.model.algebra import is_condition
from uq.model.expression_reader import ExpressionReader, Located
from uq.model.groups import Bindings, Position
from uq.model.schema import EventTable
from uq.model.symbols import Ceil, Equal, Expr, Floor, If, symbol
from uq.model.system import Event, Parameter

MAX_CONDITIONS = 200
"""The limit on events with `when`, and on the events that one table stands for."""


class EventReader:
    """It must be made before any equation is built, as it marks the parameters that events set."""

    def __init__(
        self,
        tables: Sequence[EventTable],
        reader: ExpressionReader,
        needs: Mapping[str, list[str]],
    ) -> None:
        """`needs` has the names that each parameter and definition uses, in dependency order."""
        self._tables, self._reader = tables, reader
        self._copies: list[tuple[int, Bindings, dict[str, Located]]] = []
        for index, table in enumerate(tables):
            with error_context("events", index):
                _check_keys(table)
            positions = self._positions(table, index)
            for line in table.set:
                self._check_target(line, ("events", index, "set", line), positions[0])
            for at in positions:
                changes = reader.entries(
                    table.set, "the new value of", ("events", index, "set"), at
                )
                reader.reserve([*changes.values(), *self._timing(table, index, at)])
                self._copies.append((index, at, changes))
        if sum(tables[index].when is not None for index, _, _ in self._copies) > MAX_CONDITIONS:
            message = f"more events with a condition than the limit of {MAX_CONDITIONS}"
            raise SettingError(message, key=("events",))
        changed = {name for *_, changes in self._copies for name in changes} - reader.states.keys()
        self._followers = []
        """The derived parameters that change with those that events set."""
        affected = set(changed)
        for name, used in needs.items() if changed else ():
            if not affected.isdisjoint(used):
                affected.add(name)
                if reader.names.tables[base_name(name)] == "parameters":
                    self._followers.append(name)
        if changed:
            reader.mark_as_changing([*changed, *self._followers])

    def _check_target(self, line: str, key: Key, own: Bindings) -> None:
        name, indices = split_name(line)
        if self._reader.names.tables.get(name) != "parameters":
            self._reader.check_state(line, key)
        shape = self._reader.indexing.shapes.get(name, ())
        with error_context(*key):
            self._reader.indexing.axes(name, indices or shape)
            for group in (group for group in shape if group in own and not indices):
                hint = f'Write "{name}[{group}]" for its own, or "{name}[j in {group}]" for all.'
                message = f"each element of {group} has this event, so it is unclear which to set"
                raise SettingError(message, hint, token=name)

    def _timing(self, table: EventTable, index: int, at: Bindings) -> list[Located]:
        """Return the entries of `when`, or else of `at` and then `every`."""
        key = ("events", index)
        if table.at is None:
            return [Located((*key, "when"), "the condition of an event", table.when, at)]
        times = enumerate(table.at)
        entries = [Located((*key, "at", k), "the time of an event", x, at) for k, x in times]
        every = Located((*key, "every"), '"every"', table.every, at)
        return entries if table.every is None else [*entries, every]

    def _positions(self, table: EventTable, index: int) -> list[Bindings]:
        """Return the indices of each event that a table stands for."""
        found: list[str] = []
        for entry in (x for x in self._timing(table, index, {}) if isinstance(x.value, str)):
            with entry.reading():
                found += self._reader.expander(entry.value).free_groups()
        groups, indexing = list(dict.fromkeys(found)), self._reader.indexing
        if indexing.size(groups) > MAX_CONDITIONS:
            message = f"this table stands for more events than the limit of {MAX_CONDITIONS}"
            raise SettingError(message, key=("events", index))
        positions = product(*([Position(g, x) for x in indexing.groups[g]] for g in groups))
        return [{each.group: each for each in at} for at in positions]

    def events(self, parameters: Mapping[str, Parameter]) -> tuple[Event, ...]:
        events = []
        for index, at, entries in self._copies:
            table, timing = self._tables[index], self._timing(self._tables[index], index, at)
            changes = {name: self._reader.build(entry) for name, entry in entries.items()}
            changes |= self._derived_changes(changes, entries, parameters)
            if table.at is None:
                when = self._condition(timing[0])
                events.append(
                    Event((), None, changes, when, bool(table.once), table.at_start, index)
                )
            else:
                every = None if table.every is None else self._interval(timing.pop())
                events.append(Event(self._times(timing), every, changes, index=index))
        return tuple(events)

    def written(self, events: Sequence[Event]) -> tuple[Event, ...]:
        """Return one event for each table, in its indexed form."""
        shown, found = self._reader.shown, {}
        for event in events:
            table = self._tables[event.index]
            found[event.index] = replace(
                event,
                at=tuple(map(shown, table.at or ())),
                every=None if table.every is None else shown(table.every),
                when=None if table.when is None else shown(table.when),
                changes={line: shown(value) for line, value in table.set.items()},
            )
        return tuple(found.values())

    def _times(self, entries: list[Located]) -> tuple[Expr, ...]:
        times: dict[Expr, None] = {}
        for entry in entries:
            if (time := self._reader.build(entry, self._reader.scope)) in times:
                with entry.reading():
                    raise SettingError("the same time twice", "Keep one of the two.")
            times[time] = None
        return tuple(times)

    def _interval(self, entry: Located) -> Expr:
        every = self._reader.build(entry, self._reader.scope)
        if every.is_number and every <= 0:
            hint = "Leave it out for an event that does not repeat."
            raise SettingError('"every" must be above 0', hint, entry.key)
        return every

    def _condition(self, entry: Located) -> Expr:
        condition = self._reader.build(entry)
        with entry.reading():
            if not isinstance(entry.value, str) or not is_condition(condition):
                hint = 'Write a comparison, such as "I > 100". For a time, write at = 30.'
                raise SettingError("a value that is not true or false", hint)
            if any(map(self._is_continuous, condition.atoms(Equal))):
                hint = "Write > or < for a threshold. For times, use `at` and `every`."
                raise SettingError("a test for equality that could hold only for an instant", hint)
            return self._reader.scope.checker.with_steps(condition)

    def _is_continuous(self, test: Expr) -> bool:
        """Return whether a side of a comparison changes between events, other than in jumps."""
        stack = list(test.args)
        while stack:
            part = stack.pop()
            if part.is_Symbol and self._reader.start.checker.check(part).uses:
                return True
            if not (is_condition(part) or part.func in (Floor, Ceil)):
                stack += part.args[1:] if part.func == If else part.args
        return False

    def _derived_changes(
        self,
        changes: Mapping[str, Expr],
        entries: Mapping[str, Located],
        parameters: Mapping[str, Parameter],
    ) -> dict[str, Expr]:
        """Return the new values of the parameters that are derived from those in `changes`."""
        new = {symbol(name): x for name, x in changes.items() if name in parameters}
        derived = {}
        for name in self._followers if new else ():
            formula = parameters[name].value
            if name not in changes and not formula.free_symbols.isdisjoint(new):
                derived[name] = new[symbol(name)] = formula.xreplace(new)
        for name in (name for name in changes if name in parameters):
            for follower in (x for x in derived if changes[name].has(symbol(x))):
                if symbol(name) in parameters[follower].value.free_symbols:
                    raise SettingError(
                        f"{follower} is derived from {name}, so it changes whenever {name} does",
                        f"To keep the first value, turn it round: give {follower} the number, and "
                        f'write {name} = "{follower}".',
                        entries[name].key,
                        follower,
                    )
        return derived


def _check_keys(table: EventTable) -> None:
    if (table.at is None) == (table.when is None):
        hint = 'Give its time, as in at = 30, or a condition, as in when = "I > 100".'
        message = '"at" is missing' if table.at is None else 'an event has both "at" and "when"'
        raise SettingError(message, hint)
    for key in ("every",) if table.at is None else ("once", "at_start"):
        if getattr(table, key) is not None:
            other = "at" if table.at is None else "when"
            message = f'"{key}" is only for an event with "{other}"'
            raise SettingError(message, "Leave it out.", (key,), key)
