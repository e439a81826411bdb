"""The figures of each method, in a module named after it. See `uq.report.methods`."""
