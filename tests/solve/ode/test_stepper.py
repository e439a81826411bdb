"""Step control, events and outputs work with a stepping method other than DOP853."""

from dataclasses import dataclass

import numpy as np
from numpy.testing import assert_allclose

from uq.solve.ode import ensemble
from uq.solve.ode.codegen.simd_ir import Variable
from uq.solve.ode.kernel.step_control import TrialSolution


@dataclass(frozen=True)
class Heun:
    """Heun's method of order 2, with Euler's method as its error estimate."""

    order: int = 2
    blocks: int = 2
    implicit: bool = False

    def trial_step(self):
        return [self.step]

    def step(self, ctx, c):
        r, h = ctx.rows, c[ctx.rows.h]
        first, second = r.stages
        for block, time in ((first, c[r.t]), (second, c[r.t_new])):
            c[r.t_stage] = time
            for i in ctx.states(c):
                c[r.y_stage + i] = c[r.y + i] + (h * c[first + i] if block == second else 0)
            c.call("derivatives", block)
        solution, norm = TrialSolution(ctx, c), Variable(c, 0)
        for i in ctx.states(c):
            c[r.error + i] = error = abs(c[second + i] - c[first + i]) * h / 2
            ratio = error * solution.store(i, c[r.y + i] + (c[first + i] + c[second + i]) * h / 2)
            norm.value += ratio * ratio
        solution.finish()
        c[r.error_norm], c[r.error_scale] = norm.value, 1

    def interpolate(self, ctx, c, states):
        r = ctx.rows
        for i in states:
            change = c[r.y_new + i] - c[r.y + i]
            c[r.polynomial[0] + i] = change
            c[r.polynomial[1] + i] = c[r.h] * c[r.stages[0] + i] - change


def test_another_stepper_gets_events_crossings_peaks_and_outputs(solve, monkeypatch):
    monkeypatch.setattr(ensemble, "Dop853", Heun)
    model = """
        [initial]
        x = 1
        y = 1
        [equations]
        x = "-x"
        y = "cos(t)"
        [[events]]
        at = 1
        set = { x = "2*x" }
    """
    batch = solve(model, ["x", "peak(y)", "integral(x > 0.8)"], 2, times=[0.5, 2], rtol=1e-6)
    assert batch.python_seconds == 0
    assert_allclose(batch.values["x"], [[np.exp(-0.5), 2 * np.exp(-2)]], rtol=1e-5)
    assert_allclose(batch.values["peak(y)"], 2, rtol=1e-5)
    assert_allclose(batch.values["integral(x > 0.8)"], -np.log(0.8), rtol=1e-5)
    assert abs(batch.values["x"][0, 1] / (2 * np.exp(-2)) - 1) > 1e-7, "DOP853 was used"
