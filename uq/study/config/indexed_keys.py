"""Rewrite the indexed names in a study, such as "N[age]", as one name for each element."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from uq.analysis.registry import METHODS
from uq.errors import Key, SettingError, error_context
from uq.files.element_names import split_name
from uq.files.toml.document import Document
from uq.model.element_entries import element_entries
from uq.model.groups import Indexing
from uq.model.outputs import output_entries
from uq.model.system import System


def with_elements(document: Document, system: System) -> Document:
    """Return the study with elements in every table. An error still points to the typed line."""
    if not system.groups:
        return document
    with document.locating():
        rewriter = _Rewriter(document.data, system)
        data = {name: rewriter.table(name, table) for name, table in document.data.items()}
    return replace(document, data=data, aliases=rewriter.aliases)


class _Rewriter:
    """A value that has the wrong form is left as it is, for the study's schema to refuse."""

    def __init__(self, data: Mapping[str, Any], system: System) -> None:
        self.aliases: dict[Key, list[Key]] = {}
        self.model = self.outputs = system.indexing
        if isinstance(typed := data.get("outputs"), dict) and typed:
            with error_context("outputs"):
                self.outputs = output_entries(system, dict.fromkeys(typed, ""))[1]
        inputs = self.keys(data.get("inputs"), ("inputs",), shared=False)
        self.inputs = inputs if isinstance(inputs, dict) else {}

    def table(self, name: str, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        if name == "fixed":
            return self.keys(table, (name,), shared=True)
        if name == "scenarios":
            return {case: self.keys(own, (name, case), shared=True) for case, own in table.items()}
        if name == "sweep":
            return self.sweep(table)
        if name == "inputs":
            return self.inputs
        return self.analysis(name, table) if name in METHODS else table

    def analysis(self, name: str, table: dict[str, Any]) -> dict[str, Any]:
        new = dict(table)
        if "outputs" in table:
            new["outputs"] = self.names(table["outputs"], (name, "outputs"), self.outputs)
        for key in table.keys() & METHODS[name].parameter_keys:
            value, at = table[key], (name, key)
            if key == "groups" and METHODS[name].takes_groups and isinstance(value, list):
                value = {split_name(str(line))[0]: [line] for line in value}
            if key == "groups" and isinstance(value, dict):
                new[key] = {group: self.members(own, (*at, group)) for group, own in value.items()}
            else:
                new[key] = self.names(self.keys(value, at, shared=False), at, self.model)
        return new

    def members(self, value: Any, key: Key) -> Any:
        """Expand one entry of `groups`: a fit's values, or the inputs that are ranked as one."""
        if isinstance(value, dict):
            return self.keys(value, key, shared=True)
        listed = [value] if isinstance(value, str) else value
        names = self.names(listed, key, self.model)
        if not isinstance(names, list) or not all(isinstance(x, str) for x in names):
            return names
        if "*" in self.inputs:
            return names
        # Only some elements of a parameter may be inputs.
        return [x for x in names if x in listed or x in self.inputs] or names

    def keys(self, table: Any, key: Key, shared: bool) -> Any:
        """Expand the keys of a table. In a `shared` one, a list has a value for each element."""
        if not isinstance(table, dict):
            return table
        with error_context(*key):
            for line in table if not shared else ():
                if line in self.model.shapes:
                    raise SettingError(
                        f'"{line}" has several elements, which could vary together or apart',
                        f'To vary each by itself, write "{self.model.indexed_name(line)}". To vary '
                        "them together, multiply them by one parameter in the model.",
                        (line,),
                        line,
                    )
            entries = element_entries(table, self.model, lists=shared)
        for name, entry in entries.items():
            self.aliases[(*key, name)] = [(*key, entry.line, *entry.inside)]
        return {name: entry.value for name, entry in entries.items()}

    def names(self, names: Any, key: Key, indexing: Indexing) -> Any:
        if not isinstance(names, list):
            return names
        expanded = []
        for place, line in enumerate(names):
            if isinstance(line, str) and split_name(line)[0] in indexing.shapes:
                with error_context(*key, place):
                    expanded += [name for name, _ in indexing.expand_key(line, {})]
            else:
                expanded.append(line)
        return expanded

    def sweep(self, table: dict[str, Any]) -> Any:
        for line in table:
            if self.model.loops(line, {}) and (base := split_name(line)[0]) in self.model.shapes:
                first = self.model.elements(base)[0]
                hint = f'Sweep one, such as "{first}", or a parameter that all are derived from.'
                message = f'"{line}" has several elements, so it cannot be swept'
                raise SettingError(message, hint, ("sweep", line), line)
        return self.keys(table, ("sweep",), shared=False)
