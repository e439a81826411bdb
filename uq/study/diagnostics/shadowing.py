"""Warn when a user's name, such as R0, t or pi, hides a built-in name that a formula means."""

import ast
import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import sympy

from uq.errors import Key, UQError
from uq.files.expression_syntax import Syntax, parse_syntax
from uq.files.text import normal_name
from uq.files.toml.document import Document
from uq.model.built_in_names import SUMMARIES
from uq.model.flows import parse_flow
from uq.model.symbols import Expr, symbol
from uq.model.system import System
from uq.solve.r0 import NextGeneration
from uq.symbolic.lambdify import parameter_values

_BUILT_INS = {
    "R0": "the basic reproduction number",
    "t": "time",
    "pi": "3.14159...",
    "π": "3.14159...",
    "e": "Euler's number",
}
_CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_FORMULA_TABLES = ("parameters", "definitions", "equations", "initial", "events", "r0", "flows")
_TEXT_KEYS = ("unit", "description", "source")
_START_TIME = re.compile(r"[\d.]+|t\d+|t_\w+")
_RECOVERED = re.compile(r"recov|remov|immune|resist", re.IGNORECASE)
_REPRODUCTION = re.compile(r"R_?([0cetv]|eff)|.*[Rr]eprod.*")


@dataclass(frozen=True)
class _Use:
    """One occurrence of a name in a formula."""

    name: str
    key: Key
    syntax: Syntax
    path: tuple[ast.AST, ...]
    """The nodes from the whole formula down to the name."""

    @property
    def parent(self) -> ast.AST | None:
        return self.path[-2] if len(self.path) > 1 else None

    def words(self, node: ast.AST) -> set[str]:
        """Return the names and numbers in a part of the formula."""
        return {self.syntax.token(n).text for n in ast.walk(node) if isinstance(n, ast.Name)}

    def inside(self, *functions: str) -> bool:
        """Return whether the name is within a call of one of the functions."""
        calls = (node for node in self.path if isinstance(node, ast.Call))
        return any(self.words(call.func).intersection(functions) for call in calls)

    def operand(self, operator: type, after_only: bool = True) -> set[str]:
        """Return the words on the other side of the operator, if the name stands beside it."""
        node = self.parent
        if not isinstance(node, ast.BinOp) or not isinstance(node.op, operator):
            return set()
        if node.left is self.path[-1]:
            return self.words(node.right)
        return set() if after_only else self.words(node.left)


def shadowing_warnings(
    system: System,
    study: Document | None = None,
    named: Collection[str] = (),
    formula_keys: Collection[tuple[str, str]] = (),
) -> list[str]:
    """Warn once for each hidden name, at the first formula that seems to mean the built-in.

    The study's analyses ask for the `named` outputs, and have their own formulas at `formula_keys`.
    """
    data = study.data if study else {}
    typed = list(_formulas(data.get("outputs"), ("outputs",)))
    if study and not typed:  # The default outputs are R0 and the states, under their own names.
        typed = [(("outputs", name), name) for name in (["R0"] if system.infection else named)]
    outputs = {normal_name(str(key[1])): normal_name(text).strip() for key, text in typed}
    for table, key in formula_keys:
        typed += _formulas(data[table].get(key), (table, key))
    tables = (data.get(key) for key in ("inputs", "fixed"))
    given = {name for table in tables if isinstance(table, dict) for name in table}
    kinds = _kinds(system)
    names = {name for name in _BUILT_INS if name in kinds or outputs.get(name, name) != name}
    tables_typed = _FORMULA_TABLES if system.is_typed else ()
    formulas = _formulas({table: system.document.data.get(table) for table in tables_typed}, ())
    warnings: dict[str, str] = {}
    for document, texts in ((system.document, formulas), (study or system.document, typed)):
        for use in (use for key, text in texts for use in _uses(key, text, names)):
            if use.name not in warnings and (found := _diagnose(use, system, outputs, given)):
                warnings[use.name] = str(document.error(use.key, *found, use.name))
    return list(warnings.values())


def _kinds(system: System) -> dict[str, str]:
    """Return whether each name of the model is a parameter, a definition or a state."""
    return (
        dict.fromkeys(system.parameters, "parameter")
        | dict.fromkeys(system.definitions, "definition")
        | dict.fromkeys(system.states, "state")
    )


def _diagnose(
    use: _Use, system: System, outputs: Mapping[str, str], given: Collection[str]
) -> tuple[str, str] | None:
    """Return a message and a hint, if the name does not give what the formula seems to mean."""
    name, meaning, kind = use.name, _BUILT_INS[use.name], _kinds(system).get(use.name)
    if name == "e":  # This is not a built-in name, so an output may take this name.
        if _means_constant(use, system):
            return f"e is the {kind or 'output'} e here, not {meaning}", "For e^x, write exp(x)."
        return None
    means = _means_time if name == "t" else _means_constant
    if kind and (_means_r0(use, system, outputs, given) if name == "R0" else means(use, system)):
        table = ", and add an [r0] table" if name == "R0" and not system.infection else ""
        return (
            f"{name} is the model's {kind} {name} here, not {meaning}",
            f"To get {meaning}, give the {kind} another name in {system.document.name}{table}.",
        )
    in_other_output = use.key[0] == "outputs" and normal_name(str(use.key[1])) != name
    if in_other_output and outputs.get(name, name) != name:
        actual = f"the model's {kind}" if kind else f"the built-in {name} ({meaning})"
        hint = "To use that output in a formula, give it another name."
        return f"{name} is {actual} here, not the output called {name}", hint
    return None


