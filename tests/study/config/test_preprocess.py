import pytest

import uq


def test_arithmetic_gives_the_same_results_as_its_value(algebra):
    def run(low, two, level):
        return uq.Study(
            model=algebra,
            title="1/2",
            fixed={"c": low},
            inputs={"a": [low, two], "b": {"dist": "normal", "mean": two, "sd": low, "min": 0}},
            scenarios={"1/2": {"c": two}},
            outputs={"y": "a*b + c"},
            uncertainty={"samples": 100},
            threshold={"vary": {"a": [low, two]}, "equals": level, "probability": 0.5},
        ).run(quiet=True)

    typed, plain = run("1/14", "sqrt(2^2)", "2*2"), run(1 / 14, 2, 4)
    for name in ("uncertainty", "threshold", "scenarios"):
        assert typed[name].equals(plain[name])


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('[fixed]\na = "b/2"', 'cannot hold the name "b"'),
        ('[fixed]\na = "1/0"', "zero"),
        ('[fixed]\na = "step(1)"', "step"),
        ('[inputs]\na = "0.3-1"', "not a range"),
        ('[inputs]\na = { spread = "20%" }', "as a share"),
        ('[inputs]\na = { dist = "chi2" }', "unknown distribution"),
    ],
)
def test_other_text_is_refused_at_its_line(algebra, write, lines, words):
    study = write("s.toml", f'model = "algebra.toml"\n{lines}\n[outputs]\ny = "a"')
    with pytest.raises(uq.InputError, match=f"(?s)s.toml:3: .*{words}"):
        uq.load_study(study)
