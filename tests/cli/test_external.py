from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.csv
import pytest

import uq
from uq.files.table import read_table

INPUTS = """seed = 3
[fixed]
N = 1000
[inputs]
a = [0.1, 0.5]
b = { dist = "lognormal", mean = 2, sd = 0.3 }
k = { dist = "integer", min = 1, max = 5 }
[prcc]
samples = 60
"""
SCENARIOS = "[scenarios]\n'-10%' = { c = 0.9 }\nheld = { c = 2, k = 3 }\n"
MODEL = "[parameters]\na = 1\nb = 1\nk = 1\nc = 1\nN = 1\n[equations]\nx = '-a*x'\n"


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr("uq.study.storage.serialize._report", lambda *_: {})


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def runs(n=80):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((n, 3)), columns=["a", "b", "c"])
    return table.assign(y=2 * table.a - table.b + 0.1 * rng.random(n))


def analyze(command, table, *options):
    table.to_csv("runs.csv", index=False)
    return command("analyze", "runs.csv", "--output", "y", *options)


def ranked():
    return uq.load_results("results/runs")["prcc"]["parameter"].unique().tolist()


@pytest.mark.parametrize("scenarios", ["", SCENARIOS])
def test_the_round_trip_equals_uq_run(command, undrawn, scenarios):
    write("model.toml", MODEL)
    write("s.toml", f"model = 'model.toml'\n{INPUTS}{scenarios}[outputs]\ny = 'a*b + c*k/N'\n")
    assert command("run", "s.toml", "--jobs", 1).status == 0
    assert command("sample", "s.toml", "--out", "d.csv").status == 0
    d = pyarrow.csv.read_csv("d.csv").to_pandas()
    assert analyze(command, d.assign(y=d.a * d.b + d.get("c", 1) * d.k / d.N)).status == 0
    assert Path("results/runs/prcc.csv").read_bytes() == Path("results/s/prcc.csv").read_bytes()
    stored = uq.load_results("results/s").runs("prcc")
    assert d[["a", "b", "k"]].to_numpy().tolist() == stored[["a", "b", "k"]].to_numpy().tolist()
    refused = command("analyze", "runs.csv", "--output", "y", "--out", "results/s")
    assert (refused.status, "results of a study" in refused.err) == (2, True)


def test_every_format_holds_every_bit_and_no_model_is_needed(command):
    write("s.toml", INPUTS + SCENARIOS)
    found = []
    for name in ("d.parquet", "d.csv", "d.tsv", "d.xlsx"):
        assert command("sample", "s.toml", "--out", name, "--samples", 20).status == 0
        table = read_table(name)
        assert table.columns == ["run", "scenario", "a", "b", "k", "N", "c"]
        assert table.labels("scenario").tolist() == ["-10%"] * 20 + ["held"] * 20
        found.append([table.numbers(column).tolist() for column in ("run", "a", "b", "k", "c")])
    assert found[1:] == found[:1] * 3


def test_sample_replaces_no_file_unless_forced(command):
    write("s.toml", INPUTS)
    write("d.csv", "mine")
    done = command("sample", "s.toml", "--out", "d.csv")
    assert (done.status, "--force" in done.err) == (2, True)
    assert Path("d.csv").read_bytes() == b"mine"
    assert command("sample", "s.toml", "--out", "d.csv", "--force").status == 0
    assert command("sample", "s.toml", "--out", "e.csv", "--seed", 4).status == 0
    assert not pd.read_csv("d.csv").a.equals(pd.read_csv("e.csv").a)
    assert pd.read_csv("d.csv").k.dtype.kind == "i"


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        (INPUTS, ["--out", "d.mat"], ".parquet"),
        (INPUTS, ["--out", "d.csv", "--samples", 10**9], "limit"),
        ("[fixed]\na = 1", ["--out", "d.csv"], "no input varies"),
        (MODEL, ["--out", "d.csv"], "model file"),
    ],
)
def test_sample_refuses_bad_input(command, study, options, message):
    done = command("sample", write("s.toml", study), *options)
    assert (done.status, message in done.err) == (2, True)


def test_analyze_writes_a_folder_that_opens_like_any_other(command):
    done = analyze(command, runs())
    assert (done.status, done.err) == (0, "")
    results = uq.load_results("results/runs")
    expected = uq.prcc(runs()[["a", "b", "c"]], runs().y)
    assert results["prcc"]["prcc"].tolist() == expected["prcc"].tolist()
    assert results.runs("prcc").y.tolist() == runs().y.tolist()
    assert list(Path("results/runs/figures").glob("*.png"))
    Path("results/runs/report.html").unlink()
    assert command("report", "results/runs").status == 0
    assert Path("results/runs/report.html").exists()


