"""R0 as a formula. docs/model-check.md gives the rules."""
