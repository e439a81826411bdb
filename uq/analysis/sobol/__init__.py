"""Sobol indices: the fraction of an output's variance that each input causes."""

from uq.analysis.sobol.analysis import Sobol

__all__ = ["Sobol"]
