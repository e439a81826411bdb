import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from uq.cli.examples import examples


def test_the_pet_study_from_init_to_report(command):
    assert "prcc_pet" in command("init").out
    assert command("init", "prcc_pet").status == 0
    done = subprocess.run(
        [sys.executable, "-m", "uq.run", "studies/prcc_pet.toml"], capture_output=True, text=True
    )
    progress = r"(?m)^\w+: [\d,]+ of [\d,]+ (runs|figures)\n"  # Shown on a slow machine.
    assert (done.returncode, re.sub(progress, "", done.stderr)) == (0, "")
    assert "R0 = 1.42077228" in done.stdout
    assert "R0_poster = 0.834664879" in done.stdout
    assert "ranges are assumed" in done.stdout
    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    for line in readme.partition("```text\n")[2].partition("```")[0].splitlines():
        assert line in done.stdout.replace("\\", "/")
    folder = Path("results/prcc_pet")
    assert str(folder) in done.stdout
    table = pd.read_csv(folder / "prcc.csv")
    contract = "scenario output time parameter prcc low high p_value p_adjusted rank n note"
    assert list(table.columns[:12]) == contract.split()
    assert table.groupby("output").size().to_dict() == {"R0": 22, "R0_poster": 22}
    assert table["note"].isna().all()
    assert table.query("rank == 1")["parameter"].tolist() == ["mu", "mu"]

    before = (folder / "prcc.csv").read_bytes()
    figures = sorted((folder / "figures").iterdir())
    for file in (*figures, folder / "report.html"):
        file.unlink()
    assert command("report", folder).status == 0
    assert sorted((folder / "figures").iterdir()) == figures
    assert (folder / "report.html").exists()
    assert (folder / "prcc.csv").read_bytes() == before


@pytest.mark.parametrize("example", examples())
def test_every_example_is_copied_whole_and_passes_the_check(command, example):
    assert command("init", example, "my work").status == 0
    done = command("check", f"my work/studies/{example}.toml")
    assert (done.status, done.err) == (0, "")


def test_init_replaces_no_changed_file(command):
    command("init", "prcc_pet")
    Path("models/rabies_pet.toml").write_text("mine", encoding="utf-8")
    assert command("init", "prcc_pet").status == 2
    assert Path("models/rabies_pet.toml").read_text(encoding="utf-8") == "mine"


def test_check_explains_r0(command):
    command("init", "prcc_pet")
    out = command("check", "models/rabies_pet.toml").out
    for expected in ("S_fr' =", "49166.959", "F (new infections)", "V (transfers)", "1.42077228"):
        assert expected in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nothing.toml"], "nothing.toml"),
        (["run", "models/rabies_pet.toml"], "a model file, not a study"),
        (["run", "studies/prcc_pet.toml", "--jobs", "0"], "jobs cannot be 0"),
        (["run", "studies/prcc_pet.toml", "--out", "studies/prcc_pet.toml"], "cannot write"),
        (["init", "prcc_pets"], 'Did you mean "prcc_pet"'),
        (["report", "studies"], "not a results folder"),
    ],
)
def test_bad_input_exits_with_2(command, arguments, message):
    command("init", "prcc_pet")
    done = command(*arguments)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "uq", "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "sympy", "seaborn", "matplotlib", "llvmlite"}
