import io
from itertools import pairwise

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from uq.analysis.prcc.outcome import prcc_outcome
from uq.report import labels
from uq.report.chart import View
from uq.report.draw import draw
from uq.report.figures.prcc import charts
from uq.runs import Runs


def view(names, model, scenarios=("base",), times=None):
    X = np.random.default_rng(0).random((300, len(names)))
    outcome = prcc_outcome(Runs.from_arrays(pd.DataFrame(X, columns=names), {"y": model(X)}, times))
    return View(
        {
            stem: pd.concat([table.assign(scenario=name) for name in scenarios], ignore_index=True)
            for stem, table in (outcome.tables | outcome.figure_data).items()
        }
    )


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("beta_1", "β₁"),
        ("R0", "R₀"),
        ("m_s", "mₛ"),
        ("Lambda", "Λ"),
        ("β_12", "β₁₂"),
        ("A_fr", r"A$_\mathregular{fr}$"),
        ("birth_rate", "birth_rate"),
        ("pig", "pig"),
        ("$x$", r"\$x\$"),
    ],
)
def test_names(text, label):
    assert labels.name(text) == label


def test_names_that_would_look_alike_stay_as_typed():
    assert labels.names(["beta1", "beta_1", "beta_2"]) == ["beta1", "beta_1", "β₂"]


def test_units_and_titles():
    assert labels.axis("mu", "$/day") == r"μ (\$/day)"
    assert labels.time_axis() == "time"
    assert labels.title("I", "eps=0.5", 50.0, "year") == "I at time 50 (year)\neps=0.5"


@given(st.text("$\\{}_^%# a", max_size=40))
def test_any_text_can_be_drawn(text):
    figure = Figure((1, 1))
    figure.text(0, 0, labels.title(text, text, 1.0, text))
    figure.text(0, 0, labels.axis("m_c", text))
    figure.savefig(image := io.BytesIO(), format="png")
    assert image.getvalue().startswith(b"\x89PNG")


def test_the_tornado_draws_the_table():
    shown = view(["a", "b", "c"], lambda X: X[:, 0] - 2 * X[:, 1])
    table, before = shown.tables["prcc"].sort_values("rank"), dict(mpl.rcParams)
    (ax,) = draw(charts(shown)[0]).axes
    bars, intervals = ax.collections
    assert [label.get_text() for label in ax.get_yticklabels()] == ["b", "a", "c"]
    np.testing.assert_allclose([path.vertices[1, 0] for path in bars.get_paths()], table["prcc"])
    np.testing.assert_allclose(np.array(intervals.get_segments())[..., 0], table[["low", "high"]])
    assert ax.patches[0].get_width() == pytest.approx(2 * table["dummy"][0])
    assert dict(mpl.rcParams) == before


@pytest.mark.parametrize("k", [3, 45])
def test_labels_do_not_overlap(k):
    tornado = charts(view([f"beta_f{i}" for i in range(k)], lambda X: X.sum(axis=1)))[0]
    figure = draw(tornado)
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_yticklabels()]
    assert len(boxes) == min(k, 40)
    assert not any(upper.overlaps(lower) for upper, lower in pairwise(boxes))
    assert ("leading 40 of 45" in tornado.caption) == (k == 45)


def test_an_input_that_is_not_monotone_is_marked_and_plotted():
    tornado, scatter = charts(
        view(list("abcde"), lambda X: X[:, :3].sum(axis=1) + np.cos(2 * np.pi * X[:, 4]))
    )
    assert [text.get_text() for text in draw(tornado).axes[0].texts] == ["not monotone"]
    last = draw(scatter).axes[-1]
    assert last.get_xlabel() == "e (rank)" and "not monotone" in last.get_title()
    assert len(last.collections[0].get_offsets()) == 300


def test_many_scenarios_and_times_are_cut_down_and_the_caption_says_so():
    times = np.arange(20.0)
    shown = view(["a", "b"], lambda X: X[:, :1] + X[:, 1:] * times, list("ABCDEFGH"), times)
    _, tornado, scatter = charts(shown)
    assert [panel.title for panel in tornado.panels] == [f"y at time 19\n{s}" for s in "ABCDEF"]
    assert "6 of 8 scenarios and 1 of 20 times" in tornado.caption
    assert "1 of 8 scenarios" in scatter.caption
    narrowed = {k: t[(t["time"] == 3) & (t["scenario"] == "H")] for k, t in shown.tables.items()}
    (only,) = charts(View(narrowed))
    assert [panel.title for panel in only.panels] == ["y at time 3\nH"]


def test_what_is_undefined_is_not_drawn():
    assert charts(view(["a", "b"], lambda X: 0 * X[:, 0])) == []
    tornado = charts(view(["a", "b"], lambda X: X[:, 0]))[0]
    assert "undefined (b)" in tornado.caption
    assert len(draw(tornado).axes[0].get_yticks()) == 1
