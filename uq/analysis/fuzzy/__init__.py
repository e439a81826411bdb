"""Propagates fuzzy inputs through a model by the extension principle (Zadeh 1975)."""

from uq.analysis.fuzzy.analysis import Fuzzy

__all__ = ["Fuzzy"]
