"""Every example in the docs runs, and every link leads somewhere."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

import uq
from uq.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def command(line):
    with pytest.raises(SystemExit) as stop:
        main(shlex.split(line)[1:])
    assert stop.value.code == 0


def run_toml(text):
    """A block that starts with `# NAME.toml` is saved, for the commands that follow it."""
    keys = tomllib.loads(text)
    if named := re.match(r"# (\w+\.toml)\n", text):
        Path(named[1]).write_text(text, encoding="utf-8")
    elif not text.startswith("# excerpt"):
        path = Path("studies/example.toml")
        path.write_text(text, encoding="utf-8")
        assert uq.load_study(path).run(quiet=True) if "model" in keys else uq.load_model(path).name


@pytest.fixture
def clone(tmp_path, monkeypatch):
    for folder in ("models", "studies"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("ignore::uq.UQWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples(page, clone):
    names = {}
    for language, text in blocks(page):
        if language == "toml":
            run_toml(text)
        elif language == "python":
            code = compile(text, page.name, "exec")
            if not text.startswith("# excerpt"):
                exec(code, names)
        elif language == "sh":
            for line in text.splitlines():
                if line.startswith("uq ") and "HOST" not in line:
                    command(line)
    if page.stem == "tutorial":
        assert names["model"].r0() == pytest.approx(2.1)
        assert names["model"].r0({"cover": 0.6}) == pytest.approx(1.2)
        assert names["results"]["threshold"]["value"].item() == pytest.approx(0.77, abs=0.01)
        assert (names["results"]["prcc"]["prcc"] > 0).tolist() == [True, False, True]
        assert not names["results"].warnings


def test_links():
    broken = []
    for page in [*PAGES, ROOT / "CONTRIBUTING.md"]:
        for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
            file = page.parent / target if target else page
            text = file.read_text("utf-8") if anchor and file.exists() else ""
            headings = re.findall(r"^#+ (.*)", text.lower(), re.M)
            anchors = {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}
            if not file.exists() or (anchor and anchor not in anchors):
                broken.append((page.name, target, anchor))
    assert broken == []


def test_the_readme_lists_every_page_and_the_manual_every_public_name():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    manual = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    assert [name for name in uq.__all__ if f"`{name}" not in manual or not getattr(uq, name)] == []


def test_the_files_that_the_pages_for_contributors_name_exist():
    pages = [ROOT / "CONTRIBUTING.md", ROOT / "docs" / "architecture.md"]
    text = " ".join(page.read_text(encoding="utf-8") for page in pages)
    named = re.findall(r"`([\w/]+/\w+\.py)`", text)
    assert len(named) > 30
    assert [x for x in named if not (ROOT / x).exists() and not (ROOT / "uq" / x).exists()] == []
