"""Partial rank correlation coefficients (PRCC): which inputs drive an output, and which way."""

from uq.analysis.prcc.analysis import PRCC
from uq.analysis.prcc.api import prcc
from uq.analysis.prcc.outcome import prcc_outcome

__all__ = ["PRCC", "prcc", "prcc_outcome"]
