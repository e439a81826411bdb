"""Choose the adapter for a study's `model`. No other module tells the kinds of model apart."""

import os
from pathlib import Path

from uq.errors import SettingError
from uq.files.text import require_file, resolve_path
from uq.files.toml.document import Document
from uq.model.load import load_system
from uq.study.adapters.base import ModelAdapter
from uq.study.adapters.ode_model import OdeModelAdapter
from uq.study.adapters.python_model import PythonModelAdapter
from uq.study.config.schema import StudyKeys


def select_adapter(
    study: Document, keys: StudyKeys, folder: Path, single_worker: bool
) -> ModelAdapter:
    """Read the study's model. A relative path starts from `folder`."""
    model = keys.model
    if isinstance(loaded := getattr(model, "_adapter", model), ModelAdapter):  # `uq.Model` has one.
        return loaded
    if isinstance(model, str | os.PathLike):
        text = os.fspath(model).strip()
        file, colon, function = text.rpartition(":")
        if colon and file.endswith(".py"):
            model = require_file(resolve_path(folder, file), file).resolve(), function.strip()
        elif text.endswith(".py"):
            hint = f'Name the function too: model = "{Path(text).as_posix()}:my_function"'
            raise SettingError("this names a Python file alone", hint)
        else:
            path = require_file(resolve_path(folder, text), text)
            return OdeModelAdapter(load_system(path), path.resolve())
    elif not callable(model):
        hint = 'Give the path of a model file, such as: model = "../models/seir.toml"'
        raise SettingError("`model` is not a model", hint)
    return PythonModelAdapter(model, study, keys, single_worker)
