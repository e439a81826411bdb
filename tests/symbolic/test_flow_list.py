from pathlib import Path

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from tests.lint.examples import CORRECT, model
from uq.model.load import load_system
from uq.model.symbols import TIME, symbol
from uq.solve.r0 import NextGeneration
from uq.symbolic.flow_graph import FlowGraph
from uq.symbolic.flow_list import list_flows
from uq.symbolic.lambdify import vectorize

MODELS = Path(__file__).parents[2] / "models"
# Each flow is typed as "kind source>target: rate".
SHIPPED = {
    "sir_school": "incidence S>I: beta*S*I/N; transfer I>R: gamma*I",
    "seir": """birth >S: mu*(S + E + I + R); incidence S>E: beta*S*I/(S + E + I + R);
        transfer E>I: sigma*E; transfer I>R: gamma*I;
        death S>: mu*S; death E>: mu*E; death I>: mu*I; death R>: mu*R""",
    "rabies_culling": """birth >s: pi; incidence s>e: beta*s*i; transfer s>v: rho*s;
        transfer e>v: delta*e; transfer e>i: epsilon*e; transfer v>r: theta*v;
        transfer r>s: gamma*r; death s>: mu*s; death v>: mu*v; death r>: mu*r;
        death e>: (mu + c1)*e; death i>: (mu + alpha + c2)*i""",
    "rabies_seiv": """birth >S: B*(S + E + I + V)*(1 - (S + E + I + V)/C); incidence S>E: beta*I*S;
        transfer E>I: gamma*E; transfer S>V: g*eps*S; transfer E>V: g*eps*E; transfer V>S: l*V;
        death S>: d*S; death E>: d*E; death V>: d*V; death I>: (d + d_r)*I""",
    "rabies_release": """birth >S_d: Lambda_d; birth >S_s: (1 - v_s)*Lambda_s;
        birth >V_s: v_s*Lambda_s; incidence S_d>I_d: beta_ds*S_d*I_s;
        incidence S_s>I_s: beta_ss*S_s*I_s; transfer S_d>S_s: phi*S_d; transfer S_d>V_d: v_d*S_d;
        death S_d>: mu_d*S_d; death V_d>: mu_d*V_d; death I_d>: (mu_d + xi_d)*I_d;
        death S_s>: mu_s*S_s; death V_s>: mu_s*V_s; death I_s>: (mu_s + xi_s)*I_s""",
    "rabies_davao": """birth >S: Lambda*S*(1 - c2*S/N); incidence S>E: beta*S*I/N;
        transfer E>I: sigma*E; transfer S>R: c1*S; transfer E>R: c1*E; transfer R>S: lambda*R;
        transfer S>Y1: gamma_S*S; transfer E>Y1: gamma_E*E; transfer I>Y1: gamma_I*I;
        transfer R>Y1: gamma_R*R; transfer Y1>Y0: (1 - a)*p*Y1; transfer Y1>Y2: a*p*Y1;
        death S>: (m + c3)*S; death E>: (m + c3)*E; death R>: (m + c3)*R; death I>: (mu + c3)*I""",
    "rabies_pet": """birth >S_s: A_s; birth >S_fr: A_fr; birth >S_c: A_c;
        incidence S_s>E_s: (beta_1*I_s + beta_2*I_p)*S_s;
        incidence S_fr>E_p: (beta_3*I_s + beta_4*I_p)*S_fr;
        transfer E_s>I_s: sigma_s*E_s; transfer E_p>I_p: sigma_p*E_p;
        transfer S_s>R_s: k_s*S_s; transfer E_s>R_s: k_s*E_s; transfer R_s>S_s: lambda_s*R_s;
        transfer S_s>S_fr: alpha_1*S_s; transfer S_s>S_c: alpha_2*S_s;
        transfer E_s>R_p: k_s*alpha_3*E_s; transfer S_fr>S_s: omega*S_fr;
        transfer S_fr>S_c: pi_1*S_fr; transfer S_c>S_fr: pi_2*S_c;
        transfer S_fr>R_p: k_p*S_fr; transfer S_c>R_p: k_p*S_c; transfer E_p>R_p: k_p*E_p;
        transfer R_p>S_fr: lambda_p*R_p; transfer R_p>S_c: lambda_p*R_p;
        death S_s>: m_s*S_s; death E_s>: m_s*E_s; death R_s>: m_s*R_s; death I_s>: mu*I_s;
        death S_fr>: m_p*S_fr; death S_c>: m_p*S_c; death E_p>: m_p*E_p; death R_p>: m_p*R_p;
        death I_p>: mu*I_p""",
}


def assert_flows(system, expected):
    flows = list_flows(FlowGraph(system, {}, inline_derived=False))
    found = {f"{f.kind} {f.source or ''}>{f.target or ''}": f.rate for f in flows}
    rates = dict(map(str.strip, flow.split(":")) for flow in expected.split(";"))
    assert len(found) == len(flows) and sorted(found) == sorted(rates)
    names = {x.replace("lambda", "lam"): symbol(x) for x in (*system.parameters, *system.states)}
    for key, text in rates.items():
        rate = sympy.sympify(text.replace("lambda", "lam"), names, rational=True)
        assert sympy.cancel(found[key] - rate) == 0, key


