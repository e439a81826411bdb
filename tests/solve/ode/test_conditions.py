import math

import numpy as np
import pytest

from uq.errors import InputError
from uq.model.functions import FUNCTIONS
from uq.runs import OK
from uq.solve.r0 import NextGeneration
from uq.symbolic.lambdify import parameter_values


@pytest.mark.parametrize(
    ("rate", "end", "expected"),
    [
        ("if(t > 5, sqrt(t - 5), 0)", 9, 16 / 3),
        ("if(t < 4, sqrt(4 - t), 0)", 9, 16 / 3),
        ("if(y > 5, sqrt(y - 5), 0)", 9, 16 / 3),
        ("if(y < 1, (1 - y)*log(1 - y), 0)", 2, -1 / 4),
        ("y > 1 and log(y - 1) > 0", 5, 3),
        ("t < 1 or t > 4", 5, 2),
        ("not t > 1 and t < 3", 5, 1),
        ("2*not(t > 1 or y > 3)", 5, 2),
        ("and(t > 1, t < 3, y > 2)", 5, 1),
        ("if(2, 3, 1/0)", 1, 3),
        ("floor(t)", 10.5, 50),
        ("ceil(y/2)", 5, 9),
        ("mod(t, 2)", 7, 6.5),
        ("mod(-t, 2)", 7, 7.5),
        ("sqrt(mod(t, 0.1))", 1, 10 * 0.1**1.5 / 1.5),
        ("200 < mod(t, 365) < 200.01", 3650, 0.1),
        ("mod(floor(t), 7) == 6", 700, 100),
        ("floor(1.001*sin(t))", math.pi, math.pi - 2 * math.asin(1 / 1.001)),
        ("exp(-(mod(t, 365) - 200)^2)", 3650, 10 * math.sqrt(math.pi)),
        ("max(0, 1 - abs(mod(t, 365) - 200)/3)", 7300, 60),
        ("max(0, 1 - abs(t - 365*floor(t/365) - 200)/3)", 7300, 60),
        ("sign(y - 1)", 5, 3),
    ],
)
def test_jumps_are_located(solve, either_solver, rate, end, expected):
    batch = solve(f'equations = {{ x = "{rate}", y = 1 }}', ["final(x)"], end)
    # The stiff solvers are less accurate at a corner, and at the root of y - 5.
    rtol = 1e-7 if either_solver == "lanes" else 1e-6
    assert batch.values["final(x)"] == pytest.approx(expected, rel=rtol), batch.status


def test_a_whole_number_is_not_lost_to_rounding(solve):
    times, outputs = [0, 48, 49, 98], ["floor(t/49)", "ceil(t/49)", "mod(t, 49)"]
    values = solve("equations.x = 0", outputs, 98, times=times).values
    assert [values[x][0].tolist() for x in outputs] == [[0, 0, 1, 2], [0, 1, 1, 2], [0, 48, 0, 0]]


def test_a_model_keeps_its_own_meaning_of_the_new_words(solve):
    names = ["if", "and", "or", "not", "in", "for", "sum", "floor", "mod", "tan", "increase"]
    model = "".join(f"parameters.{name} = {2**k}\n" for k, name in enumerate(names))
    model += f'equations.x = "{" + ".join(names)} + (not - if)*(and > 0 and or > 0)"'
    assert solve(model, ["final(x)"], 1).values["final(x)"] == pytest.approx(2**11 - 1 + 7)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_compiled_function_agrees_with_numpy(solve, name):
    sizes = np.array([1e-200, 1e-9, 0.01, 0.3, 0.99, 1, 1.0001, 2.5, 30, 700])
    x = np.concatenate([sizes, -sizes, [0]])
    model = 'parameters.a = 1\ninitial.x = "a"\nequations.x = 0'
    found = solve(model, {"y": f"final({name}(x))"}, 1, {"a": x}).values["y"]
    with np.errstate(all="ignore"):
        expected = FUNCTIONS[name].numeric(x)
    defined = np.isfinite(expected)
    assert found[defined] == pytest.approx(expected[defined], rel=2e-14, abs=0)
    assert np.isnan(found[~defined]).all()


@pytest.mark.parametrize("name", ["tan", "asin", "acos", "atan", "sinh", "cosh", "asinh", "atanh"])
def test_the_derivative_of_each_function_finds_a_peak(solve, name):
    function, grid = FUNCTIONS[name].numeric, np.linspace(0, 0.9, 900_001)
    values = -((function(grid) - function(0.5)) ** 2)
    output = {"top": f"peak_time(-({name}(x) - {name}(0.5))^2)"}
    found = solve("equations.x = 1", output, 0.9).values["top"]
    assert found == pytest.approx(grid[values.argmax()], abs=1e-6)


@pytest.mark.parametrize(
    ("infection", "expected"),
    [
        ("if(S + I > 0, b*S*I/(S + I), 0)", 2.5),
        ("if(I > 10, b/2, b)*S*I/100", 2.5),
        ("if(b > 0.4, b*S*I/200, b*S*I/100)", 1.25),
        ("ceil(I/10)*b*S*I/100", 2.5),
        ("b*S*I/100/(1 + floor(I))", 2.5),
    ],
)
def test_r0_takes_the_branch_of_a_rare_infection(system, infection, expected):
    model = system(f"""
        parameters.b = 0.5
        initial.S = 100
        flows = {{ infection = "S -> I: {infection}", recovery = "I -> R: 0.2*I" }}
        r0.infected = "I"
    """)
    found = NextGeneration(model)(parameter_values(model, {}, 1))
    assert (found.status[0], found.value[0]) == (OK, pytest.approx(expected))


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        ("1 if t > 2 else 0", "if(condition, a, b)"),
        ("if(t > 2, 1)", "if(condition, a, b)"),
        ("t > 1 && t < 2", '"and" or "or"'),
        ("t > 1 AND t < 2", "small letters"),
        ("not (t + 1) > 2", "the whole condition"),
        ("if(mod(t, 7) == 0, 1, 0)", "one instant"),
        ("t % 7", "mod(a, b)"),
        ("mod(t, 0)", "division by zero"),
        ("if(1 > 2, typo, 0)", 'unknown name "typo"'),
        ("asin(2)", "not a real number"),
        ("increase(x)", "for the outputs of a study"),
    ],
)
def test_a_bad_condition(system, rate, words):
    with pytest.raises(InputError) as error:
        system(f'equations.x = "{rate}"')
    assert words in str(error.value)