def _formulas(value: object, key: Key) -> Iterator[tuple[Key, str]]:
    """Yield each formula under a key of a file, with its own key."""
    if isinstance(value, str):
        yield key, parse_flow(value).rate if key[0] == "flows" else value
    elif isinstance(value, dict | list):
        for part, entry in value.items() if isinstance(value, dict) else enumerate(value):
            if len(key) != 2 or part not in _TEXT_KEYS:
                yield from _formulas(entry, (*key, part))


def _uses(key: Key, text: str, names: set[str]) -> Iterator[_Use]:
    """Yield each occurrence of any of the names in a formula."""
    if not any(name in normal_name(text) for name in names):
        return
    with suppress(UQError):  # The reader of the file reports text that is not a formula.
        syntax = parse_syntax(text)
        paths: list[tuple[ast.AST, ...]] = [(syntax.tree,)] if names & {*syntax.names} else []
        while paths:
            path = paths.pop()
            if isinstance(node := path[-1], ast.Name) and syntax.token(node).text in names:
                yield _Use(syntax.token(node).text, key, syntax, path)
            paths += [(*path, child) for child in ast.iter_child_nodes(node)]


def _own_formula(system: System, name: str) -> Expr:
    """Return the value of a parameter or a definition, or else the name's symbol."""
    if name in system.parameters:
        return system.parameters[name].value
    return system.definitions.get(name, symbol(name))


def _means_constant(use: _Use, system: System) -> bool:
    """Return whether pi or e stands where the constant usually does, and has another value."""
    own = _own_formula(system, use.name)
    if own.is_number and abs(float(own) - _CONSTANTS[use.name]) < 0.02:
        return False
    if use.name == "e":
        exponent = use.operand(ast.Pow)
        has_sign = isinstance(getattr(use.parent, "right", None), ast.UnaryOp)
        return any(has_sign or word.isidentifier() for word in exponent)
    factors = use.operand(ast.Mult, after_only=False)
    return use.inside("sin", "cos") or (use.inside("sqrt") and "2" in factors)


def _means_time(use: _Use, system: System) -> bool:
    """Return whether t stands where time usually does, in a model where it is not a clock."""
    if not system.equations or system.equations.get("t") == 1:
        return False
    return (
        use.inside("sin", "cos", "tanh", "exp")
        or isinstance(use.parent, ast.Compare)
        or any(map(_START_TIME.fullmatch, use.operand(ast.Sub)))
    )


def _means_r0(
    use: _Use, system: System, outputs: Mapping[str, str], given: Collection[str]
) -> bool:
    """Return whether an output seems to mean the built-in R0, and the model's own differs."""
    if use.key[0] in _FORMULA_TABLES or use.inside(*SUMMARIES):
        return False
    own, formula = symbol("R0"), _own_formula(system, "R0")
    initial_terms = (term for x in system.initial.values() for term in sympy.Add.make_args(x))
    is_initial = any(own in sympy.Mul.make_args(term) for term in initial_terms)
    if is_initial or "R0" in system.states:
        return not _means_count(use, system, outputs)
    if formula.free_symbols & set(map(symbol, system.states)):
        return bool(system.infection) and not _means_count(use, system, outputs)
    if _drives_equations(system, given):
        return False
    return bool(system.equations) if formula.is_number else _differs_from_r0(system, formula)


def _means_count(use: _Use, system: System, outputs: Mapping[str, str]) -> bool:
    """Return whether an output plainly uses R0 as a number of individuals."""
    if use.key[0] != "outputs":  # Data are counts, unless R0 multiplies a state, as in R0*S/N.
        return use.operand(ast.Mult, after_only=False).isdisjoint(system.states)
    output, declared = normal_name(str(use.key[1])), _kinds(system).keys() - {"R0"}
    if not system.infection and "R1" in outputs.values():  # The study lists the groups.
        return True
    if _REPRODUCTION.fullmatch(output):
        return False
    if use.parent is None:
        return bool(_RECOVERED.search(output))
    if not system.infection and use.operand(ast.Mult, after_only=False) & declared:
        return use.words(use.path[0]).isdisjoint(declared.intersection(system.states))
    terms = use.operand(ast.Add, after_only=False) | use.operand(ast.Sub, after_only=False)
    return bool((terms | use.operand(ast.Div)) & declared)


def _drives_equations(system: System, given: Collection[str]) -> bool:
    """Return whether the equations depend on the model's R0, if the study sets `given`."""
    needed = set().union(*(expr.free_symbols for expr in system.written.values()))
    for name, parameter in reversed(list(system.parameters.items())):
        if symbol(name) in needed and name not in given:
            needed |= parameter.value.free_symbols
    return symbol("R0") in needed


def _differs_from_r0(system: System, formula: Expr) -> bool:
    """Return whether a formula of parameters differs from the built-in R0 at the baseline."""
    values = parameter_values(system, {}, 1)
    with suppress(UQError, TypeError):  # The model has no built-in R0, or the formula no value.
        built_in = float(NextGeneration(system)(values).value[0])
        own = float(formula.xreplace({symbol(name): x[0] for name, x in values.items()}))
        return abs(own - built_in) > 1e-4 * built_in
    return False
