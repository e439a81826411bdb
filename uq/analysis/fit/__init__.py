"""Calibration: estimates a model's parameters from observed series, by maximum likelihood."""
