import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import uq
from uq.report import labels
from uq.report.draw import draw, every_chart

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::uq.errors.UQWarning")

AGES = [f"{5 * i}-{5 * i + 4}" for i in range(15)] + ["75+"]
FEW = ["child", "beta", "$old$"]
PAIRS = [f"{age}, {place}" for age in FEW for place in ("north", "Los Amigos")]
TIMES = np.arange(5.0)
SAMPLED = ("uncertainty", "prcc", "sobol", "morris", "pawn", "delta")


def run(elements, **keys):
    """Element k, counted from 0, has n = k a - b + c, and I = n t."""

    def model(a, b, times, c=0.0):
        n = {label: k * a - b + c for k, label in enumerate(elements)}
        series = {f"I[{label}]": value[:, None] * times for label, value in n.items()}
        return series | {f"n[{label}]": value for label, value in n.items()} | {"total": a + b}

    keys = {"inputs": {"a": [1, 3], "b": [0, 2]}, "time": {"at": list(TIMES)}} | keys
    return uq.Study(model=model, vectorized=True, **keys).run(jobs=1, quiet=True)


def charts(results):
    found = every_chart(results._manifest, results._tables)
    return {(analysis, chart.kind, chart.suffix): chart for analysis, chart in found}


def cells(ax):
    return np.ma.filled(ax.collections[0].get_array(), np.nan)


def texts(artists):
    return [each.get_text() for each in artists]


@pytest.fixture(scope="module")
def ages():
    analyses = {name: {"samples": 256} for name in SAMPLED}
    return run(AGES, **analyses | {"morris": {}}, simulate={}, elasticity={}, efast={})


def test_no_element_has_a_figure_of_its_own(ages):
    made = charts(ages)
    assert {suffix for _, _, suffix in made} == {"", "I", "n", "total"}
    for analysis in (*SAMPLED, "simulate", "elasticity", "efast", "compare"):
        assert {"I", "n"} <= {suffix for name, _, suffix in made if name == analysis}
    assert "4 of 5 times" in made["prcc", "heat_map", "I"].caption


def test_many_time_series_are_a_heat_map(ages):
    ax = ages.plot("simulate", output="I").axes[0]
    assert cells(ax) == pytest.approx(np.outer(2 * np.arange(16) - 1, TIMES))
    assert texts(ax.get_yticklabels()) == AGES


def test_a_scalar_has_a_bar_or_an_interval_for_each_element(ages):
    ax = ages.plot("simulate", output="n").axes[0]
    assert [bar.get_height() for bar in ax.patches] == list(2 * np.arange(16) - 1)
    ax = ages.plot("uncertainty", output="n").axes[0]
    assert ax.lines[0].get_ydata() == pytest.approx(2 * np.arange(16) - 1, rel=0.05, abs=0.1)
    assert ax.collections[0].get_segments()[0][:, 1] == pytest.approx([-1.95, -0.05], abs=0.02)


def test_a_ranking_is_a_heat_map_of_input_against_element(ages):
    k = np.arange(16)
    ax = ages.plot("sobol", output="n").axes[0]
    assert texts(ax.get_yticklabels()) == ["a", "b"] and texts(ax.get_xticklabels()) == AGES
    assert cells(ax) == pytest.approx(np.array([k**2, k**0]) / (1 + k**2), abs=0.03)
    ax = ages.plot("elasticity", output="n", ax=Figure().add_subplot()).axes[0]
    assert cells(ax)[:2] == pytest.approx(np.array([2 * k, -(k**0)]) / (2 * k - 1), abs=1e-5)
    assert ax.collections[0].get_clim() == pytest.approx((-2, 2))


def test_one_element_keeps_its_ordinary_figures(ages):
    assert ages.plot("prcc", output="n[75+]").axes[0].get_xlabel().startswith("PRCC")
    assert len(ages.plot("prcc", kind="scatter", output="n[ 5-9 ]").axes) == 2
    with pytest.raises(uq.InputError, match="no output 'n\\[80\\]'"):
        ages.plot("prcc", output="n[80]")


def test_findings_cover_each_indexed_output(ages):
    for analysis in ("prcc", "sobol"):
        findings = " ".join(map(str, ages._manifest.analyses[analysis].findings))
        assert all(name in findings for name in ("I[0-4]", "n[0-4]", "total"))
        assert "[75+]" not in findings


def test_the_elements_of_an_output_share_a_warning():
    def model(a, b):
        return {f"y[{k}]": np.exp(12 * a**2) + b for k in range(30)}

    keys = {"inputs": {"a": [-1, 1], "b": [0, 1]}, "prcc": {}, "uncertainty": {"samples": 100}}
    warnings = uq.Study(model=model, vectorized=True, **keys).run(jobs=1, quiet=True).warnings
    assert len(warnings) == 2
    assert all("y[0]" in text and "y[6] and 23 more" in text for text in warnings)


def test_undefined_and_doubtful_cells_are_marked():
    results = run(FEW, prcc={"samples": 50})
    table = results._tables["prcc"]
    table.loc[(table["output"] == "I[beta]") & (table["time"] == 3), "note"] = "not monotone"
    chart = charts(results)["prcc", "time_heat_map", "I"]
    _, starred, plain = draw(chart).axes[::2]
    assert np.isnan(cells(starred)).all(axis=0).tolist() == [True, False, False, False, False]
    assert starred.collections[1].get_offsets().tolist() == [[3, 0], [3, 1]]
    assert len(plain.collections) == 1
    assert "undefined" in chart.legend and "A star" in chart.caption


