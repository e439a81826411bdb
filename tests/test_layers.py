"""Imports run one way."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "uq"
LEAVES = {"errors", "arrays", "version", "words", "notes", "runs", "files"}
BELOW = {
    "cli": {"api"},
    "api": {"study"},
    "study": {"analysis", "execute", "lint", "report"},
    "analysis": {"inputs"},
    "execute": {"solve"},
    "solve": {"symbolic"},
    "lint": {"symbolic"},
    "symbolic": {"model"},
    "run": {"cli"},
    "__main__": {"cli"},
    "__init__": {"api"},
}


def allowed(layer):
    return {layer} | LEAVES | {x for below in BELOW.get(layer, ()) for x in allowed(below)}


def module_of(package, name):
    is_module = PACKAGE.parent.joinpath(*package.split("."), f"{name}.py").is_file()
    return f"{package}.{name}" if is_module and name.islower() else package


def imports():
    graph = {}
    for file in PACKAGE.rglob("*.py"):
        name = ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts)
        nodes = ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        modules = [
            module_of(node.module, alias.name)
            for node in nodes
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
        ]
        graph[name] = {module for module in modules if module.startswith("uq.")}
    return graph


def test_no_layer_imports_one_above_or_beside_it():
    wrong = [
        (name, module)
        for name, modules in imports().items()
        for module in modules
        if module.split(".")[1] not in allowed(name.split(".")[1])
    ]
    assert wrong == []


def test_there_is_no_import_circle():
    graph = {name.removesuffix(".__init__"): modules for name, modules in imports().items()}
    assert set(TopologicalSorter(graph).static_order()) >= set(graph)
