"""The charts of eFAST indices."""

from uq.report.chart import Chart, View
from uq.report.methods import MethodTraits, RankingSpec
from uq.report.plotting.indices import index_charts, variance_spec

TRAITS = MethodTraits(
    fractions=("first", "total"), ranking=RankingSpec("total", "eFAST\n(total)", position=3)
)


def charts(view: View) -> list[Chart]:
    return index_charts(view, variance_spec("efast", "eFAST"))
