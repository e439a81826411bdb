"""Reading fuzzy inputs, and how the rest of a study treats them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skfuzzy import trapmf

import uq
from uq.cli.check import check_file
from uq.inputs.fuzzy import FuzzyNumber, combine_terms, parse_fuzzy

TERMS = {"low": [2, 2, 5, 7.5], "high": [7.5, 10, 12]}


def total(a, b, c=1.0):
    return a + b + c


def study(**keys):
    return uq.Study(model=total, vectorized=True, **keys)


@given(st.lists(st.floats(-1e9, 1e9), min_size=4, max_size=4).map(sorted))
def test_cuts_are_nested_and_end_exactly_at_the_corners(corners):
    low, high = FuzzyNumber(*corners).cuts(np.arange(101) / 100)
    assert [low[0], low[-1], high[-1], high[0]] == corners
    assert (np.diff(low) >= 0).all()
    assert (np.diff(high) <= 0).all()


def test_the_ends_of_a_cut_have_its_membership():
    number = parse_fuzzy({"fuzzy": [1, 2, 6]}).terms[""]
    alphas = np.array([0, 0.25, 1])
    for end in number.cuts(alphas):
        assert trapmf(end, number.corners) == pytest.approx(alphas)


def test_terms_combine_under_readable_names():
    named, single = parse_fuzzy({"fuzzy": TERMS}), parse_fuzzy({"fuzzy": (0, 1, 2)})
    assert list(combine_terms({"a": single})) == ["base"]
    assert list(combine_terms({"a": single, "C": named})) == ["low", "high"]
    both = combine_terms({"C": named, "a": single, "d": named})
    assert list(both) == ["C=low, d=low", "C=low, d=high", "C=high, d=low", "C=high, d=high"]
    assert both["C=low, d=high"]["d"].corners == (7.5, 10, 10, 12)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"fuzzy": [1, 2]}, r"needs 3 or 4 points, not 2(?s:.*)plain interval"),
        ({"fuzzy": [1, 3, 2]}, "2 follows 3"),
        ({"fuzzy": {"low": [1, 2, 3, 4, 5]}}, 'the term "low" needs 3 or 4'),
        ({"fuzzy": {"low": {"a": [1, 2, 3]}}}, "must be a list"),
        ({"fuzzy": 3}, "must be a list"),
        ({"fuzzy": [1, "two", 3]}, "must be a number"),
        ({"fuzzy": [1, 2, float("inf")]}, "finite"),
        ({"fuzzy": [-1e308, 0, 1e308]}, "too wide"),
        ({"fuzzy": {}}, "needs terms"),
        ({"fuzzy": [1, 2, 3], "min": 0}, 'unknown key "min"'),
        ({"dist": "fuzzy"}, "with no dist"),
        ({"fuzy": [1, 2, 3]}, 'Did you mean "fuzzy"'),
    ],
)
def test_a_bad_fuzzy_input_is_named(spec, message):
    with pytest.raises(uq.UQError, match=f"the input a: (?s:.*){message}"):
        study(inputs={"a": spec})


def test_another_analysis_leaves_a_fuzzy_input_at_its_value_and_says_so():
    inputs = {"a": [0, 1], "b": {"fuzzy": [1, 2, 4, 9]}, "c": {"fuzzy": [5, 6, 7]}}
    with pytest.warns(uq.UQWarning, match="Not varied here.*b and c"):
        results = study(inputs=inputs, uncertainty={"samples": 100}).run(jobs=1, quiet=True)
    runs = results.runs("uncertainty")
    # b has no default, so the middle of its core stands in; c has one.
    assert (runs["y"] - runs["a"]).to_numpy() == pytest.approx(3 + 1)


def test_check_and_the_manifest_describe_fuzzy_inputs(write, capsys):
    write("m.toml", "[parameters]\nC = 5")
    path = write(
        "s.toml",
        """
        model = "m.toml"
        inputs.C.fuzzy = { low = [2, 2, 5, 7.5], high = [7.5, 10, 12] }
        outputs.y = "2*C"
        [fuzzy]
        """,
    )
    words = "fuzzy low (2, 2, 5, 7.5), high (7.5, 10, 12)"
    check_file(path)
    assert words in capsys.readouterr().out
    assert uq.load_study(path).run(jobs=1, quiet=True)._manifest.parameters[0].input == words
