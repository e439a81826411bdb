import uq


def test_methods_that_use_no_ranges_say_so_without_a_warning(algebra):
    results = uq.Study(
        model=algebra,
        inputs={"a": [1, 2], "b": [1, 3]},
        outputs={"y": "a*b"},
        elasticity={},
        threshold={"vary": {"a": [0, 1]}},
    ).run(quiet=True)
    assert results.warnings == []
    assert sum("uses no ranges" in text for text in results.findings) == 2


def test_leaders_that_tie_are_all_named():
    def model(a=1.5, b=2.5, c=3.5, d=4.5, e=5.5):
        return a * b * c / d * e**0.5

    (finding,) = uq.Study(model=model, elasticity={}).run(jobs=1, quiet=True).findings
    assert "a (+1), b (+1), c (+1) and d (-1)." in finding


def test_a_rough_derivative_at_zero_is_noted_but_no_warning():
    def model(m=0.0):
        return round(1.5 + m / 3, 7)

    results = uq.Study(model=model, elasticity={}).run(jobs=1, quiet=True)
    assert "fewer than six digits" in results["elasticity"]["note"][0]
    assert results.warnings == []
