"""Tell an SBML file from a TOML file, and read either as a `Document`."""

import os
from contextlib import suppress

from uq.files.text import expand_home
from uq.files.toml.document import Document

SBML_SUFFIXES = (".xml", ".sbml")


def read_document(path: str | os.PathLike[str]) -> Document:
    """Read a TOML file, or translate an SBML file. No TOML file can start with "<"."""
    file = expand_home(path)
    is_sbml = file.suffix.lower() in SBML_SUFFIXES
    with suppress(OSError, ValueError):  # The reader of the file explains what is wrong.
        if file.is_file():
            with file.open("rb") as stream:
                is_sbml |= (
                    stream.read(100).lstrip(b"\xef\xbb\xbf \r\n").startswith((b"<?xml", b"<sbml"))
                )
    if not is_sbml:
        return Document.read(path)
    from uq.model.sbml.document import sbml_document  # This imports libSBML.

    return sbml_document(file)
