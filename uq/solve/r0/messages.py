"""The notes and warnings that say how R0 was computed, and how to choose otherwise."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from uq.arrays import Mask
from uq.model.display import as_text
from uq.model.symbols import Expr
from uq.solve.r0.fv_decomposition import Decomposition
from uq.symbolic.graphs import grouped
from uq.words import joined, percent, truncated_list


@dataclass(frozen=True)
class R0Description:
    """The notes and warnings about R0 at one set of parameter values."""

    notes: list[str]
    cautions: list[str]
    """The warnings that must go with the value of R0."""
    at_start: float | None = None
    """R0 at the initial values, if susceptible states die out without infection."""


def decomposition_notes(split: Decomposition, given: bool) -> list[str]:
    if given:
        return ["New infections are those given under [r0]; every other term is a transfer."]
    notes = about_states("New infections, found from the equations, enter {}.", split.new)
    for text, flows in (
        ("Infected births count as new infections", split.vertical),
        ("Shedding or growth counts as a transfer, not as new infections", split.shedding),
    ):
        if terms := truncated_list(f"{as_text(term.expr)} in {x.name}" for x, term, _ in flows):
            notes.append(f"{text}: {terms}.")
    return [
        *notes,
        "Set new_infections under [r0] for another split. "
        "That changes the value of R0, but not which side of 1 it is on.",
    ]


def disease_free_notes(
    given: Iterable[Expr], found: bool, returned: Mapping[Expr, Expr] | None
) -> list[str]:
    """Say how the disease-free state was chosen.

    `returned` gives the origins of those who start infected, or is None for an open population.
    """
    notes = about_states("The disease-free state takes {} from [r0].", given)
    if found:
        notes.append(
            "The disease-free state is where the model settles with the infected states held at 0. "
            "Set disease_free under [r0] to choose another."
        )
    if returned is not None:
        notes.append("The population is closed, so its size comes from [initial].")
        groups = grouped((origin.name, x.name) for x, origin in returned.items())
        if moves := truncated_list(f"{', '.join(xs)} to {origin}" for origin, xs in groups.items()):
            notes.append(f"Those who start infected are put back: {moves}.")
    return notes


def dying_out_warning(lost: Iterable[Expr], r0: float, at_start: float | None) -> str:
    """Warn that R0 is 0, or lower than at the start, because some states empty by themselves."""
    cause = "nobody is left to infect" if r0 == 0 else "fewer are left to infect"
    return joined(
        f"R0 is {r0:.6g} because {cause} at the disease-free state.",
        *about_states("Even without infection, nobody stays in {}.", lost),
        "" if at_start is None else f"At the start, with the initial values, R0 is {at_start:.6g}.",
        "To use R0 at the start of an outbreak, set disease_free under [r0].",
    )


def about_states(text: str, states: Iterable[Expr]) -> list[str]:
    """Return the sentence with the names of the states in it, or nothing if there are none."""
    names = truncated_list(x.name for x in states)
    return [text.format(names)] if names else []


def about_draws(text: str, runs: Mask, ok: Mask, states: Mapping[Expr, Mask]) -> list[str]:
    """Warn about the marked draws, unless all are like the first run, which is the baseline."""
    runs = runs & ok
    if not runs[1:].any() or (runs[0] and runs[ok].all()):
        return []
    names = truncated_list(x.name for x, marked in states.items() if (marked & runs).any())
    return [text.format(percent(round(runs[1:].mean(), 3)), names or "the susceptible states")]


DRAWS_DIE_OUT = (
    "In about {} of the draws, few or none stay in {} even without infection. There R0 is 0, or "
    "lower than at the start of an outbreak. Narrow the ranges, or set disease_free under [r0]."
)
DRAWS_INTRODUCED = (
    "In about {} of the draws, R0 is taken with {} present. Such a state starts at 0, but grows "
    "once it is present. To keep it out, give it as 0 in disease_free under [r0]."
)
DRIFTING = (
    "The state given as disease_free is not an equilibrium of {}: without infection the population "
    "grows for ever or dies out. R0 is taken at that state, and holds only while the population "
    "is near it."
)
HELD = (
    "R0 is taken with {} at 0. Such a state starts at 0 and stays there without infection, but "
    "would grow if it were present. Set disease_free under [r0] to choose another value."
)
INTRODUCED = (
    "R0 is taken with {} present. Such a state starts at 0 and stays there without infection, but "
    "grows once it is present. To keep it out, give it as 0 in disease_free under [r0]."
)
GROWING = "R0 does not depend on the states that count up for ever: {}."
NEGATIVE_GAIN = (
    "An entry of F is negative, as logistic growth is above its capacity. It lowers R0, which is "
    "the largest real eigenvalue of F V^-1."
)
