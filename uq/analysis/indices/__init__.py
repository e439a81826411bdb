"""The code that the sensitivity indices share: Sobol, eFAST, Morris, PAWN, delta and PRCC."""
