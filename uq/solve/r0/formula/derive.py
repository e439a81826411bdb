"""R0 in closed form, given only if it agrees with the numeric R0 at random parameter values."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import sympy
from sympy.polys.polyerrors import BasePolynomialError

from uq.arrays import Floats
from uq.model.symbols import Expr, symbol
from uq.model.system import System
from uq.runs import OK
from uq.solve.equilibrium.newton import conserved
from uq.solve.r0 import NextGeneration
from uq.solve.r0.formula.elimination import SHORT, Eliminator, NoFormulaError, size
from uq.solve.vector_field import VectorField
from uq.symbolic.derivatives import ZERO, reachable, symbols_in
from uq.symbolic.lambdify import parameter_values, vectorize

MAX_STATES = 30
"""Infected ones, or uninfected ones that decide R0."""
ONE_LINE, MAX_SIZE = 45, 400
"""Names and numbers in a formula that needs no parts, and in one that can be read at all."""
TRIALS, MIN_TRIALS = 200, 20
WIDE, NARROW = 3.0, 1.1
"""The factor within which parameters are drawn."""
AGREEMENT = 1e-8


@dataclass(frozen=True)
class ClosedForm:
    r0: Expr
    parts: dict[Expr, Expr]
    """The names in `r0`, each before those that it uses."""
    states: dict[Expr, str]
    """The parts that are disease-free values, and their states."""
    conditions: tuple[Expr, ...]
    """Each must be above 0."""
    dies_out: bool = False
    """Whether R0 was 0 wherever a condition failed, as when the population cannot survive."""
    trials: int = 0
    within: float = WIDE

    def __call__(self, values: Mapping[str, Floats]) -> tuple[Floats, list[Floats]]:
        """R0, and the value of each condition."""
        known = {symbol(name): value for name, value in values.items()}
        for name, expr in reversed(self.parts.items()):
            (known[name],) = vectorize([expr], known)(*known.values())
        r0, *conditions = vectorize([self.r0, *self.conditions], known)(*known.values())
        return r0, conditions


def closed_form(system: System, fixed: Mapping[str, float]) -> ClosedForm | None:
    """It may take very long: call it under a time limit. `fixed` replace the model's values."""
    generation = NextGeneration(system)
    if (
        not system.parameters
        or max(len(generation.active), len(generation.uninfected)) > MAX_STATES
    ):
        return None
    for values in _references(generation, fixed):
        # SymPy's failures on unusual functions only mean that there is no formula.
        with suppress(NoFormulaError, BasePolynomialError, ValueError), np.errstate(all="ignore"):
            if form := verified(_derive(generation, values, fixed), generation, fixed):
                return form
    return None


def verified(
    form: ClosedForm, generation: NextGeneration, fixed: Mapping[str, float]
) -> ClosedForm | None:
    """The form with the range that it holds in, or None if it is wrong at some random point."""
    for within in (WIDE, NARROW):
        values = _draws(generation.system, fixed, within, TRIALS)
        truth = generation(values)
        r0, conditions = form(values)
        tried = np.all([truth.status == OK, *(each > 0 for each in conditions)], axis=0)
        agree = abs(r0 - truth.value) <= AGREEMENT * truth.value
        if agree[tried].all() and tried.sum() >= MIN_TRIALS:
            beyond = truth.value[(truth.status == OK) & ~tried]
            dies_out = len(beyond) > 0 and not beyond.any()
            return replace(form, dies_out=dies_out, trials=int(tried.sum()), within=within)
    return None


def _draws(system: System, fixed: Mapping[str, float], within: float, n: int) -> dict[str, Floats]:
    """The first is the model's own point. A parameter of 0 is switched on in every other one."""
    rng, base = np.random.default_rng(0), parameter_values(system, fixed, n)
    given = {}
    for name, parameter in system.parameters.items():
        if name in fixed or not parameter.derived:
            factor = within ** rng.uniform(-1, 1, n)
            factor[0] = 1
            given[name] = factor * np.where(base[name] == 0, 0.03 * (np.arange(n) % 2), base[name])
    return parameter_values(system, given, n)


def _references(
    generation: NextGeneration, fixed: Mapping[str, float]
) -> Iterator[dict[str, float]]:
    """Parameters and the disease-free state at points with no accidental zeros or ties."""
    for within in (NARROW, WIDE):
        values = _draws(generation.system, fixed, within, 20)
        found = generation(values)
        usable = [k for k in (*range(1, 20, 2), *range(2, 20, 2), 0) if found.value[k] > 0]
        if usable:
            yield {name: float(x[usable[0]]) for name, x in (values | found.disease_free).items()}