@pytest.mark.parametrize("name", SHIPPED)
def test_the_flows_of_a_shipped_model(name):
    assert_flows(load_system(MODELS / f"{name}.toml"), SHIPPED[name])


@pytest.mark.parametrize("name", SHIPPED)
def test_incidence_is_what_r0_counts_as_new_infections(name):
    system = load_system(MODELS / f"{name}.toml")
    flows = list_flows(FlowGraph(system, {}, inline_derived=False))
    incidence = {flow.target.name: flow.rate for flow in flows if flow.kind == "incidence"}
    new = NextGeneration(system).new_infections
    assert incidence.keys() == new.keys()
    assert all(sympy.cancel(incidence[x] - new[x]) == 0 for x in new)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (
            ("E = -s*E; C = s*E; I = p*s*E - g*I; A = (1 - p)*s*E - g*A", "E I A"),
            "transfer E>I: p*s*E; transfer E>A: (1 - p)*s*E; production >C: s*E;"
            "death I>: g*I; death A>: g*A",
        ),
        (
            ("T = -b*T*V; I = b*T*V - d*I; V = n*d*I - b*T*V", "I V", "", "", "n = 100"),
            "incidence T>I: b*T*V; death I>: d*I; production >V: n*d*I; death V>: b*T*V",
        ),
        (
            ("S = -c*S*W; I = c*S*W - 0.2*I; W = 0.1*I - 0.3*W; R = 0.2*I", "I W"),
            "incidence S>I: c*S*W; transfer I>R: 0.2*I; production >W: 0.1*I; death W>: 0.3*W",
        ),
        (
            ("S = m - q*m*I - b*S*I - m*S; E = b*S*I + q*m*I - s*E; I = s*E - m*I", "E I"),
            "birth >S: m - q*m*I; birth >E: q*m*I; incidence S>E: b*S*I; transfer E>I: s*E;"
            "death S>: m*S; death I>: m*I",
        ),
        (("I = b*I*(1 - I) - g*I", "I"), "incidence >I: b*I*(1 - I); death I>: g*I"),
        (("S = -b*S*I; I = b*S*I - (1 - q)*g*I",), "incidence S>I: b*S*I; death I>: (1 - q)*g*I"),
        (
            (
                "S = (1 - p)*m*N - b*S*I - m*S; I = b*S*I - m*I; R = p*m*N - m*R",
                *("I", "", "N = S + I + R"),
            ),
            "birth >S: (1 - p)*m*(S + I + R); birth >R: p*m*(S + I + R); incidence S>I: b*S*I;"
            "death S>: m*S; death I>: m*I; death R>: m*R",
        ),
        (
            ("S = -(b + q*(1 - b))*S*I; I = b*(1 - q)*S*I; Q = q*(1 - b)*S*I; H = b*q*S*I", "I H"),
            "incidence S>I: b*(1 - q)*S*I; transfer S>Q: q*(1 - b)*S*I; incidence S>H: b*q*S*I",
        ),
        (
            ("S = -b*(1 - P)*S*I; I = b*(1 - P)*S*I; P = a*I", "I"),
            "incidence S>I: b*(1 - P)*S*I; production >P: a*I",
        ),
        (
            ("I = -g*I; A = -g*A; W = x*(I + A) - d*W", "I A W"),
            "death I>: g*I; death A>: g*A; production >W: x*(I + A); death W>: d*W",
        ),
    ],
    ids=[
        *("split and counter", "burst", "numbers", "vertical", "S left out", "no r0 table"),
        *("vaccinated at birth", "tracing", "caution", "shedding by two"),
    ],
)
def test_the_kinds_of_flow(arguments, expected):
    assert_flows(model(*arguments), expected)


@pytest.mark.parametrize("name", CORRECT)
def test_the_flows_add_up_to_the_equations(name):
    system = model(*CORRECT[name])
    graph = FlowGraph(system, {})
    flows = list_flows(graph)
    rng = np.random.default_rng(0)
    point = graph.values | {x: rng.uniform(0.1, 1) for x in (TIME, *graph.equations)}
    rates = vectorize([flow.rate for flow in flows], point)(*point.values())
    signs = [[(f.target == x) - (f.source == x) for f in flows] for x in graph.equations]
    expected = vectorize(graph.equations.values(), point)(*point.values())
    np.testing.assert_allclose(np.dot(signs, rates), expected, rtol=1e-9, atol=1e-12)


@given(st.sets(st.permutations(range(5)).map(lambda order: tuple(order[:2])), min_size=1))
def test_any_network_of_transfers_is_recovered(links):
    terms = {x: [f"-m*x{x}"] for x in range(5)}
    for a, b in links:
        terms[a].append(f"-k{a}{b}*x{a}")
        terms[b].append(f"+k{a}{b}*x{a}")
    system = model("; ".join(f"x{x} = {' '.join(each)}" for x, each in terms.items()))
    transfers = [f"transfer x{a}>x{b}: k{a}{b}*x{a}" for a, b in links]
    assert_flows(system, ";".join([*transfers, *(f"death x{x}>: m*x{x}" for x in terms)]))
