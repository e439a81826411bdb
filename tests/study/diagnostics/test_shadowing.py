"""A name that hides a built-in one gets a warning only where the built-in seems to be meant."""

import pytest

from uq.errors import InputError
from uq.files.toml.document import Document
from uq.model.load import parse_system
from uq.study.diagnostics.shadowing import shadowing_warnings

SIR = """
parameters.gamma = 0.2
parameters.N = 100
initial.S = 99
initial.I = 1
equations.S = "-beta*S*I/N"
equations.I = "beta*S*I/N - gamma*I"
equations.R1 = "gamma*I"
"""
BETA, TABLE = "parameters.beta = 0.5\n", 'r0.infected = ["I"]\n'
STATE = BETA + 'equations.R0 = "0.1*I"\n'
INITIAL = BETA + 'parameters.R0 = 5\ninitial.R1 = "R0"\n'
DEFINES_BETA = 'parameters.R0 = 2\nparameters.beta = "R0*gamma"\n'


def warnings_of(lines, outputs=None, **keys):
    system = parse_system(Document.parse(SIR + lines, "m.toml"))
    study = Document.from_mapping({"outputs": outputs or {}, **keys}, "study")
    return shadowing_warnings(system, study)


@pytest.mark.parametrize("table", [TABLE, ""])
@pytest.mark.parametrize(("lines", "kind"), [(STATE, "state"), (INITIAL, "parameter")])
@pytest.mark.parametrize(
    "outputs",
    [
        {"R0": "R0"},
        {"y": {"value": "R₀", "unit": "R0"}},
        {"y": "R0 > 1"},
        {"y": "R0 - 1"},
        {"herd_immunity": "1 - 1/R0"},
        {"y": "R0*S/N"},
        {"Rv": "R0/(1 + gamma)"},
    ],
)
def test_a_count_called_r0_is_not_the_reproduction_number(lines, kind, table, outputs):
    (text,) = warnings_of(lines + table, outputs)
    assert f"the model's {kind} R0 here, not the basic reproduction number" in text
    assert "another name in m.toml" in text and ("add an [r0]" in text) == (not table)


@pytest.mark.parametrize("lines", [STATE, INITIAL])
@pytest.mark.parametrize("formula", ["final(R0)", "R0 + R1", "final(R1) - R0", "R0/N", "R0"])
def test_a_count_that_is_used_as_one(lines, formula):
    assert warnings_of(lines + TABLE, {"recovered": formula}) == []


@pytest.mark.parametrize(
    ("lines", "outputs", "count"),
    [
        (STATE + TABLE, {}, 1),
        (STATE, {}, 0),
        (STATE, {"R0": "R0", "R1": "R1"}, 0),
        (DEFINES_BETA + TABLE, {"R0": "R0"}, 0),
        (DEFINES_BETA + TABLE + 'initial.R1 = "N*(1 - 1/R0)"', {"R0": "R0"}, 0),
        (BETA + TABLE + "parameters.R0 = 3", {"R0": "R0"}, 1),
        (BETA + TABLE + 'parameters.R0 = "beta/gamma"', {"R0": "R0"}, 0),
        (BETA + TABLE + 'definitions.R0 = "beta*gamma"', {"R0": "R0"}, 1),
        (BETA + 'definitions.R0 = "beta*gamma"', {"R0": "R0"}, 0),
        (BETA + TABLE + 'definitions.R0 = "R1 + I"', {"R0": "R0"}, 1),
        (BETA + TABLE, {"R0": "R0", "y": "R0 > 1"}, 0),
        (BETA + TABLE, {"R0": "2*R0"}, 0),
    ],
)
def test_other_meanings_of_r0(lines, outputs, count):
    assert len(warnings_of(lines, outputs)) == count


def test_r0_no_longer_defines_a_beta_that_the_study_draws():
    assert len(warnings_of(DEFINES_BETA + TABLE, {"R0": "R0"}, inputs={"beta": [0, 1]})) == 1


@pytest.mark.parametrize("name", ["R0", "t", "pi"])
def test_a_built_in_hides_an_output(name):
    (text,) = warnings_of(BETA + TABLE, {name: "peak_time(I)", "y": f"{name} > 1"})
    assert f"not the output called {name}" in text


@pytest.mark.parametrize(
    ("own", "formula", "meaning"),
    [
        ("parameters.pi = 10", "1 + cos(2*pi*t/365)", "3.14159"),
        ('parameters."π" = 10', "sin(2*π*t)", "3.14159"),
        ("parameters.pi = 10", "1/sqrt(2*pi)", "3.14159"),
        ("parameters.pi = 10", "2*pi", None),
        ("parameters.pi = 3.1416", "cos(2*pi*t)", None),
        ("parameters.t = 0.1", "cos(2*pi*t)", "time"),
        ("parameters.t = 0.1", "t > 30", "time"),
        ('equations.t = "I"', "exp(-0.1*t)", "time"),
        ("parameters.t = 0.1", "max(t - 10, 0)", "time"),
        ("parameters.t = 0.1", "(1 - t)*step(t)", None),
        ('equations.t = "1"', "cos(t)", None),
        ('equations.e = "I"', "e^(-0.1*t)", "Euler"),
        ("parameters.e = 0.5", "(1 - e)*e^2*1e-3", None),
        ("parameters.e = 0.5", "e^-3", "Euler"),
        ("parameters.e = 2.71828", "e^(-t)", None),
    ],
)
def test_time_and_constants(own, formula, meaning):
    in_model = warnings_of(f'{own}\ndefinitions.beta = "{formula}"')
    for found in (in_model, warnings_of(BETA + own, {"y": formula})):
        assert [f"here, not {meaning}" in text for text in found] == ([True] if meaning else [])
    assert all(text.startswith("m.toml:10:") for text in in_model)


def test_a_hidden_function_is_an_error():
    with pytest.raises(InputError, match="hides the function; rename it"):
        warnings_of('parameters.exp = 1\ndefinitions.beta = "exp(-t)"')
