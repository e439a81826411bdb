"""A new kind of model needs only a new adapter."""

import ast
from pathlib import Path

import numpy as np
import pytest

import uq
from uq.cli.check import check_file
from uq.report.manifest import ModelRecord, ParameterRecord
from uq.runs import Batch, all_ok
from uq.study.adapters.base import ModelAdapter

PACKAGE = Path(uq.__file__).parent


class ProductEvaluator:
    timeout, fingerprint = None, "product"
    stride = first_size = min_size = 1
    worker_start_seconds = 0.0

    def __init__(self):
        self.times = {"y": np.array([np.nan])}

    def prepare(self):
        pass

    def close(self):
        pass

    def run(self, chunk):
        given = {"a": 2.0, "b": 3.0, **chunk.values, **chunk.points}
        return Batch({"y": np.full(chunk.n, given["a"] * given["b"])}, all_ok(chunk.n))


class ProductAdapter(ModelAdapter):
    cheap_runs = True

    def values(self, given):
        return {"a": 2.0, "b": 3.0, **given}

    def default_outputs(self, span):
        return {"y": "a*b"}

    def evaluator(self, outputs, wanted, span, solver):
        return ProductEvaluator()

    def warnings(self):
        return ["This is a toy."]

    def methods(self, outputs, solver):
        return {"The product was taken.": "A reference."}

    def record(self):
        return ModelRecord(name="Product", source="a toy"), [ParameterRecord(name="a")]


@pytest.fixture
def study_file(write, monkeypatch):
    monkeypatch.setattr("uq.study.config.plan.model_file_adapter", lambda *_: ProductAdapter())
    return write(
        "study.toml",
        """
        model = "product.toy"
        inputs = { a = [1, 3] }
        sweep = { b = [3, 5] }
        [simulate]
        [uncertainty]
        samples = 200
        """,
    )


def test_a_new_adapter_runs_a_study(study_file):
    with pytest.warns(uq.UQWarning, match="This is a toy"):
        results = uq.load_study(study_file).run(jobs=1, quiet=True)
    assert results["simulate"]["value"].tolist() == [6, 10]
    assert results["uncertainty"]["mean"].tolist() == pytest.approx([6, 10], rel=1e-3)
    assert results._manifest.outputs[0].baseline == {"b=3": 6, "b=5": 10}
    assert results._manifest.methods == ["The product was taken."]


def test_a_new_adapter_is_explained_by_uq_check(study_file, capsys):
    check_file(study_file)
    printed = capsys.readouterr()
    assert printed.out.startswith("Model: a toy.\n")
    assert "This is a toy." in printed.err


def test_no_code_asks_which_class_an_adapter_or_evaluator_has():
    endings = ("Adapter", "Evaluator")
    found = []
    for file in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            tested = []
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance":
                tested = ast.walk(node.args[1])
            elif isinstance(node, ast.MatchClass):
                tested = [node.cls]
            found += [(file.name, x.lineno) for x in tested if ast.unparse(x).endswith(endings)]
    assert {name for name, _ in found} == {"select.py"}
