"""From the disputes that a search found to an `Examination`: asks the witnesses, and picks what to rule on."""

from collections.abc import Sequence
from dataclasses import replace

from gate.bodies import picking, shrinking
from gate.bodies.backing import backing_of, objection, unreached_branches, why_unbacked
from gate.bodies.disputes import Comparison, Dispute, Undisputed
from gate.bodies.examination import Examination
from gate.bodies.reach import CALLS_FOR_A_BRANCH, Reach
from gate.bodies.rechecks import rechecked, with_endless
from gate.bodies.search import DisputeSearch
from gate.bodies.witnesses import with_witnesses
from gate.running import Body, Sample, Voters
from gate.sandbox.values import Arguments
from gate.selection import Agreement, Doubt, Support
from gate.source.branches import instrument
from gate.source.context import own_helpers
from gate.triangulation import check_body, check_further

DISPUTES_FOR_WITNESSES = 120


class Examiner:
    """Examines one body, and again when a challenger has added calls. No ruling has any part in this.

    Args:
        reference: The sample that the witnesses agree with most, if there is one.
        for_rulings: Disputes will be ruled on. Otherwise the witnesses have to settle them.
    """

    def __init__(self, agreement: Agreement, body: Body, reference: Sample | None, *, for_rulings: bool) -> None:
        self._agreement = agreement
        self._runs = runs = agreement.runs
        self._body = replace(body, voters=Voters(agreement.leader.programs if agreement.leader else runs.running))
        self._reference = reference
        self._for_rulings = for_rulings
        comparison = Comparison(agreement, self._body, reference, by_majority=for_rulings)
        measured = instrument([runs.bench.function, *own_helpers(runs.bench.function, runs.case.hidden)])
        self._reach = Reach(runs.runner, body.routine.program, measured)
        self._search = DisputeSearch(agreement, self._body, comparison, self._reach, for_rulings=for_rulings)
        self._undisputed = Undisputed(self._body, comparison)
        self._written = set(runs.given)
        self._for_witnesses = {entry.arguments for entry in agreement.inputs}
        self._batches: list[tuple[Dispute, ...]] = []
        self._left_over: list[Dispute] = []

    def examine(self) -> Examination:
        """Examine the body on the calls that were made without reading it."""
        self._check(self._body)
        self._search.try_first_calls()
        if self._reference is None:
            self._for_witnesses.update(entry.arguments for entry in self._search.found.inputs)
        if self._runs.levers.inputs:
            self._search.explore()
            self._for_witnesses.update(self._calls_for_unseen_branches())
        return self._conclude(frozenset())

    def examine_further(self, calls: Sequence[Arguments]) -> Examination:
        """Add written calls. Their disputes go into batches of their own, and so cannot sway a ruling on the others."""
        earlier = self._search.found.disputed
        fresh = [call for call in calls if call not in earlier]
        self._written.update(calls)
        self._search.try_calls(fresh, keep=True)
        self._for_witnesses.update(fresh)
        return self._conclude(self.picked | earlier.difference(calls))

    @property
    def picked(self) -> frozenset[Arguments]:
        return frozenset(dispute.call for batch in self._batches for dispute in batch)

    def _calls_for_unseen_branches(self) -> list[Arguments]:
        """A few calls for each branch that the witnesses' inputs do not reach."""
        calls = [entry.arguments for entry in self._search.found.inputs]
        seen = self._reach.of(call for call in calls if call in self._for_witnesses)
        return self._reach.reaching(self._reach.ordinary - seen, calls, CALLS_FOR_A_BRANCH)

    def _conclude(self, settled: frozenset[Arguments]) -> Examination:
        """`settled` are the calls whose disputes have had their turn."""
        backing, doubt = self._best_backing()
        found = self._search.found
        confirmed = backing.pairs.confirmed_for(backing.programs[0]) if backing else frozenset()
        self._pick([replace(d, written=d.call in self._written) for d in found.disputes if d.call not in settled])
        if backing is None:
            return Examination(
                tuple(self._batches), doubt=why_unbacked(self._runs, self._body), branches=self._reach.branches
            )
        if unasked := [dispute for dispute in self._left_over if dispute.call not in confirmed]:
            doubt = doubt or Doubt("outvoted", unasked[0].call)
        unreached = unreached_branches(self._agreement, backing, self._reach, found)
        return Examination(tuple(self._batches), backing, confirmed, doubt, self._reach.branches, unreached)

    # The witnesses.

    def _best_backing(self) -> tuple[Support | None, Doubt | None]:
        """For the body as it is; or, where rulings will settle the disputes, for the body on all other calls."""
        disputes = self._search.found.disputes
        self._for_witnesses.update(d.call for d in picking.plainest_first(disputes)[:DISPUTES_FOR_WITNESSES])
        backing, doubt = self._backing(self._body)
        if not self._for_rulings or not disputes or (backing and doubt is None):
            return backing, doubt
        if not any(self._undisputed in pairs.truths for pairs in self._agreement.by_view):
            self._check(self._undisputed)
            self._search.try_calls(list(self._body.routine.known))
        apart, reservation = self._backing(self._undisputed)
        return (apart, reservation) if apart and (backing is None or reservation is None) else (backing, doubt)

    def _check(self, body: Body) -> None:
        by_view = self._runs.runner.all(check_body(pairs, body) for pairs in self._agreement.by_view)
        self._agreement = replace(self._agreement, by_view=by_view)

    def _backing(self, body: Body) -> tuple[Support | None, Doubt | None]:
        found = self._search.found
        inputs = [entry for entry in found.inputs if entry.arguments in self._for_witnesses]
        by_view = self._runs.runner.all(check_further(pairs, [body], inputs) for pairs in self._agreement.by_view)
        self._agreement = replace(self._agreement, by_view=by_view)
        backing = backing_of(self._agreement, body)
        return backing, objection(self._agreement, backing, inputs, found.disputed) if backing else None

    # The disputes to rule on.

    def _pick(self, disputes: list[Dispute]) -> None:
        if self._for_rulings:
            picked, left_over = picking.for_rulings(disputes)
            self._left_over += left_over
            picked = with_endless(shrinking.with_smaller(picked, self._shrunk), self._runs.runner, self._body)
            picked = rechecked(picked, self._runs.bench, self._body)
            picked = with_witnesses(self._agreement, self._body, picked)
            self._batches += [tuple(picked[at : at + picking.BATCH]) for at in range(0, len(picked), picking.BATCH)]
            return
        counted = with_witnesses(self._agreement, self._body, picking.for_witnesses(disputes))
        faults = sorted((dispute for dispute in counted if dispute.witnesses.refutes), key=lambda d: d.older)
        rest = [dispute for dispute in counted if not dispute.witnesses.refutes]
        first = rechecked([self._shrunk(fault) for fault in faults[:1]], self._runs.bench, self._body)
        self._batches.append((*first, *rest))

    def _shrunk(self, dispute: Dispute) -> Dispute:
        if not self._runs.levers.inputs:
            return dispute
        smallest = shrinking.shrunk(dispute, self._runs.deriver, self._substitutes)
        return dispute if smallest is dispute else self._search.with_branches([smallest])[0]

    def _substitutes(self, dispute: Dispute, calls: Sequence[Arguments]) -> list[Dispute]:
        found = picking.plainest_first(self._search.disputes_among(calls))
        if self._for_rulings:
            return [other for other in found if shrinking.is_like(other, dispute)]
        counted = with_witnesses(self._agreement, self._body, found)
        return [other for other in counted if other.witnesses.refutes and other.older == dispute.older]
