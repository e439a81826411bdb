import numpy as np
import pandas as pd
import pytest

import uq

INPUTS = {"a": [0, 1], "b": [0, 1]}


def study(model, **keys):
    usual = {"inputs": INPUTS, "outputs": {"y": "a + b^2"}, "prcc": {"samples": 200}}
    return uq.Study(model=model, **(usual | keys))


def test_evaluate_keeps_the_index_and_follows_derived_parameters(algebra):
    points = pd.DataFrame({"a": [1.0, 3.0, -1.0]}, index=["p", "q", "r"])
    outputs = {"y": "double + b", "root": "sqrt(a)"}
    table = study(algebra, outputs=outputs, inputs={"a": [0, 1]}, fixed={"b": 10}).evaluate(points)
    assert list(table.columns) == ["y", "root", "status"]
    assert table["y"][["p", "q"]].tolist() == [12, 16]
    assert table["status"].tolist() == ["ok", "ok", "root is not a finite number"]
    assert table.loc["r", ["y", "root"]].isna().all()


def test_evaluate_takes_a_scenario_and_no_points(algebra):
    made = study(algebra, scenarios={"up": {"c": 5}}, outputs={"y": "a + c"})
    assert made.evaluate(pd.DataFrame({"a": [1]}), scenario="up")["y"].tolist() == [6]
    assert made.evaluate(pd.DataFrame({"a": []})).empty
    with pytest.raises(uq.InputError, match='no parameter "aa"'):
        made.evaluate(pd.DataFrame({"aa": [1]}))


def test_nothing_is_written_without_a_folder(algebra, tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    runs = study(algebra).run().runs("prcc")
    assert list(runs.columns) == ["scenario", "a", "b", "y", "status"]
    np.testing.assert_allclose(runs["y"], runs["a"] + runs["b"] ** 2)
    assert not list((tmp_path / "here").iterdir())


def test_scenarios_cross_the_sweep_and_share_their_draws(algebra):
    keys = {"scenarios": {"one": {}, "two": {"double": 7}}, "sweep": {"c": [0.5, 2]}}
    results = study(algebra, outputs={"y": "c*a + b + double"}, **keys).run()
    table = results["scenarios"]
    assert table["scenario"].tolist() == ["one, c=0.5", "one, c=2", "two, c=0.5", "two, c=2"]
    assert table["double"].tolist() == [2, 2, 7, 7]
    runs = dict(list(results.runs("prcc").groupby("scenario")))
    first, last = runs["one, c=0.5"], runs["two, c=2"]
    np.testing.assert_array_equal(first[["a", "b"]], last[["a", "b"]])
    np.testing.assert_allclose(first["y"], 2.5 * first["a"] + first["b"])
    np.testing.assert_allclose(last["y"], 2 * last["a"] + last["b"] + 7)


def test_a_scenario_holds_an_input_or_moves_its_spread(algebra):
    inputs = {"a": [0, 1], "b": {"spread": 0.5}, "c": [0, 1]}
    made = study(algebra, inputs=inputs, scenarios={"set": {"a": 3, "b": 10}, "free": {}})
    with pytest.warns(uq.UQWarning) as caught:
        runs = made.run().runs("prcc").set_index("scenario")
    assert "[set] Set by the scenario, and so not varied: a." in [str(w.message) for w in caught]
    assert (runs.loc["set", "a"] == 3).all()
    np.testing.assert_allclose(runs.loc["set", "b"], 5 * runs.loc["free", "b"])


def test_the_star_leaves_out_fixed_derived_and_zero_parameters(algebra):
    made = study(algebra, inputs={"*": {"spread": 0.1}}, fixed={"b": 4})
    with pytest.warns(uq.UQWarning, match=r"spread around 0 is no range: c"):
        runs = made.run().runs("prcc")
    assert list(runs.columns) == ["scenario", "a", "c", "y", "status"]
    assert runs["a"].between(0.9, 1.1).all()
    np.testing.assert_allclose(runs["y"], runs["a"] + 16)


def test_tables_depend_on_the_seed_and_not_on_the_workers(algebra):
    made = study(algebra, prcc={"samples": 3000})
    table = made.run(jobs=1)["prcc"]
    pd.testing.assert_frame_equal(table, made.run(jobs=2, seed=0)["prcc"], check_exact=True)
    assert not table.equals(made.run(seed=1)["prcc"])


def test_negative_draws_are_counted(algebra):
    made = study(algebra, inputs={"a": {"dist": "normal", "mean": 1, "sd": 1}, "b": [0, 1]})
    with pytest.warns(uq.UQWarning, match=r"a was negative in 3[12] of its draws.*min = 0"):
        made.run()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("[inputs]\naa = [0, 1]", r'study.toml:5: .*no parameter "aa"(.|\n)*Did you mean "a"'),
        ("[inputs]\na = [2, 1]", "study.toml:5: the input a"),
        ("[inputs]\nc = { spread = 0.5 }", "study.toml:5: the input c"),
        ('[inputs]\na = { dist = "loguniform", min = 0, max = 1 }', "the input a"),
        ('[inputs]\na = { dist = "normal", mean = 0, sd = -1 }', "the input a"),
        ("[prc]", r'study.toml:4: unknown key "prc"(.|\n)*Did you mean "prcc"'),
        ("[prcc]\nsample = 5", 'Did you mean "samples"'),
        ("[inputs]\na = [0, 1]\n[prcc]\nsamples = 4", "study.toml:7: .*at least 5"),
        ('[inputs]\na = [0, 1]\n[prcc]\noutputs = ["z"]', 'no output "z"'),
        ("[fixed]\nd = 1", 'study.toml:5: the model has no parameter "d"'),
        ("[sweep]\na = [1, 1.0]", "repeats a value"),
        ("[sweep]\na = [1]\n[scenarios]\nx = { a = 2 }", 'also set by the scenario "x"'),
        (f"[sweep]\na = {list(range(40))}\nb = {list(range(40))}", "limit is 1,000"),
        ("[time]\nend = 5\nat = [6]", "outside 0 to 5"),
        ("[time]\nstart = 5\nend = 1", "must come after"),
        ('status = "a"', 'cannot be called "status"'),
        ('z = "a +* b"', "study.toml:4:"),
    ],
)
def test_bad_studies_say_where_and_what(algebra, write, lines, message):
    path = write("study.toml", f'model = "algebra.toml"\n[outputs]\ny = "a"\n{lines}\n')
    with pytest.raises(uq.InputError, match=message):
        uq.load_study(path)


def test_a_missing_model_suggests_the_near_name(algebra, write):
    with pytest.raises(uq.InputError, match=r'Did you mean "algebra\.toml"'):
        uq.load_study(write("study.toml", 'model = "algebr.toml"\n'))


def test_a_study_too_large_is_refused_before_it_starts(algebra, tmp_path):
    with pytest.raises(uq.InputError, match=r"needs about [\d,.]+ GB of memory"):
        study(algebra, prcc={"samples": 10**12}).run(tmp_path / "out")
    assert not (tmp_path / "out").exists()
