"""Solve many runs of one system of ordinary differential equations at once, in compiled code.

`ensemble` is the entry point. `problem` turns a model into expression graphs, `kernel` generates
a solver for them as LLVM IR, and `codegen` compiles that IR. `driver` calls the machine code, which
solves one run in each SIMD lane, by an explicit method or, if it is stiff, by an implicit one.
`sparsity` plans the linear algebra of the second, and `scipy_fallback` is the last resort.
"""
