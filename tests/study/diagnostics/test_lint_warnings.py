"""What newcomers type, and the remedy that each is shown."""

import re

import pytest

import uq

MODEL = '[parameters]\nk = 1\n{}\n[equations]\nI = "-k*I"'
STUDY = 'model = "m.toml"\n[time]\nend = 10\n{}'


@pytest.mark.parametrize(
    ("in_model", "in_study", "words"),
    [
        ('N = "2*I"', "", "move it to [definitions]"),
        ('b = "k*cos(t)"', "", "move it to [definitions]"),
        ("b = [0, 1]", "", "under [inputs]"),
        ("", '[outputs]\ny = "I(5)"', "at(I, time)"),
        ("", '[outputs]\ny = "sum(I)"', "integral(x)"),
        ("", '[outputs]\ny = "2*at(I, 11)"', "at time 11, outside the study's 0 to 10"),
        ("", "[prcc]\nN = 100", 'Did you mean "samples"?'),
        ("", "[prcc]\nseed = 1", "above the first [table]"),
        ("", "[lhs]", "delta, fuzzy."),
        ("", "[inputs]\nk = { spread = 20, min = 0 }", "For 20 %, write 0.2."),
    ],
)
def test_a_slip_gets_its_own_remedy(write, in_model, in_study, words):
    write("m.toml", MODEL.format(in_model))
    with pytest.raises(uq.InputError, match=re.escape(words)):
        uq.load_study(write("s.toml", STUDY.format(in_study)))
