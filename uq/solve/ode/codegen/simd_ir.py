"""A small language of SIMD vectors that generates LLVM IR.

A `Vec` is one double in each lane, and a `LaneMask` is one truth value in each. An operator on them
appends an instruction and returns its result. Only `any` mixes lanes, and no fast-math flag is set.
So a lane's numbers cannot depend on other lanes, and NaN behaves as IEEE 754 says.
"""

import struct
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from itertools import chain, count

MAX_BLOCK = 1000
"""The most instructions between two branches. LLVM's time grows with the square of this."""


@dataclass(frozen=True)
class LaneMask:
    code: "Code"
    name: str

    def _with(self, op: str, other: str) -> "LaneMask":
        return LaneMask(self.code, self.code.assign(f"{op} {self.code.flags} {self.name}, {other}"))

    def __and__(self, other: "LaneMask") -> "LaneMask":
        return self._with("and", other.name)

    def __or__(self, other: "LaneMask") -> "LaneMask":
        return self._with("or", other.name)

    def __xor__(self, other: "LaneMask") -> "LaneMask":
        return self._with("xor", other.name)

    def __invert__(self) -> "LaneMask":
        return self._with("xor", "splat (i1 true)")

    def choose(self, yes: "Number", no: "Number") -> "Vec":
        c = self.code
        return c.assign_vec(f"select {c.flags} {self.name}, {c.typed(yes)}, {c.typed(no)}")

    def number(self) -> "Vec":
        return self.choose(1, 0)

    def any(self) -> str:
        """Return the IR name of one truth value: whether any lane is set."""
        c = self.code
        bits = c.assign(f"bitcast {c.flags} {self.name} to i{c.width}")
        return c.assign(f"icmp ne i{c.width} {bits}, 0")


def _arithmetic(op: str, swap: bool = False) -> Callable[["Vec", "Number"], "Vec"]:
    def method(self: "Vec", other: "Number") -> "Vec":
        a, b = (other, self) if swap else (self, other)
        return self.code.assign_vec(f"{op} {self.code.typed(a)}, {self.code.vec(b).name}")

    return method


def _comparison(op: str) -> Callable[["Vec", "Number"], LaneMask]:
    def method(self: "Vec", other: "Number") -> LaneMask:
        c = self.code
        return LaneMask(c, c.assign(f"fcmp {op} {c.typed(self)}, {c.vec(other).name}"))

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
        return self.code.assign_vec(f"fneg {self.code.typed(self)}")

    def __abs__(self) -> "Vec":
        return self.apply("fabs")

    def apply(self, intrinsic: str, *others: "Number") -> "Vec":
        """Call an LLVM intrinsic. Use only those that never become a call to the C library."""
        c = self.code
        name = f"{c.double} @llvm.{intrinsic}.v{c.width}f64"
        c.module.declared.add(f"declare {name}({', '.join([c.double] * (1 + len(others)))})")
        return c.assign_vec(f"call {name}({', '.join(map(c.typed, (self, *others)))})")

    def call_scalar(self, symbol: str) -> "Vec":
        """Call an outside function of one double, for each lane in turn."""
        c, result = self.code, self
        c.module.declared.add(f"declare double @{symbol}(double) #1")
        for lane in range(c.width):
            value = c.assign(f"call double @{symbol}(double {c.lane(self, lane)})")
            result = c.assign_vec(f"insertelement {c.typed(result)}, double {value}, i32 {lane}")
        return result

    def fma(self, factor: "Number", term: "Number") -> "Vec":
        """Return self * factor + term, in one instruction where the processor has it."""
        return self.apply("fmuladd", factor, term)

    def sqrt(self) -> "Vec":
        return self.apply("sqrt")

    def at_least(self, low: "Number") -> "Vec":
        """Return the larger value, or `low` if either is NaN."""
        return (self > low).choose(self, low)

    def at_most(self, high: "Number") -> "Vec":
        """Return the smaller value, or `high` if either is NaN."""
        return (self < high).choose(self, high)

    def finite(self) -> LaneMask:
        return abs(self) < float("inf")

    def bits(self, op: str, operand: int) -> "Vec":
        """Apply an integer operation to the 64 bits of each double."""
        c = self.code
        whole = f"<{c.width} x i64>"
        before = c.assign(f"bitcast {c.typed(self)} to {whole}")
        after = c.assign(f"{op} {whole} {before}, splat (i64 {operand})")
        return c.assign_vec(f"bitcast {whole} {after} to {c.double}")


Number = Vec | float


