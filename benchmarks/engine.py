"""Time `study.evaluate` on one core, warm, beside other ODE solvers.

    python benchmarks/engine.py                                 everything
    python benchmarks/engine.py --models seiv --peers heyoka    a part
    python benchmarks/engine.py --peers                         uq alone

Needs the `benchmark` extra; a peer that is not installed is left out. Each solver gets the loosest
tolerance, in steps of 10^(1/4), at which its worst error |x - exact| / (|exact| + 1) is at most
1e-6. A slow peer gets only the first of the points, which can only favour it. The solvers are then
timed in turns, in CPU seconds, and the best time of each counts. Set OMP_NUM_THREADS=1.
"""

import argparse
import os
import tempfile
import time
from functools import partial

import engine_peers as peers
import numpy as np
import pandas as pd
from engine_models import CASES, MODELS, ages
from scipy.stats import qmc

import uq

WORST_ERROR = 1e-6
LOOSEST = 1e-4

# Each peer's variants, of which the fastest is shown, and the share of the points that it gets.
PEERS = {
    "solve_ivp": ({"DOP853": peers.solve_ivp}, 1 / 512),
    "odeint": ({"LSODA": peers.odeint}, 1 / 128),
    "roadrunner": (
        {name: partial(peers.roadrunner, stiff=name == "BDF") for name in ("Adams", "BDF")},
        1 / 32,
    ),
    "diffrax": ({"Tsit5, vmap": peers.diffrax}, 1 / 8),
    "heyoka": ({f"batch of {n}": partial(peers.heyoka, batch=n) for n in (4, 8, 16)}, 1),
}


def uq_solver(case, rtol=None, jobs=1, output="final({})"):
    study = uq.Study(
        model=str(case.path),
        inputs={name: list(bounds) for name, bounds in case.inputs.items()},
        time={"end": case.end, "points": 101},
        outputs={"y": output.format(case.state)},
        solver={"rtol": rtol} if rtol else {},
        prcc={"samples": 100},
    )

    def solve(points):
        frame = study.evaluate(pd.DataFrame(points, columns=list(case.inputs)), jobs=jobs)
        return frame.iloc[:, -2].to_numpy()

    return solve


def design(case):
    low, high = np.transpose(list(case.inputs.values()))
    return qmc.scale(qmc.LatinHypercube(len(low), rng=0).random(case.runs), low, high)


def error_of(found, exact):
    exact = exact[: len(found)]
    return np.max(abs(found - exact) / (abs(exact) + 1))


def calibrate(at, points, exact, loosest=LOOSEST):
    """The solver at the loosest tolerance that is good enough, that tolerance, and its error."""
    exponent = -np.log10(loosest)
    while exponent < 15:
        solve = at(10**-exponent)
        error = error_of(solve(points), exact)
        if error <= WORST_ERROR:
            return solve, 10**-exponent, error
        # Far from the goal, leap half of the way that the error suggests.
        exponent += max(1, int(2 * np.log10(np.fmin(error, 1) / WORST_ERROR))) / 4
    raise SystemExit("a solver cannot reach the error wanted")


def best_seconds(works, rounds, clock=time.process_time):
    best = dict.fromkeys(works, np.inf)
    for _ in range(rounds):
        for name, work in works.items():
            began = clock()
            work()
            best[name] = min(best[name], clock() - began)
    return best