def test_bookkeeping_is_left_out_and_a_grid_is_not(command, undrawn):
    table = runs().assign(dose=np.arange(80) * 5, scenario="base", status="ok", N=9, host="pc1")
    table.insert(0, "Lauf", np.arange(1, 81))
    table.insert(0, "Run ID", np.arange(80) * 7)
    done = analyze(command, table[[*table.columns.drop("y"), "y"]].drop(columns="dose"))
    assert (ranked(), done.err) == (["a", "b", "c"], "")
    assert "Run ID (numbers the runs)" in done.out
    assert "Lauf (counts the rows" in done.out
    analyze(command, table[["Run ID", "dose", "a", "y"]])
    assert ranked() == ["dose", "a"]


def test_a_parameter_swept_from_1_to_n_is_an_input(command, undrawn):
    table = runs()
    table.insert(0, "delay", np.arange(1, 81))
    done = analyze(command, table.assign(y=table.y + table.delay / 80))
    assert ranked() == ["delay", "a", "b", "c"]
    assert '--ignore "delay"' in done.err
    analyze(command, runs().sort_values("y").assign(place=np.arange(80)))
    assert ranked() == ["a", "b", "c"]


@pytest.mark.parametrize("other", ["a * b + c", "(a - 0.5) ** 2"])
def test_another_output_among_the_inputs_is_warned_of(command, undrawn, other):
    table = runs().eval(f"z = {other}")[["a", "b", "c", "z", "y"]]
    done = analyze(command, table)
    assert done.err.count("looks like another output") == 1
    assert '"z" was taken for an input' in done.err
    for options in (["--ignore", "Z"], ["--input", "a,b", "--input", "c"], ["--output", "z"]):
        assert "another output" not in analyze(command, table, *options).err
        assert ranked() == ["a", "b", "c"]


def test_rows_with_no_output_are_failed_runs(command, undrawn):
    table = runs(200)
    lost = table.a > 0.8
    table = table.assign(y=table.y.mask(lost), status=["timeout"] + ["ok"] * 199)
    done = analyze(command, table)
    assert f"{lost.sum() + 1} of 200 runs failed" in done.err
    assert "follow high a" in done.err
    results = uq.load_results("results/runs")
    assert set(results["prcc"]["n"]) == {199 - lost.sum()}
    assert set(results["failures"]["reason"]) == {"timeout", "y is missing"}


def test_columns_at_times_are_one_output(command, undrawn):
    table = runs().assign(**{"y@10": runs().a, "y@2": runs().y, "z@2": runs().c}).drop(columns="y")
    analyze(command, table)
    assert ranked() == ["a", "b", "c"]
    assert uq.load_results("results/runs")["prcc"]["time"].unique().tolist() == [2, 10]


def test_repeated_points_and_pooled_text_are_warned_of(command, undrawn):
    done = analyze(command, pd.concat([runs().assign(arm=arm) for arm in ("new", "old")]))
    assert "only 80 different points" in done.err
    assert '"arm" holds text' in done.err
    done = analyze(command, pd.concat([runs().assign(time=time) for time in (0, 10)]))
    assert "80 runs at several times" in done.err


def test_a_matrix_with_no_header(command, undrawn):
    np.savetxt("runs.txt", runs(), delimiter=",")
    done = command("analyze", "runs.txt", "--output", 4, "--header-row", 0)
    assert (ranked(), done.err) == (["column 1", "column 2", "column 3"], "")


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (runs(), ["--ignore", "aa"], 'Did you mean "a"'),
        (runs(), ["--input", "y"], "more than one of"),
        (runs(), ["--decimal", "x"], "--decimal"),
        (runs(), ["--confidence", 95], "--confidence"),
        (runs(), ["--ignore", "a,b,c"], "no column is left"),
        (runs(5), [], "at least 7 runs"),
        (runs().assign(y=np.nan), [], 'no row has a value of "y"'),
        (runs().assign(c=[*range(79), "oops"]), [], 'runs.csv:81: "oops"'),
    ],
)
def test_analyze_refuses_bad_input(command, table, options, message):
    done = analyze(command, table, *options)
    assert (done.status, message in done.err) == (2, True)
    assert not Path("results").exists()
