"""Turn SBML's events into `[[events]]` tables.

In uq, events that are triggered together all happen, in order, and each reads the values at its
own turn. Where SBML asks for something else, and it could matter, the tables say so themselves.
"""

from typing import Any

from uq.model.events import MAX_CONDITIONS
from uq.model.sbml.contents import SbmlEvent
from uq.model.sbml.formulas import NAME, Formula, substituted
from uq.model.sbml.translate import Translation
from uq.model.sbml.triggers import JUST_AFTER, JUST_BEFORE


def event_tables(model: Translation) -> list[dict[str, Any]]:
    """Return the tables. Those that store values from the time of a trigger come first."""
    for event in model.contents.events[MAX_CONDITIONS:]:
        raise event.place.error(f"more events than the limit of {MAX_CONDITIONS}")
    storing, acting = [], []
    written: set[str] = set()
    for event in model.contents.events:
        values = dict(event.changes)
        for name, value in values.items() if event.values_from_trigger_time else ():
            if written & model.reads([value]):
                values[name] = Formula(model.new_name(f"{event.name}_{name}"))
                model.put("parameters", values[name].text, 0, event.place)
        if stored := {values[k].text: x.text for k, x in event.changes.items() if x != values[k]}:
            storing.append((event, stored))
        changes = _state_changes(model, event, values)
        if not event.persistent and written & model.reads([event.trigger]):
            holds = _still_holds(model, event)
            changes = {x: f"if({holds}, {new}, {x})" for x, new in changes.items()}
        acting.append((event, changes))
        written.update(changes)
        if (before := model.contents.time_before) in NAME.findall(event.trigger.text):
            model.put("definitions", before, JUST_BEFORE, event.place)
    tables = []
    for index, (event, changes) in enumerate(storing + acting):
        model.places["events", index] = event.place
        tables.append({"when": event.trigger.text, "at_start": event.at_start, "set": changes})
    return tables


def _still_holds(model: Translation, event: SbmlEvent) -> str:
    """Return the trigger a moment later, since rounding could make it false at its own time."""
    later = {
        "t": JUST_AFTER,
        model.contents.time_before: f"({JUST_BEFORE.replace('t', JUST_AFTER)})",
    }
    return substituted(event.trigger.text, later if model.contents.uses_time else {})


def _state_changes(
    model: Translation, event: SbmlEvent, values: dict[str, Formula]
) -> dict[str, str]:
    """Return the new value of each state. A change of size keeps amounts, not concentrations."""
    changes = {}
    for name, each in model.quantities.items():
        size, is_amount = Formula(each.size), name in model.amounts
        needs_size = each.size and (each.rate or (is_amount and name in values))
        if needs_size and (model.reads([size]) - {each.size}) & values.keys():
            feature = f"an event that changes the size of {each.size} through a rule"
            raise event.place.unsupported(feature, "Set the size in the event itself.")
        if is_amount and name in values:
            changes[model.amounts[name]] = (values[name] * size).text
        elif each.rate and each.size in values:
            changes[name] = (values.get(name, Formula(name)) * size / values[each.size]).text
        elif name in values:
            changes[name] = values[name].text
    return changes
