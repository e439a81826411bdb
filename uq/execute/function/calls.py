"""Pass the points to a Python model as arguments, and convert what it returns to arrays.

Worker processes import this module, so it imports nothing heavier than NumPy.
"""

import hashlib
import importlib
import inspect
import random
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from uq.arrays import Floats
from uq.errors import InputError
from uq.execute.chunks import Chunk
from uq.execute.function.code import Code, Function


@dataclass(frozen=True)
class Signature:
    """The arguments that a model function takes."""

    names: tuple[str, ...]
    """The arguments that can be given by keyword."""
    required: tuple[str, ...]
    defaults: Mapping[str, float]
    takes_any_keyword: bool
    """Whether it takes `**keywords`."""


@dataclass(frozen=True)
class CallingConvention:
    """How the model function is called: with arrays or numbers, and with which extra arguments."""

    vectorized: bool
    rng: bool
    integer_names: frozenset[str]
    """The parameters that arrive as integers, where their values are whole."""
    times: tuple[float, ...]
    times_argument: str
    """The name of the argument that gets `times`, or empty if there is none."""
    timeout: float | None


@dataclass(frozen=True)
class CallFailure:
    """The result of a call that gave no usable values."""

    reason: str
    traceback: str = ""
    invalid_return: bool = False
    """Whether the return value was of a kind that is never valid, whatever the point."""


Returned = dict[str, Floats] | CallFailure
"""A call's result: (n,) for a number, (n, times) for a time series; n is 1 unless vectorized."""


def load(code: Code) -> Function:
    """Import the model. An error in the user's code becomes an `InputError` with its traceback."""
    try:
        return code.load()
    except InputError:
        raise
    except BaseException as error:
        message = f"the model cannot be imported:\n{_format_traceback(error)}"
        raise InputError(message.rstrip()) from None


def signature_of(function: Function) -> Signature:
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except ValueError:
        return Signature((), (), {}, True)
    named = [a for a in arguments if a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)]
    return Signature(
        tuple(a.name for a in named),
        tuple(a.name for a in named if a.default is a.empty),
        {a.name: float(a.default) for a in named if _is_number(a.default)},
        any(a.kind is a.VAR_KEYWORD for a in arguments),
    )


def run(function: Function, chunk: Chunk, how: CallingConvention) -> list[Returned]:
    """Return one result for each call. Each run is one call, unless the function is vectorized."""
    # A vectorized function that gets no argument cannot know the number of runs.
    how = how if chunk.points or chunk.values else replace(how, vectorized=False)
    parts = [chunk] if how.vectorized else [chunk.part(i, i + 1) for i in range(chunk.n)]
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        return [_call_once(function, part, how) for part in parts]
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


def _call_once(function: Function, chunk: Chunk, how: CallingConvention) -> Returned:
    n = chunk.n
    arguments: dict[str, Any] = {}
    for name, value in {**chunk.values, **chunk.points}.items():
        array = np.full(n, value)
        if name in how.integer_names and np.all(array % 1 == 0) and np.all(abs(array) < 2**53):
            array = array.astype(np.int64)
        arguments[name] = array if how.vectorized else array.item()
    if how.times_argument:
        arguments[how.times_argument] = np.array(how.times)
    # The seed depends on the row and the point but not on the scenario (common random numbers).
    point = [column[0].item() for column in chunk.points.values()]
    identity = repr((chunk.seed, chunk.first, point))
    seed = int.from_bytes(hashlib.blake2b(identity.encode(), digest_size=16).digest(), "little")
    if how.rng:
        arguments["rng"] = np.random.default_rng(seed)
    # A model that draws from the global generators is reproducible too.
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    try:
        returned = function(**arguments)
    except (Exception, SystemExit) as error:
        message = " ".join(str(error).split())[:200]
        reason = f"{type(error).__name__}: {message}".removesuffix(": ")
        return CallFailure(reason, _format_traceback(error))
    try:
        named = returned if isinstance(returned, Mapping) and returned else {"y": returned}
        return {str(name): _as_array(str(name), value, n, how) for name, value in named.items()}
    except ValueError as error:
        return CallFailure(str(error), invalid_return=True)


def _as_array(name: str, value: Any, n: int, how: CallingConvention) -> Floats:
    """Return one returned value as floats, or raise a ValueError that says what is wrong."""
    if value is None:
        raise ValueError(f"{name} is None, as when a function has no `return`")
    try:
        if isinstance(value, str) or np.iscomplexobj(value):
            raise TypeError
        array = np.ma.filled(value.astype(float), np.nan) if np.ma.isMA(value) else value
        array = np.array(array, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} is a {type(value).__name__}, not real numbers") from None
    shape, count = array.shape, len(how.times)
    if not how.vectorized:
        array = array.reshape(1) if shape == (1,) and count != 1 else array[None]
    if array.shape == (n,) or (count and array.shape == (n, count)):
        return array
    single = "one value a run" if how.vectorized else "a number"
    series = f"a time series of {count} times" if count else "a time series if there is a [time]"
    series += ", shaped (runs, times)" if how.vectorized else ""
    raise ValueError(f"{name} has shape {shape}; it must be {single}, or {series}")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and np.isfinite(float(value))


def _format_traceback(error: BaseException) -> str:
    """Return the traceback as text, without uq's own frames."""
    trace = traceback.TracebackException.from_exception(error)
    ours = (str(Path(__file__).parent), "<frozen importlib", importlib.__file__)
    trace.stack[:] = [frame for frame in trace.stack if not frame.filename.startswith(ours)]
    return "".join(trace.format())
