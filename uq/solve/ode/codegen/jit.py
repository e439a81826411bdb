"""Compile LLVM IR just in time, and load the machine code into this process."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm

from uq.errors import StudyError
from uq.model import functions
from uq.solve.ode.codegen import object_cache
from uq.solve.ode.codegen.object_file import undefined_symbols
from uq.solve.ode.codegen.target import Target, host, register_symbols
from uq.symbolic import graphs
from uq.version import __version__
from uq.words import listing

MAX_LOADED = 256

_lock = threading.RLock()
_loaded: OrderedDict[str, "Library"] = OrderedDict()


def width() -> int:
    """Return the number of SIMD lanes on this processor."""
    with _lock:
        return host().width


def _source_digest() -> str:
    """Hash all the code that generates kernels, so that an edit to it invalidates the cache."""
    digest = hashlib.sha256(f"{__version__} {llvmlite.__version__}".encode())
    elsewhere = Path(functions.__file__), Path(graphs.__file__)
    for path in [*sorted(Path(__file__).parents[1].rglob("*.py")), *elsewhere]:
        digest.update(path.read_bytes())
    return digest.hexdigest()


_SOURCE_DIGEST = _source_digest()


def compile_ir(text: str, target: Target) -> bytes:
    """Compile LLVM IR to an object file.

    The IR marks its own functions with the attributes `#0`, and outside routines with `#1`.
    """
    with _lock:
        machine = target.machine()
        text += f"\nattributes #0 = {{ nounwind noinline {target.function_attributes} }}"
        # Without nonlazybind, LLVM would reserve no memory for a routine's address, and abort.
        text += f"\nattributes #1 = {{ nounwind {'nonlazybind' * target.has_short_offsets} }}"
        module = llvm.parse_assembly(text, llvm.create_context())
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        # The IR is already close to optimal. LLVM's full pipeline would take twice as long to
        # compile it, and the code would be no faster.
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
            # llvmlite's own memory manager puts the code and its constants in one block.
            one_block = host().has_short_offsets or None
            module, machine = llvm.parse_assembly(""), host().machine()
            self._engine = llvm.create_mcjit_compiler(module, machine, use_lmm=one_block)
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


def load(description: str, generate: Callable[[int], str]) -> Library:
    """Return the code that `description` identifies, from memory, from disk or newly compiled.

    `generate` takes the number of lanes and returns the IR. It is called only on a cache miss.
    """
    with _lock:
        what = f"{_SOURCE_DIGEST} {host()} {width()} {description}"
        key = hashlib.sha256(what.encode()).hexdigest()[:40]
        if key not in _loaded:
            code = object_cache.read(key)
            if code is None:
                code = compile_ir(generate(width()), host())
                # If uq was upgraded while this process ran, the code may mix two versions.
                if _source_digest() == _SOURCE_DIGEST:
                    object_cache.write(key, code)
            _loaded[key] = Library(code)
            if len(_loaded) > MAX_LOADED:
                _loaded.popitem(last=False)
        return _loaded[key]
