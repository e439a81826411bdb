"""Summarise the crossings of one searched curve: the threshold, its interval and its notes."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from uq.analysis.threshold.axis import Axis
from uq.analysis.threshold.bracketing import CHEAP_POINTS, ScannedCurve
from uq.analysis.threshold.classify_crossings import Crossing, classify, combine, side_changes
from uq.analysis.threshold.response import Goal, QuantileResponse
from uq.arrays import Floats, Mask
from uq.words import listing

_MAX_NOISE = 4
"""A safe fraction within this many standard errors of the probability may still equal it."""
_MAX_LISTED = 4
"""A note lists at most this many ranges in which runs failed."""


@dataclass(frozen=True)
class CurveSummary:
    """All the `places` where a curve crosses, and `notes` on why the first may mislead."""

    places: list[float]
    notes: list[str]
    region: str
    """The part of the range that is below the level, or safe."""
    doubtful: bool
    """Whether the notes deserve a warning. Finding no crossing is an ordinary answer."""
    extra: dict[str, float] = field(default_factory=dict)


def summarise_curve(axis: Axis, curve: ScannedCurve, level: float, failure: str) -> CurveSummary:
    """Summarise a curve that has one run at each point."""
    if len(curve.changes) > CHEAP_POINTS.max_changes:
        note = "the output changes side, or runs fail, too often to follow: try a narrower range"
        return CurveSummary([], [note], "", True)
    found = classify(axis, curve)
    places = [crossing.x for crossing in found if crossing.kind in ("crossing", "end")]
    notes = _several_crossings_note(places)
    notes += filter(None, (_crossing_note(axis, crossing, level) for crossing in found))
    notes += _failure_notes(axis, found, failure)
    doubtful = bool(notes)
    if not places:
        notes.insert(0, _no_crossing(axis, curve, found, level))
    return CurveSummary(places, notes, _negative_region(axis, curve, found), doubtful)


def _no_crossing(axis: Axis, curve: ScannedCurve, found: list[Crossing], level: float) -> str:
    if np.isnan(curve.gap).all():
        return "no run succeeded"
    if np.isnan(curve.gap).any():
        return "no crossing where runs succeeded"
    text = f"no crossing from {axis.low:g} to {axis.high:g}"
    if found:
        return text
    nearest, side = abs(curve.gap).argmin(), "below" if curve.gap[0] < 0 else "above"
    if np.ptp(curve.gap) <= curve.tolerance:
        return f"{text}: the output stays at {level + curve.gap[0]:.6g}, whatever {axis.name} is"
    return (
        f"{text}: the output stays {side} {level:g}, and comes nearest "
        f"({level + curve.gap[nearest]:.6g}) at {axis.name} = {curve.x[nearest]:.4g}"
    )


def _several_crossings_note(places: list[float]) -> list[str]:
    if len(places) < 2:
        return []
    digits = next((d for d in (7, 10) if len({f"{x:.{d}g}" for x in places}) == len(places)), 15)
    return [f"several crossings, at {listing(f'{x:.{digits}g}' for x in places)}"]


def _crossing_note(axis: Axis, crossing: Crossing, level: float) -> str:
    at = f"at {axis.name} = {_snap_to_zero(axis, crossing.x):.7g}"
    span = f"from {axis.name} = {crossing.start:.7g} to {crossing.end:.7g}"
    max_width = max(1e-5 * abs(crossing.x), 1e-3 * float(axis.spacing(crossing.x)))
    blurred = crossing.end - crossing.start > max_width
    return {
        "crossing": f"the output cannot be told from {level:g} {span}" if blurred else "",
        "end": f"the output is {level:g} {at}, the end of the range: widen it to see beyond",
        "touch": f"the output touches {level:g} {at}, and turns back",
        "flat": f"the output stays at {level:g} {span}",
        "jump": f"the output jumps across {level:g} {at}, and never equals it there",
        "pole": f"the output changes side through a pole {at}",
    }.get(crossing.kind, "")


def _snap_to_zero(axis: Axis, x: float) -> float:
    """Return 0 for a place that the search could not tell from 0, and `x` otherwise."""
    return 0.0 if abs(x) < 1e-9 * axis.spacing(x) else x


def _failure_notes(axis: Axis, found: list[Crossing], reason: str) -> list[str]:
    failures = [crossing for crossing in found if crossing.kind == "failure"]
    if not failures:
        return []
    spans = [(f"{crossing.start:.6g}", f"{crossing.end:.6g}") for crossing in failures]
    texts = [f"at {a}" if a == b else f"from {a} to {b}" for a, b in spans]
    if len(texts) > _MAX_LISTED:
        texts[_MAX_LISTED - 1 :] = [f"in {len(texts) - _MAX_LISTED + 1} more places"]
    hidden = any(crossing.before * crossing.after == -1 for crossing in failures)
    note = f"runs failed for {axis.name} {listing(texts)} ({reason})"
    return [f"{note}, and the output changes side across them" if hidden else note]


def _negative_region(axis: Axis, curve: ScannedCurve, found: list[Crossing]) -> str:
    """Say where the curve is negative, as in "a < 0.2 or 0.5 < a < 0.7"."""
    if not (curve.sides == -1).any():
        return "nowhere" if not np.isnan(curve.gap).any() else ""
    # A touch does not divide a region, and nor does a failure at a single value inside it.
    breaks = [
        c
        for c in found
        if c.kind != "touch"
        and not (c.kind == "failure" and c.before * c.after == 1 and c.end <= c.start)
    ]
    if not breaks:
        return "everywhere"

    def bound(crossing: Crossing, edge: float) -> str:
        is_range = crossing.kind in ("flat", "failure")
        return f"{_snap_to_zero(axis, edge if is_range else crossing.x):.6g}"

    first, last, name = breaks[0], breaks[-1], axis.name
    parts = [f"{name} < {bound(first, first.start)}"] if first.before == -1 else []
    for left, right in pairwise(breaks):
        if left.after == -1:
            parts.append(f"{bound(left, left.end)} < {name} < {bound(right, right.start)}")
    if last.after == -1:
        parts.append(f"{name} > {bound(last, last.end)}")
    return " or ".join(parts)


def summarise_quantile(
    axis: Axis, curves: list[ScannedCurve], column: int, response: QuantileResponse
) -> CurveSummary:
    """Summarise the curves of a quantile and of its lower and upper confidence limits."""
    main, lower, upper = curves
    p = response.goal.probability
    fractions = np.array([response.safe_fraction[x][column] for x in main.x])
    close = abs(fractions - p) < _MAX_NOISE * (p * (1 - p) / len(response.draws)) ** 0.5
    # Only the scan's points count: among the many near a crossing, a random model has outliers.
    found = _quantile_crossings(axis, main, close | ~np.isin(main.x, axis.spaced(axis.points)))
    places = [crossing.x for crossing in found if crossing.kind == "crossing"]
    notes = _several_crossings_note(places) + _failure_notes(axis, found, response.failure)
    extra = {"low": np.nan, "high": np.nan, "n": max(response.successes[x] for x in main.x)}
    if places:
        low, high = _interval(axis, curves, places)
        n = response.successes[main.x[abs(main.x - places[0]).argmin()]]
        extra = {"low": low, "high": high, "n": n}
        if np.isnan([low, high]).any():
            notes.append("the interval is open at one end or both: widen the range, or draw more")
    elif ((lower.gap < 0) & (upper.gap > 0)).any():
        notes.append("in part of the range the draws cannot tell whether the probability is met")
    if lost := len(response.draws) - int(extra["n"]):
        notes.append(f"{lost:,} draws failed and are left out; the interval allows for them")
    doubtful = bool(notes)
    if not places:
        notes.insert(0, _no_sampled_crossing(axis, main, fractions, response.goal))
    return CurveSummary(places, notes, _negative_region(axis, main, found), doubtful, extra)


def _no_sampled_crossing(axis: Axis, main: ScannedCurve, fractions: Floats, goal: Goal) -> str:
    if np.isnan(fractions).all():
        return "too many runs failed"
    met = bool((main.gap < 0).any())
    if met and (main.gap > 0).any():
        return "no crossing where runs succeeded"
    at = np.lexsort((abs(main.gap), abs(fractions - goal.probability)))[0]
    return (
        f"no crossing from {axis.low:g} to {axis.high:g}: the probability stays "
        f"{'at or above' if met else 'below'} {goal.probability:g}, and comes nearest "
        f"({fractions[at]:.3f}) at {axis.name} = {main.x[at]:.4g}"
    )


def _quantile_crossings(axis: Axis, main: ScannedCurve, unsure: Mask) -> list[Crossing]:
    """Return a quantile's crossings. A jump counts as one, and so do repeats due to noise."""
    groups: list[list[Crossing]] = []
    for crossing in side_changes(axis, main):
        if crossing.kind != "failure":
            crossing = replace(crossing, kind="crossing")
        last = groups[-1][-1] if groups else crossing
        between = unsure[(main.x >= last.end) & (main.x <= crossing.start)]
        if groups and last.kind == crossing.kind == "crossing" and between.all():
            groups[-1].append(crossing)
        else:
            groups.append([crossing])
    # An even number of changes returns to the side it began on, so both of its ends count.
    found = []
    for group in groups:
        if len(group) % 2 == 0:
            found += [group[0], group[-1]]
        else:
            found.append(combine(group) if len(group) > 1 else group[0])
    return found


def _interval(axis: Axis, curves: list[ScannedCurve], places: list[float]) -> tuple[float, float]:
    """Return the range around the first crossing in which the probability cannot be ruled out."""
    _, lower, upper = curves
    limit = (places[0] + places[1]) / 2 if len(places) > 1 else axis.high
    ends = [
        crossing.x
        for curve in (lower, upper)
        for crossing in side_changes(axis, curve)
        if crossing.kind != "failure" and crossing.x <= limit
    ]
    low, high = min([*ends, places[0]]), max([*ends, places[0]])
    x, sure = lower.x, (lower.gap > 0) | (upper.gap < 0)
    # An end stands only if the next point beyond it is certain, one way or the other.
    return (
        low if sure[x < low][-1:].any() else np.nan,
        high if sure[x > high][:1].any() else np.nan,
    )
