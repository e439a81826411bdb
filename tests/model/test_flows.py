import pytest
import sympy

from uq.errors import InputError
from uq.lint.run import lint_warnings
from uq.model.symbols import symbol

A, B, C, S, I, k, p = map(symbol, "ABCSIkp")
HEAD = "[parameters]\nk = 2\np = 0.25\n[flows]\n"


@pytest.mark.parametrize(
    ("flow", "expected"),
    [
        ("S -> I: k*S", {"S": -k * S, "I": k * S}),
        ("S→I:k*S", {"S": -k * S, "I": k * S}),
        ("-> S: k", {"S": k}),
        ("S ->: k*S", {"S": -k * S}),
        ("S -> 0: k*S", {"S": -k * S}),
        ("A + 2*B -> C: k*A*B^2", {"A": -k * A * B**2, "B": -2 * k * A * B**2, "C": k * A * B**2}),
        ("S + I -> 2*I: k*S*I", {"S": -k * S * I, "I": k * S * I}),
        ("A -> p*B + (1 - p)*C: A", {"A": -A, "B": p * A, "C": (1 - p) * A}),
    ],
)
def test_a_flow_gives_the_equations_of_its_ends(model, flow, expected):
    assert model(f'{HEAD}f = "{flow}"').equations == expected


def test_an_equation_adds_to_the_flows_and_may_use_their_names(model):
    system = model(f'{HEAD}f = "S -> I: k*S"\n[equations]\nI = "-p*I"\nC = "f"')
    assert system.equations == {"S": -k * S, "I": k * S - p * I, "C": k * S}
    assert system.written["I"] == symbol("f") - p * I


def test_the_gains_and_losses_of_transfers_cancel(shipped):
    system = shipped("seir_ages")
    assert sympy.Add(*system.equations.values()) == 0


@pytest.mark.parametrize(
    ("flow", "words"),
    [
        ("k*S", 'no "->"'),
        ("S -> I k*S", 'no ":"'),
        ("S -> I -> R: k", "more than one"),
        ("S <-> I: k", "both ways"),
        ("->: k", "no state on either side"),
        ("S -> S: k", "the same state at both ends"),
        ("S -> k: S", "in [parameters], so it is not a state"),
        ("S - I -> R: k", '"I" is not a state'),
        ("S -> 2 I: k", 'Did you mean "2*I"?'),
        ("S -> S*I: k", "A coefficient is a number"),
        ("S -> I: kk*S", 'unknown name "kk"'),
        ("S -> I:", "nothing is written"),
        ("S -> I: f", "depends on itself"),
    ],
)
def test_a_bad_flow_is_reported_at_its_line(model, flow, words):
    with pytest.raises(InputError, match=r"m\.toml:5: ") as error:
        model(f'{HEAD}f = "{flow}"')
    assert words in str(error.value)


def test_the_check_points_to_the_flow_that_can_empty_a_state_too_far(model):
    text = f'{HEAD}a = "S -> I: k*S*I"\nb = "I -> R: p*S"\nc = "I ->: k*I"\n[r0]\ninfected = "I"'
    (warning,) = lint_warnings(model(text), {})
    assert warning.startswith("m.toml:6: I can go negative")


def test_births_and_deaths_at_unequal_rates_are_not_taken_for_a_mistyped_transfer(model):
    flows = 'a = "S -> I: k*S*I"\nb = "I ->: k*I"\nc = "-> W: p*I"\nd = "W -> S: W"'
    assert lint_warnings(model(HEAD + flows), {}) == []


@pytest.mark.parametrize(
    ("lines", "start"),
    [
        ('a = "S -> I: k*I"\nb = "I -> R: p*I"', "m.toml:5: S can go negative"),
        ('a = "S -> I: k*S*I"\nb = "S -> V: 20"', "m.toml:6: S can go negative"),
        (
            'a = "I -> R: k*I"\n[equations]\nR = "k*I"',
            "m.toml:7: the equation for R repeats the flow a",
        ),
        (
            'a = "I -> R: k*I"\n[equations]\nI = "-(k + p)*I"',
            "m.toml:7: the equation for I repeats",
        ),
    ],
)
def test_a_likely_slip_is_warned_of_at_its_line(model, lines, start):
    assert lint_warnings(model(HEAD + lines), {})[0].startswith(start)
