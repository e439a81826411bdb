"""The models that `engine.py` times. The age-structured one is synthetic."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from uq.model.load import load_system
from uq.symbolic.lambdify import parameter_values

MODELS = Path(__file__).parents[1] / "models"


@dataclass(frozen=True)
class Case:
    """One state at one time, over uniform inputs."""

    path: Path
    inputs: dict
    state: str
    end: float
    runs: int


def seiv(folder):
    inputs = {"beta": (0.8e-5, 1.2e-5), "C": (5e5, 1e6), "eps": (0, 0.75)}
    return Case(MODELS / "rabies_seiv.toml", inputs, "I", 100, 16_384)


def pet(folder):
    path = MODELS / "rabies_pet.toml"
    values = parameter_values(load_system(path), {}, 1)
    inputs = {name: (0.5 * value[0], 1.5 * value[0]) for name, value in values.items()}
    return Case(path, inputs, "I_s", 50, 8192)


def ages(folder, groups=12, runs=2048):
    """SEIRS in five-year age groups, each in contact with all the others. Time is in days."""
    age = np.arange(groups)
    contacts = 0.5 + 4 * np.exp(-abs(age[:, None] - age) / 2)
    contacts /= contacts.sum(axis=1).max()
    lines = ["[parameters]", "beta = 0.5", "sigma = 0.25", "gamma = 0.2", "omega = 0.005"]
    lines += ['ageing = "1/(5*365)"', "[initial]", "I0 = 10", *(f"S{a} = 100000" for a in age)]
    lines += ["[definitions]", *(f'p{a} = "I{a}/(S{a} + E{a} + I{a} + R{a})"' for a in age)]
    for a in age:
        lines += [f'force{a} = "beta*({" + ".join(f"{contacts[a, b]:.5f}*p{b}" for b in age)})"']
    lines += ["[equations]"]
    for a in age:
        flows = {
            "S": f"omega*R{a} - force{a}*S{a}",
            "E": f"force{a}*S{a} - sigma*E{a}",
            "I": f"sigma*E{a} - gamma*I{a}",
            "R": f"gamma*I{a} - omega*R{a}",
        }
        for x, flow in flows.items():
            entering = f"{x}{a - 1}" if a else "100000" if x == "S" else "0"
            lines += [f'{x}{a} = "{flow} + ageing*{entering} - ageing*{x}{a}"']
    path = Path(folder) / f"ages_{groups}.toml"
    path.write_text("\n".join(lines), encoding="utf-8")
    inputs = {"beta": (0.4, 0.8), "sigma": (0.2, 0.5), "gamma": (0.1, 0.25), "omega": (0.003, 0.01)}
    return Case(path, inputs, "I5", 365, runs)


CASES = {"seiv": seiv, "pet": pet, "ages": ages}
