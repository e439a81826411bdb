import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import uq
from uq.report.draw import charts_of, draw, view_of

pytestmark = pytest.mark.filterwarnings("ignore::uq.errors.UQWarning", "error::UserWarning")

GRID = {"p": [1, 2, 3], "q": [0, 1, 2]}


def model(a, b, times, p=1, q=0):
    y = p * a[:, None] + q + b[:, None] * times
    return {"y": y, "last": y[:, -1], "high": 1.0 * (y > 2), "flat": 0 * a + 4}


def run(out=None, **keys):
    keys = {"inputs": {"a": [0, 1], "b": [0, 1]}, "time": {"end": 4, "points": 5}} | keys
    return uq.Study(model=model, vectorized=True, **keys).run(out, jobs=1, quiet=True)


def charts(results, analysis):
    found = charts_of(analysis, view_of(results._manifest, results._tables))
    return {(chart.kind, chart.suffix): chart for chart in found}


def first_axes(chart):
    ax = Figure().add_subplot()
    chart.panels[0].draw(ax)
    return ax


def test_nine_scenarios_get_nine_styles_and_a_legend_that_fits():
    made = charts(run(sweep=GRID, simulate={"outputs": ["y", "last"]}), "simulate")
    assert list(made) == [("trajectories", ""), ("values", "")]
    figure = draw(made["trajectories", ""])
    lines = figure.axes[0].lines
    assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == 9
    assert len({line.get_color() for line in lines}) == 3
    assert list(lines[-1].get_ydata()) == [3.5, 4, 4.5, 5, 5.5]
    figure.savefig(io.BytesIO(), format="png")
    box = figure.legends[0].get_window_extent()
    assert 0 <= box.x0 < box.x1 <= figure.bbox.width
    assert box.y1 <= figure.axes[0].get_tightbbox().y0


def test_a_long_sweep_is_drawn_against_its_parameter():
    made = charts(run(sweep={"p": list(range(20, 0, -1))}, simulate={}), "simulate")
    (line,) = first_axes(made["values", ""]).lines
    assert line.get_xydata().tolist() == [[p, p / 2 + 2] for p in range(1, 21)]
    assert len(made["trajectories", ""].legend) == 6


def test_both_intervals_are_named_and_drawn_from_the_table():
    results = run(sweep=GRID | {"q": [0, 1, 2, 3]}, uncertainty={"samples": 200, "confidence": 0.9})
    made = charts(results, "uncertainty")
    assert list(made) == [("fan", "y"), ("fan", "high"), ("histogram", "last"), ("intervals", "")]
    fan = made["fan", "y"]
    assert {"90 % of outcomes", "90 % CI of the mean"} <= set(fan.legend)
    assert list(made["fan", "high"].legend) == ["probability", "90 % CI of the probability"]
    assert "9 of 12 scenarios" in fan.caption
    rows = results["uncertainty"].head(5)
    outer, _, sure = (
        set(band.get_paths()[0].vertices[:, 1]) for band in first_axes(fan).collections
    )
    assert outer == {*rows["low"], *rows["high"]}
    assert sure == {*rows["mean_low"], *rows["mean_high"]}


def test_prcc_against_time():
    results = run(prcc={"samples": 100, "outputs": ["y"]})
    ax = results.plot("prcc", ax=Figure().add_subplot()).axes[0]
    drawn = {tuple(np.nan_to_num(line.get_ydata())) for line in ax.lines}
    for _, rows in results["prcc"].groupby("parameter"):
        assert tuple(rows["prcc"].fillna(0)) in drawn
    assert ax.get_title() == "y(t)"
    assert "no effect" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_every_figure_is_drawn_again_from_a_folder(tmp_path):
    run(tmp_path / "out", simulate={}, uncertainty={"tolerance": 0.2})
    names = {file.stem for file in (tmp_path / "out" / "figures").glob("*.png")}
    kinds = ("fan", "histogram", "intervals", "convergence")
    assert names == {"simulate_trajectories", *(f"uncertainty_{kind}" for kind in kinds)}
    loaded = uq.load_results(tmp_path / "out")
    figure = loaded.plot("uncertainty", kind="histogram", output="y", time=2)
    assert figure.axes[0].get_title() == "y at time 2"
