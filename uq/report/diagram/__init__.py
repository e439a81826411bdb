"""Lay out and draw the compartment diagram that a manifest records."""
