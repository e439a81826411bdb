"""Compare uq with libRoadRunner on an archive of BioModels.

    python benchmarks/biomodels.py biomodels.zip [--speed]

Every species, and every other variable of a rate rule, is compared at 101 times. The error is the
largest difference as a share of that variable's largest size, and a model agrees if it is at most
1e-5. A variable counts as at least 1e-12 of the largest one. uq is tried at its default
tolerance, and then at 1e-10.

With --speed, each program gets the loosest tolerance at which it agrees, in steps of 10^(1/2),
and then solves runs in which up to five parameters vary by 1 %.
"""

import re
import statistics
import time
from functools import partial

import numpy as np
import pandas as pd
import roadrunner
import sbml_archive as archive

import uq

AGREEMENT, POINTS, SECONDS = 1e-5, 101, 0.2
TOLERANCES = [10 ** (-k / 2) for k in range(4, 25)]
DEFAULT_RTOL = 1e-8


class Pair:
    """One model in both programs. Each solution has a row for each variable."""

    def __init__(self, file, end):
        self.model, self.end = uq.load_model(file), end
        document = archive.flat_document(file)
        sbml = document.getModel()
        selections = {
            x.getId(): f"[{x.getId()}]" if archive.is_concentration(sbml, x) else x.getId()
            for x in sbml.getListOfSpecies()
        }
        for rule in sbml.getListOfRules():
            if rule.isRate() or not sbml.getNumSpecies():
                selections.setdefault(rule.getVariable(), rule.getVariable())
        self.names, self.selections = list(selections), list(selections.values())
        self.text, self.runner = document.toSBML(), None
        constants = (x.getId() for x in sbml.getListOfParameters() if x.getConstant())
        own = self.model._system.parameters
        self.varied = [x for x in constants if x in own and not own[x].derived][:5]

    def study(self, rtol):
        names = (archive.name_in_uq(self.model, name) for name in self.names)
        outputs = {f"output{k}": name for k, name in enumerate(names)}
        span = {"end": self.end, "points": POINTS}
        return uq.Study(model=self.model, outputs=outputs, time=span, solver={"rtol": rtol})

    def ours(self, rtol):
        row = self.study(rtol).evaluate(pd.DataFrame(index=[0])).iloc[0]
        if row["status"] != "ok":
            raise uq.StudyError(row["status"])
        outputs = (f"output{k}" for k in range(len(self.names)))
        return np.array([archive.series_of(row, name, POINTS) for name in outputs])

    def their_solver(self, rtol, atol):
        """Return a function that solves one run. It repeats no setting, as that takes time."""
        self.runner = runner = self.runner or roadrunner.RoadRunner(self.text)
        runner.resetAll()
        integrator, runner.timeCourseSelections = runner.integrator, self.selections
        integrator.relative_tolerance, integrator.absolute_tolerance = rtol, atol
        integrator.maximum_num_steps = 1_000_000

        def solve(values=()):
            runner.resetAll()
            for name, value in values:
                runner[name] = value
            return runner.simulate(0, self.end, POINTS)

        return solve

    def theirs(self, rtol, atol):
        return np.array(self.their_solver(rtol, atol)()).T

    def references(self):
        """Yield libRoadRunner's solutions, from the tightest tolerances at which it succeeds."""
        for rtol, atol in ((1e-12, 1e-22), (1e-10, 1e-16), (1e-9, 1e-12)):
            try:
                yield self.theirs(rtol, atol)
            except RuntimeError as error:
                self.failure = str(error).splitlines()[0][:150]


def errors(got, reference):
    size = abs(reference).max(axis=1)
    floor = max(1e-12 * np.nanmax(size), 1e-300)
    return np.nan_to_num(abs(got - reference).max(axis=1) / np.maximum(size, floor), nan=np.inf)


def judge(file, end, speed):
    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    pair = Pair(file, end)
    references = pair.references()
    reference = next(references, None)
    for rtol in (DEFAULT_RTOL, 1e-10):
        try:
            ours = pair.ours(rtol)
        except uq.StudyError as error:
            is_solved = reference is not None and np.isfinite(reference).all()
            return "failed", f"{error}{'' if is_solved else '; libRoadRunner fails too'}"
        if reference is None:
            return "no reference", pair.failure
        if (found := errors(ours, reference)).max() <= AGREEMENT:
            note = "" if rtol == DEFAULT_RTOL else f"with rtol = {rtol:g}"
            return "agrees", speeds(pair, reference) if speed else note
    detail = f"{pair.names[found.argmax()]} by {found.max():.1e}"
    if (looser := next(references, None)) is not None:
        own = errors(looser, reference).max()
        detail += f"; libRoadRunner differs from itself by {own:.1e} at a looser tolerance"
    return "differs", detail


def loosest(solve, reference):
    for rtol in TOLERANCES:
        try:
            if errors(solve(rtol), reference).max() <= AGREEMENT:
                return rtol
        except (RuntimeError, uq.StudyError):
            continue
    return None


def runs_a_second(solve):
    """Call `solve(count)` with more and more runs, until it takes long enough to be timed."""
    count = 1
    while True:
        began = time.perf_counter()
        finished = solve(count)
        if (seconds := time.perf_counter() - began) > SECONDS or count >= 4096:
            return finished / seconds
        count *= 4


def speeds(pair, reference):
    """Return uq's and libRoadRunner's runs a second on one core, without compiling."""
    sizes = abs(reference).max(axis=1)
    scale = min(np.min(sizes[sizes > 1e-12 * sizes.max()], initial=1.0), 1.0)
    our_rtol = loosest(pair.ours, reference)
    their_rtol = loosest(lambda rtol: pair.theirs(rtol, rtol * scale), reference)
    if their_rtol is None:
        return "libRoadRunner needs a tolerance beyond those that are timed"
    study, base = pair.study(our_rtol), pair.model.parameters
    factors = np.random.default_rng(0).uniform(0.99, 1.01, (4096, len(pair.varied)))
    points = pd.DataFrame(factors * [base[x] for x in pair.varied], columns=pair.varied)

    solve = pair.their_solver(their_rtol, their_rtol * scale)

    def theirs(count):
        finished = 0
        for row in points.to_numpy()[:count]:
            try:
                solve(zip(pair.varied, row, strict=True))
                finished += 1
            except RuntimeError:
                continue
        return finished

    study.evaluate(points[:1])
    ours = runs_a_second(lambda count: (study.evaluate(points[:count])["status"] == "ok").sum())
    return float(ours), runs_a_second(theirs)


def main():
    options = archive.parser(__doc__)
    options.add_argument("--end", type=float, default=100, help="the end of the time span")
    options.add_argument("--speed", action="store_true", help="also time both programs")
    arguments, results, ratios = options.parse_args(), [], {}
    judged = partial(judge, end=arguments.end, speed=arguments.speed)
    for result in archive.run_all(arguments, "**/*.xml", number_of, judged):
        results.append(result)
        number, verdict, detail = result
        if isinstance(detail, tuple):
            ratios[number] = detail[0] / max(detail[1], 1e-9)
            detail = "uq {:,.0f} runs a second, libRoadRunner {:,.0f}".format(*detail)
        if detail:
            print(number, verdict, detail, flush=True)
    archive.print_counts(results)
    if ratios:
        print(
            f"Median ratio of speeds, over {len(ratios)}: {statistics.median(ratios.values()):.2f}"
        )
        print("uq is slower on:", ", ".join(f"{k} ({x:.2f})" for k, x in ratios.items() if x < 1))


def number_of(file):
    return int(re.sub(r"\D", "", file.stem))


if __name__ == "__main__":
    main()
