"""Run a model at the points of a design: in chunks, in parallel, and resumably."""
