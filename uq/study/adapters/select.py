"""Choose the adapter for a study's `model`. No other module tells the kinds of model apart."""

import os
from pathlib import Path

from uq.errors import SettingError
from uq.files.text import require_file, resolve_path
from uq.files.toml.document import Document
from uq.model.load import load_system, with_r0_table
from uq.study.adapters.base import ModelAdapter
from uq.study.adapters.ode_model import OdeModelAdapter
from uq.study.adapters.python_model import PythonModelAdapter
from uq.study.config.schema import StudyKeys


def model_file_adapter(study: Document, folder: Path) -> ModelAdapter | None:
    """Read the study's model, unless it is a Python function. A path starts from `folder`."""
    model, has_r0 = study.data.get("model"), "r0" in study.data
    if isinstance(loaded := getattr(model, "_adapter", model), ModelAdapter):  # `uq.Model` has one.
        if has_r0 and loaded.system:
            return OdeModelAdapter(with_r0_table(loaded.system, study))
        return loaded
    if not isinstance(model, str | os.PathLike) or _python_file(text := os.fspath(model).strip()):
        return None
    if text.endswith(".py"):
        hint = f'Name the function too: model = "{Path(text).as_posix()}:my_function"'
        raise SettingError("this names a Python file alone", hint)
    path = require_file(resolve_path(folder, text), text)
    system = load_system(path)
    return OdeModelAdapter(with_r0_table(system, study) if has_r0 else system, path.resolve())


def function_adapter(
    study: Document, keys: StudyKeys, folder: Path, single_worker: bool
) -> ModelAdapter:
    """Read a model that is a Python function. It needs the study's other keys."""
    model = keys.model
    if keys.r0 is not None:
        hint = "Remove it, and let the function return R0 as an output."
        raise study.error(("r0",), "[r0] needs a model file, not a Python function", hint)
    if isinstance(model, str | os.PathLike):
        file = _python_file(text := os.fspath(model).strip())
        function = text.rpartition(":")[2].strip()
        model = require_file(resolve_path(folder, file), file).resolve(), function
    elif not callable(model):
        hint = 'Give the path of a model file, such as: model = "../models/seir.toml"'
        raise SettingError("`model` is not a model", hint)
    return PythonModelAdapter(model, study, keys, single_worker)


def _python_file(text: str) -> str:
    """Return the file of "file.py:function", or "" for any other text."""
    file = text.rpartition(":")[0]
    return file if file.endswith(".py") else ""
