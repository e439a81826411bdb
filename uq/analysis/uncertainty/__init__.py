"""Uncertainty analysis: the mean of each output, and the spread of its outcomes."""
