"""Write a SymPy expression of a model as MathML."""

from collections.abc import Mapping
from dataclasses import dataclass

import libsbml
import sympy

from uq.model.algebra import is_condition
from uq.model.functions import function_name
from uq.model.sbml.xml_file import Element
from uq.model.symbols import TIME, Equal, Expr, Floor, If, Less, LessEqual, Mod, Step

_TIME = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'
_CONSTANTS = {TIME: _TIME, sympy.pi: "<pi/>", sympy.E: "<exponentiale/>"}
_OPERATORS = {sympy.Add: "plus", sympy.Pow: "power", sympy.Min: "min", sympy.Max: "max"}
_RELATIONS = {Less: "lt", LessEqual: "leq", Equal: "eq"}
_FUNCTIONS = {"log": "ln", "ceil": "ceiling"} | {
    f"a{name}{h}": f"arc{name}{h}" for name in ("sin", "cos", "tan") for h in ("", "h")
}


@dataclass(frozen=True)
class MathExporter:
    ids: Mapping[str, str]
    """The SBML id of each name."""

    def __call__(self, expr: Expr, as_condition: bool = False) -> Element:
        text = self.condition(expr) if as_condition else self.value(expr)
        header = '<?xml version="1.0" encoding="UTF-8"?>'
        return libsbml.readMathMLFromString(
            f'{header}<math xmlns="http://www.w3.org/1998/Math/MathML">{text}</math>'
        )

    def value(self, expr: Expr) -> str:
        if expr in _CONSTANTS:
            return _CONSTANTS[expr]
        if expr.is_Symbol:
            return f"<ci>{self.ids[expr.name]}</ci>"
        if expr.is_Number:
            return f"<cn>{float(expr)!r}</cn>"
        if expr.func in (*_RELATIONS, Step):
            return self.piecewise(expr, sympy.S.One, sympy.S.Zero)
        if expr.func == If:
            return self.piecewise(*expr.args)
        if expr.func == Mod:
            a, b = expr.args
            return self.value(a - b * Floor(a / b))
        if expr.is_Mul:
            return self.product(expr.args)
        name = _OPERATORS.get(expr.func) or str(function_name(expr))
        return _apply(_FUNCTIONS.get(name, name), *map(self.value, expr.args))

    def product(self, factors: tuple[Expr, ...]) -> str:
        below = [x for x in factors if x.is_Pow and x.exp == -1]
        above = [self.value(x) for x in factors if x not in below] or ["<cn>1</cn>"]
        text = _apply("times", *above) if above[1:] else above[0]
        for factor in below:
            text = _apply("divide", text, self.value(factor.base))
        return text

    def piecewise(self, condition: Expr, a: Expr, b: Expr) -> str:
        piece = f"<piece>{self.value(a)}{self.condition(condition)}</piece>"
        return f"<piecewise>{piece}<otherwise>{self.value(b)}</otherwise></piecewise>"

    def condition(self, expr: Expr) -> str:
        if expr.func in _RELATIONS:
            return _apply(_RELATIONS[expr.func], *map(self.value, expr.args))
        if expr.func == Step:
            return _apply("geq", _TIME, self.value(expr.args[0]))
        if expr.is_Mul and is_condition(expr):
            return _apply("and", *map(self.condition, expr.args))
        if expr.is_Add and is_condition(expr):
            return _apply("not", self.condition(1 - expr))
        if expr.func == If and expr.args[2] == 0:
            return _apply("and", *map(self.condition, expr.args[:2]))
        if expr.func == If and expr.args[1] == 1:
            return _apply("or", *map(self.condition, expr.args[::2]))
        return _apply("neq", self.value(expr), "<cn>0</cn>")


def _apply(operator: str, *parts: str) -> str:
    return f"<apply><{operator}/>{''.join(parts)}</apply>"
