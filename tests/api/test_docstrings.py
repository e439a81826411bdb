"""Every public name has a full docstring, with an example that works when it is pasted."""

import doctest
import inspect
import re

import pytest

import uq
from uq.analysis.registry import METHODS
from uq.study.config.schema import StudyKeys

PUBLIC = {"uq": uq} | {name: getattr(uq, name) for name in uq.__all__ if name != "__version__"}
PUBLIC |= {
    f"{owner.__name__}.{name}": member
    for owner in (uq.Model, uq.Study, uq.Results)
    for name, member in vars(owner).items()
    if not name.startswith("_")
}


def section(name, heading):
    text = inspect.cleandoc(PUBLIC[name].__doc__ or "")
    found = re.search(rf"^{heading}\n-+\n(.*?)(?=^[\w ]+\n-+\n|\Z)", text, re.M | re.S)
    return found[1] if found else ""


def documented_parameters(name):
    entries = re.findall(r"^(\w[\w, ]*) : .+\n    \S", section(name, "Parameters"), re.M)
    return {parameter for entry in entries for parameter in entry.split(", ")}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs_alone_in_an_empty_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(section(name, "Examples"), {}, name, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    report = []
    failed, attempted = runner.run(test, out=report.append)
    assert attempted > 0
    assert not failed, "".join(report)


@pytest.mark.parametrize(
    "name", [k for k, x in PUBLIC.items() if inspect.isfunction(x) or isinstance(x, property)]
)
def test_the_parameters_and_the_result_are_described(name):
    function = getattr(PUBLIC[name], "fget", PUBLIC[name])
    assert documented_parameters(name) == inspect.signature(function).parameters.keys() - {"self"}
    assert section(name, "Returns").strip()


def test_the_help_of_study_lists_every_key_and_method():
    assert documented_parameters("Study") == {*StudyKeys.model_fields, *METHODS}
