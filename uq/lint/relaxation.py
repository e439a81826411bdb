"""States that follow other states and take nothing from them, as w does in w' = xi*(i - w)."""

from collections import defaultdict

import sympy

from uq.model.symbols import Expr
from uq.symbolic.derivatives import reachable
from uq.symbolic.flow_graph import Entry, FlowGraph
from uq.symbolic.monomials import Factors, within


def relaxation_gains(books: FlowGraph) -> set[Entry]:
    """Return the gains through which a state relaxes towards a value that other states set.

    Such a state gains and decays at one rate, and passes nothing on, except to further states of
    its kind (a chain of delays) or to counters.
    """
    by_rate: dict[Factors, dict[Expr, list[Entry]]] = defaultdict(dict)
    for rate, leavers in books.leavers.items():
        for y in leavers:
            gains = [e for e in books.of[y] if e.gain and e.term.states and not e.own]
            if same := [
                e for e in gains if within(rate, e.term.rate) and (rate or not e.term.rate)
            ]:
                by_rate[rate][y] = same
    found: set[Entry] = set()
    for rate, followers in by_rate.items():
        # Each state that passes members on, and all before it in a chain, is a true compartment.
        givers = [y for y in followers if not books.leads_to[y] - books.sinks <= followers.keys()]
        compartments = reachable(givers, {y: books.comes_from[y] for y in followers})
        is_own_rate = len(books.leavers[rate]) == len(followers)
        for y in followers.keys() - compartments:
            loose = [gain for gain in followers[y] if gain in books.unanswered]
            if loose and _is_bracketed(books, y):
                found.update(loose)
            elif is_own_rate and books.leads_to[y].isdisjoint(books.sinks):
                found.update(gain for gain in loose if not _may_be_next_stage(books, gain))
    return found


def _is_bracketed(books: FlowGraph, y: Expr) -> bool:
    """Return whether the equation for y has a term that is typed as rate*(target - y)."""
    terms = sympy.Add.make_args(books.equations[y])
    factors = (factor for term in terms if term.is_Mul for factor in term.args)
    return any(factor.is_Add and (y in factor.args or -y in factor.args) for factor in factors)


def _may_be_next_stage(books: FlowGraph, gain: Entry) -> bool:
    """Return whether the gain may be a mistyped transfer, as in I' = gamma*E - gamma*I.

    That needs a latent source (one in no contact) of the same species, with no other destination.
    """
    return any(
        not (books.leads_to[x] or x in books.in_contact or books.escapes_mortality(gain.state, x))
        for x in books.members(gain.term)
    )