def _derive(
    generation: NextGeneration, values: Mapping[str, float], fixed: Collection[str]
) -> ClosedForm:
    work = Eliminator({symbol(name): value for name, value in values.items()})
    derived: dict[Expr, Expr] = {}
    for name, parameter in generation.system.parameters.items():
        if parameter.derived and name not in fixed:
            derived[symbol(name)] = work.protect(parameter.value).xreplace(derived)
    at, conditions = _disease_free(generation, derived, work)
    matrix = _next_generation(generation, at, work)
    radii = [_radius(matrix, block, work) for block in _blocks(matrix)]
    radii = [radius for radius in dict.fromkeys(radii) if radius is not ZERO]
    if not radii:
        raise NoFormulaError
    r0 = sympy.Max(*radii, evaluate=False) if len(radii) > 1 else radii[0]
    states = {name: x.name for x, name in at.items() if name in work.named}
    form = _arrange(r0, conditions, states, work)
    return replace(
        form,
        r0=work.restore(form.r0),
        parts={x: work.restore(expr) for x, expr in form.parts.items()},
    )


def _disease_free(
    generation: NextGeneration, derived: Mapping[Expr, Expr], work: Eliminator
) -> tuple[dict[Expr, Expr], list[Expr]]:
    """Each deciding state as 0 or a name, and what must be positive for that to hold."""
    assert generation.system.infection is not None
    given = {symbol(x): value for x, value in generation.system.infection.disease_free.items()}
    fixed = {x: ZERO for x in generation.uninfected if work.point[x] == 0}
    fixed |= {x: work.protect(given[x]) for x in generation.uninfected if x in given}
    equations = {x: work.protect(g) for x, g in generation.uninfected.items() if x not in given}
    start = {x: work.protect(value) for x, value in generation.start.items()}
    equations |= _totals(equations, start, derived, work)
    solved, branched = work.solve(
        {x: rate.xreplace(fixed) for x, rate in equations.items() if x not in fixed}
    )
    at: dict[Expr, Expr] = {}
    for x, expr in (fixed | solved).items():
        at[x] = ZERO if expr is ZERO else work.name(f"{x.name}_0", expr.xreplace(at))
    doubtful = [
        work.restore(factor.as_base_exp()[0])
        for x in solved
        if branched and size(whole := work.written_out(at[x])) < MAX_SIZE
        for factor in sympy.Mul.make_args(work.tidy(whole))
    ]
    return at, [each for each in dict.fromkeys(doubtful) if _may_be_negative(each)]


def _may_be_negative(expr: Expr) -> bool:
    if expr.func is sympy.log:
        return bool(expr.free_symbols)
    positive = {x: sympy.Dummy(positive=True) for x in expr.free_symbols}
    return bool(expr.is_Add and not sympy.expand(expr.xreplace(positive)).is_positive)


def _totals(
    equations: Mapping[Expr, Expr],
    start: Mapping[Expr, Expr],
    derived: Mapping[Expr, Expr],
    work: Eliminator,
) -> dict[Expr, Expr]:
    """Return the equation of each conserved total, by the state whose equation it replaces.

    Where the weights of a total depend on parameters, its balance may rest on derived ones. The
    equations of its states are then returned too, with those parameters written out.
    """
    if not equations:
        return {}
    flow = VectorField(equations)
    point, known = (
        np.array([work.point[x] for x in xs]).reshape(-1, 1) for xs in (flow.states, flow.knowns)
    )
    totals = conserved(flow, point, known)
    found: dict[Expr, Expr] = {}
    written: dict[Expr, Expr] = {}
    for i in np.flatnonzero(totals.redundant):
        sizes = totals.weights[i, :, 0]
        numbers = {x: w for x, w in zip(flow.states, sizes, strict=True) if abs(w) > 1e-12}
        # The last state may be empty, and so need no equation.
        key = next((x for x in reversed(numbers) if work.point[x] and x not in found), None)
        if key is None:
            continue
        if all(abs(abs(w) - 1) < 1e-9 for w in numbers.values()):
            found[key] = sympy.Add(*(round(w) * (x - start[x]) for x, w in numbers.items()))
            continue
        rates = {x: equations[x].xreplace(derived).xreplace(work.fractions) for x in numbers}
        weights = _weights(rates, flow.states)
        found[key] = sympy.Add(
            *(
                w * (x - start[x].xreplace(derived).xreplace(work.fractions))
                for x, w in weights.items()
            )
        )
        written |= rates
    return written | found


def _weights(rates: Mapping[Expr, Expr], states: Collection[Expr]) -> dict[Expr, Expr]:
    """Return the weights, as formulas of the parameters, with which some rates add up to 0."""
    unknowns = [sympy.Dummy() for _ in rates]
    total = sympy.Add(*(w * rate for w, rate in zip(unknowns, rates.values(), strict=True)))
    terms = sympy.expand(sympy.numer(sympy.together(total)))
    coefficients: dict[Expr, Expr] = {}
    for term in sympy.Add.make_args(terms):
        factor, flow = term.as_independent(*states, as_Add=False)
        coefficients[flow] = coefficients.get(flow, ZERO) + factor
    solutions = sympy.linsolve([*coefficients.values(), unknowns[-1] - 1], unknowns)
    if not solutions:
        raise NoFormulaError
    free = dict.fromkeys(unknowns, ZERO)
    return {x: sympy.factor(w.xreplace(free)) for x, w in zip(rates, *solutions, strict=True)}


