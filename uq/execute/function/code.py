"""Capture the code of a Python model, so that it can be hashed and sent to any worker."""

import ast
import functools
import importlib.abc
import importlib.util
import io
import linecache
import os
import pickle
import site
import sys
import sysconfig
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from uq.errors import InputError, suggest
from uq.files.text import read_text

Function = Callable[..., Any]

_CACHED_FUNCTION = type(functools.cache(len))

_MAIN = "__uq_model__"
"""The module name of a model's file. It is not "__main__", nor the name of any real module."""


@dataclass(frozen=True)
class FileCode:
    """A model given as `file.py:function`, with the text of the file and of its local imports."""

    name: str
    folder: str
    modules: Mapping[str, tuple[str, str]]
    """The path and the text of each module, by the module's name."""

    @classmethod
    def read(cls, path: Path, name: str) -> "FileCode":
        folder = path.resolve().parent
        modules: dict[str, tuple[str, str]] = {}
        pending = [(_MAIN, folder / path.name)]
        while pending:
            module, file = pending.pop()
            if module not in modules:
                modules[module] = str(file), read_text(file)
                for imported in _imported_names(*modules[module]):
                    pending += _local_modules(folder, imported)
        return cls(name, str(folder), modules)

    @property
    def text(self) -> str:
        return self.modules[_MAIN][1]

    def contents(self) -> bytes:
        """Return the bytes to hash. They leave out the paths, so that the folder can be moved."""
        texts = sorted((module, text) for module, (_, text) in self.modules.items())
        return repr((self.name, texts)).encode("utf-8")

    def load(self) -> Function:
        """Import the function. Only a worker process may do so, since it changes `sys.path`."""
        sys.path.insert(0, self.folder)
        sys.meta_path.insert(0, _Importer(self.modules))
        module = importlib.import_module(_MAIN)
        function: Function | None = getattr(module, self.name, None)
        if not callable(function):
            own = [k for k, v in vars(module).items() if getattr(v, "__module__", "") == _MAIN]
            path, hint = self.modules[_MAIN][0], suggest(self.name, own)
            raise InputError(f'{path}: there is no function "{self.name}"\n{hint}')
        return function


@dataclass(frozen=True)
class ObjectCode:
    """A model given as a callable, pickled with all the user's code and data that it refers to."""

    name: str
    pickled: bytes
    text: str

    def contents(self) -> bytes:
        return self.pickled

    def load(self) -> Function:
        return cast(Function, pickle.loads(self.pickled))


Code = FileCode | ObjectCode


def pickled(function: Function) -> bytes | None:
    """Return the pickled function, or None if it cannot be pickled.

    The user's own modules are pickled by value, because their files may have changed since import.
    """
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: Any) -> Any:
            # Pickle sends a cached function by its name alone, which hides every edit to it.
            if isinstance(value, _CACHED_FUNCTION) and value.__module__ in own:
                return _rebuild_cached, (value.__wrapped__, value.cache_parameters())
            return super().reducer_override(value)

    user_modules = _user_modules()
    own = {"__main__", *(module.__name__ for module in user_modules)}
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in user_modules if module.__name__ not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        Pickler(data := io.BytesIO()).dump(function)
        return data.getvalue()
    except Exception:
        return None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _rebuild_cached(function: Function, settings: Mapping[str, Any]) -> Function:
    return cast(Function, functools.lru_cache(**settings)(function))


@functools.cache
def is_installed(file: str) -> bool:
    """Return whether a file belongs to Python, an installed package or uq, and not to the user."""
    # Homebrew reaches Python through links, and Windows spells its folders in either case.
    return os.path.normcase(os.path.realpath(file)).startswith(_installed_folders())


@functools.cache
def _installed_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    folders = [paths["stdlib"], paths["platstdlib"], str(Path(__file__).parents[2])]
    folders += [path for path in map(str, sys.path) if path.endswith("-packages")]
    folders += [site.getusersitepackages(), *site.getsitepackages()]
    return tuple(os.path.normcase(os.path.realpath(path)) + os.sep for path in folders if path)


def _user_modules() -> list[ModuleType]:
    found = []
    for name, module in list(sys.modules.items()):
        attributes = vars(module) if type(module) is ModuleType else {}
        file = str(attributes.get("__file__"))
        if file.endswith(".py") and attributes.get("__name__") == name and not is_installed(file):
            found.append(module)
    return found


def _imported_names(path: str, text: str) -> set[str]:
    """Return the top-level names of the modules that a source file imports."""
    try:
        tree = ast.parse(text, path)
    except SyntaxError as error:
        line = (error.text or "").strip()
        raise InputError(f"{path}:{error.lineno}: {error.msg}\n    {line}") from None
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.add(node.module)
    return {name.partition(".")[0] for name in names}


def _local_modules(folder: Path, name: str) -> list[tuple[str, Path]]:
    """Return the name and file of each module in the module or package `name` in `folder`."""
    package = [] if name == "uq" else sorted((folder / name).glob("**/*.py"))
    if not (folder / name / "__init__.py").is_file() and (folder / f"{name}.py").is_file():
        return [(name, folder / f"{name}.py")]
    return [
        (".".join(file.relative_to(folder).with_suffix("").parts).removesuffix(".__init__"), file)
        for file in package
    ]


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """An importer of the texts that were hashed, whatever is on the disk by now."""

    def __init__(self, modules: Mapping[str, tuple[str, str]]) -> None:
        self._modules = modules

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if fullname not in self._modules:
            return None
        file = Path(self._modules[fullname][0])
        folders = [str(file.parent)] if file.name == "__init__.py" else None
        return importlib.util.spec_from_file_location(
            fullname, file, loader=self, submodule_search_locations=folders
        )

    def exec_module(self, module: ModuleType) -> None:
        path, text = self._modules[module.__name__]
        # Tracebacks must quote this text. With only `get_source`, they would prefer the file.
        linecache.cache[path] = len(text), None, text.splitlines(keepends=True), path
        exec(compile(text, path, "exec"), vars(module))
