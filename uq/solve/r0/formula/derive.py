"""Derive R0 in closed form, and accept it only if it equals the numeric R0 at random points."""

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
from uq.solve.equilibrium.conservation import confirmed_laws
from uq.solve.r0 import NextGeneration
from uq.solve.r0.formula.elimination import MAX_INLINE_SIZE, Eliminator, NoFormulaError, size
from uq.solve.vector_field import VectorField
from uq.symbolic.derivatives import ZERO, symbols_in
from uq.symbolic.graphs import reachable
from uq.symbolic.lambdify import by_symbol, evaluate, parameter_values

MAX_STATES = 30
"""The limit on the infected states, and also on the uninfected states that decide R0."""
MAX_ONE_LINE_SIZE, MAX_SIZE = 45, 400
"""The most names and numbers in a formula without named parts, and in any formula."""
TRIALS, MIN_TRIALS = 200, 20
WIDE_FACTOR, NARROW_FACTOR = 3.0, 1.1
"""Random parameter values are drawn within these factors of the model's values."""
AGREEMENT_RTOL = 1e-8


@dataclass(frozen=True)
class ClosedForm:
    """A formula for R0, with the number of points and the range in which it was checked."""

    r0: Expr
    parts: dict[Expr, Expr]
    """The formula for each name in `r0`. Each comes before the names that it uses."""
    states: dict[Expr, str]
    """For each part that is a disease-free value, the name of its state."""
    conditions: tuple[Expr, ...]
    """The formula holds where all of these are above 0."""
    dies_out: bool = False
    """Whether R0 was 0 wherever a condition failed, as when the population cannot survive."""
    trials: int = 0
    within: float = WIDE_FACTOR

    def __call__(self, values: Mapping[str, Floats]) -> tuple[Floats, list[Floats]]:
        """Return R0 and the value of each condition, at these parameter values."""
        known = by_symbol(values)
        for name, expr in reversed(self.parts.items()):
            (known[name],) = evaluate([expr], known)
        r0, *conditions = evaluate([self.r0, *self.conditions], known)
        return r0, conditions


def closed_form(system: System, fixed: Mapping[str, float]) -> ClosedForm | None:
    """Return a checked formula for R0, or None. `fixed` replaces values of the model's parameters.

    This may take very long, so call it under a time limit.
    """
    generation = NextGeneration(system)
    states = max(len(generation.active), len(generation.uninfected))
    if not system.parameters or states > MAX_STATES:
        return None
    for values in _reference_points(generation, fixed):
        # SymPy's failures on unusual functions only mean that there is no formula.
        with suppress(NoFormulaError, BasePolynomialError, ValueError), np.errstate(all="ignore"):
            if form := verified(_Derivation(generation, values, fixed).run(), generation, fixed):
                return form
    return None


def verified(
    form: ClosedForm, generation: NextGeneration, fixed: Mapping[str, float]
) -> ClosedForm | None:
    """Return the formula with the range in which it holds, or None if it fails at a point."""
    for within in (WIDE_FACTOR, NARROW_FACTOR):
        values = _draws(generation.system, fixed, within, TRIALS)
        numeric = generation(values)
        r0, conditions = form(values)
        tried = np.all([numeric.status == OK, *(each > 0 for each in conditions)], axis=0)
        agree = abs(r0 - numeric.value) <= AGREEMENT_RTOL * numeric.value
        if agree[tried].all() and tried.sum() >= MIN_TRIALS:
            beyond = numeric.value[(numeric.status == OK) & ~tried]
            dies_out = len(beyond) > 0 and not beyond.any()
            return replace(form, dies_out=dies_out, trials=int(tried.sum()), within=within)
    return None


def _draws(system: System, fixed: Mapping[str, float], within: float, n: int) -> dict[str, Floats]:
    """Draw n points, the baseline first. A parameter of 0 is made positive at half of them."""
    rng, base = np.random.default_rng(0), parameter_values(system, fixed, n)
    given = {}
    for name, parameter in system.parameters.items():
        if name in fixed or not parameter.derived:
            factor = within ** rng.uniform(-1, 1, n)
            factor[0] = 1
            given[name] = factor * np.where(base[name] == 0, 0.03 * (np.arange(n) % 2), base[name])
    return parameter_values(system, given, n)


def _reference_points(
    generation: NextGeneration, fixed: Mapping[str, float]
) -> Iterator[dict[str, float]]:
    """Yield parameters and disease-free states at points with no accidental zeros or ties."""
    for within in (NARROW_FACTOR, WIDE_FACTOR):
        values = _draws(generation.system, fixed, within, 20)
        found = generation(values)
        usable = [k for k in (*range(1, 20, 2), *range(2, 20, 2), 0) if found.value[k] > 0]
        if usable:
            yield {name: float(x[usable[0]]) for name, x in (values | found.disease_free).items()}


