"""Time a large model with groups, a short one beside its expanded form, and a long series.

OMP_NUM_THREADS=1 python benchmarks/structured.py [--movement]
"""

import os
import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import uq

AGES = Path(__file__).resolve().parents[1] / "models" / "seir_ages.toml"
PATCHES = """
groups.patch = 100
[parameters]
beta = 0.5
sigma = 0.2
gamma = 0.25
mu = 0.001
"C[patch, patch]" = {{ file = "coupling.csv" }}
[initial]
"S[patch]" = 1000
"I[1]" = 1
[definitions]
"N[patch]" = "S[patch] + E[patch] + I[patch] + R[patch]"
[r0]
infected = ["E", "I"]
[flows]
"birth[patch]" = "-> S[patch]: 1000*mu"
"infection[patch]" = "S[patch] -> E[patch]: beta*S[patch]*{force}"
"onset[patch]" = "E[patch] -> I[patch]: sigma*E[patch]"
"recovery[patch]" = "I[patch] -> R[patch]: gamma*I[patch]"
"""
DEATH = '"death_X[patch]" = "X[patch] ->: mu*X[patch]"\n'
MOVE = '"move_X[i in patch, j in patch]" = "X[i] -> X[j]: 0.1*C[i, j]*X[i]"\n'


def timed(function, *arguments):
    started = time.perf_counter()
    return function(*arguments), time.perf_counter() - started


def patches(folder, movement):
    """Load, compile and find R0 for 100 patches that are all coupled, with an empty cache."""
    coupling = np.random.default_rng(0).uniform(0.001, 0.01, (100, 100)) + np.eye(100)
    np.savetxt(folder / "coupling.csv", coupling, delimiter=",")
    force = "I[patch]/N[patch]" if movement else "sum(C[patch, j]*I[j]/N[j] for j in patch)"
    flows = "".join((DEATH + MOVE * movement).replace("X", state) for state in "SEIR")
    (folder / "patches.toml").write_text(PATCHES.format(force=force) + flows, encoding="utf-8")
    beta = np.linspace(0.3, 0.6, 1000)
    model, loading = timed(uq.load_model, folder / "patches.toml")
    _, compiling = timed(model.simulate, [100])
    study, deriving = timed(lambda: uq.Study(model=model, outputs={"R0": "R0"}))
    table, evaluating = timed(study.evaluate, {"beta": beta})
    if not movement:
        exact = beta * max(abs(np.linalg.eigvals(coupling))) * 0.2 / 0.201 / 0.251
        np.testing.assert_allclose(table["R0"], exact, rtol=1e-10)
    print(
        f"100 patches, 400 states: load and check {loading:.1f} s, compile {compiling:.1f} s, "
        f"derive R0 {deriving:.1f} s, 1,000 samples {evaluating:.1f} s: "
        f"{loading + compiling + deriving + evaluating:.1f} s in all"
    )


def expanded_text():
    """Return the model of 16 ages with no group: a parameter and an equation for each element."""
    values = uq.load_model(AGES).parameters
    ages = [name[2:-1] for name in values if name.startswith("N[")]
    number = {age: str(k) for k, age in enumerate(ages)}
    lines = ["[parameters]"]
    for name, value in values.items():
        base, *labels = re.findall(r"[^\[\], ]+", name)
        lines.append(f"{'_'.join([base, *map(number.get, labels)])} = {value}")
    lines += ["[initial]", "I_4 = 10", *(f'S_{i} = "N_{i} - {10 * (i == 4)}"' for i in range(16))]
    lines.append("[equations]")
    for i in range(16):
        force = " + ".join(f"C_{i}_{j}*I_{j}/N_{j}" for j in range(16))
        new = f"q*u_{i}*({force})*S_{i}"
        lines += [f'S_{i} = "-{new}"', f'E_{i} = "{new} - sigma*E_{i}"']
        lines += [f'I_{i} = "sigma*E_{i} - gamma*I_{i}"', f'R_{i} = "gamma*I_{i}"']
    return "\n".join(lines)


def fastest(studies, points):
    """Return the best of five alternating timings of each study, once compiled."""
    times = [[timed(study.evaluate, points)[1] for study in studies] for _ in range(6)]
    return np.min(times[1:], axis=0)


def ages(folder):
    (folder / "expanded.toml").write_text(expanded_text(), encoding="utf-8")
    studies = [
        uq.Study(model=model, time={"end": 250}, outputs={"y": f"final({state})"})
        for model, state in ((AGES, "R[0-4]"), (folder / "expanded.toml", "R_0"))
    ]
    points = {"q": np.linspace(0.03, 0.05, 2000)}
    np.testing.assert_allclose(*(study.evaluate(points)["y"] for study in studies), rtol=1e-6)
    grouped, expanded = 2000 / fastest(studies, points)
    print(
        f"16 ages: {grouped:,.0f} runs a second with groups, {expanded:,.0f} expanded: "
        f"{grouped / expanded:.2f} times"
    )


def series(folder):
    """Solve the same 365 days from the end of a short table and of a long one."""
    studies = []
    for rows in (366, 366_000):
        days = np.arange(366 - rows, 366)
        table = np.column_stack([days, 1 + np.sin(days)])
        np.savetxt(folder / f"{rows}.csv", table, "%.6g", ",", header="day,rain", comments="")
        text = f'parameters.k = 1\nseries.rain = {{ file = "{rows}.csv", time = "day" }}\n'
        (folder / f"{rows}.toml").write_text(text + 'equations.x = "rain - k*x"', encoding="utf-8")
        keys = {"time": {"end": 365}, "outputs": {"y": "final(x)"}}
        studies.append(uq.Study(model=folder / f"{rows}.toml", **keys))
    short, long = fastest(studies, {"k": np.linspace(0.1, 0.5, 20_000)})
    print(f"A series of 366,000 rows takes {long / short:.2f} times as long as one of 366")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        os.environ["UQ_CACHE_DIR"] = name
        patches(Path(name), "--movement" in sys.argv)
        ages(Path(name))
        series(Path(name))
