"""The extended Fourier amplitude sensitivity test (eFAST) of Saltelli et al. (1999)."""

from uq.analysis.efast.analysis import EFAST

__all__ = ["EFAST"]
