import numpy as np
import pytest
from scipy.integrate import solve_ivp

import uq
from tests.lint.examples import model

SIR = "S = -b*S*I/N; I = b*S*I/N - g*I; R = g*I"


def table(*arguments, **keys):
    return uq.Model(model(*arguments, **keys)).equilibria()


def kinds(frame):
    return (frame["kind"] + " " + frame["stability"]).tolist()


@pytest.mark.parametrize(("b", "size"), [(0.3, 1e-6), (2, 1), (50, 1e9)])
def test_a_conserved_total_leaves_no_zero_eigenvalue(b, size):
    equations = "S = m*N - b*S*I/N - m*S; I = b*S*I/N - (g + m)*I; R = g*I - m*R; C = b*S*I/N"
    frame = table(equations, "I", f"S = {size}", "N = S + I + R", f"b = {b}; g = 0.2; m = 0.05")
    assert kinds(frame) == ["disease-free unstable", "endemic stable"]
    assert frame["S"].tolist() == pytest.approx([size, size * 0.25 / b], rel=1e-12)
    assert frame["C"].tolist() == [0, np.inf]
    assert frame["eigenvalues"][0] == pytest.approx([b - 0.25, -0.05])
    expected = np.roots([1, 0.05 * b / 0.25, 0.05 * (b - 0.25)])
    assert np.sort_complex(frame["eigenvalues"][1]) == pytest.approx(np.sort_complex(expected))


@pytest.mark.parametrize("b", [1.3, 1.9, 1.999])
def test_a_backward_bifurcation_has_two_endemic_states(b):
    frame = table("I = b*I*(1 - I) - 0.2*I - 1.8*I/(1 + 10*I)", "I", values=f"b = {b}")
    assert kinds(frame) == ["disease-free stable", "endemic unstable", "endemic stable"]
    roots = np.roots([-10 * b, 9 * b - 2, b - 2])
    assert frame["I"].tolist() == pytest.approx([0, *sorted(roots)], rel=1e-10)


def test_each_strain_has_its_own():
    equations = "S = 1 - S - S*(b*I + c*J); E = b*S*I - E; I = E - I; F = c*S*J - F; J = F - J"
    frame = table(equations, "E I F J", values="b = 2; c = 4")
    assert kinds(frame) == ["disease-free unstable", "endemic unstable", "endemic stable"]
    assert frame[["S", "I", "J"]].to_numpy() == pytest.approx(
        np.array([[1, 0, 0], [0.5, 0.5, 0], [0.25, 0, 0.75]])
    )


def test_a_negative_endemic_state_is_left_out():
    frame = table("S = 1 - S - b*S*I; I = b*S*I - I", "I", values="b = 0.99")
    assert kinds(frame) == ["disease-free stable"]


@pytest.mark.parametrize(("b", "stability"), [(0.5, "unstable"), (0.1, "neutral")])
def test_a_continuum_is_shown_by_its_disease_free_state(b, stability):
    frame = table(SIR, "I", "S = 999; I = 1", "N = S + I + R", f"b = {b}; g = 0.2")
    assert frame.iloc[:, :5].to_numpy().tolist() == [[1000, 0, 0, "disease-free", stability]]


def test_a_model_with_no_infection():
    frame = table("x = x*(2 - y); y = y*(x - 3)", initial="x = 1; y = 1")
    assert kinds(frame) == ["interior neutral", "empty unstable"]
    assert frame["eigenvalues"][0] == pytest.approx([6**0.5 * 1j, -(6**0.5) * 1j])
    allee = table("x = x*(x/100 - 1)*(1 - x/1e6)", initial="x = 1")
    assert allee["x"].tolist() == pytest.approx([100, 1e6, 0])
    assert allee["stability"].tolist() == ["unstable", "stable", "stable"]


def test_none_and_refused():
    frame = table("x = 1 + x")
    assert frame.empty and list(frame) == ["x", "kind", "stability", "eigenvalues"]
    with pytest.raises(uq.UQError, match="depends on time"):
        table("x = sin(t) - x")


def test_a_continuum_is_not_left_by_rounding():
    frame = table(
        "S = -b*Z*S/(S + I); I = b*Z*S/(S + I) - d*I; L = r*(M + Z) - (m + u)*L;"
        "M = m*L - c*M*I/(S + I) - w*M; Z = c*M*I/(S + I) - w*Z",
        "I Z",
        "S = 999; I = 1; M = 20000; L = 20000*w/m",
        values="b = 0.08; c = 0.0144; d = 0.143; w = 0.029; u = 0.02; m = 0.07; r = w*(m + u)/m",
    )
    assert frame[["S", "L", "M"]].to_numpy() == pytest.approx(np.array([[1000, 58000 / 7, 20000]]))


