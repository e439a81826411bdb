"""Check that the series of a model cover the time span of a study."""

from collections.abc import Iterable

from uq.model.symbols import Series
from uq.model.system import System
from uq.solve.settings import TimeSpan


def check_coverage(system: System, series: Iterable[Series], span: TimeSpan) -> list[str]:
    """Raise `InputError` where a series has no value. Warn of one that the runs never meet."""
    warnings, slack = [], 1e-12 * max(abs(span.start), abs(span.end))
    for each in (x for x in series if not x.table.repeats):
        first, last = each.table.knots[[1, -2]]
        message = (
            f"the series {each.name} has data from time {first:g} to {last:g}, but the run goes "
            f"from {span.start:g} to {span.end:g}"
        )
        if span.start < each.table.span[0] - slack or span.end > each.table.span[1] + slack:
            hint = 'Shorten the run, or say how the series goes on: repeat = 365, outside = "hold" '
            raise system.document.error(("series", each.name), message, f"{hint}or outside = 0.")
        if span.end < first or span.start > last:
            hint = "So it has only its `outside` value. Check `origin`, and the unit of time."
            warnings.append(str(system.document.error(("series", each.name), message, hint)))
    return warnings[:1]
