"""Calibration: estimates a model's parameters from observed series, by maximum likelihood."""

from uq.analysis.fit.analysis import Fit

__all__ = ["Fit"]
