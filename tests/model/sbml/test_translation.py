"""Small SBML models, against their closed forms."""

import math

import numpy as np
import pytest

import uq

TIMES = np.array([0.0, 0.5, 2.0])
CELL = '<compartment id="V" size="2"/>'
CLOCK = '<rateRule variable="x">{1}</rateRule>'


def reaction(law, reactant="S", product="", share='stoichiometry="1"', local=""):
    products = f'<speciesReference species="{product}" {share}/>'
    return f"""<reaction id="R">
        <listOfReactants><speciesReference species="{reactant}" stoichiometry="1"/>
        </listOfReactants>
        {f"<listOfProducts>{products}</listOfProducts>" if product else ""}
        <kineticLaw>{{{law}}}{local}</kineticLaw></reaction>"""


def event(trigger, changes, options="", trigger_options=""):
    sets = (
        f'<eventAssignment variable="{k}">{{{x}}}</eventAssignment>' for k, x in changes.items()
    )
    return f"""<event {options}><trigger {trigger_options}>{{{trigger}}}</trigger>
        <listOfEventAssignments>{"".join(sets)}</listOfEventAssignments></event>"""


def parameters(**values):
    return "".join(f'<parameter id="{name}" value="{x}"/>' for name, x in values.items())


@pytest.mark.parametrize(
    ("attributes", "start", "rate"),
    [
        ('initialAmount="6"', 3, 0.5),
        ('initialConcentration="6"', 6, 0.5),
        ('initialAmount="6" hasOnlySubstanceUnits="true"', 6, 1),
        ('initialConcentration="6" hasOnlySubstanceUnits="true"', 12, 1),
        ('initialAmount="6" conversionFactor="three"', 3, 1.5),
    ],
)
def test_each_kind_of_species_quantity(sbml, solve, attributes, start, rate):
    species = f'<species id="S" compartment="V" {attributes}/>'
    path = sbml(CELL + species + parameters(three=3) + reaction("S"))
    assert solve(path, "S", TIMES) == pytest.approx(start * np.exp(-rate * TIMES))
    assert solve(path, "R", TIMES, S_start=1) == pytest.approx(np.exp(-rate * TIMES))


def test_a_growing_compartment_dilutes_even_a_boundary_species(sbml, solve):
    path = sbml(f"""<compartment id="V" size="2" constant="false"/>
        <species id="S" compartment="V" initialConcentration="3" boundaryCondition="true"/>
        <species id="P" compartment="V" initialAmount="0"/> <parameter id="slope"/>
        <rateRule variable="V">{{1}}</rateRule>
        <assignmentRule variable="slope">{{rateOf(P)}}</assignmentRule>
        {reaction("S*V", product="P")}""")
    assert solve(path, "S", TIMES) == pytest.approx(6 / (2 + TIMES))
    assert solve(path, "P", TIMES) == pytest.approx(6 * TIMES / (2 + TIMES))
    assert solve(path, "slope", TIMES) == pytest.approx(12 / (2 + TIMES) ** 2)


def test_local_parameters_functions_and_a_changing_stoichiometry(sbml, solve):
    local = '<listOfLocalParameters><localParameter id="k" value="4"/></listOfLocalParameters>'
    path = sbml(f"""<functionDefinition id="f">{{lambda(k, S, k - S)}}</functionDefinition> {CELL}
        <species id="S" compartment="V" initialAmount="2" boundaryCondition="true"/>
        <species id="P" compartment="V" initialAmount="0"/> {parameters(k=100)}
        <assignmentRule variable="n">{{time}}</assignmentRule>
        {reaction("f(k, 2 - S)", product="P", share='id="n"', local=local)}""")
    assert solve(path, "P*V", TIMES) == pytest.approx(3 * TIMES**2 / 2)
    assert solve(path, "P*V", TIMES, R_k=2) == pytest.approx(TIMES**2 / 2)


