import os
import textwrap
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

import uq

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("UQ_CACHE_DIR", str(Path(__file__).parents[1] / ".pytest_cache" / "kernels"))


QUICK = (
    "analysis/prcc/",
    "analysis/fit/test_multistart",
    "analysis/indices/test_sobol",
    "analysis/test_simulate",
    "analysis/test_uncertainty",
    "api/test_study",
    "cli/test_external",
    "execute/test_chunks",
    "files/",
    "inputs/",
    "lint/",
    "model/",
    "papers/test_pet",
    "report/test_prcc_figures",
    "solve/ode/test_accuracy",
    "solve/r0/test_disease_free",
    "solve/r0/test_next_generation",
    "solve/r0/test_warnings",
    "study/diagnostics/",
    "study/storage/",
    "symbolic/",
    "test_layers",
)
"""The tests that `pytest -m quick` runs. They reach every package, and take under a minute."""


def pytest_itemcollected(item):
    if item.nodeid.removeprefix("tests/").startswith(QUICK):
        item.add_marker("quick")


@pytest.fixture(autouse=True, scope="session")
def _examples_do_not_depend_on_test_order():
    """Hypothesis also tries constants from whichever modules have been imported so far."""
    with pytest.MonkeyPatch.context() as patch:
        if hasattr(providers, "_get_local_constants"):
            patch.setattr(providers, "_get_local_constants", providers.Constants)
        yield


@pytest.fixture
def write(tmp_path):
    """Write a file into the test's own folder, and return its path."""

    def _write(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return _write


ALGEBRA = """
    [parameters]
    a = 1
    b = 2
    c = 0
    double = "2*a"
"""


@pytest.fixture
def algebra(write):
    """A model with no equations, so that every output has a closed form."""
    return uq.load_model(write("algebra.toml", ALGEBRA))
