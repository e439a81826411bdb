import functools
import math
import os
import threading
import time

import numpy as np
import pandas as pd
import pytest

import uq

UNIT = {"a": [0, 1], "b": [0, 1]}
POINTS = pd.DataFrame({"a": [1.0, 2.0, 3.0]})


def test_numbers_courses_defaults_and_expressions():
    def model(a, times, b=10, label="unused"):
        return {"total": a + b, "line": a + times * b}

    outputs = {"line": "line", "big": "total > 11.5", "share": "line / total"}
    table = uq.Study(model=model, time={"at": [0, 2]}, outputs=outputs).evaluate(POINTS)
    assert list(table.columns) == ["line@0", "line@2", "big", "share@0", "share@2", "status"]
    assert table["line@2"].tolist() == [21, 22, 23]
    assert table["big"].tolist() == [0, 1, 1]
    assert table["share@0"].tolist() == [1 / 11, 2 / 12, 3 / 13]


def test_whole_numbers_arrive_as_integers():
    def model(a, n, k):
        return a * sum(range(n)) + len("x" * k)

    inputs = {"a": [0, 1], "n": {"dist": "integer", "min": 2, "max": 4}}
    runs = uq.Study(model=model, inputs=inputs, fixed={"k": 3}, prcc={}).run(jobs=1).runs("prcc")
    np.testing.assert_allclose(runs["y"], runs["a"] * runs["n"] * (runs["n"] - 1) / 2 + 3)


def test_a_closure_runs_on_two_workers():
    slope = 3

    def model(a):
        time.sleep(0.03)
        return {"y": slope * a, "pid": os.getpid()}

    points = pd.DataFrame({"a": np.arange(150.0)})
    table = uq.Study(model=model).evaluate(points, jobs=2)
    assert table["y"].tolist() == (3 * points["a"]).tolist()
    assert table["pid"].nunique() == 2
    assert os.getpid() not in table["pid"].to_numpy()


@pytest.mark.parametrize("vectorized", [False, True])
def test_random_models_depend_on_the_seed_alone(vectorized):
    def model(a, b, rng):
        old = np.random.random(np.shape(a))  # noqa: NPY002
        return {"y": a + rng.normal(size=np.shape(a)), "old": b + old}

    keys = {"inputs": UNIT, "prcc": {"samples": 1500}, "vectorized": vectorized}
    study = uq.Study(model=model, **keys)
    with pytest.warns(uq.UQWarning, match="chance"):
        one, two, other = (
            study.run(jobs=jobs, seed=seed).runs("prcc") for jobs, seed in ((1, 0), (2, 0), (1, 1))
        )
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    noise = one["y"] - one["a"]
    assert noise.nunique() == 1500
    assert noise.std() == pytest.approx(1, abs=0.1)
    assert abs(noise.corr(other["y"] - other["a"])) < 0.1


def test_a_vectorized_model_loses_only_the_runs_at_fault():
    def model(a):
        if (a == 2).any():
            raise ValueError("two")
        return a * 2

    table = uq.Study(model=model, vectorized=True).evaluate(POINTS)
    assert table["status"].tolist() == ["ok", "ValueError: two", "ok"]
    assert table["y"][[0, 2]].tolist() == [2, 6]


def test_edited_files_give_new_results(write, tmp_path):
    write("helper.py", "K = 1\n")
    write("m.py", "import helper\ndef f(a, b):\n    print('hello')\n    return helper.K * a - b\n")
    path = write(
        "s.toml", 'model = "m.py:f"\n[inputs]\na = [0, 1]\nb = [0, 1]\n[prcc]\nsamples = 50'
    )
    study = uq.load_study(path)
    assert study.run(tmp_path / "out")["prcc"]["prcc"][0] > 0.8
    write("helper.py", "K =-1\n")
    assert study.run(tmp_path / "out")["prcc"]["prcc"][0] < -0.8


@pytest.mark.parametrize(
    "source",
    [
        "K = float(open(DATA).read())\ndef f(a=1):\n    return K * a",
        "import numpy\ndef f(a=1):\n    return float(numpy.loadtxt(DATA)) * a",
    ],
)
def test_edited_data_give_new_results(write, tmp_path, monkeypatch, source):
    monkeypatch.setattr("uq.study.storage.serialize._report", lambda *_: {})
    data, log = write("k.txt", "2"), tmp_path / "log"
    start, end = f"DATA = {str(data)!r}\n", f" + 0 * open({str(log)!r}, 'a').write('x')"
    keys = {"model": f"{write('m.py', start + source + end)}:f", "simulate": {}}
    study = uq.Study(**keys)
    for each in (study, uq.Study(**keys)):
        assert each.run(tmp_path / "out")["simulate"]["value"][0] == 2
        assert log.read_text() == "xx"
    write("k.txt", "3")
    assert study.run(tmp_path / "out")["simulate"]["value"][0] == 3


def test_a_cached_helper_travels_with_the_model():
    @functools.cache
    def count(n):
        return 1 + count(n - 1) if n else 0

    table = uq.Study(model=lambda a: count(a), failures={"timeout": 60}).evaluate(POINTS)
    assert table["y"].tolist() == [1, 2, 3]


