"""A problem's kernel as machine code in this process: from memory, from disk, or compiled."""

import hashlib
import threading
from collections import OrderedDict
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm

from uq.errors import StudyError
from uq.solve.ode.codegen import object_cache as disk
from uq.solve.ode.codegen.object_file import undefined_symbols
from uq.solve.ode.codegen.target import Target, host, register_symbols
from uq.solve.ode.problem import Problem
from uq.version import __version__
from uq.words import listing

MAX_LOADED = 256

_lock = threading.RLock()
_loaded: OrderedDict[str, "Library"] = OrderedDict()


def width() -> int:
    """The lanes in a group."""
    with _lock:
        return host().width


def _generator() -> str:
    """A digest of the code that writes kernels."""
    digest = hashlib.sha256(f"{__version__} {llvmlite.__version__}".encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


_GENERATOR = _generator()


def compile_ir(text: str, target: Target) -> bytes:
    """Compile LLVM IR to an object file. The IR refers to the target's attributes as `#0`."""
    with _lock:
        machine = target.machine()
        text += f"\nattributes #0 = {{ nounwind noinline {target.function_attributes} }}"
        module = llvm.parse_assembly(text, llvm.create_context())
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        # The code is printed nearly as it should run. LLVM's full pipeline doubles the time to
        # compile it, and gains nothing.
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
        return bytes(machine.emit_object(module))


class Library:
    """Machine code, which stays in memory as long as this object does."""

    def __init__(self, code: bytes) -> None:
        with _lock:
            _check_loadable(code)
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), host().machine())
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()

    def address(self, function: str) -> int:
        return int(self._engine.get_function_address(function))


def _check_loadable(code: bytes) -> None:
    """Raise `StudyError` for code that would crash the process when it is called."""
    try:
        llvm.check_jit_execution()
    except OSError:
        raise StudyError(
            "this system does not let uq run the machine code that it compiles for a model\n"
            "A security rule forbids executable memory (SELinux's execmem, systemd's "
            "MemoryDenyWriteExecute or Windows' Arbitrary Code Guard, for example). Ask the "
            "administrator to allow it for Python, or use another computer."
        ) from None
    if missing := undefined_symbols(code) - register_symbols():
        raise StudyError(
            f"the machine code for this model needs {listing(sorted(missing))}, which uq cannot "
            f"supply on this system ({host().triple}, {host().cpu}, llvmlite "
            f"{llvmlite.__version__})\nThis is a fault in uq, and not in your model. Please report "
            "it, with this message."
        )


def load(problem: Problem, stiff: bool) -> Library:
    with _lock:
        what = f"{_GENERATOR} {host()} {problem.digest()} {width()} {stiff}"
        key = hashlib.sha256(what.encode()).hexdigest()[:40]
        if key not in _loaded:
            code = disk.read(key)
            if code is None:
                from uq.solve.ode.kernel.assemble import source

                code = compile_ir(source(problem, width(), stiff), host())
                # If uq was upgraded under this process, the code is of neither version.
                if _generator() == _GENERATOR:
                    disk.write(key, code)
            _loaded[key] = Library(code)
            if len(_loaded) > MAX_LOADED:
                _loaded.popitem(last=False)
        return _loaded[key]
