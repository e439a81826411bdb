"""Generate the code that evaluates the model's equations and their exact Jacobian."""

from uq.solve.ode.codegen.simd_ir import GIVEN_ROW, Code
from uq.solve.ode.kernel.context import KernelContext


def derivatives(ctx: KernelContext, c: Code) -> None:
    """Store the derivatives at `t_stage` and `y_stage` in the rows that the caller names."""
    values = ctx.at_stage(c)
    for i, node in enumerate(ctx.problem.derivatives):
        c[i + GIVEN_ROW] = values(node)


def jacobian_product(ctx: KernelContext, c: Code) -> None:
    """Store the Jacobian at the stage, times the vector `direction`, in the rows named."""
    products = ctx.at_stage(c).tangents(
        ctx.problem.derivatives, lambda j: c[ctx.rows.direction + j]
    )
    for i, product in enumerate(products):
        c[i + GIVEN_ROW] = product
