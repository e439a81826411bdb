import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import uq
from uq.cli import main
from uq.errors import InputError

PAGE = Path(__file__).parents[3] / "docs" / "structured-models.md"
AGES = re.search(r"# ages.toml\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S)[1]
NAMES = ("child", "adult", "old")
FINAL_SIZES = [1716.96474, 4435.82092, 1376.76978]


@pytest.fixture
def ages(write):
    return write("ages.toml", AGES)


def test_r0_and_the_final_sizes(ages):
    model = uq.load_model(ages)
    assert model.r0() == pytest.approx(1.97843718, abs=1e-8)
    assert model.simulate(400).iloc[0, 6:].tolist() == pytest.approx(FINAL_SIZES, abs=1e-4)
    contacts = np.array([[8, 3, 1], [5, 7, 1], [1, 3, 4]])
    expected = max(abs(np.linalg.eigvals(0.2 * contacts)))
    assert model.r0({"C[adult,child]": 5}) == pytest.approx(expected)


def test_indexed_outputs_use_each_other(ages):
    outputs = {
        "cases[age]": {"value": "integral(recovery[age])", "unit": "people"},
        "share[age]": "cases[age] / sum(cases)",
        "share[old]": "0*q",
    }
    row = uq.Study(model=ages, time={"end": 400}, outputs=outputs).evaluate({"q": [0.04]}).iloc[0]
    assert [row[f"cases[{x}]"] for x in NAMES] == pytest.approx(FINAL_SIZES, abs=1e-4)
    shares = [*(np.array(FINAL_SIZES[:2]) / sum(FINAL_SIZES)), 0]
    assert [row[f"share[{x}]"] for x in NAMES] == pytest.approx(shares)


def test_the_default_outputs_are_every_element(write):
    model = write("m.toml", 'groups.g = 2\nequations."x[i in g, j in g]" = "10*i + j"')
    row = uq.Study(model=model, time={"at": [1]}).evaluate(pd.DataFrame(index=[0])).iloc[0]
    assert row.iloc[:4].tolist() == pytest.approx([11, 12, 21, 22])
    assert row.index[1] == "x[1, 2]@1"


def test_fixed_values_scenarios_and_sweeps(ages):
    study = uq.Study(
        model=ages,
        fixed={"N[age]": [1, 2, "1*3"], "N[old]": 30},
        scenarios={"own": {}, "equal": {"N": 5}},
        sweep={"C[old,old]": [0, 1]},
        outputs={"y": "sum(N) + 100*C[old, old]"},
        simulate={},
    )
    assert study.run()["simulate"]["value"].tolist() == [33, 133, 15, 115]


@pytest.mark.filterwarnings("ignore:.*can go negative")
@pytest.mark.parametrize("groups", [["N"], {"N": ["N[age]"]}, {"N": "N"}])
def test_an_indexed_parameter_is_ranked_as_one_group(ages, groups):
    keys = {"groups": groups, "outputs": ["y"]}
    results = uq.Study(
        model=ages,
        inputs={"N[age]": [0, 1], "N[old]": [0, 2], "q": [0, 1]},
        outputs={"y": "sum(N) + 2*q"},
        sobol=keys,
        morris=keys,
    ).run()
    assert results["sobol"].set_index("parameter")["total"].to_dict() == pytest.approx(
        {"N": 0.6, "q": 0.4}, abs=0.01
    )
    assert set(results["morris"]["parameter"]) == {"N", "q"}


def test_an_analysis_names_indexed_outputs_and_parameters(ages):
    outputs, keys = {"y[age]": "N[age]^2", "z": "q"}, {"outputs": ["y"], "parameters": ["N"]}
    table = uq.Study(model=ages, outputs=outputs, elasticity=keys).run()["elasticity"]
    found = table.pivot(index="output", columns="parameter", values="elasticity")
    assert found.to_numpy() == pytest.approx(2 * np.eye(3), abs=1e-6)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("inputs.N = [1, 2]", "together or apart"),
        ('inputs."N[age]" = [2, 1]', "the input N[child]"),
        ('inputs."N[teen]" = [1, 2]', 'no element "teen"'),
        ('fixed."N[age]" = [1, 2]', "3 elements"),
        ('fixed."S[age]" = 1', "is a state"),
        ('sweep."N[age]" = [1, 2, 3]', "cannot be swept"),
        ('outputs.y = "N[age]"', "Put [age] in the key"),
        ('outputs."y[age]" = "peak(I[age])"', "needs a time span"),
        ('outputs."y[age]" = "N[age]/gama"', 'Did you mean "gamma"?'),
    ],
)
def test_a_fault_is_reported_at_the_typed_line(ages, write, line, words):
    with pytest.raises(InputError, match=r"study\.toml:2: ") as error:
        uq.load_study(write("study.toml", f'model = "ages.toml"\n{line}\n[simulate]'))
    assert words in str(error.value)


def test_elements_with_different_ranges_are_listed_apart(ages):
    inputs = {"N[age]": {"spread": 0.1}, "C[age, age]": [0, 1]}
    page = uq.Study(model=ages, inputs=inputs, prcc={})._repr_html_()
    assert re.search(r"N\[adult\].*uniform from 5400 to 6600", page)
    assert re.search(r"C\[age, age\].*uniform from 0 to 1<", page)


def test_the_check_and_the_report_show_the_indexed_form(tmp_path, capsys):
    for command in (["init", "age_structured", tmp_path], ["check", "studies/age_structured.toml"]):
        with pytest.raises(SystemExit, match="0"), pytest.MonkeyPatch.context() as patch:
            patch.chdir(tmp_path)
            main(list(map(str, command)))
    printed = capsys.readouterr().out
    assert "S[age] -> E[age]" in printed
    assert len(printed.splitlines()) < 90
    model = tmp_path / "models" / "seir_ages.toml"
    uq.Study(model=model, time={"end": 9}, simulate={}).run(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "C[age, age]" in page
    assert "C[0-4, 0-4]" not in page
    assert page.count('class="equation"') == 4


@pytest.mark.parametrize(
    ("entry", "before", "after"),
    [
        ('series."r[g]" = { file = "r.csv", time = "t" }', "t,a\n0,1\n2,1", "t,a\n0,3\n2,3"),
        ('parameters."r[g]" = { file = "r.csv" }', "a,1", "a,3"),
    ],
)
def test_an_edited_data_file_is_read_again_and_its_stored_runs_are_not_used(
    write, tmp_path, entry, before, after
):
    write("r.csv", before)
    model = write("m.toml", f'groups.g = ["a"]\n{entry}\nequations.x = "sum(r)"')
    study = uq.Study(model=model, time={"at": [2]}, simulate={})
    assert study.run(tmp_path / "out")["simulate"]["value"].item() == pytest.approx(2)
    write("r.csv", after)
    assert study.run(tmp_path / "out")["simulate"]["value"].item() == pytest.approx(6)


def test_a_group_holds_only_the_elements_that_are_inputs(ages):
    inputs = {"C[old, age]": [1, 2], "q": [0, 1]}
    study = uq.Study(model=ages, inputs=inputs, morris={"groups": ["C"], "trajectories": 4})
    assert set(study.run()["morris"]["parameter"]) == {"q", "C"}
