"""Read the table of data that a model is fitted to, and match it to the model's outputs."""
