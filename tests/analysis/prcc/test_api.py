"""What goes into PRCC and what comes out: users' data, runs, and the study's table."""

import numpy as np
import pandas as pd
import pytest

from uq.analysis.core.base import Problem
from uq.analysis.prcc.analysis import PRCC
from uq.analysis.prcc.api import prcc
from uq.analysis.prcc.outcome import prcc_outcome
from uq.errors import InputError, SettingError, StudyError, UQWarning
from uq.inputs.designs import latin_hypercube
from uq.inputs.parse import parse_distribution
from uq.inputs.space import Inputs
from uq.runs import Runs

X = pd.DataFrame(np.random.default_rng(0).random((200, 3)), columns=["a", "b", "c"])
Y = (X["a"] - 0.5 * X["b"]).rename("cases")


def test_columns_follow_the_contract():
    table = prcc(X, Y)
    contract = "scenario output time parameter prcc low high p_value p_adjusted rank n note"
    assert list(table) == [*contract.split(), "dummy", "r_squared"]
    assert table["rank"].dtype == "Int64"
    assert table.iloc[0][["scenario", "output", "parameter"]].tolist() == ["base", "cases", "a"]
    assert table["time"].isna().all()


@pytest.mark.parametrize(
    ("inputs", "outputs", "names"),
    [
        (X.to_numpy(), Y.to_numpy(), ["y", "x1"]),
        (X.to_numpy().tolist(), Y.tolist(), ["y", "x1"]),
        (X.to_dict("list"), Y.rename(None), ["y", "a"]),
        (X.astype("Float64"), Y.astype(object), ["cases", "a"]),
        (X, np.c_[Y, -Y], ["y1", "a"]),
    ],
)
def test_every_kind_of_table_gives_the_same(inputs, outputs, names):
    table = prcc(inputs, outputs)
    np.testing.assert_allclose(table["prcc"][:3], prcc(X, Y)["prcc"])
    assert [table["output"][0], table["parameter"][0]] == names


def test_a_shuffled_index_is_paired_by_label_with_a_warning():
    with pytest.warns(UQWarning, match="paired by label"):
        assert prcc(X, Y.sort_values()).equals(prcc(X, Y))


def test_incomplete_rows_are_left_out_and_counted():
    inputs, outputs = X.copy(), Y.copy()
    inputs.loc[0, "c"], outputs[1], outputs[2] = np.nan, np.nan, np.inf
    with pytest.warns(UQWarning, match="3 of 200 rows"):
        assert prcc(inputs, outputs).equals(prcc(X[3:], Y[3:]))


def test_a_constant_input_is_noted_and_changes_nothing():
    table = prcc(X.assign(d=7), Y)
    assert table[:3].equals(prcc(X, Y))
    assert table["note"][3] == "held fixed" and table["rank"][3] is pd.NA


@pytest.mark.parametrize(
    ("inputs", "outputs", "words"),
    [
        (X.assign(d=2 * X["b"], e=-X["c"]), Y, '"b" and "d" carry'),
        (X.assign(d=X["a"] < 0.3, e=X["a"].between(0.3, 0.6), f=X["a"] > 0.6), Y, '"d", "e" and'),
        (X[:6], Y[:6], "at least 7 runs, not 6"),
        (X, Y * np.nan, "200 more failed or lack a value"),
        (X * 0, Y, "all are constant"),
        (X.to_numpy().T, Y, "3 rows and y has 200"),
        (X, Y.set_axis(range(1, 201)), "different indexes"),
        (X.assign(d="low"), Y, "column \"d\" of X holds 'low'"),
        (X, Y * 1j, "complex"),
        (X.set_axis(["a", "b", "a"], axis=1), Y, 'two columns named "a"'),
        ([[1, 2], [3]], [1, 2], "same length"),
        (np.ones((9, 2, 2)), np.ones(9), "table of numbers"),
        ("runs.csv", Y, "table of numbers"),
        (X, None, "table of numbers"),
    ],
)
def test_bad_data_says_what_is_wrong(inputs, outputs, words):
    with pytest.raises(InputError) as error:
        prcc(inputs, outputs)
    assert words in str(error.value)


def test_confidence_is_a_share():
    with pytest.raises(InputError, match="between 0 and 1"):
        prcc(X, Y, confidence=95)
    assert (prcc(X, Y, confidence=0.5)["low"] > prcc(X, Y)["low"]).all()


def test_a_time_course_is_ranked_at_each_time_whatever_the_blocks(monkeypatch):
    times = np.arange(12.0)
    course = np.outer(X["a"], times) + np.outer(X["b"], times**2 / 4)
    runs = Runs.from_arrays(X, {"I": course}, times)
    outcome = prcc_outcome(runs)
    table = outcome.tables["prcc"]
    assert table["note"][table["time"] == 0].tolist() == ["the output is constant"] * 3
    leaders = table[table["rank"] == 1].set_index("time")["parameter"]
    assert (len(leaders), leaders[1], leaders[11]) == (11, "a", "b")
    assert outcome.findings[0].startswith("Above all, I at time 11 rises with b (PRCC +")
    assert outcome.figure_data["prcc_scatter"]["time"].nunique() <= 5
    monkeypatch.setattr("uq.runs.MAX_BLOCK_CELLS", 1000)
    assert prcc_outcome(runs).tables["prcc"].equals(table)


def test_solver_noise_is_noted():
    runs = Runs.from_arrays(X, {"partly": Y, "wholly": Y})
    runs.noisy.update(partly=np.array([100]), wholly=np.array([200]))
    table = prcc_outcome(runs).tables["prcc"]
    assert table["note"].str.contains("solver noise").all()
    assert table["prcc"].notna().tolist() == [True] * 3 + [False] * 3


def test_warnings_name_what_prcc_cannot_see():
    a, b = X["a"] - 0.5, X["b"] - 0.5
    arch, saddle = prcc_outcome(
        Runs.from_arrays(X, {"line": Y, "event": Y > 0.7, "arch": a * a, "saddle": a * b})
    ).warnings
    assert arch.startswith("arch is not monotone in a,")
    assert "less than half of the ranks of saddle" in saddle


def problem(**specs):
    inputs = Inputs({name: parse_distribution(spec, None) for name, spec in specs.items()})
    return Problem(inputs, {}, frozenset(), {"y": np.array([np.nan])})


def test_the_analysis_runs_a_latin_hypercube_and_leaves_failures_out():
    task, seen = problem(a=[0, 1], b=[0, 1], c=[2, 2]), []

    def evaluate(points, part):
        seen.append(points)
        return Runs.from_arrays(points, {"y": (points["a"] + points["b"]).where(points["a"] > 0.1)})

    outcome = PRCC(samples=100).run(task, np.random.default_rng(3), evaluate)
    assert seen[0].equals(latin_hypercube(task.inputs, 100, np.random.default_rng(3)))
    assert outcome.tables["prcc"]["n"].tolist() == [90] * 3
    assert "of 2 inputs" in outcome.method and "10 failed" in outcome.method
    with pytest.raises(StudyError, match="at least 6 runs"):
        PRCC(samples=10).run(problem(a=[0, 0.2], b=[0, 1]), np.random.default_rng(3), evaluate)


def test_settings_that_cannot_work_are_refused_before_any_run():
    with pytest.raises(SettingError, match="at least 6 samples"):
        PRCC(samples=5).check(problem(a=[0, 1], b=[0, 1], c=[2, 2]))
    with pytest.raises(SettingError, match="at least one input"):
        PRCC().check(problem(a=[1, 1]))
