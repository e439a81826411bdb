"""Run a model that is a Python function, so that an error or a crash costs only one run."""
