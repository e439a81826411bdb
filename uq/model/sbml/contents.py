"""Read a flat SBML model into plain data, and refuse by name what uq does not support."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from uq.errors import SettingError
from uq.model.sbml import labels
from uq.model.sbml.formulas import NAME, ONE, Formula, dependents, number, unused_name
from uq.model.sbml.mathml import MathWriter, UnsupportedMath
from uq.model.sbml.triggers import TriggerWriter
from uq.model.sbml.unsupported import has_math, unsupported_elements
from uq.model.sbml.xml_file import Element, Place

_INFINITE = "∞"
"""This marks a value that is refused unless a rule or an initial assignment replaces it."""


@dataclass
class Quantity:
    """Anything with an id that has a value. A reaction's `rule` is its rate."""

    place: Place
    start: Formula | None = None
    unit: str = ""
    description: str = ""
    constant: bool = False
    rule: Formula | None = None
    rate: Formula | None = None
    size: str = ""
    """If the id stands for a concentration, this is its compartment."""
    assumed: Formula | None = None
    """The value that simulators usually take if the file gives none."""


@dataclass
class SbmlEvent:
    place: Place
    name: str
    trigger: Formula
    changes: dict[str, Formula]
    at_start: bool
    persistent: bool
    values_from_trigger_time: bool


@dataclass
class Contents:
    quantities: dict[str, Quantity] = field(default_factory=dict)
    reactions: dict[str, list[tuple[str, bool, Formula]]] = field(default_factory=dict)
    """The species that each reaction changes, whether each is a product, and its coefficient."""
    events: list[SbmlEvent] = field(default_factory=list)
    taken: set[str] = field(default_factory=set)
    """Every name that is in use."""
    uses_time: bool = False
    time_before: str = ""
    warnings: list[str] = field(default_factory=list)


def read_contents(model: Element, file: str, has_lines: bool) -> Contents:
    reader = _Reader(model, file, has_lines, ())
    if hidden := reader.writer.built_ins & reader.names.keys():
        reader = _Reader(model, file, has_lines, hidden)
    return reader.contents


