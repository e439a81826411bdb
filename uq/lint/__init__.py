"""Finding typing errors in a model's equations. docs/model-check.md gives the rules."""
