"""Generate the code that factors and solves a few complex linear systems with one sparse pattern.

The steps are read from tables, so the code is equally short for any model.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from uq.solve.ode.codegen.simd_ir import Code, Row, Vec
from uq.solve.ode.sparsity import LuPlan


class Complex(NamedTuple):
    real: Vec
    imag: Vec

    def times(self, other: "Complex") -> "Complex":
        a, b = self
        return Complex(a.fma(other.real, -b * other.imag), a.fma(other.imag, b * other.real))

    def less_product(self, x: "Complex", y: "Complex") -> "Complex":
        real = (-x.real).fma(y.real, x.imag.fma(y.imag, self.real))
        return Complex(real, (-x.real).fma(y.imag, (-x.imag).fma(y.real, self.imag)))

    def inverse(self) -> "Complex":
        scale = 1 / self.real.fma(self.real, self.imag * self.imag)
        return Complex(self.real * scale, -self.imag * scale)


class ComplexRows(NamedTuple):
    """A complex array, as the first rows of its real and of its imaginary parts."""

    real: int
    imag: int

    def load(self, c: Code, i: Row) -> Complex:
        return Complex(c[self.real + i], c[self.imag + i])

    def store(self, c: Code, i: Row, value: Complex) -> None:
        c[self.real + i], c[self.imag + i] = value


@dataclass(frozen=True)
class LinearSystems:
    """Each system has a matrix, in the order of the plan's entries, and a vector."""

    plan: LuPlan
    matrices: Sequence[ComplexRows]
    vectors: Sequence[ComplexRows]

    def factor(self, c: Code) -> None:
        """Replace each matrix by L and U, which have a diagonal of ones, and the inverse of D."""
        plan = self.plan
        lower, updates, upper = map(c.reader, (plan.lower, plan.updates, plan.upper))
        for k, below, changes, right in c.reader(plan.pivots)(len(plan.pivots)):
            inverses = [a.load(c, k).inverse() for a in self.matrices]
            for a, inverse in zip(self.matrices, inverses, strict=True):
                a.store(c, k, inverse)
            for (entry,) in lower(below):
                self._scale(c, entry, inverses)
            for target, left, top in updates(changes):
                for a in self.matrices:
                    new = a.load(c, target).less_product(a.load(c, left), a.load(c, top))
                    a.store(c, target, new)
            for (entry,) in upper(right):
                self._scale(c, entry, inverses)

    def _scale(self, c: Code, entry: Row, factors: Sequence[Complex]) -> None:
        for a, factor in zip(self.matrices, factors, strict=True):
            a.store(c, entry, a.load(c, entry).times(factor))

    def solve(self, c: Code) -> None:
        """Replace each vector b by the x for which its matrix times x is b."""
        systems = list(zip(self.matrices, self.vectors, strict=True))

        def substitute(records: list[tuple[int, ...]]) -> None:
            for i, j, entry in c.reader(records)(len(records)):
                for a, x in systems:
                    x.store(c, i, x.load(c, i).less_product(a.load(c, entry), x.load(c, j)))

        substitute(self.plan.forward)
        for i in c.each(len(self.plan.pivots)):
            for a, x in systems:
                x.store(c, i, x.load(c, i).times(a.load(c, i)))
        substitute(self.plan.backward)
