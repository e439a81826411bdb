"""`uq convert` keeps a model's numbers, in both directions."""

from pathlib import Path

import libsbml
import numpy as np
import pytest

import uq
from uq.cli import main

MODELS = sorted((Path(__file__).parents[3] / "models").glob("*.toml"))
TERMS = [
    "{a} + {b}",
    "{a} - {b}",
    "({a})*({b})",
    "({a})/(2 + ({b})^2)",
    "-({a})^2",
    "exp(-abs({a}))",
    "atan({a}) + sech({b})",
    "max({a}, {b}, 0.3)",
    "mod({a}, 0.77)",
    "if({a} < 0.41 or not({b} >= p), {a}, {b})",
    "({a} != q)*({b} > 0.13 and p < q)",
    "sign({a})*pi",
]


def convert(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["convert", *map(str, arguments)])
    return stop.value.code


def there_and_back(path, folder):
    assert convert(path, "--out", folder / "there.xml") == 0
    document = libsbml.readSBMLFromString((folder / "there.xml").read_text(encoding="utf-8"))
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0
    assert convert(folder / "there.xml", "--out", folder / "back.toml") == 0
    return uq.load_model(folder / "back.toml")


def random_formula(rng, depth):
    if depth == 0:
        return rng.choice(["p", "q", "p", "q", "0.37", "-1.5e-3"])
    a, b = (f"({random_formula(rng, depth - 1)})" for _ in range(2))
    return rng.choice(TERMS).format(a=a, b=b)


@pytest.mark.filterwarnings("ignore::uq.UQWarning")
@pytest.mark.parametrize("seed", range(5))
def test_random_formulas_keep_their_values(tmp_path, seed):
    rng = np.random.default_rng(seed)
    lines = [f'f{k} = "{random_formula(rng, 3)}"' for k in range(20)]
    path = tmp_path / "m.toml"
    path.write_text("\n".join(["[parameters]", "p = 0.61", "q = 1.27", *lines]), encoding="utf-8")
    back = there_and_back(path, tmp_path).parameters
    for name, value in uq.load_model(path).parameters.items():
        assert back[name] == pytest.approx(value, rel=1e-9, abs=1e-12)


@pytest.mark.filterwarnings("ignore::uq.UQWarning")
@pytest.mark.parametrize(
    "path", [x for x in MODELS if x.stem.startswith(("seir", "age"))], ids=lambda x: x.stem
)
def test_shipped_models_keep_their_solutions(tmp_path, path):
    expected = uq.load_model(path).simulate([1, 30])
    expected.columns = expected.columns.str.replace(r"\W+", "_", regex=True).str.rstrip("_")
    got = there_and_back(path, tmp_path).simulate([1, 30])
    assert got[expected.columns].to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-6)


@pytest.mark.filterwarnings("ignore::uq.UQWarning")
def test_flows_events_and_labels_survive(tmp_path, capsys):
    (path := tmp_path / "m.toml").write_text(
        """
        time_unit = "day"
        description = 'A "test" of <notes>'
        parameters = { β = 1, rate = "2*β", share = 0.25 }
        descriptions = { A = "adults" }
        flows = { birth = "-> share*A + B: rate" }
        equations = { B = "pulse(1, 2)", doses = 0, alarms = 0 }
        events = [
            { at = [-1, 2.5], set = { β = "3*β" } },
            { at = -0.25, every = 1, set = { doses = "doses + 1" } },
            { when = "sin(5*t) > 0.5", once = true, set = { alarms = "alarms + 1" } },
        ]""",
        encoding="utf-8",
    )
    row = there_and_back(path, tmp_path).simulate([4]).iloc[0]
    assert row[["A", "B", "doses", "alarms"]].tolist() == pytest.approx([3.5, 15, 4, 1])
    text = (tmp_path / "back.toml").read_text(encoding="utf-8")
    for part in ("[flows]", 'time_unit = "day"', 'A = "adults"', "of <notes>"):
        assert part in text
    assert "β is beta" in "".join(capsys.readouterr())


def test_no_file_is_replaced_unless_asked(tmp_path, capsys):
    (path := tmp_path / "m.toml").write_text("parameters = {a = 1}", encoding="utf-8")
    assert convert(path) == 0
    assert convert(tmp_path / "m.xml") == 2
    assert convert(path, "--out", path, "--force") == 2
    assert "add --force" in capsys.readouterr().err
    assert path.read_text(encoding="utf-8") == "parameters = {a = 1}"
    assert convert(tmp_path / "m.xml", "--force") == 0
    assert "[parameters]\na = 1\n" in path.read_text(encoding="utf-8")


def test_a_series_is_refused(tmp_path, capsys):
    (tmp_path / "rain.csv").write_text("day,rain\n0,1\n1,2\n", encoding="utf-8")
    text = 'series.rain = {file = "rain.csv", time = "day"}\nequations.x = "rain"'
    (tmp_path / "m.toml").write_text(text, encoding="utf-8")
    assert convert(tmp_path / "m.toml") == 2
    assert "SBML cannot hold a data series" in capsys.readouterr().err
    assert not (tmp_path / "m.xml").exists()