def test_few_elements_are_panels():
    made = charts(run(FEW, simulate={}, uncertainty={"samples": 200}, prcc={"samples": 50}))
    for key in ("simulate", "trajectories"), ("uncertainty", "fan"):
        titles = [panel.title for panel in made[*key, "I"].panels]
        assert titles == ["I[child](t)", "I[beta](t)", r"I[\$old\$](t)"]
    tornado = made["prcc", "tornado", "n"]
    assert len(tornado.panels) == 3 and tornado.caption.count("with each element of n.") == 1


def test_two_groups_are_the_rows_and_columns():
    results = run(PAIRS, simulate={})
    ax = results.plot("simulate", output="n").axes[0]
    assert cells(ax).tolist() == [[-1, 1], [3, 5], [7, 9]]
    assert texts(ax.get_xticklabels()) == ["north", "Los Amigos"]
    assert texts(ax.get_yticklabels()) == ["child", "beta", r"\$old\$"]
    assert charts(results)["simulate", "trajectories", "I"].layout()[2] == 2


def test_a_sweep_of_many_elements_is_a_heat_map():
    made = charts(run(AGES, simulate={}, sweep={"c": {"from": 7, "to": 0, "points": 8}}))
    ax = draw(made["simulate", "heat_map", "n"]).axes[0]
    assert cells(ax) == pytest.approx(np.add.outer(2 * np.arange(16) - 1, np.arange(8)))
    assert ax.get_xlabel() == "c"
    assert "6 of 8 scenarios" in made["simulate", "time_heat_map", "I"].caption


def test_fuzzy_and_threshold_draw_some_elements_and_say_so():
    threshold = {"vary": {"c": [0, 9]}, "equals": 5, "outputs": [f"n[{age}]" for age in AGES]}
    keys = {"inputs": {"a": {"fuzzy": [1, 2, 3]}}, "fixed": {"b": 1}}
    made = charts(run(AGES, **keys, fuzzy={}, threshold=threshold))
    assert {suffix for _, _, suffix in made} == {"", "I", "n", "total"}
    for key in ("fuzzy", "membership", "n"), ("threshold", "curve", "n"):
        assert made[key].panels[-1].title == "n[75+]" and "12 of 16 elements" in made[key].caption


def test_a_lone_name_with_brackets_is_an_ordinary_output():
    made = charts(run(["all"], prcc={"samples": 50}))
    assert {("prcc", "course", "I[all]"), ("prcc", "scatter", "n[all]")} <= set(made)


@pytest.mark.parametrize("elements", [FEW, PAIRS, [str(k + 1) for k in range(45)]])
def test_the_shared_figures_can_be_rendered(elements):
    keys = {"simulate": {}, "uncertainty": {"samples": 200}, "prcc": {"samples": 50}, "morris": {}}
    made = charts(run(elements, **keys, scenarios={"$a$": {"c": 0}, "b": {"c": 1}}))
    shared = [chart for (_, _, suffix), chart in made.items() if suffix == "n"]
    assert len(shared) == 5
    for chart in shared:
        figure = draw(chart)
        figure.savefig(io.BytesIO(), format="png", dpi=30)
        assert min(ax.get_position().height for ax in figure.axes) > 0.1


def test_an_element_gets_its_symbol_and_keeps_its_label():
    names = ["beta[child]", "beta_1[p1, beta]", "birth_rate[mu]", "mu[$]"]
    assert labels.names(names) == ["β[child]", "β₁[p1, beta]", "birth_rate[mu]", r"μ[\$]"]


def test_events_failed_runs_and_unequal_sizes():
    def model(a, c, times):
        if c > 0:
            raise ValueError("too large")
        sizes = {f"I[{k}]": a * (1000 if k == 0 else 1) * times for k in range(13)}
        return sizes | {f"big[{k}]": float(a > k) for k in range(3)}

    keys = {"model": model, "inputs": {"a": [0, 2]}, "time": {"at": list(TIMES)}}
    keys |= {"scenarios": {"good": {"c": 0}, "bad": {"c": 1}}, "failures": {"allow": 1}}
    made = charts(uq.Study(**keys, simulate={}).run(jobs=1, quiet=True))
    assert "A cross" in made["simulate", "elements", "big"].caption
    series = made["simulate", "time_heat_map", "I"]
    assert "logarithmic" in series.caption and np.isnan(cells(draw(series).axes[2])).all()
    keys["scenarios"].pop("bad")
    results = uq.Study(**keys, uncertainty={"samples": 100}).run(jobs=1, quiet=True)
    ax = results.plot("uncertainty", output="big").axes[0]
    assert ax.get_ylabel() == "probability" and list(ax.lines[0].get_ydata()) == [1, 0.5, 0]


def test_the_typed_key_names_the_axis_and_selects_the_elements(ages):
    outputs = [
        each.model_copy(update={"indexed": "n[age]"}) if each.name.startswith("n[") else each
        for each in ages._manifest.outputs
    ]
    results = uq.Results(ages._manifest.model_copy(update={"outputs": outputs}), ages._tables, None)
    ax = results.plot("prcc", output="n[age]").axes[0]
    assert ax.get_xlabel() == "age" and cells(ax).shape == (2, 16)
