"""Propagates fuzzy inputs through a model by the extension principle (Zadeh 1975)."""