class _Reader:
    def __init__(self, model: Element, file: str, has_lines: bool, hidden: Collection[str]) -> None:
        """`hidden` has the ids that need another name, as they hide a built-in that is used."""
        self.model, self.file, self.has_lines = model, file, has_lines
        self.contents = contents = Contents()
        self.quantities = contents.quantities
        elements = list(self.elements_with_values())
        contents.taken |= {element.getId() for element in elements}
        self.names = {element.getId(): element.getId() for element in elements}
        self.names |= {name: unused_name(name, contents.taken) for name in sorted(hidden)}
        functions = {each.getId(): each for each in model.getListOfFunctionDefinitions()}
        self.writer = MathWriter(functions, self.names)
        contents.time_before = unused_name("just_before_t", contents.taken)
        for feature, element in unsupported_elements(model):
            raise self.place(element).unsupported(feature)
        for element in elements:
            self.declare(element)
        self.read_formulas()
        contents.uses_time = "t" in self.writer.built_ins
        for name in sorted(hidden):
            self.explain_renaming(name)

    def read_formulas(self) -> None:
        self.read_rules()
        for reaction in self.model.getListOfReactions():
            self.read_reaction(reaction)
        writer = self.trigger_writer()
        for position, event in enumerate(self.model.getListOfEvents(), 1):
            self.read_event(event, position, writer)
        for each in self.quantities.values():
            if each.start and _INFINITE in each.start.text and not each.rule:
                raise each.place.unsupported("the values INF and NaN", "Give it a finite value.")

    def place(self, element: Element, name: str = "") -> Place:
        name = name or element.getId()
        what = f'{element.getElementName()} "{name}"' if name else element.getElementName()
        return Place(self.file, element.getLine() if self.has_lines else 0, what)

    def elements_with_values(self) -> Iterator[Element]:
        model = self.model
        yield from (*model.getListOfCompartments(), *model.getListOfSpecies())
        yield from (*model.getListOfParameters(), *model.getListOfReactions())
        for reaction in model.getListOfReactions() if model.getLevel() > 2 else ():
            ends = (*reaction.getListOfReactants(), *reaction.getListOfProducts())
            yield from (end for end in ends if end.isSetId())

    def formula(
        self,
        node: Element,
        place: Place,
        local: Mapping[str, Formula] | None = None,
        writer: MathWriter | None = None,
    ) -> Formula:
        try:
            return (writer or self.writer).write(node, local or {})
        except UnsupportedMath as error:
            raise place.unsupported(error.message) from None
        except SettingError as error:
            raise place.error(error.message, error.hint) from None
        except RecursionError:
            raise place.error("a function or a rule uses itself, or is nested too deeply") from None

    def declare(self, element: Element, name: str = "") -> None:
        name, model = name or self.names[element.getId()], self.model
        new = Quantity(self.place(element), description=labels.description(element))
        if name in self.quantities:
            raise new.place.error("another element has the same id", "Rename one of them.")
        self.quantities[name], kind = new, element.getElementName()
        new.constant = kind == "reaction" or element.getConstant()
        if kind == "species":
            self.declare_species(element, new)
        elif kind == "compartment":
            new.start, new.assumed = _value(element, "Size"), ONE
            new.unit = labels.compartment_unit(model, element)
        elif kind == "speciesReference":
            new.start = _value(element, "Stoichiometry")
        elif kind != "reaction":
            new.start = _value(element, "Value")
            new.unit = labels.unit(model, element.getUnits())

    def declare_species(self, species: Element, new: Quantity) -> None:
        if (compartment := self.model.getCompartment(species.getCompartment())) is None:
            raise new.place.error(f'there is no compartment "{species.getCompartment()}"')
        size = Formula(self.names[compartment.getId()])
        is_point = compartment.getSpatialDimensionsAsDouble() == 0
        if not (species.getHasOnlySubstanceUnits() or is_point):
            new.size = size.text
        new.assumed = number(0)
        new.unit = labels.species_unit(self.model, species, bool(new.size))
        if amount := _value(species, "InitialAmount"):
            new.start = amount / size if new.size and amount.text != "0" else amount
        elif concentration := _value(species, "InitialConcentration"):
            new.start = concentration if new.size else concentration * size

    def target(self, name: str, place: Place, changes: bool = True) -> Quantity:
        """Return the quantity that a rule, an assignment or a reaction sets."""
        if (found := self.quantities.get(self.names.get(name, ""))) is None:
            raise place.error(f'unknown id "{name}"', "Declare it in the SBML file.")
        if found.rule or (changes and found.constant):
            reason = "has an assignment rule" if found.rule else "is constant"
            raise place.error(f'"{name}" {reason}, so nothing else may set it')
        return found

    def read_rules(self) -> None:
        for rule in (x for x in self.model.getListOfRules() if x.isSetMath()):
            place = self.place(rule, rule.getVariable())
            if (target := self.target(rule.getVariable(), place)).rate:
                raise place.error("there are two rules for it", "Keep one of the two.")
            formula, target.place = self.formula(rule.getMath(), place), place
            target.rule, target.rate = (None, formula) if rule.isRate() else (formula, None)
        assigned = set()
        for each in (x for x in self.model.getListOfInitialAssignments() if x.isSetMath()):
            place = self.place(each, name := each.getSymbol())
            if name in assigned:
                raise place.error("there are two assignments for it", "Keep one of the two.")
            self.target(name, place, changes=False).start = self.formula(each.getMath(), place)
            assigned.add(name)

    def read_reaction(self, reaction: Element) -> None:
        name, law, place = (
            self.names[reaction.getId()],
            reaction.getKineticLaw(),
            self.place(reaction),
        )
        local = {}
        for each in map(law.getParameter, range(law.getNumParameters())):
            own = unused_name(f"{name}_{each.getId()}", self.contents.taken)
            self.declare(each, own)
            local[each.getId()] = Formula(own)
        self.quantities[name].rule = self.formula(law.getMath(), place, local)
        ends = self.contents.reactions[name] = []
        for is_product, side in enumerate(
            (reaction.getListOfReactants(), reaction.getListOfProducts())
        ):
            for end in side:
                if (species := self.model.getSpecies(end.getSpecies())) is None:
                    raise place.error(f'there is no species "{end.getSpecies()}"')
                if not species.getBoundaryCondition():
                    if self.target(species.getId(), place).rate:
                        raise place.error(f'"{species.getId()}" has a rate rule too')
                    share = self.coefficient(end, species, place)
                    ends.append((self.names[species.getId()], bool(is_product), share))

    def coefficient(self, end: Element, species: Element, place: Place) -> Formula:
        factor = species.getConversionFactor() or self.model.getConversionFactor()
        if factor and factor not in self.names:
            raise place.error(f'unknown conversion factor "{factor}"')
        if end.isSetStoichiometryMath():
            share = self.formula(end.getStoichiometryMath().getMath(), place)
        elif end.isSetId() and self.model.getLevel() > 2:
            share = Formula(self.names[end.getId()])
        elif math.isfinite(end.getStoichiometry()):
            share = number(end.getStoichiometry()) / number(end.getDenominator())
        else:
            raise place.unsupported("a stoichiometry with no value", "Give it a value.")
        return share * (Formula(self.names[factor]) if factor else ONE)

    def read_event(self, event: Element, position: int, writer: TriggerWriter) -> None:
        place, trigger, changes = self.place(event), event.getTrigger(), {}
        for each in (x for x in event.getListOfEventAssignments() if x.isSetMath()):
            self.target(each.getVariable(), place)
            if (name := self.names[each.getVariable()]) in changes:
                raise place.error(f'it sets "{name}" twice', "Keep one of the two.")
            changes[name] = self.formula(each.getMath(), place)
        if not (changes and has_math(trigger)):
            return  # In SBML, such an event has no effect.
        condition = self.formula(trigger.getMath(), place, writer=writer)
        self.contents.events.append(
            SbmlEvent(
                place,
                event.getId() or f"event{position}",
                condition.as_condition(),
                changes,
                not trigger.getInitialValue(),
                trigger.getPersistent(),
                event.getUseValuesFromTriggerTime(),
            )
        )

    def trigger_writer(self) -> TriggerWriter:
        uses = {x: NAME.findall(each.rule.text) for x, each in self.quantities.items() if each.rule}
        timed = dependents(uses, ["t"] if "t" in self.writer.built_ins else [])
        rules = (x for x in self.model.getListOfRules() if x.isAssignment() and x.isSetMath())
        return TriggerWriter(
            self.writer.functions,
            self.names,
            self.writer.built_ins,
            time_before=self.contents.time_before,
            rules_of_time={
                x.getVariable(): x.getMath() for x in rules if self.names[x.getVariable()] in timed
            },
        )

    def explain_renaming(self, name: str) -> None:
        new = self.quantities[self.names[name]]
        if name == "t" and new.rule == Formula("t"):
            return  # The built-in name has the same value.
        message = (
            f'it is called {self.names[name]} in uq, since the model needs the built-in "{name}"'
        )
        hint = "Use the new name in a study."
        self.contents.warnings.append(str(new.place.error(message, hint)))


def _value(element: Element, attribute: str) -> Formula | None:
    """Return an attribute's number. NaN is how some programs write that there is none."""
    value = getattr(element, f"get{attribute}")()
    if not getattr(element, f"isSet{attribute}")() or math.isnan(value):
        return None
    return number(value) if math.isfinite(value) else Formula(_INFINITE)
