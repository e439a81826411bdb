"""Local sensitivity: the relative change in an output for a relative change in a parameter."""
