"""Generate the kernel, which is the compiled ODE solver for one model.

The functions here compute nothing. Each appends instructions to a `Code`, and `assemble` joins
them into one LLVM module. A `Stepper` makes the steps. Step size control, events and outputs are
separate from it, and work with any stepper.
"""
