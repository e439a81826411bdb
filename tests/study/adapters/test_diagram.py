"""The boxes and arrows that a model's diagram has."""

# ruff: noqa: E501

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.lint.examples import CORRECT, model
from uq.files.toml.document import Document
from uq.model.load import load_system, parse_system
from uq.model.symbols import TIME
from uq.study.adapters.diagram import diagram_record
from uq.symbolic.expand import derived_formulas
from uq.symbolic.lambdify import vectorize

MODELS = Path(__file__).parents[3] / "models"

AGES = """
    groups = {age = ["0-4", "5-74", "75+"], stage = 3}
    r0 = {infected = ["I"]}
    [parameters]
    q = 0.04
    g = 0.2
    b = 1
    "a[age]" = 0.1
    "N[age]" = [2000, 6000, 2000]
    "C[age, age]" = [[8, 3, 1], [1, 7, 1], [1, 3, 4]]
    [definitions]
    "force[age]" = "q * sum(C[age, j] * I[j] / N[j] for j in age)"
"""
PLAIN = "parameters = {b = 0.5, g = 0.2, k = 1, m = 0.1, p = 0.3, s = 0.4, xi = 2}\n"

# name: (the model file, its arrows)
CASES = {
    "shares, births and deaths": (
        PLAIN
        + """
        definitions = {N = "S + E + I + A"}
        r0 = {infected = ["E", "I", "A"]}
        [flows]
        birth = "-> S: m*N"
        infection = "S -> E: b*S*I/N"
        onset = "E -> p*I + (1 - p)*A: s*E"
        death = "I ->: m*I"
        killing = "I ->: k*I"
        """,
        "-> S: m*N; S -> E: b*S*I/N; E -> I: p*s*E; E -> A: s*(1 - p)*E; I ->: (k + m)*I",
    ),
    "reactions": (
        PLAIN
        + """
        [flows]
        binding = "A + 2*B -> C: k*A*B^2"
        division = "C -> 2*D: g*C"
        """,
        "A -> @4:; B -> @4: 2*k*A*B^2; @4 -> C: k*A*B^2; C -> @5: g*C; @5 -> D: 2*g*C",
    ),
    "a state at both ends, and production": (
        PLAIN
        + """
        r0 = {infected = ["I", "W"]}
        [flows]
        infection = "S + I -> 2*I: b*S*I"
        shedding = "I -> I + W: xi*I"
        counting = "-> C: p*infection"
        growth = "S -> 2*S: k*S"
        """,
        "S -> I: b*S*I; I => W: xi*I; S => C: p*infection; -> S: k*S",
    ),
    "flows and equations": (
        PLAIN
        + """
        flows = {infection = "S -> I: b*S*W", recovery = "I -> R: g*I"}
        equations = {W = "xi*I - k*W", C = "infection", R = "-s*R", S = "s*R - m*S"}
        r0 = {infected = ["I", "W"]}
        """,
        "S -> I: b*S*W; I -> R: g*I; I => W: xi*I; W ->: k*W; S => C: infection; R -> S: s*R; S ->: m*S",
    ),
    "ages": (
        AGES
        + """
        [flows]
        birth = "-> S[0-4]: b"
        "infection[age]" = "S[age] -> I[age]: force[age]*S[age]"
        "recovery[age]" = "I[age] -> R[age]: g*I[age]"
        "recovery[75+]" = "I[75+] -> R[75+]: q*I[75+]"
        "ageing[age]" = "S[age] -> S[age + 1]: a[age]*S[age]"
        "shedding[age]" = "-> W: q*I[age]"
        """,
        """-> S: b (→ S[0-4]); S -> I: force[age]*S[age]; I -> R: g*I[age] (except recovery[75+]);
        I -> R: q*I[75+] (I[75+] → R[75+]); S -> S: a[age]*S[age] (S[age] → S[age + 1]); I => W: q*I[age]""",
    ),
    "Erlang stages": (
        PLAIN
        + """
        groups = {stage = 3}
        r0 = {infected = ["E", "I"]}
        [flows]
        infection = "S -> E[1]: b*S*I"
        "progress[stage]" = "E[stage] -> E[stage + 1]: 3*s*E[stage]"
        onset = "E[3] -> I: 3*s*E[3]"
        """,
        "S -> E: b*S*I (S → E[1]); E -> E: 3*s*E[stage] (E[stage] → E[stage + 1]); E -> I: 3*s*E[3] (E[3] → I)",
    ),
    "indexed equations": (
        AGES
        + """
        [equations]
        "S[age]" = "-force[age]*S[age]"
        "I[age]" = "force[age]*S[age] - g*I[age]"
        "R[age]" = "g*I[age] - b*R[age] + b*R[age - 1]"
        W = "q*sum(I) - b*W"
        """,
        """S -> I: force[age]*S[age]; I -> R: g*I[age]; R -> R: b*R[age] (R[age] → R[age + 1]);
        R ->: b*R[75+] (R[75+] →); I => W: q*I[age]; W ->: b*W""",
    ),
    "movement in indexed equations": (
        AGES
        + """
        [equations]
        "I[age]" = "sum(C[j, age]*I[j] - C[age, j]*I[age] for j in age)"
        """,
        "I -> I: C[0-4, 5-74]*I[0-4] (e.g. I[0-4] → I[5-74])",
    ),
    "conditions": (
        PLAIN + 'flows.treatment = "I -> R: (I > k)*g*I*if(t > s, 1, p)"',
        "I -> R: g*if(t > s, 1, p)*I*(k < I)",
    ),
    "a sum inside an equation": (
        AGES
        + """
        [equations]
        "S[age]" = "-q*S[age]*sum(I)"
        "I[age]" = "q*S[age]*sum(I) - g*I[age]"
        """,
        "S -> I: q*S[age]*sum(I); I ->: g*I[age]",
    ),
}


