"""The processor and operating system that machine code is made for."""

import ctypes
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from uq.errors import StudyError
from uq.model.functions import FUNCTIONS

WINDOWS_STACK_PROBE = "__chkstk"
"""Windows adds stack memory one page at a time, so a function with a large frame must first call
this routine, which touches each page in order. LLVM cannot write that loop inline for Windows."""


@dataclass(frozen=True)
class Target:
    """A compilation target, in LLVM's terms."""

    triple: str
    cpu: str = ""
    features: str = ""

    @property
    def width(self) -> int:
        """The number of SIMD lanes, which is the number of runs that are solved together."""
        return 8 if "+avx512f" in self.features else 4

    @property
    def is_windows(self) -> bool:
        return "-windows" in self.triple

    @property
    def has_short_offsets(self) -> bool:
        """Whether the code finds its constants by 32-bit offsets, which is up to a tenth faster.

        On Windows, this setting would make llvmlite change the format of the object file too.
        """
        return self.triple.startswith("x86") and "-linux" in self.triple

    @property
    def function_attributes(self) -> str:
        """The LLVM attributes that keep a large stack frame from jumping over the guard page."""
        # For Windows, LLVM would take "inline-asm" as the name of a function to call.
        return "" if self.is_windows else '"probe-stack"="inline-asm"'

    def machine(self) -> Any:
        """Make an LLVM target machine, with the options that JIT-compiled code needs."""
        triple, reloc, model = self.triple, "default", "jitdefault"
        if self.has_short_offsets:
            reloc, model = "pic", "small"
        elif triple.startswith("x86"):
            reloc = "static"
        elif "powerpc" in triple:
            reloc = "pic"
        return llvm.Target.from_triple(triple).create_target_machine(
            self.cpu, self.features, opt=2, reloc=reloc, codemodel=model, jit=True
        )


@cache
def host() -> Target:
    """Return the target that this process runs on."""
    if sys.maxsize < 2**32:
        raise StudyError("uq solves equations only in 64-bit Python\nInstall a 64-bit Python.")
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot read the features on every system.
        features = ""
    return Target(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)


def callback_symbol(function: str) -> str:
    """Return the symbol through which a kernel calls the NumPy form of one of `FUNCTIONS`."""
    return f"uq_{function}"


@cache
def _routines() -> dict[str, Any]:
    """Return the routine for each symbol that a kernel may use. Caching keeps them alive."""
    scalar = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)
    routines: dict[str, Any] = {
        callback_symbol(name): scalar(np.errstate(all="ignore")(function.numeric))
        for name, function in FUNCTIONS.items()
    }
    if host().is_windows:
        with suppress(OSError, AttributeError):  # The loader reports a symbol that is missing.
            routines[WINDOWS_STACK_PROBE] = ctypes.CDLL("ntdll.dll")[WINDOWS_STACK_PROBE]
    return routines


def register_symbols() -> set[str]:
    """Give LLVM the address of each routine that uq supplies, and return their symbols."""
    for name, routine in _routines().items():
        llvm.add_symbol(name, ctypes.cast(routine, ctypes.c_void_p).value)
    return set(_routines())
