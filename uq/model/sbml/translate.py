"""Turn the contents of an SBML model into the tables of a model file.

Each id keeps its value in SBML's formulas. So a concentration is a state only while the size of
its compartment is constant. Otherwise the state is its amount, and the id is a definition.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from uq.errors import Key
from uq.model.sbml.contents import Contents, Quantity
from uq.model.sbml.formulas import NAME, SUM, Formula, dependents, substituted, unused_name
from uq.model.sbml.xml_file import Place

_RATE_OF = re.compile(r"\brateOf\((\w+)\)")
TABLES = ("parameters", "initial", "definitions", "flows", "equations", "descriptions")


class Translation:
    """The tables, and the SBML element behind each of their keys. `events` adds the events."""

    def __init__(self, contents: Contents) -> None:
        self.contents, self.quantities = contents, contents.quantities
        self.tables: dict[str, dict[str, Any]] = {name: {} for name in TABLES}
        self.places: dict[Key, Place] = {}
        self.set_by_events = {name for event in contents.events for name in event.changes}
        self.shares: dict[str, list[tuple[str, bool, Formula]]] = defaultdict(list)
        """For each species, the reactions that change it."""
        for reaction, ends in contents.reactions.items():
            for species, is_product, share in ends:
                self.shares[species].append((reaction, is_product, share))
        self.changing = self._changing()
        self.amounts: dict[str, str] = {}
        """The state that holds the amount of each species whose compartment changes."""
        self._starts: dict[str, str] = {}
        self._rates: dict[str, str] = {}
        self._write_rates()
        self.changing = self._changing()
        self._add_amounts()
        starts = (x.start for x in self.quantities.values() if x.start and not x.rule)
        self._read_at_start = self.reads(
            [*starts, *(Formula(self.quantities[x].size) for x in self.amounts)]
        )
        self._fill_missing_values()
        for name, quantity in self.quantities.items():
            self._add(name, quantity)

    def new_name(self, wanted: str) -> str:
        return unused_name(wanted, self.contents.taken)

    def put(self, table: str, name: str, value: Any, place: Place) -> None:
        self.tables[table][name], self.places[table, name] = value, place

    def reads(self, formulas: Iterable[Formula]) -> set[str]:
        """Return the names that formulas depend on at one instant."""
        found: set[str] = set()
        waiting = [name for formula in formulas for name in NAME.findall(formula.text)]
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                if (quantity := self.quantities.get(name)) and quantity.rule:
                    waiting += NAME.findall(quantity.rule.text)
                elif name in self.amounts:
                    waiting += [self.amounts[name], self.quantities[name].size]
        return found

    def _changing(self) -> set[str]:
        """Return the names whose values may change during a run."""
        pairs = self.quantities.items()
        uses = {name: NAME.findall(x.rule.text) if x.rule else [x.size] for name, x in pairs}
        moving = [*self.shares, *self.set_by_events, *(name for name, x in pairs if x.rate)]
        return dependents(uses, [*moving, "t"] if self.contents.uses_time else moving)

    def _write_rates(self) -> None:
        """Replace each rateOf(x) by a new quantity, whose rule is the rate of change of x."""

        def written(formula: Formula) -> Formula:
            text = _RATE_OF.sub(lambda call: self._rate_of(call[1]), formula.text)
            return Formula(text, formula.rank)

        for event in self.contents.events:
            event.trigger = written(event.trigger)
            event.changes = {name: written(value) for name, value in event.changes.items()}
        done: set[str] = set()
        while names := [name for name in self.quantities if name not in done]:
            for each in (self.quantities[name] for name in names):
                formulas = (each.start, each.rule, each.rate)
                each.start, each.rule, each.rate = (x and written(x) for x in formulas)
            done.update(names)

    def _rate_of(self, name: str) -> str:
        if name not in self._rates:
            if (of := self.quantities.get(name)) is None or of.rule:
                place = (of or next(iter(self.quantities.values()))).place
                raise place.unsupported(f"rateOf({name}), where a formula gives {name}")
            rate = of.rate or self._net_change(self.shares.get(name, []))
            if of.size and not of.rate:
                if of.size in self.changing:
                    rate = Formula(f"{rate.text} - {name}*rateOf({of.size})", SUM)
                rate /= Formula(of.size)
            self._rates[name] = self.new_name(f"{name}_rate")
            self.quantities[self._rates[name]] = Quantity(of.place, rule=rate)
        return self._rates[name]

    def _net_change(self, shares: Iterable[tuple[str, bool, Formula]]) -> Formula:
        terms = (f"{'+' if gains else '-'} {(x * Formula(name)).text}" for name, gains, x in shares)
        return Formula(" ".join(terms).removeprefix("+ ") or "0", SUM)

    def _add_amounts(self) -> None:
        for name, each in self.quantities.items():
            if each.size in self.changing and not (each.rule or each.rate):
                self.amounts[name] = self.new_name(f"{name}_amount")

    def _fill_missing_values(self) -> None:
        """Leave out what has no value and no use. Warn of each value that is assumed."""
        missing = [name for name, x in self.quantities.items() if not (x.start or x.rule)]
        formulas = [x for q in self.quantities.values() for x in (q.start, q.rule, q.rate) if x]
        formulas += [share for ends in self.shares.values() for *_, share in ends]
        formulas += [x for e in self.contents.events for x in (e.trigger, *e.changes.values())]
        formulas += [Formula(self.quantities[name].size) for name in self.shares]
        used = self.reads(formulas) | self.changing if missing else set()
        for name in missing:
            each = self.quantities[name]
            if name not in used:
                del self.quantities[name]
            elif each.assumed:
                message = f"it has no value, so {each.assumed.text} is used"
                self.contents.warnings.append(str(each.place.error(message, "Give it one.")))
                each.start = each.assumed
            else:
                raise each.place.unsupported(
                    "a quantity with no value", "Give it an initial value."
                )

    def _add(self, name: str, each: Quantity) -> None:
        if each.rule:
            ends = self._flow_ends(name)
            table, text = ("flows", f"{ends}: ") if ends else ("definitions", "")
            self.put(table, name, text + each.rule.text, each.place)
        elif self._is_state(name):
            self._add_state(name, each)
        else:
            return self._add_parameter(name, each, each.description)
        unit = f"({each.unit})" if each.unit else ""
        if text := f"{each.description} {unit}".strip():
            self.tables["descriptions"][name] = text

    def _is_state(self, name: str) -> bool:
        """What an event sets is a state if initial values use it, or uq would derive them anew."""
        if name in self.shares or name in self.amounts or self.quantities[name].rate:
            return True
        has_states = self.shares or any(each.rate for each in self.quantities.values())
        return name in self.changing and (name in self._read_at_start or not has_states)

    def _add_state(self, name: str, each: Quantity) -> None:
        state, start = self.amounts.get(name, name), self._start_of(name)
        if state != name:
            self.put("definitions", name, f"{state}/{each.size}", each.place)
            start += f"*{self._start_of(each.size)}"
        self.put("initial", state, start, each.place)
        shares = self.shares.get(name, [])
        others = [
            (x, gains, self._per_state(name, n)) for x, gains, n in shares if not self._flow_ends(x)
        ]
        if others or not shares:
            self.put("equations", state, (each.rate or self._net_change(others)).text, each.place)

    def _add_parameter(self, name: str, each: Quantity, description: str) -> None:
        formula = each.rule or each.start
        assert formula is not None
        names = dict.fromkeys(NAME.findall(formula.text))
        text = substituted(formula.text, {used: self._start_of(used) for used in names})
        value: Any = text
        if re.fullmatch(r"-?[\d.]+(e[-+]\d+)?", text):
            value = int(text) if text.lstrip("-").isdigit() else float(text)
        labels = {key: x for key, x in (("unit", each.unit), ("description", description)) if x}
        self.put("parameters", name, {"value": value} | labels if labels else value, each.place)

    def _start_of(self, name: str) -> str:
        """Return the name of a parameter that has this name's value at the start."""
        if name not in self.changing:
            return name
        if name not in self.quantities:
            return "0"  # It is the time.
        if name not in self._starts:
            self._starts[name] = self.new_name(f"{name}_start")
            self._add_parameter(self._starts[name], self.quantities[name], f"{name} at the start")
        return self._starts[name]

    def _per_state(self, species: str, share: Formula) -> Formula:
        size = self.quantities[species].size
        return share / Formula(size) if size and species not in self.amounts else share

    def _flow_ends(self, reaction: str) -> str:
        """Return "A + B -> C", or "" if the reaction cannot be written as a flow."""
        sides: tuple[list[str], list[str]] = ([], [])
        for species, is_product, share in self.contents.reactions.get(reaction, ()):
            if self.changing.intersection(NAME.findall(share.text)):
                return ""
            state = Formula(self.amounts.get(species, species))
            sides[is_product].append((self._per_state(species, share) * state).text)
        return "" if sides[0] == sides[1] else " -> ".join(map(" + ".join, sides)).strip()