class _Derivation(Eliminator):
    """Derives the formula that holds near one numeric solution, which `values` gives."""

    def __init__(
        self, generation: NextGeneration, values: Mapping[str, float], fixed: Collection[str]
    ) -> None:
        super().__init__(by_symbol(values))
        self.generation = generation
        self.derived: dict[Expr, Expr] = {}
        for name, parameter in generation.system.parameters.items():
            if parameter.derived and name not in fixed:
                value = self.hide_fractions(parameter.value)
                self.derived[symbol(name)] = value.xreplace(self.derived)

    def run(self) -> ClosedForm:
        at, conditions = self._disease_free()
        matrix = self._next_generation_matrix(at)
        # Each irreducible block is a group of states that infect each other, such as one strain.
        blocks = sorted(map(sorted, matrix.strongly_connected_components()))
        radii = [self._spectral_radius(matrix, block) for block in blocks]
        radii = [radius for radius in dict.fromkeys(radii) if radius is not ZERO]
        if not radii:
            raise NoFormulaError
        states = {name: x.name for x, name in at.items() if name in self.named}
        r0 = sympy.Max(*radii, evaluate=False) if len(radii) > 1 else radii[0]
        r0, parts = self._arrange(r0, states)
        parts = {x: self.restore_fractions(expr) for x, expr in parts.items()}
        states = {x: states[x] for x in parts if x in states}
        return ClosedForm(self.restore_fractions(r0), parts, states, conditions)

    def _disease_free(self) -> tuple[dict[Expr, Expr], tuple[Expr, ...]]:
        """Return 0 or a name for each state that decides R0, and what must be positive for that."""
        given, rates = self.generation.given, self.generation.uninfected
        fixed = {x: ZERO for x in rates if self.point[x] == 0}
        fixed |= {x: self.hide_fractions(given[x]) for x in rates if x in given}
        equations = {x: self.hide_fractions(rate) for x, rate in rates.items() if x not in given}
        equations |= self._conservation_equations(equations)
        equations = {x: rate.xreplace(fixed) for x, rate in equations.items() if x not in fixed}
        solved, branched = self.solve(equations)
        at: dict[Expr, Expr] = {}
        for x, expr in (fixed | solved).items():
            at[x] = ZERO if expr is ZERO else self.name(f"{x.name}_0", expr.xreplace(at))
        factors = [
            self.restore_fractions(factor.as_base_exp()[0])
            for x in solved
            if branched and size(whole := self.substitute_names(at[x])) < MAX_SIZE
            for factor in sympy.Mul.make_args(self.simplify(whole))
        ]
        return at, tuple(filter(_may_be_negative, dict.fromkeys(factors)))

    def _conservation_equations(self, equations: Mapping[Expr, Expr]) -> dict[Expr, Expr]:
        """Return the equation of each conserved total, by the state whose equation it replaces.

        If the weights of a total depend on parameters, it may be conserved only through derived
        ones. The equations of its states are then returned too, with those parameters written out.
        """
        if not equations:
            return {}
        start = {x: self.hide_fractions(value) for x, value in self.generation.start.items()}
        field = VectorField(equations)
        laws = confirmed_laws(field, *field.arguments(self.point, 1))
        found: dict[Expr, Expr] = {}
        written: dict[Expr, Expr] = {}
        for row in laws.weights[laws.redundant[:, 0], :, 0]:
            numbers = {x: w for x, w in zip(field.states, row, strict=True) if abs(w) > 1e-12}
            # The last state may be empty, and so need no equation.
            key = next((x for x in reversed(numbers) if self.point[x] and x not in found), None)
            if key is None:
                continue
            if all(abs(abs(w) - 1) < 1e-9 for w in numbers.values()):
                found[key] = sympy.Add(*(round(w) * (x - start[x]) for x, w in numbers.items()))
                continue
            rates = {x: self._written_out(equations[x]) for x in numbers}
            weights = _weights(rates, field.states)
            found[key] = sum(w * (x - self._written_out(start[x])) for x, w in weights.items())
            written |= rates
        return written | found

    def _written_out(self, expr: Expr) -> Expr:
        return expr.xreplace(self.derived).xreplace(self.fractions)

    def _next_generation_matrix(self, at: Mapping[Expr, Expr]) -> Expr:
        """Return F V^-1 for the states that new infections enter."""
        active, entries = self.generation.active, self.generation.entries
        f, v = (
            m.extract(active, active).applyfunc(self.hide_fractions).xreplace(at)
            for m in (self.generation.F, self.generation.V)
        )
        if f.has(sympy.nan, sympy.zoo) or v.has(sympy.nan, sympy.zoo):
            raise NoFormulaError
        sojourns = sympy.Matrix([symbol(f"@sojourn {k}") for k in active])
        infections, exits, columns = f * sojourns, v * sojourns, []
        for j in entries:
            solved, _ = self.solve({x: exits[i] - int(i == j) for i, x in enumerate(sojourns)})
            times: dict[Expr, Expr] = {}
            for x, expr in solved.items():
                times[x] = expr.xreplace(times)
            columns.append([self.simplify(infections[i].xreplace(times), False) for i in entries])
        return sympy.Matrix(columns).T

    def _spectral_radius(self, matrix: Expr, block: list[int]) -> Expr:
        """Return the largest eigenvalue of a block that has rank 1 or 2, or is a single cycle."""
        k = matrix.extract(block, block)
        numbers = np.array([self.value(cell) for cell in k]).reshape(k.shape)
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
        for (i, j), cell in sorted(k.todok().items()):
            k[i, j] = self.name(f"K_{block[i] + 1}{block[j] + 1}", cell)
        discriminant = sympy.Add(
            *((k[j, j] - k[i, i]) ** 2 + 4 * k[i, j] * k[j, i] for i, j in pairs),
            -(k.rows - 2) * sum(k[i, i] ** 2 for i in range(k.rows)),
        )
        return sympy.Mul(sympy.S.Half, k.trace() + sympy.sqrt(discriminant), evaluate=False)

    def _arrange(self, r0: Expr, states: Collection[Expr]) -> tuple[Expr, dict[Expr, Expr]]:
        """Return R0 and its named parts. A formula that is short enough needs no parts."""
        entries = [x for x in self.named if x not in states and x not in self.abbreviations]
        if not entries and size(whole := self.substitute_names(r0)) < MAX_SIZE:
            # Rates are positive, so sqrt(a^2*b) need not show abs(a).
            whole = self.simplify(whole).replace(sympy.Abs, lambda x: x if x.is_Symbol else abs(x))
            if size(whole) <= MAX_ONE_LINE_SIZE:
                return whole, {}
        parts, inlined = self._named_parts(states)
        if not (entries and symbols_in(r0) <= {*entries}):
            r0 = self.simplify(r0.xreplace(inlined), thorough=False)
        used = reachable(symbols_in(r0), {x: symbols_in(expr) for x, expr in parts.items()})
        abbreviations = [x for x in reversed(self.abbreviations) if x in used]
        names = {x: self.new_symbol(f"q_{k}") for k, x in enumerate(abbreviations, 1)}
        order = [x for x in (*entries, *reversed(parts)) if x in used]
        parts = {names.get(x, x): parts[x].xreplace(names) for x in order}
        if size(r0) + sum(map(size, parts.values())) > MAX_SIZE:
            raise NoFormulaError
        return r0.xreplace(names), parts

    def _named_parts(self, states: Collection[Expr]) -> tuple[dict[Expr, Expr], dict[Expr, Expr]]:
        """Return the names that are worth keeping, and the expressions that replace the others."""
        parts: dict[Expr, Expr] = {}
        inlined: dict[Expr, Expr] = {}
        for x, formula in self.named.items():
            expr = self.simplify(formula.xreplace(inlined), size(formula) <= MAX_INLINE_SIZE)
            if expr in self.abbreviations and expr in parts and x in states:
                # The abbreviation is this state's value, so give it the state's name.
                inlined[expr] = x
                parts = {(x if y == expr else y): e.xreplace(inlined) for y, e in parts.items()}
            else:
                (inlined if x in states and size(expr) <= 3 else parts)[x] = expr
        return parts, inlined


def _may_be_negative(expr: Expr) -> bool:
    if expr.func is sympy.log:
        return bool(expr.free_symbols)
    positive = {x: sympy.Dummy(positive=True) for x in expr.free_symbols}
    return bool(expr.is_Add and not sympy.expand(expr.xreplace(positive)).is_positive)


def _weights(rates: Mapping[Expr, Expr], states: Collection[Expr]) -> dict[Expr, Expr]:
    """Return the weights, as formulas of the parameters, with which some rates add up to 0."""
    unknowns = [sympy.Dummy() for _ in rates]
    total = sympy.Add(*(w * rate for w, rate in zip(unknowns, rates.values(), strict=True)))
    terms = sympy.expand(sympy.numer(sympy.together(total)))
    coefficients = terms.as_coefficients_dict(*states)
    solutions = sympy.linsolve([*coefficients.values(), unknowns[-1] - 1], unknowns)
    if not solutions:
        raise NoFormulaError
    free = dict.fromkeys(unknowns, ZERO)
    return {x: sympy.factor(w.xreplace(free)) for x, w in zip(rates, *solutions, strict=True)}
