"""Write a model as SBML Level 3 Version 2. Each state is a species that is counted by amount."""

import html
import re

import libsbml
import sympy

from uq.files.element_names import base_name
from uq.model.sbml.export_math import MathExporter
from uq.model.sbml.formulas import unused_name
from uq.model.sbml.labels import SECONDS
from uq.model.sbml.xml_file import Element
from uq.model.symbols import Ceil, Equal, Expr, If, LessEqual, Step, symbol
from uq.model.system import Event, Stoichiometry, System
from uq.words import spelt_out, truncated_list


def as_sbml(system: System) -> tuple[str, list[str]]:
    """Return the text of the SBML file, and a warning for each thing that it cannot hold."""
    for name in system.series:
        hint = "Write it as a formula of t under [definitions]."
        raise system.document.error(("series", name), "SBML cannot hold a data series", hint)
    writer, warnings = _Writer(system), []
    renamed = [f"{name} is {new}" for name, new in writer.ids.items() if name != new]
    if renamed:
        warnings.append(f"SBML ids have only letters, digits and _: {truncated_list(renamed)}.")
    if system.infection:
        warnings.append("SBML has no [r0] table. Copy it to each study of the new file.")
    if writer.model.getNumEvents() > 1:
        warnings.append("SBML leaves open the order of events that happen at the same time.")
    return str(libsbml.writeSBMLToString(writer.document)), warnings


