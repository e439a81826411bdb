"""The failure codes that R0 uses."""

from uq.solve.failure_codes import Reason, as_status, mark

__all__ = ["Reason", "as_status", "mark"]
