import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uq
from uq.study.config.schema import StudyKeys


def values(start, to, points, **more):
    sweep = {"a": {"from": start, "to": to, "points": points, **more}}
    return StudyKeys(model="", sweep=sweep).sweep["a"]


@given(st.integers(-500, 500), st.integers(-40, 40).filter(bool), st.integers(2, 60))
def test_a_range_gives_the_numbers_that_one_would_type(first, step, points):
    typed = [float(f"{first + i * step}e-2") for i in range(points)]
    assert values(typed[0], typed[-1], points) == typed


def test_a_log_range_has_equal_ratios_and_round_powers():
    assert values(1e-4, 10, 6, scale="log") == [1e-4, 1e-3, 0.01, 0.1, 1, 10]
    assert values(16, 1, 5, scale="log") == [16, 8, 4, 2, 1]
    assert values(0.3, 7, 9, scale="log") == pytest.approx(np.geomspace(0.3, 7, 9), rel=1e-14)


def test_a_range_in_a_file_takes_arithmetic_and_keeps_its_ends(algebra, write):
    text = """
        model = "algebra.toml"
        sweep.a = { from = "1/14", to = "3/14", points = "1+2" }
        outputs.y = "14*a"
        [simulate]
    """
    results = uq.load_study(write("s.toml", text)).run(jobs=1, quiet=True)
    assert results["scenarios"]["a"][[0, 2]].tolist() == [1 / 14, 3 / 14]
    assert results["simulate"]["value"].tolist() == pytest.approx([1, 2, 3], rel=1e-14)


@pytest.mark.parametrize(("to", "points", "whole"), [(5, 3, 1), (2, 3, 0), (5.0, 3, 0)])
def test_a_function_gets_integers_from_a_range_as_it_does_from_a_list(to, points, whole):
    sweep = {"n": {"from": 1, "to": to, "points": points}}
    study = uq.Study(model=lambda n: float(type(n) is int), sweep=sweep, simulate={})
    assert study.run(jobs=1, quiet=True)["simulate"]["value"].tolist() == [whole] * points


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("{ to = 1, points = 3 }", '"from" is missing'),
        ("{ from = 0, to = 1 }", '"points" is missing'),
        ("{ from = 0, to = 1, step = 0.1 }", 'unknown key "step".*points'),
        ("{ from = 1, to = 1, points = 3 }", "are equal"),
        ("{ from = 0, to = 1, points = 1 }", "at least 2"),
        ("{ from = 0, to = 1, points = 2.5 }", "a whole number"),
        ("{ from = 0, to = true, points = 3 }", "must be a number"),
        ("{ from = 0, to = inf, points = 3 }", "a finite number"),
        ("{ from = 0, to = 1, points = 1_000_000_000_000 }", "limit is 1,000"),
        ('{ from = 0, to = 1, points = 3, scale = "log" }', "`from` must be above 0"),
        ('{ from = 1, to = 2, points = 3, scale = "ln" }', '"linear" or "log"'),
        ("{ from = 1, to = 1.00000000000001, points = 9 }", "too close"),
        ("0.5", "a list in .* or a range"),
        ("[]", "at least 1 entry"),
    ],
)
def test_a_bad_range_is_refused_at_its_line(algebra, write, entry, words):
    study = write("s.toml", f'model = "algebra.toml"\n[sweep]\na = {entry}\n[outputs]\ny = "a"')
    with pytest.raises(uq.InputError, match=f"(?s)s.toml:3: .*{words}"):
        uq.load_study(study)


def test_the_limit_holds_for_the_product_of_ranges(algebra):
    span = {"from": 0, "to": 1, "points": 1000}
    with pytest.raises(uq.InputError, match="1,000,000,000 scenarios"):
        uq.Study(model=algebra, sweep=dict.fromkeys("abc", span), outputs={"y": "a"})
