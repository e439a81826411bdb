"""Machine code for other systems needs nothing that uq does not supply, and never crashes."""

import subprocess
import sys

import llvmlite.binding as llvm
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from uq.errors import StudyError
from uq.model.symbols import At, Integral, Peak, symbol
from uq.solve.ode.codegen import jit, target
from uq.solve.ode.codegen.object_file import undefined_symbols
from uq.solve.ode.codegen.target import WINDOWS_STACK_PROBE, Target, host
from uq.solve.ode.kernel.assemble import kernel_ir
from uq.solve.ode.kernel.radau_step import Radau
from uq.solve.ode.kernel.rk_step import Dop853
from uq.solve.ode.problem import build_problem
from uq.solve.ode.sparsity import plan_lu

# On Windows, llvmlite itself adds "-elf" to the triple.
ELF = "" if sys.platform == "win32" else "-elf"
WINDOWS = f"x86_64-pc-windows-msvc{ELF}"
TARGETS = [
    Target(WINDOWS, "skylake-avx512", "+avx512f"),
    Target(WINDOWS, "haswell"),
    Target(WINDOWS, "core2"),  # It has no SSE4.1, and so no instruction that rounds.
    Target(f"aarch64-pc-windows-msvc{ELF}", "generic"),
    Target("x86_64-apple-darwin22", "core2"),
    Target("arm64-apple-darwin22", "apple-m1"),
    Target("x86_64-unknown-linux-gnu", "x86-64"),
    Target("aarch64-unknown-linux-gnu", "generic"),
]
every_target = pytest.mark.parametrize("system_", TARGETS, ids=lambda t: f"{t.triple}-{t.cpu}")

FORCED = """
    [initial]
    x = 1
    [equations]
    x = "sin(t)*cos(x) - tanh(y)*(x > 2) + exp(-x)*pulse(1, 2)"
    y = "x^1.5 + y^x + sqrt(x)*log(1 + y) - min(x, abs(y))"
    z = "floor(t) + mod(x, 2) + if(x > 1, asin(y), sinh(y)) + atan(x) + acosh(y) + tan(x)"
    [[events]]
    at = 1
    every = 2
    set = { x = "x/2" }
"""
AGES = range(16)
CONTACTS = 0.01875 + 0.001 * np.add.outer(AGES, AGES)


def seir_by_age():
    """A model of 64 states, whose kernel has stack frames of more than a page."""
    lines = ["[parameters]", *(f"b{a}_{b} = {CONTACTS[a, b]:.5f}" for a in AGES for b in AGES)]
    lines += ["[initial]", "I0 = 1", *(f"S{a} = 1000" for a in AGES), "[equations]"]
    for a in AGES:
        force = " + ".join(f"b{a}_{b}*I{b}/(S{b} + E{b} + I{b} + R{b})" for b in AGES)
        lines += [f'S{a} = "-({force})*S{a}"', f'E{a} = "({force})*S{a} - 0.2*E{a}"']
        lines += [f'I{a} = "0.2*E{a} - 0.1*I{a}"', f'R{a} = "0.1*I{a}"']
    return "\n".join(lines)


@pytest.fixture
def cross_compile():
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()

    def needed(ir, system_):
        if sys.platform == "win32" and not system_.is_windows:
            pytest.skip("On Windows, llvmlite makes object files for Windows only.")
        try:
            llvm.Target.from_triple(system_.triple)
        except RuntimeError:
            pytest.skip("This build of llvmlite has no code generator for that processor.")
        return undefined_symbols(jit.compile_ir(ir, system_))

    return needed


CALLS_OUT = """
    declare void @absent_routine()
    define void @solve() #0 { call void @absent_routine() ret void }
"""


@every_target
def test_a_call_to_an_outside_routine_is_found(cross_compile, system_):
    assert cross_compile(CALLS_OUT, system_) == {"absent_routine"}


@every_target
def test_kernels_need_only_the_symbols_that_uq_supplies(cross_compile, system, system_):
    x = symbol("x")
    forced = build_problem(system(FORCED), [x], [Peak(x), Integral(x), At(x, 1)], [])[0]
    model = system(seir_by_age())
    large = build_problem(
        model, [*map(symbol, model.states)], [], [*map(symbol, model.parameters)]
    )[0]
    needed = set()
    radau = Radau(plan_lu(forced.derivatives))
    for problem, stepper in [
        (forced, Dop853()),
        (forced, radau),
        (forced, None),
        (large, Dop853()),
    ]:
        needed |= cross_compile(kernel_ir(problem, stepper, system_.width), system_)
    assert needed <= ({WINDOWS_STACK_PROBE} if system_.is_windows else set())
    if system_.triple == WINDOWS:
        assert needed == {WINDOWS_STACK_PROBE}, "the large model must be large enough to probe"


def test_a_model_with_large_stack_frames_runs(solve):
    def seir(_, y):
        s, e, i, r = y.reshape(4, -1)
        infections = CONTACTS @ (i / (s + e + i + r)) * s
        return np.concatenate([-infections, infections - 0.2 * e, 0.2 * e - 0.1 * i, 0.1 * i])

    start = np.concatenate([np.full(16, 1000.0), np.zeros(16), np.eye(16)[0], np.zeros(16)])
    expected = solve_ivp(seir, (0, 50), start, "DOP853", rtol=1e-11, atol=1e-11).y[:48:16, -1]
    found = solve(seir_by_age(), ["S0", "E0", "I0"], 50).values
    assert_allclose(np.ravel(list(found.values())), expected, rtol=1e-7)


def test_an_unresolved_symbol_is_an_error_and_not_a_crash():
    with pytest.raises(StudyError, match="needs absent_routine, which uq cannot supply"):
        jit.Library(jit.compile_ir(CALLS_OUT, host()))


def test_the_stack_probe_is_supplied_on_windows_alone():
    assert (WINDOWS_STACK_PROBE in target.register_symbols()) == (sys.platform == "win32")


DENY_EXECUTABLE_MEMORY = """
import ctypes, sys
from uq.cli import main
if ctypes.CDLL(None).prctl(65, *map(ctypes.c_ulong, (1, 0, 0, 0))):  # PR_SET_MDWE
    sys.exit(77)
main(["run", "study.toml", "--jobs", "2"])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="It uses a switch of the Linux kernel.")
def test_a_system_that_forbids_executable_memory_gets_a_message(write, tmp_path):
    write("model.toml", '[initial]\nx = 1\n[equations]\nx = "-x"')
    write("study.toml", 'model = "model.toml"\n[time]\nend = 1\n[simulate]')
    command = [sys.executable, "-c", DENY_EXECUTABLE_MEMORY]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    if done.returncode == 77:
        pytest.skip("Linux has this switch from version 6.3.")
    assert done.returncode == 1
    assert "forbids executable memory" in " ".join(done.stderr.split())
    assert "Traceback" not in done.stderr
