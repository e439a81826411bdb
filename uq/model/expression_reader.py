"""Read the expressions of a model file, element by element, for the readers of its tables."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, NamedTuple

from uq.errors import Key, SettingError, error_context, suggest
from uq.files.element_names import base_name, split_name
from uq.files.expression_syntax import Syntax
from uq.files.toml.validation import check_table
from uq.model.algebra import ExpressionChecker
from uq.model.built_in_names import built_ins
from uq.model.data_files import DataFiles
from uq.model.declarations import Declarations
from uq.model.element_entries import element_entries
from uq.model.expression import Scope, Source, indexed_form, read_source, reading_context
from uq.model.groups import Bindings
from uq.model.index_expansion import IndexExpander
from uq.model.schema import derivative_hint
from uq.model.symbols import Expr, symbol

MAX_EXPANDED = 1_000_000
"""The limit on the names and numbers in all indexed expressions, with their sums written out."""


class Located(NamedTuple):
    """The value of one element, and where it was typed."""

    key: Key
    what: str
    """Words for an error, such as "the equation for S[child]"."""
    value: Any
    bindings: Bindings

    def reading(self) -> AbstractContextManager[None]:
        return reading_context(self.what, *self.key)


class ExpressionReader:
    """Holds the value of every name. A definition is a symbol until its own value is filled in."""

    def __init__(self, names: Declarations, data: DataFiles) -> None:
        self.names, self.indexing, self.data = names, names.indexing, data
        self.states = dict.fromkeys(names.elements("equations"))
        elements = (x for name in names.tables for x in self.indexing.elements(name))
        self.values = built_ins(names.tables) | {name: symbol(name) for name in elements}
        self.start = self.scope = Scope(self.values, names.tables, ExpressionChecker(self.states))
        """At the start every parameter is constant. In `scope`, those that events set are not."""
        self._expanders: dict[str, IndexExpander] = {}
        self._built: dict[tuple[str, int], Expr] = {}
        """The plain expressions that were built, because many events repeat them."""
        self._expanded = 0

    def mark_as_changing(self, parameters: Sequence[str]) -> None:
        checker = ExpressionChecker([*self.states, *parameters])
        self.scope = replace(
            self.start, checker=checker, event_parameters={*map(symbol, parameters)}
        )

    def entries(
        self, table: Mapping[str, Any], what: str, key: Key, outer: Bindings | None = None
    ) -> dict[str, Located]:
        """Return the entry of each element of a table whose names are known to the model."""
        with error_context(*key):
            for line in table:
                self._check_index_names(line)
            found = element_entries(table, self.indexing, outer, read_file=self._read_array)
        return {
            name: Located((*key, line, *inside), f"{what} {name}", value, bindings)
            for name, (line, value, bindings, inside) in found.items()
        }

    def _check_index_names(self, line: str) -> None:
        for name, group in self.indexing.loops(line, {}):
            if name in self.names.tables or name in self.indexing.places[group] or name == "t":
                hint = "Choose a name that is not t, a name of the model or an element."
                raise SettingError(f'"{name}" cannot be an index', hint, (line,), line)

    def _read_array(
        self, keys: Mapping[str, Any], name: str, loops: Sequence[tuple[str, str]]
    ) -> list[float]:
        from uq.files.table.array import read_array  # This imports pandas.
        from uq.files.table.array_layout import ArrayKeys, Axis

        options = check_table(ArrayKeys, keys)
        axes = [Axis(g, self.indexing.groups[g], "" if x == g else x) for x, g in loops]
        values, table = read_array(self.data.find(options.file), options, name, axes)
        self.data.notes += table.info_notes
        self.data.warnings += table.warnings
        return values

    def expander(self, text: str) -> IndexExpander:
        if text not in self._expanders:
            self._expanders[text] = IndexExpander(
                read_source(text), self.indexing, self.names.tables
            )
        return self._expanders[text]

    def reserve(self, entries: Iterable[Located]) -> None:
        """Count what the entries will expand to, and refuse too much before any of it is made."""
        sizes: dict[Key, int] = {}
        for entry in (each for each in entries if isinstance(each.value, str)):
            with entry.reading():
                if entry.key not in sizes:
                    expander = self.expander(entry.value)
                    is_indexed = expander.is_indexed or entry.bindings
                    sizes[entry.key] = expander.size(entry.bindings) if is_indexed else 0
                self._expanded += sizes[entry.key]
                if self._expanded > MAX_EXPANDED:
                    message = (
                        f"more than the limit of {MAX_EXPANDED:,} symbols, with sums written out,"
                    )
                    raise SettingError(
                        message, "Use smaller groups, or define a repeated sum once."
                    )

    def source(self, entry: Located) -> Source:
        """Return an entry's value with its indices worked out."""
        with entry.reading():
            if isinstance(entry.value, dict) and "file" in entry.value:
                hint = 'Write "N[age]" for a vector. A table over time goes under [series].'
                raise SettingError("a file needs a group to run over", hint)
            if isinstance(entry.value, str):
                return self.expander(entry.value)(entry.bindings)
            return read_source(entry.value)

    def build(self, entry: Located, constant_in: Scope | None = None) -> Expr:
        """Build an entry. With `constant_in`, it may use only what is constant in that scope."""
        source = self.source(entry)
        key = (source.text, id(constant_in)) if type(source) is Syntax else None
        if key in self._built:
            return self._built[key]
        with entry.reading():
            expr = constant_in.constant(source) if constant_in else self.scope.build(source)
        return self._built.setdefault(key, expr) if key else expr

    def state_table(
        self, table: Mapping[str, object], what: str, key: Key, constant: bool
    ) -> dict[str, Expr]:
        """Build the expression for each state in a table. A `constant` one uses only parameters."""
        for line in table:
            self.check_state(line, (*key, line))
        entries = self.entries(table, what, key)
        self.reserve(entries.values())
        return {
            name: self.build(x, self.start if constant else None) for name, x in entries.items()
        }

    def shown(self, value: object) -> Expr | None:
        """Return a value that has been checked in its indexed form. A list or a file gives None."""
        if isinstance(value, list | dict):
            return None
        if isinstance(value, str) and (value, 0) not in self._built:
            self._built[value, 0] = indexed_form(self.expander(value).syntax, self.names.tables)
        return self._built[value, 0] if isinstance(value, str) else read_source(value)

    def check_state(self, line: str, key: Key) -> None:
        name, indices = split_name(line)
        tables = self.names.tables
        if tables.get(name) == "equations":
            with error_context(*key):
                self.indexing.axes(name, indices or self.indexing.shapes.get(name, ()))
            return
        hint = (
            "A state is a name that has a line under [equations], or that a flow leaves or enters."
        )
        states = dict.fromkeys(map(base_name, self.states))
        if name in tables:
            hint = f"It is in [{tables[name]}]. {hint}"
        elif "," in name:
            hint = 'Give each state its own quotes: ["E", "I"].'
        else:
            hint = derivative_hint(name, states) or suggest(name, states) or hint
        raise SettingError(f'"{name}" is not a state', hint, key, name)
