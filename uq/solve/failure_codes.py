"""Why a run has no disease-free state or no R0, as integer codes, which are fast to compare."""

from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from uq.arrays import Floats, Ints, Mask, Texts
from uq.runs import OK


class Reason(IntEnum):
    NONE = 0
    UNDEFINED = 1
    GROWS = 2
    UNSTABLE = 3
    NEGATIVE = 4
    NOT_UNIQUE = 5
    EMPTY = 6
    NOT_AT_REST = 7
    INFLOW = 8
    WRONG_SIGN = 9
    NO_EXIT = 10


TEXT = {
    Reason.NONE: OK,
    Reason.UNDEFINED: "no R0: a rate is not a finite number at the disease-free state",
    Reason.GROWS: "no R0: without infection the state {} grows for ever",
    Reason.UNSTABLE: "no R0: without infection the population oscillates or does not settle",
    Reason.NEGATIVE: "no R0: the disease-free state is negative",
    Reason.NOT_UNIQUE: "no R0: the equations do not fix one disease-free state",
    Reason.EMPTY: "no R0: the population is closed, and [initial] leaves it empty",
    Reason.NOT_AT_REST: "no R0: the state given as disease_free is not an equilibrium",
    Reason.INFLOW: "no R0: an infected state changes when nothing is infected",
    Reason.WRONG_SIGN: "no R0: a rate of new infection or of transfer is negative",
    Reason.NO_EXIT: "no R0: the infected states do not empty when new infections stop",
}


def no_reasons(n: int) -> Ints:
    """Return the codes of n runs that have not failed."""
    return np.zeros(n, dtype=np.intp)


def mark(reasons: Ints, where: Mask, reason: Reason | Ints) -> None:
    """Mark runs as failed, in place. A run keeps its first reason."""
    np.copyto(reasons, reason, where=where & (reasons == Reason.NONE))


def as_status(reasons: Ints, states: Mapping[str, Floats]) -> Texts:
    """Return the status of each run in words. A state that grows for ever is infinite."""
    status = np.array([TEXT[reason] for reason in Reason], dtype=object)[reasons]
    growing = np.flatnonzero(reasons == Reason.GROWS)
    for name, values in states.items():
        status[growing[np.isinf(values[growing])]] = TEXT[Reason.GROWS].format(name)
    return status
