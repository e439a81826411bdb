"""Rewrite the syntax tree of an indexed expression for one element, with its sums written out."""

import ast
import copy
import operator
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any, TypeVar

from uq.errors import SettingError, suggest
from uq.files.element_names import normal_label
from uq.files.expression_syntax import MAX_NESTING, Syntax, nesting_error
from uq.model.groups import Bindings, Indexing, Position, shift

_COMPARE = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
NodeType = TypeVar("NodeType", bound=ast.expr)


class Element(ast.expr):
    """A name whose indices have been worked out."""

    _fields = ("name",)

    def __init__(self, name: str) -> None:
        self.name = name


class Terms(ast.expr):
    """The terms of a `sum`. Each is one node, or the three arguments of an `if`."""

    _fields = ("terms",)

    def __init__(self, parts: list[list[ast.expr]]) -> None:
        self.parts, self.terms = parts, [node for part in parts for node in part]


@dataclass(frozen=True)
class ExpandedSyntax(Syntax):
    """A tree in which `Element`, `Terms` and `ast.Constant` stand for all that had an index."""

    used: list[str]

    @property
    def names(self) -> list[str]:
        return self.used


def _at(node: ast.expr, new: NodeType) -> NodeType:
    """Give a new node the tokens of an old one, so that an error shows what was typed."""
    new.lineno, new.end_lineno = node.lineno, node.end_lineno
    return new