def test_level_2_with_stoichiometry_math_in_another_encoding(tmp_path, solve):
    math_ = '<math xmlns="http://www.w3.org/1998/Math/MathML"><cn>3</cn></math>'
    text = f"""<?xml version="1.0" encoding="UTF-16"?>
        <sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
        <model name="Größe"><listOfCompartments>{CELL}</listOfCompartments>
        <listOfSpecies><species id="P" compartment="V" initialAmount="0"/></listOfSpecies>
        <listOfReactions><reaction id="R"><listOfProducts><speciesReference species="P">
        <stoichiometryMath>{math_}</stoichiometryMath></speciesReference></listOfProducts>
        <kineticLaw>{math_}</kineticLaw></reaction></listOfReactions></model></sbml>"""
    (path := tmp_path / "模型.xml").write_text(text, encoding="utf-16")
    assert uq.load_model(path).name == "Größe"
    assert solve(path, "P", TIMES) == pytest.approx(4.5 * TIMES)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("a - (a - 1) - -a", -6),
        ("a/(2*a)/(a/2)", -1 / 7),
        ("a^2 + (-2)^2 + 2^(3^2) + (2^3)^2", 629),
        ("quotient(a, 2) + 10*rem(a, 2)", -13),
        ("root(3, -a) + log(2, 8) + log10(100) + sqrt(4)", 7 ** (1 / 3) + 7),
        ("arcsec(a) + arccoth(a)", math.acos(-1 / 7) + math.atanh(-1 / 7)),
        (
            "piecewise(1, xor(a < 0, a < 1, a < 2), 2) + piecewise(10, implies(a < 0, a > 0), 20)",
            21,
        ),
        ("piecewise(1, a > 0, 2, !(a > 0) && true)", 2),
        ("factorial(4) + max(a, 1, 2) + avogadro/1e23 + exponentiale", 32.02214179 + math.e),
    ],
)
def test_mathematics(sbml, formula, value):
    assignment = f'<initialAssignment symbol="b">{{{formula}}}</initialAssignment>'
    model = uq.load_model(sbml(parameters(a=-7, b="INF") + assignment))
    assert model.parameters["b"] == pytest.approx(value)


def test_a_run_fails_where_no_piece_applies(sbml):
    rule = '<rateRule variable="x">{piecewise(1, time < 1)}</rateRule>'
    model = uq.load_model(sbml(parameters(x=0) + rule))
    assert model.simulate([0.5])["x"].item() == pytest.approx(0.5)
    with pytest.raises(uq.StudyError, match="not a finite number"):
        model.simulate([2])


def test_an_id_is_renamed_only_if_the_built_in_is_needed(sbml, solve):
    rule = '<assignmentRule variable="y">{%s}</assignmentRule>'
    assert solve(sbml(parameters(t=3, y=0) + rule % "2*t"), "y + t", [1]) == pytest.approx(9)
    path = sbml(parameters(t=3, y=0) + rule % "t*time")
    with pytest.warns(uq.UQWarning, match='m.xml:2: parameter "t": it is called t_'):
        uq.load_model(path)
    assert solve(path, "y", TIMES) == pytest.approx(3 * TIMES)
    assert solve(path, "final(y)", TIMES, t_=5) == pytest.approx(10)


def test_an_event_does_not_repeat_an_initial_assignment(sbml, solve):
    assignment = '<initialAssignment symbol="b">{2*a}</initialAssignment>'
    path = sbml(parameters(a=1, b=0, x=0) + assignment + CLOCK + event("x > 1", {"a": "5"}))
    assert solve(path, "a + b", TIMES) == pytest.approx([3, 3, 7])
    assert solve(path, "a + b", TIMES, a_start=2) == pytest.approx([6, 6, 9])


@pytest.mark.parametrize(
    ("trigger", "initial", "counts"),
    [
        ("time >= 0", "true", [0, 0, 0]),
        ("time >= 0", "false", [1, 1, 1]),
        ("time > 0", "true", [0, 1, 1]),
        ("time/2 > 0", "true", [0, 1, 1]),
        ("is_late == 1", "true", [0, 1, 1]),
        ("clock > 0", "true", [0, 1, 1]),
        ("time > 0.5", "true", [0, 0, 1]),
        ("time >= 0.5", "true", [0, 1, 1]),
        ("time == 0.25 || time == 1", "true", [0, 1, 2]),
        ("time == 0.3*(n + 1)", "true", [0, 1, 6]),
    ],
)
def test_triggers_of_time(sbml, solve, trigger, initial, counts):
    rule = '<assignmentRule variable="clock">{time}</assignmentRule>'
    rule += '<assignmentRule variable="is_late">{piecewise(1, clock > 0, 0)}</assignmentRule>'
    counting = event(trigger, {"n": "n + 1"}, trigger_options=f'initialValue="{initial}"')
    assert (
        solve(sbml(parameters(n=0, clock=0, is_late=0) + rule + counting), "n", TIMES).tolist()
        == counts
    )


