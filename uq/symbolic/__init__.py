"""Computer algebra on a model's equations: derivatives, terms, flows and NumPy code."""
