"""The methods, by the name of their table in a study file, in the order in which they run."""

import importlib

from uq.analysis.core.base import Analysis

METHODS = {
    "fit": "Fit",
    "simulate": "Simulate",
    "elasticity": "Elasticity",
    "threshold": "Threshold",
    "uncertainty": "Uncertainty",
    "prcc": "PRCC",
    "sobol": "Sobol",
    "morris": "Morris",
    "efast": "EFAST",
    "pawn": "PAWN",
    "delta": "Delta",
    "fuzzy": "Fuzzy",
}
"""Table -> its class in `uq.analysis.<table>`. Its figures are in `uq.report.figures.<table>`."""


def method(name: str) -> type[Analysis]:
    """Imported on demand, so that a study pays only for the libraries of its own methods."""
    found: type[Analysis] = getattr(importlib.import_module(f"uq.analysis.{name}"), METHODS[name])
    return found
