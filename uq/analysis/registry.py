"""The list of analysis methods, with what a study must know of each before importing it."""

import importlib
from dataclasses import dataclass

from uq.analysis.core.base import Analysis


@dataclass(frozen=True)
class MethodEntry:
    """The name of a method's `Analysis` class, and the method's traits."""

    class_name: str
    numeric_keys: tuple[str, ...] = ()
    """The keys of its table whose numbers may be typed as arithmetic, such as "1/14"."""
    formula_keys: tuple[str, ...] = ()
    """The keys that hold formulas. `uq check` counts the names in them as used."""
    file_keys: tuple[str, ...] = ()
    """The keys that name a file, which `uq init` copies with the study."""
    parameter_keys: tuple[str, ...] = ()
    """The keys whose lists or tables name parameters. There, "N[age]" stands for its elements."""
    takes_groups: bool = False
    """Whether its key `groups` lists groups of inputs, which a SALib problem can supply."""
    independent_draws: bool = False
    """Whether its points are a plain sample, so that those in a narrower range are one too."""


METHODS = {
    "fit": MethodEntry(
        "Fit",
        numeric_keys=("estimate", "groups"),
        formula_keys=("observe",),
        file_keys=("data",),
        parameter_keys=("estimate", "groups"),
    ),
    "simulate": MethodEntry("Simulate"),
    "elasticity": MethodEntry("Elasticity", parameter_keys=("parameters",)),
    "threshold": MethodEntry(
        "Threshold", numeric_keys=("vary", "equals"), parameter_keys=("vary",)
    ),
    "uncertainty": MethodEntry("Uncertainty", independent_draws=True),
    "prcc": MethodEntry("PRCC", independent_draws=True),
    "sobol": MethodEntry("Sobol", parameter_keys=("groups",), takes_groups=True),
    "morris": MethodEntry("Morris", parameter_keys=("groups",), takes_groups=True),
    "efast": MethodEntry("EFAST"),
    "pawn": MethodEntry("PAWN", independent_draws=True),
    "delta": MethodEntry("Delta", independent_draws=True),
    "fuzzy": MethodEntry("Fuzzy"),
}
"""Each name is a table of the study file, and a module in `uq.analysis` and `uq.report.figures`.
Methods run in this order, unless one requires another."""


def method(name: str) -> type[Analysis]:
    """Import a method's class only now, so that a study loads only the libraries that it needs."""
    module = importlib.import_module(f"uq.analysis.{name}")
    if hasattr(module, "__path__"):  # A package keeps the class in its module `analysis`.
        module = importlib.import_module(f"uq.analysis.{name}.analysis")
    found: type[Analysis] = getattr(module, METHODS[name].class_name)
    return found


def method_name(kind: type[Analysis]) -> str:
    """Return the name under which a class is registered."""
    return next(name for name, entry in METHODS.items() if entry.class_name == kind.__name__)
