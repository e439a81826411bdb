"""Find the elements of an SBML model that uq refuses. `mathml` refuses operators."""

from collections.abc import Iterator

from uq.model.sbml.xml_file import Element


def unsupported_elements(model: Element) -> Iterator[tuple[str, Element]]:
    """Yield each such element, after the name of its feature."""
    if (fbc := model.getPlugin("fbc")) and fbc.getNumObjectives():
        yield 'flux balance models (the SBML package "fbc")', model
    yield from (("algebraic rules", x) for x in model.getListOfRules() if x.isAlgebraic())
    yield from (("constraints", x) for x in model.getListOfConstraints() if x.isSetMath())
    for reaction in model.getListOfReactions():
        if reaction.getFast():
            yield "fast reactions", reaction
        if not has_math(reaction.getKineticLaw()):
            yield "a reaction with no kinetic law", reaction
    for event in model.getListOfEvents():
        if has_math(event.getDelay()) and not _is_zero(event.getDelay().getMath()):
            yield "events with a delay", event
        if has_math(event.getPriority()):
            yield "events with a priority", event


def has_math(element: Element) -> bool:
    return element is not None and bool(element.isSetMath())


def _is_zero(node: Element) -> bool:
    return bool(node.isNumber() and node.getValue() == 0)
