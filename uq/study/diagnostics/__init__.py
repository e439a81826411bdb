"""Checks that warn about a study as a whole, and not about one analysis."""
