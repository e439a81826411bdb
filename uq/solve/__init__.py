"""Compute the outputs of a symbolic model: time series, R0 and equilibria."""
