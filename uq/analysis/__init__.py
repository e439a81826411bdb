"""The analysis methods. Each defines its settings, the points it needs and its result tables."""
