"""One entry in the table of functions is all that a new function needs."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
import sympy

from uq.model.functions import FUNCTIONS

WITH_ERF = """
import scipy.special, sympy
from uq.model.functions import FUNCTIONS, MathFunction

FUNCTIONS["erf"] = MathFunction(sympy.erf, scipy.special.erf, "keeps_positive")

import uq

model = uq.load_model("model.toml")
outputs = {"y": "final(y)", "top": "peak_time(erf(t) - t/2)"}
row = uq.Study(model=model, time={"end": 2}, outputs=outputs).evaluate({"a": [0.5]})
print(model.r0(), row["y"].item(), row["top"].item())
"""
MODEL = """
    [parameters]
    a = 0.5
    [equations]
    I = "erf(a)*erf(I) - I"
    y = "erf(z)"
    z = "1"
    [r0]
    infected = ["I"]
    new_infections = { I = "erf(a)*erf(I)" }
"""


def test_a_new_entry_works_in_the_parser_in_r0_and_in_the_solver(write, tmp_path):
    write("model.toml", MODEL)
    done = subprocess.run(
        [sys.executable, "-c", WITH_ERF],
        cwd=tmp_path,
        env=os.environ | {"UQ_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        encoding="utf-8",
    )
    root_pi = math.sqrt(math.pi)
    area = 2 * math.erf(2) + (math.exp(-4) - 1) / root_pi
    expected = [math.erf(0.5) * 2 / root_pi, area, math.sqrt(math.log(4 / root_pi))]
    assert [*map(float, done.stdout.split())] == pytest.approx(expected, rel=1e-7), done.stderr


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_forms_of_a_function_agree(name):
    function, points = FUNCTIONS[name], np.array([0.1, 0.9, 2.0, 4.0])
    with np.errstate(invalid="ignore"):
        points = points[np.isfinite(function.numeric(points))]
    values = function.numeric(points)
    assert len(points) > 1
    assert values == pytest.approx([float(function.symbolic(sympy.Float(x))) for x in points])
    assert (function.sign != "any") == (values > 0).all()
