import pytest

from uq.errors import SettingError
from uq.model.outputs import parse_outputs
from uq.model.symbols import (
    R0,
    TIME,
    At,
    DiseaseFree,
    Equilibrium,
    Final,
    Integral,
    Less,
    Peak,
    PeakTime,
    Step,
    symbol,
)
from uq.model.system import Output

S, E, I, R, period = map(symbol, ["S", "E", "I", "R", "period"])


@pytest.fixture(scope="module")
def seir(shipped):
    return shipped("seir")


@pytest.mark.parametrize(
    ("text", "expr", "is_series"),
    [
        ("R0", R0, False),
        ("R0 > 1", Less(1, R0), False),
        ("2*period", 2 * period, False),
        ("I/N", I / (S + E + I + R), True),
        ("step(3)", Step(3), True),
        ("t > 3", Less(3, TIME), True),
        ("at(I, 2*period)", At(I, 2 * period), False),
        ("at(t > 3, 3)", At(Less(3, TIME), 3), False),
        ("integral(I*(t > 3))", Integral(I * Step(3)), False),
        ("final(S) + peak_time(I)", Final(S) + PeakTime(I), False),
        ("equilibrium(S)/disease_free(S)", Equilibrium(S) / DiseaseFree(S), False),
        ("I / peak(I)", I / Peak(I), True),
    ],
)
def test_an_output_is_a_number_or_a_course(seir, text, expr, is_series):
    assert parse_outputs(seir, {"y": text}) == {"y": Output(expr, is_series)}


def test_outputs_use_each_other_but_model_names_and_built_ins_win(seir):
    texts = {"y": "peak/2 + R0 + I", "peak": "peak(sick)", "sick": "E + I", "R0": "2*R0", "I": "S"}
    outputs = parse_outputs(seir, texts)
    assert list(outputs) == list(texts)
    assert outputs["y"].expr == Peak(E + I) / 2 + R0 + I
    assert outputs["R0"].expr == 2 * R0


def test_a_declared_r0_wins(model):
    assert parse_outputs(model("parameters.R0 = 2"), {"y": "R0"})["y"].expr == symbol("R0")


@pytest.mark.parametrize(
    ("text", "token", "said"),
    [
        ("betta", "betta", 'unknown name "betta" in the output y'),
        ("1 + peak(I/final(I))", "peak(I/final(I))", "another summary"),
        ("final(top)", "final(top)", "another summary"),
        ("peak(R0*I)", "peak(R0*I)", "cannot hold R0"),
        ("at(I, peak_time(I))", "at(I, peak_time(I))", "not a parameter"),
        ("at(I)", "at(I)", "at(x, time)"),
        ("equilibrium(t*I)", "equilibrium(t*I)", "cannot depend on t"),
        ("max(I)", "max(I)", "peak(x)"),
        ("y + 1", "y", "y -> y"),
    ],
)
def test_a_bad_output_is_keyed_by_its_name(seir, text, token, said):
    with pytest.raises(SettingError) as caught:
        parse_outputs(seir, {"top": "peak(I)", "y": text})
    assert (caught.value.key, caught.value.token) == (("y",), token)
    assert said in str(caught.value)


@pytest.mark.parametrize(
    ("text", "table"), [("R0", "r0"), ("disease_free(a)", "r0"), ("final(a)", "equations")]
)
def test_an_output_that_the_model_cannot_give(model, text, table):
    with pytest.raises(SettingError, match=rf"has no \[{table}\]"):
        parse_outputs(model("parameters.a = 1"), {"y": text})
