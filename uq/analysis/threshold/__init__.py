"""Threshold analysis: find the value of a parameter at which an output crosses a level."""
