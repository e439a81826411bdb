"""Write SBML's MathML as the text of an expression, with its function definitions written out.

libSBML can write out functions too, but it sets no limit on how large the result grows.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import libsbml

from uq.errors import SettingError
from uq.files.expression_syntax import MAX_LENGTH
from uq.model.sbml.formulas import (
    ATOM,
    LOGIC,
    PRODUCT,
    SUM,
    TEST,
    Formula,
    number,
)
from uq.model.sbml.xml_file import Element

MAX_NODES = 2_000_000
"""The limit on the MathML nodes of a whole model, with its functions written out."""
AVOGADRO = 6.02214179e23
"""SBML Level 3 fixes this value."""

_KINDS = {
    getattr(libsbml, name): re.sub(r"AST_(\w+?_)?", "", name).lower()
    for name in dir(libsbml)
    if re.fullmatch(r"AST_(FUNCTION_\w+|(LOGICAL|RELATIONAL|CONSTANT|NAME)_\w+)", name)
} | {getattr(libsbml, f"AST_{x.upper()}"): x for x in ("plus", "minus", "times", "divide", "power")}
_ANGLES = [x + h for x in ("sin", "cos", "tan", "cot", "sec", "csc") for h in ("", "h")]
_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin"}
_QUOTIENT = "sign({0}/{1})*floor(abs({0}/{1}))"
_CALLS = {name: name for name in ("abs", "exp", "floor", *_ANGLES)}
_CALLS |= {"ln": "log", "ceiling": "ceil"} | {f"arc{x}": f"a{x}" for x in _ANGLES[:6]}
_TEMPLATES = {
    ("time", 0): ("t", ATOM),
    ("e", 0): ("exp(1)", ATOM),
    ("minus", 1): ("-{0}", SUM),
    ("power", 2): ("{0}^{1}", PRODUCT + 1),
    ("root", 2): ("{1}^(1/{0})", PRODUCT + 1),
    ("log", 2): ("log({1})/log({0})", PRODUCT),
    ("quotient", 2): (_QUOTIENT, PRODUCT),
    ("rem", 2): ("{0} - {1}*" + _QUOTIENT, SUM),
    ("implies", 2): ("if({0}, {1} != 0, 1)", ATOM),
} | {
    (f"arc{name}{h}", 1): (f"a{other}{h}(1/{{0}})", ATOM)
    for name, other in _RECIPROCALS.items()
    for h in ("", "h")
}
_SHORT_FORMS = {("root", "2"): "sqrt", ("log", "10"): "log10"}
_CONSTANTS = {"true": 1.0, "false": 0.0, "avogadro": AVOGADRO}
_CHAINS = {
    "plus": (" + ", SUM, 0),
    "times": ("*", PRODUCT, 1),
    "and": (" and ", LOGIC, 1),
    "or": (" or ", LOGIC, 0),
}
_RELATIONS = {"lt": "<", "leq": "<=", "gt": ">", "geq": ">=", "eq": "==", "neq": "!="}


class UnsupportedMath(SettingError):
    """Its message names the feature."""


@dataclass
class MathWriter:
    functions: Mapping[str, Element]
    names: Mapping[str, str]
    """The name in uq of each SBML id."""
    built_ins: set[str] = field(default_factory=set)
    """The names of uq's own that were written, such as t and exp. No id may hide them."""
    nodes: int = 0

    def write(self, node: Element, local: Mapping[str, Formula]) -> Formula:
        """`local` holds the local parameters of a reaction, or the arguments of a function."""
        self.nodes += 1
        if self.nodes > MAX_NODES:
            raise SettingError(f"more symbols than the limit of {MAX_NODES:,}, with functions")
        if node.isNumber():
            return self.number(node)
        if node.getType() == libsbml.AST_NAME:
            return local.get(node.getName()) or self.name(node.getName())
        parts = [self.write(operand, local) for operand in _operands(node)]
        if node.getType() == libsbml.AST_FUNCTION:
            formula = self.defined_function(node.getName(), parts)
        else:
            formula = self.operation(_KINDS.get(node.getType(), str(node.getName())), parts)
        if len(formula.text) > MAX_LENGTH:
            raise SettingError(f"a formula is longer than the limit of {MAX_LENGTH:,} characters")
        self.nodes += len(formula.text) // 100  # An argument may be copied many times.
        return formula

    def name(self, name: str) -> Formula:
        if name not in self.names:
            raise SettingError(f'unknown id "{name}"', "Declare it in the SBML file.")
        return Formula(self.names[name])

    def number(self, node: Element) -> Formula:
        if not math.isfinite(value := node.getValue()):
            raise UnsupportedMath("the values INF and NaN")
        if node.getType() == libsbml.AST_RATIONAL:
            return number(node.getNumerator()) / number(node.getDenominator())
        if node.getType() == libsbml.AST_REAL_E:  # libSBML's own product is not rounded exactly.
            value = float(f"{value:.15g}")
        return number(value)

    def defined_function(self, name: str, parts: list[Formula]) -> Formula:
        function = self.functions.get(name)
        if function is None or function.getBody() is None:
            raise SettingError(f'the function "{name}" is not defined')
        if "sbml.org/annotations/distribution" in function.getAnnotationString():
            raise UnsupportedMath("functions that draw random numbers")
        if "wiki/Derivative" in function.getAnnotationString():  # This is rateOf in Level 2.
            return self.operation("rate_of", parts)
        if function.getNumArguments() != len(parts):
            raise SettingError(f'the wrong number of arguments to "{name}"')
        arguments = {function.getArgument(k).getName(): x for k, x in enumerate(parts)}
        return self.write(function.getBody(), arguments)

    def call(self, name: str, *parts: Formula) -> Formula:
        self.built_ins.add(name)
        return Formula(f"{name}({', '.join(part.text for part in parts)})")

    def operation(self, kind: str, parts: list[Formula]) -> Formula:
        if kind in _CHAINS:
            return self.chain(kind, parts)
        if kind in _RELATIONS and len(parts) > 1:
            tests = [self.comparison(_RELATIONS[kind], *pair) for pair in pairwise(parts)]
            return self.chain("and", tests)
        if kind in _CONSTANTS:
            return number(_CONSTANTS[kind])
        if kind in _CALLS and len(parts) == 1:
            return self.call(_CALLS[kind], *parts)
        if len(parts) == 2 and (kind, parts[0].text) in _SHORT_FORMS:
            return self.call(_SHORT_FORMS[kind, parts[0].text], parts[1])
        if (kind, len(parts)) not in _TEMPLATES:
            return self.other_operation(kind, parts)
        template, rank = _TEMPLATES[kind, len(parts)]
        self.built_ins.update(re.findall("[a-z]+", template))
        return Formula(template.format(*(part.within(ATOM) for part in parts)), rank)

    def other_operation(self, kind: str, parts: list[Formula]) -> Formula:
        match kind, parts:
            case "minus", [a, b]:
                return Formula(f"{a.within(SUM)} - {b.within(PRODUCT)}", SUM)
            case "divide", [a, b]:
                return a / b
            case "pi", []:
                return number(math.pi) if "pi" in self.names else Formula("pi")
            case "min" | "max", [first, *rest]:
                return self.call(kind, *parts) if rest else first
            case "not", [a]:
                return self.call("not", a.as_condition())
            case "xor", _:
                total = self.chain("plus", [part.as_condition() for part in parts])
                return self.call("mod", total, number(2)).as_condition()
            case "piecewise", [_, *_]:
                return self.piecewise(parts)
            case "rate_of", [a] if a.text.isidentifier():
                return Formula(f"rateOf({a.text})")
            case "factorial", [a]:
                return self.factorial(a)
            case "delay", _:
                raise UnsupportedMath("the delay function")
        raise UnsupportedMath(f'the MathML operator "{kind}" with {len(parts)} arguments')

    def factorial(self, part: Formula) -> Formula:
        if not (part.text.isdigit() and int(part.text) <= 170):
            raise UnsupportedMath("a factorial of anything but a plain whole number")
        return number(float(math.factorial(int(part.text))))

    def chain(self, kind: str, parts: Sequence[Formula]) -> Formula:
        operator, rank, empty = _CHAINS[kind]
        if len(parts) < 2:
            only = parts[0] if parts else number(empty)
            return only.as_condition() if rank == LOGIC else only
        if rank == LOGIC:
            self.built_ins.add(kind)
        return Formula(operator.join(x.within(max(rank, TEST)) for x in parts), rank)

    def piecewise(self, parts: list[Formula]) -> Formula:
        """With no `otherwise`, the value is undefined where no condition holds, and a run fails."""
        if len(parts) % 2:
            result = parts[-1]
        else:
            result = self.call("log", Formula(f"({parts[-1].as_condition().text}) - 1", SUM))
        for value, condition in reversed(list(zip(parts[::2], parts[1::2], strict=False))):
            result = self.call("if", condition, value, result)
        return result

    def comparison(self, operator: str, left: Formula, right: Formula) -> Formula:
        return Formula(f"{left.within(SUM)} {operator} {right.within(SUM)}", TEST)


def _operands(node: Element) -> list[Element]:
    """Return a node's operands. libSBML holds a long sum or product as pairs within pairs."""
    kind = node.getType()
    found = [node.getChild(k) for k in range(node.getNumChildren())]
    while found and found[0].getType() == kind and kind in (libsbml.AST_PLUS, libsbml.AST_TIMES):
        found[:1] = map(found[0].getChild, range(found[0].getNumChildren()))
    return found
