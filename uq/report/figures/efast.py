"""The charts of an eFAST analysis."""

from uq.report.chart import Chart, View
from uq.report.methods import MethodTraits, RankingSpec
from uq.report.plotting.indices import index_charts, shares

TRAITS = MethodTraits(
    fractions=("first", "total", "dummy"),
    in_heading=("dummy",),
    ranking=RankingSpec("total", "eFAST\n(total)", position=3),
)


def charts(view: View) -> list[Chart]:
    return index_charts(view, shares("efast", "eFAST"))
