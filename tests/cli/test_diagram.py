"""The compartment diagram in `uq check`, in a results folder and in Jupyter."""

import json
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import uq

SIS = """
    parameters = {beta = 0.5, gamma = 0.25}
    initial = {S = 0.99, I = 0.01}
    equations = {S = "gamma*I - beta*S*I", I = "beta*S*I - gamma*I"}
"""
STUDY = """
    model = "model.toml"
    outputs = {ratio = "beta/gamma"}
    simulate = {}
"""
MANY = "parameters = {beta = 1, gamma = 1}\n[equations]\n" + "".join(
    f'x{k} = "-beta*x{k}"\n' for k in range(31)
)


@pytest.fixture(autouse=True)
def files(write):
    write("model.toml", SIS)
    write("study.toml", STUDY)


@pytest.mark.parametrize(
    ("name", "start"), [("d.svg", b"<?xml"), ("new/d.PNG", b"\x89PNG"), ("d.pdf", b"%PDF")]
)
def test_the_suffix_chooses_the_kind_of_file(command, name, start):
    result = command("check", "model.toml", "--diagram", name)
    assert result.status == 0 and f"Wrote {Path(name)}" in result.out
    assert Path(name).read_bytes().startswith(start)


def test_a_study_gives_the_diagram_of_its_model(command):
    for name in ("model", "study"):
        assert command("check", f"{name}.toml", "--diagram", f"{name}.svg").status == 0
    assert Path("study.svg").read_bytes() == Path("model.svg").read_bytes()


@pytest.mark.parametrize(
    ("model", "out", "message"),
    [
        (SIS, "d.jpg", "End the name with .svg, .png or .pdf"),
        (SIS, "model.toml", "End the name with .svg, .png or .pdf"),
        (SIS, "study.toml/d.svg", "the diagram cannot be written"),
        ("parameters = {a = 1}", "d.svg", "A diagram needs a model file with states"),
        (MANY, "d.svg", "it would have 31 boxes, and at most 30 can be drawn"),
    ],
    ids=["suffix", "the input", "unwritable", "no states", "too large"],
)
def test_errors(command, write, model, out, message):
    text = write("model.toml", model).read_text(encoding="utf-8")
    result = command("check", "model.toml", "--diagram", out)
    assert result.status == 2 and message in result.err
    assert Path("model.toml").read_text(encoding="utf-8") == text and not Path("d.svg").exists()


@pytest.mark.parametrize("checked", ["model.svg", "study.toml"])
def test_a_model_file_is_never_replaced(command, write, checked):
    model = write("model.svg", SIS)
    write("study.toml", STUDY.replace("model.toml", "model.svg"))
    result = command("check", checked, "--diagram", model)
    assert result.status == 2 and "the diagram would replace" in result.err
    assert "equations" in model.read_text(encoding="utf-8")


def test_the_diagram_is_saved_and_is_drawn_again_without_the_model(command):
    assert command("run", "study.toml", "--out", "out", "--jobs", 1).status == 0
    svg, png = Path("out/figures/model_diagram.svg"), Path("out/figures/model_diagram.png")
    before = svg.read_bytes(), png.read_bytes()
    for path in (svg, png, Path("model.toml")):
        path.unlink()
    assert command("report", "out").status == 0
    assert (svg.read_bytes(), png.read_bytes()) == before
    section = Path("out/report.html").read_text(encoding="utf-8").partition('id="model"')[2]
    assert "figures/model_diagram.png" in section and "the whole rate" in section
    axes = Figure().add_subplot()
    assert uq.load_results("out").plot("model", ax=axes) is axes.figure and axes.patches


def test_a_folder_from_before_diagrams_is_drawn_without_one(command):
    command("run", "study.toml", "--out", "out", "--jobs", 1)
    file = Path("out/manifest.json")
    manifest = json.loads(file.read_text(encoding="utf-8"))
    del manifest["model"]["diagram"]
    file.write_text(json.dumps(manifest), encoding="utf-8")
    assert command("report", "out").status == 0
    assert "diagram" not in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("broken", "reason"),
    [
        (None, "it would have 31 boxes"),
        ("uq.study.adapters.diagram.record.inferred_flows", "its flows could not be found"),
        ("uq.report.diagram.chart.lay_out", "it could not be drawn"),
    ],
)
def test_a_study_without_a_diagram_runs_and_says_why(command, write, monkeypatch, broken, reason):
    if broken:
        monkeypatch.setattr(broken, lambda *_: 1 / 0)
    else:
        write("model.toml", MANY)
    assert command("run", "study.toml", "--out", "out", "--jobs", 1).status == 0
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert f"The model has no compartment diagram: {reason}" in page
    assert not list(Path("out").glob("figures/model_*"))


def test_a_python_model_has_no_diagram():
    results = uq.Study(model=lambda a=1: a, simulate={}).run(jobs=1, quiet=True)
    with pytest.raises(uq.InputError, match="has no compartment diagram"):
        results.plot("model")


def test_jupyter_shows_the_diagram(tmp_path, algebra):
    assert 'src="data:image/' in uq.load_model(tmp_path / "model.toml")._repr_html_()
    assert "<img" not in algebra._repr_html_()