def test_without_r0_a_continuum_is_shown_by_the_end_of_the_run():
    frame = table(SIR, "", "S = 999; I = 1", "N = S + I + R", "b = 0.5; g = 0.2")
    assert frame["S"].tolist() == pytest.approx([107.20857])


def test_totals_are_those_after_the_last_event():
    event = '[[events]]\nat = 5\nset = { S = "S + 500" }'
    equations = "S = g*I - b*S*I; I = b*S*I - g*I"
    frame = table(equations, "I", "S = 999; I = 1", "", "b = 0.0005; g = 0.2", event)
    assert frame[["S", "I"]].to_numpy() == pytest.approx(np.array([[1500, 0], [400, 1100]]))


@pytest.mark.parametrize(
    ("equations", "infected", "kind"),
    [
        ("S = -b*S*I/N - m*S; I = b*S*I/N - (g + m)*I", "I", "empty undefined"),
        ("S = -b*S*I/N - m*S; I = b*S*I/N - (g + m)*I", "", "empty undefined"),
        ("S = -b*S*I*I/N - m*S; I = b*S*I*I/N - I", "", "empty stable"),
        (
            "S = -m*S - S*Y/N; I = S*Y/N - I; X = 1 - X - X*I/N; Y = X*I/N - Y",
            "I Y",
            "disease-free undefined",
        ),
    ],
)
def test_stability_is_undefined_where_a_rate_has_no_slope(equations, infected, kind):
    frame = table(equations, infected, "S = 999; I = 1", "N = S + I")
    assert kinds(frame) == [kind]
    assert (len(frame["eigenvalues"][0]) == 0) == ("undefined" in kind)


@pytest.mark.parametrize(
    ("equations", "infected", "first"),
    [
        ("x = -abs(x - 1)", "", [1]),
        ("x = 1 - min(x, 1) + 0.5*max(x - 1, 0)", "", [1]),
        ("x = min(x, 3*y) - 2*x; y = min(x, 3*y) - 2*y", "", [0, 0]),
        ("S = 10 - S*I/100 - S/10; I = S*I/100 - I/10 - 2*(I > 0)", "I", [100, 0]),
        ("S = 0.01*(1 - S) - S*sqrt(I); I = S*sqrt(I) - 0.1*I", "I", [1, 0]),
    ],
)
def test_stability_is_undefined_at_a_corner_a_jump_or_a_root(equations, infected, first):
    row = table(equations, infected).iloc[0]
    assert row.iloc[: len(first)].tolist() == pytest.approx(first)
    assert row["stability"] == "undefined"


def test_a_guard_at_0_leaves_the_slope_from_above():
    frame = table("S = 1 - S - 3*S*max(I, 0); I = 3*S*max(I, 0) - I*(I > 0)", "I")
    assert kinds(frame) == ["disease-free unstable", "endemic stable"]
    assert frame["eigenvalues"][0] == pytest.approx([2, -1])


@pytest.mark.parametrize(
    ("equations", "initial", "kind"),
    [
        ("I = 5*I*(1 - I - R) - I; R = I - R", "I = 0.01", "disease-free unstable"),
        ("S = -S*I - S; I = S*I - I; R = I + S", "S = 1", "disease-free stable"),
        ("S = -S*I - S; I = S*I - I", "S = 1", "empty stable"),
    ],
)
def test_a_population_is_empty_only_if_nobody_is_left(equations, initial, kind):
    assert kinds(table(equations, "I", initial))[0] == kind


@pytest.mark.parametrize("power", [0.5, 0.36])
def test_of_a_continuum_beside_a_fractional_power_only_the_point_reached_is_listed(write, power):
    text = f'initial = {{x = 1, y = 1}}\nequations = {{x = "-x*y", y = "-x*y - y^{power}"}}'
    ((x, y),) = uq.load_model(write("m.toml", text)).equilibria()[["x", "y"]].to_numpy()
    path = solve_ivp(lambda y, x: x * y / (x * y + y**power), [1, 1e-12], [1], rtol=1e-10)
    assert (x, y) == (pytest.approx(path.y[0, -1], rel=1e-4), 0)
