"""This module has moved to `uq.files.table_writer`."""

from uq.files.table_writer import write_table

__all__ = ["write_table"]
