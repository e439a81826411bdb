"""Running totals, very wide bounds and uncertain inputs, in fits of synthetic SIR epidemics."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import uq
from uq.analysis.fit import predictor
from uq.analysis.fit.parameter_transform import ParameterBox
from uq.model.load import load_system
from uq.study.adapters.ode_model import OdeModelAdapter

pytestmark = pytest.mark.filterwarnings("ignore::uq.UQWarning")

SIR = """
    [parameters]
    beta = 0.4
    gamma = 0.2
    N = 50000
    I0 = 10
    rho = 1
    cost = 5
    lockdown = 100
    [initial]
    S = "N - I0"
    I = "I0"
    [definitions]
    force = "beta*(1 - 0.5*step(lockdown))*I/N"
    ever = "I + R"
    [equations]
    S = "-force*S"
    I = "force*S - gamma*I"
    R = "gamma*I"
    C = "force*S"
    spent = "cost*I"
"""
MASS_ACTION = """
    [parameters]
    beta = 0.001
    extra = 0
    gamma = 0.2
    [initial]
    S = 6e7
    I = 20
    [equations]
    S = "-(beta + extra)*S*I"
    I = "(beta + extra)*S*I - gamma*I"
"""
BOUNDS = {"beta": [0.1, 2], "gamma": [0.05, 1]}
TOTAL = "looks like a running total"


def epidemic(rows, end, beta=0.4 / 50000, start=(49990, 10)):
    """Return the times after 0, the expected new infections and the prevalence, by SciPy."""

    def rates(t, y):
        return [-beta * y[0] * y[1], beta * y[0] * y[1] - 0.2 * y[1]]

    times = np.linspace(0, end, rows + 1)
    susceptible, infectious = solve_ivp(rates, (0, end), start, "DOP853", times, rtol=1e-10).y
    return times[1:], -np.diff(susceptible), infectious[1:]


@pytest.fixture
def run(write):
    def _run(times, values, observe, model=SIR, study=None, **keys):
        table = {"data": pd.DataFrame({"t": times, "y": values}), "time": "t", "estimate": BOUNDS}
        observe = {"y": observe} if isinstance(observe, str) else observe
        table |= {"observe": observe, "starts": 6, "draws": 20, **keys}
        built = uq.Study(model=write("model.toml", model), fit=table, **(study or {}))
        return built.run(jobs=1, quiet=True)

    return _run


def said(results, words):
    return [warning for warning in results.warnings if words in warning]


@pytest.mark.parametrize(
    ("observe", "rows", "corrections"),
    [
        *(("C", 4, 0), ("C", 400, 0), ("rho*C", 10, 0), ("N - S", 30, 3), ("ever", 10, 1)),
        *(("increase(C)", 4, 0), ("increase(C)", 10, 1), ("increase(-S)", 70, 0)),
    ],
)
def test_a_running_total_is_recognised(run, rng, observe, rows, corrections):
    times, new, _ = epidemic(rows, 70)
    counts = rng.poisson(new)
    counts[1 : 1 + 2 * corrections : 2] = -1
    (warning,) = said(run(times, counts.cumsum(), observe), TOTAL)
    assert 'cumulative = { y = true } and loss = "negative_binomial"' in warning


@pytest.mark.parametrize("rows", [4, 30])
def test_a_falling_total_is_recognised_and_fitted_by_its_decreases(run, rng, rows):
    times, new, _ = epidemic(rows, 70)
    counts = rng.poisson(new)
    remaining = 49990 - counts.cumsum()
    assert said(run(times, remaining, "S"), TOTAL)
    assert said(run(times, remaining / 50000, "S/N"), TOTAL)
    advised = run(times, remaining, "S", cumulative={"y": True}, loss="poisson")
    direct = run(times[1:], counts[1:], "increase(C)", loss="poisson")
    pd.testing.assert_frame_equal(advised["fit"], direct["fit"], rtol=1e-3)
    assert advised.warnings == direct.warnings


def test_new_counts_that_only_rise_are_no_running_total(run, rng):
    times, new, _ = epidemic(10, 40)
    counts = rng.poisson(new)
    assert (np.diff(counts) > 0).all()
    assert not said(run(times, counts, "increase(C)"), TOTAL)


def test_a_wave_that_ends_on_its_way_up_is_not_taken_for_new_counts(fit, rng):
    def wave(a, times):
        return a[:, None] * np.sin(times / 2 - 2)

    times = np.arange(1.0, 21)
    data = {"t": times, "y": 5 * np.sin(times / 2 - 2) + rng.normal(0, 0.3, 20)}
    assert fit(wave, data, {"a": [1, 9]}).warnings == []


def test_cumulative_on_a_quantity_that_can_fall_is_warned_of(run, rng):
    times, _, infectious = epidemic(6, 28)
    results = run(times, rng.poisson(infectious), "I", cumulative={"y": True})
    assert said(results, "is under `cumulative`, but I does not only move the same way")


def test_new_counts_are_refused_as_a_total_and_warned_of_when_matched_to_one(run, rng):
    times, new, _ = epidemic(20, 80)
    with pytest.raises(uq.InputError, match='"y" is not a running total'):
        run(times, rng.poisson(new), "C", cumulative={"y": True})
    assert said(run(times, rng.poisson(new), "C"), "observe increase(C)")


@pytest.mark.parametrize(
    ("observe", "rows"), [("I", 4), ("I", 30), ("C - R + I0", 6), ("force*S/0.4", 8)]
)
def test_prevalence_or_incidence_that_only_rises_is_no_running_total(run, rng, observe, rows):
    times, _, infectious = epidemic(rows, 28)
    assert not said(run(times, infectious * rng.normal(1, 0.02, rows), observe), TOTAL)


def test_surveys_of_a_growing_quantity_are_known_by_their_errors_or_by_the_key(run, rng):
    times, new, _ = epidemic(60, 45)
    surveys = new.cumsum() * rng.normal(1, 0.02, 60)
    assert not said(run(times, surveys, "C"), TOTAL)
    assert not said(run(times[::10], surveys[::10], "C", cumulative={"y": False}), TOTAL)


@pytest.mark.parametrize(
    ("equations", "observe", "accumulates"),
    [
        ('X = "b*X*(1 - X/K)"', "X", True),
        ('X = "b*X - b*X^2/K"', "X/K", True),
        ('X = "b*X*(1 - X/K) - g*X"', "X", False),
        ('X = "(b*(K - X - Y)/K - g)*X"\nY = "g*X"', "X", False),
        ('X = "(b*(K - X - Y)/K - g)*X"\nY = "g*X - 1e-4*Y"', "Y", True),
        ('X = "b*X - (g + 0.01)*X"\nY = "g*X"\nZ = "X/100"', "Y + Z", True),
        ('X = "b"\n[[events]]\nat = 7\nevery = 7\nset = { X = 0 }', "X", False),
    ],
)
def test_outflow_is_found_however_the_terms_are_written(write, equations, observe, accumulates):
    text = f"[parameters]\nb = 0.4\ng = 0.2\nK = 1000\n[initial]\nX = 1\n[equations]\n{equations}"
    ratio = OdeModelAdapter(load_system(write("model.toml", text))).outflow_ratio(
        observe, {}, 0, 20
    )
    assert ratio < 0.01 if accumulates else ratio > 0.5


def test_a_python_model_is_judged_by_its_runs(fit, rng):
    def growth(a, b, times):
        rate = a[:, None] - b[:, None]
        return {"now": 50 * np.exp(rate * times), "total": 50 * a[:, None] * times}

    times, bounds = np.arange(1.0, 6), {"a": [0.1, 1]}
    for observe, values, warnings in [
        ("total", rng.poisson(25, 5).cumsum(), 1),
        ("now", rng.poisson(50 * np.exp(0.4 * times)), 0),
    ]:
        data, study = {"t": times, "y": values}, {"fixed": {"b": 0.3}}
        assert (
            len(said(fit(growth, data, bounds, study, observe={"y": observe}), TOTAL)) == warnings
        )


def test_totals_are_known_by_their_order_or_name_where_the_model_can_fall(fit, rng):
    def line(a, b, times):
        return a[:, None] + b[:, None] * times

    times, bounds = np.arange(1.0, 201), {"a": [-99, 99], "b": [-5, 5]}
    totals = rng.poisson(1, 200).cumsum()
    assert said(fit(line, {"t": times, "y": totals}, bounds), "would turn it back more often")
    short = {"t": times[:6], "Cum. cases": [3, 5, 9, 10, 14, 15]}
    named = fit(line, short, bounds, observe={"Cum. cases": "y"})
    assert said(named, 'cumulative = { "Cum. cases" = true }')


@pytest.mark.parametrize(
    ("names", "is_total"),
    [
        ("cum_cases cumcases cumCases CUMCASES cuminc cumAdmitted cumulative acumulados", True),
        ("cummulative casesCum cum cumul_deaths CumI kumuliert", True),
        ("Cumilla CUMILLA cases_cumilla Cumbria Cumaná circumference", False),
        (
            "Cumming CUMMINGS Cumnock Cumulus Kumul",
            False,
        ),
    ],
)
def test_a_name_marks_a_running_total_only_if_it_means_cumulative(run, names, is_total):
    times, _, infectious = epidemic(6, 28)
    data = pd.DataFrame({"t": times} | dict.fromkeys(names.split(), infectious))
    warnings = "".join(run([], [], dict.fromkeys(names.split(), "I"), data=data).warnings)
    for name in names.split():
        assert (f'"{name}" {TOTAL}' in warnings) == is_total


@pytest.mark.parametrize("observe", ["C", "increase(C)"])
def test_the_advice_gives_the_fit_to_the_new_counts(run, observe):
    times = np.arange(7.0, 71, 7)
    new = np.array([73, 249, 975, 3445, 8734, 11916, 8166, 3845, 1598, 701])
    totals = run(times, new.cumsum(), observe, cumulative={"y": True}, loss="poisson")
    direct = run(times, new, "increase(C)", loss="poisson")
    pd.testing.assert_frame_equal(totals["fit"], direct["fit"], rtol=1e-4)
    assert totals["fit"].loc[1, ["low", "high"]].tolist() == pytest.approx([0.1907, 0.2008], 1e-3)
    assert totals.warnings == []


def test_corrections_gaps_and_a_total_at_the_start_give_longer_periods(run):
    totals = [0, 73, 322, 0, 4742, np.nan, 25392, 99999, 37403, 39001]
    results = run(np.arange(0.0, 64, 7), totals, "C", cumulative={"y": True}, loss="poisson")
    table = results["fit_curve"]
    assert table["observed"].tolist() == [73, 249, 4420, 20650, 12011, 1598]
    assert table["since"].tolist() == [0, 7, 14, 28, 42, 56]
    assert said(results, "2 rows of 9 left out")


def test_totals_that_are_dropped_because_their_time_repeats_are_reported(run):
    times, totals = [7, 14, 14, 21, 28], [73, 300, 322, 1297, 4742]
    results = run(times, totals, "C", cumulative={"y": True}, loss="poisson")
    assert results["fit_curve"]["observed"].tolist() == [73, 249, 975, 3445]
    (warning,) = said(results, "A time is repeated")
    assert "Only the last such row was used" in warning and "`group`" in warning
    assert not said(results, "separate observations")


def test_a_repeated_time_is_explained_for_a_total_and_for_another_column(run):
    data = {"t": [7, 14, 14, 21], "total": [73, 300, 322, 1297], "ill": [40, 160, 170, 660]}
    results = run([], [], {"total": "C", "ill": "I"}, data=data, cumulative={"total": True})
    total, ill = said(results, "A time is repeated")
    assert 'last such row was used for the running total "total"' in total
    assert 'separate observations of "ill"' in ill


def test_a_group_is_left_out_by_the_number_of_its_increases(run):
    totals = {"A": [73, 322, 1297], "B": [900, 800, 950]}
    rows = [(g, 7 * i, y) for g, values in totals.items() for i, y in enumerate(values, 1)]
    data = pd.DataFrame(rows, columns=["g", "t", "y"])
    results = run([], [], "C", data=data, group="g", cumulative={"y": True})
    assert set(results["fit"]["group"]) == {"A"}
    assert said(
        results, "in B: estimating 2 parameters takes at least 3 observations, and there are 2"
    )


def test_one_line_of_advice_names_all_the_totals(run, rng):
    times, new, _ = epidemic(10, 70)
    totals = {name: rng.poisson(new).cumsum() for name in ("a", "b", "c")}
    data, observe = pd.DataFrame({"t": times, **totals}), dict.fromkeys(totals, "C")
    (warning,) = said(run([], [], observe, data=data, cumulative={"a": True}), TOTAL)
    assert "cumulative = { a = true, b = true, c = true }" in warning


def test_cumulative_must_name_an_observed_column(run):
    with pytest.raises(uq.InputError, match='"total" is not a column under `observe`'):
        run([1, 2, 3], [1, 2, 3], "C", cumulative={"total": True})


@pytest.mark.parametrize(
    ("estimate", "own"),
    [
        ({"beta": [0, 0.1], "gamma": [0, 0.5]}, "beta = 0.001\n    extra = 0"),
        ({"beta": [1e-15, 0.1], "gamma": [1e-9, 1]}, "beta = 0\n    extra = 0"),
        ({"beta": [-1, 1], "gamma": [0, 0.5]}, "beta = 0.001\n    extra = 0"),
        ({"beta": [-1e-9, 1], "gamma": [0, 0.5]}, "beta = 0\n    extra = 0"),
        ({"beta": [0, 0.1], "extra": [0, 0.1]}, "beta = 1e-5\n    extra = 1e-5"),
    ],
)
def test_a_rate_many_decades_below_its_bound_is_found_with_few_stiff_runs(
    run, rng, monkeypatch, estimate, own
):
    tried, run_model = [], predictor.Predictor.run

    def recording(self, values, *arguments, **options):
        tried.extend(values[:, 0])
        return run_model(self, values, *arguments, **options)

    monkeypatch.setattr(predictor.Predictor, "run", recording)
    times, _, infectious = epidemic(17, 85, 7.5e-9, (6e7, 20))
    model = MASS_ACTION.replace("beta = 0.001\n    extra = 0", own)
    results = run(times, infectious * rng.normal(1, 0.02, 17), "I", model, estimate=estimate)
    found = results["scenarios"].iloc[0]
    assert found["beta"] + found.get("extra", 0) == pytest.approx(7.5e-9, rel=0.01)
    assert found.get("gamma", 0.2) == pytest.approx(0.2, rel=0.03)
    assert (np.array(tried) > 2e-6).sum() < 15
    assert said(results, f"the bounds are {estimate['beta']}")


def test_slow_trial_runs_log_the_wide_bounds_once(run, rng, monkeypatch, caplog):
    monkeypatch.setattr(predictor, "MAX_RUN_SECONDS", -1)
    monkeypatch.setattr(predictor, "MAX_SLOW_SECONDS", -1)
    times, _, infectious = epidemic(10, 70)
    results = run(times, rng.poisson(infectious), "I", estimate=BOUNDS | {"beta": [0, 2]})
    (hint,) = caplog.messages
    assert "span many decades: beta = [0, 2]." in hint
    assert not said(results, "decades")


def test_the_hint_on_slow_runs_spares_bounds_near_the_value_in_the_model(run, monkeypatch, caplog):
    monkeypatch.setattr(predictor, "MAX_SLOW_SECONDS", -1)
    times, _, infectious = epidemic(17, 85, 7.5e-9, (6e7, 20))
    run(times, infectious, "I", MASS_ACTION, estimate={"beta": [-1, 1], "gamma": [0, 0.5]})
    (hint,) = caplog.messages
    assert "span many decades: beta = [-1, 1]." in hint


@pytest.mark.parametrize("bounds", [[-1, 1], [-1, 0], [-1, -1e-15]])
def test_a_tiny_negative_value_is_found(fit, bounds):
    def decay(a, times):
        return np.exp(np.minimum(1e7 * a[:, None] * times, 50))

    data = {"t": np.arange(1.0, 9), "y": np.exp(-0.3 * np.arange(1.0, 9))}
    assert fit(decay, data, {"a": bounds})["fit"].estimate[0] == pytest.approx(-3e-8, rel=1e-6)


@given(st.floats(0, 1), st.sampled_from([(0, 0.1), (-1, 1), (-1, 0), (-1e-9, 5)]))
def test_a_symmetric_log_scale_keeps_its_bounds_and_inverts(position, bounds):
    box, unit = ParameterBox({"a": bounds}, {"a": (1e-10, 1e-7)}), np.array([position])
    assert tuple(box.values(np.array([[0.0], [1.0]])).ravel()) == bounds
    assert box.unit(box.values(unit)) == pytest.approx(unit, abs=1e-12)


@pytest.mark.parametrize(
    ("inputs", "named"),
    [
        ({"cost": [1, 9], "lockdown": [71, 120], "rho": [0.5, 1], "beta": [0.3, 0.5]}, None),
        ({"cost": [1, 9], "I0": {"spread": 0.5}}, "I0"),
        ({"lockdown": [60, 120], "N": {"fuzzy": [4e4, 5e4, 6e4]}}, "lockdown and N"),
    ],
)
def test_only_inputs_that_change_what_was_observed_are_warned_of(run, rng, inputs, named):
    times, _, infectious = epidemic(10, 70)
    results = run(times, rng.poisson(infectious), "I", study={"inputs": inputs})
    found = [warning.split(". ")[0] for warning in said(results, "[inputs] change")]
    assert found == ([f"fit: These [inputs] change what was observed: {named}"] if named else [])


def test_an_input_whose_range_misses_the_value_used_in_the_fit_is_warned_of(run, rng):
    times, _, infectious = epidemic(10, 70)
    model = SIR.replace("lockdown = 100", "lockdown = 60")
    results = run(times, rng.poisson(infectious), "I", model, {"inputs": {"lockdown": [71, 120]}})
    assert said(results, "[inputs] change what was observed: lockdown")


def test_a_group_with_a_bad_count_is_left_out_though_it_has_known_values(run, rng):
    times, _, infectious = epidemic(10, 70)
    data = pd.DataFrame({"t": times, "y": rng.poisson(infectious), "town": ["A"] * 8 + ["B"] * 2})
    data.loc[9, "y"] = -1
    results = run([], [], "I", data=data, group="town", groups={"B": {"N": 1000}}, loss="poisson")
    assert set(results["fit"]["group"]) == {"A"}
    assert said(results, 'The group "B" was left out')
