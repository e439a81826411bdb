"""The geometry of the compartment diagram, measured in the figure that is drawn."""

from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import uq
from tests.study.adapters.test_diagram import CASES
from uq.model.load import load_system
from uq.report.diagram.chart import diagram_chart
from uq.report.diagram.grid import grid_cells
from uq.report.diagram.text import Typesetter
from uq.report.draw import as_image, draw, draw_panel
from uq.report.manifest import ArrowRecord, BoxRecord, DiagramRecord

MODELS = [
    path
    for path in sorted((Path(__file__).parents[2] / "models").glob("*.toml"))
    if path.stem != "ishigami"
]


def drawn(figure, kind):
    """Return the outlines of all the boxes, texts or arrows of a figure, in pixels."""
    patches = [patch for patch in figure.axes[0].patches if patch.get_label() == f"_{kind}"]
    return [patch.get_transform().transform_path(patch.get_path()) for patch in patches]


def defects(figure):
    """Return what overlaps. The name of a state lies inside its box, and is no label."""
    figure.draw_without_rendering()
    boxes, texts = ([x.get_extents() for x in drawn(figure, kind)] for kind in ("box", "text"))
    labels = [x for x in texts if not any(box.count_contains(x.corners()) == 4 for box in boxes)]
    points = np.concatenate([arrow.vertices for arrow in drawn(figure, "arrow")])
    inside = figure.axes[0].get_window_extent()
    found = {
        "label on a label": any(a.overlaps(b) for a, b in combinations(texts, 2)),
        "label on a box": any(a.overlaps(b) for a, b in product(labels, boxes)),
        "arrow through a box": any(box.padded(-1).count_contains(points) for box in boxes),
        "arrow through a label": any(label.count_contains(points) for label in labels),
        "cut off": any(inside.count_contains(x.corners()) < 4 for x in boxes + texts),
    }
    return {name for name, is_found in found.items() if is_found}, len(texts) - len(labels)


def record(arrows, infected=""):
    """Arrows are typed as "S>I I>R R>"."""
    ends = [arrow.split(">") for arrow in arrows.split()]
    names = dict.fromkeys(name for pair in ends for name in pair if name)
    return DiagramRecord(
        boxes=[BoxRecord(name=name, infected=name in infected.split()) for name in names],
        arrows=[ArrowRecord(source=a, target=b, label=f"k*{a or b}") for a, b in ends],
    )


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_nothing_overlaps_in_a_shipped_model(path):
    model = uq.load_model(path)
    boxes = {state.partition("[")[0] for state in model.states}
    assert defects(model.diagram()) == (set(), len(boxes))


@pytest.mark.parametrize("name", CASES)
def test_nothing_overlaps_with_declared_flows_and_groups(name, write):
    model = uq.Model(load_system(write("model.toml", CASES[name][0])))
    boxes = {state.partition("[")[0] for state in model.states}
    assert defects(model.diagram()) == (set(), len(boxes))


def test_the_check_finds_an_overlap():
    figure = draw(diagram_chart(record("S>I I>R")))
    label = next(patch for patch in figure.axes[0].patches if patch.get_label() == "_text")
    label.get_path().vertices[:, :] -= (20, 8)
    assert "label on a box" in defects(figure)[0]


@st.composite
def diagrams(draw):
    names = [f"X{k}" + "long" * draw(st.integers(0, 2)) for k in range(draw(st.integers(1, 9)))]
    groups = st.sampled_from([[], [], ["age (3)"]])
    boxes = [BoxRecord(name=x, infected=draw(st.booleans()), groups=draw(groups)) for x in names]
    end = st.sampled_from([*names, ""])
    labels = st.sampled_from(["k", "beta*S*I/N", "(alpha_1 + mu + delta)*X_fr", "waning[age]*R^2"])
    arrows = [
        ArrowRecord(source=a, target=b, label=draw(labels), dashed=draw(st.booleans()))
        for a, b in draw(st.lists(st.tuples(end, end).filter(any), min_size=1, max_size=24))
    ]
    return DiagramRecord(boxes=boxes, arrows=arrows, long_rates=["f_1 = a + b", "f_2 = c/d"])


@given(diagrams())
def test_no_label_overlaps_a_box_or_a_label_in_any_graph(diagram):
    found, names = defects(draw(diagram_chart(diagram)))
    assert found <= {"arrow through a label"} and names == len(diagram.boxes)


def test_a_diagram_is_refused_rather_than_drawn_with_overlaps():
    with pytest.raises(uq.InputError, match="too many arrows in one place"):
        diagram_chart(record("S> " * 70))


def test_labels_stay_apart_on_small_axes():
    figure = Figure((2, 2))
    draw_panel(diagram_chart(record("S>E E>I I>R R>S >S S> I>")).panels[0], figure.add_subplot())
    assert defects(figure) == (set(), 4)


def test_the_course_of_infection_runs_from_left_to_right():
    cells = grid_cells(record("R>S I>R E>I S>E", "E I"))
    assert [cells[name][1] for name in "SEIR"] == [0] * 4
    assert [cells[name][0] - cells["S"][0] for name in "SEI"] == [0, 1, 2]


def test_branches_and_species_have_rows_of_their_own():
    cells = grid_cells(record("S>E E>I E>A I>R A>R X>Y", "E I A Y"))
    assert cells["I"][0] == cells["A"][0] == 2
    assert (cells["X"], cells["Y"]) == ((0, 2), (1, 2))


def test_opposite_arrows_are_apart():
    there, back = drawn(draw(diagram_chart(record("S>I I>S"))), "arrow")
    assert np.linalg.norm(there.vertices[:, None] - back.vertices, axis=2).min() > 5


def test_an_infected_state_differs_in_more_than_colour():
    figure = draw(diagram_chart(record("S>I", "I")))
    healthy, infected = (x for x in figure.axes[0].patches if x.get_label() == "_box")
    assert infected.get_linewidth() > 2 * healthy.get_linewidth()
    assert [text.get_text() for text in figure.legends[0].texts] == ["infected state"]


@pytest.mark.parametrize("kind", ["svg", "png", "pdf"])
def test_a_model_always_gives_the_same_file(kind):
    first, second = (as_image(uq.load_model(MODELS[0]).diagram(), kind) for _ in range(2))
    assert first == second


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("beta_1*S_fr/N", "β_{1} S_{fr}/N"),
        ("birth_rate*X^2 - 1e-5", "birth_rate·X^{2} − 1e-5"),
        ("(S/K)^theta*2", "(S/K)^{θ}·2"),
        ("force_s[0-4]*S[75+]", "force_{s,0-4}·S_{75+}"),
        (r"C[$\a$, b]", r"C_{$\a$, b}"),
        ("beta1 + beta_1 + beta2", "beta1 + beta_1 + β_{2}"),
    ],
)
def test_how_a_rate_is_set(formula, expected):
    spans = [span for span in Typesetter([formula])(formula) if span.text]
    text = "".join(f"{'_^'[x.rise > 0]}{{{x.text}}}" if x.rise else x.text for x in spans)
    assert text.replace("\N{THIN SPACE}", " ") == expected
