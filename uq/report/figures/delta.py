"""The charts of a delta analysis."""

from uq.report.chart import Chart, View
from uq.report.methods import MethodTraits, RankingSpec
from uq.report.plotting.indices import Index, Look, index_charts

TRAITS = MethodTraits(
    fractions=("index", "dummy"), in_heading=("dummy",), ranking=RankingSpec("index", "delta", 6)
)
_LOOK = Look(
    "delta",
    (Index("index", "delta"),),
    "delta",
    "Borgonovo's delta for {}",
    "Delta is the share of the output's density that knowing an input moves, on average. "
    "Chance alone gives an input with no effect a score within the grey band.",
    shaded=2,
)


def charts(view: View) -> list[Chart]:
    return index_charts(view, _LOOK)
