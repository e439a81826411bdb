"""States that can go negative, and states that nothing enters."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import sympy

from uq.lint.diagnostic import Diagnostic, Finding
from uq.model.symbols import TIME, Expr
from uq.symbolic.derivatives import magnitude_bound, reachable, symbols_in
from uq.symbolic.expand import gathered, with_names
from uq.symbolic.flow_graph import Entry, FlowGraph
from uq.symbolic.lambdify import vectorize
from uq.symbolic.monomials import Factors, Term, bases

PROBES = 200


def populations(books: FlowGraph) -> set[Expr]:
    """The states that count individuals, and so must stay at or above 0."""
    signed = _signed(books, _starts(books))
    return {x for x in books.equations if x not in signed and _is_counted(books, x)}


def _starts(books: FlowGraph) -> dict[Expr, float]:
    starts = {x: books.system.initial[x.name] for x in books.equations}
    return {x: float(s) if s.is_Number else books.amount([Term(s)])[0] for x, s in starts.items()}


def _signed(books: FlowGraph, starts: dict[Expr, float]) -> set[Expr]:
    """Whatever a signed quantity drives may be signed too."""
    drives: dict[Expr, list[Expr]] = {x: [] for x in starts}
    for y, rate in books.equations.items():
        for x in symbols_in(rate) & books.expand.states:
            drives[x].append(y)
    return reachable([x for x in starts if starts[x] < 0 and not _is_counted(books, x)], drives)


def state_faults(books: FlowGraph) -> Iterator[Finding]:
    starts = _starts(books)
    signed = _signed(books, starts)
    changed = {name for event in books.system.events for name in event.changes}
    for x, start in starts.items():
        if x in signed or x in books.totals:
            continue
        if start < 0:
            message = f"{x} starts below 0, at {start:g}"
            fault = Diagnostic(
                f"negative start of {x}", ("initial", x.name), message, "Check this value."
            )
            yield (x, frozenset()), fault
        elif (drains := _drains(books, x)) and _is_counted(books, x):
            yield _negative(books, x, drains)
        elif _is_starved(books, x) and x.name not in changed:
            message = f"nothing enters {x}" + ", and it starts at 0" * (start == 0)
            hint = _source_hint(books, x) or "Add its inflow, or give it a value under [initial]."
            yield (
                (x, frozenset()),
                Diagnostic(f"no inflow to {x}", ("equations", x.name), message, hint, x.name),
            )


def _is_counted(books: FlowGraph, x: Expr) -> bool:
    """Whether a state counts individuals. A temperature or a net benefit may be negative."""
    if x in books.infected:
        return True
    entries = books.of[x]
    if not books.alone(x):
        named = (books.alike[e.term.states, e.term.rate] for e in entries if e.term.rate)
        return bool(books.infected) or any(len(alike) > 1 for alike in named)
    met = x in books.sources_of_infection
    met |= any(e.own and not books.infected.isdisjoint(books.members(e.term)) for e in entries)
    crowded = any(not e.gain and e.term.states == {(x, 2)} for e in entries) and books.breeds(x)
    deaths = {e.term.rate for e in entries if not e.gain and e.term.rate}
    mortal = not deaths.isdisjoint(books.population_death_rates)
    return met or crowded or mortal


def _drains(books: FlowGraph, x: Expr) -> list[list[Term]]:
    """Return the losses that go on when the state is empty, grouped by their states."""
    lasting = defaultdict(list)
    for entry in books.of[x]:
        if not entry.own:
            lasting[entry.term.states].append(entry)
    gains = [entry for entries in lasting.values() for entry in entries if entry.gain]
    suspects = [
        [entry.term for entry in entries]
        for entries in lasting.values()
        if any(not e.gain and not any(_limits(books, e, gain) for gain in gains) for e in entries)
    ]
    # 1 - exp(-b*S) is 0 with S, though neither of its terms is.
    curved = any(x in symbols_in(b) for terms in suspects for b in bases(terms[0].states))
    if curved and not _falls_from_zero(books, x, books.equations[x]):
        return []
    falling = [terms for terms in suspects if _falls_from_zero(books, x, gathered(terms))]
    stray = _strays(books, x, lasting)
    return [stray, *(each for each in falling if stray[0] not in each)] if stray else falling


def _strays(books: FlowGraph, x: Expr, lasting: dict[Factors, list[Entry]]) -> list[Term]:
    """A loss typed by itself, which an unrelated gain can outweigh only by chance."""
    typed = set(sympy.Add.make_args(books.equations[x]))
    for states, entries in lasting.items():
        rates = [entry.term.parameters for entry in entries if entry.gain]
        for loss in entries if rates and all(rates) else ():
            foreign = loss.term.rate and loss.term.parameters.isdisjoint(set().union(*rates))
            # L - h may be a harvest, but L - mu has lost its state.
            foreign = foreign and bool(states or books.leavers[loss.term.rate])
            if foreign and not loss.gain and loss.term.expr in typed:
                return [loss.term]
    return []


def _limits(books: FlowGraph, loss: Entry, gain: Entry) -> bool:
    """Whether a loss only lessens a gain, as in b*N*(1 - N/K) and v*(N - I - R)."""
    of_total = loss.term.rate == gain.term.rate and not books.totals.isdisjoint(
        bases(gain.term.states)
    )
    return of_total or books.is_remainder(gain.term, loss.term)


def _falls_from_zero(books: FlowGraph, x: Expr, rate: Expr) -> bool:
    """Whether a rate is negative when x is 0, for some sizes of the other states."""
    needs = sorted(symbols_in(rate), key=lambda need: need.name)
    sizes = 10 ** np.random.default_rng(0).uniform(-3, 4, (len(needs), PROBES))
    fixed = books.values | {x: 0.0}
    point = [fixed.get(need, size) for need, size in zip(needs, sizes, strict=True)]
    net, size = vectorize([rate, magnitude_bound(rate)], needs)(*point)
    return bool((net < -1e-9 * size).any())


def _negative(books: FlowGraph, x: Expr, drains: list[list[Term]]) -> Finding:
    terms = [term for drain in drains for term in drain]
    text = with_names(books.system, gathered(-term for term in terms))
    members = books.members(terms[0])
    names = sorted(x.name for term in terms for x in term.parameters - {TIME})
    if any(term.number > 0 for term in terms):
        hint = "At these values the rate is negative. Is a share above 1?"
    elif len(terms) == len(members) == 1 and terms[0].states == {(members[0], 1)}:
        meant = with_names(books.system, -Term(terms[0].number, terms[0].rate).expr * x)
        hint = f'Did you mean "- {meant}", or "+ {text}"?'
    else:
        hint = f"Check its sign, or make it proportional to {x}."
    message = f"{x} can go negative: it loses {text} even when it is 0"
    token = next(iter(names), "")
    fault = Diagnostic(f"negative {x}: {text}", ("equations", x.name), message, hint, token)
    return (x, terms[0].states), fault


def _is_starved(books: FlowGraph, x: Expr) -> bool:
    entries = books.of[x]
    if not entries or not all(entry.own for entry in entries):
        return False
    if any(not base.is_Symbol for entry in entries for base in bases(entry.term.states)):
        return False
    # A file that is meant for R0 alone may give no start at all.
    started = any(value is not sympy.S.Zero for value in books.system.initial.values())
    if x in books.infected:
        return not any(entry.gain for entry in entries)
    caught = any(entry.gain and books.is_contact(entry.term) for entry in entries)
    return started and not caught and books.system.initial[x.name] is sympy.S.Zero


def _source_hint(books: FlowGraph, x: Expr) -> str:
    """Name the loss that goes nowhere, if one stands out from the death rates."""
    single = [entry for entry in books.unique_deaths if entry.state != x]
    if len(single) != 1:
        return ""
    text = with_names(books.system, -single[0].term.expr)
    return f'{single[0].state} loses {text}, which no state gains. Is "+ {text}" missing here?'
