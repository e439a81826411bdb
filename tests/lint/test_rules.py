from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.lint.examples import CORRECT, N4, POSTER, model
from tests.solve.r0.zoo import ZOO
from uq.lint.run import lint, lint_warnings
from uq.lint.unused import unused_names
from uq.model.load import load_system
from uq.symbolic.expand import sum_of_derivatives

MODELS = Path(__file__).parents[2] / "models"
SEIRS = (
    "S = L - beta*S*I/N - mu*S + omega*R; E = beta*I*S/N - (sigma + mu)*E; "
    "I = sigma*E - (gamma + mu + alpha)*I; R = gamma*I - (mu + omega)*R"
)
SIR = "S = -beta*S*I; I = beta*I*S - gamma*I; R = gamma*I"
SPLIT = CORRECT["split"][0]


def messages(system):
    return [fault.message for fault in lint(system, {})]


@pytest.mark.parametrize("path", sorted(MODELS.glob("*.toml")), ids=lambda path: path.stem)
def test_the_shipped_models_are_quiet(path):
    system = load_system(path)
    assert messages(system) == []
    assert not system.equations or list(unused_names(system, [])) == []


@pytest.mark.parametrize("listed", [True, False], ids=["with r0", "without"])
@pytest.mark.parametrize("name", CORRECT)
def test_correct_models_are_quiet(name, listed):
    equations, infected, *rest = (*CORRECT[name], "")[: max(2, len(CORRECT[name]))]
    assert messages(model(equations, infected * listed, *rest)) == []


@pytest.mark.parametrize("name", ZOO)
def test_models_with_a_known_r0_are_quiet(name):
    _, equations, values, *rest = ZOO[name]
    infected, initial, definitions = (*rest, *("I", "", "")[len(rest) :])
    assert messages(model(equations, infected, initial, definitions, values)) == []


@pytest.mark.parametrize("infected", ["E_s I_s E_p I_p", ""])
@pytest.mark.parametrize("values", ["", "; ".join(f"beta_{k} = 1e-5" for k in range(5))])
def test_the_posters_betas_are_caught_even_at_equal_values(infected, values):
    assert sorted(messages(model(POSTER, infected, values=values))) == [
        "E_s gains beta_2*I_p*S_s, but S_s does not lose it",
        "S_fr loses beta_1*I_s*S_fr, but E_p gains beta_3*I_s*S_fr",
        "S_fr loses beta_2*I_p*S_fr, but E_p gains beta_4*I_p*S_fr",
        "S_s loses beta_0*I_s*S_s, but E_s gains beta_1*I_s*S_s",
    ]


@pytest.mark.parametrize(
    ("equations", "right", "typed", "message"),
    [
        (SEIRS, "L - beta", "L + beta", "S and E both gain beta*I*S/N"),
        (SEIRS, "L - beta*S*I/N", "L", "E gains beta*I*S/N, but S does not lose it"),
        (SEIRS, "beta*I*S/N", "beta*I*S", "S loses beta*I*S/N, but E gains beta*I*S"),
        (SEIRS, "beta*I*S/N", "beta*E*S/N", "but E gains beta*E*S/N"),
        (SEIRS, "beta*I*S/N", "(1 - q)*beta*I*S/N", "but E gains beta*(1 - q)*I*S/N"),
        (SEIRS, "beta*I*S/N", "0", "S loses beta*I*S/N, but no state gains it"),
        (SEIRS, "I = sigma*E", "I = kappa*E", "E loses sigma*E, but I gains kappa*E"),
        (SEIRS, "I = sigma*E", "I = sigma*I", "E loses sigma*E, but I gains sigma*I"),
        (SEIRS, "I = sigma*E", "I = 2*sigma*E", "but I gains 2*sigma*E"),
        (SEIRS, "(mu + omega)*R", "(mu + 2*omega)*R", "R loses 2*omega*R, but S gains omega*R"),
        (SEIRS, "I = sigma*E", "I = 0", "nothing enters I"),
        (SEIRS, "(sigma + mu)*E", "(sigma + mu)*I", "E can go negative"),
        (SEIRS, "(sigma + mu)*E", "(sigma - mu)*E", "E grows by mu*E"),
        (SEIRS, "(sigma + mu)*E", "mu*E", "I gains sigma*E, but E does not lose it"),
        (SEIRS, "+ alpha", "- alpha", "I grows by alpha*I"),
        (SEIRS, "R = gamma*I", "R = gamma*E", "I loses gamma*I, but R gains gamma*E"),
        (SEIRS, "R = gamma*I", "R = 0", "nothing enters R, and it starts at 0"),
        (SEIRS, "+ omega*R", "+ theta*R", "R loses omega*R, but S gains theta*R"),
        (SEIRS, "+ omega*R", "- omega*R", "S can go negative: it loses omega*R"),
        (SEIRS, "- mu*S", "- mu", "S can go negative: it loses mu even when it is 0"),
        (SIR, "R = gamma*I", "R = delta*I", "I loses gamma*I, but R gains delta*I"),
        (SIR, "R = gamma*I", "R = -gamma*I", "R can go negative: it loses gamma*I"),
        (SIR, "- gamma*I", "+ gamma*I", "I and R both gain gamma*I"),
        (SIR, "S = -beta*S*I", "S = -beta*I", "S can go negative"),
        (SPLIT, "(1 - p)*s", "p*s", "E loses s*E, but I and A together gain 2*p*s*E"),
        (SPLIT, "(1 - p)*s", "s", "E loses s*E, but I and A together gain"),
    ],
)
def test_a_slip_is_caught(equations, right, typed, message):
    infected = {SEIRS: "E I", SIR: "I", SPLIT: "E I A"}[equations]
    rest = (
        infected,
        "S = 99; I = 1",
        N4 * (equations == SEIRS),
        "mu = 0.5; L = 0.1" * (equations == SEIRS),
    )
    assert messages(model(equations, *rest)) == []
    assert message in "\n".join(messages(model(equations.replace(right, typed, 1), *rest)))


