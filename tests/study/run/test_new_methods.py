"""A new method needs only its class, its figures and a line in the registry."""

import ast
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import uq
from uq.analysis.core.base import Analysis, CrossScenarioAnalysis, Outcome
from uq.analysis.registry import METHODS, MethodEntry
from uq.api.widgets import Explorer
from uq.cli import examples
from uq.cli.check import check_file
from uq.inputs.designs import latin_hypercube

pytestmark = pytest.mark.filterwarnings("ignore::uq.UQWarning")

SCENARIOS = {"low": {"b": 1}, "high": {"b": 5}}


class Toy:
    def varied(self, problem):
        return problem.inputs.varying

    def planned_runs(self, problem):
        return 100


def mean_of_y(problem, rng, evaluate):
    return np.nanmean(evaluate(latin_hypercube(problem.inputs, 100, rng)).values("y"))


def one_value(name, value):
    return Outcome({name: pd.DataFrame({"output": ["y"], "time": np.nan, "value": value})})


class Mean(Toy, Analysis):
    title: ClassVar[str] = "Mean"
    scale: float = 1
    groups: dict[str, list[str]] | None = None
    weights: str = ""
    extra: str = ""

    def run(self, problem, rng, evaluate):
        return one_value("mean", self.scale * mean_of_y(problem, rng, evaluate))


class Double(Toy, Analysis):
    title: ClassVar[str] = "Twice the mean"
    requires: ClassVar[tuple[str, ...]] = ("mean",)

    def run(self, problem, rng, evaluate):
        return one_value("double", 2 * problem.required["mean"].tables["mean"]["value"].item())


class Gain(Toy, CrossScenarioAnalysis):
    title: ClassVar[str] = "Gain over the first scenario"

    def run_all(self, problems, rng, evaluate):
        points = latin_hypercube(next(iter(problems.values())).inputs, 100, rng)
        means = [np.nanmean(evaluate[name](points).values("y")) for name in problems]
        table = pd.DataFrame({"scenario": list(problems), "gain": np.subtract(means, means[0])})
        return Outcome({"gain": table}, findings=["They differ."])


class Forecast(Toy, CrossScenarioAnalysis):
    title: ClassVar[str] = "Forecast"
    requires: ClassVar[tuple[str, ...]] = ("fit", "gain")

    def run_all(self, problems, rng, evaluate):
        rows = [
            (x.required["fit"].calibrated[0].values["a"], x.values["a"], *x.required["gain"].tables)
            for x in problems.values()
        ]
        return Outcome({"forecast": pd.DataFrame(rows, columns=["handed", "used", "table"])})


@pytest.fixture(autouse=True)
def register(monkeypatch):
    """Register the toys, each before the one that it requires."""
    traits = {
        "numeric_keys": ("scale",),
        "formula_keys": ("extra",),
        "file_keys": ("weights",),
        "takes_groups": True,
        "independent_draws": True,
    }
    for kind in (Forecast, Double, Mean, Gain):
        name = kind.__name__.lower()
        entry = MethodEntry(kind.__name__, **(traits if kind is Mean else {}))
        monkeypatch.setitem(METHODS, name, entry)
        module = SimpleNamespace(**{kind.__name__: kind}, charts=lambda view: [])
        for package in ("uq.analysis", "uq.report.figures"):
            monkeypatch.setitem(sys.modules, f"{package}.{name}", module)


@pytest.fixture
def run(algebra):
    def _run(out=None, **keys):
        keys = {"model": algebra, "inputs": {"a": [0, 2]}, "outputs": {"y": "a*b"}} | keys
        return uq.Study(**keys).run(out, jobs=1, quiet=True)

    return _run


def test_a_new_method_takes_arithmetic_and_is_saved(run, tmp_path):
    run(tmp_path / "out", mean={"scale": "1/4"})
    saved = uq.load_results(tmp_path / "out")
    assert saved["mean"]["value"].item() == pytest.approx(0.5, abs=0.01)
    assert len(saved.runs("mean")) == 100


