"""The charts of Borgonovo's delta indices."""

from uq.report.chart import Chart, View
from uq.report.methods import MethodTraits, RankingSpec
from uq.report.plotting.indexed import IndexedOutput
from uq.report.plotting.indices import (
    BAND_CAPTION,
    IndexChartSpec,
    IndexColumn,
    index_charts,
    indexed_index_charts,
)

TRAITS = MethodTraits(fractions=("index",), ranking=RankingSpec("index", "delta", position=6))
_SPEC = IndexChartSpec(
    "delta",
    (IndexColumn("index", "delta"),),
    "Borgonovo's delta for {}",
    "Delta is the share of the output's density that knowing an input moves, on average. "
    + BAND_CAPTION,
    max_shaded=2,
)


def indexed_charts(output: IndexedOutput) -> list[Chart]:
    return indexed_index_charts(output, _SPEC)


def charts(view: View) -> list[Chart]:
    return index_charts(view, _SPEC)
