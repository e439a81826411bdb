"""Find the symbols that an object file uses but does not define.

LLVM's MCJIT loader does not report a symbol that it cannot resolve. It leaves the address at 0,
and the process crashes at the first call. So uq reads the symbol table before it loads the code.
The loader takes 64-bit Mach-O files on macOS, and 64-bit ELF files on Linux and Windows.
"""

import struct
from collections.abc import Iterator

_ELF_MAGIC = b"\x7fELF"
_ELF_SYMBOL_TABLE = 2
_MACHO_SYMBOL_TABLE = 2
_MACHO_TYPE_MASK = 0x0E


def undefined_symbols(code: bytes) -> set[str]:
    """Return the names, as C code would write them, that the object file needs from outside."""
    offsets = _elf_names(code) if code.startswith(_ELF_MAGIC) else _macho_names(code)
    return {code[start : code.index(0, start)].decode("ascii") for start in offsets} - {""}


def _elf_names(code: bytes) -> Iterator[int]:
    """Yield the position of the name of each symbol that belongs to no section."""
    order = "<" if code[5] == 1 else ">"
    first, size, count = struct.unpack_from(f"{order}Q10xHH", code, 0x28)
    sections = [
        struct.unpack_from(f"{order}4xI16xQQI", code, first + i * size) for i in range(count)
    ]
    for kind, start, length, strings in sections:
        if kind == _ELF_SYMBOL_TABLE:
            for name, section in struct.iter_unpack(
                f"{order}I2xH16x", code[start : start + length]
            ):
                if section == 0:
                    yield sections[strings][1] + name


def _macho_names(code: bytes) -> Iterator[int]:
    """Yield the position of the name of each undefined symbol, after its leading underscore."""
    (commands,), position = struct.unpack_from("<I", code, 16), 32
    for _ in range(commands):
        kind, size = struct.unpack_from("<II", code, position)
        if kind == _MACHO_SYMBOL_TABLE:
            start, count, strings = struct.unpack_from("<III", code, position + 8)
            for name, flags in struct.iter_unpack("<IB11x", code[start : start + 16 * count]):
                if not flags & _MACHO_TYPE_MASK:
                    yield strings + name + 1
        position += size
