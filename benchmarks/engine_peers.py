"""The solvers that `engine.py` compares, each given the same equations.

Each takes a `Symbolic` model and gives a function from a tolerance to a solver, which takes points,
(runs, inputs), and gives the wanted state at the end of each run.
"""

import numpy as np
import sympy

from uq.model.load import load_system
from uq.model.symbols import symbol
from uq.symbolic.lambdify import parameter_values


class Symbolic:
    """A case with plain names, and every parameter that is not sampled as a number."""

    def __init__(self, case):
        system = load_system(case.path)
        self.y = sympy.symbols(f"y:{len(system.states)}")
        self.p = sympy.symbols(f"p:{len(case.inputs)}")
        names = {symbol(k): sympy.Float(v[0]) for k, v in parameter_values(system, {}, 1).items()}
        names |= dict(
            zip(map(symbol, (*system.states, *case.inputs)), self.y + self.p, strict=True)
        )
        self.slopes = [_decimal(expr.xreplace(names)) for expr in system.equations.values()]
        self.initial = np.array([float(expr.xreplace(names)) for expr in system.initial.values()])
        self.state, self.end = system.states.index(case.state), float(case.end)

    def function(self, modules="math"):
        return sympy.lambdify([self.y, self.p], self.slopes, modules, cse=True)


def _decimal(expr):
    return expr.xreplace({x: sympy.Float(float(x)) for x in expr.atoms(sympy.Rational) if x.q > 1})


def solve_ivp(model):
    from scipy.integrate import solve_ivp

    f = model.function()

    def one(p, tol):
        span, y0 = (0, model.end), model.initial
        found = solve_ivp(lambda t, y: f(y.tolist(), p), span, y0, "DOP853", rtol=tol, atol=tol)
        return found.y[model.state, -1]

    return lambda tol: lambda points: np.array([one(p, tol) for p in points.tolist()])


def odeint(model):
    from scipy.integrate import odeint

    f = model.function()

    def one(p, tol):
        span, y0 = (0, model.end), model.initial
        found = odeint(lambda y, t: f(y.tolist(), p), y0, span, rtol=tol, atol=tol, mxstep=10**6)
        return found[-1, model.state]

    return lambda tol: lambda points: np.array([one(p, tol) for p in points.tolist()])


def roadrunner(model, stiff):
    import antimony
    import roadrunner

    shared, slopes = sympy.cse(model.slopes)
    lines = [f"{p} = 1" for p in model.p] + [f"{x} := {expr}" for x, expr in shared]
    for y, start, slope in zip(model.y, model.initial, slopes, strict=True):
        lines += [f"{y} = {start}", f"{y}' = {slope}"]
    antimony.loadAntimonyString("\n".join(lines).replace("**", "^"))
    runner = roadrunner.RoadRunner(antimony.getSBMLString(antimony.getMainModuleName()))
    runner.integrator.stiff, runner.integrator.maximum_num_steps = stiff, 10**6
    runner.timeCourseSelections = [str(model.y[model.state])]
    ids = runner.model.getGlobalParameterIds()
    inputs = np.array([ids.index(str(p)) for p in model.p], dtype=np.int32)

    def solve(points, tol):
        runner.integrator.relative_tolerance = runner.integrator.absolute_tolerance = tol
        found = np.empty(len(points))
        for run, p in enumerate(points):
            runner.reset()
            runner.model.setGlobalParameterValues(inputs, p)
            found[run] = runner.simulate(0, model.end, 2)[-1, 0]
        return found

    return lambda tol: lambda points: solve(points, tol)


def diffrax(model):
    import diffrax as dx
    import jax

    jax.config.update("jax_enable_x64", True)
    f = model.function("jax")
    term = dx.ODETerm(lambda t, y, p: jax.numpy.stack(f(y, p)))

    def one(p, tol):
        control = dx.PIDController(rtol=tol, atol=tol, pcoeff=0.3, icoeff=0.4)
        start = jax.numpy.asarray(model.initial)
        found = dx.diffeqsolve(
            term, dx.Tsit5(), 0, model.end, None, start, p, stepsize_controller=control
        )
        return found.ys[-1, model.state]

    many = jax.jit(jax.vmap(one, (0, None)))
    return lambda tol: (
        lambda points: np.concatenate([many(part, tol) for part in _parts(points, 256)])
    )


def heyoka(model, batch):
    import heyoka as hy

    y = [hy.expression(str(name)) for name in model.y]
    inputs = {p: hy.par[i] for i, p in enumerate(model.p)}
    system = [(x, hy.from_sympy(f, inputs)) for x, f in zip(y, model.slopes, strict=True)]
    start = np.repeat(model.initial[:, None], batch, axis=1)

    def at(tol):
        solver = hy.taylor_adaptive_batch(system, start, tol=tol, fast_math=True)
        state, pars = solver.state, solver.pars

        def solve(points):
            found = np.empty((len(points) // batch, batch))
            for row, part in enumerate(_parts(points, batch).transpose(0, 2, 1)):
                solver.set_time(0.0)
                state[:], pars[:] = start, part
                solver.propagate_until(model.end)
                found[row] = state[model.state]
            return found.ravel()

        return solve

    return at


def _parts(points, size):
    return points.reshape(-1, min(size, len(points)), points.shape[1])
