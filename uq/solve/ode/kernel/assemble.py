"""Join the parts of the kernel into one LLVM module, and generate its main loop."""

import math
from functools import partial

from uq.solve.ode.codegen import jit
from uq.solve.ode.codegen.simd_ir import Code, Module, Variable
from uq.solve.ode.kernel import (
    dense_output,
    event_location,
    peaks,
    right_hand_side,
    sliding_mode,
    step_control,
)
from uq.solve.ode.kernel.context import KernelContext, Part, Stepper, time_tolerance
from uq.solve.ode.kernel.lane_scheduler import service_lanes
from uq.solve.ode.kernel.nonnegativity import keep_nonnegative
from uq.solve.ode.layout import Header, MemoryLayout
from uq.solve.ode.problem import OdeProblem


def load_kernel(problem: OdeProblem, stepper: Stepper | None) -> jit.Library:
    """Return the machine code for a problem and a stepping method."""
    return jit.load(f"{problem.digest()} {stepper}", partial(kernel_ir, problem, stepper))


def kernel_ir(problem: OdeProblem, stepper: Stepper | None, width: int) -> str:
    """Return the IR of a solver with `width` lanes, whose entry point is `solve`.

    With no stepper there is no main loop. The parts are then public, for `scipy_fallback` to call.
    """
    ctx = KernelContext(problem, MemoryLayout(problem, stepper.blocks if stepper else 0))
    parts: dict[str, Part] = {
        "derivatives": right_hand_side.derivatives,
        "keep_nonnegative": keep_nonnegative,
        "drop_initial_atol": step_control.drop_initial_atol,
        "record_outputs": dense_output.record_outputs,
        "search_step": _search_step,
        "service_lanes": service_lanes,
    }
    if problem.surfaces:
        parts |= {"one_side": right_hand_side.derivatives, "derivatives": sliding_mode.derivatives}
    if stepper is None:
        parts["estimate_rounding"] = step_control.estimate_rounding
        parts["jacobian_product"] = right_hand_side.jacobian_product
        parts["accept_external_step"] = _accept_external_step
    else:
        parts["diagnose_stall"] = partial(step_control.diagnose_stall, implicit=stepper.implicit)
        parts["interpolate"] = partial(dense_output.interpolate, stepper=stepper)
        parts["solve"] = partial(_main_loop, stepper=stepper)
    module = Module(width)
    for name, part in parts.items():
        with module.function(name, public=stepper is None or name == "solve") as code:
            part(ctx, code)
    return module.text()


def _main_loop(ctx: KernelContext, c: Code, stepper: Stepper) -> None:
    """Make steps until every run has ended, or until `ROUNDS` steps have been made.

    Each phase of a step needs the result of the one before. So a phase is done for every group of
    lanes in turn, and the processor can work on one group while it waits for another.
    """
    r = ctx.rows
    groups, rounds = c.header(Header.GROUPS), Variable(c, c.header(Header.ROUNDS))
    first, *later = stepper.trial_step()
    later.append(partial(step_control.accept_or_reject, order=stepper.order))
    with c.repeat() as while_any:
        with c.groups(groups, r.rows), c.when(c[r.halted] > 0):
            c.call("service_lanes")
        while_any((c.header(Header.FINISHED) < c.header(Header.RUNS)) & (rounds.value > 0))
        rounds.value -= 1
        with c.groups(groups, r.rows):
            step_control.choose_step(ctx, c)
            first(ctx, c)
        for phase in later:
            with c.groups(groups, r.rows):
                phase(ctx, c)
        with c.groups(groups, r.rows):
            step_control.accumulate_error(ctx, c)
            with c.when(dense_output.is_needed(ctx, c)):
                c.call("interpolate")
                c.call("search_step")
            step_control.advance(ctx, c)


def _search_step(ctx: KernelContext, c: Code) -> None:
    """Find the threshold crossings, peaks and output times inside the accepted step."""
    r = ctx.rows
    c[r.kept_fraction] = 1
    if ctx.problem.guards:
        event_location.end_step_at_crossing(ctx, c)
    if ctx.problem.surfaces:
        sliding_mode.leave(ctx, c)
    for p in range(len(ctx.problem.peaks)):
        peaks.search(ctx, c, p)
    # An output that is due at the very end of the step waits, as an event may be due then too.
    before_end = c[r.t_new] - time_tolerance(c[r.t_new])
    c[r.sample_before] = (c[r.accepted] > 0).choose(before_end, -math.inf)
    c.call("record_outputs")


def _accept_external_step(ctx: KernelContext, c: Code) -> None:
    """Treat a step that SciPy made, with its polynomial, as an accepted step of the kernel."""
    r = ctx.rows
    c[r.accepted], c[r.error_scale], c[r.min_margin] = ctx.running(c).number(), 1, -1
    step_control.estimate_rounding(ctx, c)
    c.call("keep_nonnegative")
    step_control.accumulate_error(ctx, c)
    c.call("search_step")
    step_control.advance(ctx, c)
