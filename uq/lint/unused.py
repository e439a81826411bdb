"""Finds the parameters, series and definitions of a model that nothing uses."""

import difflib
from collections.abc import Iterator

from uq.files.element_names import base_name
from uq.files.text import NAME, normal_name
from uq.lint.diagnostic import MAX_SHOWN, Diagnostic
from uq.model.system import System
from uq.symbolic.graphs import post_order


def unused_names(system: System, formulas: list[object]) -> Iterator[Diagnostic]:
    """Yield a warning for each unused name. A use in `formulas`, a study's texts, counts too."""
    if not system.is_typed:
        return
    data, ignored = system.document.data, set(system.ignored)
    parameters = data.get("parameters", {}).values()
    values = [each.get("value") if isinstance(each, dict) else each for each in parameters]
    texts = _texts([*formulas, values, *(data.get(key) for key in ("initial", "events", "r0"))])
    used = {normal_name(name) for text in texts for name in NAME.findall(text)}
    exprs = [*(p.value for p in system.parameters.values()), *system.written.values()]
    used |= {base_name(x.name) for x in post_order(exprs, lambda x: x.args) if x.is_Symbol}
    for table in ("parameters", "series", "definitions"):
        names = dict.fromkeys(map(base_name, data.get(table, ())))
        candidates, searches = sorted(used.intersection(names)), 0
        for name in (name for name in names if name not in used):
            # The search for a similar name is slow, so it is made only for warnings that are shown.
            is_shown = searches < MAX_SHOWN and f"unused {name}" not in ignored
            searches += is_shown
            near = difflib.get_close_matches(name, candidates, n=1) if is_shown else []
            hint = f'Is "{near[0]}" typed somewhere in its place? ' if near else ""
            hint += "If no term is missing and no output needs it, remove it."
            message = f"the {table if table == 'series' else table[:-1]} {name} is never used"
            yield Diagnostic(f"unused {name}", (table, name), message, hint, name)


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _texts(part)
