"""The charts of Borgonovo's delta indices."""

from uq.report.chart import Chart, View
from uq.report.methods import MethodTraits, RankingSpec
from uq.report.plotting.indices import IndexChartSpec, IndexColumn, index_charts

TRAITS = MethodTraits(fractions=("index",), ranking=RankingSpec("index", "delta", position=6))
_SPEC = IndexChartSpec(
    "delta",
    (IndexColumn("index", "delta"),),
    "Borgonovo's delta for {}",
    "Delta is the share of the output's density that knowing an input moves, on average. "
    "Chance alone gives an input with no effect a score within the grey band.",
    max_shaded=2,
)


def charts(view: View) -> list[Chart]:
    return index_charts(view, _SPEC)
