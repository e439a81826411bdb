"""The charts of eFAST indices."""

from uq.report.chart import Chart, View
from uq.report.methods import MethodTraits, RankingSpec
from uq.report.plotting.indexed import IndexedOutput
from uq.report.plotting.indices import index_charts, indexed_index_charts, variance_spec

TRAITS = MethodTraits(
    fractions=("first", "total"), ranking=RankingSpec("total", "eFAST\n(total)", position=3)
)
_SPEC = variance_spec("efast", "eFAST")


def indexed_charts(output: IndexedOutput) -> list[Chart]:
    return indexed_index_charts(output, _SPEC)


def charts(view: View) -> list[Chart]:
    return index_charts(view, _SPEC)