class _Writer:
    def __init__(self, system: System) -> None:
        self.system, self.document = system, libsbml.SBMLDocument(3, 2)
        self.model = self.document.createModel()
        names = [*system.parameters, *system.states, *system.definitions]
        self.ids = {name: name for name in names if name == _as_id(name)}
        self.taken = set(self.ids)
        self.ids |= {x: unused_name(_as_id(x), self.taken) for x in names if x not in self.ids}
        self.math = MathExporter(self.ids)
        self.add_header()
        changing = set(system.event_parameters)
        for name, each in system.parameters.items():
            element = self.add_parameter(name, each.value, name not in changing)
            _label(element, each.description, Unit=each.unit, Source=each.source)
        for name in system.definitions:
            if name in system.flows:
                self.add_reaction(name, system.flows[name], system.written[name])
            else:
                self.declare(self.model.createParameter(), name).setConstant(False)
                self.add_rule(self.model.createAssignmentRule(), name, system.written[name])
        if system.states:
            self.add_states()
        for event in system.events:
            self.add_events(event)

    def new_name(self, wanted: str) -> str:
        name = unused_name(_as_id(wanted), self.taken)
        self.ids[name] = name
        return name

    def declare(self, element: Element, name: str) -> Element:
        element.setId(self.ids[name])
        texts = self.system.descriptions
        _label(element, texts.get(name) or texts.get(base_name(name), ""))
        return element

    def add_header(self) -> None:
        system = self.system
        self.model.setId(self.new_name(system.name))
        seconds = SECONDS.get(system.time_unit)
        other_unit = "" if seconds else system.time_unit
        _label(
            self.model, system.name, About=system.description, Source=system.source, Time=other_unit
        )
        if seconds:
            definition = self.model.createUnitDefinition()
            definition.setId("time_unit")
            unit = definition.createUnit()
            unit.initDefaults()
            unit.setKind(libsbml.UNIT_KIND_SECOND)
            unit.setMultiplier(seconds)
            self.model.setTimeUnits("time_unit")

    def set_start(self, name: str, value: Expr, set_number: Element) -> None:
        if value.is_Number:
            set_number(float(value))
        else:
            assignment = self.model.createInitialAssignment()
            assignment.setSymbol(self.ids[name])
            assignment.setMath(self.math(value))

    def add_rule(self, rule: Element, name: str, value: Expr) -> None:
        rule.setVariable(self.ids[name])
        rule.setMath(self.math(value))

    def add_parameter(self, name: str, value: Expr, constant: bool) -> Element:
        parameter = self.declare(self.model.createParameter(), name)
        parameter.setConstant(constant)
        self.set_start(name, value, parameter.setValue)
        return parameter

    def add_states(self) -> None:
        system = self.system
        space = self.declare(self.model.createCompartment(), self.new_name("compartment"))
        space.setConstant(True)
        space.setSize(1)
        flowing: dict[str, list[Expr]] = {}
        for name, ends in system.flows.items():
            for state in ends.states:
                flowing.setdefault(state, []).append(-ends.change(state) * symbol(name))
        for name in system.states:
            species = self.declare(self.model.createSpecies(), name)
            species.setCompartment(space.getId())
            species.setHasOnlySubstanceUnits(True)
            species.setBoundaryCondition(False)
            species.setConstant(False)
            self.set_start(name, system.initial[name], species.setInitialAmount)
            if name not in flowing:
                self.add_rule(self.model.createRateRule(), name, system.written[name])
            elif (rest := sympy.Add(system.written[name], *flowing[name])) != 0:
                ends = Stoichiometry({}, {name: sympy.S.One})
                self.add_reaction(self.new_name(f"{name}_other"), ends, rest)

    def add_reaction(self, name: str, ends: Stoichiometry, rate: Expr) -> None:
        reaction = self.declare(self.model.createReaction(), name)
        reaction.setReversible(True)  # A rate in uq may have either sign.
        reaction.createKineticLaw().setMath(self.math(rate))
        sides = (ends.sources, reaction.createReactant), (ends.targets, reaction.createProduct)
        for side, create in sides:
            for state, share in side.items():
                end = create()
                end.setSpecies(self.ids[state])
                end.setConstant(bool(share.is_Number))
                if share.is_Number:
                    end.setStoichiometry(float(share))
                else:
                    end.setId(own := self.new_name(f"{name}_{state}"))
                    self.add_rule(self.model.createAssignmentRule(), own, share)
        used = {x.name for x in rate.free_symbols} & self.system.equations.keys()
        for state in sorted(used.difference(ends.states)):
            reaction.createModifier().setSpecies(self.ids[state])

    def add_events(self, event: Event) -> None:
        """An event that repeats, or happens once, needs a parameter to remember that."""
        changes = dict(event.changes)
        if event.when is not None:
            when = event.when
            if event.once:
                self.add_parameter(done := self.new_name("has_happened"), sympy.S.Zero, False)
                when, changes[done] = If(Equal(symbol(done), 0), when, 0), sympy.S.One
            self.add_event(when, changes, bool(event.at_start))
        for time in event.at:
            is_late = sympy.S.One if time.is_nonnegative else LessEqual(0, time)
            if event.every is None:
                self.add_event(is_late * Step(time), changes, True)
                continue
            first = If(is_late, time, time + event.every * Ceil(-time / event.every))
            self.add_parameter(due := self.new_name("next_time"), first, False)
            self.add_event(Step(symbol(due)), changes | {due: symbol(due) + event.every}, True)

    def add_event(self, when: Expr, changes: dict[str, Expr], at_start: bool) -> None:
        event = self.declare(
            self.model.createEvent(), self.new_name(f"event{self.model.getNumEvents()}")
        )
        event.setUseValuesFromTriggerTime(False)
        trigger = event.createTrigger()
        trigger.setPersistent(True)
        trigger.setInitialValue(not at_start)
        trigger.setMath(self.math(when, as_condition=True))
        for name, value in changes.items():
            self.add_rule(event.createEventAssignment(), name, value)


def _as_id(name: str) -> str:
    if name.isascii() and name.isidentifier():
        return name
    text = re.sub(r"\W+", "_", spelt_out(name), flags=re.ASCII).rstrip("_")
    return text if text.isidentifier() else f"_{text}"


def _label(element: Element, name: str, **notes: str) -> None:
    """Set the name and the notes. Control characters are left out, as XML cannot hold them."""

    def plain(text: str) -> str:
        return "".join(letter if letter.isprintable() else " " for letter in text)

    if name:
        element.setName(plain(name))
    lines = (f"<p>{key}: {html.escape(plain(text))}</p>" for key, text in notes.items() if text)
    if body := "".join(lines):
        element.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{body}</body>')
