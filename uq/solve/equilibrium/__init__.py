"""Find equilibria. docs/model-check.md gives the rules that users see.

`by_continuation` quickly finds the disease-free state for R0. `by_integration` follows the true
solution, for the output `equilibrium(x)`. `multistart` lists all equilibria, stable or not.
"""
