import copy
import json

import numpy as np
import pytest
from SALib import ProblemSpec
from SALib.util import read_param_file, scale_samples

import uq
from uq.errors import InputError
from uq.inputs.parse import parse_distribution
from uq.inputs.salib import from_parameter_file, from_problem, is_problem

CLEAN = "a 0 1 g unif\nb -1.5 2e-1 g norm\nc 1 3 NA logunif\n"


def linear(a, b, c):
    return a + 2 * b + 2 * c


@pytest.mark.filterwarnings("ignore:Two-value format")
@pytest.mark.parametrize(
    ("dist", "bounds"),
    [
        ("unif", [-1, 3]),
        ("logunif", [0.01, 10]),
        ("norm", [5, 2]),
        ("lognorm", [1, 0.5]),
        ("truncnorm", [0, 4, 1, 2]),
        ("triang", [2, 10, 0.25]),
        ("triang", [10, 0.25]),
        ("weibull", [1.5, 3]),
        ("weibull", [1.5, 3, -2]),
    ],
)
def test_bounds_mean_what_they_do_in_salib(dist, bounds):
    problem = {"num_vars": 1, "names": ["x"], "bounds": [bounds], "dists": [dist]}
    u = np.linspace(0.001, 0.999, 41)
    ours = parse_distribution(from_problem(problem).entries["x"], None).ppf(u)
    np.testing.assert_allclose(ours, scale_samples(u[:, None], problem)[:, 0], atol=1e-12)


def test_a_file_reads_as_it_does_in_salib(write):
    theirs = from_problem(read_param_file(write("p.txt", CLEAN)))
    assert from_parameter_file(CLEAN, "p.txt") == theirs
    assert theirs.named_groups == {"g": ["a", "b"]}


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(" ", ","),
        CLEAN.replace(" ", " , "),
        "," + CLEAN.replace(" ", ",").replace("\n", "\n,"),
        CLEAN.replace(" ", "\t"),
        CLEAN.replace(" ", "\t\t"),
        CLEAN.replace(" ", "\t").replace("NA", ""),
        CLEAN.replace(" ", "\xa0"),
        CLEAN.replace("-1.5", "−1.5"),
        "sep=;\n" + CLEAN.replace(" ", ";").replace("\n", ";;\n;;;\n"),
        '"a","0","1","g"\n"b",-1.5,0.2,"g","norm"\nc,1,3,,logunif',
        "# name, min, max\n\n  a     0    1   g   # first, of three\nb  -1.5  0.2  g  norm\n"
        "#d 0 1\nc     1    3  NA  logunif  \n\n",
    ],
)
def test_files_as_people_type_them(text):
    assert from_parameter_file(text, "p.txt") == from_parameter_file(CLEAN, "p.txt")


def test_a_distribution_in_the_group_column_gets_a_warning():
    found = from_parameter_file("a 0 1 norm\nb 0 1\n", "p.txt")
    assert found.entries["a"]["dist"] == "uniform"
    assert 'a ("norm", line 1)' in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name min max\na 0 1", ":1: this looks like a header"),
        ("a 0 1\nb 0", ":2: a line needs 3 to 5 columns"),
        ("a;0,5;1,5", "no comma"),
        ("a 0,5 1,5", "no comma"),
        ("a,0,5,1,5", "more than two numbers"),
        ("a 0 4 0.5 triang", "more than two numbers"),
        ("a 0 nan", '"nan" is not a number'),
        ("a 0 1e999", "finite"),
        ("a 2 1", "the input a: min"),
        ("a 0 1\na 0 2", ":2: a is given twice"),
        ("a 0 1 NA normal", 'Did you mean "norm"'),
        ("a 0 1 NA truncnorm", "takes 4 numbers"),
        ("a 1 5 NA triang", "share of the range"),
        ("# nothing\n", "lists no parameter"),
    ],
)
def test_bad_files(text, message):
    with pytest.raises(InputError, match=message):
        from_parameter_file(text, "p.txt")


PROBLEM = {"num_vars": 3, "names": ["a", "b", "c"], "bounds": [[0, 1]] * 3}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"num_vars": 2}, "inputs.num_vars"),
        ({"names": "abc"}, "a list of texts"),
        ({"bounds": [[0, 1]]}, "each of the 3 names"),
        ({"bounds": [0, 1, 2]}, "the bounds of a"),
        ({"bounds": [[0, "1"]] * 3}, "the bounds of a"),
        ({"dists": ["unif"]}, "inputs.dists"),
        ({"names": ["a", "b", "cc"]}, 'Did you mean "c"'),
    ],
)
def test_bad_problems(change, message):
    with pytest.raises(InputError, match=message):
        uq.Study(model=linear, inputs=PROBLEM | change)


def test_a_misspelt_key_gets_a_warning():
    assert 'Did you mean "dists"' in from_problem(PROBLEM | {"dist": ["norm"] * 3}).warnings[0]


def test_parameters_may_be_called_names_and_bounds():
    assert not is_problem({"names": [0, 1], "bounds": [0, 1]})


def test_a_problems_groups_serve_unless_the_table_has_its_own():
    problem = ProblemSpec(PROBLEM | {"bounds": np.array([[0, 1]] * 3), "groups": ("g", "g", "c")})
    before = copy.deepcopy(dict(problem))
    study = uq.Study(model=linear, vectorized=True, inputs=problem, sobol={}, morris={"groups": {}})
    results = study.run(jobs=1, quiet=True)
    assert list(results["sobol"]["parameter"]) == ["g", "c"]
    np.testing.assert_allclose(results["sobol"]["first"], [5 / 9, 4 / 9], atol=0.01)
    assert list(results["morris"]["parameter"]) == ["a", "b", "c"]
    assert list(problem) == list(before)


def test_a_study_file_names_a_parameter_file(write, tmp_path):
    write("m.toml", "[parameters]\na = 1\nb = 1")
    (tmp_path / "p.txt").write_text("a 0 1 norm\r\nb 0 2\r\n", encoding="utf-16", newline="")
    text = 'model = "m.toml"\ninputs = "p.txt"\n[outputs]\ny = "a + b"\n[sobol]\n'
    with pytest.warns(uq.UQWarning, match="group column"):
        results = uq.load_study(write("s.toml", text)).run(tmp_path / "out", jobs=1, quiet=True)
    np.testing.assert_allclose(results["sobol"]["first"], [0.2, 0.8], atol=0.01)
    manifest = json.loads((tmp_path / "out" / "manifest.json").read_text(encoding="utf-8"))
    assert manifest["study"]["inputs"]["b"] == {"dist": "uniform", "min": 0, "max": 2}
    with pytest.raises(InputError, match=r"s\.toml:2: there is no file"):
        uq.load_study(write("s.toml", text.replace("p.txt", "q.txt")))
