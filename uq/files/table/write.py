"""This module has moved to `uq.files.formats`."""

from uq.files.formats import write_table

__all__ = ["write_table"]
