"""Sensitivity and uncertainty analysis of dynamic models.

Start with `Study` or `load_study` to analyse a model, or with `load_model` to solve one. The
names in `__all__` are the public interface, and `__version__` is the number of the release.
Everything else is private, and may change.

Examples
--------
>>> import uq
>>> ranges = {"beta": [0.3, 0.9], "gamma": [0.1, 0.2]}
>>> study = uq.Study(model=lambda beta, gamma: {"R0": beta / gamma}, inputs=ranges, prcc={})
>>> study.run(jobs=1)["prcc"][["parameter", "prcc"]].round(2)
  parameter  prcc
0      beta  0.98
1     gamma -0.96
>>> isinstance(uq.__version__, str)
True
"""

import importlib
from typing import TYPE_CHECKING, Any

from uq.errors import InputError, StudyError, UQError, UQWarning
from uq.version import __version__

if TYPE_CHECKING:
    from uq.analysis.prcc.api import prcc
    from uq.api.model import Model, load_model
    from uq.api.results import Results, load_results
    from uq.api.study import Study, load_study

__all__ = [
    "InputError",
    "Model",
    "Results",
    "Study",
    "StudyError",
    "UQError",
    "UQWarning",
    "__version__",
    "load_model",
    "load_results",
    "load_study",
    "prcc",
]

# These are imported on first use, so that `uq --help` and worker processes start quickly.
_LAZY_IMPORTS = {
    "uq.api.model": ("Model", "load_model"),
    "uq.api.results": ("Results", "load_results"),
    "uq.api.study": ("Study", "load_study"),
    "uq.analysis.prcc.api": ("prcc",),
}


def __getattr__(name: str) -> Any:
    for module, names in _LAZY_IMPORTS.items():
        if name in names:
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'uq' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
