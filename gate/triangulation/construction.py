"""FWD-GEN: checks programs against witnesses that choose a result first, and then build arguments that give it.

A yes-or-no result says too little about its input for an inverse to lead back to it. Such a witness lists a part of
each inverse image instead: inputs that must be accepted, and near misses that must not.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from gate.running import Sample, Task, Witness, together
from gate.sandbox.outcome import Outcome
from gate.sandbox.values import Arguments, Value, magnitude, same
from gate.triangulation import properties
from gate.triangulation.logic import Truth, special
from gate.triangulation.pairs import Pairs
from gate.triangulation.views import LoadedView

FEWEST_CASES = 8

Cases = dict[Arguments, Value]


@dataclass(frozen=True, eq=False)
class Construction(LoadedView):
    """`defaults` has each parameter's default, or `None`, to complete the arguments that a witness leaves out."""

    defaults: Sequence[Value | None] = ()
    fewest: int = FEWEST_CASES
    _cases: dict[Outcome, Cases] = field(default_factory=dict)

    def cases_of(self, witness: Witness) -> Cases:
        """What a witness has listed, if it has been run."""
        listing = witness.routine.known.get(())
        if listing is None:
            return {}
        if listing not in self._cases:
            self._cases[listing] = self._read(listing)
        return self._cases[listing]

    def _read(self, listing: Outcome) -> Cases:
        """A witness's cases, smallest first; none if it contradicts itself or shows too little."""
        cases: Cases = {}
        for pair in listing.value.members() if listing.value and listing.value.kind == "list" else ():
            parts = pair.members() if pair.kind == "tuple" else ()
            if len(parts) != 2 or parts[1].kind != "tuple":
                return {}
            if not same(cases.setdefault(self._completed(parts[1].members()), parts[0]), parts[0]):
                return {}
        if len(cases) < self.fewest or not properties.has_near_misses(cases):
            return {}
        return {call: cases[call] for call in sorted(cases, key=magnitude)}

    def _completed(self, call: Arguments) -> Arguments:
        rest = [default for default in self.defaults[len(call) :] if default is not None]
        return (*call, *rest) if len(call) + len(rest) == len(self.defaults) else call

    def inputs_listed_by(self, witnesses: Collection[Witness]) -> list[Arguments]:
        return sorted({call for witness in witnesses for call in self.cases_of(witness)}, key=magnitude)

    def statements(self, witness: Witness, calls: Sequence[tuple[Arguments, Outcome]]) -> Task[list[Truth]]:
        yield from ()  # The cases are known already.
        cases, truths = self.cases_of(witness), []
        for call, outcome in calls:
            listed = cases.get(call)
            if listed is None or outcome.value is None:
                truths.append(Truth.ANGELIC)
            else:
                truths.append(Truth.TRUE if same(listed, outcome.value) else Truth.FALSE)
        return truths


def check_construction(pairs: Pairs, view: Construction, programs: Sequence[Sample]) -> Task[Pairs]:
    listings = yield from together(witness.routine.ask([()]) for witness in view.inverses)
    without_cases = {
        witness: special(listing) if listing.value is None else Truth.THIN
        for witness, (listing,) in zip(view.inverses, listings, strict=True)
    }
    usable = list(filter(view.cases_of, view.inverses))
    for witness in usable:
        witness.routine.proved_helpful()
    each = [(program, witness) for program in programs for witness in usable]
    truths = yield from together(properties.gives_results(program, view.cases_of(w)) for program, w in each)
    rows = {program: dict(without_cases) for program in programs}
    confirmed = dict(pairs.confirmed)
    for (program, witness), truth in zip(each, truths, strict=True):
        rows[program][witness] = truth
        if truth is Truth.TRUE:
            calls = list(view.cases_of(witness))
            outcomes = zip(calls, (yield from program.run(calls)), strict=True)
            answered = {call for call, outcome in outcomes if outcome.value is not None}
            confirmed[program] = confirmed.get(program, frozenset()) | answered
    return replace(pairs, truths={**pairs.truths, **rows}, confirmed=confirmed)
