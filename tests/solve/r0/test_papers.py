"""Figures from an independent SciPy calculation of each paper's model."""

from pathlib import Path

import numpy as np
import pytest

from tests.solve.r0.zoo import build, draws, formula, notes, run
from uq.model.load import load_system
from uq.solve.r0 import NextGeneration

MODELS = Path(__file__).parents[3] / "models"


def test_pets_and_strays():
    result = run(NextGeneration(load_system(MODELS / "rabies_pet.toml")))
    assert result.value == pytest.approx(1.42077228, abs=5e-9)
    state = [result.disease_free[name][0] for name in ("S_s", "R_s", "S_fr", "S_c", "R_p", "I_s")]
    assert state == pytest.approx(
        [49166.959, 3568.570, 55732.228, 57032.412, 26721.479, 0], abs=5e-4
    )


def test_carrying_capacity():
    generation = NextGeneration(load_system(MODELS / "rabies_seiv.toml"))
    result = run(generation, C=np.repeat([5e5, 7.5e5, 1e6], 3), eps=np.tile([0, 0.5, 0.75], 3))
    expected = [
        [1.674533, 0.936657, 0.750435],
        [2.511800, 1.404985, 1.125652],
        [3.349067, 1.873313, 1.500869],
    ]
    assert result.value == pytest.approx(np.ravel(expected), abs=5e-7)


def test_carrying_capacity_over_wide_ranges():
    generation = NextGeneration(load_system(MODELS / "rabies_seiv.toml"))
    values = draws(generation, 20_000, spread=0.95)
    expected = formula(
        "beta*gamma*C*max(1 - d/B, 0)*(l + d)/(l + d + g*eps)/((gamma + d + g*eps)*(d + d_r))",
        values,
    )
    assert 0.1 < np.mean(expected == 0) < 0.5
    np.testing.assert_allclose(generation(values).value, expected, rtol=1e-10)


def test_released_pets():
    generation = build(
        """S_d = L_d - (phi + m_d + v)*S_d - b_d*S_d*I_s; I_d = b_d*S_d*I_s - (m_d + xi)*I_d;
        V_d = v*S_d - m_d*V_d; S_s = (1 - v)*L_s + phi*S_d - b_s*S_s*I_s - m_s*S_s;
        I_s = b_s*S_s*I_s - (m_s + xi)*I_s; V_s = v*L_s - m_s*V_s""",
        """L_d = 120; L_s = 32; b_d = 0.00027; b_s = 0.00054; m_d = 0.11; m_s = 0.24; phi = 0.5;
        v = 0; xi = 0""",
        "I_d I_s",
    )
    result = run(generation, phi=np.array([0, 0.1, 0.25, 0.5]))
    assert result.value == pytest.approx([0.3, 0.835714, 1.08125, 1.222131], abs=5e-7)
    assert run(generation, v=0.146193).value == pytest.approx(1, abs=2e-6)


def test_vaccination_and_culling():
    generation = build(
        """s = pi + gamma*r - beta*s*i - (rho + mu)*s; v = rho*s + delta*e - (mu + theta)*v;
        e = beta*s*i - (mu + delta + epsilon + c)*e; i = epsilon*e - (mu + alpha + c)*i;
        r = theta*v - (mu + gamma)*r""",
        """pi = 0.9897; rho = 0.5; beta = 0.0198; alpha = 1; epsilon = 0.4; theta = 0.6;
        gamma = 0.5; mu = 0.11; c = 0.5; delta = 0.91""",
        "e i",
        "s = 1000; v = 600; e = 300; i = 100; r = 200",
    )
    rho, delta, c = np.array(
        [[0, 0.5, 0, 0.5, 0.6], [0, 0.91, 0, 0.91, 0.6], [0, 0, 0.5, 0.5, 0.6]]
    )
    expected = [0.125876, 0.018861, 0.043822, 0.009617, 0.009106]
    assert run(generation, rho=rho, delta=delta, c=c).value == pytest.approx(expected, abs=5e-7)


def test_davao_surveillance():
    generation = build(
        """S = L*S*(1 - c2*S/N) + l*R - (m + gS + c1 + c3)*S - b*S*I/N;
        E = b*S*I/N - (m + gE + s + c1 + c3)*E; I = s*E - (gI + u + c3)*I;
        R = c1*(S + E) - (l + m + c3 + gR)*R; Y1 = gS*S + gE*E + gI*I + gR*R - p*Y1;
        Y0 = (1 - a)*p*Y1; Y2 = a*p*Y1""",
        """L = 0.06; c1 = 0.04; c2 = 0.8; c3 = 0.005; N = 1e5; l = 0.08; m = 0.02; b = 3; s = 0.5;
        u = 1; gS = 1e-4; gE = 1e-3; gI = 0.1; gR = 1e-4; p = 0.9; a = 0.3""",
        "E I",
        "S = 5e4; I = 10",
    )
    values = draws(generation, 500, spread=0.6)
    growth = "max(L + l*c1/(l + m + c3 + gR) - m - gS - c1 - c3, 0)"
    expected = formula(f"b*s*{growth}/(L*c2*(m + gE + s + c1 + c3)*(gI + u + c3))", values)
    result = generation(values)
    assert 0 < np.mean(expected == 0) < 0.5
    np.testing.assert_allclose(result.value, expected, rtol=1e-10)
    assert np.isinf(result.disease_free["Y0"][expected > 0]).all()
    assert np.isfinite(result.disease_free["Y1"]).all()
    assert "count up for ever: Y0 and Y2" in " ".join(notes(generation))