def system_of(text):
    return parse_system(Document.parse(text, "model.toml"))


def arrows(diagram):
    """Return each arrow as text. A dashed arrow is =>."""
    assert diagram.boxes, diagram.omitted
    return sorted(
        f"{x.source} {'=>' if x.dashed else '->'} {x.target}".strip()
        + f": {x.label}".rstrip()
        + (f" ({x.note})" if x.note else "")
        for x in diagram.arrows
    )


def listed(text):
    return sorted(map(str.strip, text.split(";")))


@pytest.mark.parametrize("name", CASES)
def test_the_arrows_of_declared_and_grouped_models(name):
    text, expected = CASES[name]
    assert arrows(diagram_record(system_of(text))) == listed(expected)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "seir",
            """-> S: mu*N; S -> E: beta*S*I/N; E -> I: sigma*E; I -> R: gamma*I;
            S ->: mu*S; E ->: mu*E; I ->: mu*I; R ->: mu*R""",
        ),
        (
            "rabies_seiv",
            """-> S: B*N*(1 - N/C); S -> E: beta*S*I; E -> I: gamma*E; S -> V: eps*g*S; E -> V: eps*g*E;
            V -> S: l*V; S ->: d*S; E ->: d*E; I ->: (d + d_r)*I; V ->: d*V""",
        ),
    ],
)
def test_inferred_rates_keep_the_names_of_the_model(name, expected):
    diagram = diagram_record(load_system(MODELS / f"{name}.toml"))
    assert arrows(diagram) == listed(expected)
    assert [box.name for box in diagram.boxes if box.infected] == ["E", "I"]


def test_production_comes_from_each_state_that_causes_it():
    diagram = diagram_record(model("E = -s*E; I = s*E; W = a*E + c*I - d*W", "E I W"))
    assert arrows(diagram) == listed("E -> I: s*E; E => W: a*E; I => W: c*I; W ->: d*W")


@pytest.mark.parametrize("name", CORRECT)
def test_the_labels_add_up_to_the_equations(name):
    """The labels are read back by the model loader, so this checks the text that users see."""
    system = model(*CORRECT[name])
    diagram = diagram_record(system)
    terms = {box.name: ["0"] for box in diagram.boxes}
    for arrow in (arrow for arrow in diagram.arrows if arrow.label):
        terms.get(arrow.target, []).append(f"({arrow.label})")
        terms.get("" if arrow.dashed else arrow.source, []).append(f"-({arrow.label})")
    _, infected, initial, definitions, *rest = (*CORRECT[name], "", "", "")[:5]
    equations = "; ".join(f"{x} = {' + '.join(terms[x])}" for x in system.states)
    again = model(
        equations, infected, initial, "; ".join([definitions, *diagram.long_rates]), *rest
    )
    names = sorted({x for rate in system.equations.values() for x in rate.free_symbols}, key=str)
    point = {x: 0.3 + 0.037 * place for place, x in enumerate(names)}
    assert values(again, point) == pytest.approx(values(system, point), abs=1e-8)


def values(system, point):
    derived = derived_formulas(system)
    rates = [rate.subs(derived).subs(derived) for rate in system.equations.values()]
    point = {x: 0.3 for rate in rates for x in (TIME, *rate.free_symbols)} | point
    return [float(x) for x in np.ravel(vectorize(rates, point)(*point.values()))]


def test_a_long_rate_gets_a_name_that_the_model_does_not_use():
    rate = "contact*S*(early*I + late*I^2)/(1 + crowding*I)"
    inferred = diagram_record(model(f"S = -{rate}; I = {rate} - f1*I"))
    assert arrows(inferred) == listed("S -> I: f_2; I ->: f1*I")
    assert re.fullmatch(r"f_2 = contact\*S\*\(.*\)/\(crowding\*I \+ 1\)", *inferred.long_rates)
    names = "parameters = {contact = 1, early = 1, late = 1, crowding = 1}\n"
    declared = diagram_record(system_of(f'{names}flows.infection = "S -> I: {rate}"'))
    assert arrows(declared) == ["S -> I: infection"]
    assert declared.long_rates == [inferred.long_rates[0].replace("f_2", "infection")]


def test_a_grouped_state_is_one_box():
    boxes = diagram_record(system_of(CASES["ages"][0])).boxes
    assert [(box.name, box.groups, box.infected) for box in boxes] == [
        ("S", ["age (3)"], False),
        ("I", ["age (3)"], True),
        ("R", ["age (3)"], False),
        ("W", [], False),
    ]


def test_declared_flows_are_not_read_element_by_element():
    system = system_of(CASES["ages"][0])
    unusable = replace(system, equations=dict.fromkeys(system.states), written={})
    assert diagram_record(unusable) == diagram_record(system)


def test_large_equations_are_not_matched():
    text = """
        groups = {patch = 60}
        equations = {"I[patch]" = "sum(I)*(1 - I[patch])"}
    """
    assert "too large to infer the flows" in diagram_record(system_of(text)).omitted