@dataclass(frozen=True)
class RuntimeRow:
    """A row that is known only when the code runs, such as a loop's variable plus a constant."""

    terms: tuple[str, ...]

    def __add__(self, row: "Row") -> "RuntimeRow":
        return RuntimeRow((*self.terms, *_terms(row)))

    __radd__ = __add__


Row = int | RuntimeRow

GIVEN_ROW = RuntimeRow(("%row",))
"""The row number that the caller passed to the generated function."""


def _terms(row: Row) -> tuple[str, ...]:
    return row.terms if isinstance(row, RuntimeRow) else (str(row),)


class Variable:
    """A variable that keeps its value across loops and branches."""

    def __init__(self, code: "Code", value: Number) -> None:
        self._code, self._address = code, code.variable()
        self.value = value

    @property
    def value(self) -> Vec:
        return self._code.assign_vec(f"load {self._code.double}, ptr {self._address}")

    @value.setter
    def value(self, new: Number) -> None:
        self._code.emit(f"store {self._code.typed(new)}, ptr {self._address}")


class Module:
    """An LLVM module, whose functions all take a group of lanes, the job array and a row."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.declared: set[str] = set()
        self.functions: dict[str, str] = {}
        self._constants: dict[bytes, str] = {}

    def constant(self, numbers: "array[int]") -> str:
        """Return the name of a constant array of whole numbers."""
        data = numbers.tobytes()
        if data not in self._constants:
            name = self._constants[data] = f"@table{len(self._constants)}"
            text = "\\" + data.hex("\\") if data else ""
            self.declared.add(f'{name} = private constant [{len(data)} x i8] c"{text}", align 4')
        return self._constants[data]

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
        self._block_length = 0

    def emit(self, instruction: str) -> None:
        self.lines.append(instruction)
        self._block_length = 0 if instruction.endswith(":") else self._block_length + 1

    def _split_block(self) -> None:
        """Add a branch that is never taken, as no row is negative, but that LLVM cannot remove."""
        never, then = self._label(), self._label()
        self.emit(
            f"%{never}.test = icmp eq i64 %row, -{next(self._names)}\n"
            f"br i1 %{never}.test, label %{never}, label %{then}\n{never}:\nret void\n{then}:"
        )

    def assign(self, instruction: str) -> str:
        if self._block_length > MAX_BLOCK:
            self._split_block()
        name = f"%v{next(self._names)}"
        self.emit(f"{name} = {instruction}")
        return name

    def assign_vec(self, instruction: str) -> Vec:
        return Vec(self, self.assign(instruction))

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
        """Return the sum of factor * value, added in the order given."""
        (factor, first), *rest = terms
        return reduce(lambda sum_, term: term[1].fma(term[0], sum_), rest, first * factor)

    def _address(self, row: Row) -> str:
        address = self._group
        for term in _terms(row):
            address = self.assign(
                f"getelementptr inbounds {self.double}, ptr {address}, i64 {term}"
            )
        return address

    def __getitem__(self, row: Row) -> Vec:
        return self.assign_vec(f"load {self.double}, ptr {self._address(row)}")

    def __setitem__(self, row: Row, value: Number) -> None:
        self.emit(f"store {self.typed(value)}, ptr {self._address(row)}")

    def update(self, where: LaneMask, row: Row, value: Number) -> None:
        """Write a row in some lanes only."""
        # Without `volatile`, LLVM makes this a masked store, which is very slow on AMD processors.
        old = self.assign_vec(f"load volatile {self.double}, ptr {self._address(row)}")
        self[row] = where.choose(value, old)

    def _cell(self, index: Vec, lane: int) -> str:
        whole = self.assign(f"fptosi double {self.lane(index, lane)} to i64")
        return self.assign(f"getelementptr inbounds double, ptr %job, i64 {whole}")

    def lane(self, value: Vec, lane: int) -> str:
        return self.assign(f"extractelement {self.typed(value)}, i32 {lane}")

    def header(self, cell: int) -> Vec:
        """Read one cell of the job array into every lane."""
        value = self.assign(f"load double, ptr {self._cell(self.vec(cell), 0)}")
        first = self.typed(
            self.assign_vec(f"insertelement {self.double} poison, double {value}, i32 0")
        )
        return self.assign_vec(
            f"shufflevector {first}, {first}, <{self.width} x i32> zeroinitializer"
        )

    def set_header(self, cell: int, value: Vec) -> None:
        self.emit(f"store double {self.lane(value, 0)}, ptr {self._cell(self.vec(cell), 0)}")

    def gather(self, index: Vec) -> Vec:
        """Read, in each lane, the cell of the job array that the lane's index points to."""
        result = Vec(self, "poison")
        for lane in range(self.width):
            value = self.assign(f"load double, ptr {self._cell(index, lane)}")
            result = self.assign_vec(
                f"insertelement {self.typed(result)}, double {value}, i32 {lane}"
            )
        return result

    def scatter(self, index: Vec, value: Vec) -> None:
        for lane in range(self.width):
            self.emit(f"store double {self.lane(value, lane)}, ptr {self._cell(index, lane)}")

    def any_lane(self, flags: LaneMask) -> Vec:
        """Return 1 in every lane if the mask is set in any lane, and 0 otherwise."""
        return self.assign_vec(f"select i1 {flags.any()}, {self.typed(1)}, {self.typed(0)}")

    def call(self, function: str, row: Row = 0) -> None:
        (given,) = _terms(row)
        self.emit(f"call void @{function}(ptr {self._group}, ptr %job, i64 {given})")

    def _label(self) -> str:
        return f"b{next(self._names)}"

    def _branch(self, condition: str, otherwise: str) -> None:
        then = self._label()
        self.emit(f"br i1 {condition}, label %{then}, label %{otherwise}\n{then}:")

    @contextmanager
    def when(self, flags: LaneMask) -> Iterator[None]:
        """Skip a block unless some lane is set. The block must leave the other lanes unchanged."""
        after = self._label()
        self._branch(flags.any(), after)
        yield
        self.emit(f"br label %{after}\n{after}:")

    @contextmanager
    def repeat(self) -> Iterator[Callable[[LaneMask], None]]:
        """Loop for ever. The function that is yielded ends the loop when no lane is set."""
        top, after = self._label(), self._label()
        self.emit(f"br label %{top}\n{top}:")
        yield lambda flags: self._branch(flags.any(), after)
        self.emit(f"br label %{top}\n{after}:")

    @contextmanager
    def loop(self, times: Row | Vec) -> Iterator[RuntimeRow]:
        """Repeat a block a given number of times, which must be at least 1."""
        if isinstance(times, Vec):
            limit = self.assign(f"fptosi double {self.lane(times, 0)} to i64")
        else:
            (limit,) = _terms(times)
        counter, top, after = self.variable("i64"), self._label(), self._label()
        self.emit(f"store i64 0, ptr {counter}\nbr label %{top}\n{top}:")
        index = self.assign(f"load i64, ptr {counter}")
        yield RuntimeRow((index,))
        following = self.assign(f"add nuw nsw i64 {index}, 1")
        self.emit(f"store i64 {following}, ptr {counter}")
        more = self.assign(f"icmp slt i64 {following}, {limit}")
        self.emit(f"br i1 {more}, label %{top}, label %{after}\n{after}:")

    def each(self, n: int, unrolled: bool = False) -> Iterator[Row]:
        """Iterate from 0 to n - 1, either unrolled or as a loop in the generated code."""
        if unrolled:
            yield from range(n)
        elif n:
            with self.loop(n) as index:
                yield index

    def reader(self, records: Sequence[tuple[int, ...]]) -> Callable[[Row], Iterator[list[Row]]]:
        """Put records in a constant table, and return a loop over the next few of them."""
        numbers = array("i", chain.from_iterable(records))
        table = self.module.constant(numbers)
        cursor = self.variable("ptr")
        self.emit(f"store ptr {table}, ptr {cursor}")

        def take(count: Row) -> Iterator[list[Row]]:
            if not records:
                return
            after = self._label()
            self._branch(self.assign(f"icmp sgt i64 {_terms(count)[0]}, 0"), after)
            with self.loop(count):
                address, fields = self.assign(f"load ptr, ptr {cursor}"), []
                for _ in records[0]:
                    field = self.assign(f"load i32, ptr {address}")
                    fields.append(self.assign(f"sext i32 {field} to i64"))
                    address = self.assign(f"getelementptr inbounds i32, ptr {address}, i64 1")
                self.emit(f"store ptr {address}, ptr {cursor}")
                yield [RuntimeRow((field,)) for field in fields]
            self.emit(f"br label %{after}\n{after}:")

        return take

    @contextmanager
    def groups(self, groups: Vec, rows: int) -> Iterator[None]:
        """Loop over the groups of lanes. Inside, rows and calls refer to the current group."""
        with self.loop(groups) as index:
            group, (position,) = f"[{rows} x {self.double}]", index.terms
            self._group = self.assign(f"getelementptr inbounds {group}, ptr %group, i64 {position}")
            yield
            self._group = "%group"
