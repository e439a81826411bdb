"""What the other analyses of a study make of a fit."""

import json

import numpy as np
import pandas as pd
import pytest

import uq

pytestmark = pytest.mark.filterwarnings("ignore::uq.UQWarning")

DECAY = """
    time_unit = "day"
    [parameters]
    rate = 1
    size = 1
    cull = 0
    half_life = "log(2)/rate"
    [initial]
    x = "size"
    [equations]
    x = "-(rate + cull)*x"
"""
TIMES = np.arange(1.0, 11)
WOBBLE = np.resize([0.2, -0.2, -0.2, 0.2], 10)


def decay(rate, size=100):
    return pd.DataFrame({"day": TIMES, "seen": size * np.exp(-rate * TIMES) + WOBBLE})


@pytest.fixture
def study(write):
    model = write("decay.toml", DECAY)

    def _study(data=None, fit=None, **keys):
        table = {
            "data": decay(0.3) if data is None else data,
            "time": "day",
            "observe": {"seen": "x"},
            "starts": 4,
            "draws": 80,
            "estimate": {"rate": [0.01, 0.9], "size": [10, 500]},
        }
        return uq.Study(model=model, fit=table | (fit or {}), **keys)

    return _study


def run(study):
    return study.run(jobs=1, quiet=True)


def test_a_fit_alone_needs_no_time_or_outputs_and_keeps_few_runs(study):
    results = run(study())
    rate, size = results["fit"]["estimate"]
    assert [rate, size] == pytest.approx([0.3, 100], rel=0.01)
    assert results["scenarios"].iloc[0].tolist() == ["base", rate, size, "rate, size"]
    assert len(results.runs("fit")) == 81


def test_scenarios_start_from_one_fit_and_share_its_draws(study):
    results = run(
        study(
            scenarios={"as_seen": {}, "culled": {"cull": 0.1}, "slow": {"rate": 0.1}},
            outputs={"total": "rate + cull", "half": "half_life"},
            simulate={},
            uncertainty={"samples": 80},
        )
    )
    rate = results["fit"]["estimate"][0]
    assert results["simulate"].query("output == 'total'")["value"].tolist() == [
        rate,
        rate + 0.1,
        0.1,
    ]
    assert results["simulate"].query("output == 'half'")["value"].iloc[0] == np.log(2) / rate
    runs = dict(list(results.runs("uncertainty").groupby("scenario")))
    drawn = {name: sorted(zip(x["rate"], x["size"], strict=True)) for name, x in runs.items()}
    assert (
        drawn["as_seen"] == drawn["culled"] == sorted(map(tuple, results["fit_draws"].to_numpy()))
    )
    assert runs["slow"]["size"].tolist() == runs["culled"]["size"].tolist()
    assert set(runs["slow"]["rate"]) == {0.1}
    assert results.warnings == ["[slow] Set by the scenario, in place of the fitted value: rate."]


def test_the_fit_can_be_made_in_the_scenario_that_happened(study):
    scenarios = {"none": {}, "culled": {"cull": 0.1}}
    results = run(study(fit={"scenario": "culled"}, scenarios=scenarios))
    assert results["fit"]["estimate"][0] == pytest.approx(0.2, rel=0.01)


def test_a_spread_centres_on_the_estimate_and_uncertainty_keeps_the_joint_draws(study):
    keys = {"inputs": {"rate": {"spread": 0.5}}, "outputs": {"half": "half_life"}}
    results = run(study(prcc={"samples": 200}, uncertainty={"samples": 80}, **keys))
    rates = results.runs("prcc")["rate"] / results["fit"]["estimate"][0]
    assert [rates.min(), rates.max()] == pytest.approx([0.5, 1.5], abs=0.01)
    assert results["prcc"]["parameter"].tolist() == ["rate"]
    assert set(results.runs("uncertainty")["rate"]) == set(results["fit_draws"]["rate"])
    assert any("not as [inputs] says: rate" in warning for warning in results.warnings)


def test_each_group_is_a_scenario_with_its_own_values_and_is_reported(study, tmp_path):
    data = pd.concat([decay(0.3).assign(town="Upper"), decay(0.5, 200).assign(town="=Lower $x$")])
    fit = {"group": "town", "groups": {"upper": {"cull": 0.1}}}
    keys = {"outputs": {"total": "rate + cull"}, "sweep": {"half_life": [1, 2]}}
    results = study(data, fit, **keys).run(tmp_path / "out", jobs=1, quiet=True)
    table = results["fit"]
    assert list(table) == ["group", "parameter", "estimate", "se", "low", "high", "note"]
    assert table["estimate"].tolist() == pytest.approx([0.2, 100, 0.5, 200], rel=0.01)
    assert results["scenarios"]["scenario"][1] == "Upper, half_life=2"
    manifest = json.loads((tmp_path / "out" / "manifest.json").read_text(encoding="utf-8"))
    baselines = list(manifest["outputs"][0]["baseline"].values())
    assert baselines == pytest.approx([0.3, 0.3, 0.5, 0.5], rel=0.01)
    assert manifest["parameters"][0]["source"].startswith("fitted to the data, by group")
    figures = {file.stem for file in (tmp_path / "out" / "figures").iterdir()}
    assert figures == {"fit_curve", "fit_residuals", "fit_profiles", "fit_pairs", "model_diagram"}
    line = uq.load_results(tmp_path / "out").plot("fit").axes[0].lines[1]
    assert line.get_ydata().tolist() == decay(0.3)["seen"].tolist()
    # A group's results do not depend on what else is in the table.
    alone = run(study(data[data["town"] == "Upper"], fit))["fit"]
    pd.testing.assert_frame_equal(alone, table[:2], check_exact=True)


def test_running_again_or_on_two_workers_changes_nothing(study):
    built = study(outputs={"half": "half_life"}, uncertainty={"samples": 80})
    first, second = run(built), built.run(jobs=2, quiet=True)
    for name in first:
        pd.testing.assert_frame_equal(first[name], second[name], check_exact=True)


def test_a_model_that_fails_everywhere_fails_the_study(study):
    with pytest.raises(uq.StudyError, match=r"failed at all .* not a finite number"):
        run(study(fit={"observe": {"seen": "log(-x)"}}))


@pytest.mark.parametrize(
    ("fit", "keys", "message"),
    [
        ({}, {"fixed": {"rate": 1}}, "both estimated and under"),
        ({"estimate": {"x": [0, 1]}}, {}, "is a state, not a parameter"),
        ({"estimate": {"rat": [0, 1]}}, {}, 'Did you mean "rate"'),
        ({"scenario": "real"}, {}, 'no scenario "real"'),
        ({"observe": {"seen": "increase(xx)"}}, {}, 'fit.observe.seen: unknown name "xx"'),
        ({"group": "town"}, {"scenarios": {"A": {"cull": 1}}}, r"\[fit.groups\]"),
        ({"group": "town", "groups": {"A": {"rate": 1}}}, {}, "rate is estimated"),
        ({"time_unit": "year"}, {}, "cannot be the model's unit"),
        ({"data": "nowhere.csv"}, {}, "there is no file nowhere.csv"),
    ],
)
def test_mistakes_are_found_before_any_run(study, fit, keys, message):
    with pytest.raises(uq.InputError, match=message):
        study(decay(0.3).assign(town="A"), fit, **keys)