@pytest.mark.parametrize(
    ("from_trigger", "persistent", "expected"),
    [("true", "true", 1), ("false", "true", 5), ("true", "false", 0)],
)
def test_simultaneous_events(sbml, solve, from_trigger, persistent, expected):
    options = f'useValuesFromTriggerTime="{from_trigger}"', f'persistent="{persistent}"'
    events = event("x > 1", {"a": "5"}) + event("x > 1 && a < 2", {"b": "a"}, *options)
    assert solve(sbml(parameters(a=1, b=0, x=0) + CLOCK + events), "b", [2]) == [expected]


def test_an_event_that_changes_a_size_keeps_amounts(sbml, solve):
    path = sbml(f"""<compartment id="V" size="2" constant="false"/>
        <species id="S" compartment="V" initialConcentration="4"/>
        <species id="x" compartment="V" initialConcentration="0"/>
        {CLOCK} {event("time >= 1", {"V": "8"})}""")
    assert solve(path, "S", TIMES) == pytest.approx([4, 4, 1])
    assert solve(path, "x", TIMES) == pytest.approx([0, 0.5, 1.25])


def sis(sbml, beta=0.5):
    notes = '<notes><p xmlns="http://www.w3.org/1999/xhtml">Bites &lt;b&gt; a day</p></notes>'
    recovery = reaction("V*0.25*I", "I", "S").replace('"R"', '"recovery"')
    return sbml(f"""{CELL}
        <species id="S" name="Healthy dogs" compartment="V" initialConcentration="99"/>
        <species id="I" compartment="V" initialConcentration="1"/>
        <parameter id="beta" name="contact rate" units="hertz" value="{beta}">{notes}</parameter>
        {reaction("V*beta*S*I/(S + I)", "S", "I")} {recovery}""")


def test_a_study_supplies_r0_and_the_report_has_the_labels(sbml, tmp_path):
    study = uq.Study(model=str(sis(sbml)), r0={"infected": ["I"]}, simulate={})
    results = study.run(tmp_path / "out", jobs=1, quiet=True)
    assert results["simulate"]["value"].item() == pytest.approx(2)
    assert not results.warnings
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    for text in ("Healthy dogs", "hertz", "contact rate: Bites &lt;b&gt; a day"):
        assert text in page
    sis(sbml, beta=0.75)
    assert study.evaluate({"S_start": [50]})["R0"].item() == pytest.approx(3)


def test_an_error_in_the_r0_table_of_a_study_points_to_the_study(sbml, tmp_path):
    sis(sbml)
    (path := tmp_path / "s.toml").write_text('model = "m.xml"\n[r0]\ninfected = ["J"]', "utf-8")
    with pytest.raises(uq.InputError, match=r's\.toml:3: "J" is not a state'):
        uq.load_study(path)
    with pytest.raises(uq.InputError, match=r"\[r0\] needs a model file"):
        uq.Study(model=lambda x=1: x, r0={"infected": ["I"]})


def test_a_study_replaces_the_r0_table_of_a_loaded_model(tmp_path):
    (path := tmp_path / "m.toml").write_text(
        'flows = {a = "S -> I: S*I", b = "I -> S: I"}\ninitial = {S = 2}\n'
        'r0 = {infected = ["I"], disease_free = {S = 5}}',
        encoding="utf-8",
    )
    study = uq.Study(model=uq.load_model(path), r0={"infected": ["I"]}, simulate={})
    assert study.run(jobs=1, quiet=True)["simulate"]["value"].item() == pytest.approx(2)


def test_an_assumed_size_or_initial_value_gives_a_warning(sbml):
    path = sbml('<compartment id="V"/><species id="S" compartment="V"/>' + reaction("-2"))
    with pytest.warns(uq.UQWarning, match="it has no value") as caught:
        model = uq.load_model(path)
    assert len(caught) == 2
    assert model.simulate([3])["S"].item() == pytest.approx(6)


@pytest.mark.parametrize("test", ["time > T", "time/49 >= T/49", "time == T"])
def test_a_trigger_of_time_that_still_holds_is_not_cancelled(sbml, test):
    second = event(f"{test} && a < 9", {"b": "1"}, trigger_options='persistent="false"')
    path = sbml(parameters(a=1, b=0, T=1) + event(test, {"a": "5"}) + second)
    study = uq.Study(model=str(path), outputs={"b": "final(b)"}, time={"end": 10})
    assert (study.evaluate({"T": np.linspace(0.1, 9, 200)})["b"] == 1).all()
