"""The charts of PAWN indices."""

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

TRAITS = MethodTraits(fractions=("index",), ranking=RankingSpec("index", "PAWN", position=5))
_SPEC = IndexChartSpec(
    "pawn",
    (IndexColumn("index", "PAWN index"),),
    "PAWN indices of {}",
    "The index is how far knowing an input moves the output's distribution function, from 0 to 1. "
    + BAND_CAPTION,
    max_shaded=2,
)


def indexed_charts(output: IndexedOutput) -> list[Chart]:
    return indexed_index_charts(output, _SPEC)


def charts(view: View) -> list[Chart]:
    return index_charts(view, _SPEC)