def test_values_that_drive_a_state_negative():
    assert "A can go negative" in "\n".join(messages(model(SPLIT, "E I A", values="p = 1.2")))
    assert messages(model(SIR, "I", "S = 10 - k", values="k = 11")) == ["S starts below 0, at -1"]
    assert "loses h even when" in messages(model("x = r*x*(1 - x/K) - h"))[0]


def test_a_warning_shows_the_line_and_the_name():
    (warning,) = lint_warnings(model(SEIRS.replace("I = sigma", "I = kappa"), "E I", "", N4), {})
    where, line, carets, hint, *_ = warning.splitlines()
    assert where.startswith("model.toml:") and line[carets.index("^") : len(carets)] == "kappa"
    assert "make the equation for E lose kappa*E" in hint


def test_a_derived_parameter_keeps_its_name():
    system = model(SIR.replace("- gamma*I", "- gamma_1*I"), "I", values="gamma = 1/period")
    assert messages(system) == ["I loses gamma_1*I, but R gains gamma*I"]


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), max_size=8), st.integers(0, 4))
def test_any_network_of_transfers_is_quiet_until_one_is_mistyped(links, broken):
    links = [*((k, k + 1) for k in range(5)), *((a, b) for a, b in links if a != b)]

    def network(slip):
        terms = {x: [f"-m*x{x}"] for x in range(6)}
        for k, (a, b) in enumerate(links):
            terms[a].append(f"-rate_{k}*x{a}")
            terms[b].append(f"+rate_{99 if k == slip else k}*x{a}")
        return model("; ".join(f"x{x} = {' '.join(each)}" for x, each in terms.items()))

    assert messages(network(None)) == []
    assert sum_of_derivatives(network(None)) == "-m*(x0 + x1 + x2 + x3 + x4 + x5)"
    (found,) = messages(network(broken))
    assert f"x{broken + 1} gains rate_99*x{broken}" in found


def test_the_sum_of_derivatives():
    assert sum_of_derivatives(load_system(MODELS / "seir.toml")) == "0"
    assert sum_of_derivatives(model(SEIRS, "E I", "", N4)) == "L - alpha*I - mu*N"


def test_unused_names():
    system = model(
        "x = -k*x*f",
        initial="x = start",
        definitions="f = 2*a; idle = b*x; half = c/2",
        values="k = half; k2 = 1; when = 3; dose = 1; cost = 2",
        extra='[[events]]\nat = "when"\nset = { x = "x + dose" }',
    )
    found = {fault.message: fault.hint for fault in unused_names(system, [{"y": "1e5*cost*x"}])}
    assert list(found) == ["the parameter k2 is never used", "the definition idle is never used"]
    assert 'Is "k" typed' in found["the parameter k2 is never used"]
    assert len(list(unused_names(system, []))) == 3


