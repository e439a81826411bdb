"""Uncertainty analysis: the mean of each output, and the spread of its outcomes."""

from uq.analysis.uncertainty.analysis import Uncertainty

__all__ = ["Uncertainty"]
