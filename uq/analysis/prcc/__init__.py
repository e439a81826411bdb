"""Partial rank correlation coefficients (PRCC): which inputs drive an output, and which way."""