@pytest.mark.parametrize("recovery", ["g", "h"])
def test_an_age_structure_too_large_to_multiply_out(recovery):
    ages, equations = range(12), []
    for a in ages:
        older = {x: f"k*{x}{a - 1}" if a else "0" for x in "SIR"}
        force = "b*(" + " + ".join(f"{1 + a * j % 5}*I{j}" for j in ages) + ")/N"
        equations += [
            f"S{a} = {older['S'] if a else 'B*N*(1 - N/K)'} - (k + c*N + {force})*S{a}",
            f"I{a} = {older['I']} + {force}*S{a} - (k + g + c*N)*I{a}",
            f"R{a} = {older['R']} + {recovery if a == 9 else 'g'}*I{a} - (k + c*N)*R{a}",
        ]
    total = "N = " + " + ".join(f"{x}{a}" for x in "SIR" for a in ages)
    system = model(";".join(equations), " ".join(f"I{a}" for a in ages), "", total)
    assert messages(system) == ["I9 loses g*I9, but R9 gains h*I9"] * (recovery == "h")


@pytest.mark.parametrize(
    ("name", "right", "typed", "message"),
    [
        ("binding", "+ 2*e*C", "+ e*C", "the reaction C -> A + B does not undo A + 2 B -> C"),
        ("binding", "-2*k", "-k", "the reaction C -> A + 2 B does not undo A + B -> C"),
        ("binding", "C = k*A", "C = q*A", "C gains q*A*B^2"),
        ("dimers", "+ 2*e*D", "+ e*D", "the reaction D -> M does not undo 2 M -> D"),
        ("scaled water", "r = gamma*i", "r = xi*i", "i loses gamma*i, but r gains i*xi"),
        ("scaled water", "xi*(i - w)", "xi*(w - i)", "w can go negative"),
        ("scaled water", "i = b*w*s", "i = c*w*s", "s loses b*s*w, but i gains c*s*w"),
        ("two waters", "I = S*(b*H + c*W)", "I = S*b*H", "S loses c*S*W, but no state gains it"),
        ("Erlang", "b*S*I - 2*s*E1", "b*S*I", "E2 gains 2*s*E1, but E1 does not lose it"),
        ("periods", "I = E/u", "I = E/v", "E loses E/u, but I gains E/v"),
        ("travel as fractions", "i2 = b*s2", "i2 = c*s2", "i2 gains c*i2*s2"),
        ("virus taken up", "E = b*T*V", "E = b*I*V", "T loses b*T*V, but no state gains it"),
        ("pairs", "W = b*Q", "W = 2*b*Q", "Q loses b*Q, but W gains 2*b*Q"),
        ("spores taken up", "L - b*S*W", "L + b*S*W", "S and I both gain b*S*W"),
    ],
)
def test_a_slip_is_caught_beside_an_uneven_flow(name, right, typed, message):
    equations, *rest = CORRECT[name]
    assert right in equations
    assert message in "\n".join(messages(model(equations.replace(right, typed, 1), *rest)))


@given(st.lists(st.integers(1, 4), min_size=2, max_size=5), st.booleans())
def test_a_cycle_is_quiet_if_it_conserves_a_weighted_sum(weights, reverse):
    terms = {x: [] for x in range(len(weights))}
    links = [(x, (x + 1) % len(weights)) for x in terms]
    for k, (a, b) in enumerate(links + [link[::-1] for link in links if reverse]):
        terms[a].append(f"-{weights[b]}*k{k}*x{a}")
        terms[b].append(f"+{weights[a]}*k{k}*x{a}")
    assert messages(model(";".join(f"x{x} = {' '.join(each)}" for x, each in terms.items()))) == []


def test_no_advice_makes_a_state_lose_what_it_does_not_hold():
    (fault,) = lint(model(SEIRS.replace("R = gamma*I", "R = gamma*E"), "E I", "", N4), {})
    assert fault.hint.endswith("Compare this equation with the one for I.")


def test_a_slip_at_one_end_of_an_unbalanced_contact_does_not_crash():
    equations, infected = CORRECT["infected eggs"]
    assert messages(model(equations.replace("(1 - p)*Y", "(1 - p)*I"), infected)) == []
