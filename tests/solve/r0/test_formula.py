from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.lint.examples import model
from tests.solve.r0.zoo import ZOO, draws, formula, zoo
from uq.model.display import as_text
from uq.model.load import load_system
from uq.solve.r0.formula.derive import closed_form, verified
from uq.solve.r0.formula.display import r0_lines
from uq.symbolic.lambdify import parameter_values

MODELS = Path(__file__).parents[3] / "models"
KINKED = {"harvest with a ceiling", "infection with a ceiling"}


@pytest.mark.parametrize("name", [name for name in ZOO if ZOO[name][2] and name not in KINKED])
def test_the_formula_is_the_known_one(name):
    generation = zoo(name)
    values = draws(generation, 10, spread=0.05, seed=3)
    r0, _ = closed_form(generation.system, {})(values)
    np.testing.assert_allclose(r0, formula(ZOO[name][0], values), rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "fixed", "r0", "conditions"),
    [
        ("pet", {}, 1.42077228, []),
        ("seiv", {}, 0.936657, ["B - d"]),
        ("release", {}, 1.222131, []),
        ("release", {"v": 0.146193}, 1, []),
        ("culling", {}, 0.009617, []),
    ],
)
def test_the_papers_have_formulas(name, fixed, r0, conditions):
    system = load_system(MODELS / f"rabies_{name}.toml")
    form = closed_form(system, {})
    assert form(parameter_values(system, fixed, 1))[0] == pytest.approx(r0, abs=1e-6)
    assert [as_text(each) for each in form.conditions] == conditions


def test_davao_has_the_posters_formula():
    survival = "c1*lambda/(c3 + gamma_R + lambda + m) + Lambda - c1 - c3 - gamma_S - m"
    lines = r0_lines(load_system(MODELS / "rabies_davao.toml"), {})
    assert lines[1] == (
        f"  R0 = beta*sigma*({survival})"
        "/(c2*(c3 + gamma_I + mu)*(c1 + c3 + gamma_E + m + sigma)*Lambda)"
    )
    assert lines[2].startswith(f"  It holds while {survival} > 0.")


def test_conditions_are_stated():
    def text(name):
        return "\n".join(r0_lines(zoo(name).system, {}))

    assert "while r - d > 0. Otherwise the population dies out" in text("logistic")
    assert "R0 = max(b*L/(g*m), c*L/(h*m))" in text("two strains, superinfection")
    assert "fails further from them" in text("Allee")
    assert r"\mathcal{R}_{0} = \frac{b}{g}" in text("closed SIR")


def test_a_wrong_formula_is_not_passed():
    generation = zoo("open")
    form = closed_form(generation.system, {})
    assert verified(form, generation, {}).trials == 200
    assert verified(replace(form, r0=form.r0 * 1.000001), generation, {}) is None


def test_three_groups_that_all_mix_have_no_formula():
    force = [" + ".join(f"b{i}{j}*I{j}" for j in range(3)) for i in range(3)]
    equations = "; ".join(f"I{i} = ({force[i]})*(1 - I{i}) - g*I{i}" for i in range(3))
    assert closed_form(model(equations, "I0 I1 I2"), {}) is None


def test_the_models_own_names_are_not_reused():
    system = model(
        "x = (K_11*x + b*y)*(1 - x) - g*x; y = (c*x + K_22*y)*(1 - y) - g*y", "x y", values="b = 2"
    )
    form = closed_form(system, {})
    assert {name.name for name in form.parts}.isdisjoint(system.parameters) and len(form.parts) == 4


LARVAE = "L = r*(S + I) - (m + u)*L; S = m*L - b*S*I - d*S; I = b*S*I - d*I"


@pytest.mark.parametrize(
    ("equations", "initial", "values", "expected"),
    [
        (LARVAE, "S = N; L = d*N/m", "r = d*(m + u)/m", "b*N/d"),
        (LARVAE, "S = N; L = J", "r = d*(m + u)/m", "b*(m*J + m*N + u*N)/(d*(d + m + u))"),
        ("S = h*X/v - k*S; X = k*v*S - h*X; I = b*S*I - g*I", "S = N", "", "b*h*N/(g*(h + k))"),
        ("L = 0.3*S - 0.6*L; S = 0.4*L - 0.2*S; I = b*S*I - g*I", "S = N; L = N/2", "", "b*N/g"),
        ("S = L - 0.013*S; I = b*S*I - (g + 0.14)*I", "", "", "b*L/(0.013*(g + 0.14))"),
    ],
)
def test_a_formula_holds_only_the_models_constants(equations, initial, values, expected):
    assert r0_lines(model(equations, "I", initial, values=values), {})[1] == f"  R0 = {expected}"


def test_a_number_stays_under_its_root():
    system = model("S = 0; I = b*S*Y - g*I; Y = c*I*(1 - Y) - h*Y", "I Y", "S = 20")
    assert r0_lines(system, {})[1] == "  R0 = sqrt(20*b*c/(g*h))"


@pytest.mark.parametrize("groups", ["12", "123"])
def test_groups_with_separable_mixing_give_a_sum(groups):
    """The model is that of van den Driessche and Watmough (2002), section 4.2."""

    def each(text, between):
        return between.join(text.replace("#", k) for k in groups)

    equations = (
        "I# = a#*S#*f - (d# + g#)*I#; S# = (1 - p#)*b# - (d# + h#)*S# + s#*R# - a#*S#*f;"
        "R# = p#*b# + g#*I# + h#*S# - (d# + s#)*R#"
    )
    system = model(each(equations, ";"), each("I#", " "), "", "f = " + each("l#*I#", "+"))
    term = "a#*b#*l#*(d# + s# - d#*p#)/(d#*(d# + g#)*(d# + h# + s#))"
    assert r0_lines(system, {})[1] == "  R0 = " + each(term, " + ")
