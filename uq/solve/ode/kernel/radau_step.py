"""Generate one step of the implicit method Radau IIA, for stiff runs.

The stages are found by a simplified Newton iteration with the exact Jacobian, which splits into one
complex system for each pair of stages (Hairer and Wanner 1996, section IV.8). The iteration
corrects any error of the linear algebra, so the LU factors need no row swaps.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from uq.arrays import Floats
from uq.solve.ode.codegen.simd_ir import Code, LaneMask, Row, Variable, Vec
from uq.solve.ode.kernel.context import EPS, KernelContext, Part
from uq.solve.ode.kernel.radau_tableau import radau
from uq.solve.ode.kernel.sparse_lu import Complex, ComplexRows, LinearSystems
from uq.solve.ode.kernel.step_control import TrialSolution
from uq.solve.ode.layout import Header
from uq.solve.ode.sparsity import LuPlan

STAGES = 6
MAX_ITERATIONS, SLOW_ITERATIONS = 10, 7
"""After a step that needed the second number of iterations, the step size does not grow."""
NEWTON_TOLERANCE, SLIDING_TOLERANCE = 0.03, 1e-6
"""The error that the iteration may leave, as a fraction of the error that the step is allowed. On a
switching surface the Jacobian is that of one side, and this error would move the run off it."""
NOT_CONVERGED = 1e5
"""The `error_norm` of a step whose iteration failed. It makes the next try a third as long."""
FIRST_DEFECT_WEIGHT = 0.3
"""The defect of a smooth solution is largest at the start, by about the inverse of this."""


@dataclass(frozen=True)
class Radau:
    """The `Stepper` for stiff problems. Its error estimate has the order of its polynomial."""

    plan: LuPlan = field(repr=False)
    order: int = STAGES + 1
    implicit: bool = True

    @property
    def blocks(self) -> int:
        return 4 * STAGES + 1 - STAGES * len(self.plan.entries) // -len(self.plan.pivots)

    def trial_step(self) -> Sequence[Part]:
        return [lambda ctx, c: _RadauStep(ctx, c, self.plan).generate()]

    def interpolate(self, ctx: KernelContext, c: Code, states: Sequence[int]) -> None:
        for i in ctx.states(c):
            for block, last in zip(ctx.rows.polynomial, ctx.rows.stages[:STAGES], strict=False):
                c[block + i] = c[last + i]


class _RadauStep:
    def __init__(self, ctx: KernelContext, c: Code, plan: LuPlan) -> None:
        self.ctx, self.c, self.table = ctx, c, radau(STAGES)
        blocks = ctx.rows.stages
        self.last, self.z, self.f, parts = (blocks[k * STAGES :][:STAGES] for k in range(4))
        """`last` is the polynomial of the last step that converged. `z` holds the increments."""
        self.last_start, self.last_h = ctx.rows.stepper
        self.first_rate, first_entry = blocks[4 * STAGES : 4 * STAGES + 2]
        entries = [first_entry + k * len(plan.entries) for k in range(STAGES)]
        matrices, vectors = ([*map(ComplexRows, x[::2], x[1::2])] for x in (entries, parts))
        self.systems = LinearSystems(plan, matrices, vectors)
        self.h = c[ctx.rows.h]
        self.per_h = 1 / self.h

    def generate(self) -> None:
        c, r = self.c, self.ctx.rows
        self.build_matrices()
        self.systems.factor(c)
        self.predict()
        converged, iterations = self.iterate()
        norm = self.estimate_error()
        norm = (iterations >= SLOW_ITERATIONS).choose((norm < 0.1).choose(0.1, norm), norm)
        c[r.error_norm] = (converged | ~norm.finite()).choose(norm, NOT_CONVERGED)
        c[r.error_scale] = 1
        c.update(self.ctx.running(c), self.last_h, converged.choose(self.h, 0))
        c[self.last_start] = c[r.t]
        for i in self.ctx.states(c):
            for block, weights in zip(self.last, self.table.nested, strict=True):
                c[block + i] = self.combined(weights, i)

    def combined(self, weights: Floats, i: Row) -> Vec:
        return self.c.total([(w, self.c[z + i]) for w, z in zip(weights, self.z, strict=True) if w])

    def build_matrices(self) -> None:
        """Set each matrix to (eigenvalue / h - Jacobian), at the start of the step."""
        ctx, c, r = self.ctx, self.c, self.ctx.rows
        entries, (first, *others) = self.systems.plan.entries, self.systems.matrices
        for e in c.each(len(entries)):
            c[first.real + e] = 0
        for row, gradient in enumerate(ctx.now(c).gradients(ctx.problem.derivatives)):
            for column, derivative in gradient.items():
                c[first.real + entries[row, column]] = derivative
        for e in c.each(len(entries)):
            # sqrt(x) has no finite derivative at 0, but the iteration needs only an approximation.
            entry = c[first.real + e]
            for matrix in (first, *others):
                matrix.store(c, e, Complex((abs(entry) < 1e150).choose(-entry, 0), c.vec(0)))
        for i in ctx.states(c):
            if ctx.cancelling:  # A fast state forgets its rounding errors within the step.
                c[r.rounding + i] /= abs(c[first.real + i]).fma(self.h, 1)
            for matrix, value in zip(self.systems.matrices, self.table.eigenvalues, strict=True):
                real = self.per_h.fma(value.real, c[matrix.real + i])
                matrix.store(c, i, Complex(real, self.per_h * value.imag))

    def predict(self) -> None:
        """Start the increments on the last polynomial, or at 0 if there is none."""
        c = self.c
        is_known, per_last = c[self.last_h] > 0, 1 / c[self.last_h]
        start, ratio = (c[self.ctx.rows.t] - c[self.last_start]) * per_last, self.h * per_last
        points = [start, *(ratio.fma(node, start) for node in self.table.c)]
        for i in self.ctx.states(c):
            values = []
            for theta in points:
                value = c[self.last[-1] + i]
                for j in reversed(range(STAGES - 1)):
                    value = value.fma(theta if j % 2 else 1 - theta, c[self.last[j] + i])
                values.append(value * theta)
            for z, value in zip(self.z, values[1:], strict=True):
                c[z + i] = is_known.choose(value - values[0], 0)

    def rates_at(self, fraction: float, increments: int | None, block: int) -> None:
        c, r = self.c, self.ctx.rows
        c[r.t_stage] = c[r.t_new] if fraction == 1 else self.h.fma(fraction, c[r.t])
        for i in self.ctx.states(c):
            c[r.y_stage + i] = c[r.y + i] if increments is None else c[r.y + i] + c[increments + i]
        c.call("derivatives", block)

    def iterate(self) -> tuple[LaneMask, Vec]:
        """Return the lanes that converged, and their counts. A finished lane is not changed."""
        c = self.c
        active, converged = Variable(c, self.ctx.running(c).number()), Variable(c, 0)
        count, before = Variable(c, 0), Variable(c, 0)
        allowed = (c[self.ctx.rows.sliding] > 0).choose(SLIDING_TOLERANCE, NEWTON_TOLERANCE)
        allowed = allowed.at_least(20 * EPS / c.header(Header.RTOL))
        with c.repeat() as while_any:
            going = active.value > 0
            while_any(going)
            for node, z, f in zip(self.table.c, self.z, self.f, strict=True):
                self.rates_at(node, z, f)
            self.transform_residuals()
            self.systems.solve(c)
            size = self.correct(going).sqrt()
            # What is left is about size * rate / (1 - rate). The first rate is taken to be a half.
            rate = count.value.equals(0).choose(0.5, (size / before.value).at_most(1))
            done = (size * rate <= (1 - rate) * allowed) | (size <= allowed)
            count.value += going.number()
            diverges = ~size.finite() | ((count.value > 3) & (size > before.value * 2))
            converged.value = (going & done).choose(1, converged.value)
            active.value = (going & ~done & ~diverges & (count.value < MAX_ITERATIONS)).number()
            before.value = size
        return converged.value > 0, count.value

    def transform_residuals(self) -> None:
        c = self.c
        for i in self.ctx.states(c):
            pairs = zip(self.table.slopes, self.f, strict=True)
            residuals = [self.combined(-w, i).fma(self.per_h, c[f + i]) for w, f in pairs]
            for vector, weights in zip(self.systems.vectors, self.table.to_modes, strict=True):
                for block, part in zip(vector, (weights.real, weights.imag), strict=True):
                    c[block + i] = c.total(list(zip(part, residuals, strict=True)))

    def correct(self, going: LaneMask) -> Vec:
        """Add the corrections to the increments, and return their squared size in tolerances."""
        c, r = self.c, self.ctx.rows
        solution, size = TrialSolution(self.ctx, c), Variable(c, 0)
        for i in self.ctx.states(c):
            modes = [part for vector in self.systems.vectors for part in vector.load(c, i)]
            largest = c.vec(0)
            for z, weights in zip(self.z, self.table.from_modes, strict=True):
                factors = [part for w in weights for part in (w.real, -w.imag)]
                change = c.total(list(zip(factors, modes, strict=True)))
                c[z + i] = c[z + i] + going.choose(change, 0)
                largest = largest.at_least(abs(change))
            ratio = largest * solution.store(i, c[r.y + i] + c[self.z[-1] + i])
            size.value = ratio.fma(ratio, size.value)
        solution.finish()
        return size.value

    def estimate_error(self) -> Vec:
        """Fill the rows `error`, and return the squared error in tolerances.

        The defect, by which the polynomial fails the equations, is filtered by the Newton matrix.
        At the start it gives the usual estimate. Between two nodes it also shows the error in a
        fast state that follows a slow one, which is exact only at the nodes.
        """
        c, r, table = self.c, self.ctx.rows, self.table
        for i in self.ctx.states(c):
            c[self.f[1] + i] = self.combined(table.probe_value, i)
        self.rates_at(table.probe, self.f[1], self.f[0])
        self.rates_at(0, None, self.first_rate)
        inner, first, *_ = self.systems.vectors
        cases = ((inner, table.probe_slope, self.f[0]), (first, table.first_slope, self.first_rate))
        for i in self.ctx.states(c):
            for vector, weights, rate in cases:
                defect = self.combined(-weights, i).fma(self.per_h, c[rate + i])
                vector.store(c, i, Complex(defect, c.vec(0)))
        LinearSystems(self.systems.plan, self.systems.matrices[:2], [inner, first]).solve(c)
        norm = Variable(c, 0)
        for i in self.ctx.states(c):
            a, b = (abs(c[vector.real + i]) + abs(c[vector.imag + i]) for vector in (inner, first))
            c[r.error + i] = error = b.fma(FIRST_DEFECT_WEIGHT, a)
            ratio = error * c[r.weight + i]
            norm.value = ratio.fma(ratio, norm.value)
        return norm.value
