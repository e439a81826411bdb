"""The charts of a PAWN analysis."""

from uq.report.chart import Chart, View
from uq.report.methods import MethodTraits, RankingSpec
from uq.report.plotting.indices import Index, Look, index_charts

TRAITS = MethodTraits(
    fractions=("index", "dummy"), in_heading=("dummy",), ranking=RankingSpec("index", "PAWN", 5)
)
_LOOK = Look(
    "pawn",
    (Index("index", "PAWN index"),),
    "PAWN index",
    "PAWN indices of {}",
    "The index is how far knowing an input moves the output's distribution function, from 0 to 1. "
    "Chance alone gives an input with no effect a score within the grey band.",
    shaded=2,
)


def charts(view: View) -> list[Chart]:
    return index_charts(view, _LOOK)
