"""A leading ~ is the home folder in every path that a user gives."""

from pathlib import Path

import pytest
from typer.testing import CliRunner

import uq
from uq.cli.commands import app
from uq.files.text import expand_home


@pytest.fixture
def home(tmp_path, monkeypatch):
    home, work = tmp_path / "home", tmp_path / "work"
    files = {
        "m.toml": "[parameters]\na = 1",
        "p.txt": "a 0 1",
        "s/near.toml": 'model = "../m.toml"\n[inputs]\na = [0, 1]\n[outputs]\ny = "a"\n[simulate]',
        "s/far.toml": "model = '~\\m.toml'\ninputs = '~/p.txt'\n[outputs]\ny = 'a'\n[simulate]",
    }
    for folder in (home / "s", work):
        folder.mkdir(parents=True)
    for name, text in files.items():
        (home / name).write_text(text, encoding="utf-8")
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    monkeypatch.chdir(work)
    yield home
    assert list(work.iterdir()) == []


@pytest.mark.parametrize("study", ["~/s/near.toml", Path("~/s/far.toml")])
def test_python_and_study_files(home, study):
    assert uq.load_model("~/m.toml").parameters == {"a": 1}
    assert uq.load_study(study).run("~/x", jobs=1, quiet=True).folder == (home / "x").resolve()
    assert list(uq.load_results("~/x")["simulate"]["value"]) == [1]


def test_commands(home):
    for command in (
        "check ~/s/near.toml",
        "run ~/s/near.toml --out=~/x --jobs 1",
        "report ~/x",
        "sample ~/s/near.toml --out ~/points.csv",
        "init ishigami ~/example",
    ):
        assert CliRunner().invoke(app, command.split(), catch_exceptions=False).exit_code == 0
    assert {"x", "points.csv", "example"} <= {path.name for path in home.iterdir()}


@pytest.mark.parametrize("name", ["~old.csv", "~$book.xlsx", "~nobody here/x", "a/~/b", "./~"])
def test_other_tildes_are_part_of_the_name(name):
    assert expand_home(name) == Path(name)
