"""A small language of SIMD vectors that prints LLVM IR.

A `Vec` is one double in each lane, and a `Flags` one truth value in each. Operators on them print
the instruction and return its result. No operation mixes lanes, except `any`, and no fast-math flag
is set: a lane's numbers cannot depend on its neighbours, and NaN behaves as IEEE 754 says.
"""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from itertools import count


@dataclass(frozen=True)
class Flags:
    code: "Code"
    name: str

    def _with(self, op: str, other: str) -> "Flags":
        return Flags(self.code, self.code.put(f"{op} {self.code.flags} {self.name}, {other}"))

    def __and__(self, other: "Flags") -> "Flags":
        return self._with("and", other.name)

    def __or__(self, other: "Flags") -> "Flags":
        return self._with("or", other.name)

    def __xor__(self, other: "Flags") -> "Flags":
        return self._with("xor", other.name)

    def __invert__(self) -> "Flags":
        return self._with("xor", "splat (i1 true)")

    def choose(self, yes: "Number", no: "Number") -> "Vec":
        c = self.code
        return c.make(f"select {c.flags} {self.name}, {c.typed(yes)}, {c.typed(no)}")

    def number(self) -> "Vec":
        return self.choose(1, 0)

    def any(self) -> str:
        """A scalar truth value."""
        c = self.code
        bits = c.put(f"bitcast {c.flags} {self.name} to i{c.width}")
        return c.put(f"icmp ne i{c.width} {bits}, 0")


def _arithmetic(op: str, swap: bool = False) -> Callable[["Vec", "Number"], "Vec"]:
    def method(self: "Vec", other: "Number") -> "Vec":
        a, b = (other, self) if swap else (self, other)
        return self.code.make(f"{op} {self.code.typed(a)}, {self.code.vec(b).name}")

    return method


def _comparison(op: str) -> Callable[["Vec", "Number"], Flags]:
    def method(self: "Vec", other: "Number") -> Flags:
        c = self.code
        return Flags(c, c.put(f"fcmp {op} {c.typed(self)}, {c.vec(other).name}"))

    return method


@dataclass(frozen=True)
class Vec:
    code: "Code"
    name: str

    __add__ = __radd__ = _arithmetic("fadd")
    __mul__ = __rmul__ = _arithmetic("fmul")
    __sub__, __rsub__ = _arithmetic("fsub"), _arithmetic("fsub", swap=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv"), _arithmetic("fdiv", swap=True)
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("olt", "ole", "ogt", "oge"))
    equals, differs, either_nan = map(_comparison, ("oeq", "une", "uno"))

    def __neg__(self) -> "Vec":
        return self.code.make(f"fneg {self.code.typed(self)}")

    def __abs__(self) -> "Vec":
        return self.apply("fabs")

    def apply(self, intrinsic: str, *others: "Number") -> "Vec":
        """One of LLVM's own functions."""
        c = self.code
        name = f"{c.double} @llvm.{intrinsic}.v{c.width}f64"
        c.module.declared.add(f"declare {name}({', '.join([c.double] * (1 + len(others)))})")
        return c.make(f"call {name}({', '.join(map(c.typed, (self, *others)))})")

    def fma(self, factor: "Number", term: "Number") -> "Vec":
        """self * factor + term, in one instruction where the processor has it."""
        return self.apply("fmuladd", factor, term)

    def sqrt(self) -> "Vec":
        return self.apply("sqrt")

    def at_least(self, low: "Number") -> "Vec":
        """The larger; `low` if either is NaN."""
        return (self > low).choose(self, low)

    def at_most(self, high: "Number") -> "Vec":
        """The smaller; `high` if either is NaN."""
        return (self < high).choose(self, high)

    def finite(self) -> Flags:
        return abs(self) < float("inf")

    def bits(self, op: str, operand: int) -> "Vec":
        """An integer operation on the 64 bits of each double."""
        c = self.code
        whole = f"<{c.width} x i64>"
        before = c.put(f"bitcast {c.typed(self)} to {whole}")
        after = c.put(f"{op} {whole} {before}, splat (i64 {operand})")
        return c.make(f"bitcast {whole} {after} to {c.double}")


