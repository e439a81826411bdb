"""The warnings about transfers whose two ends do not balance."""

from collections.abc import Iterable, Sequence

from uq.lint.diagnostic import Diagnostic
from uq.lint.stoichiometry import Reaction, as_equation
from uq.model.symbols import Expr
from uq.symbolic.expand import collect_by_states, with_names
from uq.symbolic.flow_graph import Entry, FlowGraph
from uq.symbolic.monomials import Term, merged
from uq.words import listing, truncated_list


class BalanceMessages:
    """Builds the warnings, and records their entries so that one error gives one warning."""

    def __init__(self, graph: FlowGraph) -> None:
        self.graph = graph
        self.reported: set[Entry] = set()

    def same_sign(self, entry: Entry, copies: list[Entry]) -> Diagnostic:
        verb, sign = ("gain", "minus") if entry.gain else ("lose", "plus")
        message = f"{entry.state} and {copies[0].state} both {verb} {self._text([entry])}"
        hint = f"If it moves from one to the other, it needs a {sign} sign in this equation."
        name = f"same sign in {entry.state}: {self._text([entry])}"
        return self._warning(name, [entry], message, hint, copies)

    def growth(self, gain: Entry, losses: list[Entry]) -> Diagnostic:
        message = f"{gain.state} grows by {self._text([gain])}"
        if losses:
            names = truncated_list((loss.state.name for loss in losses), 3)
            message += f", while {names} shrink at that rate"
        hint = "Unless these are births, check the sign and the state in this term."
        return self._warning(f"growth of {gain.state}: {self._text([gain])}", [gain], message, hint)

    def lost_infection(self, loss: Entry) -> Diagnostic:
        message = f"{loss.state} loses {self._text([loss])}, but no state gains it"
        hint = "Add it to the equation of the state that they enter."
        return self._warning(f"loss from {loss.state}: {self._text([loss])}", [loss], message, hint)

    def wrong_reverse(self, binding: Reaction, reverse: Reaction) -> Diagnostic:
        forward, back = as_equation(binding), as_equation(reverse)
        message = f"the reaction {back} does not undo {forward}"
        hint = "Check the numbers in front of these two terms in each equation."
        gains = [entry for entry in reverse if entry.gain]
        name = f"reverse of {forward}: {back}"
        return self._warning(name, gains, message, hint, binding + reverse)

    def mismatch(self, x: Expr, losses: list[Entry], gains: list[Entry]) -> Diagnostic:
        """Report that the `losses` of x, which may be none, differ from the `gains` of others."""
        if losses and all(entry.gain for entry in losses):
            return self.same_sign(losses[0], gains)
        names = list(dict.fromkeys(entry.state.name for entry in gains))
        text = self._sum(entry.term for entry in gains)
        lost = self._sum(-entry.term for entry in losses)
        name = f"flow from {x} to {', '.join(sorted(names))}: out {lost}, in {text}"
        gained = f"{listing(names)} {'gains' if len(names) == 1 else 'together gain'} {text}"
        if not losses:
            hint = f'If they move from {x}, add "- {text}" to the equation for {x}.'
            return self._warning(name, gains, f"{gained}, but {x} does not lose it", hint)
        hint = "A transfer has the same term at both ends. "
        # A state can lose only a positive amount, and only one that is 0 when the state is empty.
        proportional = all(x in self.graph.states_in(entry.term) for entry in gains)
        if proportional and any(term.number > 0 for term in merged(e.term for e in gains)):
            hint += f"Fix it here, or make the equation for {x} lose {text}."
        else:
            hint += f"Compare this equation with the one for {x}."
        return self._warning(name, gains, f"{x} loses {lost}, but {gained}", hint, losses)

    def _text(self, entries: list[Entry]) -> str:
        return self._sum(entry.term if entries[0].gain else -entry.term for entry in entries)

    def _sum(self, terms: Iterable[Term]) -> str:
        return with_names(self.graph.system, collect_by_states(terms))

    def _warning(
        self, name: str, entries: list[Entry], message: str, hint: str, others: Sequence[Entry] = ()
    ) -> Diagnostic:
        """Place a warning at the first entry, and underline a name that the other end lacks."""
        self.reported.update(entries, others)
        at, theirs = entries[0], set().union(*map(self._names, others))
        ranked = [(x in theirs, x in self.graph.states, x.name) for x in self._names(at)]
        token = min(ranked)[-1] if ranked else ""
        return Diagnostic(name, ("equations", at.state.name), message, hint, token, at.term.states)

    def _names(self, entry: Entry) -> set[Expr]:
        return {*entry.term.parameters, *self.graph.states_in(entry.term)}