def test_a_new_method_gets_the_groups_of_a_salib_problem(run):
    problem = {"names": ["a", "b"], "bounds": [[0, 1], [0, 1]], "groups": ["g", "g"], "num_vars": 2}
    assert run(inputs=problem, mean={})._manifest.study["mean"] == {"groups": {"g": ["a", "b"]}}


def test_the_widgets_narrow_the_sample_of_a_new_method(run):
    results = run(mean={})
    assert "a" in Explorer(results._manifest, results._tables, results.runs).input.options


def test_check_and_init_see_the_formulas_and_files_of_a_new_method(
    write, tmp_path, monkeypatch, capsys
):
    write("m.toml", 'parameters = {k = 1, spare = 2}\ninitial = {x = 1}\nequations = {x = "-k*x"}')
    write("w.csv", "weight\n1\n")
    head = 'title = "Toy"\nmodel = "../m.toml"\ntime = {end = 1}\n[mean]\nweights = "../w.csv"\n'
    for extra, unused in (("k", True), ("spare", False)):
        check_file(write("studies/toy.toml", f'{head}extra = "{extra}"'))
        assert ("spare" in capsys.readouterr().err) == unused
    monkeypatch.setattr(examples, "_root", lambda: tmp_path)
    copied = examples.copy_example("toy", tmp_path / "copy")
    assert [file.name for file in copied] == ["toy.toml", "m.toml", "w.csv"]


def test_an_analysis_runs_after_the_one_it_requires_and_gets_its_scenario(run):
    results = run(double={}, mean={}, scenarios=SCENARIOS)
    assert list(results)[:2] == ["mean", "double"]
    assert results["double"]["value"].tolist() == pytest.approx([2, 10], abs=0.05)


def test_a_missing_requirement_is_refused_before_any_run(algebra):
    with pytest.raises(uq.InputError, match=r"\[double\] needs the results of \[mean\].*\nAdd"):
        uq.Study(model=algebra, outputs={"y": "a"}, double={})


def test_an_analysis_gets_all_scenarios_at_once(run, tmp_path):
    results = run(tmp_path / "out", gain={}, scenarios=SCENARIOS)
    assert results["gain"]["scenario"].tolist() == ["low", "high"]
    assert results["gain"]["gain"].tolist() == pytest.approx([0, 4], abs=0.02)
    assert results.findings == ["They differ."]
    assert results.runs("gain")["scenario"].value_counts().tolist() == [100, 100]


def test_failures_stay_with_their_scenario_when_all_are_analysed_at_once(run):
    keys = {"gain": {}, "scenarios": SCENARIOS, "outputs": {"y": "sqrt(9 - a*b)"}}
    (warning,) = run(**keys, failures={"allow": 0.2}).warnings
    assert warning.startswith("gain: [high] 10 of 100 runs")
    with pytest.raises(uq.StudyError, match=r"^gain \(high\)"):
        run(**keys)


def test_every_scenario_is_handed_the_one_fit(run):
    data = pd.DataFrame({"day": [1, 2, 3, 4], "seen": [3.1, 5.9, 8.9, 12.1]})
    fit = {"data": data, "time": "day", "observe": {"seen": "y"}, "estimate": {"a": [0, 9]}}
    results = run(
        model=lambda times, a=1.0, b=1.0: {"y": a * b * times},
        inputs={},
        outputs={"y": "y"},
        scenarios=SCENARIOS,
        fit=fit | {"starts": 2, "draws": 20},
        gain={},
        forecast={},
    )
    estimate = results["fit"]["estimate"].item()
    assert estimate == pytest.approx(3, abs=0.01)
    assert results["forecast"].to_numpy().tolist() == [[estimate, estimate, "gain"]] * 2


def test_only_the_registry_spells_the_names_of_methods():
    package = Path(uq.__file__).parent
    files = [file for part in ("study", "api", "cli") for file in (package / part).rglob("*.py")]
    names = METHODS.keys() - {"forecast", "double", "mean", "gain"}
    found = [
        (file.name, node.value)
        for file in files
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and node.value in names
    ]
    assert found == []
