"""Derive R0 as a formula, for `uq check`. docs/model-check.md gives the rules."""
