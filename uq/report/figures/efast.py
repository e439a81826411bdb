"""The charts of an eFAST analysis."""

from uq.report.chart import Chart, View
from uq.report.plotting.indices import index_charts, shares


def charts(view: View) -> list[Chart]:
    return index_charts(view, shares("efast", "eFAST"))
