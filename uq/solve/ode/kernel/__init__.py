"""Generate the kernel, which is the compiled ODE solver for one model."""
