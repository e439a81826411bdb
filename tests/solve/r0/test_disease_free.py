"""The disease-free state that is found or given, and the runs that have none."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from tests.solve.r0.zoo import (
    BIRTHS,
    OPEN,
    OPEN_SI,
    SI,
    ZOO,
    build,
    cautions,
    failure,
    notes,
    run,
    zoo,
)


def test_the_infected_return_in_a_closed_population():
    generation = zoo("closed SIR")
    assert run(generation).value == 2.5
    assert run(generation).disease_free == {"S": 1000, "I": 0, "R": 0}
    assert "put back: I to S" in " ".join(notes(generation))


def test_a_parameter_of_0_closes_an_open_population():
    generation = build(
        f"S = L - m*S - b*S*I; {SI} - m*I; R = g*I - m*R", OPEN, "I", "S = 70; I = 10; R = 20"
    )
    result = run(generation, L=np.array([10, 0, 0, 10]), m=np.array([0.01, 0, 0.01, 0]))
    assert result.value[:3] == pytest.approx([500 / 0.21, 200, 0])
    assert result.disease_free["R"][:3].tolist() == [0, 20, 0]
    assert "grows for ever" in result.status[3]


def test_births_that_equal_deaths_only_in_value():
    generation = build(
        "S = r*N - (d + v)*S - b*S*I; V = v*S - d*V; I = b*S*I - (g + d)*I",
        "r = 0.3; d = 0.3; v = 0.7; b = 0.1; g = 0.2",
        initial="S = 99; I = 1",
        definitions="N = S + V + I",
    )
    result = run(generation, r=np.array([0.3, 0.1 + 0.2, 0.2999999, 0.3000001]))
    assert result.value[:3] == pytest.approx([6, 6, 0])
    assert "grows for ever" in result.status[3]


def test_no_births_close_a_logistic_population():
    result = run(zoo("logistic"), r=0, d=0)
    assert (result.value, result.disease_free["S"]) == (12.5, 5)


@pytest.mark.parametrize("r", [0.3, 0.2999, 0.1, 0])
def test_r0_is_0_where_no_animal_survives(r):
    generation = build(
        "S = r*N*(1 - N/K) - d*S - b*S*I/N; I = b*S*I/N - (g + d)*I",
        BIRTHS,
        initial="S = 500",
        definitions="N = S + I",
    )
    result = run(generation, r=np.array([r, 0.3001]))
    assert result.value.tolist() == [0, 1]
    assert result.disease_free["S"][0] == 0


def test_the_start_picks_between_stable_states():
    result = run(zoo("Allee"), A=np.array([120.9, 121.1]))
    assert result.value == pytest.approx([2500, 0])


def test_the_winner_of_a_close_contest():
    generation = build(
        "S = S*(1 - S - 2*X); X = 2*X*(1 - X - 2*S); I = S*I - I", "a = 1", "I", "S = a; X = 0.1"
    )

    def winner(a):
        path = solve_ivp(
            lambda t, y: [1, 2] * y * (1 - y - 2 * y[::-1]), (0, 200), [a, 0.1], rtol=1e-9
        )
        return path.y[0, -1] - 0.5

    edge = brentq(winner, 0.01, 1, xtol=1e-4)
    assert run(generation, a=edge * np.array([0.98, 1.02])).value == pytest.approx([0, 1])


def test_states_that_r0_does_not_read_are_reported():
    generation = build(
        "S = -v*S - b*S*I; V = v*S; C = b*S*I; " + SI, f"{OPEN}; v = 1", "I", "S = 9; I = 1; C = 1"
    )
    assert run(generation).disease_free == {"S": 0, "V": 10, "C": 1, "I": 0}


@pytest.mark.parametrize(
    ("births", "reason"),
    [
        ("r*S", "grows for ever"),
        ("r*S*S/(K + S)", "grows for ever"),
        ("r*S*S", "grows for ever"),
        ("-r - d*S", "is negative"),
        ("r*S*(1 - S/K) - K", "is negative"),
        ("r*S*(1 - S/K) - 2*S*P/(50 + S); P = S*P/(50 + S) - d*P", "oscillates"),
        ("r*S - S*P; P = S*P/K - d*P", "oscillates"),
        ("r - P; P = S - K", "oscillates"),
        ("-r*S*P/K; P = -d*P", "do not fix one"),
        ("log(-r) - S", "not a finite number"),
    ],
)
def test_a_population_with_no_disease_free_state_fails(births, reason):
    initial = "S = 100" + "; P = 5" * ("P" in births)
    assert reason in failure(build(f"S = {births}; {SI}", BIRTHS, "I", initial))


def test_an_empty_closed_population_fails():
    assert "[initial]" in failure(build(*ZOO["closed SIR"][1:4], "", "N = S + I + R"))
    assert "[initial]" in failure(build(*ZOO["mass action"][1:4], "I = 0"))


def test_a_given_state_must_be_an_equilibrium():
    generation = build(OPEN_SI, OPEN, extra='disease_free = { S = "1000" }')
    assert run(generation).value == 2500
    assert "not an equilibrium" in failure(generation, L=11)


def test_the_rest_follow_a_given_state():
    generation = build(*ZOO["closed, leaky vaccine"][1:], extra='disease_free = { S = "60" }')
    assert run(generation).disease_free["V"] == pytest.approx(100)


@pytest.mark.parametrize("births", ["r*S", "-d*S"])
def test_a_given_state_stands_in_where_there_is_no_equilibrium(births):
    generation = build(f"S = {births}; {SI}", BIRTHS, extra='disease_free = { S = "K" }')
    assert run(generation).value == 2500
    assert "not an equilibrium" in cautions(generation)[0]


@pytest.mark.parametrize("growth", ["r*X", "r", "r*X*X/(1 + X)"])
def test_the_state_that_grows_for_ever_is_named(growth):
    generation = build(f"S = 1e6 - S; X = {growth}; {SI} - X*I", BIRTHS, "I", "X = 1")
    assert "the state X grows for ever" in failure(generation)


def test_absent_hosts_that_would_grow_for_ever_fail():
    assert "the state S grows for ever" in failure(build(f"S = r*S; {SI}", BIRTHS))


def test_a_negative_death_rate_is_not_excused_by_an_empty_state():
    assert "grows for ever" in failure(zoo("vertical"), m=-0.01)
