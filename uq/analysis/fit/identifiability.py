"""Gives each estimate a standard error and an interval, or says why the data support none.

The Fisher information shows which parameters trade off against each other. The profiles show
which are not limited on both sides (practical non-identifiability; Raue et al. 2009).
"""

import math
from dataclasses import dataclass
from enum import Enum
from functools import partial
from itertools import compress

import numpy as np

from uq.analysis.fit.levenberg_marquardt import damped
from uq.analysis.fit.multistart import Optimum
from uq.analysis.fit.parameter_transform import ParameterBox
from uq.analysis.fit.profile import ProfileBranch
from uq.arrays import Floats, Mask
from uq.words import listing

BOUND_TOLERANCE = 1e-9
UNIFORM_PRECISION = 12.0
"""One over the variance of a uniform distribution between the bounds."""
MIN_CORRELATION = 0.3
"""Two undetermined parameters are confounded if they are more correlated than this."""


class EstimateIssue(Enum):
    """Why an estimate lacks a standard error and a complete interval, as the text of a warning."""

    CONFOUNDED = (
        "The data cannot tell these apart from other parameters: {}. Very different values fit "
        "as well, so results at the estimates may be arbitrary; [uncertainty] shows which outputs "
        "the data do fix. The intervals that are given may be somewhat too narrow. To estimate "
        "these, fix others or observe more."
    )
    OPEN_INTERVAL = (
        "The data do not limit these on both sides: {}. Results that depend on them depend on "
        "the bounds under `estimate` too."
    )
    ON_BOUND = (
        "These ended on a bound: {}. Unless it is a natural limit, such as 0, widen it, as it "
        "may be distorting the other estimates."
    )


@dataclass(frozen=True)
class ParameterEstimate:
    """One row of `fit.csv`. A value that the data do not support is NaN."""

    parameter: str
    estimate: float
    se: float = math.nan
    low: float = math.nan
    high: float = math.nan
    note: str = ""
    issue: EstimateIssue | None = None


def assess_parameters(box: ParameterBox, optimum: Optimum) -> list[ParameterEstimate]:
    """Return the row of `fit.csv` for each estimated parameter."""
    information = optimum.information
    if not optimum.converged:
        note = "the search did not converge, so this is only the best value found"
        values = zip(box.names, box.values(optimum.unit).tolist(), strict=True)
        return [ParameterEstimate(name, value, note=note) for name, value in values]
    undetermined, confounded = _undetermined(information, 1.0)
    # Where a profile runs into a bound, a weaker trade-off is enough to be the cause.
    at_bound = np.reshape([branch.end == branch.bound for branch in optimum.branches], (-1, 2))
    confounded |= _undetermined(information, UNIFORM_PRECISION)[1] & at_bound.any(1, keepdims=True)
    # Damping would shrink a standard error that is truly large, so it is used only where needed.
    covariance = _inverse(damped(information, 1.0 if undetermined.any() else 1e-9))
    errors = np.sqrt(np.diag(covariance)) * box.derivatives(optimum.unit)
    errors[undetermined] = math.nan
    return [_assess(box, optimum, i, errors[i], confounded[i]) for i in range(len(box))]


def _undetermined(information: Floats, prior_precision: float) -> tuple[Mask, Mask]:
    """Return which parameters the data do not determine, (k,), and which pairs trade off, (k, k).

    Each parameter gets a weak prior: a precision of 1 fixes it to within its whole range. It is
    undetermined if the prior, and not the data, then accounts for most of its variance.
    """
    total = damped(information, prior_precision)
    covariance = _inverse(total)
    from_prior = covariance @ (total - information) @ covariance
    free = np.diag(from_prior) > 0.5 * np.diag(covariance)
    scale = np.sqrt(np.diag(from_prior))
    correlated = abs(from_prior) > MIN_CORRELATION * np.outer(scale, scale)
    return free, correlated & np.outer(free, free) & ~np.eye(len(free), dtype=bool)


def _inverse(matrix: Floats) -> Floats:
    """Invert a matrix after scaling its diagonal to 1, which reduces the rounding error."""
    scale = np.outer(*[np.sqrt(np.diag(matrix))] * 2)
    return np.asarray(np.linalg.inv(matrix / scale) / scale)


def _assess(
    box: ParameterBox, optimum: Optimum, i: int, error: float, confounded_with: Mask
) -> ParameterEstimate:
    row = partial(ParameterEstimate, box.names[i], float(box.values(optimum.unit)[i]))
    position, branches = optimum.unit[i], optimum.branches[2 * i : 2 * i + 2]
    ends = box.values(optimum.intervals)[:, i].tolist()
    allowed = f"values from {ends[0]:.4g} to {ends[1]:.4g} fit"
    variance = _inverse(damped(optimum.information, 1.0))[i, i]
    multimodal = any((other.unit[i] - position) ** 2 > variance for other in optimum.other_optima)
    if others := listing(compress(box.names, confounded_with)):
        note = f"cannot be told apart from {others}; within the bounds, {allowed}"
        return row(note=note, issue=EstimateIssue.CONFOUNDED)
    if all(branch.end == branch.bound for branch in branches) and not multimodal:
        note = "not determined: any value within its bounds fits"
        return row(note=note, issue=EstimateIssue.OPEN_INTERVAL)
    # The tolerance shrinks with the error, so that a small, precise value is not taken for 0.
    if min(position, 1 - position) < BOUND_TOLERANCE / math.sqrt(1 + optimum.information[i, i]):
        note = f"on its {'upper' if position > 0.5 else 'lower'} bound; {allowed}"
        return row(note=note, issue=EstimateIssue.ON_BOUND)

    notes = [_open_end_note(b, ends[b.bound]) for b in branches if not b.is_closed]
    issue = EstimateIssue.OPEN_INTERVAL if notes else None
    if limiting := sorted({j for b in branches if b.is_closed for j in b.limiting_parameters()}):
        names = listing(box.names[j] for j in limiting)
        notes.append(f"the interval depends on the bounds of {names}")
    if multimodal:
        notes.append("the interval spans several optima")
    if math.isnan(error) and not issue:
        notes.append("no standard error, as a small change does not move the model")
    low, high = (ends[branch.bound] if branch.is_closed else math.nan for branch in branches)
    return row(math.nan if issue or multimodal else error, low, high, "; ".join(notes), issue)


def _open_end_note(branch: ProfileBranch, reached: float) -> str:
    which = "upper" if branch.bound else "lower"
    if branch.end is None:
        return f"no {which} limit was found: the profile could not be followed past {reached:.4g}"
    return f"no {which} limit: its bound, {reached:.4g}, fits too"
