"""The model check, which finds typing errors in equations. docs/model-check.md gives its rules."""