class IndexExpander:
    """Expands one expression, for any number of elements. `declared` are the model's own names."""

    def __init__(self, syntax: Syntax, indexing: Indexing, declared: Collection[str]) -> None:
        self.syntax, self._indexing, self._declared = syntax, indexing, declared
        self._used: list[str] = []
        names = (token for token in syntax.tokens if token.kind == "name")
        special = indexing.shapes.keys() | indexing.groups.keys() | {"sum"}
        self.is_indexed = any(token.indices or token.text in special for token in names)

    def __call__(self, bindings: Bindings) -> Syntax:
        if not (self.is_indexed or bindings):
            return self.syntax
        self._used = []
        tree = self._expand(self.syntax.tree, bindings, 0)
        return ExpandedSyntax(self.syntax.text, self.syntax.tokens, tree, self._used)

    def size(self, bound: Collection[str]) -> int:
        """Count the names and numbers of one element, without expanding anything."""
        total, stack = 0, [(self.syntax.tree, 1, frozenset(bound))]
        while stack:
            node, times, outer = stack.pop()
            if self._is_sum(node):
                loops = self._loops(node, outer)
                times *= self._indexing.size([group for _, group in loops])
                outer |= {name for name, _ in loops}
            total += times * isinstance(node, ast.Name)
            stack += [(child, times, outer) for child in ast.iter_child_nodes(node)]  # type: ignore[misc]
        return total

    def free_groups(self) -> list[str]:
        """Return the groups that the expression uses as an index outside any sum."""
        return self._free_groups(self.syntax.tree, ())

    def _names(self, tree: ast.AST) -> Iterator[ast.Name]:
        """Yield the names in a tree, but not those in its sums, which have their own indices."""
        stack = [tree]
        while stack:
            node = stack.pop()
            if isinstance(node, ast.Name):
                yield node
            elif not self._is_sum(node):
                stack += reversed(list(ast.iter_child_nodes(node)))

    def _free_groups(self, tree: ast.expr, bound: Collection[str]) -> list[str]:
        found: list[str] = []
        for node in self._names(tree):
            token = self.syntax.token(node)
            names = map(self._indexing.variable, token.indices or [token.text])
            free = [name for name in names if name in self._indexing.groups and name not in bound]
            if len(set(free)) < len(free):
                hint = f"Write sum({token.text}) for all elements, or name the indices with for."
                message = "a group is used twice with nothing to say which element is meant"
                raise SettingError(message, hint, token=self.syntax.typed(node))
            found += free
        return list(dict.fromkeys(found))

    def _is_sum(self, node: ast.AST) -> bool:
        return self._callee(node) == "sum"

    def _callee(self, node: ast.AST) -> str:
        """Return the name of the built-in function that a node calls, or ""."""
        if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)):
            return ""
        name = self.syntax.token(node.func).text
        return "" if name in self._declared else name

    def _loops(self, call: Any, bound: Collection[str]) -> list[tuple[str, str]]:
        """Return the name and group of each index of a sum. Those of bare names are "*0" and on."""
        typed = self.syntax.typed(call)
        if len(call.args) != 1:
            hint = "Write sum(I), or sum(x[j] for j in group)."
            raise SettingError('the wrong number of arguments to "sum"', hint, token=typed)
        if isinstance(body := call.args[0], ast.GeneratorExp):
            return [self._named_loop(each) for each in body.generators]
        tokens = map(self.syntax.token, self._names(body))
        shapes = {self._indexing.shapes.get(each.text) for each in tokens if not each.indices}
        bare = [[(f"*{k}", group) for k, group in enumerate(shape)] for shape in shapes if shape]
        free = [(group, group) for group in self._free_groups(body, bound)]
        if len(options := [*bare, *filter(None, [free])]) == 1:
            return options[0]
        hint = "Write sum(I) for all of I, or sum(x[j] for j in group)."
        if options:
            raise SettingError("the names in this sum have different groups", hint, token=typed)
        hint += " In an output, the total of a rate over time is integral(x)."
        raise SettingError("this sum has no index to run over", hint, token=typed)

    def _named_loop(self, loop: ast.comprehension) -> tuple[str, str]:
        name, group = self.syntax.typed(loop.target), self.syntax.token(loop.iter).text
        if not isinstance(loop.iter, ast.Name) or group not in self._indexing.groups:
            typed, hint = self.syntax.typed(loop.iter), suggest(group, self._indexing.groups)
            raise SettingError(f'"{typed}" is not a group', hint or "Add [groups].", token=typed)
        index = self.syntax.token(loop.target).text
        taken = index in self._declared or index in self._indexing.places[group] or index == "t"
        if taken or not name.isidentifier():
            hint = "Choose a name that is not t, a name of the model or an element."
            raise SettingError(f'"{name}" cannot be the index of a sum', hint, token=f"for {name}")
        return index, group

    def _expand(self, node: Any, bindings: Bindings, depth: int) -> ast.expr:
        if depth > 3 * MAX_NESTING:
            raise nesting_error()
        try:
            return self._dispatch(node, bindings, depth + 1)
        except SettingError as error:
            error.token = error.token or self.syntax.typed(node)
            raise

    def _dispatch(self, node: Any, bindings: Bindings, depth: int) -> ast.expr:
        if isinstance(node, ast.Name):
            return self._name(node, bindings)
        if self._is_sum(node):
            return self._sum(node, bindings, depth)
        if (known := self._index_test(node, bindings)) is not None:
            return _at(node, ast.Constant(int(known)))
        if self._callee(node) == "if" and len(node.args) == 3:
            known = self._index_test(node.args[0], bindings)
            if known is not None:  # The other branch might lead to a circle of definitions.
                return self._expand(node.args[1 if known else 2], bindings, depth)
        new = last = copy.copy(node)
        # A long sum or product nests to the left, too deep for recursion.
        while isinstance(last, ast.BinOp) and isinstance(last.left, ast.BinOp):
            last.right = self._expand(last.right, bindings, depth)
            last.left = last = copy.copy(last.left)
        for name in {"left", "right", "operand"}.intersection(last._fields):
            setattr(last, name, self._expand(getattr(last, name), bindings, depth))
        for name in {"args", "values", "comparators"}.intersection(last._fields):
            setattr(last, name, [self._expand(x, bindings, depth) for x in getattr(last, name)])
        return new  # type: ignore[no-any-return]

    def _name(self, node: ast.Name, bindings: Bindings) -> ast.expr:
        kind, name, _, _, indices = self.syntax.token(node)
        indexing = self._indexing
        if not indices and (name in bindings or name in indexing.groups):
            return _at(node, ast.Constant(self._number(name, bindings)))
        if name not in indexing.shapes and not (indices and name in self._declared):
            self._used += [name] if kind == "name" else []
            return node
        if not indices and "*0" in bindings:
            indices = tuple(f"*{k}" for k in range(len(indexing.shapes[name])))
        if (element := indexing.element(name, indices, bindings)) is None:
            return _at(node, ast.Constant(0))
        self._used.append(element)
        return _at(node, Element(element))

    def _number(self, name: str, bindings: Bindings) -> float:
        """Return the value of an index that stands by itself."""
        if name not in bindings:
            raise SettingError(f'"{name}" is a group, not a value', f"Put [{name}] in the key.")
        group, label = self._indexing.position(name, bindings)
        if group not in self._indexing.numbered:
            hint = f'Compare it, as in {name} == {label}, or add a parameter such as "x[{group}]".'
            raise SettingError(f"the elements of {group} are names, not numbers", hint)
        return float(label)

    def _index_test(self, node: ast.expr, bindings: Bindings) -> bool | None:
        """Evaluate a condition on indices alone, such as `i != j` or `age == child`."""
        if isinstance(node, ast.BoolOp):
            tests = [self._index_test(part, bindings) for part in node.values]
            return None if None in tests else (all if isinstance(node.op, ast.And) else any)(tests)
        if not isinstance(node, ast.Compare) or not _COMPARE.keys() >= set(map(type, node.ops)):
            return None
        typed = [normal_label(self.syntax.typed(side)) for side in (node.left, *node.comparators)]
        sides = list(map(self._indexing.variable, typed))
        at = {x: self._indexing.position(x, bindings) for x in sides if x in bindings}
        if not at or any(side in self._declared for side in sides):
            return None
        places = max((self._indexing.places[x.group] for x in at.values()), key=len)
        labels = [at[side].label if side in at else side for side in sides]
        if not places.keys() >= set(labels):
            return None
        is_numbered = all(x.group in self._indexing.numbered for x in at.values())
        values = [
            (float(label) if is_numbered else places[label]) + shift(text, side)
            for label, text, side in zip(labels, typed, sides, strict=True)
        ]
        pairs = zip(node.ops, pairwise(values), strict=True)
        return all(_COMPARE[type(test)](*pair) for test, pair in pairs)

    def _sum(self, call: ast.Call, outer: Bindings, depth: int) -> Terms:
        loops, body = self._loops(call, outer), call.args[0]
        filters = []
        if isinstance(body, ast.GeneratorExp):
            filters = [test for loop in body.generators for test in loop.ifs]
            body = body.elt
        outer = {name: at for name, at in outer.items() if not name.startswith("*")}
        terms = []
        for labels in product(*(self._indexing.groups[group] for _, group in loops)):
            own = {name: Position(group, x) for (name, group), x in zip(loops, labels, strict=True)}
            tests = [self._expand(test, outer | own, depth) for test in filters]
            if any(isinstance(test, ast.Constant) and not test.value for test in tests):
                continue
            term = [self._expand(body, outer | own, depth)]
            if open_tests := [test for test in tests if not isinstance(test, ast.Constant)]:
                condition = _at(call, ast.BoolOp(ast.And(), open_tests))
                term = [condition, *term, _at(call, ast.Constant(0))]
            terms.append(term)
        return _at(call, Terms(terms))
