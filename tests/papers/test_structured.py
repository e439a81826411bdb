"""The shipped models with groups, against NumPy and SciPy."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import uq

ROOT = Path(__file__).parents[2]


def table(name):
    return pd.read_csv(ROOT / "models" / "data" / f"{name}.csv", index_col=0)


def test_the_age_model_is_short_and_meets_the_final_size_equation():
    assert len((ROOT / "models/seir_ages.toml").read_text(encoding="utf-8").splitlines()) < 30
    people, contacts = (
        table("ages_synthetic")["N"].to_numpy(),
        table("contacts_synthetic").to_numpy(),
    )
    results = uq.load_study(ROOT / "studies/age_structured.toml").run()
    assert not results.warnings
    found = results["simulate"].groupby("output", sort=False)["value"].sum()
    assert found["R0"] == pytest.approx(max(abs(np.linalg.eigvals(0.2 * contacts))), rel=1e-12)
    seeds, share = 10 * (np.arange(16) == 4) / people, np.ones(16)
    for _ in range(200):
        share = (1 - seeds) * (1 - np.exp(-0.2 * contacts @ (share + seeds)))
    assert found.filter(like="attack_rate").to_numpy() == pytest.approx(share, rel=1e-6)
    assert found.filter(like="weekly_cases").to_numpy() == pytest.approx(share * people, rel=1e-6)


def test_the_districts_agree_with_scipy():
    dogs, cover = table("davao_districts_assumed").to_numpy().T
    links = table("davao_links_assumed").to_numpy()
    move = 0.005 * (links.T - np.diag(links.sum(axis=1)))

    def rates(t, y):
        s, e, i, r = y.reshape(4, -1)
        new, births = 3.6 * s * i / dogs, 0.3 * s * (1 - 0.9 * s / dogs)
        return np.concatenate(
            [
                births + r / 12 - new - (0.025 + cover) * s + move @ s,
                new - (0.525 + cover) * e + move @ e,
                0.5 * e - 2.2 * i,
                cover * (s + e) - (0.025 + 1 / 12) * r + move @ r,
            ]
        )

    def solved(rabid, end):
        start = np.concatenate([0.8 * dogs, 0 * dogs, rabid * np.eye(11)[0], 0.2 * dogs])
        return solve_ivp(rates, (0, end), start, rtol=1e-10, atol=1e-12).y[:, -1]

    model = uq.load_model(ROOT / "models/rabies_davao_patches.toml")
    assert model.simulate(60).iloc[0].to_numpy() == pytest.approx(solved(2, 60), rel=1e-6)
    onset = 0.5 * np.linalg.inv(np.diag(0.525 + cover) - move)
    generation = np.diag(3.6 * solved(0, 600)[:11] / dogs / 2.2) @ onset
    assert model.r0() == pytest.approx(max(abs(np.linalg.eigvals(generation))), rel=1e-8)
    assert not uq.load_study(ROOT / "studies/davao_patches.toml").run().warnings


@pytest.mark.parametrize("coupling", ["1/(1 + abs(i - j))^2", "if(i == j, i/20, 0)", "j == i + 1"])
def test_r0_of_many_patches_is_the_spectral_radius(write, coupling):
    model = uq.load_model(
        write(
            "m.toml",
            f"""
            groups.p = 36
            parameters."C[i in p, j in p]" = "{coupling}"
            initial.S = 1
            flows."infection[p]" = "S[p] -> I[p]: S[p]*sum(C[p, j]*I[j] for j in p)"
            flows."recovery[p]" = "I[p] ->: 2*I[p]"
            r0.infected = "I"
            """,
        )
    )
    matrix = np.reshape(list(model.parameters.values()), (36, 36))
    assert model.r0() == pytest.approx(
        max(abs(np.linalg.eigvals(matrix))) / 2, rel=1e-12, abs=1e-12
    )
