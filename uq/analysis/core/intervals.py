"""Student's t, on which most intervals rest."""

import numpy as np
from numpy.typing import ArrayLike

from uq.arrays import Floats


def t_quantile(confidence: float, freedom: ArrayLike) -> Floats:
    """How many standard errors a two-sided interval reaches."""
    from scipy.special import stdtrit

    return np.asarray(-stdtrit(freedom, (1 - confidence) / 2))