def test_a_vectorized_model_gets_no_integers_to_overflow():
    study = uq.Study(model=lambda a, n: a * n**4, vectorized=True, fixed={"n": 1_000_000})
    np.testing.assert_allclose(study.evaluate(POINTS)["y"], 1e24 * POINTS["a"])


def test_a_vectorized_model_that_mixes_its_runs_gets_a_warning():
    keys = {"inputs": UNIT, "vectorized": True, "uncertainty": {}}
    assert not uq.Study(model=lambda a, b: a / np.sum([a, b], axis=0), **keys).run(jobs=1).warnings
    with pytest.warns(uq.UQWarning, match="another y for the same point"):
        uq.Study(model=lambda a, b: a / np.sum([a, b]), **keys).run(jobs=1)


def test_draws_from_the_global_generator_count_as_random():
    def seeded(a, b):
        np.random.seed(1)  # noqa: NPY002
        return a + b + np.random.normal()  # noqa: NPY002

    def noisy(a, b):
        return a + b + np.random.normal()  # noqa: NPY002

    assert not uq.Study(model=seeded, inputs=UNIT, morris={}).run(jobs=1).warnings
    with pytest.warns(uq.UQWarning, match="draws random numbers"):
        uq.Study(model=noisy, inputs=UNIT, morris={}).run(jobs=1)


def test_a_scenario_may_set_an_argument_with_no_number_for_a_default():
    def model(a=1, extra=None):
        return a + (extra or 0)

    results = uq.Study(model=model, scenarios={"p": {}, "q": {"extra": 2}}, simulate={}).run(jobs=1)
    assert results["simulate"]["value"].tolist() == [1, 3]
    np.testing.assert_array_equal(results["scenarios"]["extra"], [np.nan, 2])


def test_sorted_points_may_start_with_many_that_fail():
    points = pd.DataFrame({"a": np.arange(-50.0, 50)})
    table = uq.Study(model=lambda a: math.sqrt(a)).evaluate(points)
    assert (table["status"] == "ok").tolist() == [False] * 50 + [True] * 50


def test_the_failed_trials_of_a_search_are_counted():
    results = uq.Study(model=lambda a=0: 1 + a + 0 * math.sqrt(a), elasticity={}).run(jobs=1)
    assert f"Of the trial runs, {len(results['failures'])} failed" in results.findings[-1]


def test_every_scenario_must_give_the_required_arguments():
    study = uq.Study(model=lambda a: a, scenarios={"p": {"a": 1}, "q": {}}, simulate={})
    with pytest.raises(uq.InputError, match="needs a"):
        study.run(jobs=1)


def test_a_fault_of_one_scenario_names_it():
    keys = {"model": lambda a: a, "inputs": {"a": [0, 1]}, "prcc": {}}
    with pytest.raises(uq.InputError, match='in the scenario "held", PRCC needs'):
        uq.Study(scenarios={"free": {}, "held": {"a": 1}}, **keys).run(jobs=1)
    with pytest.raises(uq.InputError, match="a scenario needs a name"):
        uq.Study(scenarios={"": {}, "base": {"a": 1}}, **keys)


def test_an_edited_model_file_gives_new_results(write):
    study = uq.Study(model=write("m.toml", "[parameters]\na = 1\nb = 1"), outputs={"y": "a*b"})
    assert study.evaluate(POINTS)["y"].tolist() == [1, 2, 3]
    write("m.toml", "[parameters]\na = 1\nb = 2")
    assert study.evaluate(POINTS)["y"].tolist() == [2, 4, 6]


def test_a_model_that_cannot_be_pickled_runs_here_with_a_warning():
    lock = threading.Lock()

    def model(a, b):
        with lock:
            return a + b

    with pytest.warns(uq.UQWarning, match="cannot be pickled"):
        assert uq.Study(model=model, inputs=UNIT, prcc={}).run(jobs=2)["prcc"]["prcc"].min() > 0.9


@pytest.mark.parametrize(
    ("source", "error", "message"),
    [
        ("def g(a, b): ...", uq.InputError, 'no function "f"'),
        ("def f(a, b)", uq.InputError, r"m\.py:1: "),
        ("import not_a_module", uq.InputError, "cannot be imported(.|\n)*not_a_module"),
        ("def f(a, bb): ...", uq.InputError, 'no argument "b"'),
        ("def f(a, b, c): ...", uq.InputError, "needs c"),
        ("def f(a, b): return [a, b]", uq.InputError, r"y has shape \(2,\)"),
        ("def f(a, b): pass", uq.InputError, "y is None, .* no `return`"),
        ("def f(a, b): return 1 / 0", uq.StudyError, "all 20 points(.|\n)*return 1 / 0"),
    ],
)
def test_bad_models(write, source, error, message):
    with pytest.raises(error, match=message):
        uq.Study(model=f"{write('m.py', source)}:f", inputs=UNIT, prcc={}).run()
