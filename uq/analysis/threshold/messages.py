"""The events along one curve -> a row of the table, and a sentence."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from uq.analysis.threshold.axis import Axis
from uq.analysis.threshold.bracketing import CHEAP_POINTS, ScannedCurve
from uq.analysis.threshold.classify_crossings import Crossing, Kind, changes, events, one
from uq.analysis.threshold.response import Goal, Sampled
from uq.arrays import Floats, Mask
from uq.words import listing

_WAVERING = 4
"""Standard errors. A share that stays this near the probability has not left it for certain."""
_MAX_LISTED = 4
"""Of stretches where runs fail."""


@dataclass(frozen=True)
class ThresholdSummary:
    """`places` are all the crossings, and `notes` say why the first is not the whole story."""

    places: list[float]
    notes: list[str]
    where: str
    """The part of the range that is below the level, or safe."""
    doubtful: bool
    """Whether the notes deserve a warning. That there is no crossing is an answer like another."""
    extra: dict[str, float] = field(default_factory=dict)

    @property
    def value(self) -> float:
        return self.places[0] if self.places else np.nan

    @property
    def note(self) -> str:
        return "; ".join(self.notes)


def plain_verdict(axis: Axis, curve: ScannedCurve, level: float, failure: str) -> ThresholdSummary:
    """Of one run at each point."""
    if len(curve.changes) > CHEAP_POINTS.most_changes:
        note = "the output changes side, or runs fail, too often to follow: try a narrower range"
        return ThresholdSummary([], [note], "", True)
    found = events(axis, curve)
    places = [event.x for event in found if event.kind in (Kind.CROSSING, Kind.END)]
    notes = _several(places) + [note for event in found if (note := _remark(axis, event, level))]
    notes += _failures(axis, found, failure)
    doubtful = bool(notes)
    if not places:
        notes.insert(0, _no_crossing(axis, curve, found, level))
    return ThresholdSummary(places, notes, _below(axis, curve, found), doubtful)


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


def _several(places: list[float]) -> list[str]:
    if len(places) < 2:
        return []
    digits = next((d for d in (7, 10) if len({f"{x:.{d}g}" for x in places}) == len(places)), 15)
    return [f"several crossings, at {listing(f'{x:.{digits}g}' for x in places)}"]


def _remark(axis: Axis, event: Crossing, level: float) -> str:
    at = f"at {axis.name} = {_tidy(axis, event.x):.7g}"
    span = f"from {axis.name} = {event.start:.7g} to {event.end:.7g}"
    blurred = event.end - event.start > max(1e-5 * abs(event.x), 1e-3 * float(axis.cell(event.x)))
    return {
        Kind.CROSSING: f"the output cannot be told from {level:g} {span}" * bool(blurred),
        Kind.END: f"the output is {level:g} {at}, the end of the range: widen it to see beyond",
        Kind.TOUCH: f"the output touches {level:g} {at}, and turns back",
        Kind.FLAT: f"the output stays at {level:g} {span}",
        Kind.JUMP: f"the output jumps across {level:g} {at}, and never equals it there",
        Kind.POLE: f"the output changes side through a pole {at}",
    }.get(event.kind, "")


def _tidy(axis: Axis, x: float) -> float:
    """0, for a place that the search could not tell from it."""
    return 0.0 if abs(x) < 1e-9 * axis.cell(x) else x


def _failures(axis: Axis, found: list[Crossing], reason: str) -> list[str]:
    failures = [event for event in found if event.kind is Kind.FAILURE]
    if not failures:
        return []
    spans = [(f"{event.start:.6g}", f"{event.end:.6g}") for event in failures]
    texts = [f"at {a}" if a == b else f"from {a} to {b}" for a, b in spans]
    if len(texts) > _MAX_LISTED:
        texts[_MAX_LISTED - 1 :] = [f"in {len(texts) - _MAX_LISTED + 1} more places"]
    hidden = any(event.before * event.after == -1 for event in failures)
    return [
        f"runs failed for {axis.name} {listing(texts)} ({reason})"
        + ", and the output changes side across them" * hidden
    ]


def _below(axis: Axis, curve: ScannedCurve, found: list[Crossing]) -> str:
    """Where the curve is negative, such as "a < 0.2 or 0.5 < a < 0.7"."""
    breaks = [event for event in found if event.kind is not Kind.TOUCH]
    breaks = [
        e for e in breaks if e.kind is not Kind.FAILURE or e.before * e.after != 1 or _long(e)
    ]
    if not (curve.sides == -1).any():
        return "nowhere" if not np.isnan(curve.gap).any() else ""
    if not breaks:
        return "everywhere"
    parts = []
    for left, right in pairwise([None, *breaks, None]):
        if (left.after if left else right.before if right else 0) != -1:
            continue
        low = f"{_tidy(axis, left.end if _long(left) else left.x):.6g}" if left else ""
        high = f"{_tidy(axis, right.start if _long(right) else right.x):.6g}" if right else ""
        if low and high:
            parts.append(f"{low} < {axis.name} < {high}")
        else:
            parts.append(f"{axis.name} > {low}" if low else f"{axis.name} < {high}")
    return " or ".join(parts)


def _long(event: Crossing) -> bool:
    return event.kind in (Kind.FLAT, Kind.FAILURE) and event.end > event.start


def sampled_verdict(
    axis: Axis, curves: list[ScannedCurve], column: int, probe: Sampled
) -> ThresholdSummary:
    """Of a quantile and its confidence limits."""
    main, hopeful, cautious = curves
    shares, p = np.array([probe.safe_share[x][column] for x in main.x]), probe.goal.probability
    close = abs(shares - p) < _WAVERING * (p * (1 - p) / probe.draws) ** 0.5
    # Only the scan's points count: among the many near a crossing, a random model has outliers.
    found = _thresholds(axis, main, close | ~np.isin(main.x, axis.spaced(axis.points)))
    places = [event.x for event in found if event.kind is Kind.CROSSING]
    notes = _several(places) + _failures(axis, found, probe.failure)
    extra = {"low": np.nan, "high": np.nan, "n": max(probe.successes[x] for x in main.x)}
    if places:
        low, high = _interval(axis, curves, places)
        n = probe.successes[main.x[abs(main.x - places[0]).argmin()]]
        extra = {"low": low, "high": high, "n": n}
        if np.isnan([low, high]).any():
            notes.append("the interval is open at one end or both: widen the range, or draw more")
    elif ((hopeful.gap < 0) & (cautious.gap > 0)).any():
        notes.append("in part of the range the draws cannot tell whether the probability is met")
    if lost := probe.draws - int(extra["n"]):
        notes.append(f"{lost:,} draws failed and are left out; the interval allows for them")
    doubtful = bool(notes)
    if not places:
        notes.insert(0, _never(axis, main, shares, probe.goal))
    return ThresholdSummary(places, notes, _below(axis, main, found), doubtful, extra)


def _never(axis: Axis, main: ScannedCurve, shares: Floats, goal: Goal) -> str:
    if np.isnan(shares).all():
        return "too many runs failed"
    met = bool((main.gap < 0).any())
    if met and (main.gap > 0).any():
        return "no crossing where runs succeeded"
    at = np.lexsort((abs(main.gap), abs(shares - goal.probability)))[0]
    return (
        f"no crossing from {axis.low:g} to {axis.high:g}: the probability stays "
        f"{'at or above' if met else 'below'} {goal.probability:g}, and comes nearest "
        f"({shares[at]:.3f}) at {axis.name} = {main.x[at]:.4g}"
    )


def _thresholds(axis: Axis, main: ScannedCurve, unsure: Mask) -> list[Crossing]:
    """A quantile that jumps passes the probability all the same; one that wavers does so once."""
    groups: list[list[Crossing]] = []
    for event in changes(axis, main):
        if event.kind is not Kind.FAILURE:
            event = replace(event, kind=Kind.CROSSING)
        last = groups[-1][-1] if groups else event
        between = unsure[(main.x >= last.end) & (main.x <= event.start)]
        if groups and last.kind is event.kind is Kind.CROSSING and between.all():
            groups[-1].append(event)
        else:
            groups.append([event])
    return [e for g in groups for e in ([g[0], g[-1]] if len(g) % 2 == 0 else _single(g))]


def _single(group: list[Crossing]) -> list[Crossing]:
    return group if len(group) == 1 else [one(group)]


def _interval(axis: Axis, curves: list[ScannedCurve], places: list[float]) -> tuple[float, float]:
    """Around the first crossing: the values at which the draws cannot rule out the probability."""
    _, hopeful, cautious = curves
    limit = (places[0] + places[1]) / 2 if len(places) > 1 else axis.high
    ends = [
        event.x
        for curve in (hopeful, cautious)
        for event in changes(axis, curve)
        if event.kind is not Kind.FAILURE and event.x <= limit
    ]
    low, high = min([*ends, places[0]]), max([*ends, places[0]])
    x, sure = hopeful.x, (hopeful.gap > 0) | (cautious.gap < 0)
    # An end stands only if the next point beyond it is certain, one way or the other.
    return (
        low if sure[x < low][-1:].any() else np.nan,
        high if sure[x > high][:1].any() else np.nan,
    )