def compare(name, case, wanted, rounds):
    points, model = design(case), peers.Symbolic(case)
    exact = uq_solver(case, 1e-13)(points)
    if error_of(peers.solve_ivp(model)(1e-12)(points[:4]), exact) > WORST_ERROR / 1000:
        raise SystemExit("the reference values disagree with SciPy's")
    entries = {("uq", ""): (points, *calibrate(partial(uq_solver, case), points, exact))}
    usual = uq_solver(case)
    entries["uq as it comes", ""] = (points, usual, 1e-8, error_of(usual(points), exact))
    for peer in wanted:
        variants, share = PEERS[peer]
        some = points[: int(len(points) * share)]
        try:
            tolerance = LOOSEST
            for variant, make in variants.items():
                # Each variant starts from the last one's tolerance, which saves compilations.
                solve, tolerance, error = calibrate(make(model), some, exact, tolerance)
                entries[peer, variant] = (some, solve, tolerance, error)
        except ImportError as missing:
            print(f"{peer} is skipped ({missing}). docs/benchmarks.md says how to install it.")
    seconds = best_seconds({key: partial(e[1], e[0]) for key, e in entries.items()}, rounds)
    speed = {key: len(entries[key][0]) / seconds[key] for key in entries}
    print(f"\n{name}: {len(model.y)} states, {len(points):,} points")
    print(f"{'':28}{'tolerance':>10}{'error':>10}{'runs/s':>12}{'uq is':>10}")
    for key in sorted(speed, key=speed.get, reverse=True):
        if speed[key] == max(rate for other, rate in speed.items() if other[0] == key[0]):
            _, _, tolerance, error = entries[key]
            figures = f"{tolerance:10.1e}{error:10.1e}{speed[key]:12,.0f}"
            print(f"{' '.join(key):28}{figures}{speed['uq', ''] / speed[key]:9.2f}x", flush=True)


def first_call(case):
    """Seconds for the first run of a model that is not in the cache."""
    solve, point = uq_solver(case), design(case)[:1]
    return best_seconds({"": partial(solve, point)}, 1)[""]


def alone(case, rounds):
    points = design(case)
    outputs = {"101 times": "{}", "peak": "peak({})", "integral": "integral({})"}
    works = {name: partial(uq_solver(case, output=text), points) for name, text in outputs.items()}
    print()
    for name, seconds in best_seconds(works, rounds).items():
        print(f"seiv as it comes, {name}: {len(points) / seconds:,.0f} runs/s")
    many = np.tile(points, (8, 1))
    works = {jobs: partial(uq_solver(case, jobs=jobs), many) for jobs in (1, 2)}
    wall = best_seconds(works, rounds, time.perf_counter)
    print(f"two workers against one, {len(many):,} runs, wall time: {wall[1] / wall[2]:.2f}x")


def small_batches(rounds):
    """A sampler such as MCMC makes many calls, so the time around the solver counts too."""
    study = uq.Study(
        model=MODELS / "sir_school.toml", time={"at": range(1, 15)}, outputs={"I": "I"}
    )
    rates = np.random.default_rng(0).uniform((1.5, 0.4), (1.9, 0.5), (16_384, 2))
    points = pd.DataFrame(rates, columns=["beta", "gamma"])
    for n in (1, 64, len(points)):
        works = {n: partial(study.evaluate, points[:n])}
        seconds = best_seconds(works, 25 * rounds, time.perf_counter)[n]
        print(f"influenza, {n:,} in a call: {seconds * 1000:.2f} ms, {n / seconds:,.0f} runs/s")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--models", nargs="*", choices=CASES, default=list(CASES))
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    parser.add_argument("--rounds", type=int, default=4)
    options = parser.parse_args()
    # JAX would spread its work over every core.
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
    with tempfile.TemporaryDirectory() as folder:
        os.environ["UQ_CACHE_DIR"] = folder
        cases = {name: CASES[name](folder) for name in options.models}
        for name, case in cases.items():
            print(f"first run of {name}, with its compilation: {first_call(case):.2f} s")
        if "ages" in cases:
            print(f"first run of 200 states, likewise: {first_call(ages(folder, 50, 1)):.2f} s")
        for name, case in cases.items():
            compare(name, case, options.peers, options.rounds)
        if "seiv" in cases:
            alone(cases["seiv"], options.rounds)
        small_batches(options.rounds)


if __name__ == "__main__":
    main()
