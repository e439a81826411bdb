"""Threshold analysis: find the value of a parameter at which an output crosses a level."""

from uq.analysis.threshold.analysis import Threshold

__all__ = ["Threshold"]