def _next_generation(generation: NextGeneration, at: Mapping[Expr, Expr], work: Eliminator) -> Expr:
    """F V^-1, between the states that new infections enter."""
    active, entries = generation.active, generation.entries
    f, v = (
        m.extract(active, active).applyfunc(work.protect).xreplace(at)
        for m in (generation.F, generation.V)
    )
    if f.has(sympy.nan, sympy.zoo) or v.has(sympy.nan, sympy.zoo):
        raise NoFormulaError
    stays = sympy.Matrix([symbol(f"@stay {k}") for k in active])
    columns = []
    for j in entries:
        solved, _ = work.solve({x: (v[i, :] * stays)[0] - int(i == j) for i, x in enumerate(stays)})
        time: dict[Expr, Expr] = {}
        for x, expr in solved.items():
            time[x] = expr.xreplace(time)
        columns.append([work.tidy((f[i, :] * stays)[0].xreplace(time), False) for i in entries])
    return sympy.Matrix(columns).T


def _blocks(matrix: Expr) -> list[list[int]]:
    """The groups of states that infect each other in a circle, such as strains."""
    links = {i: [j for j in range(matrix.rows) if matrix[i, j] != 0] for i in range(matrix.rows)}
    reached = {i: reachable([i], links) for i in links}
    groups = (tuple(sorted(j for j in reached[i] if i in reached[j])) for i in links)
    return [list(group) for group in dict.fromkeys(groups)]


def _radius(matrix: Expr, block: list[int], work: Eliminator) -> Expr:
    """The largest eigenvalue of a block that has rank 1 or 2, or is a single circle."""
    k = matrix.extract(block, block)
    numbers = np.array([work.value(cell) for cell in k]).reshape(k.shape)
    if not np.isfinite(numbers).all():
        raise NoFormulaError
    if (np.count_nonzero(numbers, axis=0) == 1).all():
        return sympy.Mul(*(cell for cell in k if cell != 0)) ** sympy.Rational(1, len(block))
    roots = abs(np.linalg.eigvals(numbers))
    rank = int((roots > 1e-6 * roots.max()).sum())
    if rank <= 1:
        return k.trace()
    if rank > 2:
        raise NoFormulaError
    pairs = [(i, j) for i in range(k.rows) for j in range(i)]
    if k.trace() == 0:
        return sympy.sqrt(sympy.Add(*(k[i, j] * k[j, i] for i, j in pairs)))
    k = sympy.Matrix(*k.shape, lambda i, j: _entry(k[i, j], block[i], block[j], work))
    spread = sympy.Add(
        *((k[j, j] - k[i, i]) ** 2 + 4 * k[i, j] * k[j, i] for i, j in pairs),
        -(k.rows - 2) * sum(k[i, i] ** 2 for i in range(k.rows)),
    )
    return sympy.Mul(sympy.S.Half, k.trace() + sympy.sqrt(spread), evaluate=False)


def _entry(cell: Expr, i: int, j: int, work: Eliminator) -> Expr:
    return ZERO if cell == 0 else work.name(f"K_{i + 1}{j + 1}", cell)


def _arrange(
    r0: Expr, conditions: list[Expr], states: Mapping[Expr, str], work: Eliminator
) -> ClosedForm:
    """As one formula if that is short, or else with its parts named."""
    entries = [x for x in work.named if x not in states and x not in work.helpers]
    if not entries and size(whole := work.written_out(r0)) < MAX_SIZE:
        # Rates are positive, so sqrt(a^2*b) need not show abs(a).
        whole = work.tidy(whole).replace(sympy.Abs, lambda x: x if x.is_Symbol else abs(x))
        if size(whole) <= ONE_LINE:
            return ClosedForm(whole, {}, {}, tuple(conditions))
    parts, short = _parts(states, work)
    r0 = r0 if entries and symbols_in(r0) <= {*entries} else work.tidy(r0.xreplace(short), False)
    used = reachable(symbols_in(r0), {x: symbols_in(expr) for x, expr in parts.items()})
    helpers = [x for x in reversed(work.helpers) if x in used]
    names = {x: work.fresh(f"q_{k}") for k, x in enumerate(helpers, 1)}
    order = [x for x in (*entries, *reversed(parts)) if x in used]
    parts = {names.get(x, x): parts[x].xreplace(names) for x in order}
    if size(r0) + sum(map(size, parts.values())) > MAX_SIZE:
        raise NoFormulaError
    named = {x: states[x] for x in parts if x in states}
    return ClosedForm(r0.xreplace(names), parts, named, tuple(conditions))


def _parts(
    states: Mapping[Expr, str], work: Eliminator
) -> tuple[dict[Expr, Expr], dict[Expr, Expr]]:
    """The names that are worth keeping, and what takes the place of the others."""
    parts: dict[Expr, Expr] = {}
    short: dict[Expr, Expr] = {}
    for x, formula in work.named.items():
        expr = work.tidy(formula.xreplace(short), thorough=size(formula) <= SHORT)
        if expr in work.helpers and expr in parts and x in states:
            # The helper is this state's value, so let it go by the state's name.
            short[expr] = x
            parts = {(x if y == expr else y): e.xreplace(short) for y, e in parts.items()}
        else:
            (short if x in states and size(expr) <= 3 else parts)[x] = expr
    return parts, short
