import numpy as np
import pandas as pd

import uq
from uq.execute import ode_evaluator
from uq.execute.worker_process import WorkerProcess
from uq.solve.simulator import Simulator

# Every state depends on all the others, and there are too many for the compiled stiff method.
STIFF = """
    groups.g = 170
    parameters.k = 1e6
    initial.x = 1
    [equations]
    "x[g]" = "-k*(x[g] + sum(x)/170 - 2*y)"
    y = "1 - y"
"""


def test_runs_in_scipy_move_to_a_process_and_give_the_same_numbers(write, monkeypatch):
    study = uq.Study(model=write("m.toml", STIFF), time={"end": 50}, outputs={"x": "at(x[1], 1)"})
    points = pd.DataFrame({"k": np.linspace(1e6, 2e6, 12)})
    alone = study.evaluate(points, jobs=1)  # This compiles, so SciPy takes most of the later time.
    calls, call = [], WorkerProcess.call
    monkeypatch.setattr(WorkerProcess, "call", lambda *a, **k: calls.append(a[2]) or call(*a, **k))
    monkeypatch.setattr(ode_evaluator, "PROCESS_SECONDS", 0)
    monkeypatch.setattr(ode_evaluator.OdeEvaluator, "first_size", 2)
    monkeypatch.setattr(ode_evaluator.OdeEvaluator, "worker_start_seconds", 0)
    shared = study.evaluate(points, jobs=2)
    assert Simulator.__call__ in calls
    pd.testing.assert_frame_equal(shared, alone, check_exact=True)
    np.testing.assert_allclose(shared["x"], 1 - np.exp(-1), rtol=1e-5)