Number = Vec | float


@dataclass(frozen=True)
class Counter:
    """A row that is known only when the code runs, such as a loop's variable plus a constant."""

    terms: tuple[str, ...]

    def __add__(self, row: "Row") -> "Counter":
        return Counter((*self.terms, *_terms(row)))

    __radd__ = __add__


Row = int | Counter

GIVEN_ROW = Counter(("%row",))
"""The row that a function's caller named."""


def _terms(row: Row) -> tuple[str, ...]:
    return row.terms if isinstance(row, Counter) else (str(row),)


class Cell:
    """A variable that keeps its value across loops and branches."""

    def __init__(self, code: "Code", value: Number) -> None:
        self._code, self._address = code, code.variable()
        self.value = value

    @property
    def value(self) -> Vec:
        return self._code.make(f"load {self._code.double}, ptr {self._address}")

    @value.setter
    def value(self, new: Number) -> None:
        self._code.say(f"store {self._code.typed(new)}, ptr {self._address}")


class Module:
    """Functions of (group, job, row), and the text that holds them all."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.declared: set[str] = set()
        self.functions: dict[str, str] = {}

    @contextmanager
    def function(self, name: str, public: bool = False) -> Iterator["Code"]:
        code = Code(self)
        yield code
        self.functions[name] = "\n".join(
            [
                f"define {'' if public else 'internal'} void @{name}"
                f"(ptr noalias %group, ptr noalias %job, i64 %row) #0 {{",
                *code.variables,
                *code.lines,
                "ret void\n}",
            ]
        )

    def text(self) -> str:
        return "\n".join([*sorted(self.declared), *self.functions.values()])


class Code:
    """The body of one function. `code[row]` reads or writes a row of the group."""

    def __init__(self, module: Module) -> None:
        self.module, self.width = module, module.width
        self.double, self.flags = f"<{self.width} x double>", f"<{self.width} x i1>"
        self.lines: list[str] = []
        self.variables: list[str] = []
        self._names = count()
        self._group = "%group"

    def say(self, instruction: str) -> None:
        self.lines.append(instruction)

    def put(self, instruction: str) -> str:
        name = f"%v{next(self._names)}"
        self.say(f"{name} = {instruction}")
        return name

    def make(self, instruction: str) -> Vec:
        return Vec(self, self.put(instruction))

    def variable(self, kind: str = "") -> str:
        name = f"%v{next(self._names)}"
        self.variables.append(f"{name} = alloca {kind or self.double}")
        return name

    def vec(self, value: Number) -> Vec:
        if isinstance(value, Vec):
            return value
        return Vec(self, f"splat (double 0x{struct.pack('>d', value).hex()})")

    def typed(self, value: Number) -> str:
        return f"{self.double} {self.vec(value).name}"

    def lane_numbers(self) -> Vec:
        return Vec(self, f"<{', '.join(f'double {lane}.0' for lane in range(self.width))}>")

    def total(self, terms: list[tuple[float, Vec]]) -> Vec:
        """The sum of factor * value, in the order given."""
        (factor, first), *rest = terms
        return reduce(lambda sum_, term: term[1].fma(term[0], sum_), rest, first * factor)

    def _address(self, row: Row) -> str:
        address = self._group
        for term in _terms(row):
            address = self.put(f"getelementptr inbounds {self.double}, ptr {address}, i64 {term}")
        return address

    def __getitem__(self, row: Row) -> Vec:
        return self.make(f"load {self.double}, ptr {self._address(row)}")

    def __setitem__(self, row: Row, value: Number) -> None:
        self.say(f"store {self.typed(value)}, ptr {self._address(row)}")

    def update(self, where: Flags, row: Row, value: Number) -> None:
        """Write a row in some lanes only."""
        # Volatile, or LLVM makes a masked store of it, which is very slow on AMD's processors.
        old = self.make(f"load volatile {self.double}, ptr {self._address(row)}")
        self[row] = where.choose(value, old)

    def _cell(self, index: Vec, lane: int) -> str:
        whole = self.put(f"fptosi double {self._lane(index, lane)} to i64")
        return self.put(f"getelementptr inbounds double, ptr %job, i64 {whole}")

    def _lane(self, value: Vec, lane: int) -> str:
        return self.put(f"extractelement {self.typed(value)}, i32 {lane}")

    def header(self, cell: int) -> Vec:
        """One cell of the job, in every lane."""
        value = self.put(f"load double, ptr {self._cell(self.vec(cell), 0)}")
        first = self.typed(self.make(f"insertelement {self.double} poison, double {value}, i32 0"))
        return self.make(f"shufflevector {first}, {first}, <{self.width} x i32> zeroinitializer")

    def set_header(self, cell: int, value: Vec) -> None:
        self.say(f"store double {self._lane(value, 0)}, ptr {self._cell(self.vec(cell), 0)}")

    def gather(self, index: Vec) -> Vec:
        """For each lane, the cell of the job at its index."""
        result = Vec(self, "poison")
        for lane in range(self.width):
            value = self.put(f"load double, ptr {self._cell(index, lane)}")
            result = self.make(f"insertelement {self.typed(result)}, double {value}, i32 {lane}")
        return result

    def scatter(self, index: Vec, value: Vec) -> None:
        for lane in range(self.width):
            self.say(f"store double {self._lane(value, lane)}, ptr {self._cell(index, lane)}")

    def across(self, flags: Flags) -> Vec:
        """1 in every lane if the flag is set in any."""
        return self.make(f"select i1 {flags.any()}, {self.typed(1)}, {self.typed(0)}")

    def call(self, function: str, row: Row = 0) -> None:
        (given,) = _terms(row)
        self.say(f"call void @{function}(ptr {self._group}, ptr %job, i64 {given})")

    def _label(self) -> str:
        return f"b{next(self._names)}"

    def _branch(self, condition: str, otherwise: str) -> None:
        then = self._label()
        self.say(f"br i1 {condition}, label %{then}, label %{otherwise}\n{then}:")

    @contextmanager
    def when(self, flags: Flags) -> Iterator[None]:
        """Code that is skipped unless some lane needs it. It must leave the other lanes alone."""
        after = self._label()
        self._branch(flags.any(), after)
        yield
        self.say(f"br label %{after}\n{after}:")

    @contextmanager
    def repeat(self) -> Iterator[Callable[[Flags], None]]:
        """An endless loop. The function given leaves it unless some lane's flag is set."""
        top, after = self._label(), self._label()
        self.say(f"br label %{top}\n{top}:")
        yield lambda flags: self._branch(flags.any(), after)
        self.say(f"br label %{top}\n{after}:")

    @contextmanager
    def loop(self, times: int | Vec) -> Iterator[Counter]:
        """A counted loop, of at least one round."""
        limit = str(times)
        if isinstance(times, Vec):
            limit = self.put(f"fptosi double {self._lane(times, 0)} to i64")
        counter, top, after = self.variable("i64"), self._label(), self._label()
        self.say(f"store i64 0, ptr {counter}\nbr label %{top}\n{top}:")
        index = self.put(f"load i64, ptr {counter}")
        yield Counter((index,))
        following = self.put(f"add nuw nsw i64 {index}, 1")
        self.say(f"store i64 {following}, ptr {counter}")
        more = self.put(f"icmp slt i64 {following}, {limit}")
        self.say(f"br i1 {more}, label %{top}, label %{after}\n{after}:")

    def each(self, n: int, unrolled: bool = False) -> Iterator[Row]:
        """0 to n - 1: written out n times, or as a loop whose body is printed once."""
        if unrolled:
            yield from range(n)
        elif n:
            with self.loop(n) as index:
                yield index

    @contextmanager
    def groups(self, groups: Vec, rows: int) -> Iterator[None]:
        """A loop in which rows and calls refer to each group in turn."""
        with self.loop(groups) as index:
            group, (position,) = f"[{rows} x {self.double}]", index.terms
            self._group = self.put(f"getelementptr inbounds {group}, ptr %group, i64 {position}")
            yield
            self._group = "%group"
