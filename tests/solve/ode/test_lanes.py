"""A run's result is its own, and compiled code is kept safely."""

import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from uq.files.toml.document import Document
from uq.model.load import parse_system
from uq.model.outputs import parse_outputs
from uq.solve.ode.codegen import jit, object_cache
from uq.solve.settings import SolverSettings, TimeSpan
from uq.solve.simulator import Simulator

# Something of everything: forcing, a pulse, a threshold, events, dead infections and failures.
BUSY = parse_system(
    Document.parse(
        """
        [parameters]
        beta = 0.5
        gap = 30
        level = 50
        [initial]
        S = 999
        I = 1
        [definitions]
        cases = "beta*(1 + 0.3*sin(t/9))*(1 - 0.7*(I > level))*S*I/(S + I + R)"
        [equations]
        S = "0.02*R - cases"
        I = "cases - (0.2 + 4*pulse(gap, 5*gap))*I"
        R = "0.2*I - 0.02*R"
        x = "S - R - 500"
        [[events]]
        at = 10
        every = "gap"
        set = { S = "0.9*S", R = "R + 0.1*S" }
        """,
        "busy.toml",
    )
)
OUTPUTS = ["I", "x", "peak(I)", "peak_time(I)", "integral(cases)", "at(S, gap)"]
RNG = np.random.default_rng(0)
POINTS = {
    "beta": RNG.uniform(0, 1.5, 60),
    "gap": RNG.uniform(-10, 100, 60),
    "level": RNG.uniform(5, 400, 60),
}


def busy():
    outputs = parse_outputs(BUSY, {text: text for text in OUTPUTS})
    return Simulator(BUSY, outputs, TimeSpan(0, 300, tuple(range(0, 301, 20))), SolverSettings())


@pytest.fixture(scope="module")
def whole():
    run = busy()
    return run, run(POINTS, 60)


def assert_same(batch, other, rows=slice(None)):
    assert list(batch.status) == list(other.status[rows])
    for name in OUTPUTS:
        assert_array_equal(batch.values[name], other.values[name][rows])


@given(rows=st.lists(st.integers(0, 59), min_size=1, max_size=40))
def test_a_run_does_not_depend_on_its_lane_or_neighbours(whole, rows):
    run, expected = whole
    assert 45 < (expected.status == "ok").sum() < 60
    assert_same(run({name: x[rows] for name, x in POINTS.items()}, len(rows)), expected, rows)


def test_nor_on_threads_or_pickling(whole):
    run, expected = whole
    copy = pickle.loads(pickle.dumps(run))
    with ThreadPoolExecutor(4) as pool:
        for batch in pool.map(lambda _: copy(POINTS, 60), range(8)):
            assert_same(batch, expected)


def test_nor_on_the_number_of_lanes(whole, monkeypatch):
    width = 12 - jit.width()
    monkeypatch.setattr(jit, "width", lambda: width)
    assert_same(busy()(POINTS, 60), whole[1])


DECAY = '[parameters]\n{k} = {value}\n[initial]\n{x} = 1\n[equations]\n{x} = "-{k}*{x} - {x}^2"'


@pytest.fixture
def fresh(solve, tmp_path, monkeypatch):
    """Solve as a new process would, and say whether that took a compilation."""
    monkeypatch.setenv("UQ_CACHE_DIR", str(tmp_path / "cache"))
    compile_ir, compiled = jit.compile_ir, []
    monkeypatch.setattr(jit, "compile_ir", lambda *ir: compiled.append(ir) or compile_ir(*ir))

    def run(k="k", x="x", value=1):
        compiled.clear()
        monkeypatch.setattr(jit, "_loaded", type(jit._loaded)())
        found = solve(DECAY.format(k=k, x=x, value=value), [x], 1).values[x]
        assert_allclose(found, value / ((value + 1) * np.exp(value) - 1), rtol=1e-7)
        return bool(compiled)

    return run


def test_the_cache_ignores_names_and_values_and_mends_itself(fresh, monkeypatch):
    assert fresh()
    assert not fresh(k="zeta", x="A", value=2)
    (file,) = object_cache.folder().iterdir()
    file.write_bytes(file.read_bytes()[:-100])
    assert fresh()
    assert not fresh()
    monkeypatch.setattr(jit, "_SOURCE_DIGEST", "another release")
    assert fresh()


def test_an_edit_in_any_subfolder_of_the_solver_invalidates_the_cache(tmp_path, monkeypatch):
    copy = shutil.copytree(Path(jit.__file__).parents[1], tmp_path / "ode")
    monkeypatch.setattr(jit, "__file__", str(copy / "codegen" / "jit.py"))
    digests = {jit._source_digest()}
    for name in ("layout.py", "kernel/rk_step.py", "codegen/simd_ir.py"):
        (copy / name).write_text("# edited", encoding="utf-8")
        digests.add(jit._source_digest())
    assert len(digests) == 4


def test_a_cache_that_cannot_be_written_is_done_without(fresh, tmp_path):
    (tmp_path / "cache").write_text("a file in the way", encoding="utf-8")
    assert fresh()


def test_old_files_are_pruned(tmp_path, monkeypatch):
    monkeypatch.setenv("UQ_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(object_cache, "MAX_FILES", 4)
    (tmp_path / "notes.txt").write_text("not ours", encoding="utf-8")
    for key in range(20):
        object_cache.write(str(key), b"code")
    assert len(list(tmp_path.iterdir())) <= 5
    assert (tmp_path / "notes.txt").exists()


def test_processes_share_a_cache(tmp_path):
    script = (
        "from uq.solve.ode.codegen import object_cache\n"
        "for i in range(200):\n"
        "    object_cache.write('key', bytes(100_000))\n"
        "    assert object_cache.read('key') == bytes(100_000)\n"
    )
    if os.name == "nt":  # a read there may meet a rename, and miss
        script = script.replace("== bytes(100_000)", "in (None, bytes(100_000))")
    environment = os.environ | {"UQ_CACHE_DIR": str(tmp_path)}
    children = [subprocess.Popen([sys.executable, "-c", script], env=environment) for _ in range(3)]
    assert [child.wait() for child in children] == [0, 0, 0]
    assert len(list(tmp_path.iterdir())) == 1
