from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import uq
from uq.cli.check import check_file
from uq.errors import InputError, SettingError
from uq.inputs.designs import latin_hypercube, random_design
from uq.inputs.distributions import Constant, LogUniform, Uniform
from uq.inputs.space import Inputs

pytestmark = pytest.mark.filterwarnings("ignore::uq.errors.UQWarning")

UNIT = Uniform(min=0, max=1)
PLAIN = Inputs({"a": UNIT, "b": LogUniform(min=1, max=100), "c": UNIT, "d": UNIT})
LINKED = replace(PLAIN, correlations={("b", "a"): 0.6, ("b", "d"): -0.5})


def draw(design, inputs, n):
    return design(inputs, n, np.random.default_rng(0))


@pytest.fixture
def study(write):
    write("model.toml", "[parameters]\na = 1\nb = 1\nc = 1\nd = 1\nmu = 1")

    def _study(*pairs, inputs='"*" = [0, 1]', rest=""):
        tables = [f"[[correlations]]\nbetween = {list(names)}\nrank = {r}" for *names, r in pairs]
        head = f'model = "model.toml"\n[inputs]\n{inputs}\n[outputs]\ny = "a + b"\n[uncertainty]'
        return write("study.toml", "\n".join([head, *tables, rest]))

    return _study


@pytest.mark.parametrize("design", [latin_hypercube, random_design])
def test_the_rank_correlations_are_those_asked_for(design):
    points = draw(design, LINKED, 100_000)
    expected = [[1, 0.6, 0, 0], [0.6, 1, 0, -0.5], [0, 0, 1, 0], [0, -0.5, 0, 1]]
    # Without the conversion from Spearman's to Pearson's, 0.6 would come out as 0.582.
    assert points.corr("spearman").to_numpy() == pytest.approx(np.array(expected), abs=0.008)
    assert stats.kstest(points["b"], stats.loguniform(1, 100).cdf).pvalue > 0.01


@given(st.integers(1, 60))
def test_a_hypercube_is_only_reordered(n):
    plain, linked = draw(latin_hypercube, PLAIN, n), draw(latin_hypercube, LINKED, n)
    assert np.array_equal(np.sort(linked, axis=0), np.sort(plain, axis=0))
    assert linked["c"].equals(plain["c"])


@pytest.mark.parametrize("design", [latin_hypercube, random_design])
def test_holding_one_input_leaves_the_draws_of_the_others(design):
    held = replace(LINKED, random={**LINKED.random, "b": Constant(3)})
    assert draw(design, held, 50).equals(draw(design, LINKED, 50).assign(b=3.0))


def test_a_method_can_insist_on_independence():
    with pytest.raises(SettingError, match="Sobol needs independent inputs, but b and a"):
        LINKED.require_independent("Sobol")
    assert not replace(LINKED, random={**LINKED.random, "b": Constant(3)}).correlated
    assert not replace(PLAIN, correlations={("a", "b"): 0}).correlated


def test_a_study_draws_them_and_says_so(study, capsys):
    file = study(("a", "b", -0.8), ("c", "mu", 0.2), rest="[scenarios]\nfree = {}\nheld = {a = 0}")
    results = uq.load_study(file).run(quiet=True)
    # For uniform inputs the rank correlation is the ordinary one.
    expected = [(2 * (1 - 0.8) / 12) ** 0.5, 12**-0.5]
    assert list(results["uncertainty"]["sd"]) == pytest.approx(expected, rel=0.04)
    record = results._manifest.analyses["uncertainty"]
    assert ["-0.8 between a and b" in method.text for method in record.methods] == [True, False]
    assert any("Iman" in reference for reference in record.references)
    assert "[held] The rank correlation of a and b has no effect" in results.warnings[-1]
    check_file(file)
    assert "a and b -0.8" in " ".join(capsys.readouterr().out.split())


def test_ties_are_warned_of(study):
    file = study(("a", "b", 0.8), inputs='a = [0, 1]\nb = { dist = "choice", values = [1, 2] }')
    assert "weaker than 0.8" in uq.load_study(file).run(quiet=True).warnings[0]


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([("a", "mu_", 0.5)], 'study.toml:11: the study has no input "mu_"'),
        ([("a", "mu", 0.5)], 'no input "mu"'),
        ([("a", "d", 0.5)], "d is a fuzzy number"),
        ([("a", "a", 0.5)], "names a twice"),
        ([("a", "b", "c", 0.5)], "two inputs, not 3"),
        ([("a", "b", 0.5), ("b", "a", 0.5)], "given twice"),
        ([("a", "b", 1)], "strictly between"),
        ([("a", "b", -1.2)], "strictly between"),
        ([("a", "b", 0.9), ("b", "c", 0.9)], "among a, b and c .* not positive definite"),
        ([("a", "b", 0.7), ("b", "c", 0.7)], "too near"),
    ],
)
def test_bad_correlations(study, pairs, message):
    inputs = "a = [0, 1]\nb = [0, 1]\nc = [0, 1]\nd = { fuzzy = [0, 1, 2] }"
    with pytest.raises(InputError, match=message):
        uq.load_study(study(*pairs, inputs=inputs))
