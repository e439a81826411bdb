"""The report learns about a method from that method's figure module alone."""

import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import uq
from uq.analysis.registry import METHODS
from uq.cli.summary import print_results
from uq.report import figures
from uq.report.draw import every_chart
from uq.report.html import render_report

pytestmark = pytest.mark.filterwarnings("ignore::uq.UQWarning")
FIXTURE = Path(__file__).parents[1] / "fixtures" / "format_1" / "results"
NEW_MODULE = """
from uq.report.methods import MethodTraits, RankingSpec

RANKING = RankingSpec("score", "Novel")
TRAITS = MethodTraits(fractions=("score",), ranking=RANKING, shows_baseline=True)

def charts(view):
    return []
"""


def test_each_method_has_one_figure_module_and_there_are_no_others():
    modules = {module.name for module in pkgutil.iter_modules(figures.__path__)}
    assert modules == set(METHODS)


def test_a_new_method_needs_only_its_figure_module(tmp_path, monkeypatch, capsys):
    (tmp_path / "novel.py").write_text(NEW_MODULE, encoding="utf-8")
    monkeypatch.setattr(figures, "__path__", [*figures.__path__, str(tmp_path)])
    old = uq.load_results(FIXTURE)
    pawn = old._manifest.analyses["pawn"]
    analyses = {"novel": pawn.model_copy(update={"tables": ["novel"]}), "pawn": pawn}
    manifest = old._manifest.model_copy(update={"analyses": analyses})
    novel = old["pawn"].drop(columns="index").assign(score=0.98765)
    tables = {"novel": novel, "pawn": old["pawn"]}

    (_, compared) = next(pair for pair in every_chart(manifest, tables) if pair[0] == "compare")
    assert "ranked by PAWN and Novel" in compared.caption
    assert ">0.988<" in render_report(manifest, tables, [])
    print_results(uq.Results(manifest, tables, None), tmp_path)
    text = capsys.readouterr().out
    assert " 0.988" in text and "Baseline" not in text


def test_importing_the_summary_does_not_import_matplotlib():
    code = "import sys, uq.cli.summary; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_a_parameter_is_not_rounded_like_a_result_column_of_the_same_name():
    results = uq.Study(
        model=lambda index, p_death: 0.0,
        scenarios={"a": {"index": 2.5e-5, "p_death": 0.1234}, "b": {"index": 1.5, "p_death": 0.5}},
        simulate={},
    ).run(jobs=1, quiet=True)
    table = render_report(results._manifest, results._tables, []).partition(
        "<caption>scenarios.csv"
    )[2]
    assert ">2.5e-05<" in table and ">0.1234<" in table
